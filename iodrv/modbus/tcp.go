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

	mu       sync.Mutex
	stations []*pooled // for a scan
}

func newTCPLine(address string) *line.Line {
	return line.New(line.Config{Network: "tcp", Address: address, Buffer: 1024})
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

func (p *pooled) exchange(ctx context.Context, c *call) error {
	conn, err := p.server.acquire(ctx, p)
	if err != nil {
		return err
	}
	defer p.server.release(conn)
	c.tolerate(p.tolerance, modbus.TCP)
	// Many devices close an idle connection. A read finds that out by failing,
	// which saves a system call for all the others; a write looks first.
	if c.request.Write.Count > 0 {
		_ = conn.Poll() // it closes a connection that has ended
	}
	reused := conn.IsOpen()
	err = conn.exchange(ctx, c)
	if reused && broke(err) && (!c.once || !c.sent) {
		err = conn.exchange(ctx, c)
	}
	return err
}

func (p *pooled) abort() { p.server.abort(p) }

func (p *pooled) close() {
	p.server.leave(p)
	p.bus.mu.Lock()
	defer p.bus.mu.Unlock()
	p.bus.stations = slices.DeleteFunc(p.bus.stations, func(other *pooled) bool { return other == p })
}
