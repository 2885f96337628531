package buscycle

import (
	"slices"
	"sync"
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

// A runner is the thread of a task. It keeps its rhythm and its figures over a
// reload that leaves the task's timing alone.
type runner struct {
	plc     *PLC
	timing  plan.Task // only what task.sameThread compares counts
	sleeper rt.Sleeper
	started sync.Once
	done    chan struct{}

	io   rt.Mutex             // held by whoever calls the task's drivers
	task atomic.Pointer[task] // changes only under io and PLC.mu; nil once it is removed

	// Under PLC.mu.
	inPass    *task         // whose programs have their snapshot and have not published
	hurried   bool          // see task.hurry
	trippedAt time.Duration // 0 unless the pass was given up

	// The thread's own.
	next    time.Duration // when the next pass is due
	began   time.Duration
	streak  int    // passes in a row that took longer than the watchdog's time
	epoch   uint64 // PLC.epoch+1 of the last pass with programs
	context logic.Cycle

	// For the guard.
	thread     atomic.Int64
	busySince  atomic.Int64 // 1 + the start of the pass; 0 between passes
	inPrograms atomic.Bool

	shift            atomic.Int64 // see iodrv.Connector.Shift
	quit             atomic.Bool
	begun, ended     atomic.Uint64 // passes, counted or not
	cycles, overruns atomic.Uint64
	latency, exec    histogram
}

func newRunner(p *PLC, timing plan.Task) *runner {
	return &runner{plc: p, timing: timing, sleeper: p.clock.NewSleeper(), next: rt.Forever, done: make(chan struct{})}
}

// start does nothing the second time.
func (r *runner) start() {
	r.started.Do(func() {
		r.sleeper.Wake()
		if r.plc.stepped {
			close(r.done)
		} else {
			go r.loop()
		}
	})
}

func (r *runner) loop() {
	defer close(r.done)
	th := rt.Dedicate()
	r.thread.Store(int64(th))
	r.plc.prioritise(th, r.fifo(), r.timing.CPUs)
	sleeper := r.sleeper
	if r.timing.Spin && r.plc.options.RealTime {
		sleeper = rt.Spin(r.plc.clock, sleeper, min(r.timing.Interval/10, longestSpin))
	}
	for sleeper.SleepUntil(r.next); !r.quit.Load(); sleeper.SleepUntil(r.next) {
		r.step(th)
	}
}

// stop has the thread end after the pass that it may be in.
func (r *runner) stop() {
	r.started.Do(func() { close(r.done) })
	r.quit.Store(true)
	r.sleeper.Wake()
}

// wait follows stop. A thread that is stuck is left behind.
func (r *runner) wait() {
	select {
	case <-r.done:
	case <-time.After(stuckAfter):
	}
}

// fifo returns the task's SCHED_FIFO priority, or 0.
func (r *runner) fifo() int {
	switch {
	case r.timing.Type == stopTask:
		return rt.StopProgram
	case r.timing.Priority <= plan.LastRealTimePriority:
		return rt.HighestTask - r.timing.Priority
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
	switch now := r.plc.clock.Now(); r.timing.Type {
	case plan.Cyclic:
		r.stepCyclic(th, now)
	case plan.Event, plan.External:
		r.stepEvent(th, now)
	case stopTask:
		r.stepStopProgram(th, now)
	default:
		r.stepRepeating(th, now)
	}
}

func (r *runner) stepCyclic(th rt.Thread, now time.Duration) {
	interval := r.timing.Interval
	if r.next == rt.Forever {
		r.next = now
	}
	if now < r.next {
		r.writeOutOfTurn(th, now)
		return
	}
	this, end := r.run(th, r.next, now, event{tag: plan.None})
	r.next += interval
	if shift := time.Duration(r.shift.Load()); shift != 0 {
		shift = min(max(shift, -interval/2), interval/2)
		r.shift.Add(-int64(shift))
		r.next += shift
	}
	if late := end - r.next; late > 0 {
		r.overruns.Add(1)
		r.next += late.Truncate(interval) + interval
	}
	if t := this.task; (t == nil || this.frozen || t == t.layout.retiredTask) && r.mayRest(th) {
		r.next = rt.Forever
	}
}

// writeOutOfTurn writes the outputs between two cycles, if somebody waits for that.
func (r *runner) writeOutOfTurn(th rt.Thread, now time.Duration) {
	th.Lock(&r.plc.mu)
	hurried := r.hurried
	th.Unlock(&r.plc.mu)
	if !hurried {
		return
	}
	r.busySince.Store(int64(now) + 1)
	th.Lock(&r.io)
	if t := r.task.Load(); t != nil {
		t.writeOutputs(th, time.Time{})
	}
	th.Unlock(&r.io)
	r.idle(th)
}

// mayRest reports whether the cycle ends here, since no input is to be read and
// all stop values are out.
func (r *runner) mayRest(th rt.Thread) bool {
	th.Lock(&r.plc.mu)
	defer th.Unlock(&r.plc.mu)
	t := r.task.Load()
	if t == nil {
		return true
	}
	idle := t.layout.frozen && len(t.buses) == 0 || t == t.layout.retiredTask
	return idle && len(t.dueOutputs.list) == 0 && !slices.ContainsFunc(t.devices, (*device).owes)
}

func (r *runner) stepEvent(th rt.Thread, now time.Duration) {
	r.next = rt.Forever
	th.Lock(&r.plc.mu)
	t := r.task.Load()
	if t == nil || t.waiting || len(t.events) == 0 {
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
	p := r.plc
	if now < r.next && r.next != rt.Forever {
		return
	}
	th.Lock(&p.mu)
	t, live := r.task.Load(), p.layout.live
	enabled := t != nil && p.state == Run && (t.Type == plan.Freewheeling || live.Bool(t.Trigger) && live.Quality(t.Trigger) == iodrv.Good)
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
	r.began = now
	r.begun.Add(1)
	r.busySince.Store(int64(now) + 1)
	this = r.cycle(th, e)
	end = r.plc.clock.Now()
	r.idle(th)
	r.ended.Add(1)
	if !this.frozen {
		r.latency.add(now - due)
		r.exec.add(end - now)
		r.cycles.Add(1)
	}
	if this.task != nil {
		r.countStreak(this.task, end-now)
	}
	return this, end
}

// idle ends the guard's watch, and undoes what it did if it gave the pass up.
func (r *runner) idle(th rt.Thread) {
	r.busySince.Store(0)
	if r.context.Cancelled.Load() {
		th.Lock(&r.plc.mu)
		r.trippedAt = 0
		r.context.Cancelled.Store(false)
		th.Unlock(&r.plc.mu)
		r.plc.prioritise(th, r.fifo(), nil)
	}
}
