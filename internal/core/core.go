// Package core is the process that executes the Plan. It wraps package buscycle
// in what a process needs: orders from the supervisor, a heartbeat, the bridge,
// and memory that is locked and not collected.
//
// While it has a supervisor it writes no file, not even its log: a thread that
// waits for a disk keeps its process from dying, and with it the devices from a
// successor. What must be stored or logged goes to the supervisor.
//
// The goroutine in [Main] boots and closes the PLC. One reloads it, one listens to
// the supervisor, one on a real-time thread beats, and each connection of the bridge
// has one.
package core

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/logs"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/internal/sys/statedir"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// The exit statuses. Go's own for a crash is 2.
const (
	exitDone   = 0
	exitFailed = 1
	exitStuck  = 3
)

type core struct {
	*child.Child
	libraries iodrv.Registry
	programs  plan.Programs
	realTime  bool
	reporter  reporter
	plc       atomic.Pointer[plc] // nil until the first Plan is loaded

	log        *logs.Log
	ownLog     atomic.Pointer[logs.Log] // nil until the supervisor has died
	closingLog sync.Once

	ending  context.Context // is done once the core is to end
	reloads sync.WaitGroup
	awake   *os.File // while it is open, the processors do not idle deeply
}

// Main is the core process, and returns its exit status.
func Main(libraries iodrv.Registry, programs plan.Programs) int {
	parent, err := child.Attach("takt-core")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 2
	}
	postponeCollection()
	signalled, _ := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT) // They stay caught until the process exits.
	ending, end := context.WithCancel(signalled)
	c := &core{Child: parent, libraries: libraries, programs: programs, ending: ending}
	c.log = logs.NewRelayed(c.relay)
	defer c.closeLog()
	c.reporter.send, c.reporter.state = c.Send, c.state
	realTime := make(chan bool)
	go c.beat(realTime)
	c.realTime = <-realTime
	rt.FavourProcess()

	// The supervisor sends one Boot, and no Reload before the last is answered.
	orders := make(chan child.Message, 2)
	go c.listen(orders, end)
	for {
		var order child.Message
		select {
		case order = <-orders:
		case <-ending.Done():
			// A core that is told to boot and then to end still writes its stop values.
			if len(orders) == 0 {
				return c.end()
			}
			continue
		}
		if order.Kind == child.Reload {
			c.reloads.Go(func() { c.reload(order.Plan) })
		} else if err := c.boot(order); err != nil {
			c.Send(child.Message{Kind: child.Failed, Error: err.Error()})
			return exitFailed
		}
	}
}

// listen never waits for the PLC, so the order to end queues behind nothing.
func (c *core) listen(orders chan<- child.Message, end func()) {
	for m, ok := c.Receive(); ok; m, ok = c.Receive() {
		switch m.Kind {
		case child.Stored:
			c.reporter.confirm(m.Serial, m.Error)
		case child.End:
			end()
		default:
			orders <- m
		}
	}
	c.becomeOrphan()
	end()
}

// beat outranks every task. It sleeps in an ordinary system call and not on one
// of Go's timers, which a thread without priority would have to serve.
func (c *core) beat(realTime chan<- bool) {
	realTime <- rt.Dedicate().SetPriority(rt.Watchdog) == nil
	var last uint64
	for pause := unix.NsecToTimespec(int64(c.Beat)); ; _ = unix.Nanosleep(&pause, nil) {
		if p := c.plc.Load(); p != nil && !p.closing.Load() {
			pulse := p.run.Pulse()
			if pulse == last {
				continue
			}
			last = pulse
		}
		c.Pulse()
	}
}

