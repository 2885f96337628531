package taskcfg

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// What a task has unless the project or a description says otherwise.
const (
	defaultTask       = "MainTask"
	defaultInterval   = 20 * time.Millisecond
	defaultPriority   = 10
	watchdogIntervals = 10
	leastWatchdog     = 500 * time.Millisecond
)

// maxTime bounds intervals and watchdog times, so that their multiples cannot overflow.
const maxTime = 30 * 24 * time.Hour

// A task is one of the plan while it is being made. Its Priority is negative until something sets it.
type task struct {
	plan.Task
	entry    element // absent unless the project lists it
	pos      diag.Pos
	trigger  element
	event    string // that a description names
	programs []reference
}

func newTask(name string, at diag.Pos) *task {
	return &task{Task: plan.Task{Name: name, Priority: -1, Trigger: plan.None, Device: plan.None}, pos: at}
}

// collectTasks lists the project's tasks, and then those that only descriptions require.
func (p *planner) collectTasks(entries element) {
	byName := map[string]*task{}
	for e := range entries.entries() {
		t := newTask(p.name(e.get("name")), e.pos())
		if first := byName[iec.Fold(t.Name)]; first != nil {
			p.problems.Errorf(t.pos, "there is already a task %s (line %d); choose another name", first.Name, first.pos.Line)
		} else if t.Name != "" {
			t.entry, byName[iec.Fold(t.Name)], p.tasks = e, t, append(p.tasks, t)
		}
	}
	for _, d := range append([]*device{p.root}, p.devices...) {
		for _, info := range d.driverInfos() {
			for _, required := range info.Tasks {
				name := iec.Identifier(required.Name)
				if byName[iec.Fold(name)] == nil {
					p.tasks = append(p.tasks, newTask(name, required.Pos))
					byName[iec.Fold(name)] = p.tasks[len(p.tasks)-1]
				}
				byName[iec.Fold(name)].require(required, d)
			}
		}
	}
	for _, t := range p.tasks {
		if t.entry.written() {
			p.readTask(t)
		}
	}
	if !slices.ContainsFunc(p.tasks, func(t *task) bool { return t.Type == plan.Cyclic }) {
		t := newTask(p.unique(defaultTask, func(key string) bool { return byName[key] != nil }), p.root.pos)
		least, most := p.limits("cycletimemin_us", "cycletimemax_us")
		t.Type, t.Interval = plan.Cyclic, time.Duration(min(max(defaultInterval.Microseconds(), least), most))*time.Microsecond
		p.tasks = append(p.tasks, t)
	}
}

// require adds a task that a description requires. The first such description gives it its
// settings, and each adds its programs.
func (t *task) require(required devdesc.Task, d *device) {
	switch {
	case t.Type != "":
	case required.External:
		t.Type, t.Priority, t.Device, t.event = plan.External, required.Priority, d.index, required.Event
	default:
		t.Type, t.Priority, t.Interval = plan.Cyclic, required.Priority, cmp.Or(required.Interval, defaultInterval)
	}
	for _, pou := range required.Programs {
		if !slices.ContainsFunc(t.programs, func(r reference) bool { return strings.EqualFold(r.name, pou.Name) }) {
			t.programs = append(t.programs, reference{pou.Name, pou.Pos})
		}
	}
}

// taskTypes has the key that makes a task one of each type.
var taskTypes = []struct {
	key string
	typ plan.TaskType
}{{"interval", plan.Cyclic}, {"event", plan.Event}, {"status", plan.Status}, {"external", plan.External}, {"freewheeling", plan.Freewheeling}}

