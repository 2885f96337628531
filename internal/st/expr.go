package st

import (
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/st/syntax"
)

// An expr is a node of the typed tree. Every conversion in it is explicit.
type expr struct {
	form form
	typ  *typ
	pos  syntax.Pos
	args []*expr

	bits     uint64
	text     string
	variable *variable
	op       machine.Op
	kind     iec.Kind // the type in which op computes
	n        int32
	call     *call

	effects  bool // it calls a function, which may change variables
	fallible bool // it may divide by zero or leave a range
	lazy     bool // an And or Or that skips its right side if it can
	ofTags   bool // a choice among the tags of an array, which can be written
	swapped  bool // x > y as y < x: args[1] is evaluated first

	literal bool // a number without a type, which takes that of its neighbour
	pattern bool // such a number written as bits: 16#FF is also the SINT -1
	// nominal, if not 0, is the width of the operands of a result that is wider
	// only because one had a sign and one had none.
	nominal int
}

type form uint8

const (
	invalidForm  form = iota
	constantForm      // bits, or text
	variableForm      // variable
	memberForm        // variable, of args[0]
	elementForm       // args[0][args[1]]
	partForm          // the bits of args[0] from bit n on
	instanceForm      // the instance of the call that it is an output of
	clockForm         // the cell n, which the machine sets
	applyForm         // op of args, and n
	choiceForm        // the one of args[1:] that args[0] counts to, from n
	callForm          // call
)

func number(at syntax.Pos, t *typ, bits uint64) *expr {
	return &expr{form: constantForm, typ: t, pos: at, bits: bits}
}

func integerLiteral(at syntax.Pos, n int64) *expr {
	return &expr{form: constantForm, typ: lintType, pos: at, bits: uint64(n), literal: true}
}

// over sets the operands of e, and passes their properties, such as side effects, on to it.
func (e *expr) over(args ...*expr) *expr {
	e.args = args
	for _, a := range args {
		e.effects, e.fallible = e.effects || a.effects, e.fallible || a.fallible
	}
	return e
}

// as returns e with another type, whose cells hold its value in the same way.
func (e *expr) as(t *typ) *expr {
	if e.typ == t && !e.literal && e.nominal == 0 {
		return e
	}
	retyped := *e
	retyped.typ, retyped.literal, retyped.pattern, retyped.nominal = t, false, false, 0
	return &retyped
}

func (e *expr) cells() []uint64 {
	if e.typ.isString() {
		return machine.Cells(e.text, e.typ.kind == iec.WSTRING)
	}
	return []uint64{e.bits}
}

func (e *expr) value() iec.Value { return iec.FromBits(e.typ.kind, e.bits) }

func anyInvalid(list ...*expr) bool {
	return slices.ContainsFunc(list, func(e *expr) bool { return e.typ == invalid })
}

// apply returns op of args, worked out now if they are constant numbers.
func (c *checker) apply(at syntax.Pos, result *typ, op machine.Op, kind iec.Kind, n int32, args ...*expr) *expr {
	if anyInvalid(args...) {
		return &expr{typ: invalid, pos: at}
	}
	divides := op == machine.Divide || op == machine.Modulo || op == machine.Divide32 || op == machine.Divide64
	if divides && args[1].form == constantForm && !args[1].value().Bool() {
		return c.errorf(at, "this divides by zero; change the divisor")
	}
	if op < machine.CopyText && !slices.ContainsFunc(args, func(a *expr) bool { return a.form != constantForm }) {
		var operands [3]uint64
		for i, a := range args {
			operands[i] = a.bits
		}
		if bits, ok := machine.Fold(op, kind, n, operands[:]...); ok {
			return number(at, result, bits)
		}
	}
	fallible := op == machine.Check || divides && args[1].form != constantForm
	return (&expr{form: applyForm, typ: result, pos: at, op: op, kind: kind, n: n, fallible: fallible}).over(args...)
}

