package general

// This file makes a Station an iodrv.Retrier.

import (
	"sync/atomic"
	"time"
)

// headStart is how long what has been failing waits at a stop on a shared wire.
// The PLC gives its devices their stop values one after the other, and a dead
// station must not take the wire just before a healthy one gets its own.
const headStart = 10 * time.Millisecond

// maxStopFailures is how many requests in a row may fail at a stop before the station
// is given up. It is more than at other times, since the next output may be a pump.
const maxStopFailures = 8

// A round is the attempt that RetryNow has asked for.
type round struct {
	asked, ended atomic.Uint64 // count the calls of RetryNow

	// These belong to the cycle.
	unsent  bool // the exchange has yet to take some outputs
	askLate bool // RetryNow was called meanwhile

	// These are under the link's lock.
	seen  uint64 // the call that it answers
	delay timer
	since uint64 // the station's clock when it began; 0 if none is under way
	tried bool   // an attempt has been made since
}

func (r *round) active() bool { return r.since != 0 }

// RetryNow ends the back-off of the station and of its writes, if it owes any.
func (s *Station) RetryNow() {
	s.round.askLate = s.round.unsent
	s.round.asked.Add(1)
	s.alert()
}

// Retrying reports whether the attempt that RetryNow has asked for is under way.
func (s *Station) Retrying() bool {
	return s.round.askLate || s.round.ended.Load() != s.round.asked.Load()
}

// acceptRound answers the calls of RetryNow up to asked.
func (s *Station) acceptRound(asked uint64) {
	r := &s.round
	if asked == r.seen {
		return
	}
	r.seen, r.since = asked, 0
	switch {
	case !s.owes() || !s.link.shared():
		s.beginRound()
	case r.delay.slot == 0:
		s.link.timers.set(&r.delay, s.link.now+headStart)
	}
}

func (s *Station) beginRound() {
	r := &s.round
	s.link.timers.cancel(&r.delay)
	s.clock++
	r.since, r.tried = s.clock, false
	switch {
	case !s.owes():
	case s.state == away:
		s.link.timers.cancel(&s.start.resume)
		s.link.undefer(&s.start)
		s.link.deferred = append(s.link.deferred, &s.start)
	case s.state == starting && !s.start.active:
		s.link.queue.pushBack(&s.start, urgent)
	case s.state != starting:
		s.doubt.allowance = s.doubt.count + s.allowance()
		s.resendOwed()
	}
	s.checkRound()
}

// resendOwed queues what the device has yet to confirm, ahead of all else.
func (s *Station) resendOwed() {
	for i := range s.points {
		p := &s.points[i]
		if p.undelivered || p.stopAsked != 0 && p.stopAsked == s.intake.reviews {
			s.endPause(p.write)
			p.dirty = p.dirty || p.undelivered && p.written != beingWritten
			s.enqueue(p.write, urgent)
		}
	}
	s.review()
}

// owes reports whether an output or a setting's stop value is unconfirmed.
func (s *Station) owes() bool {
	return s.undelivered > 0 || s.intake.stops > 0 || s.stopsUnderWay > 0
}

// checkRound ends the round once nothing is owed, or all that is has had its try.
func (s *Station) checkRound() {
	switch {
	case !s.round.active():
	case !s.owes():
		s.endRound()
	case s.state == away || s.state == starting:
		if s.options.Passive {
			s.endRound()
		}
	case s.waiting[urgent] == 0 && s.urgentJobs == 0 && !s.writing && !s.awaitsBusyDevice():
		s.endRound()
	}
}

func (s *Station) awaitsBusyDevice() bool {
	for _, m := range s.messages {
		if m.paused && m.busy > 0 && m.wanted == urgent {
			return true
		}
	}
	return false
}

func (s *Station) endRound() {
	s.round.since = 0
	s.round.ended.Store(s.round.seen)
}
