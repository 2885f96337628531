package general

import (
	"context"
	"errors"
	"time"
)

// A device that says it is busy is asked again at least minBusyRetries times,
// after pauses that double from firstBusyPause up to lastBusyPause. A stop value
// gets stopBusyRetries, which take 5.5 s, since at takt's end nobody will try later.
const (
	minBusyRetries  = 3
	stopBusyRetries = 8
	firstBusyPause  = 100 * time.Millisecond
	lastBusyPause   = time.Second
)

// A Job is one turn of a message on the wire. It is valid during the call of
// the Service that gets it.
type Job struct {
	station *Station
	message *message
	level   level
	session int
	clock   uint64 // the station's, at the beginning
	since   time.Duration

	// These are copies of what only the holder of the link's lock may read.
	resumed    bool
	mayBeBusy  bool
	unreliable bool // its reply may be the late one to another request

	direct  bool // the cycle is calling
	written bool // Write has already ended well, in the cycle

	taken       []int // the items whose requests a write has, oldest first
	first, end  int   // the items that it covers
	heard       bool  // values came
	sent, more  bool
	fate        fate
	alone       *message // that now stands for the one item that failed
	refusal     error
	refusedItem string
	refusedStop bool // a setting was refused its stop value
}

// Context ends when the station is unloaded.
func (j *Job) Context() context.Context { return j.station.ctx }

// Message returns the message to send.
func (j *Job) Message() *Message { return &j.message.Message }

// Resumed reports whether a read goes on from an earlier turn; see More. To Start
// it says that the device is not to be set up: the driver that this one replaces
// has done that, or the station is retired.
func (j *Job) Resumed() bool { return j.resumed }

// More says that a read needs another request. It gets another turn, before
// the other reads but after any write that has come meanwhile.
func (j *Job) More() { j.more = true }

// Sent says that bytes have left. From then on a command is not sent again: if
// the job fails, its outcome is unknown.
func (j *Job) Sent() { j.sent = true }

// Busy says that the device has done nothing, and wants to be asked again later.
// The Service then returns nil, and other messages have the wire meanwhile. If the
// device has been asked often enough, Busy returns false, and its answer is a refusal.
func (j *Job) Busy() bool {
	if j.mayBeBusy {
		j.fate = postponed
	}
	return j.mayBeBusy
}

// busyRetries returns how often a queued message is repeated for a busy device.
func (s *Station) busyRetries(m *message) int {
	if s.round.active() && m.Write && m.level == urgent {
		return max(s.options.Retries, stopBusyRetries)
	}
	return max(s.options.Retries, minBusyRetries)
}

// begin takes m from the queue. It returns false if nothing is left to send.
func (j *Job) begin(m *message) bool {
	s := m.station
	s.clock++
	*j = Job{
		station: s, message: m, level: m.level, session: s.session, clock: s.clock,
		since: s.link.now, resumed: m.partway, taken: j.taken[:0], end: len(m.items),
		mayBeBusy:  m.busy < s.busyRetries(m),
		unreliable: !m.Write && s.link.now < s.settled.at && s.lateReplyTo != m,
	}
	s.link.queue.remove(m)
	if !m.partway {
		m.began, m.since = s.clock, s.link.now
		if m.fixed == nil {
			m.refusal = nil
		}
	}
	switch {
	case m == &s.start:
		j.resumed = s.beginStart()
	case m.Write && !j.fill():
		m.tries, m.busy, m.partway, m.wanted, m.finished = 0, 0, false, unqueued, s.clock
		if m == s.doubt.probe {
			s.doubt.probe = nil
		}
		s.checkTriggers()
		s.reconsider()
		return false
	case !m.Write && !m.partway:
		j.takeQueries()
	}
	m.active, s.writing = true, s.writing || m.Write
	s.active++
	if j.level == urgent {
		s.urgentJobs++
	}
	return true
}

// ErrReconnected is what Query or Write returns if the device has ended the connection,
// and may have lost its setup. It is set up again, and then the message is repeated.
// So it is not for a command that may have arrived.
var ErrReconnected = errors.New("the device has ended the connection")

