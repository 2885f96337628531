package general

import (
	"slices"

	"github.com/taktplc/takt/iodrv"
)

// A level is a priority in the queue. The lower number goes first.
type level uint8

const (
	urgent   level = iota // stop values, and all outputs of a station that returns
	raised                // groups with raised priority, and alive signals
	onChange              // writes on change, and their read-back
	routine               // triggered writes, and reads
	unqueued
)

// maxOvertaken is how many messages of higher levels may pass one that waits.
const maxOvertaken = 4

// A message is a Message with its state. It is in the queue at most once and
// holds no values while it waits, so the queue is bounded and a write always
// sends what is newest.
type message struct {
	Message
	station *Station
	index   int
	raised  bool
	idleFor *sheet // the one that has it read again and again, if any

	level      level
	prev, next *message
	overtaken  int

	active   bool   // a worker has it
	partway  bool   // a read that has more requests to make
	wanted   level  // at which it was asked for again meanwhile
	tries    int    // that have failed in a row
	began    uint64 // the station's clock when its present run began
	finished uint64 // the began of its last complete run
	refusal  error  // in that run

	items     []Item          // of a write
	queries   []iodrv.Request // that wait for this read
	readsBack bool            // a written setting does too
}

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
	if m := q.head(urgent); m != nil {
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

// hasRoom reports whether a waiting message of the station may be sent now.
func (s *Station) hasRoom(m *message) bool {
	switch {
	case s.active >= s.options.MaxRequests, s.active > 0 && s.state != up, m.Write && s.writing:
		return false
	case m.level == urgent || m.tries > 0:
		return true
	}
	return s.waiting[urgent] == 0 && (s.link.now >= s.settled.at || m.Write && !s.options.InOrder && s.link.now < s.writesPass)
}

// inTurn returns m or, if the station sends in order, the one whose turn it is.
func (s *Station) inTurn(m *message) *message {
	if !s.options.InOrder || m.tries > 0 || m == &s.start {
		return m
	}
	for {
		s.turn %= len(s.messages)
		next := &s.messages[s.turn]
		s.turn++
		if next.level != unqueued && s.hasRoom(next) {
			return next
		}
	}
}

// enqueue asks for a message to be sent, unless it waits already at that level
// or a higher one. For a station that is away it does nothing: all that matters
// is sent when it returns.
func (s *Station) enqueue(m *message, lv level) {
	switch {
	case lv == urgent:
	case s.options.InOrder:
		lv = routine
	case m.raised:
		lv = raised
	}
	if s.state != probing && s.state != up {
		return
	}
	if m.active || m.partway {
		m.wanted = min(m.wanted, lv)
	}
	if !m.active && lv < m.level {
		s.link.queue.pushBack(m, lv)
	}
}
