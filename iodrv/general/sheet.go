package general

import (
	"errors"
	"slices"
	"time"

	"github.com/taktplc/takt/iodrv"
)

// A sheet is a group, or the whole station, with its triggers.
type sheet struct {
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

func (s *Station) buildSheets(groups []*Group) {
	s.all = sheet{pollSwitch: -1, reading: trigger{channel: s.config.Channel(statusTags[tagQuery].Name)}, writing: trigger{channel: -1}}
	s.sheets = []*sheet{&s.all}
	for _, g := range groups {
		sh := &sheet{group: g, pollSwitch: s.config.Channel(g.Name + pollSwitch)}
		sh.reading.channel, sh.writing.channel = s.config.Channel(g.Name+readTrigger), s.config.Channel(g.Name+writeTrigger)
		s.sheets = append(s.sheets, sh)
		if sh.pollSwitch >= 0 {
			s.status.set(sh.pollSwitch, 1)
		}
	}
	for i := range s.points {
		s.all.add(i, &s.points[i])
		if g := s.points[i].Group; g != nil {
			s.sheetOf(g).add(i, &s.points[i])
		}
	}
}

func (sh *sheet) add(i int, p *point) {
	sh.points = append(sh.points, i)
	sh.reading.add(p.read)
	if p.Direction == iodrv.Output {
		sh.writing.add(p.write)
	}
}

func (t *trigger) add(m *message) {
	if m != nil && !slices.Contains(t.messages, m) {
		t.messages = append(t.messages, m)
	}
}

func (s *Station) sheetOf(g *Group) *sheet {
	return s.sheets[slices.IndexFunc(s.sheets, func(sh *sheet) bool { return sh.group == g })]
}

// triggerOf returns the trigger that a channel is, or nil.
func (s *Station) triggerOf(channel int) (*sheet, *trigger) {
	for _, sh := range s.sheets {
		switch channel {
		case sh.reading.channel:
			return sh, &sh.reading
		case sh.writing.channel:
			return sh, &sh.writing
		}
	}
	return nil, nil
}

// read reads a sheet past comparison and smoothing. What cannot be asked for is
// reported again as it stands.
func (s *Station) read(sh *sheet) {
	s.status.in.Stamp(time.Now())
	for _, i := range sh.points {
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

// pull takes a request to one of a sheet's triggers.
func (s *Station) pull(sh *sheet, t *trigger, r iodrv.Request) {
	t.request, t.since = r, 0
	switch writes := t == &sh.writing; {
	case r.Query() && writes:
		t.end(errNoTriggerValue)
	case !r.Query() && !r.Value().Bool():
		t.end(nil)
	case s.state == away:
		t.end(s.failure)
	case !writes:
		s.clock++
		t.since = s.clock
		s.read(sh)
	case s.commandsDisabled():
		t.end(errDisabled)
	default:
		t.cycle, t.halts = s.cycles.Load(), s.halts.Load()
	}
}

// handOver is how many cycles a write trigger waits. A program may set the
// values and the trigger in one pass, and its outputs are then still on their
// way through the bus cycle task.
const handOver = 2

// checkTriggers sends the triggered writes whose values have arrived, and
// answers the triggers whose messages are through.
func (s *Station) checkTriggers() {
	waiting := false
	for _, sh := range s.sheets {
		switch t := &sh.writing; {
		case t.request == nil || t.since != 0:
		case t.halts != s.halts.Load():
			t.end(errHalted)
		case s.cycles.Load() < t.cycle+handOver:
			waiting = true
		default:
			s.takeOutputs()
			s.clock++
			t.since = s.clock
			for _, i := range sh.points {
				if p := &s.points[i]; p.Direction == iodrv.Output && p.write != nil {
					s.mark(p, true, routine)
				}
			}
		}
		sh.reading.check()
		sh.writing.check()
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
		if m.finished < t.since {
			return
		}
		if refusal == nil {
			refusal = m.refusal
		}
	}
	t.end(refusal)
}

func (t *trigger) end(err error) {
	if t.request != nil {
		t.request.Done(err)
		t.request = nil
	}
}
