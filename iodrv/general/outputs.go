package general

// Which outputs the device has yet to get, and which it has confirmed.

import "github.com/taktplc/takt/iodrv"

// takeOutputs queues the outputs that the cycle has changed.
func (s *Station) takeOutputs() {
	if s.status.exchange.Given() == s.serial {
		return
	}
	s.out.ClearChanged()
	s.serial = s.status.exchange.Take(s.out)
	for _, changed := range s.out.Changed() {
		switch i := int(changed); {
		case i >= len(s.points) || s.points[i].write == nil:
			s.status.exchange.ConfirmOutput(i, s.serial)
		case !s.followsChanges(i):
			s.excuse(i)
		case s.isStop(i):
			s.demand(i, urgent)
		default:
			s.demand(i, onChange)
		}
	}
	s.confirm()
}

func (s *Station) isStop(channel int) bool { return s.out.Flags(channel)&iodrv.Stopped != 0 }

// followsChanges reports whether an output's present value is written without a
// trigger. A stop value and a forced one always are, and an excluded one never is.
func (s *Station) followsChanges(i int) bool {
	g, flags := s.points[i].Group, s.out.Flags(i)
	return flags&iodrv.Excluded == 0 && (g == nil || g.writeOnChange || flags&(iodrv.Stopped|iodrv.Forced) != 0)
}

// rewritable reports whether a channel is an output that may be written at any time.
func (s *Station) rewritable(i int) bool {
	p := &s.points[i]
	return p.Direction == iodrv.Output && p.write != nil && s.followsChanges(i) && (p.undelivered || !s.retired)
}

// demand queues an output whose value the device does not have.
func (s *Station) demand(i int, lv level) {
	p := &s.points[i]
	if p.writtenWithGroup() && !s.isStop(i) {
		s.rejoin(p)
	}
	s.owe(p)
	// A trigger does not make a stop value new, and so does not undo its confirmation.
	p.dirty, p.renewed = true, p.renewed || lv == urgent || !s.isStop(i)
	s.enqueue(p.write, lv)
}

func (s *Station) owe(p *point) {
	if !p.undelivered {
		p.undelivered = true
		s.undelivered++
	}
}

// excuse takes note of a new value that is not to be written. If a trigger or a
// stop has asked for the output before, that write still takes place.
func (s *Station) excuse(i int) {
	if p := &s.points[i]; !p.undelivered || s.out.Flags(i)&iodrv.Excluded != 0 {
		s.setFault(&p.refused, nil)
		s.delivered(i)
	}
}

// delivered says that nothing more is to be done about an output's present value.
func (s *Station) delivered(i int) {
	p := &s.points[i]
	if p.undelivered {
		s.undelivered--
	}
	p.dirty, p.undelivered = false, false
	s.status.exchange.ConfirmOutput(i, s.serial)
}

func (s *Station) confirm() {
	if s.undelivered == 0 && s.serial != 0 {
		s.status.exchange.Confirm(s.serial)
	}
}

// rewriteAll writes the outputs to a device that may have forgotten them: first
// the stop values, then the others.
func (s *Station) rewriteAll() {
	s.takeOutputs()
	for _, stops := range []bool{true, false} {
		for i := range s.points {
			switch p := &s.points[i]; {
			case p.Direction != iodrv.Output || p.write == nil || s.isStop(i) != stops:
			case !s.followsChanges(i):
				s.delivered(i)
			case s.rewritable(i) && (s.startFailure == nil || stops && p.undelivered):
				p.dirty = true
				s.enqueue(p.write, urgent)
			}
		}
	}
	s.confirm()
}

// unconfirm follows the loss of a connection whose writes are not acknowledged.
// Any of them may have been lost with it.
func (s *Station) unconfirm() {
	s.status.exchange.Confirm(0)
	for i := range s.points {
		switch p := &s.points[i]; {
		case p.Direction != iodrv.Output:
		case p.write != nil && s.followsChanges(i):
			s.owe(p)
		default:
			s.delivered(i)
		}
	}
	s.confirm()
}

// owesStop reports whether a stop value is waiting to be written.
func (s *Station) owesStop() bool {
	for i := range s.points {
		if s.points[i].undelivered && s.isStop(i) {
			return true
		}
	}
	return s.intake.stops > 0
}
