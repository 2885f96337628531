package buscycle

import (
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A route is what the cycle needs to know of a tag. It is kept small, since a
// change of one tag among many costs what it misses in the processor's cache.
type route struct {
	direction iodrv.Direction
	placing   placing
	bit       uint8 // 1 + its place in the bitfield that it is a bit of, or 0
	bitfield  bool  // it has named bits
	ownStop   bool
	limited   bool // not every value of its type is admitted
	forced    bool // see layout.forces
	removed   bool // a reload is removing it, so it takes no more values
	channel   int32
	reader    int32 // its first in layout.readers, or 0
	device    *device
}

// placing says how a tag's value travels; see processdata.go.
type placing uint8

const (
	listed placing = iota // in lists of changes
	simple                // likewise, and see simple.go
	mapped                // in process data, from which its changes are picked one by one
	plain                 // in process data, with the whole word
)

func (r *route) isMapped() bool { return r.placing >= mapped }

// A reader must hear when a tag changes.
type reader struct {
	slot int32 // a cell of the task's view, or one of its rules
	next int32 // of the same tag, or 0
	task uint16
	as   role
}

type role uint8

const (
	asView role = iota
	asRule
	asTrigger
	asRecorder
)

func (l *layout) layRoutes() {
	l.readers = make([]reader, 1) // so that 0 is none
	for i := range l.plan.Tags {
		tag, r := &l.plan.Tags[i], &l.routes[i]
		r.direction, r.ownStop, r.channel = tag.Direction, tag.OwnStop, int32(tag.Channel)
		r.limited, r.bitfield = tag.Limited(), len(tag.Bits) > 0
		for _, b := range tag.Bits {
			l.routes[b.Tag].bit = uint8(b.Index) + 1
		}
		if tag.Direction != iodrv.Variable {
			r.device = l.devices[tag.Device]
		}
		if tag.Rule != nil {
			t := l.busTask(i)
			l.addReader(tag.Rule.Source, t, asRule, len(t.rules))
			t.rules = append(t.rules, rule{target: int32(i), source: int32(tag.Rule.Source), hold: tag.Rule.Hold})
		}
		if tag.Recorded {
			l.addReader(i, l.retiredTask, asRecorder, 0)
			l.recording = true
		}
	}
	for _, t := range l.tasks {
		if t.Type == plan.Event || t.Type == plan.Status {
			l.addReader(t.Trigger, t, asTrigger, 0)
		}
	}
}

func (l *layout) addReader(tag int, t *task, as role, slot int) {
	r := &l.routes[tag]
	l.readers = append(l.readers, reader{int32(slot), r.reader, t.index, as})
	r.reader = int32(len(l.readers) - 1)
}

// slotOf returns the cell that a tag has in a task's view.
func (l *layout) slotOf(tag int, t *task) (slot int, found bool) {
	for i := l.routes[tag].reader; i != 0; i = l.readers[i].next {
		if r := &l.readers[i]; r.task == t.index && r.as == asView {
			return int(r.slot), true
		}
	}
	return 0, false
}

// notify tells a tag's readers that it has changed, under PLC.mu. shown says that
// this is a change of the live image, not only of what the tag's owner wants.
func (l *layout) notify(tag int, shown bool) {
	for i := l.routes[tag].reader; i != 0; {
		r := &l.readers[i]
		switch t := l.tasks[r.task]; {
		case r.as == asView:
			t.stale.add(r.slot)
		case r.as == asRule:
			t.dueRules.add(r.slot)
		case !shown:
		case r.as == asTrigger:
			t.follow()
		default:
			t.plc.ring.add(&l.plan.Tags[tag], l.live.Sample(tag))
		}
		i = r.next
	}
}

// wholeOf returns the bitfield that a tag is a bit of, or else the tag itself.
func (l *layout) wholeOf(tag int) int {
	if l.routes[tag].bit == 0 {
		return tag
	}
	t := &l.plan.Tags[tag]
	return l.plan.Devices[t.Device].Tags[t.Channel]
}

// busTask returns the bus cycle task of a tag's device.
func (l *layout) busTask(tag int) *task { return l.tasks[l.plan.Devices[l.plan.Tags[tag].Device].Task] }
