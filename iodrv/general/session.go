package general

import (
	"errors"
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

var errSilent = errors.New("the device has sent nothing for too long; check it, and that its alive signal is on")

func (s *Station) restart() {
	s.state = starting
	if s.failure == nil {
		s.link.queue.pushBack(&s.start, raised)
	} else {
		s.link.queue.pushBack(&s.start, routine)
	}
}

// trying reports whether a station that was lost is using the wire.
func (s *Station) trying() bool { return s.failure != nil && s.busy() }

func (s *Station) busy() bool { return s.active > 0 || s.waiting != [unqueued]int{} }

// started sets the device up afresh: first its outputs, then all else. The read
// that it last failed to answer goes last, lest it keep the others from ever
// being tried.
func (s *Station) started() {
	s.state, s.heard = probing, s.link.now
	if s.options.Silence > 0 {
		s.link.timers.set(&s.silence, s.link.now+s.options.Silence)
	}
	s.takeOutputs()
	for i := range s.points {
		if p := &s.points[i]; p.Direction == iodrv.Output && p.write != nil {
			s.mark(p, s.followsChanges(i), urgent)
		}
	}
	s.confirm()
	s.review()
	for i := range s.points {
		if p := &s.points[i]; p.read != nil && p.Poll.AtStart {
			s.enqueue(p.read, routine)
		}
	}
	if s.unheard != nil {
		s.link.queue.remove(s.unheard)
		s.enqueue(s.unheard, routine)
	}
	if s.begun != nil {
		s.working = true
		ring(s.begun)
	}
}

// answered notes that the device is alive.
func (s *Station) answered() {
	s.heard = s.link.now
	if s.state == probing {
		s.arrive()
	}
}

// presume counts a station as up if there is nothing to ask it.
func (s *Station) presume() {
	if s.state == probing && !s.busy() && !s.fellSilent() {
		s.arrive()
	}
}

// fellSilent reports whether only hearing from the device proves that it is
// back. That a write has left does not.
func (s *Station) fellSilent() bool { return errors.Is(s.failure, errSilent) }

func (s *Station) arrive() {
	s.state, s.failure, s.backOff = up, nil, 0
	s.status.show(tagConnected, 1)
	s.link.showConnected()
	s.diagnose()
}

// lose gives up on the station for now. spent is how long the attempt took.
func (s *Station) lose(err error, spent time.Duration) {
	s.failure = err
	s.report(iodrv.Unreachable, "", err) // first, so that bad tags never lack their reason
	s.leave(away, err)
	s.backOff = min(max(2*s.backOff, firstBackOff), lastBackOff)
	s.link.timers.set(&s.retry, max(s.link.now+s.backOff, s.settled.at))
	s.link.charge(spent)
	s.review()
}

// Lose gives the station up for now, for a reason that none of its own messages
// has found: the line that it shares has closed.
func (s *Station) Lose(err error) {
	s.link.lock()
	defer s.link.mu.Unlock()
	if s.state == probing || s.state == up {
		s.fail("", err)
		s.lose(err, 0)
		ring(s.link.bell)
	}
}

// leave ends the session. Requests that were taken are answered; those that
// wait in the PLC stay there, until the station returns or they expire.
func (s *Station) leave(next state, err error) {
	s.state = next
	s.session++
	s.link.timers.cancel(&s.silence)
	s.link.queue.remove(&s.start)
	s.invalidate()
	s.status.exchange.Confirm(0)
	s.status.show(tagConnected, 0)
	s.link.showConnected()
	for i := range s.messages {
		m := &s.messages[i]
		s.link.queue.remove(m)
		m.wanted, m.tries, m.partway = unqueued, 0, false
		if !m.Write {
			s.conclude(m, err)
		}
	}
	for _, sh := range s.sheets {
		sh.reading.end(err)
		sh.writing.end(err)
	}
	s.options.Service.Stop()
}

// invalidate makes all that came from the device bad.
func (s *Station) invalidate() {
	s.status.in.Stamp(time.Now())
	for i := range s.points {
		switch p := &s.points[i]; p.Direction {
		case iodrv.Setting:
			s.out.Invalidate(i)
			fallthrough
		case iodrv.Input:
			p.Pipeline.Forget()
			s.status.in.Invalidate(i)
		}
	}
	s.out.ClearChanged()
	s.status.post()
}

func (s *Station) checkSilence() {
	if limit := s.heard + s.options.Silence; s.link.now < limit {
		s.link.timers.set(&s.silence, limit)
		return
	}
	s.fail("", errSilent)
	s.lose(errSilent, 0)
}

// receive runs a Receiver for one session after another.
func (s *Station) receive(r Receiver) {
	for {
		select {
		case <-s.begun:
			s.received(r.Work(s.ctx))
		case <-s.ctx.Done():
			return
		}
	}
}

var errEnded = errors.New("the connection has ended")

func (s *Station) received(err error) {
	s.link.lock()
	defer s.link.mu.Unlock()
	if err == nil {
		err = errEnded
	}
	s.working = false
	switch s.state {
	case probing, up:
		s.fail("", err)
		s.lose(err, 0)
	case away:
		s.invalidate() // what was still buffered when the station was lost
	}
	ring(s.link.bell)
}

// fail counts an error, and shows it in the tags.
func (s *Station) fail(point string, err error) {
	s.count(tagErrors, 1)
	s.status.showError(point, err)
	s.link.status.showError(s.config.Name, err)
}

// diagnosis is what a station has last reported.
type diagnosis struct {
	stale bool // a point's refusal has come or gone since
	point string
	cause error
	text  string
}

// diagnose reports on a station that is up. It is faulty if it refuses an output
// or every read; a few points that it lacks are only mentioned.
func (s *Station) diagnose() {
	s.diagnosis.stale = false
	if i := slices.IndexFunc(s.points, func(p point) bool { return p.refused != nil }); i >= 0 {
		s.report(iodrv.Faulty|iodrv.Active, s.points[i].Name, s.points[i].refused)
		return
	}
	i := slices.IndexFunc(s.points, func(p point) bool { return p.unread != nil })
	switch {
	case i < 0:
		s.connector.Report(iodrv.Healthy, "")
	case slices.ContainsFunc(s.points, func(p point) bool { return p.read != nil && p.Poll.AtStart && p.unread == nil }):
		s.report(iodrv.Healthy|iodrv.DiagnosisAvailable, s.points[i].Name, s.points[i].unread)
	default:
		s.report(iodrv.Faulty|iodrv.Active, s.points[i].Name, s.points[i].unread)
	}
}

func (s *Station) report(flags iodrv.Diagnosis, point string, cause error) {
	d := &s.diagnosis
	if point != d.point || !errors.Is(cause, d.cause) {
		d.point, d.cause, d.text = point, cause, cause.Error()
		if point != "" {
			d.text = point + ": " + d.text
		}
	}
	s.connector.Report(flags, d.text)
}

// blame sets or clears one of a point's refusals.
func (s *Station) blame(refusal *error, err error) {
	if !errors.Is(err, *refusal) {
		*refusal, s.diagnosis.stale = err, true
	}
}
