package modbus

import (
	"cmp"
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
	pool *pooled // has the station's parameters, and keeps the server known to the bus
	line *line.Line
	idle idleCloser
	turn chan struct{} // holds a token while somebody reads

	sending sync.Mutex
	id      uint16

	mu      sync.Mutex
	waiting []*call
	// missed holds the ids of the latest requests that timed out, the newest
	// first. Their replies may still come.
	missed [64]uint16
	stray  error // what the replies that nobody waited for tell, since the last good one
}

func newPipeline(pool *pooled) *pipeline {
	return &pipeline{pool: pool, line: pool.bus.newTCPLine(pool.server.address), turn: make(chan struct{}, 1)}
}

func (p *pipeline) connect(ctx context.Context, timeout time.Duration) error {
	p.idle.begin()
	defer p.idle.end(p.line, p.pool.own.idleClose)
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
	wasOpen := p.line.IsOpen()
	if err := p.line.Poll(); err != nil {
		if wasOpen {
			p.pool.server.ended.Add(1)
		}
		p.failAll(err)
	}
	if err := p.line.Open(ctx, timeout); err != nil {
		return err
	}
	return p.line.AwaitReady(ctx, p.pool.own.connectDelay)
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
	p.idle.begin()
	defer p.idle.end(p.line, p.pool.own.idleClose)
	c.tolerate(p.pool.tolerance, modbus.TCP)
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
		p.timeOut(c)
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
		n, err := p.deliver(c)
		if n == 0 {
			err = explainTimeout(p.line.Fill(deadline), p.line, c, line.ErrTimeout)
		}
		timedOut := errors.Is(err, line.ErrTimeout)
		if timedOut {
			p.line.Missed()
		}
		switch {
		case err == nil:
		case timedOut && !p.line.Hung():
			p.timeOut(c)
		default:
			if broke(err) {
				p.pool.server.ended.Add(1)
			}
			p.line.Close()
			p.failAll(err)
		}
	}
}

// deliver gives the frame that begins the buffer to the call that waits for it.
// It returns the frame's size, or 0 if more must come, and an error if the
// stream cannot be read any further.
func (p *pipeline) deliver(reader *call) (n int, err error) {
	id, ok := modbus.Transaction(p.line.Buffered())
	if !ok {
		return 0, nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.IndexFunc(p.waiting, func(c *call) bool { return c.id == id })
	if i < 0 {
		p.stray = modbus.WrongTransaction
		if id != 0 && slices.Contains(p.missed[:], id) {
			p.stray = errLate
		}
		return skipFrame(p.line, reader)
	}
	n, err = p.waiting[i].takeTCPReply(p.line)
	if n == 0 {
		return 0, nil
	}
	p.stray = nil
	p.finish(i, err)
	if answered(err) || errors.Is(err, modbus.WrongUnit) || errors.Is(err, modbus.WrongEcho) {
		return n, nil // the frame's size was right
	}
	return n, err
}

// timeOut gives c that outcome, unless it has one.
func (p *pipeline) timeOut(c *call) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.Index(p.waiting, c); i >= 0 {
		copy(p.missed[1:], p.missed[:])
		p.missed[0] = c.id
		p.finish(i, cmp.Or(p.stray, line.ErrTimeout))
	}
	if len(p.waiting) == 0 {
		p.stray = nil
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

func (p *pipeline) endings() uint64 { return p.pool.endings() }

func (p *pipeline) abort() { p.line.Close() }

func (p *pipeline) close() {
	p.line.Close()
	p.pool.close()
}
