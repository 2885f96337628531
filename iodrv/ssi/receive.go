package ssi

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/ssilink"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/line"
	"github.com/taktplc/takt/ssi"
)

// A receiver belongs to the goroutine that runs Work.
type receiver struct {
	routes  map[uint64]*incoming // by area
	pulses  []*input             // those that take commands
	running int                  // of pulses, how many are TRUE
	decoder ssi.Decoder
	frame   ssi.Frame
	noise   int     // the bytes since the last frame
	logged  []error // the kinds of fault that this connection has had

	frames, malformed, unmapped, system *atomic.Uint64
}

// An incoming message has the inputs that take its items. The rest are dropped.
type incoming struct {
	inputs []*input
	bools  []int // the channels of those whose tags are BOOLs
}

type input struct {
	channel, index int
	raw            iec.Kind
	binary         bool      // transparent data for a tag that is no string
	measured       bool      // a number, so an equal value with a new time counts as a change
	ends           time.Time // of its pulse, while that runs
}

func (s *station) route(t *general.Table, places []place) {
	c := s.Connector()
	s.frames, s.malformed, s.unmapped, s.system = c.Counter("received"), c.Counter("malformed"), c.Counter("unmapped"), c.Counter("system")
	s.routes = map[uint64]*incoming{}
	for i := range t.Points {
		p, item := &t.Points[i], places[i].item
		if p.Direction != iodrv.Input {
			continue
		}
		if s.routes[p.Area] == nil {
			s.routes[p.Area] = new(incoming)
		}
		m, point := s.routes[p.Area], &input{
			channel: i, index: item.Index, raw: rawKind(item),
			binary:   item.Kind == ssi.Text && !p.Type.Kind.IsString(),
			measured: item.Kind == ssi.Natural || item.Kind == ssi.Integer || item.Kind == ssi.Real,
		}
		m.inputs = append(m.inputs, point)
		if p.Type.Kind.IsBool() {
			m.bools = append(m.bools, i)
		}
		if places[i].isCommand() && item.Kind == ssi.Bit {
			s.pulses = append(s.pulses, point)
		}
	}
}

// Work receives until the connection ends.
func (s *station) Work(ctx context.Context) error {
	if l := s.loan.Load(); l != nil {
		return l.wait(ctx)
	}
	s.decoder, s.noise, s.logged = ssi.Decoder{Dialect: s.link.Dialect}, 0, s.logged[:0]
	s.endPulses(true)
	for {
		switch err := s.line.Fill(s.nextPulseEnd()); {
		case errors.Is(err, line.ErrTimeout):
			s.endPulses(false)
		case err != nil:
			return err
		case !s.take():
			return errNoise
		}
	}
}

// maxNoise is how many bytes without a frame end a connection, so that the tags do not
// stay good while nothing gets through.
const maxNoise = 4 * ssi.MaxFrame

var errNoise = errors.New("the peer sends no SSI frames; check the address, and BigEndian")

// take gives the tags all the frames that are buffered, under one lock. It
// reports whether the connection is worth keeping.
func (s *station) take() bool {
	in, now := s.OwnInputs(), time.Now().In(s.link.Zone)
	var frames uint64
	defer func() {
		in.Close()
		if frames > 0 { // noise is no sign of life
			s.frames.Add(frames)
			s.Inputs().Close()
		}
	}()
	for stream := s.line.Buffered(); ; {
		raw, rest, err := s.decoder.Next(&s.frame, stream)
		s.noise += len(stream) - len(rest)
		stream = rest
		if raw == nil || s.noise > maxNoise {
			s.line.Consume(len(s.line.Buffered()) - len(rest))
			return s.noise <= maxNoise
		}
		if err == nil || errors.Is(err, ssi.ErrTime) {
			s.noise = 0
		}
		s.Connector().Trace(iodrv.Received, raw)
		if err == nil {
			frames++
			err = s.deliver(in, &s.frame, now)
		}
		if err != nil {
			s.reject(in, raw, err)
		}
	}
}

func (s *station) reject(in general.Inputs, raw []byte, err error) {
	s.malformed.Add(1)
	in.Fault(err)
	if !slices.Contains(s.logged, err) {
		s.logged = append(s.logged, err)
		s.Connector().Logf("dropped a frame, because %v: % X; more of its kind are only counted", err, raw[:min(len(raw), 64)])
	}
}

func (s *station) deliver(in general.Inputs, f *ssi.Frame, now time.Time) error {
	if !f.Format.IsData() {
		s.system.Add(1)
		return nil
	}
	m := s.routes[area(f)]
	if m == nil && f.Address.Subaddress == f.Type { // as an SK 1703 sends what its lists have as 0
		f.Address.Subaddress = 0
		m = s.routes[area(f)]
	}
	if m == nil {
		s.unmapped.Add(1)
		return nil
	}
	if err := s.link.Check(f); err != nil {
		return err
	}
	in.Begin(m.bools)
	timed := f.Format.HasTime() && s.link.PeerTime
	if timed {
		in.Stamp(f.When(now))
	} else {
		in.Stamp(now)
	}
	for _, point := range m.inputs {
		switch v, has := ssilink.Get(f, point.index); {
		case !has:
		case f.Format.Base() == ssi.Command && point.raw == iec.BOOL:
			if !v.Invalid {
				s.beginPulse(in, point, f.Pulse)
			}
		default:
			point.set(in, v)
			if timed && point.measured {
				in.Restamp(point.channel)
			}
		}
	}
	return nil
}

func (p *input) set(in general.Inputs, v ssi.Value) {
	switch {
	case v.Invalid:
		in.Invalidate(p.channel)
	case p.binary:
		in.Decode(p.channel, v.Text)
	case p.raw == iec.STRING:
		in.SetText(p.channel, bytes.TrimRight(v.Text, "\x00"))
	case p.raw == iec.REAL:
		raw, _ := iec.Float(v.Number).Convert(iec.REAL) // it came from one
		in.Set(p.channel, raw)
	default:
		in.Set(p.channel, iec.FromBits(p.raw, uint64(int64(v.Number))))
	}
}

// beginPulse makes an input TRUE for the command's switching time.
func (s *station) beginPulse(in general.Inputs, p *input, pulse ssi.Pulse) {
	switch {
	case p.ends.IsZero():
		s.running++
		in.Set(p.channel, iec.Bool(true))
	case pulse&ssi.Overwrite == 0:
		return
	}
	p.ends = time.Now().Add(pulse.Duration())
}

func (s *station) nextPulseEnd() (next time.Time) {
	if s.running > 0 {
		for _, p := range s.pulses {
			if !p.ends.IsZero() && (next.IsZero() || p.ends.Before(next)) {
				next = p.ends
			}
		}
	}
	return next
}

// endPulses makes the inputs FALSE whose time is over, or all of them.
func (s *station) endPulses(all bool) {
	in, now := s.OwnInputs(), time.Now()
	defer in.Close()
	s.running = 0
	for _, p := range s.pulses {
		if all || !p.ends.IsZero() && !p.ends.After(now) {
			p.ends = time.Time{}
			in.Set(p.channel, iec.Bool(false))
		} else if !p.ends.IsZero() {
			s.running++
		}
	}
}
