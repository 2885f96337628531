package procedure

import (
	"errors"
	"time"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
)

func (w *wire) pauseOf(t *instrument) time.Duration {
	if d := w.port.Config().EndTimeout; d > 0 {
		return d
	}
	return t.pause
}

// receive deals with one frame, which must begin by the deadline, and returns
// the format that it matches. Without want, no Error is expected either.
func (w *wire) receive(t *instrument, want *format, deadline time.Time) (*format, error) {
	pause := w.pauseOf(t)
	limit := deadline.Add(pause + w.port.Config().Duration(maxFrame))
	for quiet := false; ; {
		begun := len(w.port.Buffered()) > 0
		until := deadline
		if begun {
			if got, n, err := w.take(t, want, quiet); n > 0 {
				return got, err
			}
			until = w.lastByte.Add(pause)
			if w.lastByte.After(limit) {
				return nil, w.dropEndless(t)
			}
		}
		switch err := w.port.Fill(until); {
		case err == nil:
			w.lastByte = time.Now()
		case errors.Is(err, line.ErrFull):
			return nil, w.dropEndless(t)
		case errors.Is(err, line.ErrTimeout) && begun:
			quiet = true
		default:
			return nil, err
		}
	}
}

// dropEndless drops a frame that does not end.
func (w *wire) dropEndless(t *instrument) error {
	w.drop(t, len(w.port.Buffered()), "dropped: it has no end")
	w.inEndless = true
	return line.ErrFull
}

func (w *wire) drop(t *instrument, n int, why string) {
	w.trace(t, iodrv.Received, w.port.Buffered()[:n])
	w.port.Consume(n)
	w.settled = later(w.settled, time.Now().Add(usualGap))
	if why != "" {
		w.note = append(w.note[:0], why...)
	}
	w.trace(t, iodrv.Note, w.note)
}

// A matcher finds, of the formats that match a frame, the one with the most literal bytes.
type matcher struct {
	data  []byte
	quiet bool

	best       *format
	owner      *instrument
	n, literal int
	shortest   int  // of the frames that did not match
	open       bool // some format waits for more
}

func (c *matcher) try(t *instrument, formats ...*format) {
	for _, f := range formats {
		n := f.cut(c.data, c.quiet)
		if n == 0 {
			c.open = true
			continue
		}
		if r := f.match(c.data[:n]); r.ok && f != &t.stray && (c.best == nil || r.literal > c.literal) {
			c.best, c.owner, c.n, c.literal = f, t, n, r.literal
		}
		c.shortest = min(c.shortest, n)
	}
}

// take consumes the frame at the head of the buffer, and returns its length. That
// is 0 if it has yet to end.
func (w *wire) take(t *instrument, want *format, quiet bool) (got *format, n int, err error) {
	data := w.port.Buffered()
	c := matcher{data: data, quiet: quiet, shortest: len(data)}
	if want != nil {
		c.try(t, want)
		c.try(t, t.errors...)
	}
	for _, other := range w.instruments {
		if other.overdue != nil && (want == nil || other != t) && time.Now().Before(other.settled) {
			c.try(other, other.overdue)
		}
		c.try(other, other.unasked...)
		if want == nil {
			c.try(other, &other.stray)
		}
	}
	switch {
	case c.best == nil && c.open && !quiet:
		return nil, 0, nil
	case w.inEndless:
		w.inEndless = false
		w.drop(t, c.shortest, "dropped: it is the rest of an endless frame")
		return nil, c.shortest, errStray
	case c.best == nil:
		return nil, c.shortest, w.reject(t, want, c.shortest)
	case c.best != want && c.best == c.owner.overdue:
		w.drop(c.owner, c.n, "dropped: it came too late")
	default:
		w.trace(c.owner, iodrv.Received, data[:c.n])
		w.port.Consume(c.n)
		if c.best != want {
			c.owner.onUnasked(c.best)
		}
	}
	return c.best, c.n, nil
}

// reject drops the first n bytes, which match nothing, and says what is wrong.
func (w *wire) reject(t *instrument, want *format, n int) error {
	data, err := w.port.Buffered(), errStray
	if want != nil && want != &t.stray {
		n = want.cut(data, true)
		if n == 0 {
			w.drop(t, len(data), "dropped: it broke off before its terminator or length")
			return errCutShort
		}
		r := want.match(data[:n])
		err = want.surplus
		if r.field != nil {
			err = r.field.miss
		}
		w.note = want.appendMismatch(w.note[:0], data[:n], r)
	} else {
		w.explainStray(t, data[:n])
	}
	w.drop(t, n, "")
	return err
}

// explainStray compares a frame with the Unasked that it comes nearest to.
func (w *wire) explainStray(t *instrument, frame []byte) {
	w.note = append(w.note[:0], "dropped: nothing expects it"...)
	furthest := -1
	for _, f := range t.unasked {
		if r := f.match(frame); !r.ok && r.at > furthest {
			furthest, w.note = r.at, f.appendMismatch(w.note[:0], frame, r)
		}
	}
}

func (w *wire) trace(t *instrument, kind iodrv.TraceKind, data []byte) {
	t.tracer.Trace(kind, data)
	if w.tracer != nil {
		w.tracer.Trace(kind, data)
	}
}
