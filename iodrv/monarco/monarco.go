// Package monarco stands in for the CODESYS library of the Monarco HAT, whose
// own description declares the channels. The frames are those of the vendor's
// "Monarco HAT SPI Protocol Reference Manual". But for loading, the driver runs
// on the worker of its SPI bus.
package monarco

import (
	"cmp"
	"fmt"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general/pipeline"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

// The ids of parameters in the vendor's description.
const (
	watchdogID      = 1
	controlID       = 10
	chipSelectID    = 100
	firstAnalogueID = 1110
)

const watchdogRegister = 0x00F

// In a counter's service register.
const modeBits, encoderMode = 7, 2

// options are the service registers that a project may set, as parameters that
// the vendor's description lacks. One that is not given is left as it is.
var options = []struct {
	name      string
	register  uint16
	writeOnly bool
	counter   uint32 // the id of the channel that it adds
}{
	{name: "HardwareConfig", register: 0x00A},
	{name: "RS485Baud", register: 0x010},
	{name: "RS485Mode", register: 0x011},
	{name: "Counter1", register: 0x024, writeOnly: true, counter: 1200},
	{name: "Counter2", register: 0x025, writeOnly: true, counter: 1201},
}

// fields say where in a frame each channel lies, by its id.
var fields = map[uint32]struct {
	direction iodrv.Direction
	offset    int
	raw, bits string
}{
	1000: {iodrv.Input, digitalAt, "BYTE", "0..3"},
	1110: {iodrv.Input, 20, "WORD", "0..15"},
	1111: {iodrv.Input, 22, "WORD", "0..15"},
	1200: {iodrv.Input, 8, "UDINT", "0..31"},
	1201: {iodrv.Input, 12, "UDINT", "0..31"},
	2000: {iodrv.Output, digitalAt, "BYTE", "0..7"},
	2100: {iodrv.Output, 20, "WORD", "0..11"},
	2101: {iodrv.Output, 22, "WORD", "0..11"},
}

// Library returns the library that the vendor's description names.
func Library() iodrv.Library {
	l := iodrv.Library{
		Name: "Monarco HAT library for Codesys", Vendor: "Monarco.io", FB: "IoDrvMonarco", Version: "2.0.0.0",
		Plan: plan,
		New:  func() iodrv.Driver { return new(board) },
	}
	for _, o := range options {
		l.Params = append(l.Params, iodrv.Param{Name: o.name, Value: iec.Zero(iec.WORD)})
	}
	return l
}

func plan(d *iodrv.Draft) {
	address := d.Params.ID(chipSelectID)
	if address.Value.IsZero() {
		address.Value = iec.Int(0)
	}
	chipbus.PlanSPI(d, address)
	for _, o := range options {
		if o.counter != 0 && d.Params.Named(o.name).Given {
			d.Declare(iodrv.Channel{Name: o.name, ID: o.counter, Type: iec.UDINT.Type()})
		}
	}
	current := d.Params.Named("HardwareConfig").Value.Bits() >> 1
	for i := range d.Channels {
		ch := &d.Channels[i]
		ch.Location = fmt.Sprint("byte ", fields[ch.ID].offset)
		if input := ch.ID - firstAnalogueID; input < 2 && current>>input&1 == 1 {
			ch.Description = "4095 is 52.475 mA"
		}
	}
	points := readPoints(&d.Config, d.Problems)
	if len(points) < len(d.Channels) {
		return // readPoints has said why
	}
	var pipelines []*pipeline.Pipeline
	for i, p := range points {
		pipelines = append(pipelines, p.Pipeline)
		if ch := &d.Channels[i]; p.direction == iodrv.Input {
			low, high := p.Limits()
			ch.Min, ch.Max = cmp.Or(low, ch.Min), cmp.Or(high, ch.Max)
		}
	}
	pipeline.CheckDefaults(d.Options, pipelines, d.Problems)
}

// A counter widens the 16 bits that the board counts in.
type counter struct {
	bothWays bool // it reads an encoder
	last     uint16
	total    uint32
}

func (c *counter) advance(raw uint16) {
	if c.bothWays {
		c.total += uint32(int16(raw - c.last))
	} else {
		c.total += uint32(raw - c.last)
	}
	c.last = raw
}

// counterOf returns the counter of the channel with that id, or nil if it is none.
func counterOf(params iodrv.Params, id uint32) *counter {
	for _, o := range options {
		if o.counter == id {
			return &counter{bothWays: params.Named(o.name).Value.Bits()&modeBits == encoderMode}
		}
	}
	return nil
}

// A point is a channel's place in a frame.
type point struct {
	*pipeline.Pipeline
	direction iodrv.Direction
	offset    int
	counter   *counter // or nil
}

func readPoints(cfg *iodrv.Config, problems *diag.List) (points []point) {
	refuseUnknown := func(n *iodrv.Node, what string) {
		r := attr.Read(n, what, cfg.Pos, problems)
		r.Allow(pipeline.Keys()...)
		for _, key := range []string{"raw", "bits", "order"} {
			r.Ignored(key, "the board's frame is fixed")
		}
		r.Finish()
	}
	refuseUnknown(cfg.Options, cfg.Name)
	for _, ch := range cfg.Channels {
		f, known := fields[ch.ID]
		if !known || ch.Direction != f.direction || ch.Element > 0 {
			problems.Errorf(ch.Pos, "the Monarco HAT has no %s with id %d; use the vendor's description 2.0.0.1", ch.Direction, ch.ID)
			continue
		}
		refuseUnknown(ch.Point, ch.Name)
		wire := &iodrv.Node{Attrs: []iodrv.Attr{{Name: "raw", Value: f.raw}, {Name: "bits", Value: f.bits}}}
		order := &iodrv.Node{Attrs: []iodrv.Attr{{Name: "order", Value: "DCBA"}}} // inherited, since some fields are one byte
		points = append(points, point{direction: f.direction, offset: f.offset, counter: counterOf(cfg.Params, ch.ID), Pipeline: pipeline.Parse(pipeline.Point{
			Type: ch.Type, Written: f.direction == iodrv.Output, WriteOnly: f.direction == iodrv.Output,
			Own: ch.Point.With(wire), Above: []*iodrv.Node{order, cfg.Options},
		}, problems)})
	}
	return points
}

// A service is a service register and the value that it is to have.
type service struct {
	register, value uint16
	refused, reset  *chipbus.ChipError
}

// services returns the registers to write, and those of them to read back.
func services(params iodrv.Params) (write, check []service) {
	add := func(register uint16, p iodrv.Param, readable bool) {
		s := service{
			register: register, value: uint16(p.Value.Bits()),
			refused: &chipbus.ChipError{Message: fmt.Sprintf("the board refuses service register 16#%03X; check %s, and the firmware's version", register, p.Name)},
			reset:   &chipbus.ChipError{Message: fmt.Sprintf("the board has lost its %s, as after a reset; check its supply", p.Name)},
		}
		write = append(write, s)
		if readable {
			check = append(check, s)
		}
	}
	add(watchdogRegister, params.ID(watchdogID), true)
	for _, o := range options {
		if p := params.Named(o.name); p.Given {
			add(o.register, p, !o.writeOnly)
		}
	}
	return write, check
}
