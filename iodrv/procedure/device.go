package procedure

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/line"
)

// A device is the driver of one instrument, and its general.Service.
type device struct {
	general.Station
	stream     *stream
	instrument instrument
	unloaded   atomic.Bool
}

// load compiles a device that planning has accepted.
func load(cfg *iodrv.Config) (*general.Table, *protocol, error) {
	table, err := general.Parse(cfg, syntax())
	if err != nil {
		return nil, nil, err
	}
	p, err := iodrv.Parse(cfg, func(cfg *iodrv.Config, problems *diag.List) *protocol {
		return compile(cfg, cfg.Channels[:len(table.Points)], problems)
	})
	return table, p, err
}

func (d *device) UpdateMapping(outputs *iodrv.Image) error {
	var ok bool
	d.stream, ok = d.Connector().Parent().(*stream)
	if !ok {
		return errors.New("it has no line; put it below a takt/stream")
	}
	table, p, err := load(d.Config())
	if err != nil {
		return err
	}
	d.instrument = instrument{protocol: p, tracer: d.Connector(), onUnasked: d.onUnasked}
	options := general.Options{Service: d, InOrder: true, Retries: p.retries, Silence: p.maxSilence, Setup: p.init.requests(-1)}
	for _, proc := range p.procedures {
		options.Messages = append(options.Messages, general.Message{Write: proc.put, Channels: proc.watched, Whole: true, Data: proc})
	}
	d.Attach(&d.stream.Link, table, outputs, options)
	return nil
}

func (d *device) Close() error {
	d.unloaded.Store(true)
	return d.Station.Close()
}

func (d *device) Start(job *general.Job) error {
	if err := d.stream.connect(job.Context(), d); err != nil || job.Resumed() {
		return err
	}
	refusal, err := d.perform(job, &d.instrument.init)
	if refusal != nil {
		return refusal
	}
	return err
}

// Stop leaves the line alone, which is every device's.
func (d *device) Stop() {}

func (d *device) perform(job *general.Job, p *procedure) (refusal, err error) {
	s := d.stream
	s.prune()
	refusal, err = s.wire.perform(job.Context(), &d.instrument, p)
	if s.wire.sent {
		job.Sent()
	}
	if errors.Is(err, line.ErrTimeout) || errors.Is(err, line.ErrEcho) {
		s.line.Missed()
	}
	s.checkLine(err)
	return refusal, err
}

// Query runs a Get. Its variables change together, once every reply has matched.
func (d *device) Query(job *general.Job) error {
	p := job.Message().Data.(*procedure)
	refusal, err := d.perform(job, p)
	if err != nil {
		return err
	}
	in := job.Inputs()
	defer in.Close()
	if refusal != nil {
		for _, ch := range p.watched {
			in.Refuse(ch, refusal)
		}
		return nil
	}
	for _, s := range p.steps {
		if s.in != nil {
			deliver(in, s.in)
		}
	}
	return nil
}

// Write runs a Put.
func (d *device) Write(job *general.Job) (err error) {
	p, items := job.Message().Data.(*procedure), job.Items()
	if p.released(&items[0]) {
		return nil
	}
	refusal := p.prepare(items)
	if refusal == nil {
		refusal, err = d.perform(job, p)
	}
	for i := 0; refusal != nil && i < len(items); i++ {
		job.Refuse(i, refusal)
	}
	return err
}

// released reports whether FALSE is written to a button: a BOOL command whose
// Put does not carry its value.
func (p *procedure) released(it *general.Item) bool {
	return it.Point.Direction == iodrv.Command && it.Point.Type.Kind.IsBool() && !it.Value.Bool() &&
		!slices.ContainsFunc(p.steps, func(s step) bool { return s.out != nil && len(s.out.variables) > 0 })
}

func (d *device) onUnasked(f *format) {
	in := d.Inputs()
	defer in.Close()
	deliver(in, f)
}

func deliver(in general.Inputs, f *format) {
	for _, v := range f.variables {
		switch {
		case f.lacks(v):
			in.Invalidate(v.channel)
		case v.isText:
			in.SetText(v.channel, v.text)
		default:
			in.Set(v.channel, v.value)
		}
	}
	for _, ch := range f.invalidates {
		in.Invalidate(ch)
	}
}