// expr checks an expression. want, which may be nil, is the type that its place
// calls for: it decides the type of a literal or of an enumeration's value, but converts nothing.
func (c *checker) expr(x syntax.Expr, want *typ) *expr {
	if c.unit != nil {
		c.unit.weight++
	}
	switch x := x.(type) {
	case *syntax.Literal:
		return c.literal(x)
	case *syntax.Name:
		return c.name(x, want)
	case *syntax.Address:
		return c.address(x)
	case *syntax.Member:
		return c.member(x)
	case *syntax.Index:
		return c.element(x)
	case *syntax.Part:
		return c.part(x.Pos, c.expr(x.X, nil), x.Bits, int64(x.Number))
	case *syntax.Unary:
		return c.unary(x.Pos, x.Op, c.expr(x.X, want))
	case *syntax.Binary:
		if comparisons[x.Op] {
			want = nil
		}
		left := c.expr(x.X, want)
		if want == nil || left.typ.isEnum() {
			want = left.typ
		}
		return c.binary(x.Pos, x.Op, left, c.expr(x.Y, want), want)
	case *syntax.Call:
		e := c.call(x, want)
		if e.typ == nil {
			return c.errorf(x.Pos, "this call has no value; make it a statement, then read the outputs")
		}
		return e
	}
	return &expr{typ: invalid} // the parser has reported it
}

// use returns the expression for a variable that is named at a place.
func (c *checker) use(v *variable, at syntax.Pos) *expr {
	e := expr{form: variableForm, typ: c.resolve(v), variable: v}
	switch {
	case e.typ == invalid:
		e.form = invalidForm
	case v.value != nil:
		e = *v.value
	case v.alias != nil:
		e = *v.alias
	}
	e.pos = at
	return &e
}

// variable finds a variable of the unit, or a global one.
func (c *checker) variable(key string) *variable {
	if c.unit != nil {
		if v, ok := c.unit.namespace.names[key].(*variable); ok {
			return v
		}
	}
	v, _ := c.variables.names[key].(*variable)
	return v
}

func (c *checker) name(n *syntax.Name, want *typ) *expr {
	v := c.variable(n.Key)
	// state := Run means the state, even where a BOOL is called run.
	for _, t := range [...]*typ{want, c.enum} {
		if t != nil && t.isEnum() && t.byKey[n.Key] != nil && (v == nil || v.progress == underWay || !c.resolve(v).isInteger()) {
			return c.use(t.byKey[n.Key], n.Pos)
		}
	}
	if v == nil {
		v = c.environment.tag(n.Key)
	}
	if v != nil {
		return c.use(v, n.Pos)
	}
	for _, s := range c.namespaces() {
		if owners := s.values[n.Key]; len(owners) > 0 {
			return c.enumValue(n, owners)
		}
	}
	if d := c.global(n.Key); d != nil || c.environment.devices[n.Key] != nil {
		return c.errorf(n.Pos, "%s is no value; name one of its variables or channels after a dot, or call it with brackets", n.Text)
	}
	isVariable := func(d declaration) bool { _, ok := d.(*variable); return ok }
	return c.unknown(*n, "variable or tag", func() []string { return append(c.visible(isVariable), c.environment.names()...) },
		"declare it in VAR, or give a channel that name in takt.yaml")
}

func (c *checker) enumValue(n *syntax.Name, owners []declaration) *expr {
	t := c.resolve(owners[0])
	for _, other := range owners[1:] {
		if u := c.resolve(other); !same(t, u) {
			return c.errorf(n.Pos, "both %s and %s have a value %s; write %s.%[3]s", t, u, n.Text, t)
		}
	}
	if t == invalid {
		return &expr{typ: invalid}
	}
	return c.use(t.byKey[n.Key], n.Pos)
}

