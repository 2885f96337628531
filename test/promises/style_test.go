package promises

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/testenv"
)

// A reader takes the header of an if or a switch for a question, and overlooks a
// change that is made there. Declaring a variable with := changes nothing.
func TestNoHeaderAssigns(t *testing.T) {
	files := token.NewFileSet()
	check(t, filepath.WalkDir(testenv.Path(t), func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == ".git" || entry.Name() == "node_modules"):
			return fs.SkipDir
		case entry.IsDir() || !strings.HasSuffix(path, ".go"):
			return nil
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if assignsInHeader(node) {
				t.Errorf("%s: the header assigns; give the assignment a line of its own", files.Position(node.Pos()))
			}
		}
		return nil
	}))
}

func assignsInHeader(node ast.Node) bool {
	var header ast.Stmt
	switch n := node.(type) {
	case *ast.IfStmt:
		header = n.Init
	case *ast.SwitchStmt:
		header = n.Init
	case *ast.TypeSwitchStmt:
		header = n.Init
	}
	switch s := header.(type) {
	case *ast.AssignStmt:
		return s.Tok != token.DEFINE
	case *ast.IncDecStmt:
		return true
	}
	return false
}
