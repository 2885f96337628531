package faults

// The model is docs/states.md as far as the stations can see it. It shares no code
// with the PLC. All of it runs under world.mu.

import (
	"fmt"
	"slices"
	"sync"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iodrv"
)

const (
	// firstValue is the lowest value that counts as on. Stop values are below it,
	// and every other value is dealt only once, so a write shows where it is from.
	firstValue = 100
	// inFlight is how long a value may still reach a station once it is revoked: a
	// request that has been made may wait for a connection, or for the wire.
	inFlight = 200 * ms
	// prompt is how soon a healthy station must have a stop value or a force, even
	// beside dead ones on its wire.
	prompt = 900 * ms
	// aftermath is how long a fault may still cause a stop value once it is over.
	aftermath = 3 * time.Second
	// recovery is how soon all must be right again. It covers a driver's pause
	// before it is loaded and its probation, and a station's back-off on a shared wire.
	recovery = 12 * time.Second
	forever  = time.Duration(1 << 62)
)

func isOn(value uint16) bool { return value >= firstValue }

// A world is the stations, the disk and the model: all that outlasts a gateway.
type world struct {
	wiring wiring
	began  time.Time

	mu        sync.Mutex
	memory    map[address]uint16
	disk      []byte // the ledger
	unwritten []byte // a newer one that waits for a frozen disk
	faults    []fault
	history   []event
	failure   string // the first
	spoilt    bool   // it has left something behind in the process

	project      *project
	state        buscycle.State
	up           bool // it has booted, and has not been told to end
	epoch        int  // counts the changes of state
	lastValue    uint16
	runValue     uint16 // what programs write in this RUN
	cells        []*cell
	requests     map[uint16]*request
	loggedOrders int // the program's commands that the log has given up
	units        [spareUnit + 1]struct {
		troubledUntil time.Duration // the end of its last fault
		answered      bool          // in time and properly, since it was last written off
		localFaults   int
	}
}

// A cell is a register that is or was an output or a setting.
type cell struct {
	address
	*point          // the last that lay here
	inProject  bool // false once it has been removed
	leaving    bool // a reload that removes or changes it is under way
	tags       []string
	unrecorded bool          // it was added while the disk was frozen, and the disk has not had it yet
	unanswered bool          // its station had never answered when it was removed, so it is owed nothing
	writtenOff bool          // by the operator, or because its only record was lost
	dueBy      time.Duration // when the station must have what it should; 0 if there is no hurry

	// Of an output.
	set, forced  uint16
	permits      []permit
	excusedUntil time.Duration // until then a fault or a reload may switch it off

	// Of a setting.
	stops             int  // counts the times that its stop value became due
	mayStop, mustStop bool // the station may get its stop value, and has yet to
}

// A permit lets an output be written a value. They are used in order, since an old
// value never follows a newer one. The value 0 stands for any stop value.
type permit struct {
	value uint16
	until time.Duration
}

// A request is a value for a setting or a command.
type request struct {
	*point
	value    uint16
	until    time.Duration // it may not arrive after this
	stops    int           // those of its cell when it was made
	arrivals int
	excused  bool // a power cut may have lost it
}

type event struct {
	at     time.Duration
	format string
	args   []any
}

func newWorld(wiring wiring) *world {
	w := &world{wiring: wiring, began: time.Now(), lastValue: firstValue, requests: map[uint16]*request{}}
	w.memory = map[address]uint16{source: w.newValue()}
	for i := range w.units {
		w.units[i].troubledUntil = -1
	}
	return w
}

func (w *world) now() time.Duration { return time.Since(w.began) }

func (w *world) note(format string, args ...any) {
	if w.failure == "" {
		w.history = append(w.history, event{w.now(), format, args})
	}
}

func (w *world) fail(format string, args ...any) {
	if w.failure == "" {
		w.failure = fmt.Sprintf("at %v: ", w.now()) + fmt.Sprintf(format, args...)
	}
}

func (w *world) newValue() uint16 {
	w.lastValue++
	return w.lastValue
}

// cell returns nil for a register that has never been an output or a setting.
func (w *world) cell(at address) *cell {
	if i := slices.IndexFunc(w.cells, func(c *cell) bool { return c.address == at }); i >= 0 {
		return w.cells[i]
	}
	return nil
}

// wanted is what an output is to have while no fault is in the way.
func (w *world) wanted(c *cell) uint16 {
	switch {
	case c.forced != 0:
		return c.forced
	case !c.inProject || w.state != buscycle.Run || c.direction != iodrv.Output:
	case c.owner == byProgram:
		return w.runValue
	case c.owner == byRule:
		return w.memory[source]
	case c.set != 0:
		return c.set
	}
	return c.stop
}

