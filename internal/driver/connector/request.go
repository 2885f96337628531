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
	errDropped  = errors.New("it was dropped, because the PLC left RUN or a reload removed it")
	errCutShort = errors.New("outcome unknown: it may have been sent, and is not tried again, because the PLC left RUN or a reload removed it")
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
	waiter  *waiter // nil if nobody waits
	taken   bool
	failed  bool  // a stop value that the device did not take; it waits for RetryStops
	tried   bool  // a driver has put it back
	refusal error // if set, a Retry ends it with this
}

type queue struct {
	channels    []iodrv.Channel
	log         *slog.Logger
	waiting     atomic.Int32 // the length of open, which an idle driver can read without the lock
	stops       atomic.Int32 // open requests for stop values
	failedStops atomic.Int32 // of those
	served      atomic.Bool

	mu       rt.Mutex
	open     []*request // waiting or taken; stop values first, then by age
	free     []*request
	idle     []*waiter
	commands int
	paused   bool  // only stop values are handed out
	holds    []int // by channel, how many calls of Hold are in force; nil before the first
	wake     func()
}

// init makes every request that the cycle can need: for each setting a stop
// value, one that waits and one on its way; and the commands.
func (q *queue) init(channels []iodrv.Channel, log *slog.Logger) {
	q.channels, q.log = channels, log
	settings, commands, text := 0, 0, 0
	for _, ch := range channels {
		switch ch.Direction {
		case iodrv.Setting:
			settings += 3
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

func (q *queue) submit(o Order, w *waiter) {
	q.mu.Lock()
	defer q.unlockAndWake()
	command := q.isCommand(&o)
	if command {
		q.expire()
	} else if !o.Query {
		// A stop value is owed until the device has it, or has a newer value.
		q.refuse(errReplaced, func(r *request) bool { return r.writes(o.Channel) && (o.Stop || !r.order.Stop) })
	}
	if command && q.commands >= maxCommands || o.Query && len(q.open) >= maxQueries {
		q.tell(&o, w, errFull)
		return
	}
	q.insert(o, w, time.Now())
}

// insert adds a waiting request behind those that are older, and a stop value
// before all that are none.
func (q *queue) insert(o Order, w *waiter, made time.Time) *request {
	var r *request
	if last := len(q.free) - 1; last >= 0 {
		r, q.free = q.free[last], q.free[:last]
	} else {
		r = new(request)
	}
	o.Text = append(r.order.Text[:0], o.Text...)
	*r = request{q: q, order: o, made: made, waiter: w}
	if w != nil {
		w.queue.Store(q)
	}
	place := len(q.open)
	for place > 0 && !q.open[place-1].order.Stop && q.open[place-1].made.After(made) {
		place--
	}
	if o.Stop {
		place = int(q.stops.Add(1)) - 1
	}
	if q.isCommand(&o) {
		q.commands++
	}
	q.open = slices.Insert(q.open, place, r)
	q.waiting.Add(1)
	return r
}

func (r *request) writes(channel int) bool { return r.order.Channel == channel && !r.order.Query }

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

// remove takes a request out of the queue, and reports whether it was there. It
// is not if it was reclaimed from a driver that did not end in time.
func (q *queue) remove(r *request) bool {
	i := slices.Index(q.open, r)
	if i < 0 {
		return false
	}
	q.open = slices.Delete(q.open, i, i+1)
	q.free = append(q.free, r)
	if r.failed {
		q.failedStops.Add(-1)
	} else if !r.taken {
		q.waiting.Add(-1)
	}
	if r.order.Stop {
		q.stops.Add(-1)
	}
	if q.isCommand(&r.order) {
		q.commands--
	}
	return true
}

func (q *queue) end(r *request, err error) {
	if !q.remove(r) {
		return
	}
	// Unlike a command, a setting is put back after it has left, so the device may have it.
	mayHaveLeft := (r.tried || r.taken) && !r.order.Query && !q.isCommand(&r.order)
	switch {
	case mayHaveLeft && errors.Is(err, errNotSent):
		err = errUnknown
	case mayHaveLeft && errors.Is(err, errDropped):
		err = errCutShort
	}
	q.tell(&r.order, r.waiter, err)
}

func (q *queue) tell(o *Order, w *waiter, err error) {
	switch {
	case w != nil:
		w.reply <- err
	case err != nil && !o.Query && !errors.Is(err, errReplaced):
		q.log.Warn("a write failed", "channel", q.channels[o.Channel].Name, "why", err)
	}
}

// Drop ends the waiting writes of settings and commands, but for stop values.
func (q *queue) Drop() { q.DropOn(func(int) bool { return true }) }

// DropOn is Drop for some channels.
func (q *queue) DropOn(chosen func(channel int) bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.refuse(errDropped, func(r *request) bool {
		o := &r.order
		return !o.Query && !o.Stop && q.channels[o.Channel].Direction != iodrv.Input && chosen(o.Channel)
	})
}

// DropAll ends every waiting request.
func (q *queue) DropAll() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.refuse(errDropped, func(*request) bool { return true })
}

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
		if !r.taken && !r.failed && !q.withholds(&r.order) && (accept == nil || accept(r)) {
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
	if r.order.Stop && err != nil && r.refusal == nil {
		q.keepStop(r, err)
		return
	}
	q.end(r, err)
	if err == nil && !r.order.Query && !r.order.Stop && q.stops.Load() > 0 {
		// The device now has a newer value than the stop value that it was owed.
		q.refuse(errReplaced, func(older *request) bool {
			return older.order.Stop && older.writes(r.order.Channel) && !older.made.After(r.made)
		})
	}
}

func (r *request) Retry() {
	q := r.q
	q.mu.Lock()
	defer q.mu.Unlock()
	q.putBack(r)
}
