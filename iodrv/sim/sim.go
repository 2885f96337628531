// Package sim is the driver that stands in for every other one in a simulation.
// Its inputs have their defaults until they are set, its settings keep what
// they are given, and its outputs and commands go nowhere. It does all its work
// in the cycle.
package sim

import (
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// Library returns the simulator's library.
func Library() iodrv.Library {
	return iodrv.Library{
		Name: "takt.Simulator", Vendor: "takt", FB: "Simulator",
		Points: true,
		New:    func() iodrv.Driver { return new(simulator) },
	}
}

type simulator struct {
	iodrv.Base
	connector iodrv.Connector
	channels  []iodrv.Channel
	started   bool
}

func (s *simulator) Initialize(_, _ int, c iodrv.Connector) error {
	s.connector = c
	return nil
}

func (s *simulator) UpdateConfiguration(cfg *iodrv.Config) error {
	s.channels = cfg.Channels
	return nil
}

func (s *simulator) ReadInputs(in *iodrv.Image) error {
	if !s.started {
		s.started = true
		for i := range s.channels {
			in.Set(i, first(&s.channels[i], in.Value(i)))
		}
	}
	for r := s.connector.NextRequest(nil); r != nil; r = s.connector.NextRequest(nil) {
		if !r.Query() {
			s.write(in, r)
		}
		r.Done(nil)
	}
	return nil
}

// first returns the value that a channel starts with: its default, or for an
// input that this would make bad, the nearest limit.
func first(ch *iodrv.Channel, v iec.Value) iec.Value {
	switch {
	case ch.Direction != iodrv.Input:
	case !v.Within(ch.Min, iec.Value{}):
		return ch.Min
	case !v.Within(iec.Value{}, ch.Max):
		return ch.Max
	}
	return v
}

func (s *simulator) write(in *iodrv.Image, r iodrv.Request) {
	i := r.Channel()
	if in.Kind(i).IsString() {
		in.SetText(i, r.Text())
		return
	}
	before := in.Bits(i)
	in.Set(i, r.Value())
	if ch := &s.channels[i]; ch.Event && in.Bits(i) != before && (in.Bool(i) || !ch.Type.Kind.IsBool()) {
		s.connector.Raise(i, r.Value())
	}
}
