package connector

// When a reload replaces a device's driver, the waiting requests move on to the
// new one, so that none is lost and none is sent twice.

import "slices"

// Pause makes the driver get no more requests but stop values, or ends that.
func (q *queue) Pause(paused bool) {
	q.mu.Lock()
	defer q.unlockAndWake()
	q.paused = paused
}

// Hold is Pause for the writes to some channels. Each call with true needs one with
// false to end it. Only the first allocates.
func (q *queue) Hold(channels []int, on bool) {
	q.mu.Lock()
	defer q.unlockAndWake()
	if q.holds == nil {
		q.holds = make([]int, len(q.channels))
	}
	for _, channel := range channels {
		if on {
			q.holds[channel]++
		} else {
			q.holds[channel]--
		}
	}
}

func (q *queue) withholds(o *Order) bool {
	return !o.Stop && (q.paused || !o.Query && q.holds != nil && q.holds[o.Channel] > 0)
}

// Busy reports whether the driver has a request in hand.
func (q *queue) Busy() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.ContainsFunc(q.open, func(r *request) bool { return r.taken })
}

// Move passes each waiting request to the connector and channel that successor
// names for it. With no connector it is dropped; a stop value in silence, since
// the caller has read OwedStops.
func (q *queue) Move(successor func(channel int) (*Connector, int)) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, r := range slices.Clone(q.open) {
		switch next, channel := successor(r.order.Channel); {
		case r.taken:
		case next != nil:
			q.remove(r)
			next.adopt(r, channel)
		case r.order.Stop:
			q.remove(r)
		default:
			q.end(r, errDropped)
		}
	}
}

func (q *queue) adopt(r *request, channel int) {
	q.mu.Lock()
	defer q.unlockAndWake()
	o := r.order
	o.Channel = channel
	replaced := !o.Query && !q.isCommand(&o) && slices.ContainsFunc(q.open, func(other *request) bool {
		return other.writes(channel) && other.made.After(r.made) && (other.order.Stop || !o.Stop)
	})
	if replaced {
		q.tell(&o, r.waiter, errReplaced)
		return
	}
	q.insert(o, r.waiter, r.made).tried = r.tried
}