func (c *checker) member(x *syntax.Member) *expr {
	if e := c.qualified(x); e != nil {
		return e
	}
	of := c.expr(x.X, nil)
	m := of.typ.byKey[x.Key]
	if block := of.typ.block; m == nil && block != nil && block.standard {
		m = of.typ.byKey[codesysParameters[block.Name.Key+"."+x.Key]]
	}
	switch {
	case of.typ == invalid:
		return of
	case of.typ.isInteger() && c.variable(x.Key) != nil: // a constant that names a bit
		if n, ok := c.constantInteger(&x.Name, dintType); ok {
			return c.part(x.Pos, of, 1, n)
		}
		return &expr{typ: invalid}
	case of.typ.kind != 0 || of.typ.element != nil:
		return c.errorf(x.Pos, "a value of type %s has no member %q; check what stands before the dot", of.typ, x.Text)
	case m != nil && (m.value != nil || m.alias != nil):
		return c.use(m, x.Pos)
	case m == nil || !m.member || m.reference || m.hidden():
		return c.noMember(x.Name, of.typ)
	}
	return (&expr{form: memberForm, typ: m.typ, pos: x.Pos, variable: m}).over(of)
}

// qualified resolves a name that starts with no variable: Mode.Auto,
// Pump.running, GVL.limit, Relays.relay1. For any other it returns nil.
func (c *checker) qualified(x *syntax.Member) *expr {
	root, dotted := dottedName(x)
	if root == nil {
		return nil
	}
	if c.variable(root.Key) != nil {
		// A variable may have its type's name, as in mode : Mode. Mode.Auto then still means the value.
		if d, ok := c.global(root.Key).(*typeName); ok && x.X == root && slices.Contains(d.file.namespace.values[x.Key], declaration(d)) {
			return c.valueOf(d, x.Name)
		}
		return nil
	}
	if tag := c.environment.tag(dotted.Key); tag != nil {
		return c.use(tag, root.Pos)
	}
	if x.X != root {
		return nil
	}
	if v := c.lists[root.Key][x.Key]; v != nil {
		return c.use(v, root.Pos)
	}
	switch d := c.global(root.Key).(type) {
	case *typeName:
		return c.valueOf(d, x.Name)
	case *unit:
		if d.Kind == syntax.Program {
			return c.programVariable(d, x.Name)
		}
	}
	if c.environment.devices[root.Key] != nil || c.lists[root.Key] != nil {
		return c.unknown(dotted, "tag", c.environment.names, "takt check lists the tags")
	}
	return nil
}

// dottedName returns a.b[1].c as one name, and its first part. That is nil if x is anything else.
func dottedName(x syntax.Expr) (root *syntax.Name, whole syntax.Name) {
	switch x := x.(type) {
	case *syntax.Name:
		return x, *x
	case *syntax.Index:
		if i, ok := x.Index.(*syntax.Literal); ok {
			root, whole = dottedName(x.X)
			whole.Text, whole.Key = whole.Text+"["+i.Text+"]", whole.Key+"["+i.Text+"]"
		}
	case *syntax.Member:
		root, whole = dottedName(x.X)
		if root != nil {
			whole.Text, whole.Key = whole.Text+"."+x.Text, whole.Key+"."+x.Key
		}
	}
	return root, whole
}

func (c *checker) valueOf(d *typeName, n syntax.Name) *expr {
	t := c.enum
	if d.progress != underWay || t == nil {
		t = c.resolve(d)
	}
	switch {
	case t == invalid:
		return &expr{typ: invalid}
	case !t.isEnum():
		return c.errorf(n.Pos, "%s is a type, and no enumeration; declare a variable of it", t)
	case t.byKey[n.Key] == nil:
		return c.noMember(n, t)
	}
	return c.use(t.byKey[n.Key], n.Pos)
}

func (c *checker) programVariable(program *unit, n syntax.Name) *expr {
	v, _ := program.namespace.names[n.Key].(*variable)
	if v == nil || v.Section == syntax.Temp {
		return c.noMember(n, &typ{name: program.Name.Text, members: program.variables})
	}
	e := c.use(v, n.Pos)
	if program != c.unit && e.typ.bigArray && v.lasts() && !v.shared() && !v.Retain {
		return c.errorf(n.Pos, "%s has an array of more than %d values, which only %s can see; declare it in VAR_OUTPUT or VAR_GLOBAL", n.Text, maxTagsInArray, program.Name.Text)
	}
	return e
}

