package sysfs

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

var errNoValue = errors.New("its conversion gives no value; check the sensor, and the point's type and range")

type driver struct {
	*iodrv.Exchange
	*class
	root      string
	connector iodrv.Connector
	config    *iodrv.Config
	wake      chan struct{}
	gone      atomic.Bool // the kernel has removed the chip, so its files are dead
	working   bool

	// The worker's, once it runs.
	folder  folder
	points  []point
	image   *iodrv.Image
	started time.Time
}

func (d *driver) Initialize(_, _ int, c iodrv.Connector) error {
	d.connector = c
	return nil
}

func (d *driver) UpdateConfiguration(cfg *iodrv.Config) error {
	d.config = cfg
	return nil
}

func (d *driver) UpdateMapping(outputs *iodrv.Image) (err error) {
	d.folder.kind = d.kind
	d.folder.dir, err = d.kind.Find(d.root, d.config.Params.Named(d.param).Value.Text())
	if err != nil {
		return err
	}
	for i := range d.config.Channels {
		p, _ := d.point(d.config, i, new(diag.List)) // planning has found the mistakes
		if err := p.open(&d.folder); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		d.points = append(d.points, p)
	}
	d.wake, d.image, d.started = make(chan struct{}, 1), iodrv.NewImage(d.config.Channels), time.Now()
	wake := func() {
		select {
		case d.wake <- struct{}{}:
		default:
		}
	}
	d.Exchange, d.working = iodrv.NewExchange(d.config.Channels, outputs, wake), true
	d.connector.OnRequest(wake)
	d.connector.Go(d.work)
	return nil
}

func (d *driver) ReadInputs(in *iodrv.Image) error {
	if d.gone.Load() {
		return fmt.Errorf("the %s has gone; %s", d.kind.Name, d.kind.Enable)
	}
	return d.Exchange.ReadInputs(in)
}

func (d *driver) StartBusCycle() error { return nil }

// Close leaves the files to the worker, which may be in the middle of a read.
func (d *driver) Close() error {
	if !d.working {
		d.folder.close()
	}
	return nil
}

// Scan lists the chip's channels, and reads none.
func (d *driver) Scan(context.Context) (found []iodrv.Found, _ error) {
	if d.addresses == nil {
		return nil, errors.New("a thermometer has one value; takt scan without a name lists all thermometers")
	}
	for _, address := range d.addresses(d.folder.dir) {
		keys := map[string]string{"name": address, "address": address}
		if d.direction == iodrv.Output {
			keys["name"], keys["direction"] = "pwm"+address, "output"
		}
		found = append(found, iodrv.Found{Address: address, Params: keys})
	}
	return found, nil
}

func (d *driver) work(ctx context.Context) {
	defer d.folder.close()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.wake:
		case <-timer.C:
		}
		if d.direction == iodrv.Output {
			d.writeAll()
		} else {
			d.readDue(ctx)
		}
		d.answer()
		next := time.Duration(math.MaxInt64)
		for i := range d.points {
			if p := &d.points[i]; d.direction == iodrv.Input || p.failure != nil {
				next = min(next, p.due)
			}
		}
		timer.Reset(next - d.now())
	}
}

func (d *driver) now() time.Duration { return time.Since(d.started) }

// readDue leaves out the readings that a slow chip has made it miss.
func (d *driver) readDue(ctx context.Context) {
	for i := range d.points {
		if p, now := &d.points[i], d.now(); p.due <= now && ctx.Err() == nil {
			p.due = now - (now-p.due)%p.poll + p.poll
			d.read(i)
		}
	}
}

func (d *driver) read(i int) {
	p := &d.points[i]
	x, err := p.signal.(sensor).read()
	d.image.Stamp(time.Now())
	if err == nil {
		switch v, verdict := p.pipeline.In(iec.Float(x), d.now()); verdict {
		case pipeline.Pass:
			d.image.Set(i, v)
			if p.pipeline.Unfiltered() {
				d.image.Touch(i)
			}
		case pipeline.Invalid:
			err = errNoValue
		}
	}
	if err != nil {
		p.pipeline.Forget()
		d.image.Invalidate(i)
	}
	d.note(p, err)
	d.Post(d.image)
}

// writeAll writes the outputs that are new, and those that could not be written.
func (d *driver) writeAll() {
	serial := d.Take(d.image)
	for i := range d.points {
		p := &d.points[i]
		if !d.image.IsChanged(i) && p.failure == nil {
			continue
		}
		// A refused value would leave a heater at its last one, in STOP too.
		var raw [8]byte
		p.pipeline.Saturate(raw[:], d.image.Value(i))
		err := p.signal.(actuator).write(math.Float64frombits(binary.BigEndian.Uint64(raw[:])))
		d.note(p, err)
		if err != nil {
			serial, p.due = 0, d.now()+p.poll
		}
	}
	d.image.ClearChanged()
	d.Confirm(serial)
}

// answer serves takt query.
func (d *driver) answer() {
	for r := d.connector.NextRequest(nil); r != nil; r = d.connector.NextRequest(nil) {
		p := &d.points[r.Channel()]
		if d.direction == iodrv.Input {
			p.pipeline.Forget()
			d.read(r.Channel())
		}
		r.Done(p.failure)
	}
}

// note keeps the outcome of a read or write. Only a change costs a message.
func (d *driver) note(p *point, err error) {
	if errors.Is(err, p.failure) {
		return
	}
	p.failure = err
	if errors.Is(err, unix.ENODEV) {
		d.gone.Store(true)
	}
	for _, p := range d.points {
		if p.failure == nil {
			continue
		}
		message := p.name + ": " + p.failure.Error()
		if errors.As(p.failure, new(unix.Errno)) {
			message += "; check the chip's wiring and settings, and see the kernel's log"
		}
		d.connector.Report(iodrv.Faulty|iodrv.Active, message)
		return
	}
	d.connector.Report(iodrv.Healthy, "")
}
