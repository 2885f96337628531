package modbus

import (
	"context"
	"errors"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
)

// A connection carries one Modbus TCP exchange at a time.
type connection struct {
	*line.Line
	user         *pooled // nil while it is free
	hasTurn      bool    // its user holds the server's turn
	connectDelay time.Duration
	idle         idleCloser

	id     uint16 // of the last transaction
	missed bool   // that one went unanswered
	spare  bool   // bytes may have followed its reply
}

// What a device has done, if it has sent something that was not the reply.
var (
	errLate       = errors.New("the device answers, but too late; raise Timeout")
	errIncomplete = errors.New("the reply broke off before its stated length; see takt trace")
	errNotModbus  = errors.New("the device answers, but not in Modbus TCP; check the port, and use takt/modbus-serial for RTU frames over TCP")
)

// broke reports whether an exchange failed because its connection ended.
func broke(err error) bool {
	for _, stillConnected := range [...]error{line.ErrTimeout, modbus.ErrMismatch, errLate, errIncomplete, errNotModbus} {
		if answered(err) || errors.Is(err, stillConnected) {
			return false
		}
	}
	return true
}

func (conn *connection) open(ctx context.Context, timeout time.Duration) error {
	if !conn.IsOpen() {
		conn.missed, conn.spare = false, false
	}
	if err := conn.Open(ctx, timeout); err != nil {
		return err
	}
	return conn.AwaitReady(ctx, conn.connectDelay)
}

func (conn *connection) exchange(ctx context.Context, c *call) error {
	// Without ids and lengths to go by, only an empty connection with no request
	// outstanding makes sure that what comes next is the reply.
	unframed := c.unframed()
	switch {
	case unframed && conn.missed:
		conn.Close()
	case unframed || conn.spare:
		_ = conn.Drain(c.timeout) // it closes a connection that has ended, for open to renew
	}
	if err := conn.open(ctx, c.timeout); err != nil {
		return err
	}
	conn.id++
	c.id = conn.id
	_, err := c.send(conn.Line, modbus.TCP)
	if err == nil {
		err = conn.await(c, time.Now().Add(c.timeout))
	}
	return conn.conclude(c, err)
}

// conclude closes the connection if the outcome of an exchange calls for that.
func (conn *connection) conclude(c *call, err error) error {
	// One timeout may be a slow device, whose late reply its id gives away.
	// Anything more casts doubt on the connection.
	conn.missed, conn.spare = errors.Is(err, line.ErrTimeout) && !conn.missed, c.unframed()
	if !answered(err) && !conn.missed {
		conn.Close()
	}
	return err
}

func (c *call) unframed() bool { return c.tolerance.Transaction || c.tolerance.Length }

// await skips the frames of other transactions until the reply has come.
func (conn *connection) await(c *call, deadline time.Time) error {
	silence := line.ErrTimeout // what to say if it does not come
	for {
		id, ok := modbus.Transaction(conn.Buffered())
		switch {
		case !ok:
		case id == c.id || c.tolerance.Transaction:
			if n, err := c.takeTCPReply(conn.Line); n > 0 {
				return err
			}
		case conn.spare && c.beginsReply(conn.Buffered()[1:]):
			conn.Consume(1) // a spare byte of the reply before, in a segment of its own
			continue
		default:
			n, err := skipFrame(conn.Line, c)
			switch {
			case err != nil:
				return err
			case n > 0 && conn.missed && id == c.id-1:
				silence = errLate
				continue
			case n > 0:
				silence = modbus.WrongTransaction
				continue
			}
		}
		if err := conn.Fill(deadline); err != nil {
			return explainTimeout(err, conn.Line, c, silence)
		}
	}
}

// beginsReply reports whether the header of c's reply lies somewhere in b.
func (c *call) beginsReply(b []byte) bool {
	for ; len(b) > 0; b = b[1:] {
		if id, ok := modbus.Transaction(b); ok && id == c.id && modbus.Function(b[7]&0x7f) == c.request.Function {
			return true
		}
	}
	return false
}

// takeTCPReply consumes the reply that begins the line's buffer, and returns its
// size, or 0 if more must come.
func (c *call) takeTCPReply(l *line.Line) (n int, err error) {
	frame, n, err := c.request.CutTCPReply(l.Buffered(), c.tolerance)
	c.trace(iodrv.Received, l.Buffered()[:n])
	l.Consume(n)
	switch {
	case err == nil:
		err = c.accept(frame)
	case errors.Is(err, modbus.ErrGarbled):
		err = errNotModbus
	}
	return n, err
}

// skipFrame consumes the frame of another transaction that begins the line's
// buffer, and returns its size, or 0 if more must come.
func skipFrame(l *line.Line, c *call) (n int, err error) {
	_, n, err = modbus.TCP.Cut(l.Buffered(), modbus.Replies)
	if errors.Is(err, modbus.ErrShort) {
		return 0, nil
	}
	if err != nil {
		// It may still be the reply, from a device that gets more than its id wrong.
		_, n, err = c.request.CutTCPReply(l.Buffered(), modbus.Tolerance{Protocol: true, Length: true})
		switch {
		case errors.Is(err, modbus.ErrShort):
			return 0, nil
		case err != nil:
			err = errNotModbus
		}
	}
	c.trace(iodrv.Received, l.Buffered()[:n])
	l.Consume(n)
	return n, err
}

// explainTimeout returns what the device did instead of answering in time:
// it broke off, or else what silence says. Other errors pass unchanged.
func explainTimeout(err error, l *line.Line, c *call, silence error) error {
	if !errors.Is(err, line.ErrTimeout) {
		return err
	}
	if len(l.Buffered()) == 0 {
		return silence
	}
	c.trace(iodrv.Received, l.Buffered())
	if id, ok := modbus.Transaction(l.Buffered()); ok && id != c.id && !c.tolerance.Transaction {
		return modbus.WrongTransaction
	}
	return errIncomplete
}
