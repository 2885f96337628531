// Package drivertest tests a driver without a PLC. It loads the driver as the PLC
// does, and lets the test play the bus cycle task and the operator.
//
// Most tests begin with a [Project], which plans a few lines of takt.yaml with
// the driver's own description and returns a [Rig] for each device. [Load] is
// for a configuration that the test has made itself.
//
// A Rig belongs to the test's goroutine. It also works inside a testing/synctest
// bubble, where polls and timeouts take no real time.
package drivertest

import (
	"bytes"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/iodrv"
)

// T is the part of testing.TB that the kit uses.
type T interface {
	Helper()
	Cleanup(func())
	Logf(format string, args ...any)
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

const (
	// timeout ends every wait. It is long, so that a busy machine fails no test.
	timeout = 30 * time.Second
	// interval is what the driver is told of its bus cycle task.
	interval = 10 * time.Millisecond
)

// A Rig is a loaded driver. Its methods name channels as the description does,
// and fail the test if there is no such channel or the driver returns an error.
type Rig struct {
	Driver    iodrv.Driver
	Config    *iodrv.Config
	Connector iodrv.Connector // what the driver was given
	In, Out   *iodrv.Image
	// Events gets the channel of each Connector.Raise, up to its capacity.
	Events chan int

	t      T
	plc    *connector.Connector
	closed sync.Once
}

// Load loads a driver for a planned configuration, with every output at its
// default as in STOP. parent may be nil. The functions in before run first, and
// may give the outputs other values. The driver is unloaded when the test ends.
func Load(t T, driver iodrv.Driver, cfg *iodrv.Config, parent *Rig, before ...func(*Rig)) *Rig {
	t.Helper()
	r := &Rig{
		Driver: driver, Config: cfg, t: t, Events: make(chan int, 1024),
		In: iodrv.NewImage(cfg.Channels), Out: iodrv.NewImage(cfg.Channels),
	}
	r.plc = connector.New(cfg, slog.New(slog.NewTextHandler(testLog{t}, nil)), connector.Hooks{
		Failed: func() {},
		Raise: func(channel int, _ iec.Value) {
			select {
			case r.Events <- channel:
			default:
			}
		},
	})
	r.Connector = r.plc
	r.plc.SetInterval(interval)
	var above iodrv.Driver
	if parent != nil {
		above = parent.Driver
	}
	r.plc.Open(above)
	t.Cleanup(r.Close)

	for i, ch := range cfg.Channels {
		if ch.Direction == iodrv.Output {
			r.Out.Put(i, iodrv.Sample{Bits: r.Out.Bits(i), Quality: iodrv.Good, Flags: iodrv.Stopped | iodrv.Substitute}, r.Out.Text(i))
		}
	}
	for _, f := range before {
		f(r)
	}
	r.Out.ClearChanged()
	r.must(driver.Initialize(0, 0, r.plc))
	r.must(driver.UpdateConfiguration(cfg))
	r.must(driver.UpdateMapping(r.Out))
	r.plc.Loaded()
	return r
}

// Retired is a function for [Load]'s before. It loads the driver as that of a
// device that has left the project and is still owed its stop values.
func Retired(r *Rig) { r.plc.Retire() }

// testLog passes the driver's log on to the test's.
type testLog struct{ t T }

func (l testLog) Write(line []byte) (int, error) {
	l.t.Logf("%s", bytes.TrimSpace(line))
	return len(line), nil
}

// Close unloads the driver, and fails the test if a worker does not end.
func (r *Rig) Close() {
	r.closed.Do(func() {
		if closer, ok := r.Driver.(io.Closer); ok {
			if err := closer.Close(); err != nil {
				r.t.Errorf("closing %s: %v", r.Config.Name, err)
			}
		}
		if !r.plc.Shut(timeout) {
			r.t.Errorf("the workers of %s did not end", r.Config.Name)
		}
	})
}

func (r *Rig) must(err error) {
	if err != nil {
		r.t.Helper()
		r.t.Fatalf("%s: %v", r.Config.Name, err)
	}
}

// Cycle runs one bus cycle. In.Changed then lists what it brought.
func (r *Rig) Cycle() {
	r.In.ClearChanged()
	r.In.Stamp(time.Now())
	r.must(r.Driver.ReadInputs(r.In))
	r.must(r.Driver.WriteOutputs(r.Out))
	r.Out.ClearChanged()
	r.must(r.Driver.StartBusCycle())
}

// Until runs a cycle every millisecond until cond holds after one. After 30 s it
// fails the test, saying what it waited for and what the device reports.
func (r *Rig) Until(what string, cond func() bool) {
	r.t.Helper()
	deadline := time.Now().Add(timeout)
	for r.Cycle(); !cond(); r.Cycle() {
		if time.Now().After(deadline) {
			_, message := r.Status()
			r.t.Fatalf("gave up waiting for %s; %s says %q", what, r.Config.Name, message)
		}
		time.Sleep(time.Millisecond)
	}
}
