package taskcfg

import (
	"cmp"
	"maps"
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// A reference is a name and the place where it was written.
type reference struct {
	name string
	pos  diag.Pos
}

// A program is one that the project runs. It records what the program
// declares, for when all tags exist: programs may name each other's variables.
type program struct {
	planner *planner
	reference
	pou  int
	task *task // nil for the stop program

	reads, writes, devices []reference
	calls                  []reference // other programs, which run as part of it
}

// resolve finds the program of that name and has it declare itself. Every kind of
// program comes in here. It reports false if there is none.
func (p *planner) resolve(pr *program) bool {
	for name, newProgram := range p.Programs {
		if iec.Fold(name) == iec.Fold(pr.name) {
			pr.name = name
			pr.declare(newProgram)
			if text, ok := p.text.find(name); ok {
				p.problems.Errorf(text.At, "%s is also a program that is built into this takt; rename this one", name)
			}
			return true
		}
	}
	return p.compile(pr)
}

// knownPrograms lists what resolve can find.
func (p *planner) knownPrograms() []string {
	names := slices.Sorted(maps.Keys(p.Programs))
	for _, program := range p.text.Programs {
		names = append(names, program.Name)
	}
	return names
}

// declarePrograms adds the programs of each task to the plan, and then the stop program.
func (p *planner) declarePrograms(stop element) (programs []*program) {
	p.readPrograms()
	byName := map[string]*program{}
	add := func(ref reference, t *task) *program {
		if first := byName[iec.Fold(ref.name)]; first != nil {
			p.problems.Errorf(ref.pos, "the program %s already runs in the task %s (%s); a program runs in one place, so remove one", ref.name, first.task.Name, place(first.pos, ref.pos))
			return first
		}
		pr := &program{planner: p, reference: ref, pou: len(p.plan.POUs), task: t}
		byName[iec.Fold(ref.name)], programs = pr, append(programs, pr)
		p.plan.POUs = append(p.plan.POUs, plan.POU{})
		if !p.claim(ref.name, claim{what: aProgram, pos: ref.pos}) {
			return pr
		}
		if !p.resolve(pr) {
			p.plan.POUs[pr.pou].Missing = true
			remedy := "write it in a file " + programsFolder + "/*.st, or remove it here"
			if ref.pos.File != p.root.pos.File {
				remedy = "add it to the project, or list the task " + t.Name + " in " + projectFile + " with other programs"
			}
			if known := p.knownPrograms(); known != nil {
				remedy = diag.Suggest(ref.name, known, remedy+"; there are")
			}
			p.lacksf(p.root, ref.pos, "there is no program %.60q; %s", ref.name, remedy)
		}
		p.plan.POUs[pr.pou].Name = pr.name
		return pr
	}
	for _, t := range p.tasks {
		for _, ref := range t.programs {
			t.POUs = append(t.POUs, add(ref, t).pou)
		}
	}
	if stop.given() && p.plan.PLC.OutputsInStop == plan.StopProgram {
		p.plan.PLC.StopProgram = add(reference{stop.word(), stop.pos()}, nil).name
	}
	p.checkCalls(programs)
	return programs
}

func (pr *program) declare(newProgram func() logic.Program) {
	defer func() {
		if cause := recover(); cause != nil {
			pr.planner.problems.Errorf(pr.pos, "the program %s failed while declaring its tags (%v); mend its Declare method", pr.name, cause)
		}
	}()
	newProgram().Declare(pr)
}

func (pr *program) Reads(tag string) logic.Input {
	pr.reads = append(pr.reads, reference{tag, pr.pos})
	return logic.Input{}
}

func (pr *program) Writes(tag string) logic.Output {
	pr.writes = append(pr.writes, reference{tag, pr.pos})
	return logic.Output{}
}

func (pr *program) Variable(name string, t iec.Type, initial iec.Value) logic.Output {
	p := pr.planner
	tag := plan.Tag{Name: pr.name + "." + name, Type: t, Direction: iodrv.Variable, Device: plan.None}
	if !initial.IsZero() {
		var err error
		tag.Initial, err = tag.Fit(initial)
		if err != nil {
			p.problems.Errorf(pr.pos, "%v; give it another initial value", err)
		}
	}
	if _, added := p.addTag(tag); !added || t.Kind == 0 {
		p.problems.Errorf(pr.pos, "the program %s declares the variable %s twice, or without a type; mend its Declare method", pr.name, name)
	}
	return pr.Writes(tag.Name)
}

func (pr *program) Diagnosis(device string) func() iodrv.Diagnosis {
	pr.devices = append(pr.devices, reference{device, pr.pos})
	return func() iodrv.Diagnosis { return 0 }
}

// bindPrograms looks up what the programs have named, and makes them the owners of their outputs.
func (p *planner) bindPrograms(programs []*program) {
	for _, pr := range programs {
		pou, who := &p.plan.POUs[pr.pou], "in the program "+pr.name+": "
		for _, ref := range pr.reads {
			if tag := p.findTag(ref.name, ref.pos, who); tag != plan.None {
				pou.Reads = append(pou.Reads, tag)
			}
		}
		for _, ref := range pr.writes {
			if tag := p.findTag(ref.name, ref.pos, who); tag != plan.None {
				pou.Writes = append(pou.Writes, tag)
				p.grant(pr, tag, ref.pos)
			}
		}
		slices.Sort(pou.Reads)
		slices.Sort(pou.Writes)
		pou.Reads, pou.Writes = slices.Compact(pou.Reads), slices.Compact(pou.Writes)

		for _, ref := range pr.devices {
			if p.names[iec.Fold(ref.name)].device == nil {
				p.problems.Errorf(ref.pos, "%sthere is no device %.60q; %s", who, ref.name, p.suggest(ref.name, "there are", p.deviceNames))
			}
		}
	}
}

// grant lets a program write a tag. That may be an input of a simulated device,
// so that a program can model the plant.
func (p *planner) grant(pr *program, index int, at diag.Pos) {
	switch tag := &p.plan.Tags[index]; {
	case tag.Direction == iodrv.Input && !p.plan.Devices[tag.Device].Simulated:
		p.problems.Errorf(at, "the program %s writes %s, which is an input; write an output or a variable", pr.name, tag.Name)
	case tag.Direction == iodrv.Output && pr.task != nil && p.own(index, owner{"the program " + pr.name, pr.task, at}):
		tag.Owner = cmp.Or(tag.Owner, pr.name)
		for _, bit := range tag.Bits {
			p.plan.Tags[bit.Tag].Owner = cmp.Or(p.plan.Tags[bit.Tag].Owner, pr.name)
		}
	}
}

func (p *planner) deviceNames() (names []string) {
	for _, d := range p.devices {
		names = append(names, d.name)
	}
	return names
}
