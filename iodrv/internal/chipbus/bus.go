// Package chipbus runs I2C and SPI buses, and the multiplexers on them, for the
// drivers of chips and boards.
//
// Each bus has one worker. A chip's driver embeds a [Station], which meets the
// cycle, and implements [Chip], which only the holder of the bus's turn calls.
// The worker decides who is next, opens multiplexers, and backs off from a chip
// that has failed; the driver decides which bytes are sent.
package chipbus

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"periph.io/x/conn/v3/i2c"
	"periph.io/x/conn/v3/spi"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

// Never is the time of what is not going to happen. Times count from the
// start of the bus, on the monotonic clock.
const Never time.Duration = math.MaxInt64

const (
	libraryI2C = "takt.I2C"
	librarySPI = "takt.SPI"
	maxMode    = 3
)

// Hardware gives the functions that open a bus. They are called again and
// again while it is missing, and must then return equal errors.
type Hardware interface {
	I2C(bus int) func() (i2c.BusCloser, error)
	SPI(bus, chipSelect int) func() (spi.PortCloser, error)
}

// Libraries returns the libraries of buses and multiplexers.
func Libraries(hardware Hardware) []iodrv.Library {
	newBus := func() iodrv.Driver { return &bus{hardware: hardware} }
	newMultiplexer := func() iodrv.Driver { return new(multiplexer) }
	return []iodrv.Library{
		{Name: libraryI2C, Vendor: "takt", FB: "Bus", Plan: planBus, New: func() iodrv.Driver { return &i2cBus{bus: bus{hardware: hardware}} }},
		{Name: libraryI2C, Vendor: "takt", FB: "MultiplexerChannel", Plan: planChannel, New: newMultiplexer},
		{Name: libraryI2C, Vendor: "takt", FB: "MultiplexerCascade", Plan: planCascade, New: newMultiplexer},
		{Name: librarySPI, Vendor: "takt", FB: "Bus", Plan: planBus, New: newBus},
	}
}

func planBus(d *iodrv.Draft) {
	attr.Read(d.Options, d.Name, d.Pos, d.Problems).Finish()
	number := d.Params.Named("Bus")
	for _, other := range d.Siblings {
		if other.Library == d.Library && other.Params.Named("Bus").Value == number.Value {
			d.Problems.Errorf(d.Pos, "%s and %s are both bus %v; put all its chips below one of them", other.Name, d.Name, number.Value)
		}
	}
	Limit(d, d.Params.Named("Mode"), 0, maxMode)
	if speed := d.Params.Named("Speed"); speed.Value.Bool() {
		Limit(d, speed, minSpeed, maxSpeed)
	}
}

// A bus is the driver of an I2C or SPI bus.
type bus struct {
	iodrv.Base
	hardware  Hardware
	connector iodrv.Connector
	params    iodrv.Params
	number    int
	started   time.Time
	wakeUp    chan struct{}
	urgent    atomic.Bool // a station has new outputs

	// Whoever has put a token into turn may use the wire, the stations and
	// their chips. A channel serves those who wait in order, which a mutex does not.
	turn     chan struct{}
	stations []*Station
	i2c      *i2cWire // nil on SPI, where each station has a node of its own
}

// A host is a driver that chips can be the children of.
type host interface{ wires() *bus }

func (b *bus) wires() *bus { return b }

func (b *bus) Initialize(_, _ int, c iodrv.Connector) error {
	b.connector, b.started = c, time.Now()
	b.wakeUp, b.turn = make(chan struct{}, 1), make(chan struct{}, 1)
	return nil
}

func (b *bus) UpdateConfiguration(cfg *iodrv.Config) error {
	b.params, b.number = cfg.Params, int(cfg.Params.Named("Bus").Value.Int())
	return nil
}

func (b *bus) UpdateMapping(*iodrv.Image) error {
	b.connector.Go(b.work)
	return nil
}

func (b *bus) now() time.Duration { return time.Since(b.started) }
func (b *bus) lock()              { b.turn <- struct{}{} }
func (b *bus) unlock()            { <-b.turn }

func (b *bus) wake() {
	select {
	case b.wakeUp <- struct{}{}:
	default:
	}
}

func (b *bus) work(ctx context.Context) {
	timer := time.NewTimer(Never)
	defer timer.Stop()
	for {
		timer.Reset(b.round() - b.now())
		select {
		case <-ctx.Done():
			return
		case <-b.wakeUp:
		case <-timer.C:
		}
	}
}

// round gives each station a turn, and returns when the next round is due. New
// outputs, and so stop values, wait for one step at most; and however often they
// change, each station gets one step in a round.
func (b *bus) round() time.Duration {
	b.lock()
	defer b.unlock()
	for _, s := range b.stations {
		b.deliver()
		s.serve()
	}
	next := Never
	for _, s := range b.stations {
		next = min(next, s.nextTurn())
	}
	return next
}

func (b *bus) deliver() {
	if b.urgent.Swap(false) {
		for _, s := range b.stations {
			s.deliver()
		}
	}
}

func (b *bus) attach(s *Station) error {
	b.lock()
	defer b.unlock()
	for _, other := range b.stations {
		if s.place.collides(other.place) {
			return fmt.Errorf("%s has %s too; give one of them another", other.name, s.place)
		}
	}
	if s.place.multiplexer {
		// First, so that a channel that an earlier run left open is closed
		// before anything is written.
		b.stations = slices.Insert(b.stations, 0, s)
	} else {
		b.stations = append(b.stations, s)
	}
	b.wake()
	return nil
}

// absent counts the stations that have failed and are not back.
func (b *bus) absent() (n int) {
	for _, s := range b.stations {
		if s.lost.Load() {
			n++
		}
	}
	return n
}
