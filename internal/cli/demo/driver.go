package demo

import (
	"math"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// The channels, in the order of project/devices/tank.devdesc.xml.
const (
	chLevel = iota
	chInflow
	chOutflow
	chOverfull
	chPump
	chValve
)

// Library returns the driver behind which the tank is simulated.
func Library() iodrv.Library {
	return iodrv.Library{
		Name: "takt.Demo", Vendor: "takt", FB: "Tank",
		New: func() iodrv.Driver { return new(driver) },
	}
}

// A driver wires a tank to the IO image. Each bus cycle moves it on by one interval.
type driver struct {
	iodrv.Base
	tank        tank
	interval    time.Duration
	pump, valve bool
}

func (d *driver) Initialize(_, _ int, c iodrv.Connector) error {
	d.interval = c.Interval()
	return nil
}

func (d *driver) UpdateConfiguration(cfg *iodrv.Config) error {
	d.tank.level = cfg.Params.Named("InitialLevel").Value.Float()
	return nil
}

func (d *driver) ReadInputs(in *iodrv.Image) error {
	in.Set(chLevel, measure(d.tank.level))
	in.Set(chInflow, measure(d.tank.inflow))
	in.Set(chOutflow, measure(d.tank.outflow))
	in.SetBool(chOverfull, d.tank.level >= floatSwitch)
	return nil
}

func (d *driver) WriteOutputs(out *iodrv.Image) error {
	d.pump, d.valve = out.Bool(chPump), out.Bool(chValve)
	return nil
}

func (d *driver) StartBusCycle() error {
	d.tank.advance(d.interval, d.pump, d.valve)
	return nil
}

// measure rounds to tenths, as a real transmitter would.
func measure(x float64) iec.Value { return iec.Float(math.Round(x*10) / 10) }
