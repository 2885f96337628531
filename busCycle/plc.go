// Package buscycle executes a plan: its tasks and bus cycles, their watchdogs,
// and the states RUN, STOP and FAULT. It knows no driver. The core process
// calls it, and any goroutine may call a PLC's methods.
//
// Each task has a thread of its own. Beside them run the guard, a thread that
// outranks them all, and the loader, a goroutine that loads drivers. To read it:
//
//   - a pass of a task: runner.go, then cycle.go; its watchdog is in guard.go
//   - the process image: layout.go, image.go for inputs, view.go for programs,
//     output.go; processdata.go for a fieldbus; observe.go for those who watch
//   - states and stop values: state.go, debt.go, retired.go
//   - drivers: device.go, load.go, failure.go, bus.go
//   - a reload: reload.go, then swap.go, late.go and takeover.go
//
// Locks are taken in this order: PLC.reloading, PLC.loading, runner.io, PLC.mu.
// A stop or a force needs only the last two, and neither is held while programs
// run or while anything is waited for. A cycle allocates nothing.
package buscycle

import (
	"context"
	"log/slog"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/busCycle/internal/ledger"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// Options say what a PLC is made of and how it comes up.
type Options struct {
	Libraries iodrv.Registry
	Programs  plan.Programs
	// Compiled makes the program of a POU that has Code.
	Compiled func(*plan.POU) (logic.Program, error)

	State State
	Cause string // of a Fault
	// CoreDied says that an earlier PLC ended without stopping. The stop
	// program is then not run.
	CoreDied bool
	// Retained holds stored values of retained variables, by name. One that
	// no longer fits its variable is ignored.
	Retained map[string]iec.Value
	// Recall is asked at a reload about each retained variable that is new, or
	// whose type or range has changed. A value that it returns goes before the
	// running one. It is called outside the cycle, and must not wait for a disk.
	Recall func(*plan.Tag) (iec.Value, bool)
	// OnDrop hears after a reload of each value that a retained variable has
	// lost, because the variable is gone or no longer holds it.
	OnDrop func(was *plan.Tag, v iec.Value)

	// Ledger is what an earlier PLC last gave to OnLedger. It lists the outputs
	// that were driven, so that those which the plan lacks get their stop values.
	Ledger []byte
	// OnLedger stores the ledger when it has changed, which it does with the
	// project's outputs. It is called outside the cycle, before the devices that
	// are new in it are loaded, and may wait a little for the disk.
	OnLedger func([]byte)
	// Ending, once closed, makes New leave RUN and return without waiting for the
	// drivers that are still loading. The caller then calls Close.
	Ending <-chan struct{}

	// RealTime gives the tasks their priorities and precise timers, and raises
	// GOMAXPROCS to suit. Without it they sleep on Go's timers.
	RealTime bool
	// Log must not block.
	Log *slog.Logger
	// OnState hears of the newest state after each change, but not of Close.
	OnState func(s State, cause string)
	// OnStuck is called when a task does not return after its watchdog has
	// tripped. The process should be replaced.
	OnStuck func(cause string)
}

// A PLC is a running plan.
type PLC struct {
	options Options
	log     *slog.Logger
	clock   rt.Clock
	stepped bool // a Stepper's: nothing runs unless it is advanced

	reloading gate         // held for a whole reload
	book      *ledger.Book // under reloading
	loading   gate         // held by whoever loads or unloads drivers

	observing sync.Mutex // see observe.go
	ring      ring

	mu       rt.Mutex
	layout   *layout
	leaving  []*runner // of tasks that a reload has removed, still in their last pass
	state    State
	cause    string
	epoch    uint64        // counts the changes of state
	since    time.Duration // when the state was entered
	attempts uint64        // counts the times that stop values were asked for; see attemptNow
	parking  bool          // the stop program is due, or running
	stuck    bool
	closed   bool
	scopes   [Scopes]scope

	pulse, progress                      atomic.Uint64
	guardSleeper                         rt.Sleeper
	wakeLoader, wakeLedger, wakeNotifier rt.Wakeup
	// Close first ends closing, which gives up a reload. Once the stop values are
	// out it ends ended, and with that the goroutines in background.
	closing, ended  context.Context
	beginClose, end context.CancelFunc
	background      sync.WaitGroup
	closeCalled     atomic.Bool
	noRealTime      sync.Once
}

// A gate is a lock for which one can give up waiting.
type gate chan struct{}

func (g gate) lock(ctx context.Context) error {
	select {
	case g <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (g gate) unlock() { <-g }

// New starts executing a plan. When it returns the drivers are loaded, or have
// failed and will be tried again.
func New(p *plan.Plan, o Options) (*PLC, error) {
	clock := rt.GoClock()
	if o.RealTime {
		clock = rt.KernelClock()
	}
	return start(p, o, clock, false)
}

func start(pl *plan.Plan, o Options, clock rt.Clock, stepped bool) (*PLC, error) {
	p := &PLC{
		options: o, log: o.Log, clock: clock, stepped: stepped, state: o.State,
		reloading: make(gate, 1), loading: make(gate, 1), guardSleeper: clock.NewSleeper(),
		wakeLoader: rt.NewWakeup(), wakeLedger: rt.NewWakeup(), wakeNotifier: rt.NewWakeup(),
	}
	if p.log == nil {
		p.log = slog.New(slog.DiscardHandler)
	}
	if o.State == Fault {
		p.cause = o.Cause
	}
	l, err := p.lay(pl, nil, nil)
	if err != nil {
		return nil, err
	}
	l.restore(o.Retained)
	p.openLedger(l)
	l.takeCharge()
	p.layout = l
	p.closing, p.beginClose = context.WithCancel(context.Background())
	p.ended, p.end = context.WithCancel(context.Background())
	if p.state != Run {
		p.stopOutputs(!o.CoreDied)
	}
	p.reserveProcessors(l)

	p.reloading <- struct{}{}
	p.loading <- struct{}{}
	if !stepped {
		p.background.Go(p.guard)
		p.background.Go(func() { p.runLoader(p.ended) })
		p.background.Go(func() { p.keepLedger(p.ended) })
		p.background.Go(func() { p.notifyStates(p.ended) })
	}
	loaded := make(chan struct{})
	go func() {
		defer close(loaded)
		defer p.reloading.unlock()
		defer p.loading.unlock()
		p.loadFirst(l)
	}()
	select {
	case <-loaded:
	case <-o.Ending:
	}
	select {
	case <-o.Ending:
		p.leaveRunForGood()
	default:
	}
	l.startThreads()
	return p, nil
}

func (p *PLC) loadFirst(l *layout) {
	p.storeLedger(l)
	// The stop program goes first, so that drivers never see its preset.
	if l.stopProgram != nil {
		l.stopProgram.runner.start()
		p.await(p.ended, 2*stopProgramLimit, func() bool { return !p.parking })
	}
	p.loadDevices(l.all)
}

// reserveProcessors sizes GOMAXPROCS: a thread that sleeps on the kernel's clock
// keeps its P. The spare ones are for the guard and the caller's own threads.
func (p *PLC) reserveProcessors(l *layout) {
	const spare = 3
	need := len(l.tasks) + spare + max(2, runtime.NumCPU())
	if p.options.RealTime && runtime.GOMAXPROCS(0) < need {
		runtime.GOMAXPROCS(need)
	}
}

// Close writes the stop values as Stop does, and returns the devices that did
// not get them. Then it ends the tasks and unloads the drivers. A reload that is
// under way is given up.
func (p *PLC) Close(ctx context.Context) (unreached []string) {
	if !p.closeCalled.CompareAndSwap(false, true) {
		return nil
	}
	p.leaveRunForGood()
	p.awaitStopValues(ctx, func(*device) bool { return true })
	unreached = p.unreached()

	p.end()
	p.guardSleeper.Wake()
	p.background.Wait()
	p.reloading <- struct{}{}
	defer p.reloading.unlock()
	p.loading <- struct{}{}
	defer p.loading.unlock()
	l := p.current()
	for _, t := range l.tasks {
		t.runner.stop()
	}
	for _, t := range l.tasks {
		t.runner.wait()
	}
	for _, d := range slices.Backward(l.all) {
		if d.loaded != nil {
			p.unload(d)
		}
		d.abandonLoad()
		d.dropHandedOver()
		d.connector.DropAll()
	}
	p.storeLedger(l)
	return unreached
}

// leaveRunForGood stops the PLC, releases all forces, and refuses further orders.
func (p *PLC) leaveRunForGood() {
	p.beginClose()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	if p.state == Run {
		p.enter(Stop, "")
	}
	p.layout.stamp(p.wallTime())
	p.layout.releaseAll()
}

func (p *PLC) current() *layout {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.layout
}

// Plan returns the running plan. The PLC's methods name tags and devices by
// their index in it.
func (p *PLC) Plan() *plan.Plan { return p.current().plan }

// The pause between two looks at what a task has done is a tenth of the time
// waited so far, within these limits.
const (
	shortestPoll = 250 * time.Microsecond
	longestPoll  = 50 * time.Millisecond
)

// await waits until cond, which runs under p.mu, holds. It polls, so that the
// cycle need not know who waits for it.
func (p *PLC) await(ctx context.Context, limit time.Duration, cond func() bool) bool {
	began := p.clock.Now()
	for {
		if p.stepped {
			p.catchUp()
		}
		p.progress.Add(1)
		p.mu.Lock()
		holds := cond()
		p.mu.Unlock()
		waited := p.clock.Now() - began
		if holds || p.stepped || ctx.Err() != nil || waited >= limit {
			return holds
		}
		time.Sleep(min(max(waited/10, shortestPoll), longestPoll))
	}
}
