package st

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st/syntax"
)

// resolve checks a declaration when it is first needed, and returns its type.
func (c *checker) resolve(d declaration) *typ {
	h := d.header()
	if h.progress == done {
		return h.typ
	}
	defer func(outer context) { c.context = outer; c.resolving-- }(c.context)
	c.context = context{file: h.file}
	c.resolving++
	switch {
	case h.progress == underWay:
		return c.errorf(h.name.Pos, "%s contains itself, or depends on itself; break the circle", h.name.Text).typ
	case c.resolving > 2*maxDepth:
		h.progress, h.typ = done, invalid
		return c.errorf(h.name.Pos, "declarations that need one another are nested more than %d deep; make the chain shorter", maxDepth).typ
	}
	h.progress = underWay
	switch d := d.(type) {
	case *typeName:
		h.typ = c.namedType(d)
	case *unit:
		h.typ = c.instanceType(d)
	case *variable:
		c.unit = d.unit
		c.resolveVariable(d)
	}
	h.progress = done
	return h.typ
}

func (c *checker) namedType(d *typeName) *typ {
	t := c.typeOf(d.Type)
	if t == invalid {
		return t
	}
	if _, isAlias := d.Type.(*syntax.NamedType); !isAlias {
		t.name = d.Name.Text
	}
	if d.Initial != nil {
		t = t.startingAt(c.initial(d.Initial, t))
	}
	return t
}

// instanceType resolves the variables of any unit. Only a function block has a type.
func (c *checker) instanceType(u *unit) *typ {
	t := &typ{name: u.Name.Text, block: u, byKey: map[string]*variable{}}
	for _, v := range u.variables {
		c.resolve(v)
		if v.progress != done {
			return invalid
		}
		t.byKey[v.Name.Key] = v
		if v.member {
			t.members = append(t.members, v)
		}
	}
	return c.withinLimits(u.Name.Pos, t.finish())
}

func (c *checker) withinLimits(at syntax.Pos, t *typ) *typ {
	switch {
	case t.size > maxCells:
		return c.errorf(at, "this holds more than %d values and characters; make it smaller", maxCells).typ
	case t.depth > maxDepth:
		return c.errorf(at, "this type is nested more than %d deep; make it flatter", maxDepth).typ
	}
	return t
}

func (c *checker) typeOf(spec syntax.Type) *typ {
	switch s := spec.(type) {
	case *syntax.ArrayType:
		t := c.typeOf(s.Element)
		for _, r := range slices.Backward(s.Ranges) {
			low, high, ok := c.bounds(r, dintType)
			if !ok || t == invalid {
				return invalid
			}
			name := fmt.Sprintf("ARRAY[%d..%d] OF %s", low, high, t)
			t = c.withinLimits(s.Pos, (&typ{name: name, low: low, high: high, element: t}).finish())
		}
		return t
	case *syntax.StructType:
		return c.structType(s)
	case *syntax.EnumType:
		if c.enums[s] == nil { // a, b : (On, Off) declares one type
			c.enums[s] = c.enumType(s)
		}
		return c.enums[s]
	}
	return c.typeNamed(spec.(*syntax.NamedType))
}

func (c *checker) typeNamed(s *syntax.NamedType) *typ {
	t := elementary[s.Key]
	if t == nil {
		d := c.global(s.Key)
		if !declaresType(d) {
			known := func() []string { return append(c.visible(declaresType), slices.Sorted(maps.Keys(elementary))...) }
			return c.unknown(s.Name, "type", known, "declare it with TYPE or FUNCTION_BLOCK in a file of programs/").typ
		}
		t = c.resolve(d)
	}
	switch {
	case t == invalid:
	case s.Length != nil:
		n, ok := c.constantInteger(s.Length, dintType)
		if ok && (n < 1 || n > iec.MaxLen) {
			c.errorf(s.Length.At(), "a string cannot have the length %d; give one from 1 to %d", n, iec.MaxLen)
		} else if ok {
			return stringType(t.kind, int(n))
		}
		return invalid
	case s.Range != nil && !t.isInteger():
		return c.errorf(s.Pos, "%s cannot have a range; only an integer type can", t).typ
	case s.Range != nil:
		low, high, ok := c.bounds(*s.Range, t.plain())
		if !ok {
			return invalid
		}
		sub := &typ{name: fmt.Sprintf("%s(%d..%d)", t.kind, low, high), kind: t.kind, size: 1, subrange: true, low: low, high: high}
		return sub.finish().startingAt(&initial{cells: []uint64{uint64(low)}})
	}
	return t
}

func declaresType(d declaration) bool {
	u, isUnit := d.(*unit)
	_, isType := d.(*typeName)
	return isType || isUnit && u.Kind == syntax.Block
}

func (c *checker) bounds(r syntax.Range, t *typ) (low, high int64, ok bool) {
	low, lowOK := c.constantInteger(r.Low, t)
	high, highOK := c.constantInteger(r.High, t)
	if lowOK && highOK && low > high {
		c.errorf(r.Low.At(), "%d..%d is empty; write the lower bound first", low, high)
	}
	return low, high, lowOK && highOK && low <= high
}

func (c *checker) constantInteger(x syntax.Expr, t *typ) (n int64, ok bool) {
	e := c.constant(x, t)
	return int64(e.bits), e.typ != invalid
}

// constant returns the value of x in the type t, which must be known when checking.
func (c *checker) constant(x syntax.Expr, t *typ) *expr {
	e := c.assignable(c.expr(x, t), t)
	if e.typ != invalid && e.form != constantForm {
		return c.errorf(x.At(), "this must be a constant; write a literal, or declare it in VAR CONSTANT")
	}
	return e
}

