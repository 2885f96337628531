package buscycle

// A reload does not wait for a task that is in its programs. That pass ends with
// the old programs, and what they wrote goes to the layout that runs by then.
// Only after that do their successors inherit their state, and begin to run.
// All of this runs under PLC.mu.

import (
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// succeed gives each of the task's programs the state of the one that it
// replaces, or has it wait for that.
func (t *task) succeed(old *layout) {
	for i := range t.programs {
		prog := &t.programs[i]
		prog.before = old.predecessor(t, prog.pou)
		if prog.before != nil && prog.before.before != nil { // that one has never run
			prog.before = prog.before.before
		}
	}
	t.inherit()
}

// predecessor returns the running program that pou replaces in t, or nil.
func (l *layout) predecessor(t *task, pou *plan.POU) (found *program) {
	for _, o := range l.tasks {
		for i := range o.programs {
			prog := &o.programs[i]
			if iec.Fold(prog.pou.Name) != iec.Fold(pou.Name) || (len(prog.pou.Code) == 0) != (len(pou.Code) == 0) {
				continue
			}
			if o.Name == t.Name {
				return prog
			}
			// It moves from another task, unless it goes on running there too.
			if !slices.ContainsFunc(t.layout.tasks, func(n *task) bool { return n.Name == o.Name && n.runs(pou) }) {
				found = prog
			}
		}
	}
	return found
}

func (t *task) runs(pou *plan.POU) bool {
	return slices.ContainsFunc(t.POUs, func(i int) bool { return &t.layout.plan.POUs[i] == pou })
}

// inherit carries over the state of those predecessors that are not in a pass.
// A Go program is its own successor.
func (t *task) inherit() {
	t.waiting = false
	for i := range t.programs {
		prog := &t.programs[i]
		before := prog.before
		if before == nil {
			continue
		}
		if before.task.runner.inPass == before.task {
			t.waiting = true
			continue
		}
		prog.before = nil
		if stateful, ok := prog.Program.(plan.Stateful); ok {
			stateful.Inherit(before.Program)
		} else if len(prog.pou.Code) == 0 && t.declare(before.Program, prog.pou) == nil {
			prog.Program = before.Program
		}
	}
}

// endLatePass follows the last pass of a task that a reload has replaced.
func (p *PLC) endLatePass(r *runner) {
	p.leaving = slices.DeleteFunc(p.leaving, func(other *runner) bool { return other == r })
	for _, t := range p.layout.tasks {
		if t.waiting {
			t.inherit()
			t.runner.sleeper.Wake()
		}
	}
}

// publishLate is publish for such a pass.
func (t *task) publishLate() {
	l := t.plc.layout
	for i, slot := range t.slots {
		tag := t.layout.continuation(int(slot.tag))
		if slot.sends && slot.first && tag != plan.None {
			slot.first = l.endFirst(tag, t.Name)
		}
		if !t.view.IsChanged(i) && !t.untracked(slot) {
			continue
		}
		if tag == plan.None {
			if slot.sends && !slot.first {
				t.layout.tellUnsent(int(slot.tag), t.view.Bits(i))
			}
			continue
		}
		s, text := t.view.Sample(i), t.view.Text(i)
		if is := &l.plan.Tags[tag]; is.Direction == iodrv.Variable && is.Type != t.layout.plan.Tags[slot.tag].Type {
			v, fits := is.Keep(t.view.Value(i))
			if !fits {
				continue
			}
			s.Bits, text = v.Bits(), []byte(v.Text())
		}
		if l.wanted.Bits(tag) != s.Bits { // the successor's view may have the value before
			l.close(tag)
		}
		t.write(l, tag, s, text, slot.first)
	}
}

// endFirst notes that the task of that name has given a setting or command a value.
// It reports false if another late pass has given it the first one meanwhile.
func (l *layout) endFirst(tag int, name string) (first bool) {
	first = true
	for _, t := range l.tasks {
		if slot, found := l.slotOf(tag, t); found && t.Name == name {
			first, t.slots[slot].first = t.slots[slot].first, false
		}
	}
	return first
}

// continuation returns the tag of the running layout that takes what is written
// to one of l, or plan.None.
func (l *layout) continuation(tag int) int {
	for ; l.next != nil && tag != plan.None; l = l.next {
		tag = l.later[tag]
	}
	return tag
}
