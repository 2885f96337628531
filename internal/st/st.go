// Package st compiles IEC 61131-3 Structured Text. Package syntax parses it;
// [Check] resolves every name and type into a typed tree; [Project.Compile]
// turns a program, with all that it calls, into code for package machine.
//
// The planner calls it, in the services process. A Project belongs to one
// goroutine. docs/structured-text.md defines the language.
package st

import (
	"cmp"
	_ "embed"
	"path/filepath"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/syntax"
)

// Limits of a project. A cell takes eight bytes.
const (
	MaxSource = 4 << 20 // bytes, of all files

	maxCells        = 1 << 20 // of a variable, and of a program with all that it uses
	maxProjectCells = 4 << 20
	maxInstructions = 1 << 20 // of all programs
	maxTags         = 1 << 16
	maxTagsInArray  = 256 // a larger array has tags only if it is shared or retained
	maxDepth        = 64  // of calls, of types, and of declarations that need one another
	maxProblems     = 100
)

//go:embed standard.st
var standardText string

// A Source is a file of Structured Text.
type Source struct{ Name, Text string }

// A Project is all the Structured Text of a PLC, checked.
type Project struct {
	// Programs names every PROGRAM.
	Programs []Name
	// Tags holds the global variables and those of the programs.
	Tags []plan.Tag
	// Aliases gives, for a tag of the plan, a variable that is declared AT its address.
	Aliases map[string]string
	// Dir is left out of the names of files in compiled code, so that a project
	// gives the same code wherever it lies.
	Dir string

	units               map[string]*unit
	cells, instructions int // of the programs compiled so far
}

// A Name is a name, and where it stands.
type Name struct {
	Name string
	At   diag.Pos
}

// A Program is a compiled PROGRAM.
type Program struct {
	Code   []byte // for machine.New
	Reads  []string
	Writes []Name // each tag with its first assignment
	Calls  []Name // the programs that it calls
}

// Check reads sources as one project, whose programs can use the tags and
// devices that environment has so far. After an error, the Project has the names
// of its Programs and nothing else.
func Check(sources []Source, environment *plan.Plan) (*Project, diag.List) {
	c := newChecker(environment)
	p := &Project{units: map[string]*unit{}}
	standard, _ := syntax.Parse("", standardText)
	c.declareFile(&source{name: "standard.st", namespace: c.standard}, standard)
	size := 0
	trees := make([]*syntax.File, len(sources))
	for i, s := range sources {
		size += len(s.Text)
		if size > MaxSource {
			c.problems.Errorf(diag.Pos{File: s.Name}, "the programs have more than %d MB of text together; remove what is not used", MaxSource>>20)
			return p, c.problems
		}
		var found diag.List
		trees[i], found = syntax.Parse(s.Name, s.Text)
		c.problems = append(c.problems, found...)
	}
	c.incomplete = c.problems.Failed()
	for i, s := range sources {
		c.file = &source{name: s.Name, namespace: c.project}
		c.file.broken = slices.ContainsFunc(c.problems, func(p diag.Problem) bool { return p.File == s.Name })
		c.declareFile(c.file, trees[i])
	}
	c.checkAll()
	if !c.problems.Failed() {
		p.Tags, p.Aliases = c.variableTags(), c.aliases
	}
	for _, u := range c.units {
		if u.Kind == syntax.Program {
			p.Programs = append(p.Programs, Name{u.Name.Text, u.file.at(u.Name.Pos)})
			if !c.problems.Failed() {
				p.units[u.Name.Key] = u
			}
		}
	}
	slices.SortStableFunc(c.problems, func(a, b diag.Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	return p, c.problems
}

// Compile returns the program of that name, or nil if there is none, if Check
// has failed, or if the program is too large.
func (p *Project) Compile(name string) (*Program, diag.List) {
	u := p.units[syntax.Key(name)]
	if u == nil {
		return nil, nil
	}
	var problems diag.List
	g := newGenerator(min(maxCells, maxProjectCells-p.cells), maxInstructions-p.instructions)
	if !g.generate(u) {
		problems.Errorf(u.file.at(u.Name.Pos), "%s is too large: a program may have %d values and characters, and a project %d, with %d instructions; make its arrays smaller",
			u.Name.Text, maxCells, maxProjectCells, maxInstructions)
		return nil, problems
	}
	p.cells, p.instructions = p.cells+len(g.code.Memory), p.instructions+len(g.code.Instructions)
	program := g.link()
	for i, file := range g.code.Files {
		g.code.Files[i] = strings.TrimPrefix(file, filepath.Clean(p.Dir)+"/")
	}
	var err error
	program.Code, err = g.code.Encode()
	if err != nil {
		problems.Errorf(u.file.at(u.Name.Pos), "%v", err)
		return nil, problems
	}
	return program, nil
}

// Quote gives each problem that lies in one of sources its line of text.
func Quote(problems diag.List, sources []Source) {
	for _, s := range sources {
		var lines []string
		for i := range problems {
			p := &problems[i]
			if p.File != s.Name || p.Line == 0 {
				continue
			}
			if lines == nil {
				lines = strings.Split(s.Text, "\n")
			}
			if p.Line <= len(lines) {
				p.Quote(lines[p.Line-1])
			}
		}
	}
}
