// Package buscycle executes a plan: its tasks and bus cycles, their watchdogs,
// and the states RUN, STOP and FAULT. It knows no driver. The core process
// calls it, and any goroutine may call a PLC's methods.
//
// Each task has a thread of its own, and meets the others in the process image
// (image.go). Beside them run the guard, a thread that outranks them all
// (guard.go), and the keeper, a goroutine that loads drivers (load.go).
//
// Locks are taken in this order: PLC.loading, runner.pass, runner.io, PLC.mu.
// Nothing slow happens under PLC.mu. Work in a cycle is in proportion to what
// changed, and allocates nothing.
package buscycle

import (
	"context"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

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

	// loading is held by whoever loads or unloads drivers. It is a channel so
	// that waiting for it can be given up.
	loading chan struct{}

	mu      rt.Mutex
	layout  *layout
	state   State
	cause   string
	epoch   uint64        // counts the changes of state
	since   time.Duration // when the state was entered
	parking bool          // the stop program is due, or running
	stuck   bool
	closed  bool
	scopes  [Scopes]scope

	pulse        atomic.Uint64
	progress     atomic.Uint64
	guardSleeper rt.Sleeper
	keeper, news chan struct{} // wake the keeper and the herald
	ending       context.Context
	end          context.CancelFunc
	helpers      sync.WaitGroup // guard, keeper and herald
	noRealTime   sync.Once
}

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
		options: o, log: o.Log, clock: clock, stepped: stepped,
		state: o.State, guardSleeper: clock.NewSleeper(),
		loading: make(chan struct{}, 1), keeper: make(chan struct{}, 1), news: make(chan struct{}, 1),
	}
	if p.log == nil {
		p.log = slog.New(slog.DiscardHandler)
	}
	if o.State == Fault {
		p.cause = o.Cause
	}
	l, err := p.lay(pl, nil)
	if err != nil {
		return nil, err
	}
	l.restore(o.Retained)
	l.takeCharge()
	p.layout = l
	p.ending, p.end = context.WithCancel(context.Background())
	if p.state != Run {
		p.stopOutputs(!o.CoreDied)
	}
	p.reserveProcessors(l)

	p.loading <- struct{}{}
	defer p.doneLoading()
	if !stepped {
		p.helpers.Go(p.guard)
		p.helpers.Go(p.keep)
		p.helpers.Go(p.herald)
	}
	// The stop program goes first, so that drivers never see its preset.
	if l.stopProgram != nil {
		l.stopProgram.runner.start()
		p.await(p.ending, 2*stopProgramLimit, func() bool { return !p.parking })
	}
	p.loadDevices(l.devices)
	for _, t := range l.tasks {
		t.runner.start()
	}
	return p, nil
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
// not get them. Then it ends the tasks and unloads the drivers.
func (p *PLC) Close(ctx context.Context) (unreached []string) {
	p.mu.Lock()
	again := p.closed
	p.closed = true
	p.mu.Unlock()
	if again {
		return nil
	}
	p.UnforceAll(ctx)
	unreached = p.Stop(ctx)

	p.end()
	p.guardSleeper.Wake()
	p.helpers.Wait()
	p.loading <- struct{}{}
	defer p.doneLoading()
	l := p.current()
	for _, t := range l.tasks {
		t.runner.finish()
	}
	p.unloadDevices(l.devices)
	for _, d := range l.devices {
		d.connector.DropAll()
	}
	return unreached
}

func (p *PLC) doneLoading() { <-p.loading }

func (p *PLC) current() *layout {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.layout
}

// Plan returns the running plan. The PLC's methods name tags and devices by
// their index in it.
func (p *PLC) Plan() *plan.Plan { return p.current().plan }

// await waits until cond, which runs under p.mu, holds. It polls, so that the
// cycle need not know who waits for it.
func (p *PLC) await(ctx context.Context, limit time.Duration, cond func() bool) bool {
	const longestPause = 4 * time.Millisecond
	deadline := p.clock.Now() + limit
	for pause := longestPause / 16; ; pause = min(2*pause, longestPause) {
		if p.stepped {
			p.catchUp()
		}
		p.progress.Add(1)
		p.mu.Lock()
		holds := cond()
		p.mu.Unlock()
		if holds || p.stepped || ctx.Err() != nil || p.clock.Now() >= deadline {
			return holds
		}
		time.Sleep(pause)
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
