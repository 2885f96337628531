package general

import (
	"slices"
	"time"

	"github.com/taktplc/takt/iodrv"
)

// A state is where a station stands: starting → probing → up, and from any of
// them to away and back to starting.
type state uint8

const (
	away     state = iota
	starting       // Service.Start is queued or under way
	probing        // it has yet to answer, and gets one message at a time
	up
	closed
)

// The pause before a lost station is tried again doubles between these.
const (
	firstBackOff = 100 * time.Millisecond
	lastBackOff  = 2 * time.Second
)

// restart queues the start of a station that is new or away.
func (s *Station) restart() {
	s.state = starting
	if s.failure == nil || s.round.active() {
		s.link.queue.pushBack(&s.start, urgent)
	} else {
		s.link.queue.pushBack(&s.start, routine)
	}
}

// startAgain sets a device up once more that may have restarted, although it was
// never lost. Its inputs stay as they are.
func (s *Station) startAgain() {
	if s.state == up && !s.start.active && !s.retired {
		s.link.queue.pushBack(&s.start, urgent)
	}
}

func (s *Station) busy() bool { return s.active > 0 || s.waiting != [unqueued]int{} }

// beginStart precedes Service.Start, and reports whether the device is not to be set up.
func (s *Station) beginStart() (resumed bool) {
	if s.state == up {
		s.options.Service.Stop()
	}
	resumed, s.setUp = s.setUp || s.retired, false
	return resumed
}

func (j *Job) finishStart(err error) {
	s := j.station
	if j.clock > s.round.since {
		s.round.tried = true
	}
	if err == nil {
		s.started(j.resumed)
		return
	}
	s.fail("", err)
	if !j.sent || !s.owesStop() {
		s.lose(err, s.link.now-j.since)
		return
	}
	// The connection is there, so the stop values get their try.
	for _, m := range s.messages {
		s.withdraw(m)
	}
	s.state, s.startFailure = probing, err
	s.allowAttempt()
	s.doubt.spent = s.link.now - j.since
	s.rewriteAll()
	s.review()
}

// started sets the device up afresh: first its setup writes, then its outputs,
// then the waiting requests, and then it reads.
func (s *Station) started(resumed bool) {
	if s.state != up {
		s.state = probing
		s.allowAttempt()
	}
	s.heard, s.setupFailed = s.link.now, false
	if s.options.Silence > 0 {
		s.link.timers.set(&s.silence, s.link.now+s.options.Silence)
	}
	for _, m := range s.messages {
		if m.isSetup() && !resumed {
			s.enqueue(m, urgent)
		}
		if !m.Write && !s.retired {
			s.awaitReadable(m)
		}
	}
	s.rewriteAll()
	s.review()
	s.readAll()
	if s.receiver != nil {
		s.working = true
		s.begun.Send()
	}
}

// allowAttempt says how many requests may go unanswered in the attempt that begins.
func (s *Station) allowAttempt() {
	s.clearDoubt()
	s.attempts++
	switch {
	case s.failure == nil || s.round.active():
	case s.attempts%longAttempt == 0:
		s.doubt.allowance = 2
	default:
		s.doubt.allowance = 1
	}
}

// readAll queues the reads of a station that has connected. They begin after the
// one that last went unanswered, lest that keep the others from being tried.
func (s *Station) readAll() {
	first := 0
	if s.unanswered != nil && s.state != up {
		first = slices.IndexFunc(s.points, func(p point) bool { return p.read == s.unanswered })
	}
	for n := range s.points {
		if p := &s.points[(first+n)%len(s.points)]; p.read != nil && p.Poll.AtStart && p.read != s.unanswered && !s.retired {
			s.enqueue(p.read, routine)
		}
	}
	if s.unanswered != nil && s.readsAtStart(s.unanswered) {
		s.enqueue(s.unanswered, routine)
	}
	s.unanswered = nil
}

