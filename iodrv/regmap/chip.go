package regmap

import (
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

var (
	errUnknownOutcome = errors.New("outcome unknown: the transfer failed, and the chip may have taken the command")
	errNoAnswer       = errors.New("the chip was lost before it had answered")
)

// A chip is the driver of a register map. But for loading, it runs on the
// bus's worker.
type chip struct {
	chipbus.Station
	*program
	cfg     *iodrv.Config
	clamped *atomic.Uint64
	memory  memory

	ready      bool          // the setup has ended
	converting *sequence     // the conversion that is under way
	answering  iodrv.Request // waits for its channel to be read
}

func (c *chip) UpdateConfiguration(cfg *iodrv.Config) error {
	var problems diag.List
	c.cfg, c.program = cfg, compile(cfg, &problems)
	if problems.Failed() {
		return errors.New(strings.TrimSpace(problems.String()))
	}
	return nil
}

func (c *chip) UpdateMapping(outputs *iodrv.Image) error {
	if len(c.outputs.groups) > 0 {
		c.clamped = c.Connector.Counter("clamped")
	}
	return c.Start(c.cfg, outputs, c, c.clock)
}

func (c *chip) Deliver() error {
	if c.ready || c.setup.next > c.outputsAt {
		return c.writeOutputs(false)
	}
	return nil
}

func (c *chip) writeOutputs(all bool) error {
	serial := c.Take(c.Out)
	for _, i := range c.Out.Changed() {
		if p := c.points[i]; p.Direction == iodrv.Output && !c.outputs.set(p, c.Out.Value(int(i))) {
			c.clamped.Add(1)
		}
	}
	c.Out.ClearChanged()
	err := c.outputs.write(all, c.Transfer)
	if err == nil && c.ready { // before that, the pins may not be outputs yet
		c.Confirm(serial)
	}
	return err
}

func (c *chip) Cycle(now time.Duration) {
	for _, job := range c.jobs {
		if job.period == 0 {
			job.hurry(now)
		}
	}
}

func (c *chip) Step(now time.Duration) (time.Duration, error) {
	if !c.ready {
		return c.setUp(now)
	}
	if c.answering == nil {
		if r := c.Connector.NextRequest(nil); r != nil {
			return now, c.serve(r, now)
		}
	}
	job := c.earliest()
	if job == nil || job.due > now {
		return c.nextDue(), nil
	}
	if job.converts {
		c.converting = job
	}
	ended, err := c.advance(job, now)
	if ended && c.finish(job) {
		return now, nil // for the next request
	}
	return c.nextDue(), err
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
	if job := c.earliest(); job != nil {
		return job.due
	}
	return chipbus.Never
}

// finish ends a run of job, and reports whether that answered a request.
func (c *chip) finish(job *sequence) bool {
	if job.converts {
		c.converting = nil
	}
	if job.reads {
		c.Found()
	}
	if c.answering == nil || c.points[c.answering.Channel()].reader != job {
		return false
	}
	c.Post(c.In)
	c.answering.Done(nil)
	c.answering = nil
	return true
}

func (c *chip) setUp(now time.Duration) (time.Duration, error) {
	if c.setup.due > now {
		return c.setup.due, nil
	}
	if ended, err := c.advance(&c.setup, now); !ended {
		return c.setup.due, err
	}
	c.ready = true
	for _, job := range c.jobs {
		job.next, job.due, job.begun = 0, now, now
		if !job.reads { // the setup has just done the same
			job.rest(now)
		}
	}
	if err := c.writeOutputs(false); err != nil {
		return now, err
	}
	if !c.reads {
		c.Found()
	}
	return now, nil
}

// advance makes the next step of q, and reports whether that ended its run.
func (c *chip) advance(q *sequence, now time.Duration) (ended bool, err error) {
	if q.next == 0 {
		q.begun = q.due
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
		return c.writeOutputs(true)
	case s.action == skipsIfSetUp:
		return c.skipIfSetUp(q, s.skip)
	case s.givenUp:
		return nil
	}
	if err := c.Transfer(s.send, s.reply); err != nil {
		return err
	}
	if s.action == expects {
		return c.judge(s)
	}
	if s.remembered {
		copy(c.memory[s.from:], s.data)
	}
	for _, p := range s.points {
		p.load(&s.frame, &c.memory, c.In, now)
	}
	return nil
}

func (c *chip) judge(s *step) error {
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

func (c *chip) skipIfSetUp(q *sequence, steps int) error {
	for _, s := range c.check {
		if err := c.Transfer(s.send, s.reply); err != nil || !s.matches() {
			return err
		}
	}
	if len(c.check) > 0 {
		q.next += steps
	}
	return nil
}

// serve writes a setting or command, or starts the read that a query asks for.
func (c *chip) serve(r iodrv.Request, now time.Duration) error {
	p := c.points[r.Channel()]
	if !r.Query() {
		if written, err := c.write(p, r); !written {
			return err
		}
	}
	if p.reader == nil {
		r.Done(nil)
		return nil
	}
	p.value.Forget()
	p.reader.hurry(now)
	c.answering = r
	return nil
}

// write ends the request unless the value was written. An error is the bus's.
func (c *chip) write(p *point, r iodrv.Request) (written bool, err error) {
	clear(p.write.data)
	if p.Direction == iodrv.Setting && p.value.Partial() { // its neighbours keep their bits
		if err := c.Transfer(p.before.send, p.before.reply); err != nil {
			r.Retry()
			return false, err
		}
		copy(p.write.data, p.before.data)
	}
	v := r.Value()
	if p.Type.Kind.IsString() {
		v = iec.Text(string(r.Text()))
	}
	if refusal := p.request(v); refusal != nil {
		r.Done(refusal)
		return false, nil
	}
	err = c.Transfer(p.write.send, nil)
	switch {
	case err == nil:
	case p.Direction == iodrv.Command:
		r.Done(errUnknownOutcome)
	default:
		r.Retry()
	}
	return err == nil, err
}

func (c *chip) Lose() {
	c.ready, c.converting = false, nil
	c.setup.next, c.setup.due = 0, 0
	for _, p := range c.points {
		p.value.Forget()
	}
	switch r := c.answering; {
	case r == nil:
	case r.Query():
		r.Done(errNoAnswer)
	default:
		r.Retry() // the chip may have been reset, and lost the setting
	}
	c.answering = nil
}
