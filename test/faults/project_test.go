package faults

import (
	"fmt"
	"slices"
	"strings"
	"testing/fstest"
	"time"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/modbus"
	"github.com/taktplc/takt/taskcfg"
)

// A wiring is the way in which the gateway reaches its stations.
type wiring string

const (
	ownConnections wiring = "a TCP connection each"
	oneConnection  wiring = "one TCP connection for all"
	serialLine     wiring = "a serial line"
)

const (
	ms             = time.Millisecond
	stationTimeout = 40 * ms
)

type owner string

const (
	byOperator owner = "operator"
	byProgram  owner = "program"
	byRule     owner = "rule" // it follows A.level
)

// An address is a holding register of one unit.
type address struct{ unit, register int }

func (a address) String() string { return fmt.Sprintf("unit %d register %d", a.unit, a.register) }

type point struct {
	address
	id        string // its tag in the first project, which outlasts a renaming
	station   *station
	name      string
	direction iodrv.Direction
	typ       string
	owner     owner
	stop      uint16
}

func (p *point) tag() string { return p.station.name + "." + p.name }

type station struct {
	id, name string
	unit     int
	timeout  time.Duration
	task     string
	points   []*point
}

// A project is the first project with a few edits.
type project struct {
	wiring       wiring
	stations     []*station
	note         string
	busParameter time.Duration
	interval     time.Duration
	program      string
	ioInStop     bool

	plan *plan.Plan
}

// source is the input that the rule copies.
var source = address{1, 30}

func firstProject(w wiring) *project {
	p := &project{wiring: w, busParameter: 100 * ms, interval: 100 * ms, program: "Control", ioInStop: true}
	for i, id := range []string{"A", "B", "C"} {
		p.stations = append(p.stations, &station{id: id, name: id, unit: i + 1, timeout: stationTimeout, task: "Main"})
	}
	a, b, c := p.stations[0], p.stations[1], p.stations[2]
	for _, s := range []*station{a, b} {
		s.add("pump", 0, iodrv.Output, byProgram, 0)
		s.add("valve", 1, iodrv.Output, byOperator, 7)
		s.add("limit", 10, iodrv.Setting, byOperator, 3)
		s.add("dose", 20, iodrv.Command, byOperator, 0)
		s.add("level", source.register, iodrv.Input, "", 0)
	}
	a.add("order", 22, iodrv.Command, byProgram, 0)
	a.add("flow", 40, iodrv.Input, "", 0)
	c.add("pump", 0, iodrv.Output, byRule, 0) // C has nothing to read
	c.add("valve", 1, iodrv.Output, byOperator, 0)
	return p
}

func (s *station) add(name string, register int, d iodrv.Direction, o owner, stop uint16) {
	s.points = append(s.points, &point{address{s.unit, register}, s.id + "." + name, s, name, d, "UINT", o, stop})
}

func (p *project) points(yield func(*point) bool) {
	for _, s := range p.stations {
		for _, pt := range s.points {
			if !yield(pt) {
				return
			}
		}
	}
}

// point returns the point with an id, or nil.
func (p *project) point(id string) *point {
	for pt := range p.points {
		if pt.id == id {
			return pt
		}
	}
	return nil
}

// at returns the point with an address, or nil.
func (p *project) at(a address) *point {
	for pt := range p.points {
		if pt.address == a {
			return pt
		}
	}
	return nil
}

// An edit is one change of the first project.
type edit struct {
	name    string
	station string // its id, if the edit concerns one
	apply   func(*project)
}

var edits = slices.Concat(projectEdits(), stationEdits("A"), stationEdits("B"), stationEdits("C"),
	pointEdits("A.pump"), pointEdits("A.valve"), pointEdits("A.limit"), pointEdits("B.pump"), pointEdits("C.pump"))

func projectEdits() []edit {
	return []edit{
		{"a note", "", func(p *project) { p.note = "checked" }},
		{"a bus parameter", "", func(p *project) { p.busParameter *= 2 }},
		{"the task's interval", "", func(p *project) { p.interval = 150 * ms }},
		{"another program", "", func(p *project) { p.program = "Revised" }},
		{"no IO in STOP", "", func(p *project) { p.ioInStop = false }},
	}
}

// spareUnit is where a readdressed station goes.
const spareUnit = 4

func stationEdits(id string) (list []edit) {
	add := func(name string, change func(*project, *station)) {
		list = append(list, edit{id + " " + name, id, func(p *project) {
			if i := slices.IndexFunc(p.stations, func(s *station) bool { return s.id == id }); i >= 0 {
				change(p, p.stations[i])
			}
		}})
	}
	add("with a further input", func(_ *project, s *station) { s.add("heat", 50, iodrv.Input, "", 0) })
	if id != "C" {
		add("with a further output", func(_ *project, s *station) { s.add("fan", 2, iodrv.Output, byProgram, 0) })
		add("with another timeout", func(_ *project, s *station) { s.timeout += 5 * ms })
		add("in another task", func(_ *project, s *station) { s.task = "Other" })
	}
	if id == "A" {
		add("with a further setting", func(_ *project, s *station) { s.add("ramp", 12, iodrv.Setting, byOperator, 4) })
		add("renamed", func(_ *project, s *station) { s.name += "2" })
		return list // A has the rule's source and the program's command, so it stays.
	}
	add("removed", func(p *project, s *station) {
		p.stations = slices.DeleteFunc(p.stations, func(other *station) bool { return other == s })
	})
	if id == "B" {
		add("readdressed", func(_ *project, s *station) {
			s.unit = spareUnit
			for _, pt := range s.points {
				pt.unit = spareUnit
			}
		})
	}
	return list
}