func (c *checker) structType(s *syntax.StructType) *typ {
	t := &typ{name: "STRUCT", byKey: map[string]*variable{}}
	if s.Extends != nil {
		base := c.typeNamed(s.Extends)
		if base != invalid && (base.kind != 0 || base.byKey == nil || base.block != nil) {
			return c.errorf(s.Extends.Pos, "%s is no structure; a structure can extend only another", base).typ
		}
		for _, m := range base.members {
			t.members, t.byKey[m.Name.Key] = append(t.members, m), m
		}
	}
	for _, d := range s.Members {
		m := &variable{declared: declared{d.Name, c.file, done, c.typeOf(d.Type)}, Variable: d, member: true}
		switch {
		case t.byKey[d.Name.Key] != nil:
			c.errorf(d.Name.Pos, "the structure already has a member %s; rename one of them", d.Name.Text)
		case d.Address != nil:
			c.errorf(d.Address.Pos, "a member cannot have an address; declare a variable AT it")
		case d.Initial != nil:
			m.initial = c.initial(d.Initial, m.typ)
		}
		t.members, t.byKey[d.Name.Key] = append(t.members, m), m
	}
	return c.withinLimits(s.Pos, t.finish())
}

func (c *checker) enumType(s *syntax.EnumType) *typ {
	base := intType
	if s.Base != nil {
		base = c.typeNamed(s.Base)
		if !base.isInteger() {
			return c.errorf(s.Base.Pos, "an enumeration cannot be of type %s; use an integer type", base).typ
		}
	}
	t := (&typ{name: "(" + s.Values[0].Name.Text + ", …)", kind: base.kind, size: 1, byKey: map[string]*variable{}}).finish()
	defer func(outer *typ) { c.enum = outer }(c.enum)
	c.enum = t
	next := int64(0)
	for _, d := range s.Values {
		value := c.assignable(integerLiteral(d.Name.Pos, next), base.plain())
		if d.Value != nil {
			value = c.constant(d.Value, base.plain())
		}
		if t.byKey[d.Name.Key] != nil {
			c.errorf(d.Name.Pos, "the enumeration already has a value %s; rename one of them", d.Name.Text)
		}
		v := &variable{declared: declared{*d.Name, c.file, done, t}, Variable: &syntax.Variable{Name: *d.Name}, value: number(d.Name.Pos, t, value.bits)}
		t.members, t.byKey[d.Name.Key] = append(t.members, v), v
		next = min(int64(value.bits), math.MaxInt64-1) + 1
	}
	t.initial, t.hasValues = &initial{cells: []uint64{t.members[0].value.bits}}, true
	return t
}

func (c *checker) resolveVariable(v *variable) {
	v.typ = c.typeOf(v.Type)
	parameter := v.Section == syntax.Input || v.Section == syntax.Output || v.Section == syntax.InOut
	switch {
	case v.typ == invalid:
	case v.Section == syntax.External:
		v.alias = c.external(v)
	case v.Address != nil && parameter:
		v.alias = c.errorf(v.Address.Pos, "a %s cannot have an address; declare it in VAR", v.Section)
	case v.Address != nil:
		v.alias = c.located(v)
	case v.Constant && !parameter && v.typ.kind != 0:
		if v.Initial == nil {
			v.value = c.errorf(v.Name.Pos, "the constant %s has no value; give it one with :=", v.Name.Text)
		} else {
			v.value = c.constant(v.Initial, v.typ)
		}
	default:
		c.resolveStored(v, parameter)
	}
}

// resolveStored resolves a variable that has cells of its own, unlike a constant or an alias.
func (c *checker) resolveStored(v *variable, parameter bool) {
	if v.Initial != nil {
		v.initial = c.initial(v.Initial, v.typ)
	}
	// A string that is only read is passed as a copy, so that any length will do.
	v.reference = v.Section == syntax.InOut && !(v.Constant && v.typ.isString())
	v.member = v.unit != nil && v.unit.Kind == syntax.Block && (parameter || v.Section == syntax.Local && !v.Constant)
	switch {
	case v.Retain && (v.reference || !v.member && !v.lasts()):
		c.errorf(v.Name.Pos, "%s does not last from one cycle to the next, so it cannot be retained; remove RETAIN", v.Name.Text)
	case v.Section == syntax.InOut && v.unit.Kind == syntax.Program:
		c.errorf(v.Name.Pos, "a task cannot give a program a VAR_IN_OUT; use a global variable")
	case v.lasts() && v.unit != nil && v.unit.Kind == syntax.Program && c.environment.tag(v.Name.Key) != nil:
		c.warnf(v.Name.Pos, "this declares a new variable, which hides the tag %s; remove the line to use the tag, or choose another name", v.Name.Text)
	}
}

// lasts reports whether a variable with cells of its own keeps its value from one pass to the next.
func (v *variable) lasts() bool {
	if v.Constant && v.Section != syntax.Input || v.value != nil || v.alias != nil || v.link != nil {
		return false
	}
	return v.unit == nil || v.Section == syntax.Static || v.unit.Kind == syntax.Program && v.Section != syntax.Temp
}

// external returns what a VAR_EXTERNAL stands for: a global variable, or a tag.
func (c *checker) external(v *variable) *expr {
	var e *expr
	if global, ok := c.variables.names[v.Name.Key].(*variable); ok {
		e = c.use(global, v.Name.Pos)
	} else if tag := c.environment.tag(v.Name.Key); tag != nil {
		e = c.use(tag, v.Name.Pos)
	} else {
		return c.unknown(v.Name, "global variable or tag", c.environment.names, "declare it in VAR_GLOBAL, or in takt.yaml")
	}
	if !same(e.typ, v.typ) {
		return c.errorf(v.Type.At(), "%s is of type %s, not %s; make the declarations agree", v.Name.Text, e.typ, v.typ)
	}
	return e
}
