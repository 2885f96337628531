package buscycle

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
)

// A Stepper is a PLC in virtual time, for trying logic on simulated devices. Its
// tasks run only inside its methods, and take no time. Set and Force do not wait
// for a cycle. It belongs to one goroutine.
type Stepper struct{ *PLC }

// NewStepper returns a PLC at time 0, before its first cycle.
func NewStepper(p *plan.Plan, o Options) (Stepper, error) {
	o.RealTime = false
	plc, err := start(p, o, &steppedClock{origin: time.Now()}, true)
	return Stepper{plc}, err
}

// Now returns the virtual time.
func (s Stepper) Now() time.Duration { return s.clock.Now() }

// Advance runs every pass that is due from now until d has passed, both
// included; those due at one time by priority.
func (s Stepper) Advance(d time.Duration) {
	clock := s.clock.(*steppedClock)
	end := clock.now + d
	clock.begun = true
	for {
		s.catchUp()
		next := rt.Forever
		for _, t := range s.layout.tasks {
			next = min(next, t.runner.next)
		}
		clock.now = min(next, end)
		if next > end {
			return
		}
	}
}

// catchUp runs the tasks that are due or have been woken, until none is.
func (p *PLC) catchUp() {
	// Event tasks that start each other would keep time from passing.
	const mostPasses = 100_000
	clock := p.clock.(*steppedClock)
	rt.Borrow(func(th rt.Thread) {
		for range mostPasses {
			ready := clock.ready[:0]
			for _, t := range p.layout.tasks {
				due := t.runner.next <= clock.now || t.runner.sleeper.(*steppedSleeper).woken
				if due && t != p.layout.retiredTask && (clock.begun || t.Type == stopTask || p.state != Run) {
					ready = append(ready, t)
				}
			}
			clock.ready = ready
			if len(ready) == 0 {
				return
			}
			p.stepGuarded(th, slices.MinFunc(ready, func(a, b *task) int { return cmp.Compare(a.Priority, b.Priority) }))
		}
		p.lockAndTrip("event tasks start each other without end")
	})
}

// stepGuarded makes a pass under a watchdog of real time, since an endless loop
// takes no virtual time.
func (p *PLC) stepGuarded(th rt.Thread, t *task) {
	r := t.runner
	r.sleeper.(*steppedSleeper).woken = false
	watchdog := time.AfterFunc(lastResort, func() { r.context.Cancelled.Store(true) })
	r.step(th)
	if !watchdog.Stop() {
		p.lockAndTrip(fmt.Sprintf("watchdog of task %s: a cycle took longer than %v", t.Name, lastResort))
	}
}

type steppedClock struct {
	origin time.Time
	now    time.Duration
	begun  bool
	ready  []*task
}

func (c *steppedClock) Now() time.Duration     { return c.now }
func (c *steppedClock) NewSleeper() rt.Sleeper { return new(steppedSleeper) }

type steppedSleeper struct{ woken bool }

func (s *steppedSleeper) SleepUntil(time.Duration) bool { return true }
func (s *steppedSleeper) Wake()                         { s.woken = true }

// wallTime returns the time that values are stamped with.
func (p *PLC) wallTime() time.Time {
	if p.stepped {
		clock := p.clock.(*steppedClock)
		return clock.origin.Add(clock.now)
	}
	return time.Now()
}