func pointEdits(id string) (list []edit) {
	add := func(name string, change func(*point)) {
		list = append(list, edit{id + " " + name, id[:1], func(p *project) {
			if pt := p.point(id); pt != nil {
				change(pt)
			}
		}})
	}
	add("removed", func(pt *point) {
		pt.station.points = slices.DeleteFunc(pt.station.points, func(other *point) bool { return other == pt })
	})
	add("readdressed", func(pt *point) { pt.register += 5 })
	if id[0] != 'A' {
		return list
	}
	add("renamed", func(pt *point) { pt.name += "2" })
	add("retyped", func(pt *point) { pt.typ = "INT" })
	switch id {
	case "A.pump":
		add("given to the operator", func(pt *point) { pt.owner = byOperator })
	case "A.valve":
		add("given to a program", func(pt *point) { pt.owner = byProgram })
		add("with another stop value", func(pt *point) { pt.stop++ })
	}
	return list
}

// A variant names a project by at most two edits, each as 1 + its index, the older
// first. That keeps the projects few enough for their plans to be cached.
type variant [2]int

// toggle undoes an edit, or else makes it and undoes the oldest.
func (v variant) toggle(edit int) variant {
	switch edit + 1 {
	case v[0]:
		return variant{0, v[1]}
	case v[1]:
		return variant{0, v[0]}
	}
	return variant{v[1], edit + 1}
}

func (v variant) String() string {
	names := []string{"the first project"}
	for _, n := range v {
		if n > 0 {
			names = append(names, edits[n-1].name)
		}
	}
	return strings.Join(names, " + ")
}

type projectKey struct {
	wiring
	variant
}

var projects = map[projectKey]*project{}

func projectOf(w wiring, v variant) *project {
	key := projectKey{w, variant{min(v[0], v[1]), max(v[0], v[1])}}
	if p := projects[key]; p != nil {
		return p
	}
	p := firstProject(w)
	for _, n := range key.variant {
		if n > 0 {
			edits[n-1].apply(p)
		}
	}
	text := p.yaml()
	planned, problems := taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(text)}}, ".",
		taskcfg.Options{Libraries: modbus.Libraries(), Programs: programs(nil)})
	if problems.Failed() {
		panic(fmt.Sprint(text, problems))
	}
	p.plan, projects[key] = planned, p
	return p
}

func (p *project) yaml() string {
	var b strings.Builder
	var names []string
	for pt := range p.points {
		if pt.owner == byProgram && pt.direction == iodrv.Output {
			names = append(names, programName("Write", pt.tag()))
		}
	}
	names = append(names, programName(p.program, p.point("A.order").tag()))
	fmt.Fprintf(&b, "version: 2\nplc: {updateIoInStop: %t}\ntasks:\n", p.ioInStop)
	fmt.Fprintf(&b, "- {name: Main, interval: %v, watchdog: off, programs: [%s]}\n", p.interval, strings.Join(names, ", "))
	if slices.ContainsFunc(p.stations, func(s *station) bool { return s.task == "Other" }) {
		b.WriteString("- {name: Other, interval: 130ms}\n")
	}

	bus, params := "tcp", ""
	switch p.wiring {
	case oneConnection:
		params = ", MaxRequests: 1"
	case serialLine:
		bus, params = "serial", ", Port: /dev/simulated, Baud: 115200"
	}
	fmt.Fprintf(&b, "devices:\n- name: Bus\n  device: takt/modbus-%s\n  description: %q\n  params: {ScanTimeout: %v%s}\n  children:\n",
		bus, p.note, p.busParameter, params)
	for _, s := range p.stations {
		host := map[wiring]string{ownConnections: "Address: " + hostOf(s.unit) + ", ", oneConnection: "Address: " + hostOf(sharedHost) + ", "}[p.wiring]
		fmt.Fprintf(&b, "  - name: %s\n    device: takt/modbus-station\n    busCycleTask: %s\n    params: {%sUnit: %d, Timeout: %v}\n    points:\n",
			s.name, s.task, host, s.unit, s.timeout)
		for _, pt := range s.points {
			fmt.Fprintf(&b, "    - {name: %s, address: \"holding:%d\", type: %s, direction: %v%s}\n", pt.name, pt.register, pt.typ, pt.direction, p.keys(pt))
		}
	}
	return b.String()
}

func (p *project) keys(pt *point) (keys string) {
	switch {
	case pt.direction == iodrv.Input:
		return ", poll: 400ms"
	case pt.owner == byRule:
		return ", from: " + p.at(source).tag()
	case pt.stop != 0:
		return fmt.Sprint(", stopValue: ", pt.stop)
	}
	return ""
}

// sharedHost stands in place of a unit for the host that all stations are behind.
const sharedHost = 9

// hostOf returns a unit's address. It is only a name, and no socket is opened.
func hostOf(unit int) string { return fmt.Sprint("127.0.0.", unit) }
