package regmap

import (
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

// A chip is the driver of a register map. But for loading, it runs on the
// bus's worker.
type chip struct {
	chipbus.Station
	*program
	cfg     *iodrv.Config
	clamped *atomic.Uint64
	memory  memory

	requests

	ready      bool      // the setup has ended
	hasRead    bool      // an input has been read since
	converting *sequence // the conversion that is under way
}

func (c *chip) UpdateConfiguration(cfg *iodrv.Config) (err error) {
	c.cfg = cfg
	c.program, err = iodrv.Parse(cfg, compile)
	return err
}

func (c *chip) UpdateMapping(outputs *iodrv.Image) error {
	if len(c.outputs.groups) > 0 {
		c.clamped = c.Connector.Counter("clamped")
	}
	if c.Connector.Retired() {
		c.retire()
	}
	c.accept = c.accepts
	return c.Start(c.cfg, outputs, c, c.clock)
}

func (c *chip) Deliver(now time.Duration) error {
	if c.ready || c.setup.next > c.outputsAt {
		return c.writeOutputs(now)
	}
	return nil
}

func (c *chip) Cycle(now time.Duration) {
	for _, job := range c.jobs {
		if job.period == 0 {
			job.hurry(now)
		}
	}
}

// Step does the first of these that is due: the setup, outputs, a request, a job.
func (c *chip) Step(now time.Duration) (time.Duration, error) {
	if !c.ready {
		return c.setUp(now)
	}
	if c.outputs.due() <= now {
		return now, c.writeOutputs(now)
	}
	if r := c.nextRequest(now); r != nil {
		return now, c.serve(r, now)
	}
	job := c.earliest()
	if job == nil || job.due > now {
		return c.nextDue(), nil
	}
	if job.converts {
		c.converting = job
	}
	ended, err := c.advance(job, now)
	switch {
	case err != nil:
		return now, c.abandon(job, err)
	case ended && c.finish(job):
		return now, nil // for the next request
	}
	return c.nextDue(), nil
}

// earliest returns the job that has waited longest, of those that may run.
func (c *chip) earliest() (first *sequence) {
	for _, job := range c.jobs {
		free := !job.converts || c.converting == nil || c.converting == job
		if free && (first == nil || job.due < first.due) {
			first = job
		}
	}
	return first
}

func (c *chip) nextDue() time.Duration {
	due := min(c.outputs.due(), c.requestDue)
	if job := c.earliest(); job != nil {
		due = min(due, job.due)
	}
	return due
}

// finish ends a run of job, and reports whether that answered a request.
func (c *chip) finish(job *sequence) bool {
	if job.converts {
		c.converting = nil
	}
	c.hasRead = c.hasRead || job.reads
	if job.makesTransfers() {
		c.succeeded(&job.health)
	}
	return c.answer(job)
}

// abandon ends a run of job that has failed. Only its own points become bad.
func (c *chip) abandon(job *sequence, cause error) error {
	if !job.failing {
		c.invalidateJob(job, "") // the reason waits until it is known whether the chip is still there
	}
	if err := c.failed(&job.health, cause); err != nil {
		return err
	}
	if job.converts {
		c.converting = nil
	}
	job.next, job.due = 0, job.retryAt
	c.leaveUnanswered(job)
	return nil
}

// advance makes the next step of q, and reports whether that ended its run.
func (c *chip) advance(q *sequence, now time.Duration) (ended bool, err error) {
	if q.next == 0 {
		q.begun = q.due
	}
	for q.next < len(q.steps) && q.steps[q.next].done {
		q.next++
	}
	if q.next < len(q.steps) {
		s := q.steps[q.next]
		q.next++
		if s.action == waits {
			q.due = now + s.wait
			return false, nil
		}
		if err := c.perform(q, s, now); err != nil || q.next < len(q.steps) {
			return false, err
		}
	}
	q.rest(now)
	return true, nil
}

func (c *chip) perform(q *sequence, s *step, now time.Duration) error {
	switch {
	case s.action == refreshes:
		c.outputs.refresh()
		return nil
	case s.action == skipsIfSetUp:
		holds, err := c.setupHolds()
		if holds {
			q.next += s.skip
		}
		return err
	case s.givenUp:
		return nil
	}
	if err := c.read(s); err != nil {
		return err
	}
	if s.action == expects {
		return c.compare(s)
	}
	if s.remembered {
		copy(c.memory[s.from:], s.data)
	}
	if !c.loadPoints(s, now) {
		q.next--
	}
	return nil
}

func (c *chip) read(s *step) error {
	err := c.Transfer(s.send, s.reply)
	if err != nil {
		s.readings = 0
	}
	return err
}

// Vet refuses an operator the values that would be raised to a rawMin.
func (c *chip) Vet(channel int, v iec.Value) error {
	p := c.points[channel]
	if p.least == nil {
		return nil
	}
	if raw, err := p.value.Out(v); err == nil && math.Round(raw.Float()) < float64(p.least.raw) {
		return fmt.Errorf("the board takes no raw value below %d, and this one is %.0f", p.least.raw, raw.Float())
	}
	return nil
}

func (c *chip) Lose() {
	c.ready, c.hasRead, c.converting = false, false, nil
	c.setup.next, c.setup.due = 0, 0
	for _, s := range c.setup.steps {
		s.done = false
	}
	for _, job := range c.jobs {
		job.reset()
		for _, s := range job.steps {
			s.readings = 0
		}
	}
	for _, g := range c.outputs.groups {
		g.reset()
	}
	for _, p := range c.points {
		p.reset()
		c.explain(p, "") // the device's message is the reason now
	}
	c.dropRequest()
}

func (c *chip) BeginRetry(time.Duration) {
	c.stopping = true
	for _, g := range c.outputs.groups {
		g.retryAt = 0
	}
	for _, p := range c.points {
		p.retryAt = 0
	}
	c.takeOutputs()
	c.confirm() // the newest values may be those that the chip has
}

func (c *chip) Untried() bool { return !c.ready || c.stopping || c.outputs.due() == 0 }
