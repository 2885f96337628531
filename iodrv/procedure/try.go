package procedure

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// Try runs the procedures of a planned device against a transcript, as takt try
// does. It writes each exchange and its values to out, and returns where the
// description and the transcript disagree.
func Try(cfg *iodrv.Config, file, text string, out io.Writer) diag.List {
	t := &dryRun{cfg: cfg, out: out, image: iodrv.NewImage(cfg.Channels)}
	t.entries = readTranscript(file, text, &t.problems)
	if t.problems.Failed() {
		return t.problems
	}
	var err error
	t.table, t.instrument.protocol, err = load(cfg)
	if err != nil {
		t.problems.Errorf(cfg.Pos, "%v", err)
		return t.problems
	}
	t.instrument.tracer, t.instrument.onUnasked = t, t.deliver
	for _, p := range t.all() {
		for i := range p.steps {
			p.steps[i].wait = 0
		}
	}
	t.implied = t.instrument.stray.terminator
	for len(t.entries) > 0 {
		t.wire = wire{port: &t.transcript, instruments: []*instrument{&t.instrument}}
		t.instrument.unconfirmed, t.instrument.settled, t.buffer, t.note = time.Time{}, time.Time{}, nil, ""
		switch e := t.entries[0]; e.mark {
		case markSent:
			t.request(e)
		case markReceived:
			t.unasked(e)
		case markSet:
			t.set(t.next())
		case markValue:
			t.compare(t.next())
		case markFailure:
			t.problems.Errorf(t.next().pos, "nothing has failed here; remove the line, or correct the exchange above it")
		}
	}
	return t.problems
}

// A dryRun is a device whose line is a transcript, and whose tags are an image.
type dryRun struct {
	transcript
	cfg        *iodrv.Config
	table      *general.Table
	instrument instrument
	wire       wire
	image      *iodrv.Image
	out        io.Writer
	note       string // the last one traced
	problems   diag.List
}

func (t *dryRun) all() []*procedure {
	return append([]*procedure{&t.instrument.init}, t.instrument.procedures...)
}

func (t *dryRun) Trace(kind iodrv.TraceKind, data []byte) {
	switch kind {
	case iodrv.Sent:
		fmt.Fprintf(t.out, "> %s\n", appendEscaped(nil, data))
	case iodrv.Received:
		fmt.Fprintf(t.out, "< %s\n", appendEscaped(nil, data))
	default:
		t.note = string(data)
	}
}

// request runs the Init or Get that begins with e. Of several, it takes the one
// whose other requests follow too.
func (t *dryRun) request(e entry) {
	var best *procedure
	var known []string
	most := 0
	for _, p := range t.all() {
		if i := slices.IndexFunc(p.steps, func(s step) bool { return s.out != nil }); i >= 0 && !p.put {
			known = append(known, string(appendEscaped(nil, bytes.TrimSuffix(p.steps[i].out.frame, p.steps[i].out.terminator))))
			if n := t.agreement(p); n > most {
				best, most = p, n
			}
		}
	}
	if best == nil {
		t.problems.Errorf(e.pos, "no Get or Init sends this, and a Put needs a line such as \"set NAME VALUE\" before it; %s", diag.Suggest(e.text, known, "they send"))
		t.next()
		t.skip(markReceived, markValue, markFailure)
		return
	}
	t.run(best, e.pos)
}

// agreement counts the requests of p that are the transcript's next ones.
func (t *dryRun) agreement(p *procedure) (n int) {
	rest := t.entries
	for _, s := range p.steps {
		if s.out == nil {
			continue
		}
		i := slices.IndexFunc(rest, func(e entry) bool { return e.mark == markSent })
		if i < 0 || !rest[i].is(s.out.frame, s.out.terminator) {
			break
		}
		rest, n = rest[i+1:], n+1
	}
	return n
}

func (t *dryRun) run(p *procedure, at diag.Pos) bool {
	t.last, t.steps = at, p.steps
	refusal, err := t.wire.perform(context.Background(), &t.instrument, p)
	t.steps, t.implied = nil, t.instrument.stray.terminator
	switch {
	case refusal != nil:
		t.fail(refusal.Error())
	case errors.Is(err, errCutShort), errors.As(err, new(disagreement)), err != nil && t.note == "":
		t.fail(err.Error())
	case err != nil:
		t.fail(t.note)
	case len(t.buffer) > 0:
		t.drain()
		fallthrough
	default:
		for _, s := range p.steps {
			if s.in != nil && !p.put {
				t.deliver(s.in)
			}
		}
	}
	return refusal == nil && err == nil
}

// fail reports a failure, unless the transcript expects it.
func (t *dryRun) fail(why string) {
	fmt.Fprintf(t.out, "! %s\n", diag.Printable(why))
	if t.at(markFailure) {
		if e := t.next(); !strings.Contains(why, e.text) {
			t.problems.Errorf(e.pos, "it fails for another reason: %s", why)
		}
		return
	}
	t.problems.Errorf(t.last, "%s", why)
	t.skip(markReceived, markValue)
}

