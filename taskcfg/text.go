package taskcfg

import (
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st"
	"github.com/taktplc/takt/internal/text/textfile"
)

const programsFolder = "programs"

// text is the project's Structured Text.
type text struct {
	st.Project
	sources []st.Source
	failed  bool
}

func (t *text) find(program string) (name st.Name, found bool) {
	for _, name := range t.Programs {
		if iec.Fold(name.Name) == iec.Fold(program) {
			return name, true
		}
	}
	return name, false
}

// readPrograms checks every file in the programs folder, and adds the variables as tags.
func (p *planner) readPrograms() {
	p.text.sources = p.readSources()
	if len(p.text.sources) == 0 {
		return
	}
	if !p.mayCompile(p.text.sources) {
		p.text.failed = true
		return
	}
	project, problems := st.Check(p.text.sources, p.plan)
	project.Dir = p.dir
	p.text.Project, p.text.failed, p.problems = *project, problems.Failed(), append(p.problems, problems...)
	for _, tag := range project.Tags {
		tag.OpenEnum = tag.Enum != nil && p.version == 1
		p.addTag(tag) // Check has refused every name that is taken
	}
	for name, variable := range project.Aliases {
		if index, _ := p.lookup(name); p.plan.Tags[index].Alias == "" {
			p.plan.Tags[index].Alias, p.aliases[iec.Fold(variable)] = variable, index
		}
	}
}

// exports are the endings of the files in which other tools save programs.
var exports = []string{".exp", ".export", ".xml", ".tcpou", ".project", ".library", ".pro", ".ld", ".fbd", ".sfc", ".il"}

func (p *planner) readSources() (sources []st.Source) {
	folder, size := spelled(p.files, programsFolder), 0
	_ = fs.WalkDir(p.files, folder, func(name string, entry fs.DirEntry, err error) error { // it passes every error to this function
		at := diag.Pos{File: filepath.Join(p.dir, name)}
		switch ending := strings.ToLower(path.Ext(name)); {
		case name == folder && errors.Is(err, fs.ErrNotExist), textfile.IsLitter(name):
		case size > st.MaxSource: // the text is already past the limit, which Check reports
			return fs.SkipAll
		case err != nil:
			p.problems.Errorf(at, "%s", textfile.Explain(err))
		case entry.IsDir():
		case ending == ".st":
			content, err := textfile.ReadFS(p.files, name, st.MaxSource)
			if err != nil {
				p.problems.Errorf(at, "%s", textfile.Explain(err))
			} else {
				p.warnOfCodePage(name, at)
			}
			sources, size = append(sources, st.Source{Name: at.File, Text: content}), size+len(content)
		case slices.Contains(exports, ending) || strings.HasSuffix(strings.ToLower(name), ".st.txt"):
			p.problems.Warnf(at, "this file is not read: takt runs Structured Text only, and no graphical language; save the text in a file that ends in .st")
		}
		return nil
	})
	return sources
}

// compile makes the code of a program in Structured Text. It reports false if there is no such program.
func (p *planner) compile(pr *program) bool {
	name, found := p.text.find(pr.name)
	if !found {
		return p.text.failed && len(p.text.Programs) == 0 // a mistake may have hidden it
	}
	pr.name = name.Name
	compiled, problems := p.text.Compile(pr.name)
	p.problems = append(p.problems, problems...)
	if compiled == nil {
		return true
	}
	p.plan.POUs[pr.pou].Code = compiled.Code
	for _, tag := range compiled.Reads {
		pr.reads = append(pr.reads, reference{tag, name.At})
	}
	written := map[int]bool{}
	for _, tag := range compiled.Writes {
		pr.writes = append(pr.writes, reference{tag.Name, tag.At})
		index, _ := p.lookup(tag.Name)
		written[index] = true
	}
	for _, tag := range compiled.Writes {
		index, _ := p.lookup(tag.Name)
		if whole, isBit := p.wholes[index]; isBit && written[whole] {
			p.problems.Errorf(tag.At, "%s is a bit of %s, which the program writes too; write only one of them, or reach the bit as %[2]s.0 and so on", tag.Name, p.plan.Tags[whole].Name)
		}
	}
	for _, callee := range compiled.Calls {
		pr.calls = append(pr.calls, reference{callee.Name, callee.At})
	}
	return true
}

// checkCalls sees to it that each program in Structured Text runs in one place.
func (p *planner) checkCalls(programs []*program) {
	runs := map[string]reference{}
	for _, pr := range programs {
		runs[pr.name] = pr.reference
	}
	for _, pr := range programs {
		for _, call := range pr.calls {
			if first, taken := runs[call.name]; taken {
				p.problems.Errorf(call.pos, "the program %s already runs (%s); a program runs in one place, so remove one, or make it a function block", call.name, place(first.pos, call.pos))
			}
			runs[call.name] = call
		}
	}
	for _, program := range p.text.Programs {
		if _, used := runs[program.Name]; !used && !p.problems.Failed() {
			p.problems.Warnf(program.At, "the program %s never runs; list it under a task's programs in %s", program.Name, projectFile)
		}
	}
}