// readTask lays what the project says of a task over what descriptions require.
func (p *planner) readTask(t *task) {
	var chosen element
	for _, kind := range taskTypes {
		e := t.entry.get(kind.key)
		switch {
		case !e.written() || kind.typ == plan.Freewheeling && !e.boolean(true):
		case chosen.written():
			p.problems.Errorf(e.pos(), "the task %s has both %s and %s; keep the one that should start it", t.Name, chosen.key, e.key)
		default:
			chosen, t.Type, t.Interval, t.Device, t.event = e, kind.typ, 0, plan.None, ""
		}
	}
	switch {
	case t.Type == "":
		if !t.entry.hasRejected() { // else that is probably a misspelt interval
			p.problems.Errorf(t.pos, "nothing starts the task %s; add interval, event, status, external or freewheeling", t.Name)
		}
		t.Type, t.Interval = plan.Cyclic, defaultInterval
	case !chosen.written():
	case t.Type == plan.Cyclic:
		t.Interval = p.duration(chosen, defaultInterval)
	case t.Type != plan.Freewheeling:
		t.trigger = chosen
	}
	t.Priority, t.CPUs = t.entry.get("priority").integer(t.Priority), cpus(t.entry.get("cpus"))
	spin := t.entry.get("spin")
	t.Spin = spin.boolean(false)
	if t.Spin && t.Type != plan.Cyclic {
		p.problems.Errorf(spin.pos(), "the task %s has no interval, so it has no time to spin for; remove spin", t.Name)
	}
	if programs := t.entry.get("programs"); programs.written() {
		t.programs = nil
		for e := range programs.entries() {
			if name := p.name(e); name != "" {
				t.programs = append(t.programs, reference{name, e.pos()})
			}
		}
	}
}

func cpus(list element) (numbers []int) {
	for e := range list.entries() {
		numbers = append(numbers, e.integer(0))
	}
	return numbers
}

// duration reads a time that is more than zero.
func (p *planner) duration(e element, otherwise time.Duration) time.Duration {
	if !e.given() {
		return otherwise
	}
	d, err := iec.ParseDuration(e.word())
	switch {
	case err != nil:
		p.problems.Errorf(e.pos(), "%s: %v", e.key, err)
	case d <= 0 || d > maxTime:
		p.problems.Errorf(e.pos(), "%s cannot be %s; write a time of more than zero and at most 30 days, such as 10ms", e.key, e.word())
	default:
		return d
	}
	return otherwise
}

// assignBusCycleTasks gives each device its own bus cycle task, or else its parent's, or else the PLC's.
func (p *planner) assignBusCycleTasks(ofPLC element) {
	fastest, slowest := plan.None, plan.None
	for i, t := range p.tasks {
		if t.Type != plan.Cyclic {
			continue
		}
		if fastest == plan.None || t.Interval < p.tasks[fastest].Interval {
			fastest = i
		}
		if slowest == plan.None || t.Interval > p.tasks[slowest].Interval {
			slowest = i
		}
	}
	p.root.task = p.busCycleTask(p.root, ofPLC, slowest, fastest)
	for _, d := range p.devices {
		d.task = p.busCycleTask(d, d.entry.get("busCycleTask"), slowest, d.parent.task)
		if d.binding.bus != nil {
			p.joinBusTask(d)
		}
		p.plan.Devices[d.index].Task = d.task
	}
}

// busCycleTask applies one level's settings: the project's own first, then
// defaultBusCycleTask, then useSlowestTask.
func (p *planner) busCycleTask(d *device, chosen element, slowest, inherited int) int {
	if chosen.given() {
		i, mistake := p.cyclicTask(chosen.word())
		if i != plan.None {
			return i
		}
		p.problems.Errorf(chosen.pos(), "%s", mistake)
	}
	infos := d.driverInfos()
	for _, info := range infos {
		if name := info.DefaultBusCycleTask; name != "" {
			if i, _ := p.cyclicTask(name); i != plan.None {
				return i
			}
			p.problems.Warnf(d.pos, "the description of %s asks for the bus cycle task %.60q, and there is no such cyclic task; add it, or set busCycleTask", d.name, name)
		}
	}
	if slices.ContainsFunc(infos, func(info *devdesc.DriverInfo) bool { return info.UseSlowestTask }) {
		return slowest
	}
	return inherited
}

