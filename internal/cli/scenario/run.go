package scenario

import (
	"context"
	"fmt"
	"slices"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// A Result is the outcome of one scenario.
type Result struct {
	Time    time.Duration // virtual, at its end
	Failure diag.List     // empty if it passed
}

var relations = map[string]func(got, want iec.Value) bool{
	"=":  equal,
	"<>": func(got, want iec.Value) bool { return !equal(got, want) },
	"<=": atMost,
	">=": func(got, want iec.Value) bool { return atMost(want, got) },
	"<":  func(got, want iec.Value) bool { return atMost(got, want) && !equal(got, want) },
	">":  func(got, want iec.Value) bool { return atMost(want, got) && !equal(got, want) },
}

func atMost(a, b iec.Value) bool { return a.Within(iec.Value{}, b) }

func equal(a, b iec.Value) bool {
	if a.Kind().IsFloat() {
		return a.Float() == b.Float() // -0.0 is 0.0
	}
	return a == b
}

// A player is the PLC of one scenario.
type player struct {
	buscycle.Stepper
	wiring wiring
	tick   time.Duration // how often an expectation looks
}

// Run plays the scenario from a cold start in RUN, up to its first failure.
// programs are those in Go.
func (s *Scenario) Run(programs plan.Programs) (r Result) {
	p := player{wiring: wiring{plan: s.plan, cut: map[string]bool{}}, tick: shortestInterval(s.plan)}
	var err error
	p.Stepper, err = buscycle.NewStepper(s.plan, buscycle.Options{
		Libraries: iodrv.Registry{p.wiring.library()}, Programs: programs, State: buscycle.Run,
		Compiled: func(pou *plan.POU) (logic.Program, error) { return machine.New(pou.Code) },
	})
	if err != nil {
		r.Failure.Errorf(s.At, "%v", err)
		return r
	}
	defer p.Close(context.Background())

	steps := slices.Concat(s.prelude, s.steps)
	for i, step := range steps {
		before, _ := p.State()
		err := p.play(step)
		// A FAULT fails the scenario, unless this step or the next expects it.
		now, cause := p.State()
		if now == buscycle.Fault && before != now && !slices.ContainsFunc(steps[i:min(i+2, len(steps))], expectsFault) {
			err = fmt.Errorf("the PLC is in FAULT: %s", cause)
		}
		if err != nil {
			r.Failure.Errorf(diag.Pos{File: s.At.File, Line: step.line}, "at %v, %v", p.Now(), err)
			r.Failure[0].Quote(step.source)
			break
		}
	}
	r.Time = p.Now()
	return r
}

func expectsFault(s step) bool { return s.index == plan.None && s.name == buscycle.Fault.String() }

// shortestInterval is the least time for which a tag keeps a value, but for event tasks.
func shortestInterval(p *plan.Plan) time.Duration {
	shortest := time.Second
	for _, t := range p.Tasks {
		switch t.Type {
		case plan.Cyclic:
			shortest = min(shortest, t.Interval)
		case plan.Freewheeling, plan.Status:
			shortest = min(shortest, time.Millisecond)
		}
	}
	return shortest
}

func (p *player) play(s step) error {
	ctx := context.Background()
	switch s.verb {
	case "set":
		return p.Set(ctx, s.index, s.value)
	case "force":
		return p.Force(ctx, s.index, s.value)
	case "unforce":
		return p.Unforce(ctx, s.index)
	case "connect", "disconnect":
		p.wiring.setCut(s.index, s.verb == "disconnect")
	case "start":
		return p.Start()
	case "stop":
		p.Stop(ctx)
	case "reset":
		return p.Reset()
	case "wait":
		p.Advance(s.span)
	case "expect":
		return p.expect(s)
	}
	return nil
}

// expect looks once, or else after each tick of the step's span. It does not look
// before the first, when the logic has not yet seen what was set.
func (p *player) expect(s step) error {
	check := p.checker(s)
	for end := p.Now() + s.span; ; {
		if s.span > 0 {
			p.Advance(min(p.tick, end-p.Now()))
		}
		got, met := check()
		switch over := p.Now() == end; {
		case met && (over || !s.holds):
			return nil
		case !met && (over || s.holds):
			return p.mismatch(s, got)
		}
	}
}

func (p *player) checker(s step) func() (got iec.Value, met bool) {
	if s.index == plan.None {
		return func() (iec.Value, bool) {
			state, _ := p.State()
			return iec.Text(state.String()), state.String() == s.name
		}
	}
	pl, tags := p.Plan(), []int{s.index}
	image := iodrv.NewImageOf(1, func(int) iec.Type { return pl.Tags[s.index].Type })
	return func() (iec.Value, bool) {
		p.Read(pl, tags, image)
		return image.Value(0), relations[s.relation](image.Value(0), s.value)
	}
}

func (p *player) mismatch(s step, got iec.Value) error {
	if s.index == plan.None {
		return fmt.Errorf("the PLC is in %s", got.Text())
	}
	return fmt.Errorf("%s is %s", s.name, p.Plan().Tags[s.index].Format(got))
}
