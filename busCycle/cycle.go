package buscycle

import (
	"time"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
)

// A pass is what one run of a task knows of the PLC, as of its snapshot.
type pass struct {
	task   *task // nil if a reload has removed it
	epoch  uint64
	logic  bool // rules and programs run
	frozen bool
}

// cycle is one pass of a task. One that is not cyclic has no devices, and so
// does only the middle part.
func (r *runner) cycle(th rt.Thread, e event) (this pass) {
	now := r.plc.wallTime()

	// Read the inputs, and take the programs' snapshot.
	th.Lock(&r.io)
	if t := r.task.Load(); t != nil {
		t.callHooks(plan.BeforeReadInputs)
		for _, b := range t.buses {
			b.readProcessData()
		}
		for _, d := range t.devices {
			d.readInputs(now)
		}
		this = t.exchangeInputs(th, now, e)
		t.callHooks(plan.AfterReadInputs)
	}
	th.Unlock(&r.io)

	// Run the programs. They may take long, so the drivers are free meanwhile: the
	// guard can write stop values and forces, and a reload can replace the task.
	if this.logic && len(this.task.programs) > 0 {
		this.task.runAndPublish(th, now, this)
	}

	// Write the outputs, then start the bus cycles.
	th.Lock(&r.io)
	if t := r.task.Load(); t != nil {
		t.writeOutputs(th, now)
	}
	th.Unlock(&r.io)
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
	for _, b := range t.buses {
		l.publishProcessData(b)
	}
	this := pass{task: t, epoch: p.epoch, logic: p.state == Run, frozen: l.frozen}
	if t.Type == stopTask {
		this.logic = p.parking
	}
	if !this.logic {
		return this
	}
	t.applyRules()
	if len(t.programs) > 0 {
		t.runner.inPass = t
		if t.runner.hurried { // too late for the thread to write before its programs
			p.guardSleeper.Wake()
		}
		t.view.Stamp(now)
		t.snapshot(e)
		for i := range t.programs {
			t.programs[i].ready = t.programs[i].before == nil
		}
	}
	return this
}

// runAndPublish runs the programs. What they wrote counts only if all of them
// came to their end and the state is still the same.
func (t *task) runAndPublish(th rt.Thread, now time.Time, this pass) {
	p, r := t.plc, t.runner
	c := &r.context
	c.Now, c.Elapsed, c.Time = r.began, r.began-c.Now, now
	if r.epoch != this.epoch+1 {
		r.epoch, c.Elapsed = this.epoch+1, 0
	}
	r.inPrograms.Store(true)
	cause := t.runPrograms(c)
	if t.Watchdog.Time == 0 {
		r.busySince.Store(int64(p.clock.Now()) + 1) // only the drivers' time is limited
	}
	r.inPrograms.Store(false)

	th.Lock(&p.mu)
	defer th.Unlock(&p.mu)
	late := t.layout != p.layout
	switch counts := t.Type == stopTask && p.parking || t.Type != stopTask && p.epoch == this.epoch; {
	case cause != "" && p.state == Fault: // the first cause stands, but this one may name the line
		p.log.Error(cause)
	case cause != "":
		p.trip(cause)
	case counts && late:
		t.publishLate()
	case counts:
		t.publish()
	}
	r.inPass = nil
	if late {
		p.endLatePass(r)
	}
}

// writeOutputs is the second half of a cycle, under the runner's io lock. It is
// also done out of turn, to get stop values and forces out; then cycleStart is zero.
func (t *task) writeOutputs(th rt.Thread, cycleStart time.Time) {
	p := t.plc
	t.callHooks(plan.BeforeWriteOutputs)
	th.Lock(&p.mu)
	owed := p.giveOutputs(t)
	for i := range p.scopes {
		p.scopes[i].record(t, cycleStart)
	}
	th.Unlock(&p.mu)
	for _, d := range t.devices {
		d.writeOutputs()
	}
	for _, b := range t.buses {
		b.writeProcessData()
	}
	t.callHooks(plan.AfterWriteOutputs)
	for _, d := range t.devices {
		d.startBusCycle()
	}
	if owed {
		t.followDeliveries(th)
	}
}

func (t *task) callHooks(when plan.Phase) {
	if t.hooked {
		for _, d := range t.devices {
			d.callHooks(when)
		}
	}
}
