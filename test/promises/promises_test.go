// Package promises fails when something that users rely on is gone or changed.
//
// Each test lists one kind of promise, a line each, and holds the list against
// the one recorded in testdata. Stored files are opened by the scenarios named
// stored-* in cmd/takt/testdata.
//
// Two more tests keep promises to those who read the source: imports follow the
// tree in docs/architecture.md, and no header of an if or a switch assigns.
package promises

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/testenv"
)

const module = "github.com/taktplc/takt"

var update = flag.Bool("update", false, "record what is new; nothing is ever struck out")

func keep(t *testing.T, file string, lines []string) {
	t.Helper()
	path := filepath.Join("testdata", file)
	text, err := os.ReadFile(path)
	if !errors.Is(err, fs.ErrNotExist) {
		check(t, err)
	}
	recorded := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	promised, lines := byMethod(recorded), byMethod(lines)
	for _, line := range without(promised, lines) {
		t.Errorf("a promise of %s is broken: %s", path, line)
	}
	added := without(lines, promised)
	if *update {
		all := slices.Compact(slices.Sorted(slices.Values(append(recorded, added...))))
		check(t, os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644))
	} else if len(added) > 0 {
		t.Errorf("if these are to stay for good, run go test ./test/promises -update:\n%s", strings.Join(added, "\n"))
	}
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

// A listed is a package as go list shows it.
type listed struct {
	ImportPath, Name, Dir, Export string
	Imports, GoFiles              []string
}

// folder is the package's place in the repository, or "" if it lies outside.
func folder(importPath string) string {
	if importPath == module {
		return "."
	} else if rest, ours := strings.CutPrefix(importPath, module+"/"); ours {
		return rest
	}
	return ""
}

// product lists the packages of the takt binary and of the public test kit, with
// the other modules' and Go's own.
func product(t *testing.T) (all []listed) {
	testenv.Takt(t, runtime.GOARCH) // which ties a cached result to the source
	cmd := exec.Command("go", "list", "-deps", "-export", "-json=ImportPath,Name,Dir,Export,Imports,GoFiles", module+"/cmd/takt", module+"/iodrv/drivertest")
	cmd.Env = append(cmd.Environ(), "CGO_ENABLED=0")
	text, err := cmd.Output()
	check(t, err)
	for packages := json.NewDecoder(bytes.NewReader(text)); packages.More(); {
		var p listed
		check(t, packages.Decode(&p))
		all = append(all, p)
	}
	return all
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
