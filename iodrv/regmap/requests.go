package regmap

import (
	"errors"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/worker"
)

var (
	errUnknownOutcome = errors.New("outcome unknown: the transfer failed, and the chip may have taken the command")
	errNoAnswer       = errors.New("the chip was lost before it had answered")
)

// requests is how far a chip is with its settings, commands and queries.
type requests struct {
	answering  iodrv.Request // waits for its channel to be read
	stopping   bool          // a stop's attempt has yet to try each setting's stop value
	askedAt    time.Duration // when the queue was last looked at
	requestDue time.Duration // of the first request that is backing off

	accept func(iodrv.Request) bool // accepts, bound once since that allocates
}

func (c *chip) nextRequest(now time.Duration) iodrv.Request {
	c.askedAt, c.requestDue = now, worker.Never
	if c.answering != nil {
		return nil
	}
	r := c.Connector.NextRequest(c.accept)
	if c.stopping && (r == nil || !r.Stop()) {
		c.stopping = false
	}
	return r
}

// accepts passes over a setting that is backing off. In a stop, each has its
// first try before any has a second.
func (c *chip) accepts(r iodrv.Request) bool {
	p := c.points[r.Channel()]
	if r.Query() || p.retryAt == 0 || p.retryAt <= c.askedAt && !c.stopping {
		return true
	}
	c.requestDue = min(c.requestDue, p.retryAt)
	return false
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
		p.reset()
		r.Done(nil)
		return nil
	}
	p.inUse = nil           // so that an equal value passes
	if p.reader.next == 0 { // also if it is backing off
		p.reader.due = min(p.reader.due, now)
	}
	c.answering = r
	return nil
}

// write ends the request unless the value was written. An error loses the chip.
func (c *chip) write(p *point, r iodrv.Request) (written bool, err error) {
	clear(p.write.data)
	if p.Direction == iodrv.Setting && p.value.Partial() { // its neighbours keep their bits
		if err := c.Transfer(p.before.send, p.before.reply); err != nil {
			return false, c.writeFailed(p, r, err)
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
	if err := c.Transfer(p.write.send, nil); err != nil {
		return false, c.writeFailed(p, r, err)
	}
	return true, nil
}

func (c *chip) writeFailed(p *point, r iodrv.Request, cause error) error {
	again := p.failing
	err := c.failed(&p.health, cause)
	if p.Direction == iodrv.Command {
		p.reset() // it is never sent again, so it has no pause
		r.Done(errUnknownOutcome)
		return err
	}
	p.retry(r, again && err == nil, p.refusal)
	return err
}

// retry puts a setting back into the queue. One that a chip has refused again
// ends with the reason, unless it is a stop value.
func (p *point) retry(r iodrv.Request, again bool, reason error) {
	if again && !r.Stop() {
		p.reset()
		r.Done(reason)
		return
	}
	r.Retry()
}

// awaits returns the request that waits for a run of job, and forgets it.
func (c *chip) awaits(job *sequence) iodrv.Request {
	r := c.answering
	if r == nil || c.points[r.Channel()].reader != job {
		return nil
	}
	c.answering = nil
	c.Post(c.In)
	return r
}

// answer ends the request that has waited for job, and reports whether there was one.
func (c *chip) answer(job *sequence) bool {
	r := c.awaits(job)
	if r != nil {
		c.points[r.Channel()].reset()
		r.Done(nil)
	}
	return r != nil
}

// leaveUnanswered follows a run of job that has failed.
func (c *chip) leaveUnanswered(job *sequence) {
	switch r := c.awaits(job); {
	case r == nil:
	case r.Query():
		r.Done(job.refusal)
	default: // the chip may have been reset, and lost the setting
		p := c.points[r.Channel()]
		again := p.failing
		c.backOff(&p.health)
		p.retry(r, again, job.refusal)
	}
}

// dropRequest follows the loss of the chip.
func (c *chip) dropRequest() {
	switch r := c.answering; {
	case r == nil:
	case r.Query():
		r.Done(errNoAnswer)
	default:
		r.Retry() // the chip may have been reset, and lost the setting
	}
	c.answering, c.stopping = nil, false
}
