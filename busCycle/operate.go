package buscycle

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

const (
	// answerPatience is how long Set and Query wait for a device.
	answerPatience = 10 * time.Second
	// cyclePatience is how long they wait for a slow task to show the result.
	cyclePatience = 2 * time.Second
)

// operate calls f under p.mu. Then, for an output, it waits until the cycle has
// acted on it.
func (p *PLC) operate(ctx context.Context, tag int, f func(*layout, *plan.Tag) error) error {
	p.mu.Lock()
	l := p.layout
	var err error
	switch {
	case p.closed:
		err = errClosed
	case tag < 0 || tag >= len(l.routes):
		err = plan.ErrNoTag
	case l.routes[tag].device != nil && l.routes[tag].device.retiring:
		err = fmt.Errorf("a reload is replacing the device of %s; try again", l.plan.Tags[tag].Name)
	default:
		l.stamp(p.wallTime())
		err = f(l, &l.plan.Tags[tag])
	}
	p.mu.Unlock()
	if err == nil && l.routes[tag].direction == iodrv.Output {
		p.awaitCycle(ctx, l.busTask(tag))
	}
	return err
}

// awaitCycle waits until each cyclic task has made a pass that began after now.
func (p *PLC) awaitCycle(ctx context.Context, tasks ...*task) {
	began := make([]uint64, len(tasks))
	for i, t := range tasks {
		began[i] = t.runner.started.Load()
	}
	for i, t := range tasks {
		p.await(ctx, cyclePatience, func() bool {
			return len(t.devices) == 0 || t.layout.frozen || t.runner.quit.Load() || t.runner.ended.Load() > began[i]
		})
	}
}

// Set writes a tag for the operator, if the state and its owner allow that. For
// a setting or a command it returns the device's answer.
func (p *PLC) Set(ctx context.Context, tag int, v iec.Value) error {
	var asked question
	err := p.operate(ctx, tag, func(l *layout, t *plan.Tag) (err error) {
		if err := p.maySet(t); err != nil {
			return err
		}
		v, err = l.fit(tag, v)
		if err != nil {
			return err
		}
		s, text := iodrv.Sample{Bits: v.Bits(), Time: l.now, Quality: iodrv.Good}, []byte(v.Text())
		r := &l.routes[tag]
		switch t.Direction {
		case iodrv.Variable:
			l.put(tag, s, text)
			return nil
		case iodrv.Output:
			l.want(tag, s, text)
			return nil
		case iodrv.Command:
			l.put(tag, s, text)
		case iodrv.Input:
			v = l.simulate(tag, v)
		}
		ticket := r.device.connector.Ask(connector.Order{Channel: t.Channel, Value: v, Text: text})
		asked = question{t.Name, r.device.task, ticket}
		return nil
	})
	if asked.task == nil {
		return err
	}
	return p.awaitAnswers(ctx, []question{asked})
}

// fit is Tag.Fit, and for an output also asks its driver.
func (l *layout) fit(tag int, v iec.Value) (iec.Value, error) {
	t, r := &l.plan.Tags[tag], &l.routes[tag]
	v, err := t.Fit(v)
	if err == nil && t.Direction == iodrv.Output && r.whole == plan.None && r.device.vetter != nil {
		err = r.device.vetter.Vet(t.Channel, v)
		if err != nil {
			err = fmt.Errorf("%s cannot be %s: %w", t.Name, v, err)
		}
	}
	return v, err
}

// maySet is the table of what each state allows.
func (p *PLC) maySet(t *plan.Tag) error {
	l := p.layout
	refuse := func(why string) error { return fmt.Errorf("%s cannot be set %s", t.Name, why) }
	switch dir := t.Direction; {
	case dir == iodrv.Variable:
		return nil
	case dir == iodrv.Input && !l.plan.Devices[t.Device].Simulated:
		return refuse("because it is an input; force it to override it")
	case dir == iodrv.Output && t.Rule != nil:
		return refuse(fmt.Sprintf("because it is copied from %s; force it to override that", l.plan.Tags[t.Rule.Source].Name))
	case dir == iodrv.Output && t.Owner != "":
		return refuse(fmt.Sprintf("because program %s writes it; force it to override that", t.Owner))
	case p.state == Run, dir == iodrv.Input && !l.frozen:
		return nil
	case p.state == Fault:
		return refuse("in FAULT; reset the PLC first")
	case l.frozen:
		return refuse("in STOP, since updateIoInStop is off; start the PLC")
	case dir == iodrv.Output:
		return refuse("in STOP; start the PLC, or force it to check the wiring")
	case dir == iodrv.Command:
		return refuse("in STOP because it is a command; start the PLC")
	}
	return nil
}

// simulate returns what a simulated input's channel is to have when the tag,
// which may be one bit of it, has v.
func (l *layout) simulate(tag int, v iec.Value) iec.Value {
	if r := &l.routes[tag]; r.whole != plan.None {
		tag = int(r.whole)
		v = iec.FromBits(l.wanted.Kind(tag), withBit(l.wanted.Bits(tag), int(r.bit), v.Bits()))
	}
	if l.routes[tag].bitfield {
		l.wanted.Set(tag, v)
	}
	return v
}

// Query has the devices read these inputs and settings now. Other tags are
// always up to date.
func (p *PLC) Query(ctx context.Context, tags ...int) error {
	var asked []question
	var refusals []error
	for _, tag := range tags {
		refusals = append(refusals, p.operate(ctx, tag, func(l *layout, t *plan.Tag) error {
			if t.Direction != iodrv.Input && t.Direction != iodrv.Setting {
				return nil
			}
			if l.frozen {
				return fmt.Errorf("%s cannot be read in %s, since updateIoInStop is off; start the PLC", t.Name, p.state)
			}
			d := l.routes[tag].device
			q := question{name: t.Name, task: d.task}
			if d.connector.Serves() {
				q.ticket = d.connector.Ask(connector.Order{Channel: t.Channel, Query: true})
			}
			asked = append(asked, q)
			return nil
		}))
	}
	return errors.Join(append(refusals, p.awaitAnswers(ctx, asked))...)
}

type question struct {
	name   string
	task   *task
	ticket connector.Ticket // zero where the cycle itself reads
}

func (p *PLC) awaitAnswers(ctx context.Context, asked []question) error {
	if p.stepped || len(asked) == 0 {
		return nil
	}
	deadline := p.clock.Now() + answerPatience
	var failures []error
	var tasks []*task
	for _, q := range asked {
		if q.ticket != (connector.Ticket{}) {
			if err := q.ticket.WaitFor(ctx, deadline-p.clock.Now()); err != nil {
				failures = append(failures, fmt.Errorf("%s: %w", q.name, err))
			}
		}
		tasks = append(tasks, q.task)
	}
	if p.clock.Now() < deadline {
		p.awaitCycle(ctx, tasks...)
	}
	return errors.Join(failures...)
}
