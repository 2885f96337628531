package buscycle

// The second step of a reload: the next layout takes over from the old one.

import (
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// A droppedValue is one that a variable of the old plan has lost.
type droppedValue struct {
	tag   *plan.Tag
	value iec.Value
}

// recall asks for an earlier value of a retained variable that is new or changed.
func (r *reload) recall(tag int) {
	is := &r.next.plan.Tags[tag]
	if !is.Retain || r.options.Recall == nil {
		return
	}
	if earlier := r.match.Earlier[tag]; earlier != plan.None {
		was := &r.old.plan.Tags[earlier]
		if was.Type == is.Type && was.Min == is.Min && was.Max == is.Max && slices.Equal(was.Enum, is.Enum) {
			return
		}
	}
	if v, found := r.options.Recall(is); found {
		if r.recalled == nil {
			r.recalled = map[int]iec.Value{}
		}
		r.recalled[tag] = v
	}
}

// swapBetweenDriverCalls swaps at a moment when no task is in a driver. It never
// holds one task's lock while it waits for another's.
func (r *reload) swapBetweenDriverCalls() error {
	const pause = 300 * time.Microsecond
	for deadline := r.clock.Now() + lastResort; r.clock.Now() < deadline; time.Sleep(pause) {
		tasks := r.old.tasks
		held := 0
		for held < len(tasks) && tasks[held].runner.io.TryLock() {
			held++
		}
		var err error
		if held == len(tasks) {
			err = r.swap()
		}
		for _, t := range tasks[:held] {
			t.runner.io.Unlock()
		}
		if held == len(tasks) {
			return err
		}
	}
	return errStuckDriver
}

func (r *reload) swap() error {
	p, l := r.PLC, r.next
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return errClosed
	}
	l.stamp(p.wallTime())
	l.holdSuccessors(true)
	r.old.holdSuccessors(false)
	r.carryTags()
	r.carryDevices()
	for _, t := range r.old.tasks {
		t.runner.task.Store(nil)
	}
	p.layout, r.epoch = l, p.epoch
	r.old.next, r.old.later = l, r.continuations()
	for i := range p.scopes {
		p.scopes[i].task = nil
	}
	l.takeCharge()
	r.carryTasks()

	p.parking = p.parking && l.stopProgram != nil
	for _, tag := range r.owedAgain {
		if l.routes[tag].ownStop {
			l.sendStop(tag)
		}
	}
	if p.state != Run {
		r.stopAdded()
	}
	r.carryDebts()
	return nil
}

// continuations returns, for each tag of the old plan, the one that takes what is
// written to it, or plan.None.
func (r *reload) continuations() []int {
	later := r.match.Later
	continued := make([]int, len(later))
	for i, tag := range later {
		continued[i] = plan.None
		if tag != plan.None && r.keepsValue[tag] {
			continued[i] = tag
		}
	}
	return continued
}

func (r *reload) carryTags() {
	old, l := r.old, r.next
	for w := range old.words {
		old.fixTimes(w, old.words[w].stamp.tops)
	}
	for tag, earlier := range r.match.Earlier {
		switch {
		case earlier == plan.None:
		case l.routes[tag].direction != iodrv.Variable:
			r.carryChannel(tag, earlier)
		case !r.cold:
			r.carryVariable(tag, earlier)
		}
	}
	for tag, v := range r.recalled {
		l.keep(tag, v)
	}
	for earlier, tag := range r.match.Later {
		if was := &old.plan.Tags[earlier]; tag == plan.None && was.Retain {
			r.dropped = append(r.dropped, droppedValue{was, old.unforcedValue(earlier)})
		}
	}
	r.released += len(old.forces) - len(l.forces)
}

func (r *reload) carryVariable(tag, earlier int) {
	old, l := r.old, r.next
	is, was := &l.plan.Tags[tag], &old.plan.Tags[earlier]
	from, cell := old.unforced(earlier)
	_, recalled := r.recalled[tag]
	if is.Type == was.Type && !recalled && l.admits(tag, from.Bits(cell)) && l.admits(tag, old.live.Bits(earlier)) {
		l.live.Copy(tag, old.live, earlier)
		r.carryForce(tag, earlier)
	} else if v := from.Value(cell); !l.keep(tag, v) {
		r.dropped = append(r.dropped, droppedValue{was, v})
	}
}

