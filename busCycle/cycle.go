package buscycle

import (
	"time"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
)

// A pass is what one run of a task knows of the PLC, as of its snapshot.
type pass struct {
	epoch    uint64
	logic    bool // rules and programs run
	baseline bool
	frozen   bool
}

// cycle is one pass of a task. One that is not cyclic has no devices, and so
// does only the middle part.
func (t *task) cycle(th rt.Thread, e event) pass {
	now := t.plc.wallTime()

	// 1 and 2. Inputs, under their forces.
	th.Lock(&t.runner.io)
	t.callHooks(plan.BeforeReadInputs)
	for _, d := range t.devices {
		d.readInputs(now)
	}
	this := t.exchangeInputs(th, now, e)
	t.callHooks(plan.AfterReadInputs)
	th.Unlock(&t.runner.io)

	// 3. Logic. The guard can reach the devices meanwhile.
	if this.logic && len(t.programs) > 0 {
		t.think(th, now, this)
	}

	// 4 and 5.
	th.Lock(&t.runner.io)
	t.writeOutputs(th, now)
	th.Unlock(&t.runner.io)
	return this
}

// exchangeInputs publishes what was read, applies the rules, and takes the
// programs' snapshot.
func (t *task) exchangeInputs(th rt.Thread, now time.Time, e event) pass {
	p, l := t.plc, t.layout
	th.Lock(&p.mu)
	defer th.Unlock(&p.mu)
	l.stamp(now)
	for _, d := range t.devices {
		l.publishInputs(d)
	}
	this := pass{epoch: p.epoch, logic: p.state == Run, baseline: t.baseline, frozen: l.frozen}
	if t.Type == stopTask {
		this.logic = p.parking
	}
	if this.logic {
		t.baseline = false
		t.applyRules()
		t.view.Stamp(now)
		t.snapshot(e)
	}
	return this
}

// think runs the programs. What they wrote counts only if all of them came to
// their end and the state is still the same.
func (t *task) think(th rt.Thread, now time.Time, this pass) {
	p, r := t.plc, t.runner
	c := &r.cycle
	c.Now, c.Elapsed, c.Time = r.began, r.began-c.Now, now
	if r.epoch != this.epoch+1 {
		r.epoch, c.Elapsed = this.epoch+1, 0
	}
	r.thinking.Store(true)
	cause := t.runPrograms(c)
	if t.Watchdog.Time == 0 {
		r.busySince.Store(int64(p.clock.Now()) + 1) // only the drivers' time is limited
	}
	r.thinking.Store(false)

	th.Lock(&p.mu)
	defer th.Unlock(&p.mu)
	switch {
	case cause != "" && p.state == Fault: // the first cause stands, but this one may name the line
		p.log.Error(cause)
	case cause != "":
		p.trip(cause)
	case t.Type == stopTask && p.parking, t.Type != stopTask && p.epoch == this.epoch:
		t.publish(this.baseline)
	}
}

// writeOutputs is the second half of a cycle, under the runner's io lock. It is
// also done out of turn, to get stop values out; then cycleStart is zero.
func (t *task) writeOutputs(th rt.Thread, cycleStart time.Time) {
	p := t.plc
	t.callHooks(plan.BeforeWriteOutputs)
	th.Lock(&p.mu)
	p.giveOutputs(t)
	for i := range p.scopes {
		p.scopes[i].record(t, cycleStart)
	}
	th.Unlock(&p.mu)
	for _, d := range t.devices {
		d.writeOutputs()
	}
	t.callHooks(plan.AfterWriteOutputs)
	for _, d := range t.devices {
		d.startBusCycle()
	}
}

func (t *task) callHooks(when plan.Phase) {
	if t.hooked {
		for _, d := range t.devices {
			d.callHooks(when)
		}
	}
}
