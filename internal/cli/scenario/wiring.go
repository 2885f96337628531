package scenario

import (
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/sim"
)

// wiring lets a scenario cut simulated devices off.
type wiring struct {
	plan *plan.Plan
	cut  map[string]bool // by device name
}

// setCut applies to a device and all below it.
func (w wiring) setCut(device int, cut bool) {
	w.cut[w.plan.Devices[device].Name] = cut
	for child := range w.plan.Devices {
		if w.plan.Devices[child].Parent == device {
			w.setCut(child, cut)
		}
	}
}

// library is the simulator's, with a plug in front of each device.
func (w wiring) library() iodrv.Library {
	l := sim.Library()
	simulator := l.New
	l.New = func() iodrv.Driver { return &plug{Driver: simulator(), wiring: w} }
	return l
}

// While a plug is out, its device's inputs are bad and keep their last values, as a real one's do.
type plug struct {
	iodrv.Driver
	wiring
	connector iodrv.Connector
	config    *iodrv.Config
	out       bool
}

func (p *plug) Initialize(moduleType, instance int, c iodrv.Connector) error {
	p.connector = c
	return p.Driver.Initialize(moduleType, instance, c)
}

func (p *plug) UpdateConfiguration(cfg *iodrv.Config) error {
	p.config = cfg
	return p.Driver.UpdateConfiguration(cfg)
}

func (p *plug) ReadInputs(in *iodrv.Image) error {
	was := p.out
	p.out = p.cut[p.config.Name]
	switch {
	case p.out && !was:
		in.InvalidateAll()
		p.connector.Report(iodrv.Unreachable, "the scenario has disconnected it")
	case was && !p.out:
		for i := range p.config.Channels {
			in.Set(i, in.Value(i))
		}
		p.connector.Report(iodrv.Healthy, "")
	}
	if p.out {
		return nil
	}
	return p.Driver.ReadInputs(in)
}
