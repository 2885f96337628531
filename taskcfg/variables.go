package taskcfg

import (
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

func (p *planner) planVariables(variables element) {
	for e := range variables.entries() {
		name, typ, initial := p.name(e.get("name")), e.get("type"), e.get("initial")
		if name == "" || !p.claim(name, claim{what: aVariable, pos: e.pos()}) || !typ.given() {
			continue
		}
		t, err := iec.ParseType(typ.word())
		if err != nil {
			p.problems.Errorf(typ.pos(), "%v", err)
			continue
		}
		tag := plan.Tag{
			Name: name, Type: t, Direction: iodrv.Variable, Device: plan.None, Retain: e.get("retain").boolean(false),
			Unit: e.get("unit").word(), Description: e.get("description").word(),
		}
		p.limitVariable(&tag, e.get("min"), e.get("max"))
		if initial.given() {
			tag.Initial, err = tag.Parse(initial.text())
			if err != nil {
				p.problems.Errorf(initial.pos(), "the initial value of %v", err)
			}
		}
		if index, added := p.addTag(tag); added {
			p.mark(index, e.get("writable"))
		}
	}
}

// limitVariable reads min and max. If they leave out zero, the variable starts
// at the limit that is nearest to it.
func (p *planner) limitVariable(tag *plan.Tag, low, high element) {
	tag.Min, tag.Max = p.readLimit(tag, low), p.readLimit(tag, high)
	switch zero := iec.Zero(tag.Type.Kind); {
	case !tag.Min.IsZero() && !tag.Min.Within(iec.Value{}, tag.Max):
		p.problems.Errorf(low.pos(), "the min of %s is above its max; swap them", tag.Name)
		tag.Min, tag.Max = iec.Value{}, iec.Value{}
	case !zero.Within(tag.Min, iec.Value{}):
		tag.Initial = tag.Min
	case !zero.Within(iec.Value{}, tag.Max):
		tag.Initial = tag.Max
	}
}

func (p *planner) readLimit(tag *plan.Tag, e element) iec.Value {
	if !e.given() {
		return iec.Value{}
	}
	if k := tag.Type.Kind; k.IsBool() || k.IsString() {
		p.problems.Errorf(e.pos(), "%s is for numbers and times, and %s is a %s; remove it", e.key, tag.Name, tag.Type)
		return iec.Value{}
	}
	v, err := iec.Parse(tag.Type, e.text())
	switch {
	case err != nil:
		p.problems.Errorf(e.pos(), "%s of %s: %v", e.key, tag.Name, err)
	case !v.Within(v, v): // a value outside the range from itself to itself is NaN
		p.problems.Errorf(e.pos(), "%s of %s is no number; write one", e.key, tag.Name)
	default:
		return v
	}
	return iec.Value{}
}
