package buscycle

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// Reload replaces the running plan between two cycles. Devices and tasks that
// have not changed go on undisturbed, and variables of the same name and type
// keep their values. A device that is removed or changed first gets its stop
// values. After an error the old plan is still running, untouched.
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

func (p *PLC) replace(ctx context.Context, pl *plan.Plan, cold bool) error {
	select {
	case p.loading <- struct{}{}:
		defer p.doneLoading()
	case <-ctx.Done():
		return ctx.Err()
	}
	if p.ending.Err() != nil {
		return errClosed
	}
	old := p.current()
	if cold {
		pl = old.plan
	}
	l, err := p.lay(pl, old)
	if err != nil {
		return err
	}
	if !p.await(ctx, lastResort, old.allReturned) {
		return errors.New("a task does not return from its programs; stop the PLC first")
	}
	p.reserveProcessors(l)
	p.retire(ctx, old, l)

	heirs := l.heirs(old, cold)
	old.betweenPasses(func() {
		for _, t := range l.tasks {
			if !cold {
				t.inherit()
			}
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		p.swap(old, l, heirs)
	})

	for _, t := range l.tasks {
		t.runner.start()
		t.runner.sleeper.Wake()
	}
	for _, t := range old.tasks {
		if t.runner.task == nil {
			t.runner.finish()
		}
	}
	p.loadDevices(l.devices)
	return nil
}

// allReturned reports whether no pass has been going for long, under PLC.mu.
func (l *layout) allReturned() bool {
	return !slices.ContainsFunc(l.tasks, func(t *task) bool {
		since := time.Duration(t.runner.busySince.Load())
		return since != 0 && t.plc.clock.Now()-since > time.Second
	})
}

// retire stops and unloads the devices of old that l does not have.
func (p *PLC) retire(ctx context.Context, old, l *layout) {
	stays := make(map[*device]bool, len(l.devices))
	for _, d := range l.devices {
		stays[d] = true
	}
	leaving := slices.DeleteFunc(slices.Clone(old.devices), func(d *device) bool { return stays[d] })

	p.mu.Lock()
	old.stamp(p.wallTime())
	forces := old.forces
	for tag := 0; tag < len(old.routes) && old.forces > 0; tag++ {
		if d := old.routes[tag].device; d != nil && !stays[d] {
			old.release(tag)
		}
	}
	released := forces - old.forces
	for _, d := range leaving {
		d.retiring = true
		if p.state == Run {
			old.stopDevice(d)
		} else {
			d.stopsAsked++
		}
	}
	p.mu.Unlock()
	if released > 0 {
		p.log.Info("the reload released the forces on changed devices", "count", released)
	}
	for _, name := range p.awaitStopValues(ctx, leaving) {
		p.log.Warn("it could not be given its stop values before the reload", "device", name)
	}
	p.unloadDevices(leaving)
	for _, d := range leaving {
		d.connector.DropAll()
	}
}

// betweenPasses calls f while no task is in a pass or a driver. It tries not
// to hold up a quick task while it waits for a slow one.
func (l *layout) betweenPasses(f func()) {
	const politeTries = 100
	for try := 0; ; try++ {
		held := 0
		for _, t := range l.tasks {
			if try >= politeTries {
				t.runner.pass.Lock()
			} else if !t.runner.pass.TryLock() {
				break
			}
			t.runner.io.Lock()
			held++
		}
		if held == len(l.tasks) {
			f()
		}
		for _, t := range l.tasks[:held] {
			t.runner.io.Unlock()
			t.runner.pass.Unlock()
		}
		if held == len(l.tasks) {
			return
		}
		time.Sleep(300 * time.Microsecond)
	}
}

// An heir is a tag that goes on from one of the old layout.
type heir struct {
	tag, was  int
	sameOwner bool
}

func (l *layout) heirs(old *layout, cold bool) (heirs []heir) {
	for i := range l.plan.Tags {
		tag := &l.plan.Tags[i]
		j, found := old.index.Lookup(tag.Name)
		if !found || cold && tag.Direction == iodrv.Variable {
			continue
		}
		if was := &old.plan.Tags[j]; was.Type == tag.Type && old.routes[j].device == l.routes[i].device {
			heirs = append(heirs, heir{i, j, old.owner(was) == l.owner(tag)})
		}
	}
	return heirs
}

// owner describes who writes a tag, for comparing.
func (l *layout) owner(tag *plan.Tag) string {
	switch {
	case tag.Rule != nil:
		return "from " + l.plan.Tags[tag.Rule.Source].Name
	case tag.Owner != "":
		return "a program"
	}
	return ""
}

// swap makes l the running layout, with every lock held.
func (p *PLC) swap(old, l *layout, heirs []heir) {
	l.stamp(p.wallTime())
	sameMode := old.plan.PLC.OutputsInStop == l.plan.PLC.OutputsInStop && l.plan.PLC.OutputsInStop != plan.StopDefault
	for _, h := range heirs {
		r, was := &l.routes[h.tag], &old.routes[h.was]
		l.live.Copy(h.tag, old.live, h.was)
		// A value that was written stands, and so does one that was kept or
		// parked. Any other stop value is the new plan's.
		written := old.wanted.Quality(h.was) == iodrv.Good
		if h.sameOwner && written || !written && sameMode && !r.ownStop && !was.ownStop || r.direction == iodrv.Input {
			l.wanted.Copy(h.tag, old.wanted, h.was)
		}
		r.force = was.force
		if r.force != nil {
			l.forces++
		}
	}
	for _, t := range old.tasks {
		t.runner.task = nil
	}
	fresh := slices.DeleteFunc(slices.Clone(l.devices), func(d *device) bool { return d.layout != nil })
	p.layout = l
	for i := range p.scopes {
		p.scopes[i].task = nil
	}
	l.takeCharge()
	l.keepEvents(old)
	p.parking = p.parking && l.stopProgram != nil
	if p.state != Run {
		for _, d := range fresh {
			l.stopDevice(d)
		}
		if !l.plan.PLC.UpdateIOInStop {
			l.releaseAll()
			l.freeze()
		}
	}
}

// keepEvents hands the events that were waiting to the tasks that go on.
func (l *layout) keepEvents(old *layout) {
	for _, was := range old.tasks {
		if t := was.runner.task; t != nil {
			for _, e := range was.events {
				if e.tag != plan.None {
					tag, found := l.index.Lookup(old.plan.Tags[e.tag].Name)
					if !found || l.routes[tag].device != old.routes[e.tag].device {
						continue
					}
					e.tag = tag
				}
				t.events = append(t.events, e)
			}
		}
	}
}
