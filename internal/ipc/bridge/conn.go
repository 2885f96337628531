package bridge

import (
	"context"
	"errors"
	"net"
	"time"
)

// helloWait covers the replacement of a core on a slow machine.
const helloWait = 3 * time.Second

// ErrNoCore says that a request was not carried out, for want of a core.
var ErrNoCore = errors.New("the core does not answer; it is being replaced, and the log says why")

// ErrOutcomeUnknown says that the core ended while it had a request.
var ErrOutcomeUnknown = errors.New("the core ended before it had answered, so the outcome is unknown; see `takt status`")

// errUnsent says that the core of a connection had ended before the request.
var errUnsent = errors.New("the request was not sent")

// A Refusal says why the core has refused a request, in words for the user.
type Refusal string //nolint:errname // it is an answer, not a failure

func (r Refusal) Error() string { return string(r) }

// A conn is the services' end of a connection. It belongs to one goroutine at
// a time, and is of no use after any error but a Refusal.
type conn struct {
	net.Conn
	w writer
	r reader
}

func (c *Client) connect(ctx context.Context) (*conn, error) {
	limited, cancel := context.WithTimeout(ctx, helloWait)
	defer cancel()
	for limited.Err() == nil {
		socket, err := c.dial(limited)
		if err != nil {
			break
		}
		k := &conn{Conn: socket}
		stop := context.AfterFunc(limited, func() { k.Close() })
		kind, err := k.r.receive(k, maxReply)
		if stop() && err == nil && kind == hello {
			return k, nil
		}
		k.Close() // a dying core may have taken it
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, ErrNoCore
}

// exchange sends the request in k.w and leaves the reply in k.r. It needs no
// deadline: the core bounds its waits, and the supervisor kills one that hangs.
func (k *conn) exchange(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	stop := context.AfterFunc(ctx, func() { k.Close() })
	kind, failure := byte(0), errUnsent
	_, err := k.w.send(k)
	if err == nil {
		failure = ErrOutcomeUnknown
		kind, err = k.r.receive(k, maxReply)
	}
	switch {
	case !stop():
		return ctx.Err()
	case err != nil:
		return failure
	case kind == refused:
		return Refusal(k.r.text())
	}
	return nil
}

// lostCore reports whether err means that the core has ended, so that a new connection may
// reach its successor.
func lostCore(err error) bool {
	return errors.Is(err, errUnsent) || errors.Is(err, ErrOutcomeUnknown)
}
