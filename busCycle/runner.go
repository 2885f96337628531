package buscycle

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// A freewheeling or status task rests after each pass for a quarter of the time
// that it took, and at least this long.
const shortestRest = time.Millisecond

// longestSpin covers the latency of any machine on which spinning makes sense.
const longestSpin = 200 * time.Microsecond

// lastRealTimePriority is the lowest task priority that is real-time.
const lastRealTimePriority = 15

// A runner is the thread of a task. It keeps its rhythm and its figures over a
// reload that leaves the task's timing alone.
type runner struct {
	plc     *PLC
	sleeper rt.Sleeper
	done    chan struct{} // nil until it is started

	pass rt.Mutex // held for a whole pass, so that a reload falls between two
	io   rt.Mutex // held by whoever calls the task's drivers
	task *task    // changes only under pass, io and PLC.mu; nil ends the thread

	// The thread's own.
	next   time.Duration // when the next pass is due
	began  time.Duration
	streak int    // passes in a row that took longer than the watchdog's time
	epoch  uint64 // PLC.epoch+1 of the last pass with programs
	cycle  logic.Cycle

	// For the guard.
	thread    atomic.Int64
	busySince atomic.Int64 // 1 + the start of the pass; 0 between passes
	thinking  atomic.Bool
	trippedAt time.Duration // under PLC.mu; 0 unless the pass was given up

	quit             atomic.Bool
	started, ended   atomic.Uint64 // passes, counted or not
	cycles, overruns atomic.Uint64
	latency, exec    histogram
}

func newRunner(p *PLC) *runner {
	return &runner{plc: p, sleeper: p.clock.NewSleeper(), next: rt.Forever}
}

// start is called with PLC.loading held, and does nothing the second time.
func (r *runner) start() {
	if r.done != nil {
		return
	}
	r.done = make(chan struct{})
	r.sleeper.Wake()
	if r.plc.stepped {
		close(r.done)
		return
	}
	t := r.task
	go func() {
		defer close(r.done)
		th := rt.Dedicate()
		r.thread.Store(int64(th))
		r.plc.prioritise(th, t.fifo(), t.CPUs)
		sleeper := r.sleeper
		if t.Spin && r.plc.options.RealTime {
			sleeper = rt.Spin(r.plc.clock, sleeper, min(t.Interval/10, longestSpin))
		}
		for sleeper.SleepUntil(r.next); !r.quit.Load(); sleeper.SleepUntil(r.next) {
			r.step(th)
		}
	}()
}

// finish ends the thread. One that is stuck is left behind.
func (r *runner) finish() {
	r.quit.Store(true)
	r.sleeper.Wake()
	select {
	case <-r.done:
	case <-time.After(stuckAfter):
	}
}

// fifo returns the task's SCHED_FIFO priority, or 0.
func (t *task) fifo() int {
	switch {
	case t.Type == stopTask:
		return rt.StopProgram
	case t.Priority <= lastRealTimePriority:
		return rt.HighestTask - t.Priority
	}
	return 0
}

func (p *PLC) prioritise(th rt.Thread, fifo int, cpus []int) {
	if !p.options.RealTime {
		return
	}
	if len(cpus) > 0 {
		if err := th.Pin(cpus); err != nil {
			p.log.Warn("a task cannot be pinned to its CPUs, and runs on any", "cpus", cpus, "why", err)
		}
	}
	if err := th.SetPriority(fifo); err != nil {
		p.noRealTime.Do(func() {
			p.log.Warn("no right to real-time priority, so cycles will jitter; run takt as its service, or raise the rtprio limit to 70")
		})
	}
}

// step is what the thread does when it wakes, for whatever reason.
func (r *runner) step(th rt.Thread) {
	now := r.plc.clock.Now()
	th.Lock(&r.pass)
	defer th.Unlock(&r.pass)
	switch t := r.task; {
	case t == nil:
		r.next = rt.Forever
	case t.Type == plan.Cyclic:
		r.stepCyclic(th, now)
	case t.Type == plan.Event || t.Type == plan.External:
		r.stepEvent(th, now)
	case t.Type == stopTask:
		r.stepStopProgram(th, now)
	default:
		r.stepRepeating(th, now)
	}
}

