package buscycle

// A reload has three steps, and the tasks run through all of them.
//
//  1. The outputs that the new plan lacks get their stop values, from the drivers
//     that have them. What a device does not take stays owed (retired.go).
//  2. The new layout takes the place of the old one, with all that the two have in
//     common (swap.go). No task is in a driver then, but one may be in its programs.
//  3. The drivers of changed devices are replaced, and get the outputs as they are.

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/taktplc/takt/busCycle/internal/ledger"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// requestTimeout is how long a driver that is to be replaced has to finish the
// writes that it has begun.
const requestTimeout = 2 * time.Second

// Reload replaces the running plan, and touches only what has changed. An output
// with the same address, type and owner does not move. One that is removed or
// changed first gets its stop value; Reload waits for that as Stop does, unless
// ctx ends. Variables keep the values that fit. After an error the old plan is
// still running.
func (p *PLC) Reload(ctx context.Context, pl *plan.Plan) error { return p.replace(ctx, pl, false) }

// ResetCold is Reset that also gives every variable its initial value, retained
// ones too, and starts the programs afresh.
func (p *PLC) ResetCold(ctx context.Context) error {
	if state, _ := p.State(); state == Run {
		return errors.New("the PLC is in RUN; stop it before a cold reset")
	}
	if err := p.Reset(); err != nil {
		return err
	}
	return p.replace(ctx, nil, true)
}

// A reload is the change from one layout to the next.
type reload struct {
	*PLC
	old, next *layout
	match     *plan.Match
	cold      bool

	keepsValue []bool            // by tag of next; see plan.Match.KeepsValue
	recalled   map[int]iec.Value // by tag of next; see Options.Recall
	added      []*device         // of next's plan, with drivers yet to be loaded
	leaving    []*device         // of old, with drivers to be unloaded
	successors map[*device]*device
	owedAgain  []int // settings of next that take over a retired device's debt

	// What the swap has done.
	epoch    uint64
	released int // forces
	dropped  []droppedValue
}

func (p *PLC) replace(ctx context.Context, pl *plan.Plan, cold bool) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(p.closing, cancel)()
	if err := p.reloading.lock(ctx); err != nil {
		return err
	}
	defer p.reloading.unlock()
	if cold {
		pl = p.Plan()
	}
	r, err := p.prepare(pl, cold)
	if err != nil {
		return err
	}
	r.stopRemoved(ctx)
	r.pauseRequests(ctx)
	r.passOnDebts()
	if p.closing.Err() == nil {
		p.storeLedger(r.next)
	}

	if err := p.loading.lock(p.closing); err != nil {
		r.giveUp()
		return errClosed
	}
	defer p.loading.unlock()
	if err := r.swapBetweenDriverCalls(); err != nil {
		r.giveUp()
		return err
	}
	r.replaceThreads()
	r.stopReassigned()
	r.replaceDrivers()
	r.report()
	return nil
}

// prepare does all that can be done without touching the running layout.
func (p *PLC) prepare(pl *plan.Plan, cold bool) (*reload, error) {
	if p.closing.Err() != nil {
		return nil, errClosed
	}
	old := p.current()
	r := &reload{PLC: p, old: old, match: plan.NewMatch(old.plan, pl), cold: cold, successors: map[*device]*device{}}
	var err error
	r.next, err = p.lay(pl, old, r.match)
	if err != nil {
		return nil, err
	}
	p.reserveProcessors(r.next)

	stays := map[*device]bool{}
	for i, d := range r.next.devices {
		if r.match.KeepsDriver[i] {
			stays[d] = true
			continue
		}
		r.added = append(r.added, d)
		if earlier := r.match.Devices[i]; earlier != plan.None {
			r.successors[old.devices[earlier]] = d
		}
	}
	r.leaving = slices.DeleteFunc(slices.Clone(old.devices), func(d *device) bool { return stays[d] })

	r.keepsValue = make([]bool, len(pl.Tags))
	for i := range pl.Tags {
		if pl.Tags[i].Direction != iodrv.Variable {
			r.keepsValue[i] = r.match.KeepsValue(i, old.index, r.next.index)
		} else if !cold {
			r.keepsValue[i] = r.match.Earlier[i] != plan.None
			r.recall(i)
		}
	}
	return r, nil
}

