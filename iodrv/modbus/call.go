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
	// endings counts the connections that the device has ended.
	endings() uint64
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
	// setUpFirst says that the request must not go on a new connection, if the device
	// has ended the old one, before the station has been set up again.
	setUpFirst bool
	direct     bool // the cycle is calling; see direct.go
	// scanning says that silence is the usual answer, and no sign of a hung line.
	scanning  bool
	tolerance modbus.Tolerance // set by the transport

	data []byte // in buffer

	held      *connection // on which the cycle has sent the request
	heldSince time.Time
	torn      bool // only a part of the request has left

	id      uint16
	pdu     [modbus.MaxPDU]byte
	buffer  [modbus.MaxFrame]byte
	outcome chan error  // on a pipelined connection
	timer   *time.Timer // likewise
}

// tolerate sets what may be wrong in the reply. On TCP the unit 255 stands for
// whatever device has the address, so it may answer as any unit.
func (c *call) tolerate(t modbus.Tolerance, framing modbus.Framing) {
	t.Unit = t.Unit || framing == modbus.TCP && c.unit == modbus.DirectUnit
	c.tolerance = t
}

// frame returns the request as it is sent, in the call's buffer.
func (c *call) frame(framing modbus.Framing) []byte {
	return framing.Append(c.buffer[:0], modbus.Frame{ID: c.id, Unit: c.unit, PDU: c.request.Append(c.pdu[:0])})
}

func (c *call) send(l *line.Line, framing modbus.Framing) (n int, err error) {
	frame := c.frame(framing)
	c.trace(iodrv.Sent, frame)
	n, err = l.Send(frame, c.timeout)
	c.sent = c.sent || n > 0
	return n, err
}

// accept takes the frame that should answer the request.
func (c *call) accept(frame modbus.Frame) error {
	if frame.Unit != c.unit && !c.tolerance.Unit {
		return modbus.WrongUnit
	}
	data, err := c.request.ParseTolerantly(frame.PDU, c.tolerance)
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
