package faults

import (
	"context"
	"slices"
	"testing/synctest"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// An operator plays a scenario. It acts only while every other goroutine waits, so
// that the model and the PLC agree on the order of what happens at one moment.
type operator struct {
	*world
	gateway *gateway // nil while there is none
	variant variant
	status  buscycle.Status

	// The operations that are under way. Each channel is closed when its own returns.
	calls             []chan struct{}
	reloading, ending chan struct{}
}

// play ends each scenario alike: all faults end, all must come right, and an orderly
// end must leave everything off.
func (o *operator) play(steps []step) {
	for _, s := range steps {
		o.do(s)
	}
	if o.gateway == nil || o.ending != nil {
		o.do(step{action: bootStopped, project: o.variant})
	}
	var open []fault
	o.locked(func() { open = slices.Clone(o.faults) })
	for _, f := range open {
		o.do(step{action: endFault, fault: f})
	}
	o.do(step{action: settle})
	o.do(step{action: end})
	o.awaitEnd()
	if o.gateway != nil {
		o.cutPower()
	}
	time.Sleep(slowPass) // for a pass that was left behind
}

func (o *operator) locked(f func()) {
	if o.gateway == nil {
		o.mu.Lock()
	} else {
		o.gateway.lock()
	}
	defer o.mu.Unlock()
	f()
}

func (o *operator) failed() (failed bool) {
	o.locked(func() { failed = o.failure != "" })
	return failed
}

func (o *operator) do(s step) {
	if o.failed() {
		return
	}
	o.locked(func() { o.note("> %v", s) })
	switch s.action {
	case boot, bootStopped:
		o.boot(s)
	case beginFault:
		o.beginFault(s.fault)
	case endFault:
		o.locked(func() { o.endFault(s.fault) })
	default:
		if o.gateway != nil {
			o.operate(s)
		}
	}
	o.wait(0)
	if s.pause > 0 {
		o.wait(s.pause)
	}
}

// wait lets time pass, and then checks the status.
func (o *operator) wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
	if o.gateway != nil && o.ending == nil {
		o.gateway.plc.Status(&o.status)
		o.locked(func() { o.checkStatus(&o.status) })
	}
}

// call begins an operation, and returns once that waits or has ended. The function
// that it returns judges the outcome under world.mu, unless the power has gone.
func (o *operator) call(operation func(context.Context, *buscycle.PLC) (judge func())) chan struct{} {
	g, done := o.gateway, make(chan struct{})
	o.calls = append(o.calls, done)
	go func() {
		defer close(done)
		judge := operation(g.ctx, g.plc)
		g.lock()
		defer g.mu.Unlock()
		if !g.dead {
			judge()
		}
	}()
	synctest.Wait()
	return done
}

func (o *operator) await(done chan struct{}) {
	if done == nil {
		return
	}
	select {
	case <-done:
	case <-time.After(2 * recovery):
		o.locked(func() { o.fail("delayed: an operation does not return") })
	}
	synctest.Wait()
}

func (o *operator) operate(s step) {
	g := o.gateway
	switch s.action {
	case start, reset:
		o.startOrReset(s.action)
	case stop:
		o.stop()
	case set, force, unforce:
		o.write(s)
	case crash:
		o.locked(func() { g.crashDue = true })
	case order:
		o.locked(func() { g.ordersDue++ })
	case reload:
		o.reload(s.project)
	case writeOff:
		o.writeOff(s.target)
	case settle:
		o.settle()
	case end:
		o.end()
	case cutPower:
		o.cutPower()
	}
}

func (o *operator) beginFault(f fault) {
	if f.kind != busPanics {
		o.locked(func() { o.world.beginFault(f) })
		return
	}
	if o.gateway == nil || o.ending != nil {
		return
	}
	var bus busDriver
	o.locked(func() {
		bus = o.gateway.bus
		for unit := 1; unit <= spareUnit; unit++ {
			o.driverFailed(unit)
		}
	})
	bus.Connector().Go(func(context.Context) { panic(errDealt) })
}

func (o *operator) boot(s step) {
	o.awaitEnd()
	if o.gateway != nil {
		return
	}
	g, next := &gateway{world: o.world}, projectOf(o.wiring, s.project)
	g.ctx, g.cutPower = context.WithCancel(context.Background())
	var options buscycle.Options
	o.locked(func() {
		state := o.state
		switch {
		case state == buscycle.Fault:
		case s.action == boot:
			state = buscycle.Run
		default:
			state = buscycle.Stop
		}
		o.world.boot(next, state)
		options = g.options(state)
	})
	var err error
	g.plc, err = buscycle.New(next.plan, options)
	if err != nil {
		panic(err)
	}
	o.gateway, o.variant = g, s.project
}

func (o *operator) end() {
	if o.ending != nil {
		return
	}
	called := o.now()
	o.locked(o.world.end)
	o.ending = o.call(func(ctx context.Context, plc *buscycle.PLC) func() {
		unreached := plc.Close(ctx)
		return func() {
			o.note("the end names %v", unreached)
			o.checkStopped(unreached, called)
			o.checkOrders()
		}
	})
}

func (o *operator) awaitEnd() {
	if o.ending != nil {
		o.await(o.ending)
		o.cutPower()
	}
}

func (o *operator) cutPower() {
	g := o.gateway
	o.locked(func() {
		g.dead = true
		o.losePower()
	})
	g.cutPower()
	g.plc.Close(g.ctx)
	for _, done := range o.calls {
		o.await(done)
	}
	o.locked(func() {
		if g.open != 0 {
			o.fail("leak: the end has left %d drivers or their connections open", g.open)
			o.spoilt = true
		}
	})
	o.gateway, o.calls, o.reloading, o.ending = nil, nil, nil, nil
}