// stopRemoved is the first step.
func (r *reload) stopRemoved(ctx context.Context) {
	l, concerned := r.old, map[*device]bool{}
	r.mu.Lock()
	l.stamp(r.wallTime())
	forces := len(l.forces)
	for _, d := range r.leaving {
		removed := func(channel int) bool { return r.match.Later[d.spec.Tags[channel]] == plan.None }
		d.connector.DropOn(removed)
		for channel, tag := range d.spec.Tags {
			if l.routes[tag].direction != iodrv.Input && removed(channel) {
				l.remove(tag, r.state == Run)
				concerned[d] = true
			}
		}
		if concerned[d] {
			d.debt.due = true
			d.debt.halt = d.debt.halt || r.state == Run && r.successors[d] == nil
			d.task.hurry()
		}
	}
	r.released += forces - len(l.forces)
	r.mu.Unlock()
	if len(concerned) > 0 {
		r.awaitStopValues(ctx, func(d *device) bool { return concerned[d] })
	}
}

// remove takes a channel from its owner and from the operator, under PLC.mu.
func (l *layout) remove(tag int, running bool) {
	for _, b := range l.plan.Tags[tag].Bits {
		l.routes[b.Tag].removed = true
		l.release(b.Tag)
	}
	l.routes[tag].removed = true
	l.release(tag)
	if running {
		l.stopChannel(tag)
	}
}

// pauseRequests lets the drivers that are to be replaced finish what they have
// begun. What still waits then goes to their successors.
func (r *reload) pauseRequests(ctx context.Context) {
	for _, d := range r.leaving {
		d.connector.Pause(true)
	}
	r.await(ctx, requestTimeout, func() bool {
		return !slices.ContainsFunc(r.leaving, func(d *device) bool { return d.connector.Busy() })
	})
}

// giveUp lets the old layout go on.
func (r *reload) giveUp() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for tag := range r.old.routes {
		if route := &r.old.routes[tag]; route.removed {
			route.removed = false
			r.old.notify(tag, false)
		}
	}
	for _, t := range r.old.tasks {
		t.reviewRules()
	}
	for _, d := range r.leaving {
		d.connector.Pause(false)
	}
	r.wakeLedger.Send()
}

// passOnDebts gives the next layout a retired device for each that is still owed
// something, and tells its own devices whether they have ever answered.
func (r *reload) passOnDebts() {
	var owed []*ledger.Record
	contacts := map[string]contact{}
	r.mu.Lock()
	for i, d := range r.old.all {
		contacts[d.path] = max(contacts[d.path], d.reviewContact())
		var record *ledger.Record
		if d.retired == nil {
			record = r.old.removedAndOwed(d, r.old.records[i])
		} else {
			record = d.stillOwed()
		}
		switch {
		case record == nil || !record.Owes():
		case d.contact == absent:
			r.log.Info("it has never answered, so what the reload removes is owed no stop value", "device", d.name)
		default:
			owed = append(owed, record)
		}
	}
	r.mu.Unlock()
	for i, record := range owed {
		owed[i] = record.Respell(r.next.records)
		contacts[owed[i].Path] = max(contacts[owed[i].Path], contacts[record.Path])
	}
	for _, d := range r.added {
		d.contact = contacts[d.path]
	}
	r.owedAgain = r.layRetired(r.next, owed)
}

// removedAndOwed narrows a device's record to what a reload has removed and the
// device has not confirmed. It runs under PLC.mu.
func (l *layout) removedAndOwed(d *device, record *ledger.Record) *ledger.Record {
	if !d.owes() || d.spec.Simulated || d.spec.Disabled {
		return nil
	}
	settings := d.connector.OwedStops(nil)
	return record.With(func(s *ledger.Stop) {
		tag := d.spec.Tags[s.Channel]
		switch route := &l.routes[tag]; {
		case !route.removed:
			s.Owed = false
		case route.direction == iodrv.Setting:
			s.Owed = slices.Contains(settings, s.Channel)
		case l.live.Flags(tag)&iodrv.Stopped != 0:
			s.Owed, s.Value = d.debt.outputs[s.Channel], l.live.Value(tag)
		default: // its task has not got round to it
			s.Owed = true
		}
	})
}

// stillOwed narrows a retired device's record likewise.
func (d *device) stillOwed() *ledger.Record {
	if d.retired.record == nil || d.retired.writtenOff {
		return nil
	}
	channels := d.owedChannels(nil)
	slices.Sort(channels)
	return d.retired.record.With(func(s *ledger.Stop) { _, s.Owed = slices.BinarySearch(channels, s.Channel) })
}

