// Package taskcfg makes a [plan.Plan] of a project folder: it reads takt.yaml,
// finds each device's description and driver, and resolves tasks, tags and
// programs. It touches no hardware, and reports every mistake in one pass.
//
// The command line and the services call it; the running core never does. Calls
// share nothing that changes, so any goroutine may make them.
package taskcfg

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/text/textfile"
	"github.com/taktplc/takt/iodrv"
)

// What a project folder holds.
const (
	projectFile   = "takt.yaml"
	devicesFolder = "devices"
)

const maxProjectBytes = 32 << 20

// Options say what a binary brings to a project, and how to plan it.
type Options struct {
	Libraries iodrv.Registry
	Programs  plan.Programs
	// Descriptions are built in, besides those of package targets.
	Descriptions []fs.FS
	// Simulate gives every device the simulator for a driver. A missing driver,
	// parent or program is then only a warning.
	Simulate bool
	// ToRun says that the plan is to run on this machine, which must then have
	// the memory for that too, and not only for planning.
	ToRun bool
	// Overlay stands in for files of the project, so that an edit can be checked
	// before it is saved. Its keys are paths such as "devices/pump.xml"; a nil
	// value removes the file.
	Overlay map[string][]byte
}

// Load plans the project in dir. The plan is nil if the problems hold an error.
func Load(dir string, o Options) (*plan.Plan, diag.List) {
	dir = projectDir(dir)
	return LoadFS(os.DirFS(dir), dir, o)
}

// LoadFS is [Load] for the project at the root of files, which positions call dir.
func LoadFS(files fs.FS, dir string, o Options) (*plan.Plan, diag.List) {
	p := newPlanner(files, dir, o)
	defer func() { p.finish() }()
	if project := p.readProject(); project.written() {
		p.version = project.get("version").integer(1)
		p.planProject(project)
		p.problems = append(p.problems, p.catalogue.WarningsSoFar()...)
		if p.version > 1 {
			failOnStrict(p.problems)
		}
	}
	p.errors.cut()
	if p.problems.Failed() {
		p.plan = nil
	}
	return p.plan, ordered(p.problems)
}

// failOnStrict turns the warnings of [diag.List.Strictf] into errors.
func failOnStrict(l diag.List) {
	for i := range l {
		l[i].Warning = l[i].Warning && !l[i].Strict
	}
}

// projectDir lets users name the project file in place of its folder.
func projectDir(dir string) string {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() && strings.EqualFold(filepath.Base(dir), projectFile) {
		return filepath.Dir(dir)
	}
	return cmp.Or(dir, ".")
}

// spelled returns the name that a file or folder has at the root of files, in
// whatever letter case: projects are written on systems that ignore it.
func spelled(files fs.FS, name string) string {
	if _, err := fs.Stat(files, name); errors.Is(err, fs.ErrNotExist) {
		entries, _ := fs.ReadDir(files, ".") // whoever opens name reports the error
		for _, entry := range entries {
			if strings.EqualFold(entry.Name(), name) {
				return entry.Name()
			}
		}
	}
	return name
}

// readProject returns the root of the project file, or an absent element.
func (p *planner) readProject() element {
	name := spelled(p.files, projectFile)
	at := diag.Pos{File: filepath.Join(p.dir, name)}
	text, err := textfile.ReadFS(p.files, name, maxProjectBytes)
	switch {
	case err == nil:
		p.warnOfCodePage(name, at)
		if p.mayParse(at.File, text) {
			return readDocument(at.File, text, &p.errors)
		}
	case errors.Is(err, fs.ErrNotExist):
		remedy := `check the folder's name, or start a project with "takt init"`
		for _, near := range []string{"takt.yml", "takt.yaml.txt", "takt.txt"} {
			if _, err := fs.Stat(p.files, near); err == nil {
				remedy = "rename " + near + " to " + projectFile
			}
		}
		p.problems.Errorf(at, "there is no such file; %s", remedy)
	default:
		p.problems.Errorf(at, "%s", textfile.Explain(err))
	}
	return element{}
}

func (p *planner) warnOfCodePage(name string, at diag.Pos) {
	raw, _ := fs.ReadFile(p.files, name) // it has just been read
	if line, warning, guessed := textfile.GuessedCodePage(raw); guessed {
		p.problems.Warnf(diag.Pos{File: at.File, Line: line}, "%s", warning)
	}
}

// ordered sorts problems by file and line, and drops repeats: a description's
// mistake is found once for each device that uses it.
func ordered(problems diag.List) diag.List {
	seen := map[diag.Problem]bool{}
	problems = slices.DeleteFunc(problems, func(p diag.Problem) bool {
		repeat := seen[p]
		seen[p] = true
		return repeat
	})
	slices.SortStableFunc(problems, func(a, b diag.Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	return problems
}