// cyclicTask returns the task of that name, or plan.None and a message.
func (p *planner) cyclicTask(name string) (index int, mistake string) {
	key := iec.Identifier(name)
	index = slices.IndexFunc(p.tasks, func(t *task) bool { return strings.EqualFold(t.Name, key) })
	if index >= 0 && p.tasks[index].Type == plan.Cyclic {
		return index, ""
	}
	var cyclic []string
	for _, t := range p.tasks {
		if t.Type == plan.Cyclic {
			cyclic = append(cyclic, t.Name)
		}
	}
	if index >= 0 {
		return plan.None, "a bus cycle task must be cyclic, and " + name + " is not; name one with an interval: " + diag.Names(cyclic)
	}
	return plan.None, `there is no task "` + name + `"; ` + diag.Suggest(name, cyclic, "the cyclic tasks are")
}

// planTasks completes the tasks and puts them into the plan.
func (p *planner) planTasks() {
	highest, lowest := p.limits("mintaskpriority", "maxtaskpriority")
	for _, t := range p.tasks {
		if t.Priority < 0 {
			t.Priority = int(min(max(defaultPriority, highest), lowest, 31))
		}
		p.planTrigger(t)
		t.Watchdog = p.watchdog(t)
		p.plan.Tasks = append(p.plan.Tasks, t.Task)
	}
	p.checkTaskLimits()
}

func (p *planner) watchdog(t *task) plan.Watchdog {
	w := plan.Watchdog{Time: max(watchdogIntervals*t.Interval, leastWatchdog), Sensitivity: 1}
	e := t.entry.get("watchdog")
	on, isSwitch := parseBool(e.text())
	switch {
	case isSwitch && !on, !e.given() && len(t.POUs) == 0:
		return plan.Watchdog{}
	case e.is(yaml.MappingNode):
		w.Time, w.Sensitivity = p.duration(e.get("time"), w.Time), max(e.get("sensitivity").integer(1), 1)
	case !isSwitch:
		w.Time = p.duration(e, w.Time)
	}
	return w
}

func (p *planner) planTrigger(t *task) {
	if t.event != "" && t.Device != plan.None {
		// A description's event is one of the device's channels, if its driver has one of that name.
		if tag, found := p.lookup(p.devices[t.Device].name + "." + channelName(t.event)); found && p.isEvent(tag) {
			t.Trigger = tag
		}
	}
	if !t.trigger.given() {
		return
	}
	name, at := t.trigger.word(), t.trigger.pos()
	if d := p.names[iec.Fold(name)].device; d != nil && t.Type == plan.External {
		t.Device = d.index
		if !p.mayRaise(d) {
			p.problems.Strictf(at, "the task %s would never run, since no driver of %s or below it raises an event; have one report edges, or write event with a BOOL tag", t.Name, d.name)
		}
		return
	}
	t.Trigger = p.findTag(name, at, "")
	if t.Trigger == plan.None {
		return
	}
	switch tag := &p.plan.Tags[t.Trigger]; {
	case t.Type != plan.External && !tag.Type.Kind.IsBool():
		p.problems.Errorf(at, "%s is of type %s, and cannot start a task; name a BOOL", tag.Name, tag.Type)
	case t.Type != plan.External:
	case p.isEvent(t.Trigger):
		t.Device = tag.Device
	case tag.Device == plan.None || !p.devices[tag.Device].incomplete:
		p.problems.Errorf(at, "%s is no event of a driver; have its driver report edges, or write event in place of external", tag.Name)
	}
}

// mayRaise reports whether top or a device below it has an event, or may have one that the planner cannot see.
func (p *planner) mayRaise(top *device) bool {
	for _, d := range p.devices[top.index:] {
		if d != top && d.parent.index < top.index {
			break // the devices below top follow it in the list, and have ended here
		}
		if d.incomplete || d.binding.missing != "" || slices.ContainsFunc(p.plan.Devices[d.index].Channels, func(ch iodrv.Channel) bool { return ch.Event }) {
			return true
		}
	}
	return false
}

// isEvent reports whether a driver raises a tag. In place of a missing driver the simulator raises any input.
func (p *planner) isEvent(index int) bool {
	tag := &p.plan.Tags[index]
	if _, isBit := p.wholes[index]; isBit || tag.Device == plan.None {
		return false
	}
	ch := &p.plan.Devices[tag.Device].Channels[tag.Channel]
	ch.Event = ch.Event || p.devices[tag.Device].binding.missing != "" && ch.Direction == iodrv.Input
	return ch.Event
}