func (o *operator) startOrReset(a action) {
	if o.ending != nil {
		return
	}
	from, refusedIn, to, operation := buscycle.Stop, buscycle.Fault, buscycle.Run, o.gateway.plc.Start
	if a == reset {
		from, refusedIn, to, operation = buscycle.Fault, buscycle.Run, buscycle.Stop, o.gateway.plc.Reset
	}
	var was buscycle.State
	o.locked(func() {
		was = o.state
		if was == from {
			o.enter(to)
		}
	})
	if err := operation(); (err != nil) != (was == refusedIn) {
		o.locked(func() { o.fail("state: %s in %v gave %v", a, was, err) })
	}
}

func (o *operator) stop() {
	if o.ending != nil {
		return
	}
	called, epoch := o.now(), 0
	o.locked(func() {
		if o.state == buscycle.Run {
			o.enter(buscycle.Stop)
		}
		epoch = o.epoch
	})
	o.call(func(ctx context.Context, plc *buscycle.PLC) func() {
		unreached := plc.Stop(ctx)
		return func() {
			o.note("the stop names %v", unreached)
			if o.epoch == epoch {
				o.checkStopped(unreached, called)
			}
		}
	})
}

// write is set, force and unforce.
func (o *operator) write(s step) {
	var p *point
	var judge func(error)
	var value uint16
	o.locked(func() {
		p = o.project.point(s.target)
		if p != nil {
			value, judge = o.expect(s.action, p)
		}
	})
	if judge == nil {
		return
	}
	o.call(func(ctx context.Context, plc *buscycle.PLC) func() {
		var err error
		switch byName, v := (buscycle.ByName{PLC: plc}), iec.FromBits(iec.UINT, uint64(value)); s.action {
		case set:
			err = byName.Set(ctx, p.tag(), v)
		case force:
			err = byName.Force(ctx, p.tag(), v)
		default:
			err = byName.Unforce(ctx, p.tag())
		}
		return func() {
			o.note("%s %s %d returns %v", s.action, p.tag(), value, err)
			judge(err)
		}
	})
}

// expect tells the model of an operation on a point, and returns its value and the
// check of its outcome. It returns no check where the docs leave the outcome open.
func (o *operator) expect(a action, p *point) (value uint16, judge func(error)) {
	c, allowed, state := o.cell(p.address), o.allows(a, p), o.state
	leaving := c != nil && c.leaving
	judge = func(err error) {
		if (err == nil) != allowed && (err == nil || !leaving) {
			o.fail("state: %s %s in %v gave %v", a, p.tag(), state, err)
		}
	}
	switch {
	case !allowed:
		return o.newValue(), judge
	case p.direction != iodrv.Output:
		r := o.request(p)
		return r.value, func(err error) { o.checkAnswer(r, err) }
	case leaving && a != set:
		return 0, nil
	case a == set:
		c.set = o.newValue()
		if c.forced == 0 {
			o.permit(c)
		}
		return c.set, judge
	case a == force:
		c.forced, c.dueBy = o.newValue(), 0
		o.permit(c)
		if o.healthySince(c.unit, 0) { // a force does not end a back-off
			o.hurry(c)
		}
	case c.forced != 0:
		o.release(c)
	}
	return c.forced, judge
}

func (o *operator) reload(v variant) {
	o.await(o.reloading)
	next := projectOf(o.wiring, v)
	var unclear []string
	same := false
	o.locked(func() {
		same = next == o.project
		for _, c := range o.cells {
			if is := next.at(c.address); c.forced != 0 && is != nil && is.owner != c.owner {
				unclear = append(unclear, c.id)
			}
		}
	})
	if same || o.ending != nil {
		return
	}
	// Whether a force outlasts a change of its output's owner is not promised.
	for _, id := range unclear {
		o.write(step{action: unforce, target: id})
	}
	o.locked(func() { o.beginReload(next) })
	o.variant = v
	o.gateway.coming.Store(next)
	o.reloading = o.call(func(ctx context.Context, plc *buscycle.PLC) func() {
		err := plc.Reload(ctx, next.plan)
		return func() {
			o.note("the reload returns %v", err)
			if o.up && (err != nil || o.project != next) {
				o.fail("state: the reload gave %v", err)
			}
		}
	})
}

// writeOff declares a station gone for good, if the status says that it is owed something.
func (o *operator) writeOff(id string) {
	o.await(o.reloading)
	o.wait(0)
	i := slices.IndexFunc(o.status.Owed, func(d buscycle.Debt) bool { return d.Device[:1] == id })
	if i < 0 || o.ending != nil {
		return
	}
	name := o.status.Owed[i].Device
	excuse := func() {
		for _, c := range o.cells {
			if c.station.id == id {
				c.writtenOff, o.units[c.unit].answered = true, false
			}
		}
	}
	o.locked(excuse)
	o.await(o.call(func(ctx context.Context, plc *buscycle.PLC) func() {
		tags, err := plc.WriteOff(ctx, name)
		return func() {
			o.note("the write-off returns %v, %v", tags, err)
			excuse()
		}
	}))
}

// settle waits until every station that can be reached holds what it should.
func (o *operator) settle() {
	o.await(o.reloading)
	deadline := o.now() + recovery
	for pause := time.Duration(0); o.ending == nil && !o.failed(); pause = 100 * ms {
		o.wait(pause)
		var wrong string
		o.locked(func() {
			wrong = o.unsettled(&o.status)
			if wrong != "" && o.now() > deadline {
				o.fail("unsettled: after %v %s", recovery, wrong)
			}
		})
		if wrong == "" {
			return
		}
	}
}
