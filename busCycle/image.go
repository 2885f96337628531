package buscycle

// The process image, as inputs and variables reach it. All of this runs under
// PLC.mu.

import (
	"time"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

func (l *layout) stamp(now time.Time) { l.now = now.UnixNano() }

// publish gives an input, a setting or a variable the value of a cell.
func (l *layout) publish(tag int, from *iodrv.Image, cell int) {
	if l.routes[tag].forced {
		l.forces[tag].Copy(hidden, from, cell)
		return
	}
	l.live.Copy(tag, from, cell)
	l.announce(tag)
}

// put is publish for a sample, which counts only if it is a change.
func (l *layout) put(tag int, s iodrv.Sample, text []byte) {
	if l.routes[tag].forced {
		l.forces[tag].Put(hidden, s, text)
	} else if l.live.Put(tag, s, text) {
		l.announce(tag)
	}
}

// reject makes a tag bad, and returns it as it then is. It keeps its last value.
func (l *layout) reject(tag int) iodrv.Sample {
	from, cell := l.unforced(tag)
	s := iodrv.Sample{Bits: from.Bits(cell), Time: l.now, Quality: iodrv.Bad}
	for _, b := range l.plan.Tags[tag].Bits { // a forced bit shows in its bitfield too
		bit, at := l.unforced(b.Tag)
		s.Bits = withBit(s.Bits, b.Index, bit.Bits(at))
	}
	l.put(tag, s, from.Text(cell))
	return s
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
				if l.routes[tag].forced || l.live.Sample(tag) != d.in.Sample(channel) {
					l.publishInput(tag, d.in, channel)
				}
			}
		}
		for _, channel := range d.in.Changed() {
			if tag := d.spec.Tags[channel]; !l.publishSimple(tag, d.in, int(channel)) {
				l.publishInput(tag, d.in, int(channel))
			}
		}
	}
	d.in.ClearChanged()
}

func (l *layout) publishInput(tag int, in *iodrv.Image, channel int) {
	switch r := &l.routes[tag]; {
	case r.isMapped(): // it comes with the process data
	case r.direction == iodrv.Setting:
		l.followDevice(tag, in, channel)
		l.publish(tag, in, channel)
	case r.direction != iodrv.Input:
	case r.limited && in.Quality(channel) == iodrv.Good && !l.admits(tag, in.Bits(channel)):
		l.publishBits(tag, l.reject(tag))
	default:
		l.publish(tag, in, channel)
		if r.bitfield {
			l.publishBits(tag, in.Sample(channel))
		}
	}
}

// publishBits gives the named bits of an input, if it has any, their part of it.
func (l *layout) publishBits(tag int, whole iodrv.Sample) {
	if l.routes[tag].bitfield {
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
			d.republish, d.remap = true, true
		}
	}
}
