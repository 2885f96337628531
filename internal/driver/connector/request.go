package connector

import (
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// Limits of a device's waiting requests. Settings need none: each has one.
const (
	maxCommands = 32
	commandLife = 5 * time.Second
	maxQueries  = 1 << 16
)

// Why a request fails without an answer from the device.
var (
	errFull     = errors.New("too many requests are waiting for the device; check its link")
	errNotSent  = errors.New("it was not sent in time, and will not be; check the device's link")
	errUnknown  = errors.New("outcome unknown: it was sent, but the device did not answer")
	errDropped  = errors.New("it was dropped, because the PLC left RUN or the device was removed")
	errReplaced = errors.New("a newer value replaced it before it was sent")
)

// An Order is a request as the PLC makes it.
type Order struct {
	Channel     int
	Query, Stop bool
	Value       iec.Value
	Text        []byte // a string's, which is copied
}

type request struct {
	q       *queue
	order   Order
	made    time.Time
	reply   chan error // nil if nobody waits
	taken   bool
	tried   bool  // a driver has put it back
	refusal error // if set, a Retry ends it with this
}

type queue struct {
	channels []iodrv.Channel
	log      *slog.Logger
	waiting  atomic.Int32 // of open; spares idle drivers the lock
	stops    atomic.Int32 // open requests for stop values
	served   atomic.Bool

	mu       rt.Mutex
	open     []*request // waiting or taken; stop values first, then by age
	free     []*request
	idle     []*waiter
	commands int
	wake     func()
}

// init makes every request that the cycle can need: one waiting and one on its
// way for each setting, and the commands.
func (q *queue) init(channels []iodrv.Channel, log *slog.Logger) {
	q.channels, q.log = channels, log
	settings, commands, text := 0, 0, 0
	for _, ch := range channels {
		switch ch.Direction {
		case iodrv.Setting:
			settings += 2
		case iodrv.Command:
			commands = maxCommands
		default:
			continue
		}
		if ch.Type.Kind.IsString() {
			text = max(text, ch.Type.Bits()/8)
		}
	}
	q.open = make([]*request, 0, settings+commands)
	for range cap(q.open) {
		q.free = append(q.free, &request{order: Order{Text: make([]byte, 0, text)}})
	}
}

func (q *queue) isCommand(o *Order) bool {
	return !o.Query && q.channels[o.Channel].Direction == iodrv.Command
}

// Send queues an order for which nobody waits. A failure is logged.
func (q *queue) Send(o Order) { q.submit(o, nil) }

func (q *queue) submit(o Order, reply chan error) {
	q.mu.Lock()
	command := q.isCommand(&o)
	if command {
		q.expire()
	} else if !o.Query {
		q.refuse(errReplaced, func(r *request) bool { return r.order.Channel == o.Channel && !r.order.Query })
	}
	if command && q.commands == maxCommands || o.Query && len(q.open) >= maxQueries {
		q.tell(o.Channel, reply, errFull)
		q.mu.Unlock()
		return
	}

	var r *request
	if last := len(q.free) - 1; last >= 0 {
		r, q.free = q.free[last], q.free[:last]
	} else {
		r = new(request)
	}
	o.Text = append(r.order.Text[:0], o.Text...)
	*r = request{q: q, order: o, made: time.Now(), reply: reply}
	place := len(q.open)
	if o.Stop {
		place = int(q.stops.Add(1)) - 1
	}
	if command {
		q.commands++
	}
	q.open = slices.Insert(q.open, place, r)
	q.waiting.Add(1)
	q.unlockAndWake()
}

func (q *queue) unlockAndWake() {
	wake := q.wake
	q.mu.Unlock()
	if wake != nil {
		wake()
	}
}

// refuse ends the waiting requests that match, and sees to it that those in a
// driver's hands are not tried again.
func (q *queue) refuse(reason error, match func(*request) bool) {
	for _, r := range slices.Backward(q.open) {
		switch {
		case !match(r):
		case r.taken:
			r.refusal = reason
		default:
			q.end(r, reason)
		}
	}
}

func (q *queue) expire() {
	if q.commands > 0 {
		oldest := time.Now().Add(-commandLife)
		q.refuse(errNotSent, func(r *request) bool { return q.isCommand(&r.order) && r.made.Before(oldest) })
	}
}

func (q *queue) end(r *request, err error) {
	i := slices.Index(q.open, r)
	if i < 0 {
		return // reclaimed from a driver that did not end in time
	}
	q.open = slices.Delete(q.open, i, i+1)
	q.free = append(q.free, r)
	if !r.taken {
		q.waiting.Add(-1)
	}
	if r.order.Stop {
		q.stops.Add(-1)
	}
	if q.isCommand(&r.order) {
		q.commands--
	}
	if r.tried && !r.order.Query && !q.isCommand(&r.order) && errors.Is(err, errNotSent) {
		err = errUnknown // unlike a command, a setting is put back after it has left
	}
	q.tell(r.order.Channel, r.reply, err)
}

func (q *queue) tell(channel int, reply chan error, err error) {
	switch {
	case reply != nil:
		reply <- err
	case err != nil && !errors.Is(err, errReplaced):
		q.log.Warn("a write failed", "channel", q.channels[channel].Name, "why", err)
	}
}

// Drop ends the waiting writes of settings and commands, but for stop values.
func (q *queue) Drop() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.refuse(errDropped, func(r *request) bool {
		return !r.order.Query && !r.order.Stop && q.channels[r.order.Channel].Direction != iodrv.Input
	})
}

