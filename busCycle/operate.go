package buscycle

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

const (
	// answerTimeout is how long Set and Query wait for a device.
	answerTimeout = 10 * time.Second
	// cycleTimeout is how long they wait for a slow task to show the result.
	cycleTimeout = 2 * time.Second
)

// A tagRef is a tag's name or, if that is empty, its index in the running plan.
type tagRef struct {
	name  string
	index int
}

func (l *layout) find(ref tagRef) (int, error) {
	if ref.name != "" {
		tag, found := l.index.Lookup(ref.name)
		if !found {
			return tag, fmt.Errorf("a reload has removed %s", ref.name)
		}
		return tag, nil
	}
	if ref.index < 0 || ref.index >= len(l.routes) {
		return ref.index, plan.ErrNoTag
	}
	return ref.index, nil
}

// timing says when an order reaches an output's driver.
type timing bool

const (
	inTurn timing = false // in the next cycle of its task
	atOnce timing = true
)

// operate calls f under p.mu. Then, for an output, it waits until its driver has
// been given the result.
func (p *PLC) operate(ctx context.Context, ref tagRef, when timing, f func(l *layout, tag int, t *plan.Tag) error) error {
	p.mu.Lock()
	l := p.layout
	tag, err := l.find(ref)
	switch {
	case p.closed:
		err = errClosed
	case err != nil:
	case l.routes[tag].removed:
		err = fmt.Errorf("a reload is removing or changing %s; try again", l.plan.Tags[tag].Name)
	default:
		l.stamp(p.wallTime())
		err = f(l, tag, &l.plan.Tags[tag])
	}
	p.mu.Unlock()
	switch {
	case err != nil || l.plan.Tags[tag].Direction != iodrv.Output:
	case when == atOnce:
		p.writeAtOnce(ctx, l.busTask(tag))
	default:
		p.awaitCycle(ctx, l.busTask(tag))
	}
	return err
}

// writeAtOnce has tasks write their outputs out of turn, and waits for that. A
// Stepper's keep to their cycles.
func (p *PLC) writeAtOnce(ctx context.Context, tasks ...*task) {
	asked := p.stepped
	p.await(ctx, cycleTimeout, func() bool {
		for i := 0; i < len(tasks) && !asked; i++ {
			tasks[i].hurry()
		}
		asked = true
		return !slices.ContainsFunc(tasks, func(t *task) bool { return t.runner.hurried && t.runner.task.Load() != nil })
	})
}

// awaitCycle waits until each cyclic task has made a pass that began after now.
func (p *PLC) awaitCycle(ctx context.Context, tasks ...*task) {
	began := make([]uint64, len(tasks))
	for i, t := range tasks {
		began[i] = t.runner.begun.Load()
	}
	for i, t := range tasks {
		p.await(ctx, cycleTimeout, func() bool {
			return !t.hasHadDevices || t.plc.layout.frozen || t.runner.quit.Load() || t.runner.ended.Load() > began[i]
		})
	}
}

// Set writes a tag for the operator, if the state and its owner allow that. For
// a setting or a command it returns the device's answer.
func (p *PLC) Set(ctx context.Context, tag int, v iec.Value) error {
	return p.set(ctx, tagRef{index: tag}, v)
}

func (p *PLC) set(ctx context.Context, ref tagRef, v iec.Value) error {
	var asked question
	err := p.operate(ctx, ref, inTurn, func(l *layout, tag int, t *plan.Tag) (err error) {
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
	if err == nil && t.Direction == iodrv.Output && r.bit == 0 {
		err = r.device.vet(t.Channel, v)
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
	if r := &l.routes[tag]; r.bit != 0 {
		tag = l.wholeOf(tag)
		v = iec.FromBits(l.wanted.Kind(tag), withBit(l.wanted.Bits(tag), int(r.bit-1), v.Bits()))
	}
	if l.routes[tag].bitfield {
		l.wanted.Set(tag, v)
	}
	return v
}

// Query has the devices read these inputs and settings now. Other tags are
// always up to date.
func (p *PLC) Query(ctx context.Context, tags ...int) error {
	return p.query(ctx, len(tags), func(i int) tagRef { return tagRef{index: tags[i]} })
}

func (p *PLC) query(ctx context.Context, count int, ref func(i int) tagRef) error {
	var asked []question
	var refusals []error
	for i := range count {
		refusals = append(refusals, p.operate(ctx, ref(i), inTurn, func(l *layout, tag int, t *plan.Tag) error {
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
	deadline := p.clock.Now() + answerTimeout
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
