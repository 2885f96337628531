package regmap

import (
	"bytes"
	"io"
	"slices"

	"github.com/taktplc/takt/iodrv"
)

// A handover is what a chip's driver leaves to the one that replaces it.
type handover struct {
	*program
	setUp  bool
	memory memory
}

func (*handover) Close() error { return nil }

// HandOver implements iodrv.Replaceable.
func (c *chip) HandOver() io.Closer {
	c.Leave()
	c.takeOutputs() // a chip that is away has not taken the last ones
	return &handover{program: c.program, setUp: c.ready, memory: c.memory}
}

// TakeOver implements iodrv.Replaceable.
func (c *chip) TakeOver(from io.Closer) {
	old, ok := from.(*handover)
	if !ok {
		from.Close()
		return
	}
	// The bits of an output that has left the project keep its stop value.
	c.outputs.eachShared(&old.outputs, func(g *group, i int, was *group, j int) {
		g.copyBits(i, was.data[j], ^g.mapped[i]&^g.idle[i])
	})
	for _, p := range c.points {
		i := slices.IndexFunc(old.points, func(was *point) bool { return was.location == p.location && was.Direction == p.Direction })
		if i >= 0 && p.location != "" {
			p.value.Continue(old.points[i].value)
		}
	}
	if old.setUp {
		c.memory = old.memory
		c.skipSetup(old.setup.steps)
	}
}

// skipSetup marks the Setup elements that the chip has had, up to the first that
// differs: one of them may reset it. The registers are read back all the same.
func (c *chip) skipSetup(done []*step) {
	steps, same := c.setup.steps, 0
	for same < min(len(steps), len(done)) && steps[same].equals(done[same]) {
		same++
	}
	for _, s := range steps[:same] {
		s.done = s.element != 0 && (same == len(steps) || s.element != steps[same].element)
	}
	for _, s := range c.check {
		if i := slices.IndexFunc(done, s.equals); i >= 0 {
			s.unproven, s.givenUp = done[i].unproven, done[i].givenUp
		}
	}
}

func (s *step) equals(o *step) bool {
	return s.action == o.action && s.span == o.span && s.wait == o.wait && bytes.Equal(s.send, o.send) && bytes.Equal(s.want, o.want)
}

// retire leaves a device only what delivers its stop values.
func (c *chip) retire() {
	c.jobs, c.checking, c.reads = nil, nil, false
	for _, p := range c.points {
		p.reader = nil
	}
}

// shareRegisters prepares a write for a chip that has a retired driver. Only
// the registers of owed outputs are written by that one. Where both drivers
// write a register, each takes the other's bits, so that neither undoes the other.
func (c *chip) shareRegisters() {
	retired, active := c, c
	other, shared := c.Sharer().(*chip)
	if c.Connector.Retired() {
		active = other
	} else {
		retired = other
	}
	if retired == nil {
		return
	}
	if shared {
		other.takeOutputs()
	}
	for _, g := range retired.outputs.groups {
		g.excluded = !slices.ContainsFunc(g.points, func(p *point) bool { return retired.Out.Flags(p.index)&iodrv.Excluded == 0 })
	}
	if !shared {
		return
	}
	retired.outputs.eachShared(&active.outputs, func(old *group, i int, g *group, j int) {
		g.copyBits(j, old.data[i], old.mapped[i]&^g.mapped[j]&^g.idle[j])
		old.copyBits(i, g.data[j], 0xFF)
	})
}

// eachShared visits the bytes that both have, each by its group and its index there.
func (o *outputs) eachShared(other *outputs, visit func(own *group, i int, theirs *group, j int)) {
	for _, own := range o.groups {
		for _, theirs := range other.groups {
			for at := max(own.from, theirs.from); at < min(own.to, theirs.to); at++ {
				visit(own, at-own.from, theirs, at-theirs.from)
			}
		}
	}
}

func (g *group) copyBits(i int, from, mask byte) { g.data[i] = g.data[i]&^mask | from&mask }
