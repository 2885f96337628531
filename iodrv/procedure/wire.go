package procedure

import (
	"context"
	"errors"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
)

// A port is a line.Line, or a transcript.
type port interface {
	Config() *line.Config
	Send(frame []byte, timeout time.Duration) (int, error)
	Poll() error
	Fill(deadline time.Time) error
	Buffered() []byte
	Consume(n int)
}

// A tracer is the part of an iodrv.Connector that takt trace listens to.
type tracer interface {
	Trace(kind iodrv.TraceKind, data []byte)
}

// An instrument is one of the devices on a wire.
type instrument struct {
	*protocol
	tracer    tracer
	onUnasked func(*format) // takes the values of an Unasked or an Error

	overdue     *format   // the reply that it has failed to give
	settled     time.Time // until then the overdue reply may still come
	unconfirmed time.Time // until then a request without a reply may still get an Error
}

// A wire runs procedures on a port, one at a time, and tells the frames that
// arrive apart: replies, errors, unasked lines, and what belongs to nothing.
type wire struct {
	port        port
	tracer      tracer
	instruments []*instrument

	sent      bool      // bytes of the present procedure have left
	sendEnds  time.Time // when the last request has left a serial port
	lastByte  time.Time // when bytes last came
	settled   time.Time // until then a frame may come that would pass for any device's reply
	inEndless bool      // the next frame is the rest of one that was dropped for having no end
	note      []byte
}

var (
	errCutShort = errors.New("a reply broke off; check the wiring and the terminator, or raise EndTimeout")
	errSurplus  = errors.New("a reply is longer than its In; see takt trace")
	errStray    = errors.New("a frame belongs to nothing")
)

// perform runs a procedure's steps. It returns the device's refusal, or else
// why it gave no proper answer.
func (w *wire) perform(ctx context.Context, t *instrument, p *procedure) (refusal, err error) {
	w.sent = false
	inherited := !t.unconfirmed.IsZero() && time.Now().Before(t.unconfirmed)
	for i, s := range p.steps {
		replyNext := i+1 < len(p.steps) && p.steps[i+1].in != nil
		t.unconfirmed = (time.Time{})
		switch {
		case s.out != nil:
			err = w.send(ctx, t, s.out.frame)
			t.unconfirmed = w.sendEnds.Add(t.timeout)
		case s.in != nil:
			refusal, err = w.await(t, s.in, !replyNext)
		case replyNext:
			err = rt.Sleep(ctx, s.wait) // what arrives is left to the In
		default:
			refusal, err = w.wait(ctx, t, s.wait)
		}
		if refusal != nil && inherited {
			// It may be about the earlier request, with the reply still to come.
			refusal, err = nil, refusal
		}
		if err != nil && (w.sent || s.in != nil) {
			w.awaitLateReply(ctx, t, s.in)
		}
		if refusal != nil || err != nil {
			return refusal, err
		}
		inherited = inherited && s.in == nil
	}
	t.overdue = nil
	return nil, nil
}

// awaitLateReply keeps what may still come of a failed exchange from being taken for
// the next reply. If that could be another device's, the wire is held at once, so
// that the time counts against the device that failed.
func (w *wire) awaitLateReply(ctx context.Context, t *instrument, missing *format) {
	t.overdue, t.settled = missing, time.Now().Add(t.settle)
	if missing != nil && missing.addressed {
		return
	}
	w.settled = t.settled
	if len(w.instruments) > 1 {
		_ = w.clear(ctx, t) // the exchange's own error is the one to tell
	}
}

func (w *wire) send(ctx context.Context, t *instrument, frame []byte) error {
	if err := w.clear(ctx, t); err != nil {
		return err
	}
	w.trace(t, iodrv.Sent, frame)
	n, err := w.port.Send(frame, t.timeout)
	w.sent = w.sent || n > 0
	w.sendEnds = later(w.sendEnds, time.Now()).Add(w.port.Config().Duration(n))
	return err
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// cancelCheck is how often a long wait looks whether its device has been unloaded.
const cancelCheck = 100 * time.Millisecond

// clear deals with all that has arrived, and waits until no late reply can come
// any more. What follows the next request is then its own reply.
func (w *wire) clear(ctx context.Context, t *instrument) error {
	if err := w.poll(); err != nil && !errors.Is(err, line.ErrFull) {
		return err
	}
	for limit := (time.Time{}); len(w.port.Buffered()) > 0 || !w.settled.IsZero() || !t.settled.IsZero(); {
		now, settled := time.Now(), later(w.settled, t.settled)
		if limit.IsZero() {
			limit = later(now, settled).Add(t.timeout + t.pause + usualGap)
		}
		switch {
		case len(w.port.Buffered()) == 0 && !now.Before(settled):
			w.settled, t.settled, w.inEndless = time.Time{}, time.Time{}, false
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case now.After(limit):
			return line.ErrFull
		}
		_, err := w.receive(t, nil, now.Add(min(later(now, settled).Sub(now), cancelCheck)))
		if fatal(err) {
			return err
		}
	}
	return nil
}

// poll buffers what has arrived, unless a TCP connection was emptied a moment ago. That
// spares a busy line one system call in four.
func (w *wire) poll() error {
	const moment = 50 * time.Microsecond
	if time.Since(w.lastByte) < moment && w.port.Config().Network == "tcp" {
		return nil
	}
	had := len(w.port.Buffered())
	err := w.port.Poll()
	if len(w.port.Buffered()) > had {
		w.lastByte = time.Now()
	}
	return err
}

// fatal reports whether an error of receive ends the procedure. Silence and noise do not.
func fatal(err error) bool {
	return err != nil && !errors.Is(err, line.ErrTimeout) && !errors.Is(err, line.ErrFull) && !errors.Is(err, errStray)
}

// await waits for a reply. The first frame that is not known to be something
// else counts as the reply. If it were skipped, the second half of a garbled
// reply could match and become a value.
func (w *wire) await(t *instrument, want *format, last bool) (refusal, err error) {
	for deadline := later(w.sendEnds, time.Now()).Add(t.timeout); ; {
		got, err := w.receive(t, want, deadline)
		switch {
		case errors.Is(err, line.ErrTimeout):
			w.note = append(append(w.note[:0], "no reply in time; expected "...), want.source...)
			w.trace(t, iodrv.Note, w.note)
			return nil, err
		case err != nil:
			return nil, err
		case got == want && last && len(want.terminator) == 0 && len(t.unasked) == 0 && len(w.port.Buffered()) > 0:
			return nil, errSurplus
		case got == want || got.refusal != nil:
			return got.refusal, nil
		case time.Now().After(deadline):
			return nil, line.ErrTimeout
		}
	}
}

// wait lets time pass, in which the device may still answer with an Error.
func (w *wire) wait(ctx context.Context, t *instrument, d time.Duration) (refusal, err error) {
	for end := later(w.sendEnds, time.Now()).Add(d); ctx.Err() == nil; {
		got, err := w.receive(t, &t.stray, time.Now().Add(min(time.Until(end), cancelCheck)))
		switch {
		case fatal(err):
			return nil, err
		case got != nil && got.refusal != nil:
			return got.refusal, nil
		case !time.Now().Before(end):
			return nil, nil
		}
	}
	return nil, ctx.Err()
}
