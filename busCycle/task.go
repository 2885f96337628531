package buscycle

import (
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// stopTask is the type of the task that runs the stop program.
const stopTask plan.TaskType = "stop"

// maxEvents is how many events can wait for a task. Further ones are overruns.
const maxEvents = 64

// A task is one of a layout's tasks. Its thread is a runner.
type task struct {
	plan.Task
	plc           *PLC
	layout        *layout
	runner        *runner
	devices       []*device // whose bus cycle task it is
	hasHadDevices bool
	hooked        bool // one of them has a CyclicCall
	programs      []program
	rules         []int32 // their targets

	// The view is the programs' copy of the tags that they name.
	view  *iodrv.Image
	slots []slot

	// The rest is guarded by PLC.mu.
	stale      set // slots whose tag has changed
	dueRules   set // by target
	ruleList   []int32
	dueOutputs set
	hasFirst   bool // some slots may await their first value
	waiting    bool // a program waits for the pass of its predecessor; see late.go
	level      iodrv.Sample
	events     []event
}

// A slot is a cell of a view.
type slot struct {
	tag int32
	// own says that the task writes the output or command, and so sees what it
	// wrote rather than what the driver was last given.
	own bool
	// sends says that the task writes the setting or command, and first that what
	// it writes in its next pass is no change.
	sends, first bool
}

// An event starts one pass of an event or external task.
type event struct {
	at     time.Duration
	tag    int // of a driver's event, or plan.None
	bits   uint64
	layout *layout // in which tag counts
}

func (p *PLC) newTask(l *layout, spec plan.Task, old *layout) *task {
	t := &task{Task: spec, plc: p, layout: l}
	if len(t.CPUs) == 0 {
		t.CPUs = l.plan.PLC.CPUs
	}
	if t.Type == plan.Event || t.Type == plan.External {
		t.events = make([]event, 0, maxEvents)
	}
	if old != nil {
		if i := slices.IndexFunc(old.tasks, t.sameThread); i >= 0 {
			t.runner = old.tasks[i].runner
			return t
		}
	}
	t.runner = newRunner(p, t.Task)
	return t
}

func (t *task) add(d *device, spec *plan.Device) {
	t.devices, t.hasHadDevices = append(t.devices, d), true
	t.hooked = t.hooked || len(spec.Calls) > 0
}

// hurry has the task's outputs written now, whatever the task is doing: by its
// own thread if that sleeps, by the guard if it is in its programs. It runs under PLC.mu.
func (t *task) hurry() {
	if r := t.runner; t.hasHadDevices && !r.hurried {
		r.hurried = true
		r.sleeper.Wake()
		if r.inPass != nil {
			t.plc.guardSleeper.Wake()
		}
	}
}

func (t *task) sameThread(o *task) bool {
	return t.Name == o.Name && t.Type == o.Type && t.Interval == o.Interval &&
		t.Spin == o.Spin && t.Priority == o.Priority && slices.Equal(t.CPUs, o.CPUs)
}

// restart makes the next pass read everything afresh and see no edge in it.
func (t *task) restart() {
	for i := range t.slots {
		t.stale.add(int32(i))
		t.slots[i].first = t.slots[i].sends
	}
	for _, target := range t.rules {
		t.dueRules.add(target)
	}
	t.hasFirst, t.events = true, t.events[:0]
	if t.Type == plan.Event {
		t.level = t.layout.live.Sample(t.Trigger)
	}
}

// follow hears that the trigger of an event or status task has changed. The
// first value of an input is no edge, and a bad one is neither TRUE nor FALSE.
func (t *task) follow() {
	now, was := t.layout.live.Sample(t.Trigger), t.level
	if now.Quality != iodrv.Good {
		return
	}
	t.level = now
	switch {
	case now.Bits == 0:
	case t.Type == plan.Status:
		t.runner.sleeper.Wake()
	case was.Quality == iodrv.Good && was.Bits == 0:
		t.queue(event{tag: plan.None})
	}
}

func (t *task) queue(e event) {
	switch {
	case t.plc.state != Run:
	case len(t.events) == maxEvents:
		t.runner.overruns.Add(1)
	default:
		e.at = t.plc.clock.Now()
		t.events = append(t.events, e)
		t.runner.sleeper.Wake()
	}
}

// raise passes a driver's event to the tasks that wait for it.
func (p *PLC) raise(d *device, channel int, v iec.Value) {
	p.mu.Lock()
	defer p.mu.Unlock()
	l := p.layout
	if d.layout != l || d.retired != nil {
		return
	}
	e := event{tag: plan.None, layout: l}
	if channel >= 0 && channel < len(d.spec.Tags) {
		e.tag = d.spec.Tags[channel]
		v, _ = v.Convert(l.live.Kind(e.tag))
		e.bits = v.Bits()
	}
	for _, t := range l.tasks {
		switch {
		case t.Type != plan.External:
		case t.Trigger != plan.None && t.Trigger == e.tag,
			t.Trigger == plan.None && t.Device != plan.None && d.within(l.devices[t.Device]):
			t.queue(e)
		}
	}
}

// snapshot brings the view up to date, under PLC.mu. The channel of a driver's
// event shows the value that it had then, even if it is past.
func (t *task) snapshot(e event) {
	l := t.layout
	for _, i := range t.stale.take() {
		s, from := t.slots[i], l.live
		if s.own {
			from = l.wanted
		}
		t.view.Copy(int(i), from, int(s.tag))
	}
	if e.tag != plan.None && e.layout == l && l.routes[e.tag].force == nil && !l.live.Kind(e.tag).IsString() {
		for r := range l.routes[e.tag].readers {
			if r.task == t && r.as == asView {
				t.view.SetBits(int(r.slot), e.bits)
				t.stale.add(r.slot)
			}
		}
	}
	t.view.ClearChanged()
}

// publish hands over what the programs wrote, under PLC.mu.
func (t *task) publish() {
	l := t.layout
	for _, cell := range t.view.Changed() {
		i := int(cell)
		slot := &t.slots[i]
		t.write(l, int(slot.tag), t.view.Sample(i), t.view.Text(i), slot.first)
		if r := &l.routes[slot.tag]; r.force != nil && r.direction == iodrv.Variable {
			t.stale.add(cell) // the force wins in the next pass too
		}
	}
	if t.hasFirst && !slices.ContainsFunc(t.programs, program.skipped) {
		t.hasFirst = false
		for i := range t.slots {
			t.slots[i].first = false
		}
	}
}

// write takes one value from the task's programs to a tag of the running layout.
func (t *task) write(l *layout, tag int, s iodrv.Sample, text []byte, first bool) {
	s.Flags = 0
	switch r := &l.routes[tag]; {
	case r.direction == iodrv.Variable && !l.admits(tag, s.Bits):
		l.reject(tag)
		l.notify(tag) // so that the program sees the last value again
	case r.direction == iodrv.Variable:
		l.put(tag, s, text)
	case r.direction == iodrv.Input: // a simulation's program plays the plant
		v := l.simulate(tag, iec.FromBits(l.live.Kind(tag), s.Bits))
		r.device.connector.Send(connector.Order{Channel: int(r.channel), Value: v, Text: text})
	case t.Type == stopTask:
		l.park(tag, s, text)
	case r.direction == iodrv.Output:
		l.want(tag, s, text)
	default:
		l.change(tag, s, text, first)
	}
}

// park takes a stop value from the stop program.
func (l *layout) park(tag int, s iodrv.Sample, text []byte) {
	switch r := &l.routes[tag]; {
	case r.ownStop || s.Quality != iodrv.Good || !l.admits(tag, s.Bits):
	case r.direction == iodrv.Output:
		s.Quality = iodrv.Initial
		l.want(tag, s, text)
	case r.direction == iodrv.Setting:
		l.send(tag, s.Bits, text, true)
	}
}
