package modbus

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv/general/line"
)

// A pipeline is the transport that has all of a station's exchanges on one
// connection at once. Whichever of them has the turn reads for all.
type pipeline struct {
	pool *pooled // only to keep the server known to the bus
	line *line.Line
	turn chan struct{} // holds a token while somebody reads

	sending sync.Mutex
	id      uint16

	mu      sync.Mutex
	waiting []*call
}

func newPipeline(pool *pooled) *pipeline {
	return &pipeline{pool: pool, line: newTCPLine(pool.server.address), turn: make(chan struct{}, 1)}
}

func (p *pipeline) connect(ctx context.Context, timeout time.Duration) error {
	p.sending.Lock()
	defer p.sending.Unlock()
	return p.open(ctx, timeout)
}

// open notices a connection that has ended while it was idle, and renews it.
func (p *pipeline) open(ctx context.Context, timeout time.Duration) error {
	if p.line.IsOpen() && p.busy() {
		return nil
	}
	p.turn <- struct{}{}
	defer func() { <-p.turn }()
	if err := p.line.Poll(); err != nil {
		p.failAll(err)
	}
	return p.line.Open(ctx, timeout)
}

func (p *pipeline) busy() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.waiting) > 0
}

func (p *pipeline) exchange(ctx context.Context, c *call) error {
	if c.outcome == nil {
		c.outcome, c.timer = make(chan error, 1), time.NewTimer(c.timeout)
	}
	if err := p.send(ctx, c); err != nil {
		return err
	}
	deadline := time.Now().Add(c.timeout)
	c.timer.Reset(c.timeout)
	defer c.timer.Stop()
	select {
	case err := <-c.outcome:
		return err
	case <-c.timer.C:
		p.end(c, line.ErrTimeout)
	case p.turn <- struct{}{}:
		p.read(c, deadline)
		<-p.turn
	}
	return <-c.outcome
}

func (p *pipeline) send(ctx context.Context, c *call) error {
	p.sending.Lock()
	defer p.sending.Unlock()
	if err := p.open(ctx, c.timeout); err != nil {
		return err
	}
	p.id++
	c.id = p.id
	// Under mu, so that no reply is copied into the frame while it leaves.
	p.mu.Lock()
	defer p.mu.Unlock()
	_, err := c.send(p.line, modbus.TCP)
	if err == nil {
		p.waiting = append(p.waiting, c)
	}
	return err
}

// read hands out replies until c has its outcome.
func (p *pipeline) read(c *call, deadline time.Time) {
	for len(c.outcome) == 0 {
		switch frame, err := nextFrame(p.line, c, deadline); {
		case err == nil:
			p.deliver(frame)
		case errors.Is(err, line.ErrTimeout) && len(p.line.Buffered()) == 0:
			p.end(c, err)
		default:
			p.line.Close()
			p.failAll(err)
		}
	}
}

func (p *pipeline) deliver(frame modbus.Frame) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.IndexFunc(p.waiting, func(c *call) bool { return c.id == frame.ID }); i >= 0 {
		p.finish(i, p.waiting[i].accept(frame))
	}
}

// end gives c an outcome, unless it has one.
func (p *pipeline) end(c *call, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.Index(p.waiting, c); i >= 0 {
		p.finish(i, err)
	}
}

func (p *pipeline) failAll(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.waiting) > 0 {
		p.finish(0, err)
	}
}

func (p *pipeline) finish(i int, err error) {
	p.waiting[i].outcome <- err
	p.waiting = slices.Delete(p.waiting, i, i+1)
}

func (p *pipeline) abort() { p.line.Close() }

func (p *pipeline) close() {
	p.line.Close()
	p.pool.close()
}
