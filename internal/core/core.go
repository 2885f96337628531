// Package core is the process that executes the Plan. It wraps package buscycle
// in what a process needs: orders from the supervisor, a heartbeat, the bridge,
// and memory that stays put.
//
// The goroutine in [Main] loads, reloads and closes the PLC. One listens to the
// supervisor, one tells it the state, one on a real-time thread beats, and each
// connection of the bridge has one.
package core

import (
	"context"
	"fmt"
	"os"
	"os/signal"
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

// The heartbeat does not notice a driver that hangs while it is loaded or
// closed, and an orphan has nobody to kill it. So the core keeps its own limits.
const (
	loadLimit = time.Minute
	endLimit  = 10 * time.Second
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
	log       *logs.Log
	realTime  bool
	reporter  reporter
	plc       atomic.Pointer[plc] // nil until the first Plan is loaded
}

// Main is the core process, and returns its exit status.
func Main(libraries iodrv.Registry, programs plan.Programs) int {
	parent, err := child.Attach("takt-core")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 2
	}
	c := &core{Child: parent, libraries: libraries, programs: programs, log: logs.New(os.Stderr)}
	defer c.log.Close()
	c.log.KeepIn(parent.Records)
	c.reporter.send = c.Send
	realTime := make(chan bool)
	go c.beat(realTime)
	c.realTime = <-realTime
	rt.FavourProcess()

	// Orders keep their sequence, so a core that is told to boot and to end
	// does write its stop values.
	orders := make(chan child.Message, 2)
	go c.listen(orders)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT)
	for {
		select {
		case <-signals:
			return c.end()
		case order := <-orders:
			switch order.Kind {
			case child.Boot:
				if err := c.boot(order); err != nil {
					c.Send(child.Message{Kind: child.Failed, Error: err.Error()})
					return exitFailed
				}
			case child.Reload:
				c.reload(order.Plan)
			case child.End:
				return c.end()
			}
		}
	}
}

func (c *core) listen(orders chan<- child.Message) {
	for m, ok := c.Receive(); ok; m, ok = c.Receive() {
		if m.Kind == child.Stored {
			c.reporter.confirm(m.Serial)
		} else {
			orders <- m
		}
	}
	c.log.Logger().Error("the supervisor has died; writing the stop values and ending")
	orders <- child.Message{Kind: child.End}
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
	c.reporter.state = p.record
	opened := make(chan struct{})
	err := p.open(order.Plan, order.Record, c.Settings, buscycle.Options{
		Libraries: c.libraries, Programs: c.programs,
		Compiled: func(pou *plan.POU) (logic.Program, error) { return machine.New(pou.Code) },
		CoreDied: order.Died, RealTime: true, Log: log,
		OnState: func(buscycle.State, string) { <-opened; c.reporter.report(); p.saveSoon() },
		OnStuck: func(string) { <-opened; c.reporter.report(); c.abandon("a task is stuck") },
	})
	if err != nil {
		return err
	}
	close(opened)
	c.plc.Store(p)
	c.reporter.report()
	p.keepRetained()

	if r, _ := p.record(); r.State == statedir.Fault {
		log.Error("starting in FAULT; mend the cause, then `takt reset`", "cause", r.Cause)
	} else {
		log.Info("starting in "+r.State, "project", c.Project)
	}
	// Without real-time priority, which buscycle warns of, this matters little.
	if err := settleMemory(); err != nil && c.realTime {
		log.Warn("memory is not locked, so a cycle may wait for the disk; run takt as its service, or lift the memlock limit", "why", err)
	}
	go bridge.Serve(context.Background(), c.Listener, p)
	c.Send(child.Message{Kind: child.Ready})
	return nil
}

func (c *core) reload(encoded []byte) {
	defer c.within(loadLimit, "reloading")()
	loosenMemory()
	answer := child.Message{Kind: child.Reloaded}
	if err := c.plc.Load().reload(encoded); err != nil {
		answer.Error = err.Error()
		c.log.Logger().Warn("a reload was refused", "why", err)
	} else {
		c.log.Logger().Info("the project was reloaded")
	}
	c.Send(answer)
	_ = settleMemory() // what is not allowed was said at the start
}

func (c *core) end() int {
	defer c.within(endLimit, "ending")()
	if p := c.plc.Load(); p != nil {
		p.close()
	}
	return exitDone
}

// within abandons the process unless done is called in time.
func (c *core) within(limit time.Duration, what string) (done func() bool) {
	return time.AfterFunc(limit, func() { c.abandon(fmt.Sprintf("%s took more than %v", what, limit)) }).Stop
}

// abandon ends a core that can no longer be trusted, for a successor to take over.
func (c *core) abandon(why string) {
	c.log.Logger().Error("the core gives up: " + why)
	c.log.Close()
	os.Exit(exitStuck)
}
