package general

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/taktplc/takt/iodrv"
)

// A pollGroup is the points of a Group, or of the whole station, with their triggers.
type pollGroup struct {
	group            *Group
	points           []int
	idle             []*message
	pollSwitch       int // a channel, or -1
	reading, writing trigger
}

// A trigger is a tag that sends some messages, and is answered when they all
// have been.
type trigger struct {
	channel  int // or -1
	messages []*message
	request  iodrv.Request
	since    uint64 // the station's clock when it queued them; 0 until then

	cycle, halts uint64 // the station's counts when a write was asked for
}

func (s *Station) buildGroups(groups []*Group) {
	s.all = pollGroup{pollSwitch: -1, reading: trigger{channel: s.config.Channel(statusTags[tagQuery].Name)}, writing: trigger{channel: -1}}
	s.groups = []*pollGroup{&s.all}
	for _, g := range groups {
		pg := &pollGroup{group: g, pollSwitch: s.config.Channel(g.Name + pollSwitch)}
		pg.reading.channel, pg.writing.channel = s.config.Channel(g.Name+readTrigger), s.config.Channel(g.Name+writeTrigger)
		s.groups = append(s.groups, pg)
		if pg.pollSwitch >= 0 {
			s.status.in.SetBool(pg.pollSwitch, true)
		}
	}
	for i := range s.points {
		s.all.add(i, &s.points[i])
		if g := s.points[i].Group; g != nil {
			s.groupOf(g).add(i, &s.points[i])
		}
	}
}

func (pg *pollGroup) add(i int, p *point) {
	pg.points = append(pg.points, i)
	pg.reading.add(p.read)
	if p.Direction == iodrv.Output {
		pg.writing.add(p.write)
	}
}

func (t *trigger) add(m *message) {
	if m != nil && !slices.Contains(t.messages, m) {
		t.messages = append(t.messages, m)
	}
}

func (s *Station) groupOf(g *Group) *pollGroup {
	return s.groups[slices.IndexFunc(s.groups, func(pg *pollGroup) bool { return pg.group == g })]
}

// triggerOf returns the trigger that a channel is, or nil.
func (s *Station) triggerOf(channel int) (*pollGroup, *trigger) {
	for _, pg := range s.groups {
		switch channel {
		case pg.reading.channel:
			return pg, &pg.reading
		case pg.writing.channel:
			return pg, &pg.writing
		}
	}
	return nil, nil
}

// read reads a group past comparison and smoothing. What cannot be asked for is
// reported again as it stands.
func (s *Station) read(pg *pollGroup) {
	s.status.in.Stamp(time.Now())
	for _, i := range pg.points {
		if p := &s.points[i]; p.read != nil {
			p.expect()
			s.enqueue(p.read, routine)
		} else if p.Direction == iodrv.Input {
			p.Pipeline.Forget()
			s.status.in.Touch(i)
		}
	}
	s.status.post()
}

// expect makes the point report its next value, whatever that is.
func (p *point) expect() {
	p.Pipeline.Forget()
	p.report = true
}

var (
	errNoTriggerValue = errors.New("a trigger has no value to read")
	errHalted         = errors.New("the PLC left RUN before it was sent")
)

// takeTrigger takes a request to one of a group's triggers.
func (s *Station) takeTrigger(pg *pollGroup, t *trigger, r iodrv.Request) {
	t.request, t.since = r, 0
	onChange := pg.group != nil && pg.group.triggerOnChange
	if onChange && !r.Query() {
		s.status.set(t.channel, r.Value().Bits())
	}
	switch writes := t == &pg.writing; {
	case r.Query() && writes:
		t.end(errNoTriggerValue)
	case !r.Query() && !r.Value().Bool() && !onChange:
		t.end(nil)
	case s.state == away:
		t.end(s.failure)
	case !writes:
		s.clock++
		t.since = s.clock
		s.read(pg)
	case s.commandsDisabled():
		t.end(errDisabled)
	default:
		t.cycle, t.halts = s.cycles.Load(), s.halts.Load()
	}
}

// triggerCycles is how many cycles a write trigger waits. A program may set the
// values and the trigger in one pass, and its outputs are then still on their
// way through the bus cycle task.
const triggerCycles = 2

// checkTriggers sends the triggered writes whose values have arrived, and
// answers the triggers whose messages are through.
func (s *Station) checkTriggers() {
	waiting := false
	for _, pg := range s.groups {
		switch t := &pg.writing; {
		case t.request == nil || t.since != 0:
		case t.halts != s.halts.Load():
			t.end(errHalted)
		case s.cycles.Load() < t.cycle+triggerCycles:
			waiting = true
		default:
			s.takeOutputs()
			s.clock++
			t.since = s.clock
			for _, i := range pg.points {
				if p := &s.points[i]; p.Direction == iodrv.Output && p.write != nil {
					s.demand(i, routine)
				}
			}
		}
		pg.reading.check()
		pg.writing.check()
	}
	if s.wantsCycle.Load() != waiting {
		s.wantsCycle.Store(waiting)
	}
}

func (t *trigger) check() {
	if t.request == nil || t.since == 0 {
		return
	}
	var refusal error
	for _, m := range t.messages {
		ended, err := m.outcome(t.since)
		if !ended {
			return
		}
		refusal = cmp.Or(refusal, err)
	}
	t.end(refusal)
}

func (t *trigger) end(err error) {
	if t.request != nil {
		t.request.Done(err)
		t.request = nil
	}
}
