package drivertest

import (
	"context"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/iodrv"
)

// Channel returns the index of a channel in In and Out.
func (r *Rig) Channel(name string) int {
	i := r.Config.Channel(name)
	if i < 0 {
		r.t.Helper()
		r.t.Fatalf("%s has no channel %q", r.Config.Name, name)
	}
	return i
}

// Input returns the value and quality of an input or setting, as of the last cycle.
func (r *Rig) Input(name string) (iec.Value, iodrv.Quality) {
	i := r.Channel(name)
	return r.In.Value(i), r.In.Quality(i)
}

// Await runs cycles until an input or setting has a quality, and returns its value.
func (r *Rig) Await(name string, quality iodrv.Quality) iec.Value {
	r.t.Helper()
	i := r.Channel(name)
	r.Until(name+" to be "+quality.String(), func() bool { return r.In.Quality(i) == quality })
	return r.In.Value(i)
}

func (r *Rig) parse(name, literal string) (int, iec.Value) {
	i := r.Channel(name)
	v, err := iec.Parse(r.Config.Channels[i].Type, literal)
	r.must(err)
	return i, v
}

// SetOutput gives an output a value for the next cycle. The literal is written
// as in takt set, and flags is 0 for a value that a program has computed.
func (r *Rig) SetOutput(name, literal string, flags iodrv.Flags) {
	i, v := r.parse(name, literal)
	sample := iodrv.Sample{Bits: v.Bits(), Time: time.Now().UnixNano(), Quality: iodrv.Good, Flags: flags}
	r.Out.Put(i, sample, []byte(v.Text()))
}

// Delivered reports whether the device has its outputs. A driver that is no
// iodrv.Confirmer always says so.
func (r *Rig) Delivered() bool {
	c, ok := r.Driver.(iodrv.Confirmer)
	return !ok || c.Delivered()
}

func (r *Rig) order(name, literal string) connector.Order {
	i, v := r.parse(name, literal)
	return connector.Order{Channel: i, Value: v, Text: []byte(v.Text())}
}

// Write writes a setting or command as takt set does. It runs cycles until the
// driver has ended the request, and returns the driver's answer.
func (r *Rig) Write(name, literal string) error { return r.ask(r.order(name, literal)) }

// Send writes a setting or command as a program does, without waiting.
func (r *Rig) Send(name, literal string) { r.plc.Send(r.order(name, literal)) }

// SendStop is Send for a setting's stop value, which goes ahead of other requests.
func (r *Rig) SendStop(name, literal string) {
	o := r.order(name, literal)
	o.Stop = true
	r.plc.Send(o)
}

// Query reads a channel as takt query does, and waits as Write does.
func (r *Rig) Query(name string) error {
	return r.ask(connector.Order{Channel: r.Channel(name), Query: true})
}

func (r *Rig) ask(o connector.Order) error {
	// The request expires before Until gives up, so that the test gets an error.
	ctx, cancel := context.WithTimeout(context.Background(), timeout/2)
	defer cancel()
	ticket, outcome := r.plc.Ask(o), make(chan error, 1)
	go func() { outcome <- ticket.Wait(ctx) }()
	r.Until("the request's outcome", func() bool { return len(outcome) > 0 })
	r.Cycle()
	return <-outcome
}
