// Package connector is the PLC's end of an iodrv.Connector: a device's
// diagnosis, workers, waiting requests and trace. Package buscycle keeps one
// for each device, through every driver that it loads for it.
//
// Open and Shut belong to whoever loads drivers. Everything else is safe for
// any goroutine, and takes no lock of the PLC's.
package connector

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// Hooks are the functions through which a connector calls the PLC. They do not block.
type Hooks struct {
	Raise  func(channel int, v iec.Value)
	Failed func()
	Shift  func(time.Duration) // may be nil
}

// A Connector implements iodrv.Connector.
type Connector struct {
	queue
	tracer
	reasons
	log     *slog.Logger
	hooks   Hooks
	retired bool

	interval  atomic.Int64
	diagnosis atomic.Uint32
	failed    atomic.Bool
	answered  atomic.Bool // see TakeAnswer

	mu       rt.Mutex
	message  string
	counters []counter
	parent   iodrv.Driver
	workers  *workers
	reported bool // by the present driver
}

type counter struct {
	name  string
	value *atomic.Uint64
}

type workers struct {
	sync.WaitGroup
	ctx    context.Context
	cancel context.CancelFunc
	used   atomic.Bool // a worker was started
}

// New returns the connector of a device that has no driver yet.
func New(cfg *iodrv.Config, log *slog.Logger, hooks Hooks) *Connector {
	c := &Connector{log: log.With("device", cfg.Name), hooks: hooks, message: "not loaded yet"}
	c.reasons.count = len(cfg.Channels)
	c.queue.init(cfg.Channels, c.log)
	c.diagnosis.Store(uint32(iodrv.Enabled))
	return c
}

// Open readies the connector for a new driver.
func (c *Connector) Open(parent iodrv.Driver) {
	c.reasons.clear()
	w := new(workers)
	w.ctx, w.cancel = context.WithCancel(context.Background())
	c.mu.Lock()
	defer c.mu.Unlock()
	c.parent, c.workers, c.reported = parent, w, false
	c.failed.Store(false)
}

// Loaded makes the device healthy, unless its driver has said something else.
func (c *Connector) Loaded() {
	c.report(iodrv.Healthy, "", func() bool {
		if !c.reported {
			c.answered.Store(true)
		}
		return !c.reported
	})
}

// TakeAnswer reports whether a driver has found the device there since the last
// call. What a driver says after it has failed counts too.
func (c *Connector) TakeAnswer() bool { return c.answered.Load() && c.answered.Swap(false) }

// NoteContact makes TakeAnswer true for a device that was sent a value, and may
// have taken it without a word.
func (c *Connector) NoteContact() { c.answered.Store(true) }

// Shut ends the driver's workers, and takes back the requests that it held. It
// reports whether the workers ended in time.
func (c *Connector) Shut(timeout time.Duration) bool {
	c.mu.Lock()
	w := c.workers
	c.mu.Unlock()
	w.cancel()
	defer c.reclaim()
	if !w.used.Load() { // as after each attempt to load a device that is missing
		return true
	}
	ended := make(chan struct{})
	go func() {
		w.Wait()
		close(ended)
	}()
	select {
	case <-ended:
		return true
	case <-time.After(timeout):
		return false
	}
}

// Fail marks the driver as beyond use. The first reason stands until Open.
func (c *Connector) Fail(reason string) {
	c.report(iodrv.Connecting|iodrv.DeviceError|iodrv.DiagnosisAvailable, reason, func() bool {
		c.failed.Store(true)
		return true
	})
	c.hooks.Failed()
}

// Failed reports whether Fail was called since Open.
func (c *Connector) Failed() bool { return c.failed.Load() }

func (c *Connector) Report(d iodrv.Diagnosis, message string) {
	if d&(iodrv.HardwareFound|iodrv.Active) != 0 {
		c.answered.Store(true)
	}
	c.report(d, message, func() bool {
		c.reported = true
		return true
	})
}

// report sets the diagnosis if admit, which runs under the lock, agrees.
func (c *Connector) report(d iodrv.Diagnosis, message string, admit func() bool) {
	c.mu.Lock()
	was, said := c.Diagnosis(), c.message
	news := !c.failed.Load() && admit() && (d != was || message != said)
	if news {
		c.diagnosis.Store(uint32(d))
		c.message = message
		c.reasons.changed.Store(true)
	}
	c.mu.Unlock()
	switch {
	case news && (Troubled(d) || d&iodrv.Overloaded != 0):
		c.log.Warn(message)
	case news && d.OK() && (Troubled(was) || was&iodrv.Overloaded != 0):
		c.log.Info("works again")
	}
}

// Troubled reports whether d tells of an error, not just of a device that has
// yet to answer.
func Troubled(d iodrv.Diagnosis) bool { return d&(iodrv.BusError|iodrv.DeviceError) != 0 }

// Diagnosis returns the device's flags.
func (c *Connector) Diagnosis() iodrv.Diagnosis { return iodrv.Diagnosis(c.diagnosis.Load()) }

// A Count is the reading of a counter.
type Count struct {
	Name  string
	Value uint64
}

// Status returns the diagnosis with its message, and appends the counters.
func (c *Connector) Status(counts []Count) (iodrv.Diagnosis, string, []Count) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, k := range c.counters {
		counts = append(counts, Count{k.name, k.value.Load()})
	}
	return c.Diagnosis(), c.message, counts
}

// Message returns what the driver has last reported.
func (c *Connector) Message() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.message
}

// SetInterval sets what Interval returns.
func (c *Connector) SetInterval(d time.Duration) { c.interval.Store(int64(d)) }

func (c *Connector) Interval() time.Duration { return time.Duration(c.interval.Load()) }

func (c *Connector) Shift(d time.Duration) {
	if c.hooks.Shift != nil {
		c.hooks.Shift(d)
	}
}

// Retire makes Retired true, and tells the device's lines in the log from those
// of a successor with the same name. It is called before any other method.
func (c *Connector) Retire() {
	c.retired = true
	c.log = c.log.With("removed", true)
	c.queue.log = c.log
}

func (c *Connector) Retired() bool { return c.retired }

func (c *Connector) Parent() iodrv.Driver {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.parent
}

func (c *Connector) Counter(name string) *atomic.Uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, k := range c.counters {
		if k.name == name {
			return k.value
		}
	}
	value := new(atomic.Uint64)
	c.counters = append(c.counters, counter{name, value})
	return value
}

func (c *Connector) Logf(format string, args ...any) { c.log.Info(fmt.Sprintf(format, args...)) }

func (c *Connector) Raise(channel int, v iec.Value) { c.hooks.Raise(channel, v) }

func (c *Connector) Go(worker func(context.Context)) {
	c.mu.Lock()
	w := c.workers
	c.mu.Unlock()
	w.used.Store(true)
	w.Go(func() {
		defer c.Recover()
		worker(w.ctx)
	})
}

func (c *Connector) Recover() {
	if reason := recover(); reason != nil {
		c.log.Error("the driver panicked", "stack", string(debug.Stack()))
		c.Fail(fmt.Sprintf("its driver panicked: %v; report this to the driver's author", reason))
	}
}
