package buscycle

// Most changes are of a simple tag in its usual condition: an input that is not
// forced, a rule from a good source, an output that has its owner's value. These
// functions do for them what publishInput, apply and give do for any tag, in
// half the time. Each reports false, having done nothing, in any other case.
// All of this runs under PLC.mu.

import (
	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/iodrv"
)

// markSimple finds the inputs and outputs that hold one number without limits,
// and the rules that copy one to such an output as it is.
func (l *layout) markSimple() {
	for i := range l.routes {
		r := &l.routes[i]
		if r.placing == listed && r.direction <= iodrv.Output && !r.limited && !r.bitfield && r.bit == 0 && !l.live.Kind(i).IsString() {
			r.placing = simple
		}
	}
	for _, t := range l.tasks {
		for i := range t.rules {
			rule := &t.rules[i]
			target := &l.routes[rule.target]
			rule.simple = target.placing == simple && target.direction == iodrv.Output && l.live.Kind(int(rule.source)) == l.live.Kind(int(rule.target))
		}
	}
}

func (l *layout) publishSimple(tag int, in *iodrv.Image, channel int) bool {
	r := &l.routes[tag]
	if r.placing != simple || r.forced || r.direction != iodrv.Input {
		return false
	}
	if !cells(l.live).Update(tag, cells(in).Number(channel), cells(l.outbox.image)) {
		return false // the driver reports an equal value, which counts too
	}
	if r.reader != 0 {
		l.notify(tag, true)
	}
	return true
}

func (t *task) applySimple(rule rule) bool {
	l, target := t.layout, int(rule.target)
	r, n := &l.routes[target], cells(l.live).Number(int(rule.source))
	if !rule.simple || r.removed || n.State != memory.Good {
		return false
	}
	if cells(l.wanted).Update(target, n, nil) {
		t.dueOutputs.add(rule.target)
		if r.reader != 0 {
			l.notify(target, false)
		}
	}
	return true
}

func (l *layout) giveSimple(tag int) bool {
	r, n := &l.routes[tag], cells(l.wanted).Number(tag)
	d := r.device
	if r.placing != simple || r.forced || n.State != memory.Good || d.troubled || d.heldUntil != 0 || d.debt.count != 0 {
		return false
	}
	cells(d.out).Update(int(r.channel), n, nil)
	n.Time = l.now
	if cells(l.live).Update(tag, n, cells(l.outbox.image)) && r.reader != 0 {
		l.notify(tag, true)
	}
	return true
}
