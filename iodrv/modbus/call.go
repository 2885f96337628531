package modbus

import (
	"context"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
)

// A transport takes one station's requests to its device.
type transport interface {
	// connect opens the way, if it is not open.
	connect(ctx context.Context, timeout time.Duration) error
	// exchange sends c.request, and leaves what the reply holds in c.data. The
	// error is a modbus.Exception if the device has refused.
	exchange(ctx context.Context, c *call) error
	// abort ends the exchanges under way soon, without waiting.
	abort()
	// close is called when there are none, and will be no more.
	close()
}

// A call is a request with the room for its reply. It belongs to the one who
// makes it.
type call struct {
	unit    byte
	timeout time.Duration
	tracers []iodrv.Connector
	request modbus.Request
	once    bool // the request must not be repeated once it has left
	sent    bool

	data []byte // in buffer

	id      uint16
	pdu     [modbus.MaxPDU]byte
	buffer  [modbus.MaxFrame]byte
	outcome chan error  // on a pipelined connection
	timer   *time.Timer // likewise
}

func (c *call) send(l *line.Line, framing modbus.Framing) (n int, err error) {
	frame := framing.Append(c.buffer[:0], modbus.Frame{ID: c.id, Unit: c.unit, PDU: c.request.Append(c.pdu[:0])})
	c.trace(iodrv.Sent, frame)
	n, err = l.Send(frame, c.timeout)
	c.sent = c.sent || n > 0
	return n, err
}

// accept takes the frame that should answer the request.
func (c *call) accept(frame modbus.Frame) error {
	if frame.Unit != c.unit && c.unit != modbus.DirectUnit { // that one means nothing
		return modbus.ErrMismatch
	}
	data, err := c.request.ParseReply(frame.PDU)
	c.data = c.buffer[:copy(c.buffer[:], data)]
	return err
}

func (c *call) trace(kind iodrv.TraceKind, data []byte) {
	for _, t := range c.tracers {
		if len(data) > 0 && t.Tracing() {
			t.Trace(kind, data)
		}
	}
}

// exceptionOf is errors.As for an error that is never wrapped.
func exceptionOf(err error) (e modbus.Exception, ok bool) {
	e, ok = err.(modbus.Exception) //nolint:errorlint // errors.As would allocate
	return e, ok
}

// answered reports whether an exchange got a proper reply, if only a refusal.
func answered(err error) bool {
	_, refused := exceptionOf(err)
	return err == nil || refused
}
