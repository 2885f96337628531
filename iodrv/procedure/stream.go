package procedure

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/line"
)

// A stream is the driver of takt/stream. Once it is loaded, only its worker
// touches wire, devices and failure.
type stream struct {
	general.Link
	line    *line.Line
	wire    wire
	devices []*device // in step with wire.instruments
	failure error     // why the line is closed
	closing atomic.Bool
}

func (s *stream) UpdateMapping(*iodrv.Image) error {
	if s.line == nil { // a test brings its own
		cfg, err := iodrv.Parse(s.Config(), line.Parse)
		if err != nil {
			return err
		}
		cfg.Buffer = maxFrame
		s.line = line.New(cfg)
	}
	s.wire = wire{port: s.line, tracer: s.Connector()}
	s.Open(general.LinkOptions{MaxRequests: 1, Listener: s})
	return nil
}

func (s *stream) Close() error {
	s.closing.Store(true)
	if s.line != nil {
		s.line.Close()
	}
	return nil
}

// connect puts a device on the wire, and opens the line.
func (s *stream) connect(ctx context.Context, d *device) error {
	s.prune()
	if !slices.Contains(s.devices, d) {
		s.devices, s.wire.instruments = append(s.devices, d), append(s.wire.instruments, &d.instrument)
	}
	renew := s.line.IsOpen() && s.needsRenewal(&d.instrument)
	if renew {
		s.line.Close()
	}
	err := s.line.Open(ctx, d.instrument.timeout)
	if ctx.Err() == nil {
		s.report(err)
	}
	if renew {
		s.checkLine(err) // the other devices go on, unless the line stays closed
	}
	return err
}

// needsRenewal reports whether a TCP line should be connected anew before a
// device that was lost is tried again.
func (s *stream) needsRenewal(t *instrument) bool {
	// Closing drops the missing reply, however late that is.
	replyMissing := t.overdue != nil && len(s.devices) == 1
	// A device that only sends unasked misses no request when the session hangs.
	allSilent := t.maxSilence > 0 && min(time.Since(s.wire.lastByte), s.line.Age()) >= t.maxSilence
	return s.line.Config().Network == "tcp" && (replyMissing || allSilent || s.line.Hung())
}

// prune forgets the devices that have been unloaded.
func (s *stream) prune() {
	for i, d := range slices.Backward(s.devices) {
		if d.unloaded.Load() {
			s.devices, s.wire.instruments = slices.Delete(s.devices, i, i+1), slices.Delete(s.wire.instruments, i, i+1)
		}
	}
}

func (s *stream) report(err error) {
	switch {
	case errors.Is(err, s.failure), s.closing.Load():
	case err != nil:
		s.Connector().Report(iodrv.Unreachable, err.Error())
	default:
		s.Connector().Report(iodrv.Healthy, "")
	}
	s.failure = err
}

// checkLine gives up every device if the line has closed, since whatever is there
// when it opens again must be set up and read afresh.
func (s *stream) checkLine(err error) {
	if err == nil || s.line.IsOpen() {
		return
	}
	s.report(err)
	for _, d := range s.devices {
		d.Lose(err)
	}
}

func (s *stream) Interrupt() { s.line.Interrupt() }

// Listen takes what arrives between procedures.
func (s *stream) Listen() bool {
	s.prune()
	if len(s.devices) == 0 || !s.line.IsOpen() {
		return false
	}
	w, t := &s.wire, s.wire.instruments[0]
	var until time.Time
	if len(s.line.Buffered()) > 0 {
		until = w.lastByte.Add(w.pauseOf(t))
		if _, n, _ := w.take(t, nil, !time.Now().Before(until)); n > 0 {
			return true
		}
	}
	switch err := s.line.Listen(until); {
	case err == nil:
		w.lastByte = time.Now()
	case errors.Is(err, line.ErrFull):
		_ = w.dropEndless(t) // no procedure is there to fail
	default:
		s.checkLine(err)
	}
	return true
}
