package buscycle

import (
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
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
	index         uint16 // in its layout
	plc           *PLC
	layout        *layout
	runner        *runner
	devices       []*device // whose bus cycle task it is
	hasHadDevices bool
	hooked        bool // one of them has a CyclicCall
	programs      []program
	rules         []rule
	buses         []*bus // those of its devices that have process data

	// See view.go.
	view  *iodrv.Image
	slots []slot
	spans []span

	// The rest is guarded by PLC.mu.
	stale      set // slots whose tag has changed
	dueRules   set
	ruleList   []int32
	dueOutputs set
	hasFirst   bool // some slots may await their first value
	waiting    bool // a program waits for the pass of its predecessor; see late.go
	level      iodrv.Sample
	events     []event
}

// An event starts one pass of an event or external task.
type event struct {
	at     time.Duration
	tag    int // of a driver's event, or plan.None
	bits   uint64
	layout *layout // in which tag counts
}

func (p *PLC) newTask(l *layout, spec plan.Task, old *layout) *task {
	t := &task{Task: spec, index: uint16(len(l.tasks)), plc: p, layout: l}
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
	t.reviewRules()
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
