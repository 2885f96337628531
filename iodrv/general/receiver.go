package general

import "errors"

var errSilent = errors.New("the device has sent nothing for too long; check it, and that its alive signal is on")

func (s *Station) checkSilence() {
	if limit := s.heard + s.options.Silence; s.link.now < limit {
		s.link.timers.set(&s.silence, limit)
		return
	}
	s.fail("", errSilent)
	s.lose(errSilent, 0)
}

// fellSilent reports whether only hearing from the device proves that it is
// back. That a write has left does not.
func (s *Station) fellSilent() bool { return errors.Is(s.failure, errSilent) }

// receive runs a Receiver for one session after another.
func (s *Station) receive() {
	for {
		select {
		case <-s.begun:
			s.received(s.receiver.Work(s.ctx))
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
	s.link.wakeup.Send()
}
