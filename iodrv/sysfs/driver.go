package sysfs

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/pipeline"
	"github.com/taktplc/takt/iodrv/internal/worker"
)

type driver struct {
	*iodrv.Exchange
	*class
	root      string
	connector iodrv.Connector
	config    *iodrv.Config
	loop      *worker.Loop
	retry     worker.Retry
	gone      atomic.Bool // the kernel has removed the chip, so its files are dead
	working   bool
	ended     atomic.Bool // the worker has
	earlier   []point     // of the driver that a reload has replaced

	// The worker's, once it runs.
	folder folder
	points []point
	image  *iodrv.Image
}

func (d *driver) Initialize(_, _ int, c iodrv.Connector) error {
	d.connector = c
	return nil
}

func (d *driver) UpdateConfiguration(cfg *iodrv.Config) (err error) {
	d.config = cfg
	d.points, err = iodrv.Parse(cfg, d.readPoints)
	return err
}

func (c *class) readPoints(cfg *iodrv.Config, problems *diag.List) []point {
	points := make([]point, len(cfg.Channels))
	for i := range points {
		points[i], _ = c.point(cfg, i, problems)
	}
	return points
}

func (d *driver) UpdateMapping(outputs *iodrv.Image) (err error) {
	d.folder.kind = d.kind
	d.folder.dir, err = d.kind.Find(d.root, d.config.Params.Named(d.param).Value.Text())
	if err != nil {
		return err
	}
	for _, p := range d.points {
		if was := slices.IndexFunc(d.earlier, func(e point) bool { return e.name == p.name }); was >= 0 {
			p.pipeline.Continue(d.earlier[was].pipeline)
		}
	}
	d.earlier = nil
	d.loop, d.image = worker.NewLoop(), iodrv.NewImage(d.config.Channels)
	d.Exchange = iodrv.NewExchange(d.config.Channels, outputs, d.loop.Wake)
	if err := d.openPoints(outputs); err != nil {
		return err
	}
	d.working = true
	d.connector.OnRequest(d.loop.Wake)
	d.connector.Go(d.work)
	return nil
}

// openPoints fails only if no point opens. One wrong address must not leave the
// other outputs running with nobody to stop them.
func (d *driver) openPoints(outputs *iodrv.Image) (first error) {
	for i := range d.points {
		if outputs.Flags(i)&iodrv.Excluded != 0 {
			continue
		}
		if err := d.open(&d.points[i]); err != nil && first == nil {
			first = fmt.Errorf("%s: %w", d.points[i].name, err)
		}
	}
	if slices.ContainsFunc(d.points, func(p point) bool { return p.opened }) {
		return nil
	}
	return first
}

// open opens a point's files, unless they are open.
func (d *driver) open(p *point) error {
	if p.opened {
		return nil
	}
	before := len(d.folder.files)
	err := p.open(&d.folder)
	if err != nil {
		d.folder.closeFrom(before)
		if p.failure != nil && p.failure.Error() == err.Error() {
			return p.failure
		}
	}
	p.opened = err == nil
	return err
}

// RetryNow implements iodrv.Retrier.
func (d *driver) RetryNow() {
	d.retry.Ask()
	d.loop.Wake()
}

// Retrying implements iodrv.Retrier.
func (d *driver) Retrying() bool { return d.direction == iodrv.Output && d.retry.Open() }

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
		d.folder.closeFrom(0)
	}
	return nil
}

// A handover is a driver that a reload has replaced. An output needs nothing from
// it, since the kernel keeps that running; an input needs its threshold's state.
type handover struct{ *driver }

func (handover) Close() error { return nil }

// HandOver implements iodrv.Replaceable.
func (d *driver) HandOver() io.Closer { return handover{d} }

// TakeOver implements iodrv.Replaceable.
func (d *driver) TakeOver(from io.Closer) {
	if old, ok := from.(handover); ok && old.ended.Load() {
		d.earlier = old.points
	}
	from.Close()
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
	defer d.ended.Store(true)
	defer d.folder.closeFrom(0)
	d.loop.Run(ctx, func() time.Duration { return d.step(d.loop.Now()) })
	if d.direction == iodrv.Output { // the last values may have come after the last step
		d.writeAll(d.loop.Now())
	}
}

// step writes the outputs or reads one input, and returns when the next step is due.
func (d *driver) step(now time.Duration) time.Duration {
	switch {
	case d.direction == iodrv.Output:
		d.retry.Begin()
		d.writeAll(now)
		d.retry.End()
	case len(d.points) > 0:
		d.readLongestDue(now)
	}
	d.answer()
	next := worker.Never
	for i := range d.points {
		if p := &d.points[i]; d.direction == iodrv.Input || p.failure != nil {
			next = min(next, p.due)
		}
	}
	return next
}

// readLongestDue skips the readings that a slow chip has made it miss.
func (d *driver) readLongestDue(now time.Duration) {
	first := 0
	for i := range d.points {
		if d.points[i].due < d.points[first].due {
			first = i
		}
	}
	if p := &d.points[first]; p.due <= now {
		p.due = now - (now-p.due)%p.poll + p.poll
		d.read(first)
	}
}

func (d *driver) read(i int) {
	p := &d.points[i]
	x, err := 0.0, d.open(p)
	if err == nil {
		x, err = p.signal.(sensor).read()
	}
	d.image.Stamp(time.Now())
	if err == nil {
		switch v, verdict := p.pipeline.In(iec.Float(x), d.loop.Now()); verdict {
		case pipeline.Pass:
			d.image.Set(i, v)
			if p.pipeline.Unfiltered() {
				d.image.Touch(i)
			}
		case pipeline.Invalid:
			err = p.failure // a new error for the same reason would allocate
			if reason := p.pipeline.Reason(); err == nil || err.Error() != reason {
				err = errors.New(reason)
			}
		}
	}
	if err != nil {
		p.pipeline.Forget()
		d.image.Invalidate(i)
	}
	d.note(i, err)
	d.Post(d.image)
}

// writeAll writes the outputs that are new, and those that could not be written.
func (d *driver) writeAll(now time.Duration) {
	serial, all := d.Take(d.image), true
	for i := range d.points {
		p := &d.points[i]
		if d.image.Flags(i)&iodrv.Excluded != 0 {
			d.note(i, nil)
		} else if d.image.IsChanged(i) || p.failure != nil {
			d.note(i, d.write(p, d.image.Value(i)))
		}
		if p.failure == nil {
			d.ConfirmOutput(i, serial)
		} else {
			all, p.due = false, now+p.poll
		}
	}
	d.image.ClearChanged()
	if all {
		d.Confirm(serial)
	}
}

// write gives an output the nearest value that it can take. To refuse one would
// leave a heater at its last value, in STOP too.
func (d *driver) write(p *point, v iec.Value) error {
	if err := d.open(p); err != nil {
		return err
	}
	var raw [8]byte
	p.pipeline.Saturate(raw[:], v)
	return p.signal.(actuator).write(math.Float64frombits(binary.BigEndian.Uint64(raw[:])))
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
func (d *driver) note(i int, err error) {
	p := &d.points[i]
	if errors.Is(err, p.failure) {
		return
	}
	p.failure = err
	if err == nil {
		d.connector.Explain(i, "")
	} else {
		d.connector.Explain(i, err.Error())
	}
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
