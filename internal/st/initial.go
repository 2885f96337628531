package st

import (
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/st/syntax"
)

// An initial is an initial value in the form in which it was written, so that [100000(1)] stays small
// until a program needs the memory.
type initial struct {
	cells []uint64
	parts []part
}

// A part is count copies of a value, stride cells apart.
type part struct {
	offset, count, stride int
	value                 *initial
}

func (v *initial) apply(cells []uint64) {
	if v == nil {
		return
	}
	copy(cells, v.cells)
	for _, p := range v.parts {
		for i := range p.count {
			p.value.apply(cells[p.offset+i*p.stride:])
		}
	}
}

// fill gives zeroed cells the initial value of the type.
func (t *typ) fill(cells []uint64) {
	switch {
	case !t.hasValues:
	case t.element != nil:
		first := cells[:t.element.size]
		t.element.fill(first)
		for at := len(first); at < t.size; at += len(first) {
			copy(cells[at:], first)
		}
	case t.kind == 0:
		for _, m := range t.members {
			m.fill(cells[m.offset:])
		}
	}
	t.initial.apply(cells)
}

func (v *variable) fill(cells []uint64) {
	if !v.reference {
		v.typ.fill(cells)
		v.initial.apply(cells)
	}
}

func (c *checker) initial(x syntax.Expr, t *typ) *initial {
	array, isArray := x.(*syntax.ArrayValue)
	members, isStruct := x.(*syntax.StructValue)
	switch {
	case t == invalid:
		return nil
	case isArray && t.element != nil:
		return c.arrayValue(array, t)
	case isStruct && t.kind == 0 && t.element == nil:
		return c.structValue(members, t)
	case isArray || isStruct:
		c.errorf(x.At(), "this is no value of type %s; write [1, 2] for an array, (a := 1) for a structure, and else a constant", t)
		return nil
	case t.kind != 0:
		return &initial{cells: c.constant(x, t).cells()}
	}
	e := c.assignable(c.expr(x, t), t)
	if e.form == variableForm && e.variable.Constant && e.variable.Section != syntax.Input && !e.variable.reference {
		return &initial{parts: []part{{count: 1, value: e.typ.initial}, {count: 1, value: e.variable.initial}}}
	}
	if e.typ != invalid {
		c.errorf(x.At(), "this must be a constant; write the values, or declare it in VAR CONSTANT")
	}
	return nil
}

// arrayValue takes the values of several dimensions in one list, or in nested ones.
func (c *checker) arrayValue(x *syntax.ArrayValue, t *typ) *initial {
	v, offset := &initial{}, 0
	for _, e := range x.Elements {
		element, count, ok := t.element, int64(1), true
		for _, nested := e.Value.(*syntax.ArrayValue); !nested && element.element != nil; {
			element = element.element
		}
		if e.Count != nil {
			count, ok = c.constantInteger(e.Count, elementary["UDINT"])
		}
		if !ok {
			return nil
		}
		if count > int64((t.size-offset)/element.size) || offset%element.size != 0 {
			c.errorf(x.Pos, "these values do not fit an %s; remove some, or make the array larger", t)
			return nil
		}
		if e.Value != nil {
			v.parts = append(v.parts, part{offset, int(count), element.size, c.initial(e.Value, element)})
		}
		offset += int(count) * element.size
	}
	return v
}

func (c *checker) structValue(x *syntax.StructValue, t *typ) *initial {
	v := &initial{}
	for _, a := range x.Members {
		m := t.byKey[a.Name.Key]
		if m == nil || !m.member || m.reference {
			c.noMember(*a.Name, t)
			continue
		}
		v.parts = append(v.parts, part{offset: m.offset, count: 1, value: c.initial(a.Value, m.typ)})
	}
	return v
}

func (c *checker) noMember(n syntax.Name, t *typ) *expr {
	var names []string
	for _, m := range t.members {
		if !m.reference && !m.hidden() {
			names = append(names, m.Name.Text)
		}
	}
	if c.incomplete {
		return &expr{typ: invalid, pos: n.Pos}
	}
	return c.errorf(n.Pos, "%s has no member %q; %s", t, n.Text, diag.Suggest(n.Text, names, "it has"))
}

// hidden reports whether v is the inner state of a standard block.
func (v *variable) hidden() bool {
	return v.unit != nil && v.unit.standard && v.Section == syntax.Local
}
