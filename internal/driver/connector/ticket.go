package connector

import (
	"context"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

// A Ticket stands for an order whose outcome somebody waits for, once.
type Ticket struct {
	q *queue
	*waiter
}

// A waiter is used again, since a control centre may give orders all day.
type waiter struct {
	reply chan error
	timer *time.Timer
}

// Ask queues an order.
func (q *queue) Ask(o Order) Ticket {
	t := Ticket{q: q}
	q.mu.Lock()
	if last := len(q.idle) - 1; last >= 0 {
		t.waiter, q.idle = q.idle[last], q.idle[:last]
	} else {
		t.waiter = &waiter{make(chan error, 1), time.NewTimer(rt.Forever)}
	}
	q.mu.Unlock()
	q.submit(o, t.reply)
	return t
}

// Wait is WaitFor with no limit but ctx.
func (t Ticket) Wait(ctx context.Context) error { return t.WaitFor(ctx, rt.Forever) }

// WaitFor returns the outcome. When the time or ctx ends first, the order is
// withdrawn, so that it cannot take effect behind the back of one who was told
// it failed.
func (t Ticket) WaitFor(ctx context.Context, patience time.Duration) error {
	t.timer.Reset(patience)
	select {
	case err := <-t.reply:
		t.q.mu.Lock()
		defer t.q.mu.Unlock()
		t.timer.Stop()
		if len(t.q.idle) < maxCommands {
			t.q.idle = append(t.q.idle, t.waiter)
		}
		return err
	case <-t.timer.C:
	case <-ctx.Done():
	}
	t.q.mu.Lock()
	t.q.refuse(errNotSent, func(r *request) bool { return r.reply == t.reply })
	t.q.mu.Unlock()
	select {
	case err := <-t.reply:
		return err
	default:
		return errUnknown
	}
}
