package general

import (
	"cmp"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// A message is a Message with its state. It is in the queue at most once and
// holds no values while it waits, so the queue is bounded and a write always
// sends what is newest.
type message struct {
	Message
	station *Station
	raised  bool
	idleFor *pollGroup // the group that has it read again and again, if any
	fixed   *Fixed     // what a setup write or a heartbeat sends

	level      level
	prev, next *message
	overtaken  int

	active   bool          // a worker has it
	partway  bool          // a read that has more requests to make
	wanted   level         // at which it was asked for while it was active or paused
	began    uint64        // the station's clock when its present run began
	since    time.Duration // and the time
	finished uint64        // the began of its last complete run
	refusal  error         // in that run

	tries    int    // that have failed in a row
	busy     int    // how often in a row the device has said that it is busy
	failure  error  // why its last run was given up; nil once it is answered
	failures int    // runs that were given up in a row while the station answered others
	failedAt uint64 // the station's clock when its last try failed, or 0 if it did not
	proven   bool   // it has been answered at some time
	paused   bool   // it is kept out of the queue until resume fires
	resume   timer
	backOff  rt.Backoff

	items     []Item // of a write
	divisions int    // how often it was divided since it last wrote several items

	halves    []*message // that are sent in place of this read; see split
	otherHalf *message

	queries   []iodrv.Request // that wait for this read
	readsBack bool            // a written setting does too
	readBack  timer           // ends the ReadBackDelay of one of its points
}

// newMessage adds a message to the station.
func (s *Station) newMessage(given Message) *message {
	m := &message{Message: given, station: s, raised: given.Every > 0, level: unqueued, wanted: unqueued}
	m.resume.fire = func() { s.pauseEnded(m) }
	m.readBack.fire = func() { s.readBackDue(m) }
	for _, ch := range m.Channels {
		p := &s.points[ch]
		m.raised = m.raised || p.Group != nil && p.Group.raised
		if m.Write {
			m.items = append(m.items, Item{Point: p.Point, Channel: ch})
		}
	}
	s.messages = append(s.messages, m)
	return m
}

// odd reports whether the message is known to fail while its station answers others.
func (m *message) odd() bool { return m.failures > 0 }

func (m *message) isSetup() bool { return m.fixed != nil && m.Every == 0 }

// forgetFailure follows an answer to the message.
func (m *message) forgetFailure() {
	m.tries, m.failure, m.failures = 0, nil, 0
	m.backOff.Reset()
}

// outcome reports whether a run of the message that began since that time on the
// station's clock has ended, and why it failed. One that is backing off has failed.
func (m *message) outcome(since uint64) (ended bool, err error) {
	if m.halves == nil {
		return m.finished >= since || m.paused && m.failure != nil, m.refusal
	}
	first, firstErr := m.halves[0].outcome(since)
	second, secondErr := m.halves[1].outcome(since)
	return first && second, cmp.Or(firstErr, secondErr)
}

// withdraw takes a message out of the queue and ends its pause.
func (s *Station) withdraw(m *message) {
	s.link.queue.remove(m)
	s.endPause(m)
	m.wanted, m.tries, m.busy, m.partway = unqueued, 0, 0, false
}

// enqueue asks for a message to be sent, unless it waits already at that level
// or a higher one. For a station that is away it does nothing: all that matters
// is sent when it returns.
func (s *Station) enqueue(m *message, lv level) {
	for _, half := range m.halves {
		s.enqueue(half, lv)
	}
	switch {
	case s.state != probing && s.state != up, m.halves != nil:
		return
	case lv == urgent:
	case s.startFailure != nil:
		return
	case s.options.InOrder:
		lv = routine
	case m.raised:
		lv = raised
	}
	if m.active || m.partway || m.paused {
		m.wanted = min(m.wanted, lv)
	}
	if !m.active && !m.paused && lv < m.level {
		s.link.queue.pushBack(m, lv)
	}
}

// enqueueWanted queues a message if it was asked for while it could not be queued.
func (s *Station) enqueueWanted(m *message) {
	if wanted := m.wanted; wanted != unqueued {
		m.wanted = unqueued
		s.enqueue(m, wanted)
	}
}

// pause keeps a message out of the queue for a time.
func (s *Station) pause(m *message, d time.Duration) {
	m.wanted = min(m.wanted, m.level)
	s.link.queue.remove(m)
	m.paused = true
	s.link.timers.set(&m.resume, s.link.now+d)
}

// pauseEnded resumes a message. One that has failed repeatedly waits for its share
// of the wire first.
func (s *Station) pauseEnded(m *message) {
	if m.failures > 1 {
		s.link.deferred = append(s.link.deferred, m)
	} else {
		s.resume(m)
	}
}

func (s *Station) resume(m *message) {
	s.endPause(m)
	s.enqueueWanted(m)
	if s.intake.pending {
		s.review() // a request may have waited for it
	}
}

func (s *Station) endPause(m *message) {
	if m.paused {
		m.paused = false
		s.link.timers.cancel(&m.resume)
		s.link.undefer(m)
	}
}