var errPanic = errors.New("the driver failed")

func (j *Job) run() {
	s, err := j.station, errPanic
	defer s.connector.Recover()
	defer func() { j.finish(err) }()
	switch {
	case j.written:
		err = nil
	case j.message == &s.start:
		err = s.options.Service.Start(j)
	case j.message.Write:
		err = s.options.Service.Write(j)
	default:
		err = s.options.Service.Query(j)
	}
}

func (j *Job) finish(err error) {
	l := j.station.link
	l.lock()
	defer l.mu.Unlock()
	j.conclude(err)
}

// conclude does all that follows from a job's end.
func (j *Job) conclude(err error) {
	s, m := j.station, j.message
	s.clock++
	s.active--
	if j.level == urgent {
		s.urgentJobs--
	}
	m.active = false
	current := j.session == s.session
	reconnected := err != nil && errors.Is(err, ErrReconnected)
	if err != nil {
		j.fate = retried
		if current && !reconnected {
			j.fate = j.afterFailure()
		}
	}
	if m.Write {
		s.writing = false
		j.settle(err)
	}
	if s.state == closed || s.draining {
		s.link.idle.Broadcast()
	}
	if m != &s.start && current {
		s.count(tagRequests, 1)
	}
	switch {
	case !current:
	case m == &s.start:
		j.finishStart(err)
	case reconnected:
		m.partway = false
		s.link.queue.pushFront(m, min(j.level, m.wanted))
		s.link.queue.pushBack(&s.start, urgent)
	case err != nil:
		j.failed(err)
	default:
		j.succeeded()
	}
	if s.state == closed {
		return
	}
	if s.intake.pending {
		s.review()
	} else {
		s.checkTriggers()
	}
	if err == nil && !s.busy() {
		s.turn = 0 // the next pass of a station that sends in order begins at the top
	}
	s.reconsider()
}

// reconsider draws the conclusions from a job that has ended.
func (s *Station) reconsider() {
	s.investigate()
	s.assumeUp()
	s.checkRound()
}

func (j *Job) succeeded() {
	s, m := j.station, j.message
	if m.tries > 0 || j.unreliable {
		s.awaitLateReply(m) // this reply may have answered an earlier request
	}
	if j.refusal != nil {
		s.fail(j.refusedItem, j.refusal)
	}
	if j.refusal != nil || m.fixed != nil && j.fate == answered {
		s.setFault(&m.refusal, j.refusal)
	}
	// A message that works again at its first try was not odd. The device was away
	// for a moment, and may have restarted.
	interrupted := m.failures == 1 && s.state == up && !j.unreliable
	if !j.unreliable {
		m.forgetFailure()
	}
	m.tries, m.failedAt, m.proven = 0, 0, true
	if j.heard || !s.fellSilent() {
		s.answered(j.heard || s.receiver == nil)
	}
	if s.diagnosis.stale && s.state == up {
		s.diagnose()
	}
	j.requeue()
	if interrupted {
		s.startAgain()
	}
}

// requeue sees to the next turn of a message that was answered.
func (j *Job) requeue() {
	s, m := j.station, j.message
	if j.fate == postponed {
		m.wanted = min(m.wanted, j.level)
		s.pause(m, min(firstBusyPause<<m.busy, lastBusyPause))
		m.busy++
		return
	}
	m.busy, m.partway = 0, j.more && !j.unreliable
	switch {
	case j.unreliable:
		m.wanted = min(m.wanted, max(j.level, onChange))
	case j.more:
		s.link.queue.pushFront(m, min(j.level, m.wanted))
		return
	case !m.Write:
		m.finished = m.began
		s.conclude(m, nil)
	default:
		m.finished = m.began
		j.finishWrite()
	}
	if m.idleFor != nil && s.polls(m.idleFor) {
		m.wanted = min(m.wanted, routine)
	}
	s.enqueueWanted(m)
}
