package general

import (
	"errors"
	"slices"

	"github.com/taktplc/takt/iodrv"
)

var (
	errDisabled = errors.New("commands are disabled; set comm.commandsDisabled of the station and its link to FALSE")
	errNoQuery  = errors.New("the device cannot be asked for it")
	errNoWrite  = errors.New("the device cannot be sent it")
)

func (s *Station) commandsDisabled() bool {
	return s.status.commandsDisabled() || s.link.status.commandsDisabled()
}

// An intake looks through a station's requests. They stay with the PLC until
// their message is sent, so that it can replace, expire and drop them.
//
// Settings may be sent in any order, but a command neither passes an earlier
// write nor is passed by a later one.
type intake struct {
	*Station
	reviews uint64
	stops   int      // the stop values that the last review left waiting
	pending bool     // the last review left a request waiting
	message *message // that collect takes requests for

	wrote, barred bool // in this pass a write was seen; a command was

	look, collect func(iodrv.Request) bool // bound once, since that allocates
}

func (in *intake) bind(s *Station) {
	in.Station, in.look, in.collect = s, in.lookAt, in.belongs
}

// next makes a pass over the requests, and takes the first that accept agrees to.
func (in *intake) next(accept func(iodrv.Request) bool) iodrv.Request {
	in.wrote, in.barred = false, false
	return in.connector.NextRequest(accept)
}

// inSequence reports whether a write may be sent before those that were seen.
func (in *intake) inSequence(r iodrv.Request) bool {
	if m := in.points[r.Channel()].write; m.paused && m.busy == 0 {
		return false // and the others do not wait for a write that keeps failing
	}
	command := in.points[r.Channel()].Direction == iodrv.Command
	free := in.options.InOrder && !command || !in.barred && !(command && in.wrote)
	in.wrote, in.barred = true, in.barred || command
	return free
}

// review queues the messages that requests wait for, and answers those
// requests that need none.
func (s *Station) review() {
	if s.draining {
		return // they are for its successor
	}
	in := &s.intake
	in.reviews++
	in.pending = false
	for {
		in.stops = 0
		r := in.next(in.look)
		if r == nil {
			break
		}
		s.answer(r)
	}
	s.checkTriggers()
}

// lookAt takes a request that can be answered at once.
func (in *intake) lookAt(r iodrv.Request) bool {
	if ch := r.Channel(); ch >= len(in.points) {
		if _, t := in.triggerOf(ch); t != nil {
			busy := t.request != nil || in.state == starting
			in.pending = in.pending || busy
			return !busy
		}
		return in.status.owns(ch) || slices.ContainsFunc(in.groups, func(pg *pollGroup) bool { return pg.pollSwitch == ch })
	}
	if in.obstacle(r) != nil {
		return true
	}
	in.pending = true
	p := &in.points[r.Channel()]
	if r.Stop() {
		in.stops++
		p.stopAsked = in.reviews
	}
	switch {
	case r.Query():
		in.enqueue(p.read, onChange)
	case in.inSequence(r):
		p.asked = in.reviews
		switch {
		case p.write.active || !in.complete(p.write, r.Stop()):
		case r.Stop():
			in.enqueue(p.write, urgent)
		default:
			in.enqueue(p.write, onChange)
		}
	}
	return false
}

// obstacle returns why a request for a point will not be sent, or nil.
func (s *Station) obstacle(r iodrv.Request) error {
	switch p := &s.points[r.Channel()]; {
	case r.Query() && p.read == nil:
		return errNoQuery
	case r.Query() && s.state == away:
		return s.failure
	case r.Query() && p.read.paused:
		return p.read.failure
	case r.Query():
		return nil
	case p.write == nil:
		return errNoWrite
	case r.Stop():
	case s.retired:
		return errUnloaded
	case s.commandsDisabled():
		return errDisabled
	}
	return nil
}

// complete reports whether a write has all the values that it needs. If not, it
// asks for those that are never read otherwise.
func (in *intake) complete(m *message, stop bool) bool {
	complete := true
	for _, ch := range m.Channels {
		if p := &in.points[ch]; m.Whole && p.Direction == iodrv.Setting && p.asked != in.reviews && in.out.Quality(ch) != iodrv.Good {
			complete = false
			switch {
			case p.read == nil || p.read.active:
			case stop && p.read.began < in.round.since:
				in.endPause(p.read)
				in.enqueue(p.read, urgent)
			case (!p.Poll.AtStart || in.retired) && p.read.finished == 0:
				in.enqueue(p.read, routine)
			}
		}
	}
	return complete
}

func (s *Station) answer(r iodrv.Request) {
	ch := r.Channel()
	if ch < len(s.points) {
		r.Done(s.obstacle(r))
		return
	}
	if pg, t := s.triggerOf(ch); t != nil {
		s.takeTrigger(pg, t, r)
		return
	}
	if r.Query() {
		s.link.showCounters()
	} else {
		s.status.set(ch, r.Value().Bits())
		s.resumeIdle()
	}
	r.Done(nil)
}

// belongs takes a request that the message about to be sent will answer.
func (in *intake) belongs(r iodrv.Request) bool {
	if r.Channel() >= len(in.points) || in.obstacle(r) != nil {
		return false
	}
	p := &in.points[r.Channel()]
	if r.Query() {
		return p.read == in.message
	}
	return in.inSequence(r) && p.write == in.message && p.written != beingWritten
}
