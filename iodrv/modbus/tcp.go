package modbus

import (
	"context"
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
	dialer

	mu       sync.Mutex
	stations []*pooled // for a scan
}

func (b *tcpBus) newTCPLine(address string) *line.Line {
	return b.newLine(line.Config{Network: "tcp", Address: address, Buffer: 1024})
}

func (b *tcpBus) UpdateMapping(*iodrv.Image) error {
	b.Open(general.LinkOptions{MaxRequests: int(b.Config().Params.Named("MaxRequests").Value.Int())})
	return nil
}

func (b *tcpBus) join(s *settings) (*general.Link, transport) {
	p := &pooled{bus: b, tolerance: s.tolerance, own: s.pauses, retired: s.retired}
	joinServer(s.address, p)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stations = append(b.stations, p)
	if s.pipeline && !s.retired {
		return &b.Link, newPipeline(p)
	}
	return &b.Link, p
}

// pooled is the transport that has one of its server's connections to itself for
// each exchange.
type pooled struct {
	bus       *tcpBus
	server    *server
	tolerance modbus.Tolerance
	own       pauses
	retired   bool
}

func (p *pooled) connect(ctx context.Context, timeout time.Duration) error {
	conn, err := p.server.acquire(ctx, p)
	if err != nil {
		return err
	}
	defer p.server.release(conn)
	_ = conn.Poll() // it closes a connection that has ended, for open to renew
	return conn.open(ctx, timeout)
}

func (p *pooled) exchange(ctx context.Context, c *call) (err error) {
	if c.direct {
		return p.exchangeNow(c)
	}
	conn, begun := c.held, c.held != nil
	if begun {
		c.held, c.sent = nil, true
	} else {
		conn, err = p.server.acquire(ctx, p)
		if err != nil {
			return err
		}
	}
	defer p.server.release(conn)
	c.tolerate(p.tolerance, modbus.TCP)
	// Many devices close an idle connection. A read finds that out by failing,
	// which saves a system call for all the others; a write looks first.
	switch {
	case begun && c.torn:
		conn.Close()
		err = line.ErrClosed
	case begun:
		conn.ReceiveNow() // it may have come long ago
		err = conn.conclude(c, conn.await(c, c.heldSince.Add(c.timeout)))
	case !conn.IsOpen():
		return conn.exchange(ctx, c)
	case c.request.Write.Count > 0 && conn.Poll() != nil && !conn.IsOpen():
		err = line.ErrClosed
	default:
		err = conn.exchange(ctx, c)
	}
	if !broke(err) || ctx.Err() != nil {
		return err
	}
	p.server.ended.Add(1)
	switch {
	case c.once && c.sent:
		return err
	case c.setUpFirst:
		return general.ErrReconnected
	}
	return conn.exchange(ctx, c)
}

func (p *pooled) endings() uint64 { return p.server.ended.Load() }

func (p *pooled) abort() { p.server.abort(p) }

func (p *pooled) close() {
	p.server.leave(p)
	p.bus.mu.Lock()
	defer p.bus.mu.Unlock()
	p.bus.stations = slices.DeleteFunc(p.bus.stations, func(other *pooled) bool { return other == p })
}
