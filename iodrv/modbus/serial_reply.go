package modbus

import (
	"bytes"
	"cmp"
	"errors"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
)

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
		frame, n, err := b.cut(c, received[skipped:], c.tolerance.Length)
		if err == nil {
			err = b.accept(c, frame)
		}
		if n > 0 && !answered(err) {
			skipped += n
			continue
		}
		if n == 0 {
			wait := deadline
			if skipped < len(received) {
				wait = time.Now().Add(min(pause, time.Until(limit)))
			}
			err = b.line.Fill(wait)
			if err == nil {
				continue
			}
			received = b.line.Buffered()
			n = len(received) - skipped
			if errors.Is(err, line.ErrTimeout) && len(received) > 0 {
				err = b.diagnose(c, received, n > 0)
			}
		}
		c.trace(iodrv.Received, received[:skipped])
		c.trace(iodrv.Received, received[skipped:skipped+n])
		return err
	}
}

// cut takes the frame that begins received. It works on a copy, since an ASCII
// frame is decoded in place.
func (b *serialBus) cut(c *call, received []byte, anyLength bool) (modbus.Frame, int, error) {
	received = c.buffer[:copy(c.buffer[:], received)]
	if anyLength && b.framing == modbus.RTU {
		return c.request.CutRTUReply(received)
	}
	return b.framing.Cut(received, modbus.Replies)
}

// accept never takes a neighbour's late reply, even for a station that ignores units.
func (b *serialBus) accept(c *call, frame modbus.Frame) error {
	if frame.Unit != c.unit && b.stationAt(frame.Unit) != nil {
		return errNeighbour
	}
	return c.accept(frame)
}

// seek returns how many bytes cannot begin the reply. RTU has no mark for the
// start of a frame, so it goes by unit, function and the byte after them.
func (b *serialBus) seek(c *call, received []byte) int {
	if b.framing == modbus.ASCII {
		if i := bytes.IndexByte(received, ':'); i >= 0 {
			return i
		}
		return len(received)
	}
	r := &c.request
	third, anyThird := byte(r.ReadBytes()), c.tolerance.Length
	if r.Read.Count == 0 {
		third, anyThird = byte(r.Write.Start>>8), c.tolerance.Echo
	}
	for i := range received {
		switch rest := received[i:]; {
		case rest[0] != c.unit && !c.tolerance.Unit:
		case len(rest) == 1 || rest[1] == byte(r.Function)|0x80:
			return i
		case rest[1] == byte(r.Function) && (len(rest) == 2 || rest[2] == third || anyThird):
			return i
		}
	}
	return len(received)
}

// What has come over a serial line instead of the reply.
var (
	errCutShort  = errors.New("the reply broke off; check the wiring and its termination, or raise EndTimeout")
	errNoise     = errors.New("what came was no reply to the request; check Baud, Parity, Framing and Echo, and that no two devices share a Unit")
	errChecksum  = errors.New("the reply has a wrong checksum; check the wiring and its termination, Baud and Parity, and that no two devices share a Unit")
	errOwnEcho   = errors.New("only the request itself came back; set Echo: true on the bus, and check the device")
	errNeighbour = errors.New("the reply has the unit of another station; raise that station's Timeout, or check the devices' addresses")
)

// diagnose says what is wrong with the bytes that came instead of the reply.
// begun says that they end with what might have become one.
func (b *serialBus) diagnose(c *call, received []byte, begun bool) error {
	if rest, echoed := bytes.CutPrefix(received, c.frame(b.framing)); echoed && !b.line.Config().Echo {
		if len(rest) == 0 {
			return errOwnEcho
		}
		received = rest
	}
	// Of endless noise, the beginning is enough.
	for i := range min(len(received), modbus.MaxFrame) {
		for _, anyLength := range [...]bool{false, true} {
			frame, _, err := b.cut(c, received[i:], anyLength)
			if err == nil {
				err = b.accept(c, frame)
			}
			if errors.Is(err, modbus.ErrMismatch) || errors.Is(err, errNeighbour) {
				return err
			}
		}
	}
	_, _, err := b.cut(c, received[b.seek(c, received):], false)
	switch {
	case errors.Is(err, modbus.ErrChecksum):
		return errChecksum
	case begun:
		return errCutShort
	}
	return errNoise
}