// unasked takes e as the beginning of a Get that only listens, or else as Unasked.
func (t *dryRun) unasked(e entry) {
	for _, p := range t.all() {
		if len(p.steps) > 0 && p.steps[0].in != nil && p.steps[0].in.match(e.with(p.steps[0].in.terminator)).ok {
			t.run(p, e.pos)
			return
		}
	}
	_ = t.Fill(time.Time{}) // e is there
	t.drain()
}

func (t *dryRun) drain() {
	for len(t.buffer) > 0 {
		if _, _, err := t.wire.take(&t.instrument, nil, true); err != nil {
			t.fail(t.note)
		}
	}
}

func (t *dryRun) deliver(f *format) {
	for _, v := range f.variables {
		p := t.table.Points[v.channel].Pipeline
		p.Forget()
		p.ScaleFrom(t.scaleOf(f, v.channel))
		if f.lacks(v) {
			t.image.Invalidate(v.channel)
		} else if v.isText {
			t.image.SetText(v.channel, v.text)
		} else if value, verdict := p.In(v.value, 0); verdict == pipeline.Pass {
			t.image.Set(v.channel, value)
		} else {
			t.image.Invalidate(v.channel)
		}
		t.show(v.channel)
	}
	for _, ch := range f.invalidates {
		t.image.Invalidate(ch)
		t.show(ch)
	}
}

// scaleOf takes in the value of a point's scaleFrom, and returns its pipeline. It
// returns nil if the reply has no such value.
func (t *dryRun) scaleOf(f *format, channel int) *pipeline.Pipeline {
	for _, v := range f.variables {
		if source := &t.table.Points[v.channel]; source == t.table.Points[channel].ScaleFrom && !f.lacks(v) {
			source.Pipeline.In(v.value, 0)
			return source.Pipeline
		}
	}
	return nil
}

func (t *dryRun) show(channel int) {
	fmt.Fprintf(t.out, "= %s %s\n", t.cfg.Channels[channel].Name, diag.Printable(t.state(channel)))
}

// state returns a variable's value, or its quality if that is not good.
func (t *dryRun) state(channel int) string {
	if q := t.image.Quality(channel); q != iodrv.Good {
		return q.String()
	}
	return t.image.Value(channel).String()
}

// variable reads the "NAME VALUE" of an entry. It returns -1 after a problem.
func (t *dryRun) variable(e entry) (channel int, literal string) {
	words := strings.Fields(e.text + " ?")
	c := compiler{channels: t.cfg.Channels[:len(t.table.Points)]}
	channel = c.channel(words[0])
	if channel < 0 {
		t.problems.Errorf(e.pos, "there is no variable %.60q; %s", words[0], diag.Suggest(words[0], c.channelNames(), "there are"))
	}
	return channel, strings.TrimSpace(strings.TrimPrefix(e.text, words[0]))
}

func (t *dryRun) compare(e entry) {
	channel, literal := t.variable(e)
	if channel < 0 || strings.EqualFold(literal, t.state(channel)) && t.image.Quality(channel) != iodrv.Good || literal == t.state(channel) {
		return
	}
	want, err := iec.Parse(t.cfg.Channels[channel].Type, literal)
	if err != nil && strings.ContainsFunc(literal, func(r rune) bool { return !unicode.IsLetter(r) }) { // a word may be a quality
		t.problems.Errorf(e.pos, "%s: %v", t.cfg.Channels[channel].Name, err)
	} else if err != nil || want.String() != t.state(channel) {
		t.problems.Errorf(e.pos, "%s is %s, not %s; check its converter, type and scale", t.cfg.Channels[channel].Name, t.state(channel), literal)
	}
}

// set gives a variable a value and runs its Put, unless another set follows for
// the same Put.
func (t *dryRun) set(e entry) {
	p := t.assign(e)
	for p != nil && t.at(markSet) && slices.Contains(p.watched, t.cfg.Channel(strings.Fields(t.entries[0].text + " ?")[0])) {
		e = t.next()
		p = t.assign(e)
	}
	if p == nil {
		t.skip(markSent, markReceived, markValue, markFailure)
		return
	}
	var items []general.Item
	for _, ch := range p.watched {
		items = append(items, general.Item{
			Point: &t.table.Points[ch], Value: t.image.Value(ch), Text: t.image.Text(ch), Known: t.image.Quality(ch) == iodrv.Good,
		})
	}
	if p.released(&items[0]) {
		return
	}
	if err := p.prepare(items); err != nil {
		t.last = e.pos
		t.fail(err.Error())
		return
	}
	t.run(p, e.pos)
}

// assign returns the variable's Put, or nil after a problem.
func (t *dryRun) assign(e entry) *procedure {
	channel, literal := t.variable(e)
	if channel < 0 {
		return nil
	}
	ch := &t.cfg.Channels[channel]
	i := slices.IndexFunc(t.instrument.procedures, func(p *procedure) bool { return p.put && slices.Contains(p.watched, channel) })
	v, err := iec.Parse(ch.Type, literal)
	switch {
	case i < 0:
		t.problems.Errorf(e.pos, "no Put watches %s; add one to the description", ch.Name)
	case err != nil:
		t.problems.Errorf(e.pos, "%s: %v", ch.Name, err)
	default:
		fmt.Fprintf(t.out, "set %s %s\n", ch.Name, diag.Printable(v.String()))
		t.image.Set(channel, v)
		return t.instrument.procedures[i]
	}
	return nil
}