// allows is the table of what each state allows the operator.
func (w *world) allows(a action, p *point) bool {
	inStop := w.state == buscycle.Stop && w.project.ioInStop
	switch {
	case !w.up:
		return false
	case a == unforce:
		return true
	case a == force, p.direction == iodrv.Setting:
		return w.state == buscycle.Run || inStop
	}
	return w.state == buscycle.Run && p.owner == byOperator
}

// permit lets an output go on to what it is to have now.
func (w *world) permit(c *cell) {
	value := w.wanted(c)
	if !isOn(value) {
		value = 0
	}
	c.permits = append(c.permits, permit{value, forever})
}

// permitViaStop also lets it have its stop value first.
func (w *world) permitViaStop(c *cell) {
	c.permits = append(c.permits, permit{0, forever})
	w.permit(c)
}

// revoke ends the permits and requests of a register that would switch it on.
func (w *world) revoke(at address, after time.Duration) {
	if c := w.cell(at); c != nil {
		for i, p := range c.permits {
			if p.value != 0 {
				c.permits[i].until = min(p.until, w.now()+after)
			}
		}
	}
	for _, r := range w.requests {
		if r.address == at {
			r.until = min(r.until, w.now()+after)
		}
	}
}

func (w *world) request(p *point) *request {
	r := &request{point: p, value: w.newValue(), until: forever}
	if c := w.cell(p.address); c != nil {
		r.stops = c.stops
	}
	w.requests[r.value] = r
	return r
}

func (w *world) healthySince(unit int, t time.Duration) bool { return w.units[unit].troubledUntil < t }

// hurry has a cell's value due at once, unless its station is in trouble.
func (w *world) hurry(c *cell) {
	if w.healthySince(c.unit, w.now()) {
		c.dueBy = w.now() + prompt
	}
}

func (c *cell) oweStop(certainly bool) {
	if c.direction == iodrv.Setting {
		c.stops++
		c.mayStop, c.mustStop = true, c.mustStop || certainly
	}
}

// enter is a change of state. It releases all forces, and outputs have their stop
// values until their owners write them.
func (w *world) enter(s buscycle.State) {
	left := w.state == buscycle.Run
	w.state = s
	w.epoch++
	if s == buscycle.Run {
		w.runValue = w.newValue()
	}
	for p := range w.project.points {
		if left || p.direction == iodrv.Output {
			w.revoke(p.address, inFlight)
		}
	}
	for _, c := range w.cells {
		c.set, c.forced, c.dueBy = 0, 0, 0
		w.permitViaStop(c)
		if left && c.inProject {
			c.oweStop(true)
			w.hurry(c)
		}
	}
}

// continues reports whether a point is the same as another to a reload.
func continues(was, is *point) bool {
	return was != nil && is != nil && was.typ == is.typ && was.owner == is.owner
}

func (w *world) noteContact(c *cell) {
	if c.inProject {
		c.unanswered = !w.units[c.unit].answered
	}
}

// beginReload lets the outputs and settings that are to change take their stop values.
func (w *world) beginReload(next *project) {
	for p := range next.points {
		w.enrol(p)
	}
	for _, c := range w.cells {
		w.noteContact(c)
		c.leaving = c.inProject && !continues(c.point, next.at(c.address))
		if c.leaving {
			c.oweStop(false)
		}
	}
}

// adopt makes a project the running one. What it continues is left alone.
func (w *world) adopt(next *project) {
	for p := range w.project.points {
		if !continues(p, next.at(p.address)) {
			w.remove(p)
		}
	}
	w.project = next
	for p := range next.points {
		if c := w.enrol(p); c != nil {
			w.place(c, p)
		}
	}
	for _, c := range w.cells {
		if c.forced != 0 && !w.allows(force, c.point) {
			w.release(c)
		}
	}
}

func (w *world) remove(p *point) {
	w.revoke(p.address, inFlight)
	if c := w.cell(p.address); c != nil {
		c.inProject, c.leaving, c.set, c.forced, c.dueBy = false, false, 0, 0, 0
		c.oweStop(w.state == buscycle.Run && isOn(w.memory[c.address]))
		w.permit(c)
	}
}

// enrol returns the cell of an output or a setting, and nil for any other point. From
// now on the ledger may list it, so that it may get a stop value even if it never runs.
func (w *world) enrol(p *point) *cell {
	if p.direction != iodrv.Output && p.direction != iodrv.Setting {
		return nil
	}
	c := w.cell(p.address)
	if c == nil {
		c = &cell{address: p.address, point: p, permits: []permit{{0, forever}}, mayStop: true}
		w.cells = append(w.cells, c)
	}
	if c.typ != p.typ {
		c.excusedUntil = forever // the stop value of the old type may be owed for any time
	}
	return c
}