func (c *checker) element(x *syntax.Index) *expr {
	if e := c.channelElement(x); e != nil {
		return e
	}
	array := c.expr(x.X, nil)
	t := array.typ
	switch {
	case t == invalid:
		return array
	case t.isString():
		return c.errorf(x.Pos, "a string has no index; use MID(text, 1, position)")
	case t.element == nil:
		return c.errorf(x.Pos, "this is of type %s, and no array; remove an index", t)
	}
	index := c.index(x.Index, t.low, t.high)
	if index.typ == invalid {
		return index
	}
	return (&expr{form: elementForm, typ: t.element, pos: x.Pos, fallible: index.form != constantForm}).over(array, index)
}

func (c *checker) index(x syntax.Expr, low, high int64) *expr {
	e := c.expr(x, nil)
	switch {
	case e.typ == invalid:
		return &expr{typ: invalid}
	case !e.typ.isInteger():
		return c.errorf(x.At(), "an index must be an integer, not %s; convert it with TO_DINT", e.typ)
	case e.form == constantForm && !e.value().Within(iec.Int(low), iec.Int(high)):
		return c.errorf(x.At(), "index %s is outside %d..%d; change it, or the array", e.value(), low, high)
	}
	return e
}

var partTypes = map[int]*typ{1: boolType, 8: elementary["BYTE"], 16: elementary["WORD"], 32: dwordType}

func (c *checker) part(at syntax.Pos, of *expr, bits int, number int64) *expr {
	switch {
	case of.typ == invalid:
		return of
	case !of.typ.isInteger():
		return c.errorf(at, "a value of type %s has no bits; only an integer or a bit string has", of.typ)
	case number < 0 || (number+1)*int64(bits) > int64(of.typ.kind.Bits()):
		return c.errorf(at, "a value of type %s has no such part; it has bits 0 to %d", of.typ, of.typ.kind.Bits()-1)
	case of.form == constantForm:
		return c.apply(at, partTypes[bits], machine.Extract, partTypes[bits].kind, int32(number)*int32(bits), of)
	}
	return (&expr{form: partForm, typ: partTypes[bits], pos: at, n: int32(number) * int32(bits)}).over(of)
}

// target checks an expression that is written to.
func (c *checker) target(x syntax.Expr) *expr {
	e := c.expr(x, nil)
	if why := c.readOnly(e); why != "" {
		return c.errorf(x.At(), "%s", why)
	}
	return e
}

// readOnly says why e cannot be written, if that is so.
func (c *checker) readOnly(e *expr) string {
	switch v := e.variable; e.form {
	case invalidForm:
		return ""
	case partForm:
		if e.args[0].form == choiceForm {
			return "a part of this cannot be written; copy it to a variable, change that, and assign it back"
		}
		if e.args[0].typ.subrange {
			return "writing a part could take this out of its range; assign the whole value"
		}
		return c.readOnly(e.args[0])
	case elementForm:
		return c.readOnly(e.args[0])
	case choiceForm:
		if e.ofTags && e.typ.isScalar() {
			return c.readOnly(e.args[1])
		}
	case memberForm:
		if v.unit != nil && v.Section != syntax.Input {
			return v.Name.Text + " is no input of " + v.unit.Name.Text + "; only the block itself can write it"
		}
		return c.readOnly(e.args[0])
	case variableForm:
		switch {
		case v.link != nil:
			return v.link.readOnly
		case v.unit != nil && v.unit != c.unit && v.Section != syntax.Input:
			return v.Name.Text + " is no input of " + v.unit.Name.Text + "; declare it in VAR_INPUT there, or use a global variable"
		case v.Constant && (v.unit == c.unit || v.Section != syntax.Input):
			return v.Name.Text + " is a constant; remove CONSTANT from its declaration, or write another variable"
		}
		return ""
	}
	return "this is a constant or a result, and cannot be written; name a variable"
}
