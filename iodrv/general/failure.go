package general

// What follows when a request goes unanswered. The fault may lie with that request
// or with the station, and only another request can tell which. So the station is
// in doubt until one is answered, or until it has used up its allowance.

import (
	"cmp"
	"slices"
	"time"
)

const (
	// maxProbes is how many other requests a station is sent, after one has failed
	// with all its retries, before it counts as lost. Its inputs grow old meanwhile.
	maxProbes = 2
	// A lost station gets one request at each attempt, and two at every
	// longAttempt-th, in case the first is one that it never answers.
	longAttempt = 3
	// timeShare is the inverse of the share of a wire that lost stations and odd
	// messages get together.
	timeShare = 10
)

// A doubt is the failures that a station has had since it last answered.
type doubt struct {
	cause     error         // the latest; nil if there is no doubt
	count     int           // requests that failed together count once
	allowance int           // the count at which the station is lost
	countedAt uint64        // the station's clock when count last grew
	excused   bool          // one failure was not counted
	spent     time.Duration // by the requests that count against the wire's share
	suspects  []*message    // those that were given up
	probe     *message      // the one that is to show whether the station is there
}

func (d *doubt) left() int { return d.allowance - d.count }

// clearDoubt starts the count anew.
func (s *Station) clearDoubt() {
	s.doubt = doubt{allowance: s.allowance(), suspects: s.doubt.suspects[:0]}
}

// allowance returns how many requests in a row may fail before the station is lost.
func (s *Station) allowance() int {
	usual := s.options.Retries + 1 + maxProbes
	if s.round.active() {
		return max(usual, maxStopFailures)
	}
	return usual
}

// A fate is what becomes of a message whose job has ended.
type fate uint8

const (
	answered fate = iota
	retried
	divided
	givenUp
	postponed // the device is busy
)

// afterFailure decides what becomes of a message that went unanswered. What is
// known to fail gets no retry, so that it costs the others little, unless a stop
// is waiting for it.
func (j *Job) afterFailure() fate {
	s, m := j.station, j.message
	retry := m.tries < s.options.Retries && m != s.doubt.probe && (s.failure == nil && !m.odd() || s.round.active() && m.Write)
	switch {
	case m.Write && j.clock < s.round.since:
		return retried
	case j.sent && j.carriesCommand():
		return givenUp
	case j.sent && j.divisible() && (!retry || j.level == urgent) && s.doubt.left() > 1:
		return divided
	case retry:
		return retried
	}
	return givenUp
}

func (j *Job) failed(err error) {
	s, m := j.station, j.message
	s.fail("", err)
	s.awaitLateReply(m)
	if j.clock > s.round.since {
		s.round.tried = true
	}
	// A message that is known to be odd says nothing new about its station.
	expected := m.odd() && s.state == up && s.doubt.cause == nil && s.answeredAt > m.failedAt && j.sent
	if !expected {
		j.raiseDoubt(err)
	}
	m.partway = false
	switch j.fate {
	case retried:
		m.tries++
		m.failedAt = s.clock
		s.link.queue.pushFront(m, min(j.level, m.wanted))
	case divided:
		m.tries = 0
		s.enqueue(m, j.level)
	default:
		j.giveUp(err)
		if expected {
			s.convict(s.doubt.suspects[0])
			s.doubt.suspects = s.doubt.suspects[:0]
		}
	}
}

// raiseDoubt counts a failure against the station.
func (j *Job) raiseDoubt(err error) {
	s, m, d := j.station, j.message, &j.station.doubt
	d.cause = err
	if m == d.probe {
		d.probe = nil
	}
	if s.failure == nil {
		d.spent = 0 // only its last request counts when a station is first lost
	}
	d.spent += s.link.now - j.since
	s.setupFailed = s.setupFailed || m.isSetup()
	switch {
	case j.fate == givenUp && (s.receiver != nil || !j.sent && s.active == 0):
		d.count = d.allowance // the connection itself is at fault
	case !d.excused && (m.odd() || m.isSetup() && s.owesStop()):
		d.excused = true
	case j.clock > d.countedAt:
		d.count++
		d.countedAt = s.clock
	}
}

// giveUp pauses a message that has had its retries, and makes its points bad.
func (j *Job) giveUp(err error) {
	s, m := j.station, j.message
	m.tries = 0
	if j.alone != nil {
		s.enqueue(m, j.level) // for its other items
		m = j.alone
	}
	spent := s.link.now - j.since
	if m.odd() {
		s.ration(spent)
	}
	m.failure, m.refusal, m.failedAt, m.finished = err, err, s.clock, s.clock
	if m.Write || s.readsAtStart(m) {
		m.wanted = min(m.wanted, j.level)
	}
	m.backOff.First, m.backOff.Longest = firstBackOff, lastBackOff
	s.pause(m, m.backOff.Next())
	s.link.timers.cancel(&m.resume) // until it is known whose fault it was
	s.doubt.suspects = append(s.doubt.suspects, m)
	if m.Write {
		return
	}
	s.unanswered = m
	s.status.in.Stamp(time.Now())
	for _, ch := range m.Channels {
		Inputs{station: s}.Refuse(ch, err)
	}
	s.status.post()
	s.conclude(m, err)
}

