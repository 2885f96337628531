package buscycle

import (
	"fmt"
	"slices"
	"time"

	"github.com/taktplc/takt/busCycle/internal/ledger"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// stopProgramLimit is the stop program's watchdog.
const stopProgramLimit = 500 * time.Millisecond

// A layout is a plan made ready to run: the process image, and the routes by
// which a change reaches those who read it. A reload makes a new one. Its
// images, sets and flags are guarded by PLC.mu.
type layout struct {
	plan      *plan.Plan
	index     *plan.Index
	routes    []route
	readers   []reader
	recording bool // some tags are Recorded

	shape  *memory.Shape
	live   *iodrv.Image         // every tag, as all see it
	wanted *iodrv.Image         // what an output's, setting's or command's owner last wrote
	preset *iodrv.Image         // own stop values, or else defaults
	now    int64                // the time that changes get
	frozen bool                 // inputs are not updated
	forces map[int]*iodrv.Image // by tag; see force.go

	// See observe.go.
	outbox   *outbox
	observed observed

	// See processdata.go. All but fields have an entry for each word of process data.
	words      []word
	open       []uint64 // the bits that go from a view to the wanted image with the word
	fields     []int32  // the tags, in the order of their bits
	firstField []int32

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

// lay prepares a plan. From old, which may be nil and goes on running, it takes
// the devices and the threads that have not changed, but does not touch them.
func (p *PLC) lay(pl *plan.Plan, old *layout, match *plan.Match) (*layout, error) {
	l := &layout{
		plan: pl, index: pl.Index(), records: ledger.Records(pl, pl.Paths()),
		routes: make([]route, len(pl.Tags)), forces: map[int]*iodrv.Image{},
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
	l.layImages()
	l.markSimple()
	if l.recording {
		p.ring.prepare()
	}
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

// layImages makes the images, with every tag's first value.
func (l *layout) layImages() {
	l.shape = l.layShape()
	unlisted := func() *iodrv.Image { return image(memory.NewUnlisted(l.shape)) }
	l.live, l.wanted, l.preset = unlisted(), unlisted(), unlisted()
	l.outbox = newOutbox(l.shape, len(l.words))
	l.observed = observed{image(memory.New(l.shape)), newOutbox(l.shape, len(l.words)), map[int]*iodrv.Image{}}
	for i := range l.plan.Tags {
		tag := &l.plan.Tags[i]
		if tag.Direction == iodrv.Variable {
			putValue(l.live, i, tag.Initial, iodrv.Good, l.now)
			continue
		}
		first := tag.Stop
		if tag.Direction != iodrv.Output {
			first = l.plan.Devices[tag.Device].Channels[tag.Channel].Default
		}
		putValue(l.preset, i, tag.Stop, iodrv.Good, l.now)
		putValue(l.wanted, i, first, iodrv.Initial, l.now)
		l.live.Copy(i, l.wanted, i)
	}
}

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
	cells(l.observed.image).CopyAll(cells(l.live))
	for _, t := range l.tasks {
		t.runner.task.Store(t)
	}
	for i, d := range l.all {
		d.layout = l
		if d.retired != nil {
			d.task = l.taskOfRetired(d)
		} else {
			d.spec = &l.plan.Devices[i]
			d.task, d.republish, d.remap = l.tasks[d.spec.Task], true, true
			l.reviewOutputs(d)
		}
		d.runner.Store(d.task.runner)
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
