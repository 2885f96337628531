package buscycle

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// State is what a PLC is doing.
type State uint8

// The states.
const (
	Stop  State = iota // outputs have their stop values
	Run                // rules and programs run
	Fault              // as Stop, until Reset
)

func (s State) String() string { return [...]string{"STOP", "RUN", "FAULT"}[s] }

var errClosed = errors.New("the PLC is shutting down")

// State returns the state and, for Fault, its cause.
func (p *PLC) State() (s State, cause string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.state, p.cause
}

// Start goes from STOP to RUN.
func (p *PLC) Start() error {
	p.await(p.closing, 2*stopProgramLimit, func() bool { return !p.parking })
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.closed:
		return errClosed
	case p.state == Fault:
		return fmt.Errorf("the PLC is in FAULT (%s); mend the cause, then reset it", p.cause)
	case p.parking:
		return errors.New("the stop program is still running; try again")
	case p.state == Stop:
		p.enter(Run, "")
	}
	return nil
}

// Stop leaves RUN, and has every device that lacks a stop value tried at once. It
// waits as long as they make progress, and names those that did not take theirs:
// they are still owed them, and get them first when they return.
func (p *PLC) Stop(ctx context.Context) (unreached []string) {
	p.mu.Lock()
	if p.state == Run {
		p.enter(Stop, "")
	}
	p.mu.Unlock()
	p.awaitStopValues(ctx, func(*device) bool { return true })
	return p.unreached()
}

// Reset goes from FAULT to STOP.
func (p *PLC) Reset() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.state == Run:
		return errors.New("the PLC is in RUN, so there is no fault to reset")
	case p.stuck,
		slices.ContainsFunc(p.layout.tasks, func(t *task) bool { return t.runner.tripped() }),
		slices.ContainsFunc(p.leaving, (*runner).tripped):
		return errors.New("a task has not returned since its watchdog tripped; try again")
	case p.state == Fault:
		p.enter(Stop, "")
	}
	return nil
}

func (r *runner) tripped() bool { return r.trippedAt != 0 }

// lockAndTrip puts the PLC in FAULT. If it is there already, the first cause stands.
func (p *PLC) lockAndTrip(cause string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.trip(cause)
}

func (p *PLC) trip(cause string) {
	if p.state != Fault {
		p.enter(Fault, cause)
	}
}

// enter changes the state, under p.mu.
func (p *PLC) enter(s State, cause string) {
	l, was := p.layout, p.state
	p.state, p.cause, p.since = s, cause, p.clock.Now()
	p.epoch++
	l.stamp(p.wallTime())
	released := l.releaseAll()
	switch {
	case was == Run:
		p.stopOutputs(true)
	case s == Run:
		l.thaw()
	}
	for _, t := range l.tasks {
		t.restart()
		if s != Run || released > 0 { // a force must not last through a slow first pass
			t.hurry()
		}
		t.runner.sleeper.Wake()
	}
	p.guardSleeper.Wake()
	p.wakeNotifier.Send()

	if s == Fault {
		p.log.Error("FAULT", "cause", cause)
	} else {
		p.log.Info(s.String())
	}
	if released > 0 {
		p.log.Info("the change of state released all forces", "count", released)
	}
}

// stopOutputs does what leaving RUN means for the devices, under p.mu.
func (p *PLC) stopOutputs(withProgram bool) {
	l := p.layout
	for _, d := range l.devices {
		l.stopDevice(d)
	}
	if !l.plan.PLC.UpdateIOInStop {
		l.freeze()
	}
	p.attemptNow()
	p.parking = withProgram && l.stopProgram != nil
}

// parked lets out the outputs that waited for the stop program, under p.mu.
func (p *PLC) parked() {
	p.parking = false
	for _, d := range p.layout.devices {
		p.layout.reviewOutputs(d)
		d.task.hurry()
	}
}

// notifyStates tells the caller of changes, so that no task waits for that.
func (p *PLC) notifyStates(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.wakeNotifier:
		}
		p.mu.Lock()
		state, cause, stuck, closed := p.state, p.cause, p.stuck, p.closed
		p.mu.Unlock()
		if p.options.OnState != nil && (!closed || state == Fault) {
			p.options.OnState(state, cause)
		}
		if p.options.OnStuck != nil && stuck {
			p.options.OnStuck(cause)
		}
	}
}
