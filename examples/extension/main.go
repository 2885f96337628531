// Command cabinet is takt with a driver and a program of its own: a
// thermometer that Linux shows as a file, and a thermostat for a fan.
package main

import (
	"bytes"
	"context"
	"embed"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/taktplc/takt"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/logic"
)

//go:embed thermometer.devdesc.xml
var descriptions embed.FS

var library = iodrv.Library{
	Name: "Cabinet", Vendor: "Example", FB: "Thermometer",
	Plan: func(d *iodrv.Draft) {
		attr.Read(d.Options, d.Name, d.Pos, d.Problems).Finish() // it has no keys of its own
		for _, ch := range d.Channels {
			attr.Read(ch.Point, ch.Name, ch.Pos, d.Problems).Finish()
		}
		if p := attr.ReadParams(&d.Config, d.Problems); !filepath.IsAbs(p.String("File")) {
			p.Refuse("File", "give a path that begins with /")
		}
	},
	New: func() iodrv.Driver { return new(thermometer) },
}

func main() {
	takt.Main(
		takt.WithDescriptions(descriptions),
		takt.WithLibrary(library),
		takt.WithProgram("Thermostat", func() logic.Program { return new(thermostat) }),
	)
}

// A thermometer can be slow, so a worker reads it. The cycle gets the result
// through the Exchange, which brings ReadInputs and WriteOutputs along.
type thermometer struct {
	*iodrv.Exchange
	plc iodrv.Connector
	cfg *iodrv.Config
}

func (t *thermometer) Initialize(_, _ int, c iodrv.Connector) error { t.plc = c; return nil }
func (t *thermometer) UpdateConfiguration(c *iodrv.Config) error    { t.cfg = c; return nil }
func (t *thermometer) StartBusCycle() error                         { return nil }

func (t *thermometer) UpdateMapping(outputs *iodrv.Image) error {
	file, err := os.Open(attr.ReadParams(t.cfg, nil).String("File"))
	if err != nil {
		return err // the device has failed, and takt tries again later
	}
	t.Exchange = iodrv.NewExchange(t.cfg.Channels, outputs, func() {})
	t.plc.Go(func(ctx context.Context) { t.poll(ctx, file) })
	return nil
}

func (t *thermometer) poll(ctx context.Context, file *os.File) {
	defer file.Close()
	in, celsius, text := iodrv.NewImage(t.cfg.Channels), t.cfg.Channel("celsius"), make([]byte, 16)
	for tick := time.Tick(100 * time.Millisecond); ctx.Err() == nil; <-tick {
		n, _ := file.ReadAt(text, 0) // what fails leaves no number
		in.Stamp(time.Now())
		if milli, err := strconv.Atoi(string(bytes.TrimSpace(text[:n]))); err != nil {
			in.Invalidate(celsius) // never a good zero
			t.plc.Report(iodrv.Faulty, "there is no temperature to read; check the parameter File")
		} else {
			in.Set(celsius, iec.Float(float64(milli)/1000))
			t.plc.Report(iodrv.Healthy, "")
		}
		t.Post(in)
	}
}

type thermostat struct {
	celsius    logic.Input
	limit, fan logic.Output
}

func (t *thermostat) Declare(d logic.Declaration) {
	t.celsius, t.fan = d.Reads("Air.celsius"), d.Writes("fan")
	t.limit = d.Variable("limit", iec.REAL.Type(), iec.Float(45))
}

func (t *thermostat) Run(*logic.Cycle) error {
	switch excess := t.celsius.Float() - t.limit.Float(); {
	case excess > 0 || t.celsius.Quality() == iodrv.Bad: // in doubt, cool
		t.fan.SetBool(true)
	case excess < -5:
		t.fan.SetBool(false)
	}
	return nil
}
