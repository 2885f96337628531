package connector

// The stop value of a setting is a request that stays until the device has it.

import "slices"

// keepStop sets aside a stop value that the device has not taken, so that it is
// still owed but holds up no other request.
func (q *queue) keepStop(r *request, err error) {
	if r.taken && slices.Contains(q.open, r) {
		r.taken, r.failed = false, true
		q.failedStops.Add(1)
		q.tell(&r.order, nil, err)
	}
}

// OwesStops reports whether a setting has yet to get its stop value.
func (q *queue) OwesStops() bool { return q.stops.Load() > 0 }

// SendsStops reports whether such a value is waiting for the driver, or on its way.
func (q *queue) SendsStops() bool { return q.stops.Load() > q.failedStops.Load() }

// OwedStops appends the channels of the settings that have yet to get theirs.
func (q *queue) OwedStops(channels []int) []int {
	if !q.OwesStops() {
		return channels
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, r := range q.open[:q.stops.Load()] {
		if r.refusal == nil {
			channels = append(channels, r.order.Channel)
		}
	}
	return channels
}

// RetryStops offers the driver those stop values again that the device has not taken.
func (q *queue) RetryStops() {
	if q.failedStops.Load() == 0 {
		return
	}
	q.mu.Lock()
	defer q.unlockAndWake()
	for _, r := range q.open {
		r.failed = false
	}
	q.waiting.Add(q.failedStops.Swap(0))
}

// DropStops gives up the stop values that are owed.
func (q *queue) DropStops() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.refuse(errReplaced, func(r *request) bool { return r.order.Stop })
}
