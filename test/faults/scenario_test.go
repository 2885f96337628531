package faults

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// An action is what a step does.
type action string

const (
	boot        action = "boot in RUN"
	bootStopped action = "boot in STOP"
	end         action = "end"
	cutPower    action = "cut the power"
	start       action = "start"
	stop        action = "stop"
	crash       action = "make the program fail"
	reset       action = "reset"
	set         action = "set"
	force       action = "force"
	unforce     action = "unforce"
	order       action = "have the program give a command"
	reload      action = "reload"
	writeOff    action = "write off"
	beginFault  action = "begin:"
	endFault    action = "end:"
	settle      action = "wait until all is as it should be"
)

// A step is one action and the pause after it. The next step does not wait for an
// operation to return, so they overlap.
type step struct {
	action  action
	target  string // the id of a point or station
	project variant
	fault   fault
	pause   time.Duration
}

func (s step) String() string {
	var object any = s.target
	switch s.action {
	case boot, bootStopped, reload:
		object = "with " + s.project.String()
	case beginFault, endFault:
		object = s.fault
	}
	return strings.TrimSpace(fmt.Sprint(s.action, " ", object))
}

type scenario struct {
	wiring wiring
	steps  []step
}

func (s scenario) String() string {
	text := fmt.Sprintf("on %s:\n", s.wiring)
	for _, st := range s.steps {
		text += fmt.Sprintf("  %v; wait %v\n", st, st.pause)
	}
	return text
}

// A dealer makes a scenario. It aims most steps at one station, since faults and
// operations that never meet show nothing.
type dealer struct {
	*rand.Rand
	scenario
	focus   string
	project variant
	stopped bool
}

func pick[T any](d *dealer, from ...T) T { return from[d.IntN(len(from))] }

func (d *dealer) oneIn(n int) bool { return d.IntN(n) == 0 }

func deal(seed uint64) scenario {
	d := &dealer{Rand: rand.New(rand.NewPCG(seed, 0))}
	d.wiring = pick(d, ownConnections, ownConnections, serialLine, serialLine, oneConnection)
	d.focus = pick(d, "A", "A", "A", "B", "B", "C")
	if d.oneIn(2) {
		d.edit()
	}
	d.steps = []step{
		{action: boot, project: d.project, pause: pick(d, 3*ms, 120*ms, 120*ms, 220*ms)},
		{action: set, target: d.focus + ".valve"},
		{action: set, target: d.focus + ".limit", pause: 110 * ms},
	}
	prelude := len(d.steps)
	for range 3 + d.IntN(4) {
		d.operation()
	}
	for range 1 + d.IntN(3) {
		first := prelude + d.IntN((len(d.steps)-prelude)*2/3)
		if d.oneIn(6) {
			first = 0
		}
		f := d.fault()
		d.steps = slices.Insert(d.steps, first, step{action: beginFault, fault: f, pause: d.pause()})
		if f.hidesWrites() && d.oneIn(2) { // where a command is likeliest to be sent twice
			d.steps = slices.Insert(d.steps, first+1, step{action: set, target: string(rune('A'+f.unit-1)) + ".dose", pause: d.pause()})
		}
		if last := first + 2 + d.IntN(9); last < len(d.steps) {
			d.steps = slices.Insert(d.steps, last, step{action: endFault, fault: f, pause: d.pause()})
		}
	}
	return d.scenario
}

func (d *dealer) pause() time.Duration {
	return time.Duration(d.Int64N(int64(pick(d, 1, 3*ms, 10*ms, 50*ms, 50*ms, 150*ms, 150*ms, 300*ms, 1000*ms)))).Round(100 * time.Microsecond)
}

func (d *dealer) station() string {
	if d.oneIn(4) {
		return pick(d, "A", "B", "C")
	}
	return d.focus
}

func (d *dealer) add(a action, target string) {
	d.steps = append(d.steps, step{action: a, target: target, project: d.project, pause: d.pause()})
}

func (d *dealer) edit() {
	station, removing := d.station(), d.oneIn(3)
	suits := func(e edit) bool {
		if removing {
			return e.station == station && (strings.HasSuffix(e.name, "removed") || strings.HasSuffix(e.name, "readdressed"))
		}
		return e.station == station || e.station == ""
	}
	i := d.IntN(len(edits))
	for !suits(edits[i]) {
		i = d.IntN(len(edits))
	}
	if d.project[1] > 0 && d.oneIn(4) {
		i = d.project[1] - 1
	}
	d.project = d.project.toggle(i)
}

func (d *dealer) operation() {
	switch a := pick(d, reload, reload, reload, reload, reload, stop, stop, stop, set, set, set, force, force, order, order, end, cutPower, crash, writeOff, settle); a {
	case reload:
		d.edit()
		d.add(reload, "")
	case stop:
		if d.stopped && !d.oneIn(4) {
			d.add(reset, "")
			a = start
		}
		d.add(a, "")
		d.stopped = a == stop
	case crash:
		d.add(crash, "")
		d.stopped = true
	case set:
		d.add(set, d.station()+pick(d, ".valve", ".pump", ".limit", ".limit", ".dose", ".dose", ".dose"))
	case force:
		target := d.station() + pick(d, ".valve", ".pump")
		d.add(force, target)
		if d.oneIn(2) {
			d.add(pick(d, unforce, unforce, order), target)
		}
	case end, cutPower:
		d.add(a, "")
		if !d.oneIn(3) {
			d.edit()
		}
		d.stopped = d.oneIn(3)
		d.add(map[bool]action{false: boot, true: bootStopped}[d.stopped], "")
	case writeOff:
		d.add(writeOff, d.station())
	default:
		d.add(a, "")
	}
}

func (d *dealer) fault() fault {
	f := fault{unit: 1 + int(d.station()[0]-'A')}
	f.kind = pick(d, away, away, away, refusing, slow, late, losesRequest, losesReply, silentRegister, silentRegister, wrongEcho,
		driverFails, driverPanics, busPanics, slowTask, slowTask, frozenDisk, frozenDisk)
	switch f.kind {
	case silentRegister:
		f.register = pick(d, 0, 1, 10, 20, 40, 40)
	case wrongEcho:
		f.register = pick(d, 0, 1, 10, 20, 22)
	case driverFails:
		f.method = pick(d, "ReadInputs", "ReadInputs", "WriteOutputs", "UpdateMapping")
	case driverPanics:
		f.method = pick(d, "ReadInputs", "WriteOutputs", "UpdateMapping", "Delivered", "Halt", "HandOver", "Close")
	case busPanics, slowTask, frozenDisk:
		f.unit = 0
	}
	return f
}

// shrink leaves out each step without which the scenario still fails.
func shrink(s scenario, fails func(scenario) bool) scenario {
	for size := 0; size != len(s.steps); {
		size = len(s.steps)
		for i := size - 1; i >= 0; i-- {
			shorter := scenario{s.wiring, slices.Delete(slices.Clone(s.steps), i, i+1)}
			if fails(shorter) {
				s = shorter
			}
		}
	}
	return s
}
