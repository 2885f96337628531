package regmap

import (
	"slices"
	"time"

	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

var errNoLevels = &chipbus.ChipError{Message: "the chip refuses its outputs' values, so it is not set up to drive them; check that its description is the right one"}

// setUp makes the next step of the setup.
func (c *chip) setUp(now time.Duration) (time.Duration, error) {
	if c.setup.due > now {
		return c.setup.due, nil
	}
	if c.Connector.Retired() && c.Sharer() != nil {
		// The setup is now the other driver's, and ours could undo it.
		c.outputs.refresh()
		return c.endSetup(now)
	}
	if c.setup.next == c.outputsAt+1 {
		if c.outputs.due() == 0 {
			return now, c.writeOutputs(now)
		}
		if err := c.checkLevels(); err != nil {
			return now, err
		}
	}
	pastOutputs := c.setup.next > c.outputsAt
	ended, err := c.advance(&c.setup, now)
	switch {
	case !ended:
		return c.setup.due, err
	case !pastOutputs: // they were the last step, and are still to be written
		c.setup.next, c.setup.due = len(c.setup.steps), now
		return now, nil
	}
	return c.endSetup(now)
}

// checkLevels keeps the rest of the setup from connecting pins to registers that
// could not be written. A chip that is set up already goes on without it.
func (c *chip) checkLevels() error {
	rest := c.setup.steps[c.setup.next:]
	if !slices.ContainsFunc(c.outputs.groups, func(g *group) bool { return g.failing }) ||
		!slices.ContainsFunc(rest, func(s *step) bool { return s.action == writes && !s.done }) {
		return nil
	}
	holds, err := c.setupHolds()
	switch {
	case err != nil:
		return err
	case !holds:
		return errNoLevels
	}
	c.setup.next = len(c.setup.steps)
	return nil
}

func (c *chip) endSetup(now time.Duration) (time.Duration, error) {
	c.ready = true
	for _, job := range c.jobs {
		job.next, job.due, job.begun = 0, now, now
		if !job.reads { // the setup has just done the same
			job.rest(now)
		}
	}
	if err := c.writeOutputs(now); err != nil {
		return now, err
	}
	// Otherwise the next transfer that works gives the diagnosis.
	if _, g := c.working(); !c.reads && (g != nil || c.checking != nil || len(c.outputs.groups) == 0) {
		c.report()
	}
	return now, nil
}

// setupHolds reports whether the registers show that the chip is set up.
func (c *chip) setupHolds() (bool, error) {
	for _, s := range c.check {
		if err := c.read(s); err != nil || !s.matches() {
			return false, err
		}
	}
	return len(c.check) > 0, nil
}

// compare checks what an expecting step has read.
func (c *chip) compare(s *step) error {
	switch {
	case s.matches():
		s.unproven = false
	case s.unproven && s.doubted:
		s.givenUp = true
		c.Connector.Logf(`%s does not read back what the setup wrote, so it cannot show a reset; if that is as it should be, give its Write mask="0"`, s.register)
	default:
		s.doubted = true
		return s.fault
	}
	return nil
}
