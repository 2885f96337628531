package bridge

import (
	"context"
	"errors"
	"net"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/iodrv"
)

const (
	// maxCalls bounds the requests of one lane that the core has in hand, and with
	// them its goroutines. Further ones queue in the services.
	maxCalls = 64

	// attempts is how many cores a request may see die.
	attempts = 3
)

// A lane is a queue of requests. Those that must not wait for others have their own.
type lane int

const (
	forDevices lane = iota // which may take as long as a device's timeout, or a reload
	forStatus
	forStop
	forStart
	forForce
	forUnforce
	lanes
)

func laneOf(op byte) lane {
	switch op {
	case opStatus:
		return forStatus
	case opStop:
		return forStop
	case opStart, opReset:
		return forStart
	case opForce:
		return forForce
	case opUnforce:
		return forUnforce
	}
	return forDevices
}

// A Client is the services' end of the bridge. It is safe for concurrent use.
// When the core refuses a request, the error is a [Refusal].
type Client struct {
	dial func(context.Context) (net.Conn, error)
	// Connections are kept, since each new one costs the core memory.
	idle chan *conn
	room [lanes]chan struct{} // holds a token for each request that the core has
}

// NewClient returns a client that gets its connections from dial.
func NewClient(dial func(context.Context) (net.Conn, error)) *Client {
	c := &Client{dial: dial, idle: make(chan *conn, lanes*maxCalls)}
	for i := range c.room {
		c.room[i] = make(chan struct{}, maxCalls)
	}
	return c
}

// Close ends the connections that are not in use.
func (c *Client) Close() {
	for {
		select {
		case k := <-c.idle:
			k.Close()
		default:
			return
		}
	}
}

// Status returns all of the status that the core knows.
func (c *Client) Status(ctx context.Context) (s api.Status, err error) {
	err = c.call(ctx, opStatus, nil, func(r *reader) { s = r.status() })
	return s, err
}

// Start goes to RUN.
func (c *Client) Start(ctx context.Context) (api.Transition, error) { return c.transit(ctx, opStart) }

// Stop goes to STOP, and returns when the devices have their stop values.
func (c *Client) Stop(ctx context.Context) (api.Transition, error) { return c.transit(ctx, opStop) }

// Reset goes from FAULT to STOP.
func (c *Client) Reset(ctx context.Context) (api.Transition, error) { return c.transit(ctx, opReset) }

// ResetCold is Reset that also gives every variable its initial value.
func (c *Client) ResetCold(ctx context.Context) (api.Transition, error) {
	return c.transit(ctx, opResetCold)
}

func (c *Client) transit(ctx context.Context, op byte) (t api.Transition, err error) {
	err = c.call(ctx, op, nil, func(r *reader) { t = api.Transition{State: r.text(), Unreached: r.texts()} })
	return t, err
}

// WriteOff gives up the stop values that a device is owed, and returns their tags.
func (c *Client) WriteOff(ctx context.Context, device string) (tags []string, err error) {
	err = c.call(ctx, opWriteOff, func(w *writer) { w.text(device) }, func(r *reader) { tags = r.texts() })
	return tags, err
}

// Set writes a tag. Requests name their tags, since a reload may renumber them
// while a request is on its way.
func (c *Client) Set(ctx context.Context, tag string, v iec.Value) error {
	return c.call(ctx, opSet, func(w *writer) { w.text(tag); w.value(v) }, nil)
}

// Force overrides a tag.
func (c *Client) Force(ctx context.Context, tag string, v iec.Value) error {
	return c.call(ctx, opForce, func(w *writer) { w.text(tag); w.value(v) }, nil)
}

// Unforce releases a tag, or with "" all.
func (c *Client) Unforce(ctx context.Context, tag string) error {
	return c.call(ctx, opUnforce, func(w *writer) { w.text(tag) }, nil)
}

// Query reads tags from their devices now. The next pull has the values.
func (c *Client) Query(ctx context.Context, tags []string) error {
	return c.call(ctx, opQuery, func(w *writer) { w.texts(tags) }, nil)
}

// Scan lists what answers on a device's bus.
func (c *Client) Scan(ctx context.Context, device string) (found []iodrv.Found, err error) {
	err = c.call(ctx, opScan, func(w *writer) { w.text(device) }, func(r *reader) { found = r.found() })
	return found, err
}

// ReadParameter asks a device's driver for a parameter.
func (c *Client) ReadParameter(ctx context.Context, device string, id uint32) (v iec.Value, err error) {
	err = c.call(ctx, opReadParameter, func(w *writer) { w.text(device); w.uint(uint64(id)) }, func(r *reader) { v = r.value() })
	return v, err
}

// WriteParameter has a device's driver change a parameter.
func (c *Client) WriteParameter(ctx context.Context, device string, id uint32, v iec.Value) error {
	return c.call(ctx, opWriteParameter, func(w *writer) { w.text(device); w.uint(uint64(id)); w.value(v) }, nil)
}

func (c *Client) call(ctx context.Context, op byte, request func(*writer), reply func(*reader)) error {
	room := c.room[laneOf(op)]
	select {
	case room <- struct{}{}:
		defer func() { <-room }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for range attempts {
		err := c.try(ctx, op, request, reply)
		// A request that the dead core may have carried out is sent again only if it changes nothing.
		if again := errors.Is(err, errUnsent) || lostCore(err) && op == opStatus; !again {
			return err
		}
		c.Close() // the idle connections lead to the same dead core
	}
	return ErrNoCore
}

func (c *Client) try(ctx context.Context, op byte, request func(*writer), reply func(*reader)) (err error) {
	var k *conn
	select {
	case k = <-c.idle:
	default:
		k, err = c.connect(ctx)
		if err != nil {
			return err
		}
	}
	k.w.begin(op)
	if request != nil {
		request(&k.w)
	}
	err = k.exchange(ctx)
	if err == nil && reply != nil {
		reply(&k.r)
		err = k.r.err
	}
	if _, refusal := errors.AsType[Refusal](err); err == nil || refusal {
		c.idle <- k
	} else {
		k.Close()
	}
	return err
}

func (w *writer) found(list []iodrv.Found) {
	w.len(len(list))
	for _, f := range list {
		w.text(f.Address)
		w.text(f.Device)
		w.text(f.Note)
		w.len(len(f.Params))
		for name, value := range f.Params {
			w.text(name)
			w.text(value)
		}
	}
}

func (r *reader) found() []iodrv.Found {
	list := make([]iodrv.Found, r.len())
	for i := range list {
		list[i] = iodrv.Found{Address: r.text(), Device: r.text(), Note: r.text(), Params: map[string]string{}}
		for range r.len() {
			name := r.text()
			list[i].Params[name] = r.text()
		}
	}
	return list
}
