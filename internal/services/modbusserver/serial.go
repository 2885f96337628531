package modbusserver

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv/general/line"
)

const (
	// usualPause is the default of EndTimeout. A USB adapter holds bytes back
	// for far longer than the 1.5 characters that the specification allows.
	usualPause = 50 * time.Millisecond
	// lineWait limits connecting to a device server, and sending.
	lineWait = time.Second
	// shortestFrame tells further traffic from the stray byte or two that a
	// transceiver makes when it lets go of the line.
	shortestFrame = 4
)

type serialWire struct {
	*server
	line *line.Line
}

func newSerialWire(s *server) *serialWire {
	return &serialWire{s, line.New(s.config.Load().Line.Config)}
}

func (w *serialWire) open(ctx context.Context) error { return w.line.Open(ctx, lineWait) }

func (w *serialWire) review() {}

func (w *serialWire) connections() int { return 0 }

func (w *serialWire) serve(ctx context.Context) error {
	defer w.line.Close()
	defer context.AfterFunc(ctx, w.line.Close)()
	cfg := w.line.Config()
	pause := cmp.Or(cfg.EndTimeout, max(usualPause, cfg.Silence))
	for silent := false; ; {
		c := w.config.Load()
		request, n := next(c.framing(), w.line.Buffered(), byte(c.Unit), silent)
		var err error
		w.line.Consume(n)
		switch {
		case request.PDU != nil:
			silent, err = false, w.reply(ctx, c, request)
		case n > 0:
		case c.ASCII || len(w.line.Buffered()) == 0:
			silent, err = false, w.line.Fill(time.Time{})
		default:
			err = w.line.Fill(time.Now().Add(pause))
			silent = errors.Is(err, line.ErrTimeout)
		}
		if !w.line.IsOpen() {
			return cmp.Or(err, line.ErrClosed)
		}
		if errors.Is(err, line.ErrEcho) {
			w.log.Warn(err.Error())
		}
	}
}

// reply sends nothing once the master has begun its next frame, since the two
// would collide on the line.
func (w *serialWire) reply(ctx context.Context, c *config, request modbus.Frame) error {
	broadcast := request.Unit == modbus.Broadcast
	if !broadcast && len(w.line.Buffered()) >= shortestFrame {
		w.dropped.Add(1)
		return nil
	}
	request.PDU = w.answer(ctx, c.where(), request.PDU)
	if err := w.line.Poll(); err != nil || broadcast || len(w.line.Buffered()) >= shortestFrame {
		if !broadcast {
			w.dropped.Add(1)
		}
		return err
	}
	_, err := w.line.Send(c.framing().Append(nil, request), lineWait)
	return err
}

// next takes n bytes from the start of b, and returns the request among them if
// it is for the unit or a broadcast. With n = 0 it needs more bytes, unless the
// line has been silent since the last.
//
// A server also hears its neighbours' requests and replies, and nothing in an RTU
// frame says which it is. It must not count on one following the other, since a
// neighbour may be dead. So the checksum decides.
func next(framing modbus.Framing, b []byte, unit byte, silent bool) (request modbus.Frame, n int) {
	request, n, err := framing.Cut(b, modbus.Requests)
	if err != nil && framing == modbus.RTU && len(b) > 0 {
		request, n, err = recut(b, unit, silent, err)
	}
	if err != nil || request.Unit != unit && request.Unit != modbus.Broadcast {
		return modbus.Frame{}, n
	}
	return request, n
}

// recut looks again at RTU bytes that were no request, for the reason in err.
func recut(b []byte, unit byte, silent bool, err error) (modbus.Frame, int, error) {
	incomplete := errors.Is(err, modbus.ErrShort)
	if b[0] == unit {
		if silent {
			if whole, err := modbus.CutAtSilence(b); err == nil {
				return whole, len(b), nil // it gets an exception
			}
		}
		incomplete = len(b) <= modbus.MaxFrame && (incomplete || errors.Is(err, modbus.ErrFunction))
	} else if b[0] != modbus.Broadcast {
		_, n, replyErr := modbus.RTU.Cut(b, modbus.Replies)
		if replyErr == nil {
			return modbus.Frame{}, n, err
		}
		incomplete = incomplete || errors.Is(replyErr, modbus.ErrShort)
	}
	if incomplete && !silent {
		return modbus.Frame{}, 0, err
	}
	return modbus.Frame{}, 1, err
}
