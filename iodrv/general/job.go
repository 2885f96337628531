package general

import (
	"context"
	"errors"
	"time"

	"github.com/taktplc/takt/iodrv"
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
	resumed bool // the message's partway, which only the holder of the lock may read

	taken       []int // the items whose requests a write has, oldest first
	first, end  int   // the items that it covers
	heard       bool  // values came
	sent, more  bool
	refusal     error
	refusedItem string
}

// Context ends when the station is unloaded.
func (j *Job) Context() context.Context { return j.station.ctx }

// Message returns the message to send.
func (j *Job) Message() *Message { return &j.message.Message }

// Resumed reports whether a read goes on from an earlier turn; see More.
func (j *Job) Resumed() bool { return j.resumed }

// More says that a read needs another request. It gets another turn, before
// the other reads but after any write that has come meanwhile.
func (j *Job) More() { j.more = true }

// Sent says that bytes have left. From then on a command is not sent again: if
// the job fails, its outcome is unknown.
func (j *Job) Sent() { j.sent = true }

// begin takes m from the queue. It returns false if nothing is left to send.
func (j *Job) begin(m *message) bool {
	s := m.station
	s.clock++
	*j = Job{
		station: s, message: m, level: m.level, session: s.session, clock: s.clock,
		since: s.link.now, resumed: m.partway, taken: j.taken[:0], end: len(m.items),
	}
	s.link.queue.remove(m)
	if !m.partway {
		m.began, m.refusal = s.clock, nil
	}
	switch {
	case m.Write && !j.fill():
		m.tries, m.partway, m.wanted, m.finished = 0, false, unqueued, s.clock
		s.checkTriggers()
		s.presume()
		return false
	case !m.Write && !m.partway && m != &s.start:
		j.takeQueries()
	}
	m.active, s.writing = true, s.writing || m.Write
	s.active++
	return true
}

func (j *Job) takeQueries() {
	s, m := j.station, j.message
	for s.intake.message = m; s.intake.pending; {
		r := s.intake.next(s.intake.collect)
		if r == nil {
			return
		}
		s.points[r.Channel()].expect()
		m.queries = append(m.queries, r)
	}
}

var errPanic = errors.New("the driver failed")

func (j *Job) run() {
	s, err := j.station, errPanic
	defer s.connector.Recover()
	defer func() { j.finish(err) }()
	switch {
	case j.message == &s.start:
		err = s.options.Service.Start(j)
	case j.message.Write:
		err = s.options.Service.Write(j)
	default:
		err = s.options.Service.Query(j)
	}
}

func (j *Job) finish(err error) {
	s, m := j.station, j.message
	s.link.lock()
	defer s.link.mu.Unlock()
	s.clock++
	s.active--
	m.active = false
	if m.Write {
		s.writing = false
		j.settle(err)
	}
	if s.state == closed {
		s.link.idle.Broadcast()
	}
	if j.session != s.session {
		return
	}
	if m != &s.start {
		s.count(tagRequests, 1)
	}
	switch {
	case err != nil:
		j.failed(err)
	case m == &s.start:
		s.started()
	default:
		j.succeeded()
	}
	if s.intake.pending {
		s.review()
	} else {
		s.checkTriggers()
	}
	if err == nil && !s.busy() {
		s.turn = 0 // the next pass of a station that sends in order begins at the top
	}
	s.presume()
}

func (j *Job) succeeded() {
	s, m := j.station, j.message
	if m.tries > 0 {
		s.awaitLateReply() // this one may have answered the earlier try
	}
	if j.refusal != nil {
		m.refusal = j.refusal
		s.fail(j.refusedItem, j.refusal)
	}
	if j.heard {
		s.answered()
	} else if s.state == probing && !s.fellSilent() {
		s.arrive()
	}
	if s.diagnosis.stale {
		s.diagnose()
	}
	m.tries, m.partway = 0, j.more
	if j.more {
		s.link.queue.pushFront(m, min(j.level, m.wanted))
		return
	}
	m.finished = m.began
	if !m.Write {
		s.conclude(m, nil)
	}
	if m == s.unheard {
		s.unheard = nil
	}
	if m.idleFor != nil && s.polls(m.idleFor) {
		m.wanted = min(m.wanted, routine)
	}
	if wanted := m.wanted; wanted != unqueued {
		m.wanted = unqueued
		s.enqueue(m, wanted)
	}
}

// failed tries again, or gives the station up. One that was lost before gets no
// second try, so that it costs the others little.
func (j *Job) failed(err error) {
	s, m := j.station, j.message
	s.fail("", err)
	if m != &s.start {
		s.awaitLateReply()
		m.tries++
		if m.tries <= s.options.Retries && s.failure == nil {
			s.link.queue.pushFront(m, min(j.level, m.wanted))
			return
		}
		if !m.Write {
			s.unheard = m
		}
	}
	s.lose(err, s.link.now-j.since)
}

// awaitLateReply holds back the reads. Writes pass meanwhile, and each that fails
// makes the pause longer. So that the inputs do not stay good and grow old, writes
// pass only for the pause's first length, and the reads go first after it.
func (s *Station) awaitLateReply() {
	if s.options.Settle == 0 {
		return
	}
	if s.link.now >= s.settled.at {
		s.writesPass = s.link.now + s.options.Settle
	}
	s.link.timers.set(&s.settled, s.link.now+s.options.Settle)
	for i := range s.messages {
		if m := &s.messages[i]; !m.Write && m.level != unqueued {
			m.overtaken = maxOvertaken
		}
	}
}

// conclude answers those who wait for a read. A write whose read-back has failed
// was still confirmed by the device.
func (s *Station) conclude(m *message, err error) {
	for _, r := range m.queries {
		if err != nil {
			r.Done(err)
		} else {
			r.Done(s.points[r.Channel()].unread)
		}
	}
	clear(m.queries)
	m.queries = m.queries[:0]
	if !m.readsBack {
		return
	}
	m.readsBack = false
	for _, ch := range m.Channels {
		switch p := &s.points[ch]; {
		case p.request == nil || p.written == beingWritten:
		case err != nil || p.written < m.began:
			p.done(p.mismatch)
		default:
			m.readsBack = true
		}
	}
}

func (p *point) done(err error) {
	var r iodrv.Request
	r, p.request, p.mismatch = p.request, nil, nil
	if r != nil {
		r.Done(err)
	}
}
