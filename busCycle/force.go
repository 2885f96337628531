package buscycle

import (
	"context"
	"fmt"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A force is an image of three cells.
const (
	shown        = iota // the forced value
	hidden              // what an input or variable would have without it
	observedSide        // the same as observers last saw it; it is theirs to read
	sides
)

// newForce gives each side words of its own, since observers read theirs without PLC.mu.
func newForce(t iec.Type) *iodrv.Image {
	shape := memory.NewShape(sides)
	for range sides {
		shape.Reserve(0)
		shape.Add(t)
	}
	return image(memory.New(shape))
}

// Force overrides an input, an output or a variable until it is released or
// the state changes.
func (p *PLC) Force(ctx context.Context, tag int, v iec.Value) error {
	return p.force(ctx, tagRef{index: tag}, v)
}

func (p *PLC) force(ctx context.Context, ref tagRef, v iec.Value) error {
	return p.operate(ctx, ref, atOnce, func(l *layout, tag int, t *plan.Tag) (err error) {
		switch {
		case t.Direction == iodrv.Setting || t.Direction == iodrv.Command:
			return fmt.Errorf("%s is a %s and cannot be forced; set it", t.Name, t.Direction)
		case p.state == Fault:
			return fmt.Errorf("%s cannot be forced in FAULT; reset the PLC first", t.Name)
		case l.frozen:
			return fmt.Errorf("%s cannot be forced in STOP, since updateIoInStop is off; turn it on, or start the PLC", t.Name)
		}
		v, err = l.fit(tag, v)
		if err != nil {
			return err
		}
		s := iodrv.Sample{Bits: v.Bits(), Time: l.now, Quality: iodrv.Good, Flags: iodrv.Forced}
		l.force(tag, s, []byte(v.Text()))
		for _, b := range t.Bits {
			l.force(b.Tag, bitOf(s, b), nil)
		}
		return nil
	})
}

// Unforce releases the force on a tag, if there is one.
func (p *PLC) Unforce(ctx context.Context, tag int) error { return p.unforce(ctx, tagRef{index: tag}) }

func (p *PLC) unforce(ctx context.Context, ref tagRef) error {
	return p.operate(ctx, ref, atOnce, func(l *layout, tag int, t *plan.Tag) error {
		l.release(tag)
		for _, b := range t.Bits {
			l.release(b.Tag)
		}
		return nil
	})
}

// UnforceAll releases every force, and returns how many there were.
func (p *PLC) UnforceAll(ctx context.Context) int {
	p.mu.Lock()
	l := p.layout
	l.stamp(p.wallTime())
	released := l.releaseAll()
	p.mu.Unlock()
	if released > 0 {
		p.writeAtOnce(ctx, l.tasks[:len(l.plan.Tasks)]...)
	}
	return released
}

func (l *layout) force(tag int, s iodrv.Sample, text []byte) {
	if r := &l.routes[tag]; !r.forced {
		r.forced = true
		l.forces[tag] = newForce(l.plan.Tags[tag].Type)
		if r.placing == plain {
			w, mask := cells(l.live).Place(tag)
			l.fixTimes(w, l.words[w].stamp.tops&mask)
		}
		l.forces[tag].Copy(hidden, l.live, tag)
		l.setDirect(tag, false)
	}
	l.forces[tag].Put(shown, s, text)
	l.uncover(tag, l.forces[tag], shown)
}

func (l *layout) release(tag int) {
	if r := &l.routes[tag]; r.forced {
		force := l.forces[tag]
		r.forced = false
		delete(l.forces, tag)
		l.uncover(tag, force, hidden)
		if r.direction == iodrv.Output { // it may now have its stop value
			r.device.debt.due = true
		} else if r.placing == plain {
			r.device.remap = true
		}
	}
}

// releaseAll goes in the order of the tags, in which a bitfield comes before its bits.
func (l *layout) releaseAll() (released int) {
	released = len(l.forces)
	for tag := 0; len(l.forces) > 0; tag++ {
		l.release(tag)
	}
	return released
}

// unforced returns the cell with the value that an input or a variable would have
// without a force.
func (l *layout) unforced(tag int) (image *iodrv.Image, cell int) {
	if r := &l.routes[tag]; r.forced && r.direction != iodrv.Output {
		return l.forces[tag], hidden
	}
	return l.live, tag
}

func (l *layout) unforcedValue(tag int) iec.Value {
	image, cell := l.unforced(tag)
	return image.Value(cell)
}

// uncover makes one side of a force the tag's value.
func (l *layout) uncover(tag int, force *iodrv.Image, side int) {
	r := &l.routes[tag]
	if r.direction == iodrv.Output {
		l.review(tag)
		return
	}
	s := force.Sample(side)
	s.Time, s.Flags = l.now, s.Flags&iodrv.Forced
	if side == hidden {
		s.Flags = 0
	}
	l.live.Put(tag, s, force.Text(side))
	l.announce(tag)
	if r.bit != 0 {
		l.showForcedBits(l.wholeOf(tag))
	}
}

// showForcedBits makes an input bitfield agree with its bits.
func (l *layout) showForcedBits(whole int) {
	s := l.live.Sample(whole)
	if !l.routes[whole].forced {
		s.Flags = 0
	}
	for _, b := range l.plan.Tags[whole].Bits {
		s.Bits = withBit(s.Bits, b.Index, l.live.Bits(b.Tag))
		s.Flags |= l.live.Flags(b.Tag)
	}
	s.Time = l.now
	if l.live.Put(whole, s, nil) {
		l.announce(whole)
	}
}
