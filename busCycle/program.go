package buscycle

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

type program struct {
	logic.Program
	pou  *plan.POU
	task *task
	// before is the program that a reload replaces, until this one has inherited
	// its state. It is guarded by PLC.mu; ready is the thread's copy of before == nil.
	before *program
	ready  bool
}

func (p program) skipped() bool { return !p.ready }

// layPrograms makes the task's programs, their view and the task's sets.
func (t *task) layPrograms() error {
	l := t.layout
	t.layView()
	if len(t.devices) > 0 {
		outputs := 0
		for _, d := range t.devices {
			outputs += len(d.outputs)
		}
		t.dueOutputs = newSet(len(l.routes), outputs)
		t.dueRules, t.ruleList = newSet(len(t.rules), len(t.rules)), make([]int32, 0, len(t.rules))
	}

	for _, i := range t.POUs {
		pou := &l.plan.POUs[i]
		if pou.Missing {
			continue
		}
		made, err := t.plc.makeProgram(pou)
		if err == nil {
			err = t.declare(made, pou)
		}
		if err != nil {
			return fmt.Errorf("program %s: %w", pou.Name, err)
		}
		t.programs = append(t.programs, program{Program: made, pou: pou, task: t})
	}
	return nil
}

func (p *PLC) makeProgram(pou *plan.POU) (logic.Program, error) {
	if len(pou.Code) > 0 && p.options.Compiled != nil {
		return p.options.Compiled(pou)
	}
	if newProgram := p.options.Programs.Find(pou.Name); newProgram != nil && len(pou.Code) == 0 {
		return newProgram(), nil
	}
	return nil, errors.New("this takt cannot run it")
}

// declare hands a program its cells of the view.
func (t *task) declare(prog logic.Program, pou *plan.POU) (err error) {
	defer func() {
		if reason := recover(); reason != nil {
			err = fmt.Errorf("it panicked: %v", reason)
		}
	}()
	b := binding{task: t, pou: pou, writes: map[int]bool{}}
	for _, tag := range pou.Writes {
		b.writes[tag] = true
	}
	prog.Declare(&b)
	return b.err
}

// A binding is the logic.Declaration of a program that is about to run.
type binding struct {
	task   *task
	pou    *plan.POU
	writes map[int]bool
	err    error
}

func (b *binding) Reads(tag string) logic.Input   { return b.bind(tag, false).Input }
func (b *binding) Writes(tag string) logic.Output { return b.bind(tag, true) }

func (b *binding) Variable(name string, _ iec.Type, _ iec.Value) logic.Output {
	return b.bind(b.pou.Name+"."+name, true)
}

func (b *binding) bind(name string, write bool) logic.Output {
	l := b.task.layout
	if tag, found := l.index.Lookup(name); found && (!write || b.writes[tag]) {
		if slot, named := l.slotOf(tag, b.task); named {
			return logic.Bind(b.task.view, slot)
		}
	}
	if b.err == nil {
		b.err = fmt.Errorf("it uses %s in a way that it did not declare while planning", name)
	}
	return logic.Output{}
}

func (b *binding) Diagnosis(name string) func() iodrv.Diagnosis {
	l := b.task.layout
	named := func(s string) bool { return iec.Fold(s) == iec.Fold(name) }
	for i := range l.plan.Devices {
		if spec := &l.plan.Devices[i]; named(spec.Name) || slices.ContainsFunc(spec.Instances, named) {
			return l.devices[i].diagnosis
		}
	}
	b.err = fmt.Errorf("there is no device %s", name)
	return nil
}

// runPrograms runs the programs in order, and returns why one failed, or "".
func (t *task) runPrograms(c *logic.Cycle) (cause string) {
	var running *plan.POU
	defer func() {
		if reason := recover(); reason != nil {
			t.plc.log.Error("a program panicked", "program", running.Name, "stack", string(debug.Stack()))
			cause = fmt.Sprintf("program %s panicked: %v", running.Name, reason)
		}
	}()
	for i := range t.programs {
		prog := &t.programs[i]
		if !prog.ready {
			continue
		}
		running = prog.pou
		if err := prog.Run(c); err != nil {
			return fmt.Sprintf("program %s failed: %v", running.Name, err)
		}
	}
	return ""
}