func (r *runner) stepCyclic(th rt.Thread, now time.Duration) {
	t := r.task
	if r.next == rt.Forever {
		r.next = now
	}
	if now < r.next {
		r.hurryStopValues(th, now)
		return
	}
	this, end := r.run(th, r.next, now, event{tag: plan.None})
	r.next += t.Interval
	if late := end - r.next; late > 0 {
		r.overruns.Add(1)
		r.next += late.Truncate(t.Interval) + t.Interval
	}
	if this.frozen && r.mayRest(th) {
		r.next = rt.Forever
	}
}

// hurryStopValues writes outputs out of turn, if a stop is waiting for that.
func (r *runner) hurryStopValues(th rt.Thread, now time.Duration) {
	th.Lock(&r.plc.mu)
	waiting := slices.ContainsFunc(r.task.devices, (*device).stopping)
	th.Unlock(&r.plc.mu)
	if waiting {
		r.busySince.Store(int64(now) + 1)
		th.Lock(&r.io)
		r.task.writeOutputs(th, time.Time{})
		th.Unlock(&r.io)
		r.idle(th)
	}
}

// mayRest reports whether the cycle ends here, with the stop values out.
func (r *runner) mayRest(th rt.Thread) bool {
	th.Lock(&r.plc.mu)
	defer th.Unlock(&r.plc.mu)
	t := r.task
	return t.layout.frozen && len(t.dueOutputs.list) == 0 && !slices.ContainsFunc(t.devices, (*device).stopping)
}

func (r *runner) stepEvent(th rt.Thread, now time.Duration) {
	t := r.task
	r.next = rt.Forever
	th.Lock(&r.plc.mu)
	if len(t.events) == 0 {
		th.Unlock(&r.plc.mu)
		return
	}
	e := t.events[0]
	t.events = slices.Delete(t.events, 0, 1)
	if len(t.events) > 0 {
		r.next = now
	}
	th.Unlock(&r.plc.mu)
	r.run(th, min(e.at, now), now, e)
}

func (r *runner) stepRepeating(th rt.Thread, now time.Duration) {
	t, p := r.task, r.plc
	if now < r.next && r.next != rt.Forever {
		return
	}
	th.Lock(&p.mu)
	live := t.layout.live
	enabled := p.state == Run && (t.Type == plan.Freewheeling || live.Bool(t.Trigger) && live.Quality(t.Trigger) == iodrv.Good)
	th.Unlock(&p.mu)
	due := min(r.next, now)
	r.next = rt.Forever
	if enabled {
		_, end := r.run(th, due, now, event{tag: plan.None})
		r.next = end + max(shortestRest, (end-now)/4)
	}
}

func (r *runner) stepStopProgram(th rt.Thread, now time.Duration) {
	p := r.plc
	if this, _ := r.run(th, now, now, event{tag: plan.None}); this.logic {
		th.Lock(&p.mu)
		defer th.Unlock(&p.mu)
		if p.parking {
			p.parked()
		}
	}
}

// run makes one pass, under the guard's eye, and keeps the figures.
func (r *runner) run(th rt.Thread, due, now time.Duration, e event) (this pass, end time.Duration) {
	t := r.task
	r.began = now
	r.started.Add(1)
	r.busySince.Store(int64(now) + 1)
	this = t.cycle(th, e)
	end = r.plc.clock.Now()
	r.idle(th)
	r.ended.Add(1)
	if !this.frozen {
		r.latency.add(now - due)
		r.exec.add(end - now)
		r.cycles.Add(1)
	}
	r.countStreak(end - now)
	return this, end
}

// idle ends the guard's watch, and undoes what it did if it gave the pass up.
func (r *runner) idle(th rt.Thread) {
	r.busySince.Store(0)
	if r.cycle.Cancelled.Load() {
		th.Lock(&r.plc.mu)
		r.trippedAt = 0
		r.cycle.Cancelled.Store(false)
		th.Unlock(&r.plc.mu)
		r.plc.prioritise(th, r.task.fifo(), nil)
	}
}