func (s *Station) readsAtStart(m *message) bool {
	return !s.retired && slices.ContainsFunc(m.Channels, func(ch int) bool { return s.points[ch].Poll.AtStart })
}

// answered notes that the device is there. heard is false if all that is known is
// that a write has left.
func (s *Station) answered(heard bool) {
	if heard {
		s.heard = s.link.now
	}
	s.answeredAt = s.clock
	s.endDoubt()
	if s.state == probing && s.startFailure == nil {
		s.markUp()
	}
}

// assumeUp counts a station as up if there is nothing to ask it.
func (s *Station) assumeUp() {
	switch {
	case s.state != probing || s.busy():
	case s.startFailure != nil:
		s.lose(s.startFailure, s.doubt.spent)
	case !s.fellSilent():
		s.clearDoubt()
		s.markUp()
	}
}

func (s *Station) markUp() {
	returned := s.failure != nil
	s.state, s.failure, s.attempts = up, nil, 0
	s.start.backOff.Reset()
	if returned {
		s.rejoinAfterLoss()
		for _, m := range s.messages {
			if !m.odd() {
				m.failedAt = 0
			}
		}
	}
	s.status.show(tagConnected, 1)
	s.link.showConnected()
	s.diagnose()
}

// lose gives up on the station for now. spent is how long the attempt took.
func (s *Station) lose(err error, spent time.Duration) {
	if s.startFailure != nil {
		err = s.startFailure
	}
	if s.failure == nil {
		s.attempts = 0
	}
	s.failure = err
	s.report(iodrv.Unreachable, "", err) // first, so that bad tags never lack their reason
	s.leave(away, err)
	s.link.ration(spent)
	s.review()
	if s.round.active() && !s.round.tried {
		s.link.deferred = append(s.link.deferred, &s.start)
		return
	}
	if s.round.active() {
		s.endRound()
	}
	s.link.timers.set(&s.start.resume, max(s.link.now+s.start.backOff.Next(), s.settled.at))
}

// Lose gives the station up for now, for a reason that none of its own messages
// has found: the line that it shares has closed.
func (s *Station) Lose(err error) {
	s.link.lock()
	defer s.link.mu.Unlock()
	if s.state == probing || s.state == up {
		s.fail("", err)
		s.lose(err, 0)
		s.link.wakeup.Send()
	}
}

// leave ends the session. Requests that were taken are answered; those that
// wait in the PLC stay there, until the station returns or they expire.
func (s *Station) leave(next state, err error) {
	s.state, s.startFailure = next, nil
	s.session++
	s.link.timers.cancel(&s.silence)
	s.link.queue.remove(&s.start)
	s.acquit()
	if !s.draining { // or its successor goes on with the values
		s.invalidate()
		s.status.show(tagConnected, 0)
	}
	if s.receiver != nil {
		s.unconfirm()
	}
	s.link.showConnected()
	for _, m := range s.messages {
		s.withdraw(m)
		s.link.timers.cancel(&m.readBack)
		if !m.Write {
			s.conclude(m, err)
		}
	}
	for _, pg := range s.groups {
		pg.reading.end(err)
		pg.writing.end(err)
	}
	s.options.Service.Stop()
}

// invalidate makes all that came from the device bad.
func (s *Station) invalidate() {
	s.status.in.Stamp(time.Now())
	for i := range s.points {
		s.invalidatePoint(i)
	}
	s.out.ClearChanged()
	s.status.post()
}

func (s *Station) invalidatePoint(i int) {
	switch p := &s.points[i]; p.Direction {
	case iodrv.Setting:
		s.out.Invalidate(i)
		if p.writeOnly {
			Inputs{station: s}.explain(i, p, "it is write-only, and its device has been away and may hold another value; set it again")
		}
		fallthrough
	case iodrv.Input:
		p.Pipeline.Forget()
		s.status.in.Invalidate(i)
	}
}