// investigate sends a station that is in doubt the next request, or gives it up.
func (s *Station) investigate() {
	d := &s.doubt
	if d.cause == nil || d.probe != nil && d.left() > 0 {
		return
	}
	// Stop values and retries are evidence too, but the last chance goes to a
	// request that is chosen for its prospects.
	waiting := s.waiting[urgent] > 0 || slices.ContainsFunc(s.messages, func(m *message) bool { return m.tries > 0 })
	if d.left() > 1 && waiting {
		return
	}
	if d.left() > 0 {
		s.sendProbe()
	}
	if d.left() <= 0 || d.probe == nil && !waiting && s.active == 0 {
		s.lose(d.cause, d.spent)
	}
}

func (s *Station) sendProbe() {
	m, lv := s.chooseProbe(), routine
	if m == nil {
		return
	}
	if s.waiting[urgent] > 0 {
		lv = urgent
	}
	s.doubt.probe = m
	for _, ch := range m.Channels {
		if p := &s.points[ch]; p.write == m && s.rewritable(ch) {
			p.dirty = true
		}
	}
	s.enqueue(m, lv)
}

// chooseProbe returns the message that is likeliest to be answered, or nil if all
// have failed since the doubt began. Neighbours often fail together, so it looks
// from each end of the list in turn.
func (s *Station) chooseProbe() (best *message) {
	for i := range s.messages {
		m := s.messages[i]
		if s.doubt.count%2 == 0 {
			m = s.messages[len(s.messages)-1-i]
		}
		switch {
		case m.active || m.paused || m.tries > 0 || !s.repeatable(m):
		case best == nil || m.betterProbe(best):
			best = m
		}
	}
	return best
}

// betterProbe prefers what has failed longest ago, then what is known to work, and then a read.
func (m *message) betterProbe(other *message) bool {
	switch {
	case m.failedAt != other.failedAt:
		return m.failedAt < other.failedAt
	case m.proven != other.proven:
		return m.proven
	}
	return other.Write && !m.Write
}

// repeatable reports whether a message may be sent although nobody has asked for it.
func (s *Station) repeatable(m *message) bool {
	switch {
	case s.startFailure != nil || m.halves != nil:
		return false
	case !m.Write:
		return s.readsAtStart(m)
	}
	return slices.ContainsFunc(m.Channels, func(ch int) bool { return s.points[ch].write == m && s.rewritable(ch) })
}

// endDoubt follows an answer. The fault was with the messages that were given up.
func (s *Station) endDoubt() {
	if s.doubt.cause == nil && s.state == up {
		return
	}
	for _, m := range s.doubt.suspects {
		s.convict(m)
	}
	s.clearDoubt()
}

// convict starts the back-off of a message that fails on a station that answers.
func (s *Station) convict(m *message) {
	if m.failure != nil { // or it has been answered meanwhile
		m.failures++
	}
	if m.paused {
		s.link.timers.set(&m.resume, m.resume.at)
	}
	for _, it := range m.items {
		if it.Channel < 0 {
			s.diagnosis.stale = true
			continue
		}
		p := &s.points[it.Channel]
		if p.write == m && p.dirty && m.failure != nil {
			s.setFault(&p.refused, m.failure)
		}
		if p.inDoubt != nil {
			p.inDoubt.Done(outcomeUnknown(cmp.Or(m.failure, s.doubt.cause)))
			p.inDoubt = nil
		}
	}
	s.split(m)
	if s.diagnosis.stale && s.state == up {
		s.diagnose()
	}
}

// acquit follows the loss of the station: its messages were not at fault.
func (s *Station) acquit() {
	for i := range s.points {
		p := &s.points[i]
		if p.inDoubt != nil {
			p.inDoubt.Retry()
			p.inDoubt, s.intake.pending = nil, true
		}
		if p.read != nil && p.read.failure != nil && !p.read.odd() {
			p.unread = nil
		}
		if p.explained {
			Inputs{station: s}.explain(i, p, "") // the station's message says why they are bad
		}
	}
	for _, m := range s.messages {
		if m.failure != nil && !m.odd() {
			m.refusal = nil
			m.forgetFailure()
		}
	}
	s.clearDoubt()
}

// awaitLateReply holds back the reads after m went unanswered. Writes pass
// meanwhile, and each that fails makes the pause longer. So that the inputs do not
// stay good and grow old, writes pass only for the pause's first length, and the
// reads go first after it.
func (s *Station) awaitLateReply(m *message) {
	if s.options.Settle == 0 {
		return
	}
	if s.link.now >= s.settled.at {
		s.writesPass, s.lateReplyTo = s.link.now+s.options.Settle, m
	} else if s.lateReplyTo != m && !m.Write {
		s.lateReplyTo = nil
	}
	s.link.timers.set(&s.settled, s.link.now+s.options.Settle)
	for _, read := range s.messages {
		if !read.Write && read.level != unqueued {
			read.overtaken = maxOvertaken
		}
	}
}
