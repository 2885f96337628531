package regmap

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

// A health says how one job, output group, setting or command fares. Each backs
// off alone, and the chip is lost only when no job and no group gets an answer.
type health struct {
	failing   bool
	explained bool          // the PLC has been told so, for a group of outputs
	retryAt   time.Duration // 0 unless it has failed since the last stop
	backoff   rt.Backoff
	refusal   error // what to say while it is failing
}

func (l *layout) health(at span, done string) health {
	where := l.name(at.from)
	if at.size() > l.width {
		where = fmt.Sprintf("registers 16#%02X to 16#%02X", at.from/l.width, (at.to-1)/l.width)
	}
	return health{
		backoff: chipbus.NewBackoff(),
		refusal: errors.New("the chip answers, but " + where + " cannot be " + done + "; check the address against its data sheet and firmware"),
	}
}

func (c *chip) backOff(h *health) { h.failing, h.retryAt = true, c.RetryAt(&h.backoff) }

func (h *health) reset() {
	h.failing, h.retryAt = false, 0
	h.backoff.Reset()
}

// failed notes that a transfer has failed. It returns the cause if that loses the chip.
func (c *chip) failed(h *health, cause error) error {
	if !c.Unacknowledged(cause) {
		return cause
	}
	now, isNew := c.Now(), !h.failing
	c.backOff(h)
	job, g := c.working()
	switch {
	case job == nil && g == nil:
		return cause
	case !isNew:
	case g != nil: // whether this gets an answer tells if the chip is still there
		g.stale = true
	default:
		job.hurry(now)
	}
	return nil
}

// working returns a job or else a group that is not known to fail, or neither.
// It prefers what has no effect on the chip, and what shows a reset.
func (c *chip) working() (*sequence, *group) {
	usable := func(job *sequence) bool { return !job.failing && job.makesTransfers() }
	if c.ready && c.checking != nil && usable(c.checking) {
		return c.checking, nil
	}
	for _, g := range c.outputs.groups {
		if !g.failing && !g.excluded {
			return nil, g
		}
	}
	for _, job := range c.jobs {
		if usable(job) {
			return job, nil
		}
	}
	return nil, nil
}

// succeeded notes that the transfers of a job or a group have worked.
func (c *chip) succeeded(h *health) {
	if h.failing && !c.Connector.Retired() { // a reset of the chip may have been the cause
		for _, job := range c.jobs {
			if !job.reads && !job.converts {
				job.hurry(c.Now())
			}
		}
	}
	h.reset()
	c.report()
}

// report gives the diagnosis of a chip that has just answered. It is healthy
// only once it has been read, so that its inputs are good by then.
func (c *chip) report() {
	if !c.ready {
		return
	}
	trouble := ""
	for _, g := range c.outputs.groups {
		reason := ""
		if g.failing {
			reason = g.refusal.Error()
		}
		if g.failing != g.explained {
			g.explained = g.failing
			for _, p := range g.points {
				c.Connector.Explain(p.index, reason)
			}
		}
		trouble = cmp.Or(trouble, reason)
	}
	for _, job := range c.jobs {
		if job.failing {
			trouble = cmp.Or(trouble, job.refusal.Error())
			if job.next == 0 { // and not in the middle of a run that works
				c.invalidateJob(job, job.refusal.Error())
			}
		}
	}
	if trouble != "" || c.hasRead || !c.reads {
		c.Found(trouble)
	}
}

func (c *chip) invalidateJob(job *sequence, reason string) {
	for _, s := range job.steps {
		for _, p := range s.points {
			c.invalidate(p, reason)
		}
	}
}
