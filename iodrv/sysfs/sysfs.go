// Package sysfs uses chips that the kernel already drives, through their files
// in /sys: IIO and hwmon inputs, PWM outputs and 1-Wire thermometers. See
// docs/kernel-devices.md.
//
// Any of these files can take a bus transfer or a conversion to answer, so each
// device has a worker, which alone reads and writes them. The cycle meets it in
// an iodrv.Exchange.
package sysfs

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/sys/devnode"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// A class is one of the kernel's interfaces.
type class struct {
	fb        string
	kind      *devnode.Kind
	param     string // that names the chip
	direction iodrv.Direction
	// describe reads the keys that say where a point is.
	describe func(r *attr.Reader) (s signal, unit string)
	// addresses lists those that a chip has. It is nil for a chip of one value.
	addresses func(dir string) []string
}

// A signal is a sensor or an actuator. It does not allocate once it is open.
type signal interface{ open(f *folder) error }

type sensor interface{ read() (float64, error) }

type actuator interface{ write(float64) error }

// Libraries returns those of takt/iio, takt/hwmon, takt/pwm and takt/ds18b20.
func Libraries() iodrv.Registry { return libraries("/") }

func libraries(root string) (all iodrv.Registry) {
	for _, c := range []*class{
		{"IIO", devnode.IIO, "Chip", iodrv.Input, describeIIO, iioAddresses},
		{"Hwmon", devnode.Hwmon, "Chip", iodrv.Input, describeHwmon, hwmonAddresses},
		{"PWM", devnode.PWM, "Chip", iodrv.Output, describePWM, pwmAddresses},
		{"Thermometer", devnode.Thermometer, "Id", iodrv.Input, describeThermometer, nil},
	} {
		all = append(all, iodrv.Library{
			Name: "takt.Sysfs", Vendor: "takt", FB: c.fb,
			Params: []iodrv.Param{{Name: c.param, Value: iec.Text("")}},
			Points: c.addresses != nil,
			Plan:   c.plan,
			New:    func() iodrv.Driver { return &driver{class: c, root: root} },
		})
	}
	return all
}

func (c *class) plan(d *iodrv.Draft) {
	params := attr.ReadParams(&d.Config, d.Problems)
	if params.String(c.param) == "" {
		params.Errorf(c.param, "it does not say which %s it is; set the parameter %s to what takt scan shows", c.kind.Name, c.param)
	}
	d.Location = c.kind.Name + " " + params.String(c.param)
	options := attr.Read(d.Options, d.Name, d.Pos, d.Problems)
	c.poll(options, 0)
	options.Allow(conversionKeys...)
	options.Finish()

	var pipelines []*pipeline.Pipeline
	driven := map[int64]string{}
	for i := range d.Channels {
		ch := &d.Channels[i]
		ch.Type = cmp.Or(ch.Type, iec.REAL.Type())
		if ch.Direction != c.direction {
			d.Problems.Errorf(ch.Pos, "%s.%s can only be an %s; write direction: %[3]s", d.Name, ch.Name, c.direction)
			continue
		}
		if kind := ch.Type.Kind; !kind.IsFloat() && !kind.IsInteger() && (!kind.IsBool() || c.direction == iodrv.Output) {
			d.Problems.Errorf(ch.Pos, "%s.%s cannot be of type %s; make it a REAL or an integer", d.Name, ch.Name, ch.Type)
			continue
		}
		p, unit := c.point(&d.Config, i, d.Problems)
		pipelines = append(pipelines, p.pipeline)
		if c.direction == iodrv.Input {
			low, high := p.pipeline.Limits()
			ch.Min, ch.Max = cmp.Or(low, ch.Min), cmp.Or(high, ch.Max)
		}
		if !converts(ch.Point) && !converts(d.Options) {
			ch.Unit = cmp.Or(ch.Unit, unit)
		}
		if output, ok := p.signal.(*pwm); ok {
			if other := driven[output.number]; other != "" {
				d.Problems.Errorf(ch.Pos, "%s.%s has the address of %s; give each output its own", d.Name, ch.Name, other)
			}
			driven[output.number] = ch.Name
			ch.Location = fmt.Sprint("output ", output.number, " ", output.polarity)
		}
	}
	if len(pipelines) == len(d.Channels) {
		pipeline.CheckDefaults(d.Options, pipelines, d.Problems)
	}
}

// conversionKeys are those of the pipeline that are not about bytes on a wire.
var conversionKeys = slices.DeleteFunc(pipeline.Keys(), func(key string) bool {
	return slices.Contains([]string{"raw", "order", "bits", "counter", "invert"}, key)
})

// converts reports whether a value no longer has the kernel's unit.
func converts(n *iodrv.Node) bool {
	return slices.ContainsFunc([]string{"curve", "polynomial", "log", "scale", "threshold"}, func(key string) bool {
		_, given := n.Attr(key)
		return given
	})
}

// A point is a channel as its worker knows it.
type point struct {
	signal
	name     string
	pipeline *pipeline.Pipeline
	poll     time.Duration
	due      time.Duration
	opened   bool
	failure  error // of the last read or write
}

func (c *class) point(cfg *iodrv.Config, channel int, problems *diag.List) (p point, unit string) {
	ch := &cfg.Channels[channel]
	r := attr.Read(ch.Point, cfg.Name+"."+ch.Name, ch.Pos, problems)
	p.name = ch.Name
	p.signal, unit = c.describe(r)
	p.poll = c.poll(r, c.poll(attr.Read(cfg.Options, "", cfg.Pos, new(diag.List)), time.Second))
	r.Allow(conversionKeys...)
	r.Finish()
	raw := &iodrv.Node{Pos: ch.Pos, Attrs: []iodrv.Attr{{Name: "raw", Value: "LREAL", Pos: ch.Pos}}}
	p.pipeline = pipeline.Parse(pipeline.Point{
		Type: ch.Type, Written: c.direction == iodrv.Output, WriteOnly: c.direction == iodrv.Output,
		Own: raw.With(ch.Point), Above: []*iodrv.Node{cfg.Options},
	}, problems)
	return p, unit
}

// poll returns the time between an input's readings. An output is written again
// that often only while its writes fail.
func (c *class) poll(r *attr.Reader, otherwise time.Duration) time.Duration {
	if c.direction == iodrv.Output || !r.Has("poll") {
		return otherwise
	}
	period := r.Duration("poll", time.Second)
	if period < time.Millisecond {
		r.Errorf("poll", "poll cannot be %v; write at least 1ms", period)
	}
	return period
}

// quantity returns the letters that an address begins with: "temp" of "temp1".
func quantity(address string) string {
	if end := strings.IndexAny(address, "0123456789_"); end >= 0 {
		return address[:end]
	}
	return address
}
