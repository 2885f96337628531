package modbus

// The cycle's part of a write over TCP; see general.Job.Direct.

import (
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
)

// exchangeNow sends a request, or takes the confirmation of the one that it has sent.
// The connection stays with the call in between.
func (p *pooled) exchangeNow(c *call) error {
	s := p.server
	if c.request.Write.Count == 0 || !s.mu.TryLock() {
		return general.ErrWouldWait
	}
	defer s.mu.Unlock()
	if c.held == nil {
		p.sendNow(c)
		return general.ErrWouldWait
	}
	if !c.takeConfirmation() {
		return general.ErrWouldWait
	}
	c.held.idle.end(c.held.Line, 0)
	c.held.user, c.held = nil, nil
	return nil
}

// sendNow sends on an open connection that needs no pause, and that no other station
// could want before the next cycle.
func (p *pooled) sendNow(c *call) {
	s := p.server
	if len(s.stations) > 1 || s.oneAtATime || s.pauses.idleClose > 0 || p.tolerance.Transaction || p.tolerance.Length {
		return
	}
	for _, conn := range s.connections {
		if conn.user != nil || !conn.IsOpen() || conn.missed || conn.spare || len(conn.Buffered()) > 0 {
			continue
		}
		c.tolerate(p.tolerance, modbus.TCP)
		conn.id++
		c.id = conn.id
		frame := c.frame(modbus.TCP)
		if n := conn.SendNow(frame); n > 0 {
			c.trace(iodrv.Sent, frame)
			c.held, c.sent, c.heldSince, c.torn = conn, true, time.Now(), n < len(frame)
			conn.user, conn.hasTurn = p, false
			conn.idle.begin()
		}
		return
	}
}

// takeConfirmation consumes the reply if it has come and is a proper one. Any other
// stays in the buffer, for a worker.
func (c *call) takeConfirmation() bool {
	conn := c.held
	conn.ReceiveNow()
	if id, ok := modbus.Transaction(conn.Buffered()); !ok || id != c.id {
		return false
	}
	frame, n, err := c.request.CutTCPReply(conn.Buffered(), c.tolerance)
	if err != nil || c.accept(frame) != nil {
		return false
	}
	c.trace(iodrv.Received, conn.Buffered()[:n])
	conn.Consume(n)
	return true
}
