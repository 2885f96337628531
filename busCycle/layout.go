package buscycle

import (
	"fmt"
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/core/ledger"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// stopProgramLimit is the stop program's watchdog.
const stopProgramLimit = 500 * time.Millisecond

// A layout is a plan made ready to run: the process image, and the routes by
// which a change reaches those who read it. A reload makes a new one. Its
// images, sets and flags are guarded by PLC.mu.
type layout struct {
	plan   *plan.Plan
	index  *plan.Index
	routes []route

	live   *iodrv.Image // every tag, as all see it
	wanted *iodrv.Image // what an output's, setting's or command's owner last wrote
	preset *iodrv.Image // own stop values, or else defaults
	now    int64        // the time that changes get
	frozen bool         // inputs are not updated
	forces int
	warmth uint64 // keeps the compiler from dropping the loops of warm.go

	devices     []*device        // those of the plan
	records     []*ledger.Record // of each of them
	all         []*device        // and after them the retired ones
	tasks       []*task          // those of the plan, and after them these two
	retiredTask *task
	stopProgram *task // or nil

	// Once a reload has replaced the layout; see late.go.
	next  *layout
	later []int
}

// A route is what the cycle needs to know of a tag. It fills one cache line.
type route struct {
	direction iodrv.Direction
	ownStop   bool
	limited   bool  // not every value of its type is admitted
	bitfield  bool  // it has named bits
	hold      bool  // its rule holds the value of a bad source
	removed   bool  // a reload is removing it, so it takes no more values
	bit       uint8 // its place in whole
	whole     int32 // the bitfield that it is a bit of, or plan.None
	channel   int32
	source    int32 // of its rule
	device    *device
	force     *iodrv.Image // see force.go
	reader    reader       // the first; most tags have no other
}

// A reader is a task that must hear when a tag changes.
type reader struct {
	task *task
	as   role
	slot int32 // a cell of the task's view, or the target of its rule
	next *reader
}

type role uint8

const (
	asView role = iota
	asRule
	asTrigger
)

// lay prepares a plan. From old, which may be nil and goes on running, it takes
// the devices and the threads that have not changed, but does not touch them.
func (p *PLC) lay(pl *plan.Plan, old *layout, match *plan.Match) (*layout, error) {
	typeOf := func(i int) iec.Type { return pl.Tags[i].Type }
	l := &layout{
		plan: pl, index: pl.Index(), records: ledger.Records(pl, pl.Paths()), routes: make([]route, len(pl.Tags)),
		live:   iodrv.NewImageOf(len(pl.Tags), typeOf),
		wanted: iodrv.NewImageOf(len(pl.Tags), typeOf),
		preset: iodrv.NewImageOf(len(pl.Tags), typeOf),
	}
	l.stamp(p.wallTime())
	for _, spec := range pl.Tasks {
		l.tasks = append(l.tasks, p.newTask(l, spec, old))
	}
	l.retiredTask = p.newTask(l, retiredTask, old)
	l.tasks = append(l.tasks, l.retiredTask)
	if pl.PLC.OutputsInStop == plan.StopProgram {
		if err := p.layStopProgram(l, old); err != nil {
			return nil, err
		}
	}
	if err := p.layDevices(l, old, match); err != nil {
		return nil, err
	}
	l.layRoutes()
	for _, t := range l.tasks {
		if err := t.layPrograms(); err != nil {
			return nil, err
		}
	}
	return l, nil
}

func (p *PLC) layStopProgram(l *layout, old *layout) error {
	name := l.plan.PLC.StopProgram
	pou := slices.IndexFunc(l.plan.POUs, func(pou plan.POU) bool { return iec.Fold(pou.Name) == iec.Fold(name) })
	if pou < 0 {
		return fmt.Errorf("the plan lacks its stop program %s", name)
	}
	l.stopProgram = p.newTask(l, plan.Task{
		Name: "stop program", Type: stopTask, POUs: []int{pou}, Trigger: plan.None, Device: plan.None,
		Watchdog: plan.Watchdog{Time: stopProgramLimit},
	}, old)
	l.tasks = append(l.tasks, l.stopProgram)
	return nil
}

func (l *layout) layRoutes() {
	for i := range l.routes {
		l.routes[i].whole = plan.None
	}
	for i := range l.plan.Tags {
		tag, r := &l.plan.Tags[i], &l.routes[i]
		r.direction, r.ownStop, r.channel = tag.Direction, tag.OwnStop, int32(tag.Channel)
		r.limited, r.bitfield = tag.Limited(), len(tag.Bits) > 0
		for _, b := range tag.Bits {
			l.routes[b.Tag].whole, l.routes[b.Tag].bit = int32(i), uint8(b.Index)
		}
		if tag.Direction == iodrv.Variable {
			putValue(l.live, i, tag.Initial, iodrv.Good, l.now)
			continue
		}
		r.device = l.devices[tag.Device]
		first := tag.Stop
		if tag.Direction != iodrv.Output {
			first = l.plan.Devices[tag.Device].Channels[tag.Channel].Default
		}
		putValue(l.preset, i, tag.Stop, iodrv.Good, l.now)
		putValue(l.wanted, i, first, iodrv.Initial, l.now)
		l.live.Copy(i, l.wanted, i)
		if tag.Rule != nil {
			t := l.busTask(i)
			r.source, r.hold = int32(tag.Rule.Source), tag.Rule.Hold
			t.rules = append(t.rules, int32(i))
			l.addReader(tag.Rule.Source, t, asRule, i)
		}
	}
	for _, t := range l.tasks {
		if t.Type == plan.Event || t.Type == plan.Status {
			l.addReader(t.Trigger, t, asTrigger, 0)
		}
	}
}

func (l *layout) addReader(tag int, t *task, as role, slot int) {
	first := &l.routes[tag].reader
	if r := (reader{t, as, int32(slot), first.next}); first.task == nil {
		*first = r
	} else {
		first.next = new(r)
	}
}

// readers yields those who read the tag.
func (r *route) readers(yield func(*reader) bool) {
	for next := &r.reader; next != nil && next.task != nil && yield(next); {
		next = next.next
	}
}

// busTask returns the bus cycle task of a tag's device.
func (l *layout) busTask(tag int) *task { return l.tasks[l.plan.Devices[l.plan.Tags[tag].Device].Task] }

// putValue sets a cell while a layout is made. The zero Value is the type's zero.
func putValue(m *iodrv.Image, i int, v iec.Value, q iodrv.Quality, now int64) {
	v, _ = v.Convert(m.Kind(i))
	m.Put(i, iodrv.Sample{Bits: v.Bits(), Time: now, Quality: q}, []byte(v.Text()))
}

// restore gives retained variables their stored values.
func (l *layout) restore(stored map[string]iec.Value) {
	for name, v := range stored {
		if i, found := l.index.Lookup(name); found {
			if l.plan.Tags[i].Retain {
				l.keep(i, v)
			}
		}
	}
}

// keep gives a variable a value from before a restart or a reload, if it fits.
func (l *layout) keep(tag int, v iec.Value) bool {
	v, fits := l.plan.Tags[tag].Keep(v)
	if fits {
		putValue(l.live, tag, v, iodrv.Good, l.now)
	}
	return fits
}

// takeCharge makes the devices and threads this layout's, and has every task
// start from a full reading of the image. No task may be in a driver.
func (l *layout) takeCharge() {
	for _, t := range l.tasks {
		t.runner.task.Store(t)
	}
	for i, d := range l.all {
		d.layout, d.task = l, l.retiredTask
		if d.retired == nil {
			d.spec = &l.plan.Devices[i]
			d.task, d.republish = l.tasks[d.spec.Task], true
			l.reviewOutputs(d)
		}
		d.connector.SetInterval(d.task.Interval)
	}
	for _, t := range l.tasks {
		t.restart()
	}
}

// startThreads starts those that do not run yet, and wakes all.
func (l *layout) startThreads() {
	for _, t := range l.tasks {
		if t != l.retiredTask || t.hasHadDevices {
			t.runner.start()
			t.runner.sleeper.Wake()
		}
	}
}

// newImage returns an image whose cells have the types of tags.
func (l *layout) newImage(cells int, tagOf func(cell int) int) *iodrv.Image {
	return iodrv.NewImageOf(cells, func(cell int) iec.Type { return l.plan.Tags[tagOf(cell)].Type })
}