func (r *reload) replaceThreads() {
	r.next.startThreads()
	for _, t := range r.old.tasks {
		if t.runner.task.Load() == nil {
			t.runner.stop()
		}
	}
}

// stopReassigned has the outputs that have another owner take their stop values now.
// A slow task would otherwise leave them as their last owner had them.
func (r *reload) stopReassigned() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for tag, earlier := range r.match.Earlier {
		if earlier != plan.None && !r.keepsValue[tag] && r.next.routes[tag].direction == iodrv.Output {
			r.next.busTask(tag).hurry()
		}
	}
}

// replaceDrivers is the third step. A driver may take as long as its timeout to
// hand over, so all do that at once. Where one is slow, the successors of the others
// are loaded meanwhile: until then no stop can reach their outputs.
func (r *reload) replaceDrivers() {
	const slow = 20 * time.Millisecond
	leaving := slices.Concat(r.leaving, r.old.all[len(r.old.devices):])
	begun, handedOver := map[*device]bool{}, make(chan *device, len(leaving))
	var ready []*device // successors whose predecessors are closed
	for open := len(leaving); open > 0; {
		busy := map[*device]bool{} // the parents of devices that are still loaded
		for _, d := range slices.Backward(leaving) {
			if !begun[d] && !busy[d] {
				begun[d] = true
				r.beginHandOver(d, handedOver)
			}
			busy[d.parent] = busy[d.parent] || d.loaded != nil
		}
		var first *device
		select {
		case first = <-handedOver:
		case <-time.After(slow):
			r.loadDevices(slices.DeleteFunc(ready, func(d *device) bool { return d.parent != nil && d.parent.loaded == nil }))
			ready, first = nil, <-handedOver
		}
		done := []*device{first}
		for len(handedOver) > 0 {
			done = append(done, <-handedOver)
		}
		for _, d := range done {
			r.finishHandOver(d)
			if next := r.successors[d]; next != nil {
				ready = append(ready, next)
			}
		}
		open -= len(done)
	}
	r.loadDevices(r.next.all)
	r.wakeLoader.Send() // which sets its timer for those that have failed
	r.readChangedInputs()
}

// beginHandOver sends d on done once its driver can be closed.
func (r *reload) beginHandOver(d *device, done chan<- *device) {
	driver, replaceable := d.loaded.(iodrv.Replaceable)
	next := r.successors[d]
	if !replaceable || next == nil || d.connector.Failed() {
		done <- d
		return
	}
	go func() {
		defer func() { done <- d }()
		defer d.connector.Recover()
		next.handedOver = driver.HandOver()
	}()
}

// finishHandOver closes a driver, and passes on the requests that it still had in hand.
func (r *reload) finishHandOver(d *device) {
	if d.loaded != nil {
		r.unload(d)
	}
	d.abandonLoad()
	if d.retired != nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if next := r.successors[d]; next != nil {
		next.contact = max(next.contact, d.reviewContact())
	}
	if r.PLC.epoch != r.epoch {
		d.connector.Drop()
	}
	r.moveRequests(d)
}

// readChangedInputs asks for the inputs whose conversion may have changed. One
// that is not polled would otherwise keep a value in the old terms.
func (r *reload) readChangedInputs() {
	for _, d := range r.added {
		if !d.connector.Serves() {
			continue
		}
		for channel, tag := range d.spec.Tags {
			earlier, dir := r.match.Earlier[tag], d.spec.Channels[channel].Direction
			if earlier == plan.None || dir != iodrv.Input && dir != iodrv.Setting || r.old.live.Quality(earlier) != iodrv.Good {
				continue
			}
			was := &r.old.plan.Tags[earlier]
			if !plan.SameConversion(d.spec, channel, &r.old.plan.Devices[was.Device], was.Channel) {
				d.connector.Send(connector.Order{Channel: channel, Query: true})
			}
		}
	}
}

// report logs what the reload has disturbed or lost.
func (r *reload) report() {
	if r.released > 0 {
		r.log.Info("the reload released the forces on what it changed", "count", r.released)
	}
	for _, lost := range r.dropped {
		if lost.tag.Retain && r.options.OnDrop != nil {
			r.options.OnDrop(lost.tag, lost.value)
		} else {
			r.log.Warn("the reload dropped the value of a variable that no longer holds it", "tag", lost.tag.Name, "value", lost.value.String())
		}
	}
	r.logRetired(r.next)
}