func (w *world) place(c *cell, p *point) {
	isNew := !c.inProject
	c.point, c.inProject = p, true
	if !slices.Contains(c.tags, p.tag()) {
		c.tags = append(c.tags, p.tag())
	}
	if isNew {
		c.unrecorded = c.unrecorded || w.has(frozenDisk, 0)
		w.permitViaStop(c)
		c.oweStop(false)
	}
}

func (w *world) release(c *cell) {
	c.forced, c.dueBy = 0, 0
	w.revoke(c.address, inFlight)
	if c.owner == byOperator {
		w.permit(c)
	} else {
		w.permitViaStop(c) // its owner may have written nothing yet
	}
}

// boot follows an end or a power cut. Only FAULT and the debts outlast those.
func (w *world) boot(next *project, s buscycle.State) {
	if w.project == nil {
		w.project = next
	}
	w.up = true
	for _, c := range w.cells {
		w.noteContact(c)
		c.unrecorded = c.unrecorded || c.unanswered && w.has(frozenDisk, 0) // the disk goes on calling it absent
	}
	w.adopt(next)
	for _, c := range w.cells {
		c.leaving = false
		c.oweStop(c.inProject && s != buscycle.Run)
		if c.inProject && s == buscycle.Run {
			c.mustStop = false // a setting is given nothing on coming up in RUN
		}
	}
	w.state = buscycle.Stop
	w.enter(s)
}

// end is an orderly one, or the first half of a power cut.
func (w *world) end() {
	w.up = false
	if w.state == buscycle.Run {
		w.enter(buscycle.Stop)
	} else {
		w.enter(w.state)
	}
}

func (w *world) flush() {
	if w.unwritten == nil {
		return
	}
	w.note("the disk has the ledger")
	w.disk, w.unwritten = w.unwritten, nil
	for _, c := range w.cells {
		c.unrecorded = false
	}
}

func (w *world) losePower() {
	w.end()
	for _, c := range w.cells {
		c.dueBy, c.writtenOff = 0, c.writtenOff || c.unrecorded && w.unwritten != nil
		w.revoke(c.address, 0)
	}
	for _, r := range w.requests {
		r.excused, r.until = true, min(r.until, w.now())
	}
	w.loggedOrders, w.unwritten = 0, nil
}

// excuse lets the outputs that depend on a unit take their stop values: the rule's,
// and if own is set the unit's own.
func (w *world) excuse(unit int, own bool, until time.Duration) {
	for _, c := range w.cells {
		if own && c.unit == unit || unit == source.unit && c.owner == byRule {
			c.excusedUntil, c.dueBy = max(c.excusedUntil, until), 0
			w.permitViaStop(c)
		}
	}
}

func (w *world) trouble(unit int, until time.Duration) {
	w.units[unit].troubledUntil = max(w.units[unit].troubledUntil, until)
	for _, c := range w.cells {
		if c.unit == unit {
			c.dueBy = 0
		}
	}
}

func (w *world) driverFailed(unit int) {
	w.trouble(unit, w.now()+inFlight)
	w.excuse(unit, true, w.now()+aftermath)
}

// mayLose reports whether a fault may make all of a station's inputs bad. One that
// concerns single requests must not, though two together can look like a dead station.
func (w *world) mayLose(f fault) bool {
	return f.unit != 0 && f.kind != slow && (!f.isLocal() || w.units[f.unit].localFaults > 1)
}

func (w *world) sourceInDoubt() bool {
	return slices.ContainsFunc(w.faults, func(f fault) bool { return f.unit == source.unit && w.mayLose(f) })
}

func (w *world) beginFault(f fault) {
	if slices.Contains(w.faults, f) {
		return
	}
	w.faults = append(w.faults, f)
	if f.isLocal() {
		w.units[f.unit].localFaults++
	}
	if f.kind != slow {
		w.trouble(f.unit, forever)
	}
}

func (w *world) endFault(f fault) {
	if !slices.Contains(w.faults, f) {
		return
	}
	w.faults = slices.DeleteFunc(w.faults, func(other fault) bool { return other == f })
	if f.kind == frozenDisk {
		w.flush()
	}
	if w.mayLose(f) {
		w.excuse(f.unit, false, w.now()+aftermath)
	}
	// A request that the fault has spoilt is still under way for a timeout.
	if f.kind != slow && !slices.ContainsFunc(w.faults, func(other fault) bool { return other.unit == f.unit && other.kind != slow }) {
		w.units[f.unit].troubledUntil = w.now() + 2*stationTimeout
	}
}
