package drivertest_test

import (
	"errors"
	"fmt"
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

// library is the driver that the examples test.
var library = iodrv.Library{
	Name: "Amplifier", Vendor: "Example", FB: "Amplifier",
	Plan: func(d *iodrv.Draft) {
		readGain(&d.Config, d.Problems)
		d.Declare(iodrv.Channel{Name: "boost", Type: iec.INT.Type(), Direction: iodrv.Command})
	},
	New: func() iodrv.Driver { return new(amplifier) },
}

// An amplifier gives its output drive back as the input level, times its gain.
type amplifier struct {
	iodrv.Base
	plc         iodrv.Connector
	cfg         *iodrv.Config
	gain, drive int64
}

func (a *amplifier) Initialize(_, _ int, c iodrv.Connector) error {
	a.plc = c
	return nil
}

func (a *amplifier) UpdateConfiguration(cfg *iodrv.Config) error {
	gain, err := iodrv.Parse(cfg, readGain)
	a.cfg, a.gain = cfg, gain
	return err
}

// readGain serves both halves of the driver.
func readGain(cfg *iodrv.Config, problems *diag.List) int64 {
	return int64(attr.ReadParams(cfg, problems).Int("Gain", 1, 8))
}

func (a *amplifier) ReadInputs(in *iodrv.Image) error {
	level := a.cfg.Channel("level")
	if a.gain*a.drive > 100 {
		a.plc.Explain(level, "it is above 100")
		a.plc.Report(iodrv.Faulty, "the amplifier clips; lower Gain")
		in.Invalidate(level)
		return nil
	}
	a.plc.Explain(level, "")
	a.plc.Report(iodrv.Healthy, "")
	in.Set(level, iec.Int(a.gain*a.drive))
	return nil
}

func (a *amplifier) WriteOutputs(out *iodrv.Image) error {
	if drive := out.Value(a.cfg.Channel("drive")).Int(); drive != a.drive {
		a.drive = drive
		a.plc.Trace(iodrv.Sent, []byte{0x10, byte(drive)})
	}
	switch r := a.plc.NextRequest(nil); {
	case r == nil:
	case a.gain+r.Value().Int() > 8:
		r.Done(errors.New("the gain would be above 8"))
	default:
		a.gain += r.Value().Int()
		r.Done(nil)
	}
	return nil
}

// An exampleT stands in for the *testing.T that an example does not get.
type exampleT struct{ cleanups []func() }

func (*exampleT) Helper()                           {}
func (*exampleT) Logf(string, ...any)               {}
func (*exampleT) Errorf(format string, args ...any) { fmt.Printf(format+"\n", args...) }
func (*exampleT) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
func (t *exampleT) Cleanup(f func())                { t.cleanups = append(t.cleanups, f) }

func (t *exampleT) end() {
	for _, f := range slices.Backward(t.cleanups) {
		f()
	}
}
