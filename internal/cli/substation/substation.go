// Package substation plays an SSI substation from a small file, for
// "takt ssi simulate". All of it runs on the goroutine that calls Run.
package substation

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/taktplc/takt/internal/driver/ssilink"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
	"github.com/taktplc/takt/ssi"
)

// retryPause is the time between attempts to connect.
const retryPause = 250 * time.Millisecond

// A Substation has points that it reports, and reacts to commands.
type Substation struct {
	link      *ssilink.Link
	messages  []*ssi.Frame // all but commands: what a new connection gets first
	points    []*point
	reactions []reaction

	line    *ssilink.Line
	show    func(Event)
	timers  []timer      // the earliest first
	changed []*ssi.Frame // to be sent
}

// A point takes its values in turn, one each period.
type point struct {
	name   string
	frame  *ssi.Frame
	item   ssi.Item
	values []string
	every  time.Duration
}

// A reaction sets a point some time after a command.
type reaction struct {
	command ssi.Frame
	point   *point
	value   string
	after   time.Duration
}

type timer struct {
	at time.Time
	do func()
}

// An Event is a frame that was sent or received, or a note.
type Event struct {
	Kind  iodrv.TraceKind
	Frame []byte
	Text  string
}

// Run plays the substation until ctx ends, and tells show what happens. It fails
// only if it cannot listen.
func (s *Substation) Run(ctx context.Context, show func(Event)) error {
	s.line, s.show = s.link.NewLine(), show
	defer s.line.Release()
	defer context.AfterFunc(ctx, s.line.Close)()
	if s.link.Listen != "" {
		if err := s.line.Bind(ctx); err != nil {
			return err
		}
		s.note("listening on " + s.link.Listen)
	}
	s.begin()
	for said := ""; ctx.Err() == nil; {
		err := s.line.Open(ctx, s.link.Timeout)
		if err == nil {
			said = ""
			s.note("connected")
			err = s.serve()
			s.line.Close()
		}
		if ctx.Err() == nil && err.Error() != said {
			said = err.Error()
			s.note(said)
		}
		rt.Pause(ctx, retryPause)
	}
	return nil
}

func (s *Substation) note(text string) { s.show(Event{Kind: iodrv.Note, Text: text}) }

// begin gives the points their first values, and starts what repeats.
func (s *Substation) begin() {
	for _, p := range s.points {
		s.set(p, p.values[0])
		turn := 0
		s.repeat(p.every, func() {
			turn = (turn + 1) % len(p.values)
			s.set(p, p.values[turn])
		})
	}
	alive := s.link.Alive
	s.repeat(s.link.AliveInterval, func() { s.queue(&alive) })
}

func (s *Substation) after(d time.Duration, do func()) {
	a := timer{time.Now().Add(d), do}
	later := slices.IndexFunc(s.timers, func(b timer) bool { return b.at.After(a.at) })
	if later < 0 {
		later = len(s.timers)
	}
	s.timers = slices.Insert(s.timers, later, a)
}

func (s *Substation) repeat(period time.Duration, do func()) {
	if period > 0 {
		s.after(period, func() {
			do()
			s.repeat(period, do)
		})
	}
}

func (s *Substation) set(p *point, value string) {
	_ = ssilink.Assign(p.frame, p.item, value) // Load has tried it
	s.queue(p.frame)
}

func (s *Substation) queue(f *ssi.Frame) {
	if !slices.Contains(s.changed, f) {
		s.changed = append(s.changed, f)
	}
}

var errSilent = errors.New("the peer has sent nothing for too long; check that its alive signal is on")

// serve runs one connection.
func (s *Substation) serve() error {
	s.changed = slices.Clone(s.messages)
	decoder, heard := ssi.Decoder{Dialect: s.link.Dialect}, time.Now()
	for {
		for now := time.Now(); len(s.timers) > 0 && !s.timers[0].at.After(now); {
			do := s.timers[0].do
			s.timers = slices.Delete(s.timers, 0, 1)
			do()
		}
		if err := s.send(); err != nil {
			return err
		}
		wait := time.Hour
		if s.link.AliveTimeout > 0 {
			wait = s.link.AliveTimeout - time.Since(heard)
			if wait <= 0 {
				return errSilent
			}
		}
		if len(s.timers) > 0 {
			wait = min(wait, time.Until(s.timers[0].at))
		}
		// A deadline that has passed would keep the line from being read at all.
		if err := s.line.Fill(time.Now().Add(max(wait, minPeriod))); err == nil {
			heard = time.Now()
			s.receive(&decoder)
		} else if !errors.Is(err, line.ErrTimeout) {
			return err
		}
	}
}

func (s *Substation) send() error {
	for _, f := range s.changed {
		f.Stamp(time.Now().In(s.link.Zone))
		b, err := s.link.Encode(f)
		if err == nil {
			_, err = s.line.Send(b, s.link.Timeout)
		}
		if err != nil {
			return err
		}
		s.show(Event{iodrv.Sent, b, s.link.Describe(b)})
	}
	s.changed = s.changed[:0]
	return nil
}

func (s *Substation) receive(decoder *ssi.Decoder) {
	for {
		var f ssi.Frame
		raw, rest, err := decoder.Next(&f, s.line.Buffered())
		s.line.Consume(len(s.line.Buffered()) - len(rest))
		if raw == nil {
			return
		}
		s.show(Event{iodrv.Received, raw, s.link.Describe(raw)})
		if err != nil || f.Format.Base() != ssi.Command {
			continue
		}
		for _, r := range s.reactions {
			if c := &r.command; c.Type == f.Type && c.Address == f.Address && c.Command == f.Command {
				s.after(r.after, func() { s.set(r.point, r.value) })
			}
		}
	}
}
