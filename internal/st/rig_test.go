package st

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// plant returns the tags and devices that the tests' programs can use.
func plant() *plan.Plan {
	p := &plan.Plan{Devices: []plan.Device{{Config: iodrv.Config{Name: "Board"}, Instances: []string{"Board_IO"}}}}
	add := func(name, alias string, k iec.Kind, d iodrv.Direction, address string) {
		p.Tags = append(p.Tags, plan.Tag{Name: name, Alias: alias, Type: k.Type(), Direction: d, Address: address})
	}
	add("Board.button", "button", iec.BOOL, iodrv.Input, "%IX0.0")
	add("Board.status", "", iec.WORD, iodrv.Input, "%IW1")
	add("Board.level", "", iec.REAL, iodrv.Input, "%ID1")
	add("Board.relay", "lamp", iec.BIT, iodrv.Output, "%QX0.0")
	add("Board.analog", "", iec.INT, iodrv.Output, "%QW1")
	add("Board.display", "", iec.WSTRING, iodrv.Output, "%QW2")
	for i := 1; i <= 3; i++ {
		add(fmt.Sprintf("Board.dac[%d]", i), "", iec.INT, iodrv.Output, "")
	}
	return p
}

// A failer is a *testing.T, a *testing.B or a *rapid.T.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A rig runs the program Main on an image of its own, as a task would.
type rig struct {
	t        failer
	plan     *plan.Plan
	index    *plan.Index
	image    *iodrv.Image
	program  logic.Program
	cycle    logic.Cycle
	health   iodrv.Diagnosis
	warnings diag.List
}

func newRig(t failer, text string) *rig {
	t.Helper()
	r, sources := &rig{t: t, plan: plant()}, []Source{{"main.st", text}}
	project, problems := Check(sources, r.plan)
	compiled, more := project.Compile("Main")
	r.warnings = slices.Concat(problems, more)
	if compiled == nil {
		Quote(r.warnings, sources)
		t.Fatalf("Main does not compile:\n%s", r.warnings)
	}
	r.plan.Tags = append(r.plan.Tags, project.Tags...)
	r.index = r.plan.Index()
	r.image = iodrv.NewImageOf(len(r.plan.Tags), func(i int) iec.Type { return r.plan.Tags[i].Type })
	for i, tag := range r.plan.Tags {
		if !tag.Initial.IsZero() {
			r.image.Set(i, tag.Initial)
		}
	}
	var err error
	r.program, err = machine.New(compiled.Code)
	if err != nil {
		t.Fatalf("%v", err)
	}
	r.program.Declare(r)
	return r
}

func (r *rig) cell(name string) int {
	r.t.Helper()
	tag, err := r.index.Find(name)
	if err != nil {
		r.t.Fatalf("%v", err)
	}
	return tag
}

func (r *rig) Reads(tag string) logic.Input   { return r.Writes(tag).Input }
func (r *rig) Writes(tag string) logic.Output { return logic.Bind(r.image, r.cell(tag)) }

func (r *rig) Variable(string, iec.Type, iec.Value) logic.Output { panic("the planner adds the tags") }

func (r *rig) Diagnosis(string) func() iodrv.Diagnosis {
	return func() iodrv.Diagnosis { return r.health }
}

func (r *rig) get(tag string) iec.Value { r.t.Helper(); return r.image.Value(r.cell(tag)) }

func (r *rig) parse(tag, literal string) iec.Value {
	r.t.Helper()
	v, err := r.plan.Tags[r.cell(tag)].Parse(literal)
	if err != nil {
		r.t.Fatalf("%v", err)
	}
	return v
}

func (r *rig) set(tag, literal string) { r.t.Helper(); r.image.Set(r.cell(tag), r.parse(tag, literal)) }

func (r *rig) expect(tag, literal string) {
	r.t.Helper()
	if got, want := r.get(tag), r.parse(tag, literal); got != want {
		r.t.Fatalf("at %v, %s is %s, want %s", r.cycle.Now, tag, got, want)
	}
}

// pass runs the program once, d after the pass before.
func (r *rig) pass(d time.Duration) {
	r.t.Helper()
	r.cycle.Now, r.cycle.Elapsed = r.cycle.Now+d, d
	if err := r.program.Run(&r.cycle); err != nil {
		r.t.Fatalf("%v", err)
	}
}

// replacedBy returns the rig of another text, after an online change or, with
// restart, with nothing but the retained values and a new clock.
func (r *rig) replacedBy(t *testing.T, text string, restart bool) *rig {
	next := newRig(t, text)
	for i, tag := range next.plan.Tags {
		if j, ok := r.index.Lookup(tag.Name); ok && r.plan.Tags[j].Type == tag.Type && (tag.Retain || !restart) {
			next.image.Copy(i, r.image, j)
		}
	}
	if !restart {
		next.cycle.Now = r.cycle.Now
		next.program.(plan.Stateful).Inherit(r.program)
	}
	return next
}