func (c *core) boot(order child.Message) error {
	defer c.within(loadLimit, "loading the devices")()
	log := c.log.Logger()
	p := &plc{log: log, reporter: &c.reporter, cpus: c.CPUs, realTime: c.realTime}
	opened := make(chan struct{})
	err := p.open(order, buscycle.Options{
		Libraries: c.libraries, Programs: c.programs,
		Compiled: func(pou *plan.POU) (logic.Program, error) { return machine.New(pou.Code) },
		CoreDied: order.Died, RealTime: true, Log: log, Ending: c.ending.Done(),
		Ledger:   order.Ledger,
		OnLedger: func(ledger []byte) { c.storeLedger(ledger, p.bootsInRun) },
		OnState:  func(buscycle.State, string) { <-opened; c.reporter.report(); p.retained.Soon() },
		OnStuck:  func(string) { <-opened; c.reporter.report(); c.abandon("a task is stuck") },
	})
	if err != nil {
		return err
	}
	c.plc.Store(p)
	close(opened)
	// The state goes first, since the first values replace a damaged file, and the
	// FAULT that tells of it must reach the disk before.
	c.reporter.report()
	p.retained.Follow(p.run, c.reporter.sendRetained)
	if c.ending.Err() == nil && len(order.Plan) > 0 {
		c.logStart(p)
		c.limitIdle(p.run.Plan())
		// Without real-time priority, which buscycle warns of, this matters little.
		if err := settleMemory(); err != nil && c.realTime {
			log.Warn("memory is not locked, so a cycle may wait for the disk; run takt as its service, or lift the memlock limit", "why", err)
		}
	}
	go bridge.Serve(context.Background(), c.Listener, p)
	c.Send(child.Message{Kind: child.Ready})
	return nil
}

func (c *core) logStart(p *plc) {
	if state, cause := p.run.State(); state == buscycle.Fault {
		p.log.Error("starting in FAULT; mend the cause, then `takt reset`", "cause", cause)
	} else {
		p.log.Info("starting in "+state.String(), "project", c.Project)
	}
}

// state returns the state to store. The STOP in which takt ends is not stored, since
// `start: previous` returns to the state before it.
func (c *core) state() (r statedir.Record, counts bool) {
	p := c.plc.Load()
	if p == nil {
		return r, false
	}
	state, cause := p.run.State()
	return statedir.Record{State: state.String(), Cause: cause}, state == buscycle.Fault || !p.closing.Load()
}

// storeLedger waits for the disk only if outputs may be about to go on. A core that
// boots in STOP or FAULT has stop values to write, which wait for nothing.
func (c *core) storeLedger(ledger []byte, bootsInRun bool) {
	c.reporter.ledger.Store(new(slices.Clone(ledger)))
	if c.plc.Load() == nil && !bootsInRun {
		c.reporter.report()
	} else if err := c.reporter.persist(c.ending); errors.Is(err, errSlowDisk) {
		c.log.Logger().Warn("the ledger of stop values is not stored yet", "why", err)
	}
}

func (c *core) reload(encoded []byte) {
	defer c.within(loadLimit, "reloading")()
	p, answer := c.plc.Load(), child.Message{Kind: child.Reloaded}
	liftMemoryLimit()
	err := c.ending.Err()
	if err == nil {
		err = p.reload(c.ending, encoded)
	}
	p.retained.Reloaded()
	switch {
	case err == nil:
		c.limitIdle(p.run.Plan())
		p.log.Info("the project was reloaded")
	case c.ending.Err() != nil:
		answer.Error = "takt is ending"
	default:
		answer.Error = err.Error()
		p.log.Warn("a reload was refused", "why", err)
	}
	c.Send(answer)
	if c.ending.Err() == nil {
		_ = settleMemory() // The error is dropped: if memory cannot be locked, the start has logged that.
	}
}

// end writes the stop values at once, even while a reload is under way.
func (c *core) end() int {
	p := c.plc.Load()
	if p == nil {
		return exitDone
	}
	defer c.within(endLimit, "ending")()
	p.closing.Store(true)
	owed := p.run.Close(context.Background())
	if len(owed) > 0 {
		p.log.Warn("these devices did not get their stop values", "devices", strings.Join(owed, ", "))
	}
	c.awaitReload()
	c.reporter.report() // The stop program may have failed.
	retained := p.retained.Close()
	c.Send(child.Message{Kind: child.Ended, Owed: owed})
	if c.ownLog.Load() != nil {
		c.storeAsOrphan(retained)
	}
	return exitDone
}

// awaitReload lets a reload that was interrupted settle the retained values. One that
// hangs in a driver is left behind, so that the supervisor still hears what is owed.
func (c *core) awaitReload() {
	returned := make(chan struct{})
	go func() { c.reloads.Wait(); close(returned) }()
	select {
	case <-returned:
	case <-time.After(endLimit / 5):
	}
}
