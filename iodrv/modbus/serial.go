package modbus

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/line"
)

// turnaround is the wait after a broadcast (Modbus over Serial Line V1.02, 2.4.1).
const turnaround = 100 * time.Millisecond

// A serialBus is the driver of takt/modbus-serial, and the transport of all its
// stations.
type serialBus struct {
	general.Link
	framing  modbus.Framing
	timeouts [256]atomic.Int64 // of the units that have had a station

	turn    chan struct{} // holds a token while the line is in use; a scan and the worker alternate
	line    *line.Line
	failure error // why the line could not be opened
}

func (b *serialBus) UpdateMapping(*iodrv.Image) error {
	cfg := line.Parse(b.Config(), new(diag.List))
	b.framing = framingOf(b.Config())
	if b.framing == modbus.RTU && cfg.Network == "" {
		cfg.Silence = max(cfg.Silence, modbus.Silence(cfg.Baud, cfg.Duration(1)))
	}
	b.line, b.turn = line.New(cfg), make(chan struct{}, 1)
	b.Open(general.LinkOptions{MaxRequests: 1})
	return nil
}

func (b *serialBus) Close() error {
	if b.line != nil {
		b.line.Close()
	}
	return nil
}

func (b *serialBus) join(s *settings) (*general.Link, transport) {
	b.timeouts[s.unit].Store(int64(s.timeout))
	return &b.Link, b
}

// The line is every station's, so none of them closes it.
func (b *serialBus) abort() {}
func (b *serialBus) close() {}

func (b *serialBus) connect(ctx context.Context, timeout time.Duration) error {
	b.turn <- struct{}{}
	defer func() { <-b.turn }()
	return b.clear(ctx, timeout)
}

// clear leaves the line open, empty and quiet. That opens it anew if the adapter
// was replugged, or the device server has hung up.
func (b *serialBus) clear(ctx context.Context, timeout time.Duration) error {
	if err := b.line.Drain(timeout); b.line.IsOpen() {
		return err
	}
	err := b.line.Open(ctx, timeout)
	switch {
	case errors.Is(err, b.failure) || ctx.Err() != nil:
	case err != nil:
		b.Connector().Report(iodrv.Unreachable, err.Error())
	default:
		b.Connector().Report(iodrv.Healthy, "")
	}
	if ctx.Err() == nil {
		b.failure = err
	}
	return err
}

func (b *serialBus) exchange(ctx context.Context, c *call) error {
	b.turn <- struct{}{}
	defer func() { <-b.turn }()
	if err := b.clear(ctx, c.timeout); err != nil {
		return err
	}
	n, err := c.send(b.line, b.framing)
	if err != nil {
		return err
	}
	leaving := b.line.Config().Duration(n)
	if c.unit == modbus.Broadcast {
		time.Sleep(leaving + turnaround)
		return nil
	}
	return b.await(c, time.Now().Add(leaving+c.timeout))
}

// await skips what cannot be the reply: noise, and the late replies of other
// requests. The reply must begin by the deadline, and may then come in pieces.
func (b *serialBus) await(c *call, deadline time.Time) error {
	cfg := b.line.Config()
	pause := cmp.Or(cfg.EndTimeout, c.timeout)
	limit := deadline.Add(pause + cfg.Duration(modbus.MaxFrame))
	skipped := 0
	for {
		received := b.line.Buffered()
		skipped += b.seek(c, received[skipped:])
		// Cut a copy, since an ASCII frame is decoded in place.
		frame, n, err := b.framing.Cut(c.buffer[:copy(c.buffer[:], received[skipped:])], modbus.Replies)
		if err == nil {
			err = c.accept(frame)
		}
		if errors.Is(err, modbus.ErrMismatch) || errors.Is(err, modbus.ErrGarbled) {
			skipped += n
			continue
		}
		if n == 0 {
			wait := deadline
			n = len(received) - skipped
			if n > 0 {
				wait = time.Now().Add(min(pause, time.Until(limit)))
			}
			err = b.line.Fill(wait)
			if err == nil {
				continue
			}
			err = worded(err, skipped, n)
		}
		received = b.line.Buffered()
		if !answered(err) {
			n = len(received) - skipped
		}
		c.trace(iodrv.Received, received[:skipped])
		c.trace(iodrv.Received, received[skipped:skipped+n])
		return err
	}
}

// seek returns how many bytes cannot begin the reply. RTU has no mark for the
// start of a frame, so it goes by unit, function and length.
func (b *serialBus) seek(c *call, received []byte) int {
	if b.framing == modbus.ASCII {
		if i := bytes.IndexByte(received, ':'); i >= 0 {
			return i
		}
		return len(received)
	}
	r := &c.request
	reply := []byte{c.unit, byte(r.Function), byte(r.Function.Table().Bytes(r.Read.Count))}
	if r.Read.Count == 0 {
		reply[2] = byte(r.Write.Start >> 8)
	}
	refusal := []byte{c.unit, byte(r.Function) | 0x80}
	for i := range received {
		rest := received[i:]
		if bytes.HasPrefix(reply, rest[:min(len(rest), len(reply))]) || bytes.HasPrefix(rest, refusal) {
			return i
		}
	}
	return len(received)
}

var (
	errCutShort = errors.New("the reply broke off; check the wiring and its termination, or raise EndTimeout")
	errNoise    = errors.New("what came was no reply to the request; check Baud, Parity, Framing and Echo, and that no two devices share a Unit")
)

// worded tells the kinds of timeout apart.
func worded(err error, skipped, partial int) error {
	switch {
	case !errors.Is(err, line.ErrTimeout):
	case partial > 0:
		return errCutShort
	case skipped > 0:
		return errNoise
	}
	return err
}