// DropAll ends every waiting request.
func (q *queue) DropAll() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.refuse(errDropped, func(*request) bool { return true })
}

// Stopping reports whether a setting has yet to get its stop value.
func (q *queue) Stopping() bool { return q.stops.Load() > 0 }

// reclaim takes back what an unloaded driver held. It may live on as a stray
// worker, so the requests that it knows are never used again.
func (q *queue) reclaim() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.wake = nil
	for i := len(q.open) - 1; i >= 0; i-- {
		if !q.open[i].taken {
			continue
		}
		r := *q.open[i]
		r.order.Text = slices.Clone(r.order.Text)
		q.open[i] = &r
		if q.isCommand(&r.order) {
			r.refusal = errUnknown
		}
		q.putBack(&r)
	}
}

func (q *queue) putBack(r *request) {
	if r.refusal != nil {
		q.end(r, r.refusal)
	} else if r.taken && slices.Contains(q.open, r) {
		r.taken, r.tried = false, true
		q.waiting.Add(1)
	}
}

func (q *queue) OnRequest(wake func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.wake = wake
	q.served.Store(true)
}

// Serves reports whether the driver takes requests. One that does not reads its
// inputs in every cycle.
func (q *queue) Serves() bool { return q.served.Load() }

func (q *queue) NextRequest(accept func(iodrv.Request) bool) iodrv.Request {
	if !q.served.Load() {
		q.served.Store(true)
	}
	if q.waiting.Load() == 0 {
		return nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.expire()
	for _, r := range q.open {
		if !r.taken && (accept == nil || accept(r)) {
			r.taken = true
			q.waiting.Add(-1)
			return r
		}
	}
	return nil
}

func (r *request) Channel() int     { return r.order.Channel }
func (r *request) Query() bool      { return r.order.Query }
func (r *request) Stop() bool       { return r.order.Stop }
func (r *request) Value() iec.Value { return r.order.Value }
func (r *request) Text() []byte     { return r.order.Text }

func (r *request) Done(err error) {
	q := r.q
	q.mu.Lock()
	defer q.mu.Unlock()
	q.end(r, err)
}

func (r *request) Retry() {
	q := r.q
	q.mu.Lock()
	defer q.mu.Unlock()
	q.putBack(r)
}
