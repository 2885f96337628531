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
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"periph.io/x/conn/v3/i2c"
	"periph.io/x/conn/v3/spi"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/internal/worker"
)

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
	turns := new(sync.Map)
	newI2C := func() iodrv.Driver { return &i2cBus{bus{hardware: hardware, turns: turns}} }
	newSPI := func() iodrv.Driver { return &bus{hardware: hardware, turns: turns} }
	newMultiplexer := func() iodrv.Driver { return new(multiplexer) }
	return []iodrv.Library{
		{Name: libraryI2C, Vendor: "takt", FB: "Bus", Plan: planBus, New: newI2C},
		{Name: libraryI2C, Vendor: "takt", FB: "MultiplexerChannel", Plan: planChannel, New: newMultiplexer},
		{Name: libraryI2C, Vendor: "takt", FB: "MultiplexerCascade", Plan: planCascade, New: newMultiplexer},
		{Name: librarySPI, Vendor: "takt", FB: "Bus", Plan: planBus, New: newSPI},
	}
}

func planBus(d *iodrv.Draft) {
	attr.Read(d.Options, d.Name, d.Pos, d.Problems).Finish()
	number := d.Params.Named("Bus")
	d.Location = fmt.Sprintf("%s bus %d", strings.TrimPrefix(d.Library, "takt."), number.Value.Int())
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
	loop      *worker.Loop
	urgent    atomic.Bool // a station has new outputs, or a stop has asked for an attempt

	// turns has the turn of each bus by its Location. A retired bus and its
	// successor share one, so that neither talks through the other's multiplexer.
	turns *sync.Map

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
	b.connector, b.loop = c, worker.NewLoop()
	return nil
}

func (b *bus) UpdateConfiguration(cfg *iodrv.Config) error {
	b.params, b.number = cfg.Params, int(cfg.Params.Named("Bus").Value.Int())
	turn, _ := b.turns.LoadOrStore(cfg.Location, make(chan struct{}, 1))
	b.turn = turn.(chan struct{})
	return nil
}

func (b *bus) UpdateMapping(*iodrv.Image) error {
	b.connector.Go(func(ctx context.Context) { b.loop.Run(ctx, b.round) })
	return nil
}

func (b *bus) lock()   { b.turn <- struct{}{} }
func (b *bus) unlock() { <-b.turn }

// hurry has the worker attend to outputs and stops after its present step.
func (b *bus) hurry() {
	b.urgent.Store(true)
	b.loop.Wake()
}

// round gives each station a turn, and returns when the next round is due. New
// outputs, and so stop values, wait for one step at most; and however often they
// change, each station gets one step in a round.
func (b *bus) round() time.Duration {
	b.lock()
	defer b.unlock()
	for _, s := range b.stations {
		b.serveUrgent()
		if !b.holdsBack(s) {
			s.serve()
		}
	}
	next := worker.Never
	for _, s := range b.stations {
		if !b.holdsBack(s) {
			next = min(next, s.nextTurn())
		}
	}
	return next
}

// serveUrgent writes new outputs, and begins the attempts that a stop has asked
// for. Chips that work go first, since an absent one may cost a timeout.
func (b *bus) serveUrgent() {
	if !b.urgent.Swap(false) {
		return
	}
	b.deliver()
	for _, lost := range [...]bool{false, true} {
		for _, s := range b.stations {
			if s.lost.Load() == lost && s.beginRetry() {
				s.serve()
				b.deliver()
			}
		}
	}
}

func (b *bus) deliver() {
	for _, s := range b.stations {
		s.deliver()
	}
}

// holdsBack reports whether s is an absent chip that must wait with its next
// try until the attempts of a stop have ended.
func (b *bus) holdsBack(s *Station) bool {
	return s.lost.Load() && !s.retry.UnderWay() &&
		slices.ContainsFunc(b.stations, func(other *Station) bool { return other.retry.UnderWay() })
}

func (b *bus) attach(s *Station) error {
	b.lock()
	defer b.unlock()
	for _, other := range b.stations {
		if s.place.collides(other.place) && !s.Connector.Retired() && !other.Connector.Retired() {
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
	b.loop.Wake()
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
