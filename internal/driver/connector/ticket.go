package connector

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

// A Ticket stands for an order whose outcome somebody waits for, once.
type Ticket struct{ *waiter }

// A waiter is used again, since a control centre may give orders all day.
type waiter struct {
	reply chan error
	timer *time.Timer
	queue atomic.Pointer[queue] // that has the order; a reload may move it
}

// lockQueue locks the queue that has the order.
func (w *waiter) lockQueue() *queue {
	for {
		q := w.queue.Load()
		q.mu.Lock()
		if w.queue.Load() == q {
			return q
		}
		q.mu.Unlock()
	}
}

// Ask queues an order.
func (q *queue) Ask(o Order) Ticket {
	var w *waiter
	q.mu.Lock()
	if last := len(q.idle) - 1; last >= 0 {
		w, q.idle = q.idle[last], q.idle[:last]
	} else {
		w = &waiter{reply: make(chan error, 1), timer: time.NewTimer(rt.Forever)}
	}
	q.mu.Unlock()
	w.queue.Store(q)
	q.submit(o, w)
	return Ticket{w}
}

// Wait is WaitFor with no limit but ctx.
func (t Ticket) Wait(ctx context.Context) error { return t.WaitFor(ctx, rt.Forever) }

// WaitFor returns the outcome. When the time or ctx ends first, the order is
// withdrawn, so that it cannot take effect after its caller was told that
// it failed.
func (t Ticket) WaitFor(ctx context.Context, timeout time.Duration) error {
	t.timer.Reset(timeout)
	select {
	case err := <-t.reply:
		t.timer.Stop()
		q := t.lockQueue()
		defer q.mu.Unlock()
		if len(q.idle) < maxCommands {
			q.idle = append(q.idle, t.waiter)
		}
		return err
	case <-t.timer.C:
	case <-ctx.Done():
	}
	q := t.lockQueue()
	q.refuse(errNotSent, func(r *request) bool { return r.waiter == t.waiter })
	q.mu.Unlock()
	select {
	case err := <-t.reply:
		return err
	default:
		return errUnknown
	}
}
