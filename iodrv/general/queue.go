package general

import "slices"

// A level is a priority in the queue. The lower number goes first.
type level uint8

const (
	urgent   level = iota // stop values, and the setup and outputs of a station that connects
	raised                // groups with raised priority, and alive signals
	onChange              // writes on change, and their read-back
	routine               // triggered writes, and reads
	unqueued
)

// maxOvertaken is how many messages of higher levels may pass one that waits.
const maxOvertaken = 4

// A queue has a list of messages for each level.
type queue struct {
	first, last [unqueued]*message
}

func (q *queue) insert(m *message, lv level, prev, next *message) {
	m.level, m.prev, m.next = lv, prev, next
	*q.after(prev, lv), *q.before(next, lv) = m, m
	m.station.waiting[lv]++
	m.station.showQueued()
}

func (s *Station) showQueued() {
	var queued uint64
	for _, n := range s.waiting {
		queued += uint64(n)
	}
	s.queued.Store(queued)
}

func (q *queue) pushBack(m *message, lv level) {
	q.remove(m)
	q.insert(m, lv, q.last[lv], nil)
}

func (q *queue) pushFront(m *message, lv level) {
	q.remove(m)
	q.insert(m, lv, nil, q.first[lv])
}

func (q *queue) remove(m *message) {
	if lv := m.level; lv != unqueued {
		*q.after(m.prev, lv), *q.before(m.next, lv) = m.next, m.prev
		m.level, m.prev, m.next, m.overtaken = unqueued, nil, nil, 0
		m.station.waiting[lv]--
		m.station.showQueued()
	}
}

func (q *queue) after(m *message, lv level) **message {
	if m == nil {
		return &q.first[lv]
	}
	return &m.next
}

func (q *queue) before(m *message, lv level) **message {
	if m == nil {
		return &q.last[lv]
	}
	return &m.prev
}

// head returns the first message of a level whose station has room.
func (q *queue) head(lv level) *message {
	m := q.first[lv]
	for m != nil && !m.station.hasRoom(m) {
		m = m.next
	}
	return m
}

func (q *queue) ready() bool {
	for lv := range unqueued {
		if q.head(lv) != nil {
			return true
		}
	}
	return false
}

// choose returns the message to send next, or nil.
func (q *queue) choose() *message {
	if m := q.mostUrgent(); m != nil {
		return m
	}
	heads := [...]*message{q.head(raised), q.head(onChange), q.head(routine)}
	chosen := slices.IndexFunc(heads[:], func(m *message) bool { return m != nil })
	if chosen < 0 {
		return nil
	}
	for i, m := range heads {
		if m != nil && m.overtaken >= maxOvertaken {
			chosen = i
		}
	}
	for _, m := range heads[chosen+1:] {
		if m != nil {
			m.overtaken++
		}
	}
	return heads[chosen].station.inTurn(heads[chosen])
}

// mostUrgent returns the urgent message that is likeliest to be answered, or nil.
func (q *queue) mostUrgent() (best *message) {
	lowest := 0
	for m := q.first[urgent]; m != nil; m = m.next {
		if !m.station.hasRoom(m) {
			continue
		}
		if risk := m.risk(); best == nil || risk < lowest {
			best, lowest = m, risk
		}
		if lowest == 0 {
			break
		}
	}
	return best
}

// risk orders the urgent messages, so that none waits for a timeout that could
// have been foreseen. Every first try goes before any retry, and of two equal tries
// the one that has worked so far goes first.
func (m *message) risk() int {
	const perTry = 1000
	s := m.station
	risk := 2 * s.doubt.count
	if s.failure != nil || s.doubt.cause != nil {
		risk++
	}
	switch {
	case !m.isSetup():
		risk += perTry * m.tries
	case (s.setupFailed || m.odd()) && s.owesStop():
		risk += perTry * (s.options.Retries + 1)
	}
	if m.odd() || m.refusal != nil {
		risk++
	}
	return risk
}

// hasRoom reports whether a waiting message of the station may be sent now.
func (s *Station) hasRoom(m *message) bool {
	switch d := &s.doubt; {
	case s.active >= s.options.MaxRequests, s.active > 0 && s.state != up, m.Write && s.writing, s.draining:
		return false
	case m == &s.start:
		return s.active == 0
	case s.start.level != unqueued || s.start.active:
		return false
	case m == d.probe:
		return true
	case d.probe != nil && d.left() == 1:
		return false
	case m.level == urgent || m.tries > 0:
		return true
	case d.cause != nil && !m.Write:
		return false
	}
	return s.waiting[urgent] == 0 && (s.link.now >= s.settled.at || m.Write && !s.options.InOrder && s.link.now < s.writesPass)
}

// inTurn returns m or, if the station sends in order, the one whose turn it is.
func (s *Station) inTurn(m *message) *message {
	if !s.options.InOrder || m.tries > 0 || m == &s.start || m == s.doubt.probe {
		return m
	}
	for {
		s.turn %= len(s.messages)
		next := s.messages[s.turn]
		s.turn++
		if next.level != unqueued && s.hasRoom(next) {
			return next
		}
	}
}
