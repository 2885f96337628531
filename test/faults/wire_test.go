package faults

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"time"
)

// A connection is the gateway's end of a TCP connection or of the serial line. A
// station acts on a request as it is written, and its reply becomes readable later,
// so that no station needs a goroutine. Its fields are guarded by world.mu.
type connection struct {
	net.Conn // nil; the driver does not ask for addresses
	gateway  *gateway
	unit     int // 0 if it reaches all

	replies  []reply
	deadline time.Time
	closed   bool
	changed  chan struct{}
}

type reply struct {
	at    time.Time
	frame []byte
	unit  int // 0 if the reply is late or wrong
}

var errRefused = errors.New("connection refused")

func (g *gateway) dial(ctx context.Context, address string) (net.Conn, error) {
	c := &connection{gateway: g, changed: make(chan struct{}, 1)}
	for unit := 1; unit <= spareUnit; unit++ {
		if strings.HasPrefix(address, hostOf(unit)) {
			c.unit = unit
		}
	}
	g.mu.Lock()
	refused, unanswered := c.broken(), g.has(away, c.unit)
	g.mu.Unlock()
	switch {
	case refused:
		return nil, errRefused
	case unanswered:
		select {
		case <-ctx.Done():
		case <-time.After(stationTimeout):
		}
		return nil, os.ErrDeadlineExceeded
	}
	return c, nil
}

func (c *connection) broken() bool { return c.gateway.dead || c.gateway.has(refusing, c.unit) }

func (c *connection) wake() {
	select {
	case c.changed <- struct{}{}:
	default:
	}
}

// Write takes one whole frame.
func (c *connection) Write(frame []byte) (int, error) {
	g := c.gateway
	g.lock()
	defer g.mu.Unlock()
	if c.closed {
		return 0, net.ErrClosed
	}
	if c.broken() {
		return len(frame), nil // the next read finds out
	}
	const header = 6 // of Modbus TCP, before the unit
	request := frame[header:]
	if g.wiring == serialLine {
		request = frame[:len(frame)-2]
	}
	answer, delay, proper := g.serve(request)
	if answer == nil {
		return len(frame), nil
	}
	if g.wiring == serialLine {
		answer = binary.LittleEndian.AppendUint16(answer, crc(answer))
	} else {
		answer = slices.Concat(frame[:header-1], []byte{byte(len(answer))}, answer)
	}
	r := reply{at: time.Now().Add(delay), frame: answer}
	if proper {
		r.unit = int(request[0])
	}
	c.replies = append(c.replies, r)
	slices.SortStableFunc(c.replies, func(a, b reply) int { return a.at.Compare(b.at) })
	c.wake()
	return len(frame), nil
}

// crc is that of Modbus over Serial Line V1.02, 6.2.2.
func crc(data []byte) uint16 {
	sum := uint16(0xFFFF)
	for _, b := range data {
		sum ^= uint16(b)
		for range 8 {
			sum = sum>>1 ^ sum&1*0xA001
		}
	}
	return sum
}

func (c *connection) Read(b []byte) (int, error) {
	for {
		n, wait, err := c.take(b)
		if n > 0 || err != nil {
			return n, err
		}
		select {
		case <-c.changed:
		case <-time.After(wait):
		}
	}
}

// take reads without waiting. If there is nothing yet, it says when to look again.
func (c *connection) take(b []byte) (n int, wait time.Duration, err error) {
	c.gateway.mu.Lock()
	defer c.gateway.mu.Unlock()
	select {
	case <-c.changed:
	default:
	}
	wait = time.Hour
	if !c.deadline.IsZero() {
		wait = time.Until(c.deadline)
	}
	switch {
	case c.closed:
		return 0, 0, net.ErrClosed
	case c.broken():
		return 0, 0, io.EOF
	case len(c.replies) > 0 && time.Until(c.replies[0].at) <= 0:
		if r := c.replies[0]; time.Until(r.at) == 0 { // the driver was waiting for it
			c.gateway.units[r.unit].answered = true
		}
		n, c.replies = copy(b, c.replies[0].frame), c.replies[1:]
		return n, 0, nil
	case wait <= 0:
		return 0, 0, os.ErrDeadlineExceeded
	case len(c.replies) > 0:
		wait = min(wait, time.Until(c.replies[0].at))
	}
	return 0, wait, nil
}

func (c *connection) SetReadDeadline(t time.Time) error {
	c.gateway.mu.Lock()
	defer c.gateway.mu.Unlock()
	c.deadline = t
	c.wake()
	return nil
}

func (c *connection) SetWriteDeadline(time.Time) error { return nil }

func (c *connection) Close() error {
	c.gateway.mu.Lock()
	defer c.gateway.mu.Unlock()
	c.closed = true
	c.wake()
	return nil
}
