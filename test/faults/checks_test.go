package faults

// The checks compare the stations' registers with the model, under world.mu.

import (
	"fmt"
	"slices"
	"strings"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iodrv"
)

func (c *cell) String() string { return fmt.Sprintf("%s (%v)", c.tag(), c.address) }

// checkWrite judges a value as it reaches a register.
func (w *world) checkWrite(at address, value uint16) {
	c := w.cell(at)
	if c != nil {
		w.checkPrompt(c)
		c.writtenOff = c.writtenOff && !isOn(value)
	}
	switch {
	case c != nil && c.direction == iodrv.Output:
		w.checkOutput(c, value)
	case c != nil && !isOn(value):
		if !c.mayStop && c.excusedUntil != forever {
			w.fail("moved: %v was written its stop value without cause", c)
		}
		c.mustStop = false
	default:
		w.checkRequest(at, value)
	}
}

func (w *world) checkOutput(c *cell, value uint16) {
	if !isOn(value) {
		value = 0
	}
	i := slices.IndexFunc(c.permits, func(p permit) bool { return p.value == value && w.now() <= p.until })
	excused := c.leaving || w.now() <= c.excusedUntil || c.owner == byRule && w.sourceInDoubt()
	switch {
	case value == 0 && excused:
		c.permits = slices.Insert(c.permits, 0, permit{0, forever})
	case i >= 0:
		c.permits = c.permits[i:]
	case value == 0:
		w.fail("moved: %v was switched off without cause", c)
	default:
		w.fail("forbidden: %v was written %d, and should have %d", c, value, w.wanted(c))
	}
}

func (w *world) checkRequest(at address, value uint16) {
	r := w.requests[value]
	switch {
	case r == nil || r.address != at:
		w.fail("forbidden: %v was written %d, which nobody asked for", at, value)
		return
	case r.direction == iodrv.Command && r.arrivals > 0:
		w.fail("command: %d reached %s twice", value, r.tag())
	case w.now() > r.until:
		w.fail("forbidden: %d reached %s after it was dropped, refused or answered", value, r.tag())
	}
	r.arrivals++
	switch c := w.cell(at); {
	case c == nil:
	case r.stops == c.stops:
		c.mustStop = false // a newer value takes the place of the stop value
	case !c.leaving && (!c.inProject || w.state != buscycle.Run) && r.until != forever:
		c.mustStop = true
	}
}

// checkAnswer judges what the operator is told of a setting or a command.
func (w *world) checkAnswer(r *request, err error) {
	c := w.cell(r.address)
	switch {
	case err == nil && r.arrivals == 0:
		w.fail("command: set %s to %d succeeded, and the station never got it", r.tag(), r.value)
	case err == nil && c != nil && r.stops == c.stops && !c.leaving:
		c.mayStop = false
	case err == nil, strings.Contains(err.Error(), "outcome unknown"):
		r.until = min(r.until, w.now()+inFlight)
		return
	case r.direction == iodrv.Command && r.arrivals > 0:
		w.fail("command: %d reached %s, and the operator was told: %v", r.value, r.tag(), err)
	}
	r.until = min(r.until, w.now())
}

// checkOrders follows an orderly end. Each of the program's commands must have
// arrived, or be in the log.
func (w *world) checkOrders() {
	var lost []uint16
	for _, r := range w.requests {
		if r.owner == byProgram && r.arrivals == 0 && !r.excused {
			lost = append(lost, r.value)
		}
	}
	if len(lost) > w.loggedOrders {
		w.fail("command: the program's %v never arrived, and the log names %d", lost, w.loggedOrders)
	}
}

// isLeftOn reports whether a register is on although it is owed its stop value.
func (w *world) isLeftOn(c *cell) bool {
	owed := c.mustStop
	if c.direction == iodrv.Output {
		owed = c.forced == 0 && (!c.inProject || w.state != buscycle.Run)
	}
	return owed && isOn(w.memory[c.address]) && !c.writtenOff && (c.inProject || !c.unanswered)
}

// checkPrompt finds a stop or a force that has waited for something.
func (w *world) checkPrompt(c *cell) {
	switch {
	case c.dueBy == 0:
	case !w.isLeftOn(c) && (c.forced == 0 || c.leaving || w.memory[c.address] == c.forced):
		c.dueBy = 0
	case w.now() > c.dueBy:
		w.fail("delayed: %v is healthy, and has not been written %d within %v", c, w.wanted(c), prompt)
	}
}

// checkStopped judges the devices that a stop or an end has named, or not named.
func (w *world) checkStopped(unreached []string, called time.Duration) {
	for _, c := range w.cells {
		named := slices.ContainsFunc(unreached, func(name string) bool { return name[:1] == c.station.id })
		switch {
		case !w.isLeftOn(c):
			if !named && c.direction == iodrv.Output && c.forced == 0 && !c.writtenOff && !c.unanswered {
				w.revoke(c.address, 0)
			}
		case !named:
			w.fail("left on: %v has %d, and its station was not named in %v", c, w.memory[c.address], unreached)
		case w.healthySince(c.unit, called):
			w.fail("left on: %v has %d, and its station is healthy", c, w.memory[c.address])
		}
	}
}

func isListed(c *cell, owed []buscycle.Debt) bool {
	return slices.ContainsFunc(owed, func(d buscycle.Debt) bool {
		return slices.ContainsFunc(d.Tags, func(tag string) bool { return slices.Contains(c.tags, tag) })
	})
}

// checkStatus judges a status that was taken while nothing moved.
func (w *world) checkStatus(s *buscycle.Status) {
	if s.State != w.state {
		w.fail("state: the PLC is in %v (%s), and should be in %v", s.State, s.Cause, w.state)
	}
	for _, c := range w.cells {
		w.checkPrompt(c)
		if w.isLeftOn(c) && !isListed(c, s.Owed) {
			w.fail("owed: %v has %d, and the status lists only %v", c, w.memory[c.address], s.Owed)
		}
	}
}

// atRest returns what a register must come to hold, if the faults leave that certain.
func (w *world) atRest(c *cell) (value uint16, certain bool) {
	value = w.wanted(c)
	for _, f := range w.faults {
		switch {
		case f.unit != c.unit || f.kind == slow || f.isLocal() && (f.kind != silentRegister || f.register != c.register):
		case f.method == "ReadInputs" && w.state == buscycle.Run:
			value = c.stop // nobody controls the outputs of a driver that fails
		default:
			return 0, false
		}
	}
	if c.owner == byRule && c.forced == 0 && w.sourceInDoubt() {
		return c.stop, w.has(away, source.unit)
	}
	return value, true
}

// unsettled says what is not yet as it should be, or returns "".
func (w *world) unsettled(s *buscycle.Status) string {
	for _, c := range w.cells {
		want, certain := w.atRest(c)
		switch has := w.memory[c.address]; {
		case !certain:
		case w.isLeftOn(c), c.direction == iodrv.Output && c.inProject && has != want:
			return fmt.Sprintf("%v has %d, and should have %d", c, has, want)
		}
	}
	if len(w.faults) == 0 && len(s.Owed) > 0 {
		return fmt.Sprintf("all is well, and the status lists %v as owed", s.Owed)
	}
	return ""
}
