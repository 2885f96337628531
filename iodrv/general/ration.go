package general

// Lost stations and odd messages are tried one at a time, and each failure is
// followed by a pause in proportion to what it cost. That leaves the wire to what works.

import (
	"slices"
	"time"
)

// shared reports whether one station's timeout can keep another one waiting.
func (l *Link) shared() bool { return l.workers < l.room }

// ration follows a failed try of an odd message.
func (s *Station) ration(spent time.Duration) {
	next := &s.nextTry
	if s.link.shared() {
		next = &s.link.nextTry
	}
	s.link.postpone(next, spent)
}

// ration follows a failed attempt to reach a lost station. That costs nobody
// anything unless another station could have used the wire.
func (l *Link) ration(spent time.Duration) {
	if l.shared() && slices.ContainsFunc(l.stations, func(s *Station) bool { return s.failure == nil }) {
		l.postpone(&l.nextTry, spent)
	}
}

func (l *Link) postpone(nextTry *timer, spent time.Duration) {
	l.timers.set(nextTry, max(nextTry.at, l.now+(timeShare-1)*spent))
}

// resumeDeferred queues the deferred messages whose turn has come.
func (l *Link) resumeDeferred() {
	for i := 0; i < len(l.deferred); {
		m := l.deferred[i]
		switch s := m.station; {
		case !s.mayTry(m):
			i++
		case m == &s.start:
			l.undefer(m)
			s.restart()
		default:
			s.lastTried = m
			s.resume(m)
		}
	}
}

func (l *Link) undefer(m *message) {
	if i := slices.Index(l.deferred, m); i >= 0 {
		l.deferred = slices.Delete(l.deferred, i, i+1)
	}
}

// mayTry reports whether a deferred message of the station may be queued now.
func (s *Station) mayTry(m *message) bool {
	l, start := s.link, m == &s.start
	switch {
	case start && (s.active > 0 || s.working):
		return false
	case s.round.active():
		return start
	case l.shared():
		return l.now >= l.nextTry.at && !slices.ContainsFunc(l.stations, (*Station).trying)
	}
	return start || l.now >= s.nextTry.at && !s.trying()
}

// trying reports whether the station uses the wire for something that has failed before.
func (s *Station) trying() bool {
	m := s.lastTried
	return s.failure != nil && s.busy() || m != nil && m.odd() && (m.active || m.level != unqueued)
}
