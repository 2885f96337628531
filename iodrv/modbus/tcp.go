package modbus

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/line"
)

// A tcpBus is the driver of takt/modbus-tcp.
type tcpBus struct {
	general.Link

	mu      sync.Mutex
	servers []*server
}

// A server is an address, with the connections that its stations share. There
// are only as many as have been in use at once, since gateways accept few.
type server struct {
	address     string
	stations    int
	connections []*connection
}

type connection struct {
	*line.Line
	user   *pooled // nil while it is free
	id     uint16  // of the last transaction
	missed bool    // that one went unanswered
}

func newTCPLine(address string) *line.Line {
	return line.New(line.Config{Network: "tcp", Address: address, Buffer: 1024})
}

func (b *tcpBus) UpdateMapping(*iodrv.Image) error {
	b.Open(general.LinkOptions{MaxRequests: int(b.Config().Params.Named("MaxRequests").Value.Int())})
	return nil
}

func (b *tcpBus) join(s *settings) (*general.Link, transport) {
	b.mu.Lock()
	defer b.mu.Unlock()
	i := slices.IndexFunc(b.servers, func(known *server) bool { return known.address == s.address })
	if i < 0 {
		i, b.servers = len(b.servers), append(b.servers, &server{address: s.address})
	}
	b.servers[i].stations++
	p := &pooled{b, b.servers[i]}
	if s.pipeline {
		return &b.Link, newPipeline(p)
	}
	return &b.Link, p
}

// pooled is the transport that has a connection to itself for each exchange.
type pooled struct {
	bus    *tcpBus
	server *server
}

func (p *pooled) acquire() *connection {
	p.bus.mu.Lock()
	defer p.bus.mu.Unlock()
	var free *connection
	for _, c := range p.server.connections {
		if c.user == nil && (free == nil || c.IsOpen() && !free.IsOpen()) {
			free = c
		}
	}
	if free == nil {
		free = &connection{Line: newTCPLine(p.server.address)}
		p.server.connections = append(p.server.connections, free)
	}
	free.user = p
	return free
}

func (p *pooled) release(c *connection) {
	p.bus.mu.Lock()
	defer p.bus.mu.Unlock()
	c.user = nil
}

func (p *pooled) connect(ctx context.Context, timeout time.Duration) error {
	conn := p.acquire()
	defer p.release(conn)
	_ = conn.Drain(timeout) // it closes a connection that has ended, for Open to renew
	return conn.Open(ctx, timeout)
}

func (p *pooled) exchange(ctx context.Context, c *call) error {
	conn := p.acquire()
	defer p.release(conn)
	// Many devices close an idle connection. A read finds that out by failing,
	// which saves a system call for all the others; a write looks first.
	if c.request.Write.Count > 0 {
		_ = conn.Poll() // likewise
	}
	reused := conn.IsOpen()
	err := conn.exchange(ctx, c)
	if reused && broke(err) && (!c.once || !c.sent) {
		err = conn.exchange(ctx, c)
	}
	return err
}

// broke reports whether an exchange failed because its connection ended.
func broke(err error) bool {
	return !answered(err) && !errors.Is(err, line.ErrTimeout) && !errors.Is(err, modbus.ErrMismatch) && !errors.Is(err, modbus.ErrGarbled)
}

func (conn *connection) exchange(ctx context.Context, c *call) error {
	if err := conn.Open(ctx, c.timeout); err != nil {
		return err
	}
	conn.id++
	c.id = conn.id
	_, err := c.send(conn.Line, modbus.TCP)
	if err == nil {
		err = conn.await(c, time.Now().Add(c.timeout))
	}
	// One timeout may be a slow device, whose late reply its id gives away.
	// Anything more casts doubt on the connection.
	conn.missed = errors.Is(err, line.ErrTimeout) && !conn.missed && len(conn.Buffered()) == 0
	if !answered(err) && !conn.missed {
		conn.Close()
	}
	return err
}

func (conn *connection) await(c *call, deadline time.Time) error {
	for {
		frame, err := nextFrame(conn.Line, c, deadline)
		if err != nil {
			return err
		}
		if frame.ID == c.id {
			return c.accept(frame)
		}
	}
}

// nextFrame returns a frame that is valid until the line is read again.
func nextFrame(l *line.Line, c *call, deadline time.Time) (modbus.Frame, error) {
	for {
		frame, n, err := modbus.TCP.Cut(l.Buffered(), modbus.Replies)
		if n > 0 {
			c.trace(iodrv.Received, l.Buffered()[:n])
			l.Consume(n)
			return frame, err
		}
		if err := l.Fill(deadline); err != nil {
			return frame, err
		}
	}
}

func (p *pooled) abort() {
	p.bus.mu.Lock()
	defer p.bus.mu.Unlock()
	for _, c := range p.server.connections {
		if c.user == p {
			c.Close()
		}
	}
}

func (p *pooled) close() {
	p.bus.mu.Lock()
	defer p.bus.mu.Unlock()
	p.server.stations--
	if p.server.stations > 0 {
		return
	}
	for _, c := range p.server.connections {
		c.Close()
	}
	p.bus.servers = slices.DeleteFunc(p.bus.servers, func(s *server) bool { return s == p.server })
}
