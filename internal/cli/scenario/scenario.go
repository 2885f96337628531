// Package scenario is "takt test": it reads the scenarios in a project's tests
// folder, and plays each on a fresh PLC with simulated devices and a virtual
// clock. docs/programs.md defines the steps.
//
// The command line calls it. Everything happens on the caller's goroutine.
package scenario

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/text/textfile"
)

const (
	folder      = "tests"
	ending      = ".scenario"
	maxFile     = 1 << 20
	maxProblems = 50 // in one file
)

// A Scenario is a list of steps, checked against a plan.
type Scenario struct {
	Name string
	At   diag.Pos

	plan           *plan.Plan
	prelude, steps []step // all scenarios of a file start with the same prelude
}

// Load reads the scenarios of the project in dir, of which p is the simulated
// plan. A project without any is a problem, so that takt test cannot pass without having
// tested anything.
func Load(dir string, p *plan.Plan) (all []*Scenario, problems diag.List) {
	files, root := os.DirFS(dir), folder
	entries, _ := fs.ReadDir(files, ".") // the walk reports the error
	for _, entry := range entries {
		if strings.EqualFold(entry.Name(), folder) {
			root = entry.Name()
		}
	}
	_ = fs.WalkDir(files, root, func(name string, entry fs.DirEntry, err error) error { // it passes every error to this function
		at := diag.Pos{File: filepath.Join(dir, name)}
		switch {
		case name == root && errors.Is(err, fs.ErrNotExist), textfile.IsLitter(name):
		case err != nil:
			problems.Errorf(at, "%s", textfile.Explain(err))
		case entry.IsDir():
		case strings.EqualFold(path.Ext(name), ending):
			text, err := textfile.ReadFS(files, name, maxFile)
			if err != nil {
				problems.Errorf(at, "%s", textfile.Explain(err))
			}
			found, more := parse(at.File, text, p)
			all, problems = append(all, found...), append(problems, more...)
		case strings.HasSuffix(strings.ToLower(name), ending+".txt"):
			problems.Warnf(at, "this file is not read; give it a name that ends in %s", ending)
		}
		return nil
	})
	if len(all) == 0 && !problems.Failed() {
		problems.Errorf(diag.Pos{File: filepath.Join(dir, root)}, "there are no scenarios; write them in files here that end in %s, as `takt init` shows", ending)
	}
	return all, problems
}
