package general

// Who waits for a read: queries, and settings that have been written.

import (
	"errors"
	"fmt"
	"time"

	"github.com/taktplc/takt/iodrv"
)

// These end a write that the device has taken, when its read-back will never come.
var (
	errStoppedFirst  = notReadBack(errors.New("it was given its stop value first"))
	errUnloadedFirst = notReadBack(errors.New("a reload or the end of the PLC came first"))
)

// takeQueries gives a read the queries that it will answer.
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

// awaitReadBack leaves the request with the point until its value has been read.
// A setting that is never read shows what was written.
func (j *Job) awaitReadBack(p *point, it *Item) {
	s := j.station
	if it.readBack || j.session != s.session || s.retired {
		p.done(p.mismatch)
		return
	}
	it.store(s.out)
	if p.read == nil {
		s.status.in.Stamp(time.Now())
		it.store(s.status.in)
		Inputs{station: s}.explain(it.Channel, p, "")
		s.status.post()
		p.done(nil)
		return
	}
	if it.stop {
		p.done(nil) // the device has confirmed it, which is all that a stop waits for
	}
	p.read.readsBack = true
	p.expect()
	switch {
	case p.read.paused && p.read.failure != nil:
		p.done(notReadBack(p.read.failure))
	case s.options.ReadBackDelay == 0:
		s.enqueue(p.read, onChange)
	case p.read.readBack.slot == 0:
		s.link.timers.set(&p.read.readBack, p.readableAt)
	}
}

// readBackDue reads a message because the ReadBackDelay of one of its points is
// over, and waits for that of the next.
func (s *Station) readBackDue(m *message) {
	s.enqueue(m, onChange)
	s.awaitReadable(m)
}

// awaitReadable has a read made when the next ReadBackDelay of its points is over.
// Until then their values are dropped, and a point without a poll gets no other.
func (s *Station) awaitReadable(m *message) {
	for _, ch := range m.Channels {
		if at := s.points[ch].readableAt; at > s.link.now && (m.readBack.slot == 0 || at < m.readBack.at) {
			s.link.timers.set(&m.readBack, at)
		}
	}
}

// conclude answers those who wait for a read that has ended.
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
		case errors.Is(err, errUnloaded):
			p.done(errUnloadedFirst)
		case err != nil:
			p.done(notReadBack(err))
		case p.written > m.began || p.readableAt > m.since:
			m.readsBack = true
		case p.unread != nil:
			p.done(fmt.Errorf("%w; if it can only be written, give it writeOnly: true", notReadBack(p.unread)))
		default:
			p.done(p.mismatch)
		}
	}
}

func notReadBack(err error) error {
	return fmt.Errorf("the device took the write, but the value could not be read back: %w", err)
}

// done ends the point's request, if it has one.
func (p *point) done(err error) {
	var r iodrv.Request
	r, p.request, p.mismatch = p.request, nil, nil
	if r != nil {
		r.Done(err)
	}
}