func (r *reload) carryChannel(tag, earlier int) {
	old, l := r.old, r.next
	is, was := &l.routes[tag], &old.routes[earlier]
	same := r.keepsValue[tag] || l.plan.Tags[tag].Name == old.plan.Tags[earlier].Name
	if same && (!was.forced || l.admits(tag, old.forces[earlier].Bits(shown))) {
		l.live.Copy(tag, old.live, earlier)
		r.carryForce(tag, earlier)
	} else {
		from, cell := old.unforced(earlier)
		l.live.Copy(tag, from, cell)
	}
	if is.device != was.device && is.bit == 0 && is.direction != iodrv.Output {
		is.device.in.Copy(int(is.channel), was.device.in, int(was.channel))
	}

	// A value that was written stands, and so does a stop value that was kept or
	// that the stop program gave. Any other stop value is the new plan's.
	mode := l.plan.PLC.OutputsInStop
	stands := mode != plan.StopDefault && mode == old.plan.PLC.OutputsInStop && !is.ownStop && !was.ownStop
	if old.wanted.Quality(earlier) == iodrv.Good {
		stands = r.keepsValue[tag] && (is.direction != iodrv.Output || l.admits(tag, old.wanted.Bits(earlier)))
	}
	if stands || is.direction == iodrv.Input {
		l.wanted.Copy(tag, old.wanted, earlier)
	}
}

func (r *reload) carryForce(tag, earlier int) {
	if r.old.routes[earlier].forced {
		r.next.routes[tag].forced, r.next.forces[tag] = true, r.old.forces[earlier]
	}
}

func (r *reload) carryDevices() {
	for _, d := range r.added {
		d.in.ClearChanged()
	}
	for _, d := range r.leaving {
		next := r.successors[d]
		if next != nil && d.heldUntil != 0 { // the new driver has yet to show that it works
			next.heldUntil, next.pause = rt.Forever, d.pause
		}
		if flags := d.diagnosis(); next != nil && flags&iodrv.Active != 0 {
			next.takeover.diagnosis.Store(uint32(flags))
			next.takeover.until = r.clock.Now() + takeoverLimit
		}
		r.moveRequests(d)
	}
}

// carryDebts gives the added devices their outputs, so that what their predecessors
// were owed is owed at once. A stop value that one has confirmed is not owed again.
func (r *reload) carryDebts() {
	l := r.next
	for _, d := range r.added {
		for _, channel := range d.outputs {
			tag := d.spec.Tags[channel]
			l.give(tag, r.parking)
			earlier := r.match.Earlier[tag]
			if earlier == plan.None {
				continue
			}
			was := &r.old.routes[earlier]
			before, cell := was.device, int(was.channel)
			confirmed := before.out.Flags(cell)&iodrv.Stopped != 0 && !before.debt.due && !before.debt.outputs[cell]
			if confirmed && before.out.Value(cell) == d.out.Value(channel) && plan.SameConversion(d.spec, channel, before.spec, cell) {
				d.debt.mark(channel, false)
			}
		}
	}
}

// moveRequests passes what waits for an old device to the channels that go on.
func (r *reload) moveRequests(d *device) {
	d.connector.Move(func(channel int) (*connector.Connector, int) {
		tag := r.match.Later[d.spec.Tags[channel]]
		if tag == plan.None {
			return nil, 0
		}
		route := &r.next.routes[tag]
		return route.device.connector, int(route.channel)
	})
}

// carryTasks lets programs, edges and waiting events go on.
func (r *reload) carryTasks() {
	// A setting or command that a program has been writing has no first value
	// again: the next change is one, and is sent.
	written := map[int]bool{}
	for _, was := range r.old.tasks {
		for _, s := range was.slots {
			if s.sends && !s.first && r.old.later[s.tag] != plan.None {
				written[r.old.later[s.tag]] = true
			}
		}
		if was.runner.inPass != nil && was.runner.task.Load() == nil {
			r.PLC.leaving = append(r.PLC.leaving, was.runner)
		}
	}
	for _, t := range r.next.tasks {
		for i := range t.slots {
			s := &t.slots[i]
			s.first = s.first && !written[int(s.tag)]
		}
		if !r.cold {
			t.succeed(r.old)
		}
		if i := slices.IndexFunc(r.old.tasks, func(was *task) bool { return was.Name == t.Name && was.Type == t.Type }); i >= 0 {
			r.carryEvents(t, r.old.tasks[i])
		}
	}
}

func (r *reload) carryEvents(t, was *task) {
	if t.Type == plan.Event && r.match.Earlier[t.Trigger] == was.Trigger {
		t.level = was.level
	}
	for _, e := range was.events {
		if e.tag != plan.None {
			e.tag, e.layout = r.match.Later[e.tag], r.next
			if e.tag == plan.None {
				continue
			}
		}
		t.events = append(t.events, e)
	}
}

// stopAdded does for the new channels what leaving RUN has done for the others.
func (r *reload) stopAdded() {
	l := r.next
	for _, d := range r.added {
		for _, tag := range d.spec.Tags {
			if r.match.Earlier[tag] == plan.None {
				l.stopChannel(tag)
			}
		}
		d.debt.due = true
	}
	if !l.plan.PLC.UpdateIOInStop {
		r.released += l.releaseAll()
		l.freeze()
		for _, t := range l.tasks {
			t.hurry()
		}
	}
}
