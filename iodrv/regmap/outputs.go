package regmap

import (
	"bytes"
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/worker"
)

// A group is a run of output registers that is written as a whole.
type group struct {
	frame // its data is what the chip is to have
	health
	points []*point
	mapped []byte // the bits of its points
	idle   []byte // the bits that an Idle element gives
	held   []byte // what the chip has last taken
	stale  bool   // it is to be written
	// excluded says that its device is retired and is owed none of its points.
	excluded bool
}

// outputs are the output registers of a chip. They are never read from it.
type outputs struct {
	groups   []*group // in the order of their registers
	of       []*group // by channel
	maxWrite int
	buffer   []byte
	serial   uint64 // of the values in the groups
}

func (c *compilation) compileOutputs() {
	points := c.where(func(p *point) bool { return p.Direction == iodrv.Output })
	var idle []frame
	var spans []span
	for _, n := range c.cfg.Custom.All("Idle") {
		r := read(n, c.problems)
		at, value, _ := c.constant(r)
		idle, spans = append(idle, frame{span: at, data: value}), append(spans, at)
		r.Finish()
	}
	for _, p := range points {
		spans = append(spans, p.span)
	}
	if c.addressBits == 0 { // such a chip takes all its bytes at once
		for i := range spans {
			spans[i].from = 0
		}
	}

	o := outputs{of: make([]*group, len(c.points)), maxWrite: c.maxWrite, buffer: make([]byte, 0, 2*maxBurst)}
	for _, run := range join(spans, 0) {
		g := &group{frame: c.writing(run, c.cfg.Pos), health: c.health(run, "written")}
		g.held, g.mapped, g.idle = make([]byte, run.size()), make([]byte, run.size()), make([]byte, run.size())
		for _, f := range idle {
			if f.overlaps(run) {
				copy(g.data[f.from-run.from:], f.data)
				copy(g.idle[f.from-run.from:], bytes.Repeat([]byte{0xFF}, f.size()))
			}
		}
		inside := slices.DeleteFunc(slices.Clone(points), func(p *point) bool { return !p.overlaps(run) })
		c.refuseSharedBits(run, inside)
		for _, p := range inside {
			o.of[p.index] = g
			for i, bits := range p.mask() {
				g.mapped[p.from-run.from+i] |= bits
			}
		}
		g.points = inside
		o.groups, c.volatile = append(o.groups, g), append(c.volatile, run)
	}
	c.outputs = o
	if len(o.groups) > 0 {
		c.jobs = append(c.jobs, &sequence{steps: []*step{{action: refreshes}}, period: c.refresh})
	}
}

func (c *compilation) refuseSharedBits(run span, points []*point) {
	owners := make([]*point, 8*run.size())
	for _, p := range points {
		mask := p.mask()
		for bit := range 8 * len(mask) {
			if mask[bit/8]>>(bit%8)&1 == 0 {
				continue
			}
			owner := &owners[8*(p.from-run.from)+bit]
			if *owner != nil {
				c.problems.Errorf(p.Pos, "%s and %s write the same bits of %s; correct the address of one", (*owner).Name, p.Name, c.name(p.from))
				break
			}
			*owner = p
		}
	}
}

// set changes an output, and reports whether the value was within its range.
func (o *outputs) set(p *point, v iec.Value) (exact bool) {
	g := o.of[p.index]
	return p.store(g.data[p.from-g.from:][:p.size()], v)
}

// refresh has all groups written, whether or not they have changed.
func (o *outputs) refresh() {
	for _, g := range o.groups {
		g.stale = true
	}
}

func (g *group) unwritten() bool { return !g.excluded && (g.stale || !bytes.Equal(g.data, g.held)) }

// due returns when a group is next to be written.
func (o *outputs) due() time.Duration {
	due := worker.Never
	for _, g := range o.groups {
		if g.unwritten() {
			due = min(due, g.retryAt)
		}
	}
	return due
}

// next returns the groups for one transfer, and its bytes; none if none is due.
// Neighbours share a transfer. A group that is failing goes last, and alone.
func (o *outputs) next(now time.Duration) (run []*group, send []byte) {
	first := slices.IndexFunc(o.groups, func(g *group) bool { return g.unwritten() && !g.failing })
	if first < 0 {
		first = slices.IndexFunc(o.groups, func(g *group) bool { return g.unwritten() && g.retryAt <= now })
	}
	if first < 0 {
		return nil, nil
	}
	o.buffer = append(o.buffer[:0], o.groups[first].send...)
	end := first + 1
	for ; end < len(o.groups) && o.follows(o.groups[first], o.groups[end-1], o.groups[end]); end++ {
		o.buffer = append(o.buffer, o.groups[end].data...)
	}
	return o.groups[first:end], o.buffer
}

// follows reports whether next can join the transfer that holds first to last.
func (o *outputs) follows(first, last, next *group) bool {
	return next.unwritten() && !first.failing && !next.failing && next.from == last.to && next.to-first.from <= o.maxWrite
}

// takeOutputs puts the cycle's newest values into the groups.
func (c *chip) takeOutputs() {
	c.outputs.serial = c.Take(c.Out)
	for _, i := range c.Out.Changed() {
		if p := c.points[i]; p.Direction == iodrv.Output && !c.outputs.set(p, c.Out.Value(int(i))) {
			c.clamped.Add(1)
		}
	}
	c.Out.ClearChanged()
}

// writeOutputs writes the groups that are due. It ends at the first that fails,
// so that an absent chip keeps the bus for one timeout only.
func (c *chip) writeOutputs(now time.Duration) error {
	c.takeOutputs()
	c.shareRegisters()
	for {
		run, send := c.outputs.next(now)
		if run == nil {
			c.confirm()
			return nil
		}
		if err := c.Transfer(send, nil); err != nil {
			run[0].stale = true // the chip may have taken a part
			c.confirm()
			return c.failed(&run[0].health, err)
		}
		for _, g := range run {
			g.stale = false
			copy(g.held, g.data)
			c.succeeded(&g.health)
		}
	}
}

// confirm tells the cycle which outputs the chip has. Until the setup has ended,
// the pins may not be outputs yet.
func (c *chip) confirm() {
	if !c.ready {
		return
	}
	if c.outputs.due() == worker.Never {
		c.Confirm(c.outputs.serial)
		return
	}
	for _, g := range c.outputs.groups {
		if !g.unwritten() {
			for _, p := range g.points {
				c.ConfirmOutput(p.index, c.outputs.serial)
			}
		}
	}
}
