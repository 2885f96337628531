package buscycle

// The process image, as inputs and variables reach it. All of this runs under
// PLC.mu.

import (
	"time"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

func (l *layout) stamp(now time.Time) { l.now = now.UnixNano() }

// notify tells a tag's readers that it has changed.
func (l *layout) notify(tag int) {
	if r := &l.routes[tag]; r.reader.task != nil {
		r.notifyReaders()
	}
}

func (r *route) notifyReaders() {
	for who := range r.readers {
		switch who.as {
		case asView:
			who.task.stale.add(who.slot)
		case asRule:
			who.task.dueRules.add(who.slot)
		case asTrigger:
			who.task.follow()
		}
	}
}

// publish gives an input, a setting or a variable the value of a cell.
func (l *layout) publish(tag int, from *iodrv.Image, cell int) {
	if force := l.routes[tag].force; force != nil {
		force.Copy(hidden, from, cell)
	} else {
		l.live.Copy(tag, from, cell)
	}
	l.notify(tag)
}

// put is publish for a sample, which counts only if it is a change.
func (l *layout) put(tag int, s iodrv.Sample, text []byte) {
	if force := l.routes[tag].force; force != nil {
		force.Put(hidden, s, text)
	} else if l.live.Put(tag, s, text) {
		l.notify(tag)
	}
}

// reject makes a tag bad for a value that it does not admit. It keeps the last one.
func (l *layout) reject(tag int) {
	from, cell := l.unforced(tag)
	l.put(tag, iodrv.Sample{Bits: from.Bits(cell), Time: l.now, Quality: iodrv.Bad}, from.Text(cell))
}

// publishInputs brings in what a driver has read.
func (l *layout) publishInputs(d *device) {
	if d.takeover.active() {
		return // the changes gather until it is over
	}
	if !l.frozen && d.retired == nil {
		if d.republish {
			d.republish = false
			for channel, tag := range d.spec.Tags {
				if r := &l.routes[tag]; r.force != nil || l.live.Sample(tag) != d.in.Sample(channel) {
					l.publishInput(tag, d.in, channel)
				}
			}
		}
		l.warmInputs(d)
		for _, channel := range d.in.Changed() {
			l.publishInput(d.spec.Tags[channel], d.in, int(channel))
		}
	}
	d.in.ClearChanged()
}

func (l *layout) publishInput(tag int, in *iodrv.Image, channel int) {
	r := &l.routes[tag]
	switch r.direction {
	case iodrv.Input:
		if r.limited && in.Quality(channel) == iodrv.Good && !l.admits(tag, in.Bits(channel)) {
			l.reject(tag)
		} else {
			l.publish(tag, in, channel)
		}
	case iodrv.Setting:
		l.followDevice(tag, in, channel)
		l.publish(tag, in, channel)
	default:
		return
	}
	if r.bitfield {
		whole := in.Sample(channel)
		for _, b := range l.plan.Tags[tag].Bits {
			l.put(b.Tag, bitOf(whole, b), nil)
		}
		l.showForcedBits(tag)
	}
}

func bitOf(whole iodrv.Sample, b plan.Bit) iodrv.Sample {
	whole.Bits = whole.Bits >> b.Index & 1
	return whole
}

func withBit(whole uint64, index int, bit uint64) uint64 { return whole&^(1<<index) | bit<<index }

// freeze makes the inputs bad, and keeps them so until thaw.
func (l *layout) freeze() {
	l.frozen = true
	for tag := range l.routes {
		if dir := l.routes[tag].direction; dir == iodrv.Input || dir == iodrv.Setting {
			l.put(tag, iodrv.Sample{Bits: l.live.Bits(tag), Time: l.now, Quality: iodrv.Bad}, l.live.Text(tag))
		}
	}
}

func (l *layout) thaw() {
	if l.frozen {
		l.frozen = false
		for _, d := range l.devices {
			d.republish = true
		}
	}
}

// A Mirror is a copy of all tags, for reading at leisure.
type Mirror struct {
	Plan *plan.Plan
	// Image has a cell for each of Plan.Tags. Its list of changes is the
	// reader's to clear.
	Image *iodrv.Image

	layout *layout
}

// Collect brings a mirror up to date; what a task published at once arrives at
// once. It reports whether the mirror has a new plan, and with it a new image.
// Only then does it allocate. A PLC serves one mirror.
func (p *PLC) Collect(m *Mirror) (replanned bool) {
	for {
		p.mu.Lock()
		l := p.layout
		if l == m.layout {
			break
		}
		p.mu.Unlock()
		*m, replanned = Mirror{l.plan, l.newImage(len(l.routes), func(i int) int { return i }), l}, true
	}
	defer p.mu.Unlock()
	live := m.layout.live
	if replanned {
		for tag := range live.Len() {
			m.Image.Copy(tag, live, tag)
		}
	}
	m.Image.TakeChanges(live)
	return replanned
}

// Read copies tags of pl, all from one moment, to the cells of into, which have
// their types. An input or a variable has the value that it would have without a
// force. Only those that differ count as changed. It reports false if pl is no
// longer the running plan.
func (p *PLC) Read(pl *plan.Plan, tags []int, into *iodrv.Image) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	l := p.layout
	if l.plan != pl {
		return false
	}
	for cell, tag := range tags {
		from, i := l.unforced(tag)
		into.Put(cell, from.Sample(i), from.Text(i))
	}
	return true
}
