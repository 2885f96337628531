//go:build system

package soak

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// The observer counts time in ticks that it has itself lived through, so a
// machine that stands still makes nothing late.
const (
	tick = 100 * time.Millisecond

	// overdue is how many ticks takt gets for what should take it a second: a
	// timeout with its retry, or replacing a core.
	overdue = 60
)

// The checks, as findings name them.
const (
	checkOutput  = "output"
	checkCommand = "command"
	checkStale   = "stale"
	checkGrowth  = "growth"
)

// An observer judges what it is told of the wires and the tags. It knows the
// PLC's state only from what the soak has done to it. It is safe for any goroutine.
//
// Each RUN has a ticket, a number that the program copies to the outputs. So a
// frame tells by itself in which RUN it was made.
type observer struct {
	now atomic.Uint32

	mu       sync.Mutex
	report   func(check, finding string)
	ticket   uint32             // that outputs may show; 0 if none
	revoked  map[uint32]uint32  // when each earlier one ended
	orders   []order            // by serial number, from 1
	readings map[string]reading // the last, by tag and way
	counts   struct{ outputs, commands, values int }
}

type order struct {
	sent      int
	forbidden bool
}

type reading struct {
	value, at uint32
	good      bool
}

func newObserver(report func(check, finding string)) *observer {
	o := &observer{report: report, revoked: map[uint32]uint32{}, readings: map[string]reading{}}
	o.now.Store(1)
	return o
}

func (o *observer) find(check, format string, args ...any) {
	o.report(check, fmt.Sprintf(format, args...))
}

// license comes before whatever lets the outputs show a ticket, and ends the last.
func (o *observer) license(ticket uint32) {
	o.revoke()
	o.mu.Lock()
	defer o.mu.Unlock()
	o.ticket = ticket
}

// revoke comes after whatever ends that.
func (o *observer) revoke() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.ticket != 0 {
		o.revoked[o.ticket], o.ticket = o.now.Load(), 0
	}
}

// A tap is the observer's view of one connection.
type tap struct {
	*observer
	station string
	off     uint32 // the tickets below it have been followed by a stop value
}

// output judges a value that takt has sent for an output whose stop value is 0.
// One of a RUN that has just ended may still be on its way, but cannot overtake.
func (t *tap) output(value uint32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts.outputs++
	ended, known := t.revoked[value]
	switch {
	case value == 0:
		t.off = uint32(len(t.revoked)) + 1
	case value == t.ticket:
	case !known:
		t.find(checkOutput, "%s was switched on with ticket %d, which no RUN has had", t.station, value)
	case value < t.off:
		t.find(checkOutput, "%s was switched on with ticket %d after its stop value", t.station, value)
	case t.now.Load()-ended > overdue:
		t.find(checkOutput, "%s was switched on with ticket %d, %d ticks after its RUN", t.station, value, t.now.Load()-ended)
	}
}

// issue returns the serial number for a new command.
func (o *observer) issue(forbidden bool) uint32 {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.orders = append(o.orders, order{forbidden: forbidden})
	return uint32(len(o.orders))
}

// command judges a command that takt has sent.
func (t *tap) command(serial uint32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts.commands++
	if serial == 0 || int(serial) > len(t.orders) {
		t.find(checkCommand, "%s got command %d, which nobody gave", t.station, serial)
		return
	}
	o := &t.orders[serial-1]
	o.sent++
	if o.sent > 1 {
		t.find(checkCommand, "%s got command %d again", t.station, serial)
	} else if o.forbidden {
		t.find(checkCommand, "%s got command %d, which was given outside RUN", t.station, serial)
	}
}

// value judges what takt says of a station's clock, when asked at a tick.
func (o *observer) value(name string, r reading) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.counts.values++
	last := o.readings[name]
	o.readings[name] = r
	switch {
	case !r.good:
	case r.value == 0 || r.value > o.now.Load():
		o.find(checkStale, "%s is good with %d, which the station never had", name, r.value)
	case r.value+overdue < r.at:
		o.find(checkStale, "%s is good with a value that is %d ticks old", name, r.at-r.value)
	case !last.good && r.value == last.value && r.value+overdue/3 < last.at:
		o.find(checkStale, "%s has turned good without a new value", name)
	}
}
