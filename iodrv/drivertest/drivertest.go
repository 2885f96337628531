// Package drivertest loads one driver as the PLC does, and lets a test be its
// bus cycle task. A Rig belongs to the test's goroutine, and works inside a
// testing/synctest bubble.
package drivertest

import (
	"context"
	"io"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

// A Rig is a loaded driver.
type Rig struct {
	Driver    iodrv.Driver
	Config    *iodrv.Config
	Connector *connector.Connector
	In, Out   *iodrv.Image
	// Events gets the channel of each Raise, up to its capacity.
	Events chan int
	// Close unloads the driver; the test's end does so too.
	Close func()

	tb testing.TB
}

// Load loads a driver for a planned configuration, with every output at its
// default. parent may be nil. before may change the outputs first.
func Load(tb testing.TB, driver iodrv.Driver, cfg *iodrv.Config, parent *Rig, before ...func(*Rig)) *Rig {
	tb.Helper()
	r := &Rig{
		Driver: driver, Config: cfg, tb: tb, Events: make(chan int, 1024),
		In: iodrv.NewImage(cfg.Channels), Out: iodrv.NewImage(cfg.Channels),
	}
	r.Connector = connector.New(cfg, slog.New(slog.NewTextHandler(tb.Output(), nil)), connector.Hooks{
		Failed: func() {},
		Raise: func(channel int, _ iec.Value) {
			select {
			case r.Events <- channel:
			default:
			}
		},
	})
	r.Connector.SetInterval(10 * time.Millisecond)
	var above iodrv.Driver
	if parent != nil {
		above = parent.Driver
	}
	r.Connector.Open(above)
	r.Close = sync.OnceFunc(r.unload)
	tb.Cleanup(r.Close)

	for i, ch := range cfg.Channels {
		if ch.Direction == iodrv.Output {
			r.Out.Put(i, iodrv.Sample{Bits: r.Out.Bits(i), Quality: iodrv.Good, Flags: iodrv.Stopped | iodrv.Substitute}, r.Out.Text(i))
		}
	}
	for _, f := range before {
		f(r)
	}
	r.Out.ClearChanged()
	r.must(driver.Initialize(0, 0, r.Connector))
	r.must(driver.UpdateConfiguration(cfg))
	r.must(driver.UpdateMapping(r.Out))
	r.Connector.Loaded()
	return r
}

func (r *Rig) unload() {
	if closer, ok := r.Driver.(io.Closer); ok {
		if err := closer.Close(); err != nil {
			r.tb.Errorf("closing %s: %v", r.Config.Name, err)
		}
	}
	if !r.Connector.Shut(testenv.Patience) {
		r.tb.Errorf("the workers of %s did not end", r.Config.Name)
	}
}

func (r *Rig) must(err error) {
	if err != nil {
		r.tb.Helper()
		r.tb.Fatalf("%s: %v", r.Config.Name, err)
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

// Until runs a cycle every millisecond until cond holds after one.
func (r *Rig) Until(what string, cond func() bool) {
	r.tb.Helper()
	deadline := time.Now().Add(testenv.Patience)
	for r.Cycle(); !cond(); r.Cycle() {
		if time.Now().After(deadline) {
			_, message, _ := r.Connector.Status(nil)
			r.tb.Fatalf("gave up waiting for %s; %s says %q", what, r.Config.Name, message)
		}
		time.Sleep(time.Millisecond)
	}
}

// Channel returns the index of a channel.
func (r *Rig) Channel(name string) int {
	i := r.Config.Channel(name)
	if i < 0 {
		r.tb.Helper()
		r.tb.Fatalf("%s has no channel %q", r.Config.Name, name)
	}
	return i
}

// Input returns the value and quality of an input or setting.
func (r *Rig) Input(name string) (iec.Value, iodrv.Quality) {
	i := r.Channel(name)
	return r.In.Value(i), r.In.Quality(i)
}

func (r *Rig) parse(name, literal string) (int, iec.Value) {
	i := r.Channel(name)
	v, err := iec.Parse(r.Config.Channels[i].Type, literal)
	r.must(err)
	return i, v
}

// SetOutput gives an output a value for the next cycle.
func (r *Rig) SetOutput(name, literal string, flags iodrv.Flags) {
	i, v := r.parse(name, literal)
	sample := iodrv.Sample{Bits: v.Bits(), Time: time.Now().UnixNano(), Quality: iodrv.Good, Flags: flags}
	r.Out.Put(i, sample, []byte(v.Text()))
}

// Write asks for a setting or command to be written, and cycles until it is.
func (r *Rig) Write(name, literal string) error {
	i, v := r.parse(name, literal)
	return r.ask(connector.Order{Channel: i, Value: v, Text: []byte(v.Text())})
}

// Query asks for a channel to be read, and cycles until it is.
func (r *Rig) Query(name string) error {
	return r.ask(connector.Order{Channel: r.Channel(name), Query: true})
}

func (r *Rig) ask(o connector.Order) error {
	ctx, cancel := context.WithTimeout(r.tb.Context(), testenv.Patience/2)
	defer cancel()
	ticket, outcome := r.Connector.Ask(o), make(chan error, 1)
	go func() { outcome <- ticket.Wait(ctx) }()
	r.Until("the request's outcome", func() bool { return len(outcome) > 0 })
	r.Cycle()
	return <-outcome
}

// Delivered reports whether the device has its outputs.
func (r *Rig) Delivered() bool {
	c, ok := r.Driver.(iodrv.Confirmer)
	return !ok || c.Delivered()
}
