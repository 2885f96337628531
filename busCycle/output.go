package buscycle

// What an output is given. All of this runs under PLC.mu.
//
// The quality of an output's cell in layout.wanted tells its story:
//
//	good     its owner has written the value
//	initial  its owner has not written since the last stop; it holds the stop value
//	bad      its owner has no value to give; it holds the last one

import (
	"time"

	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// review has an output's bus cycle task look at it again.
func (l *layout) review(tag int) { l.routes[tag].device.task.dueOutputs.add(int32(l.wholeOf(tag))) }

func (l *layout) reviewOutputs(d *device) {
	for _, channel := range d.outputs {
		l.review(d.spec.Tags[channel])
	}
}

// admits reports whether a tag's range or enumeration allows a value.
func (l *layout) admits(tag int, bits uint64) bool {
	return !l.routes[tag].limited || l.plan.Tags[tag].Admits(bits)
}

// want takes an output's value from its owner.
func (l *layout) want(tag int, s iodrv.Sample, text []byte) {
	r := &l.routes[tag]
	if r.removed {
		return
	}
	if s.Quality == iodrv.Bad || !l.admits(tag, s.Bits) {
		s, text = iodrv.Sample{Bits: l.wanted.Bits(tag), Time: l.now, Quality: iodrv.Bad}, l.wanted.Text(tag)
		l.close(tag)
	}
	if l.wanted.Put(tag, s, text) {
		l.review(tag)
		l.notify(tag, false)
	}
	switch {
	case r.bitfield:
		for _, b := range l.plan.Tags[tag].Bits {
			if s.Quality != iodrv.Initial || !l.routes[b.Tag].ownStop {
				l.want(b.Tag, bitOf(s, b), nil)
			}
		}
	case r.bit != 0:
		field := l.wholeOf(tag)
		whole := l.wanted.Sample(field)
		whole.Bits = withBit(whole.Bits, int(r.bit-1), s.Bits)
		l.wanted.Put(field, whole, nil)
		l.notify(field, false)
	}
}

// stopSource returns the image that holds an output's stop value.
func (l *layout) stopSource(tag int) *iodrv.Image {
	if l.plan.PLC.OutputsInStop == plan.StopKeep && !l.routes[tag].ownStop {
		return l.wanted
	}
	return l.preset
}

// stopDevice drops a device's queued writes, and gives it its stop values.
func (l *layout) stopDevice(d *device) {
	d.connector.Drop()
	for _, tag := range d.spec.Tags {
		l.stopChannel(tag)
	}
	d.debt.due, d.debt.halt = true, true
}

func (l *layout) stopChannel(tag int) {
	switch r := &l.routes[tag]; {
	case r.direction == iodrv.Input:
		return
	case r.direction == iodrv.Output:
		l.review(tag)
	case r.direction == iodrv.Setting && r.ownStop:
		l.sendStop(tag)
	}
	l.stopTag(tag)
	for _, b := range l.plan.Tags[tag].Bits {
		l.stopTag(b.Tag)
	}
}

func (l *layout) sendStop(tag int) { l.send(tag, l.preset.Bits(tag), l.preset.Text(tag), true) }

func (l *layout) stopTag(tag int) {
	l.close(tag)
	from := l.stopSource(tag)
	if l.routes[tag].direction != iodrv.Output {
		from = l.preset
	}
	l.wanted.Put(tag, iodrv.Sample{Bits: from.Bits(tag), Time: l.now, Quality: iodrv.Initial}, from.Text(tag))
}

// decide returns what an output is to have: its force, else its owner's value,
// else its stop value.
func (l *layout) decide(tag int) (iodrv.Sample, []byte) {
	r, from := &l.routes[tag], l.wanted
	switch quality, held := from.Quality(tag), r.device.heldUntil != 0; {
	case r.forced && !held:
		return l.forces[tag].Sample(shown), l.forces[tag].Text(shown)
	case quality == iodrv.Good && !held:
		return from.Sample(tag), from.Text(tag)
	case quality != iodrv.Initial:
		from = l.stopSource(tag)
	}
	return iodrv.Sample{Bits: from.Bits(tag), Time: l.now, Quality: iodrv.Good, Flags: stopFlags(r.ownStop)}, from.Text(tag)
}

func stopFlags(own bool) iodrv.Flags {
	if own {
		return iodrv.Stopped
	}
	return iodrv.Stopped | iodrv.Substitute
}

// give puts an output into its device's image, and shows that in the live one.
// While the stop program runs, only an own stop value is given: the others
// would first take their preset, and then change again.
func (l *layout) give(tag int, parking bool) {
	r := &l.routes[tag]
	if parking && !r.ownStop {
		return
	}
	s, text := l.decide(tag)
	if r.bitfield {
		const unasked = iodrv.Stopped | iodrv.Substitute
		for _, b := range l.plan.Tags[tag].Bits {
			bit, _ := l.decide(b.Tag)
			l.show(b.Tag, bit, nil)
			s.Bits, s.Time = withBit(s.Bits, b.Index, bit.Bits), l.now
			s.Flags = s.Flags&(bit.Flags|^unasked) | bit.Flags&iodrv.Forced
		}
	}
	changed := r.device.out.Put(int(r.channel), s, text)
	l.setDirect(tag, s.Flags == 0)
	if changed {
		r.device.debt.mark(int(r.channel), s.Flags&iodrv.Stopped != 0)
	}
	l.show(tag, s, text)
}

// show makes a value that was given to a driver the live one. It is bad while
// the device may not have it.
func (l *layout) show(tag int, s iodrv.Sample, text []byte) {
	r := &l.routes[tag]
	if d := r.device; d.troubled && (!d.faults.known || d.faults.byChannel[r.channel]) {
		s.Quality = iodrv.Bad
	}
	s.Time = l.now // its owner may have written it long before a stop or a force ended
	if l.live.Put(tag, s, text) {
		l.announce(tag)
	}
}

// giveOutputs gives a task's devices the outputs that are due. It reports whether
// any of them is owed a stop value.
func (p *PLC) giveOutputs(t *task) (owed bool) {
	l := t.layout
	t.runner.hurried = false
	for _, d := range t.devices {
		p.reviewDevice(d)
	}
	due := t.dueOutputs.take()
	for _, tag := range due {
		if p.parking || !l.giveSimple(int(tag)) {
			l.give(int(tag), p.parking)
		}
	}
	for _, b := range t.buses {
		l.giveProcessData(b, p.state == Run)
	}
	for _, d := range t.devices {
		if d.rewrite {
			d.rewriteOutputs(p.wallTime())
		}
		if d.debt.due && !p.parking {
			d.halt = d.halt || d.debt.halt
			d.debt.due, d.debt.halt = false, false
		}
		d.delivery.wanted = !d.debt.due && (d.owes() || d.retired != nil)
		d.delivery.attempt = p.attempts
		owed = owed || d.delivery.wanted
	}
	return owed
}

// reviewDevice follows what has become of a device since the last cycle.
func (p *PLC) reviewDevice(d *device) {
	if d.retired != nil {
		d.layout.follow(d)
		p.reviewPrecedence(d)
		return
	}
	flags := d.connector.Diagnosis()
	troubled := connector.Troubled(flags) || d.spec.Disabled
	recovered := d.heldUntil != 0 && d.usable() && p.clock.Now() >= d.heldUntil
	if recovered {
		d.heldUntil = 0
	}
	partly, revision := troubled && flags&iodrv.Active != 0, d.connector.ReasonsRevision()
	if troubled != d.troubled || recovered || partly != d.faults.partly || partly && revision != d.faults.revision {
		d.troubled, d.faults.partly, d.faults.revision = troubled, partly, revision
		d.faults.known = partly && d.connector.Explained(d.outputs, d.faults.byChannel)
		d.layout.reviewOutputs(d)
	}
	d.reviewContact()
}

func (d *device) rewriteOutputs(now time.Time) {
	d.rewrite = false
	d.out.Stamp(now)
	for _, channel := range d.outputs {
		d.out.Touch(channel)
		d.debt.mark(channel, d.out.Flags(channel)&iodrv.Stopped != 0)
	}
}
