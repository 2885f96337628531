package modbus

import (
	"cmp"
	"sync"
	"time"

	"github.com/taktplc/takt/iodrv/general/line"
)

// pauses are the times that a device asks for beyond the protocol. 0 turns each off.
type pauses struct {
	connectDelay time.Duration // from connecting to the first request
	silence      time.Duration // from the end of one exchange to the next request
	unitSilence  time.Duration // the same, if that exchange was another unit's
	idleClose    time.Duration // from the last exchange to closing the connection
}

// strictest returns the pauses that suit both, for stations that share a connection.
func (p pauses) strictest(q pauses) pauses {
	return pauses{
		connectDelay: max(p.connectDelay, q.connectDelay),
		silence:      max(p.silence, q.silence),
		unitSilence:  max(p.unitSilence, q.unitSilence),
		idleClose:    min(cmp.Or(p.idleClose, q.idleClose), cmp.Or(q.idleClose, p.idleClose)),
	}
}

// An idleCloser closes a line that has not been used for a while. Every use lies
// between a begin and an end.
type idleCloser struct {
	mu    sync.Mutex
	users int
	line  *line.Line
	due   time.Time // zero if the line is to stay open
	timer *time.Timer
}

func (c *idleCloser) begin() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.users++
}

func (c *idleCloser) end(l *line.Line, after time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.users--
	c.line, c.due = l, time.Time{}
	if after == 0 {
		return
	}
	c.due = time.Now().Add(after)
	if c.timer == nil {
		c.timer = time.AfterFunc(after, c.expire)
	} else {
		c.timer.Reset(after)
	}
}

func (c *idleCloser) expire() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.users == 0 && !c.due.IsZero() && !time.Now().Before(c.due) {
		c.line.Close()
	}
}
