package chipbus

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

const (
	channels = 8 // of a TCA9548A, whose one register has a bit for each
	// probePeriod is how often a multiplexer is closed, whether or not it was open.
	probePeriod = 500 * time.Millisecond
)

// A multiplexer is the driver of a TCA9548A or its like. The bus's worker opens
// it for the chips behind it; the driver keeps it closed and shows its health.
type multiplexer struct {
	Station
	cfg    *iodrv.Config
	closed [1]byte
	probe  time.Duration
}

func planChannel(d *iodrv.Draft) {
	planCascade(d)
	Limit(d, d.Params.Named("Channel"), 0, channels-1)
	d.Location += fmt.Sprint(" channel ", d.Params.Named("Channel").Value.Int())
}

func planCascade(d *iodrv.Draft) {
	attr.Read(d.Options, d.Name, d.Pos, d.Problems).Finish()
	plan(d, place{multiplexer: true}, d.Params.ID(1))
}

// routeBelow returns the way to the children of a bus or a multiplexer channel.
func routeBelow(cfg *iodrv.Config) []hop {
	p, channel := placeOf(cfg), cfg.Params.Named("Channel").Value
	if !p.multiplexer || channel.IsZero() {
		return nil
	}
	return append(p.route, hop{p.address, uint16(channel.Int())})
}

// cascadeRoute returns the way to a chip of Stefan Dreyer's library, which is a
// sibling of its multiplexer and names a channel, from 1, for each stage. The
// library is closed: this reading is inferred from its parameters' texts.
func cascadeRoute(d *iodrv.Draft, isMultiplexer bool) (route []hop) {
	if isMultiplexer || !d.Params.Named("Multiplexed").Value.Bool() {
		return nil
	}
	master, chosen := d.Params.Named("MuxMaster").Value, d.Params.Named("MuxChannels")
	at := cmp.Or(chosen.Pos, d.Pos)
	i := slices.IndexFunc(d.Siblings, func(s *iodrv.Draft) bool {
		return placeOf(&s.Config).multiplexer && s.Params.Named("MuxMaster").Value == master
	})
	if i < 0 {
		d.Problems.Errorf(d.Pos, "%s is behind a multiplexer, but no TCA9548 with MUX_MASTER %v comes before it on its bus; add one above it", d.Name, master)
		return nil
	}
	cascade := d.Siblings[i].Params
	stages := slices.Insert(slices.Clone(cascade.Named("StageAddresses").Elements), 0, cascade.ID(1).Value)
	stages = stages[:min(len(stages), int(cascade.Named("Stages").Value.Int()))]
	for stage, v := range chosen.Elements {
		switch channel := v.Int(); {
		case channel == 0:
		case channel < 0 || channel > channels:
			d.Problems.Errorf(at, "a multiplexer has no channel %d; use 1 to %d, or 0 for a stage that is not passed", channel, channels)
		case stage >= len(stages):
			d.Problems.Errorf(at, "%s passes stage %d, but %s has %d; raise its Stages", d.Name, stage+1, d.Siblings[i].Name, len(stages))
		case stages[stage].Int() < firstAddress || stages[stage].Int() > lastAddress:
			d.Problems.Errorf(d.Siblings[i].Pos, "%v is no I2C address; correct that of stage %d", stages[stage], stage+1)
		default:
			route = append(route, hop{uint16(stages[stage].Int()), uint16(channel - 1)})
		}
	}
	if route == nil {
		d.Problems.Errorf(at, "%s is behind a multiplexer, but on none of its channels; set parameter 3, as in [1, 0, 0, 0, 0, 0, 0, 0]", d.Name)
	}
	return route
}

func (m *multiplexer) wires() *bus { return m.bus }

func (m *multiplexer) UpdateConfiguration(cfg *iodrv.Config) error {
	m.cfg = cfg
	return nil
}

func (m *multiplexer) UpdateMapping(outputs *iodrv.Image) error {
	return m.Start(m.cfg, outputs, m, Clock{})
}

func (m *multiplexer) Deliver(time.Duration) error { return nil }
func (m *multiplexer) BeginRetry(time.Duration)    {}
func (m *multiplexer) Untried() bool               { return false }
func (m *multiplexer) Cycle(time.Duration)         {}
func (m *multiplexer) Lose()                       { m.probe = 0 }

func (m *multiplexer) Step(now time.Duration) (time.Duration, error) {
	if now >= m.probe {
		if err := m.Transfer(m.closed[:], nil); err != nil {
			return 0, err
		}
		m.probe = now + probePeriod
		m.Found("")
	}
	return m.probe, nil
}

// Scan lists what answers on the channel, and not without it.
func (m *multiplexer) Scan(ctx context.Context) ([]iodrv.Found, error) {
	return m.bus.scan(ctx, routeBelow(m.cfg))
}
