package st

import (
	"math"
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/st/syntax"
)

var comparisons = map[string]bool{"=": true, "<>": true, "<": true, "<=": true, ">": true, ">=": true}

// operations gives the instruction for whole numbers, and that for REAL.
var operations = map[string]struct{ whole, real machine.Op }{
	"+": {machine.Add, machine.Add32}, "-": {machine.Subtract, machine.Subtract32},
	"*": {machine.Multiply, machine.Multiply32}, "/": {machine.Divide, machine.Divide32}, "MOD": {whole: machine.Modulo},
	"MIN": {machine.Minimum, machine.Minimum32}, "MAX": {machine.Maximum, machine.Maximum32},
	"=": {machine.Equal, machine.Equal32}, "<>": {whole: machine.Unequal},
	"<": {machine.Less, machine.Less32}, "<=": {machine.AtMost, machine.AtMost32},
	">": {machine.Less, machine.Less32}, ">=": {machine.AtMost, machine.AtMost32},
	"AND": {whole: machine.And}, "AND_THEN": {whole: machine.And}, "XOR": {whole: machine.Xor},
	"OR": {whole: machine.Or}, "OR_ELSE": {whole: machine.Or},
}

// operate applies an operator to operands that have the same type.
func (c *checker) operate(at syntax.Pos, op string, result *typ, x, y *expr) *expr {
	code := operations[op].whole
	switch x.typ.kind {
	case iec.REAL:
		code = operations[op].real
	case iec.LREAL:
		code = operations[op].real.Long()
	}
	if op == ">" || op == ">=" {
		e := c.apply(at, result, code, x.typ.kind, 0, y, x)
		e.swapped = true
		return e
	}
	return c.apply(at, result, code, x.typ.kind, 0, x, y)
}

func (c *checker) unary(at syntax.Pos, op string, x *expr) *expr {
	t := x.typ.plain()
	var e *expr
	switch {
	case t == invalid, op == "+" && t.isNumber():
		return x
	case op == "NOT" && (t.isBool() || t.isInteger()):
		e = c.apply(at, t, machine.Not, t.kind, 0, x)
		e.pattern = x.literal
	case op == "-" && t.isFloat():
		minusOne, _ := fit(integerLiteral(at, -1), t)
		e = c.operate(at, "*", t, x, minusOne)
	case op == "-" && t.isInteger():
		if x.literal && x.bits == 1<<63 { // the least LINT
			t = lintType
		}
		e = c.apply(at, t, machine.Subtract, t.kind, 0, number(at, t, 0), x)
		e.nominal = x.nominal
	default:
		return c.errorf(at, "%s does not apply to %s; check the operand, and the brackets", op, t)
	}
	e.literal = x.literal
	return e
}

func (c *checker) binary(at syntax.Pos, op string, x, y *expr, want *typ) *expr {
	switch code := operations[op].whole; {
	case anyInvalid(x, y):
		return &expr{typ: invalid, pos: at}
	case comparisons[op]:
		return c.compare(at, op, x, y)
	case code == machine.And || code == machine.Or || code == machine.Xor:
		return c.logic(at, op, x, y)
	case x.typ.clock != 0 || y.typ.clock != 0:
		return c.clockArithmetic(at, op, x, y)
	case !x.typ.isNumber() || !y.typ.isNumber(), op == "MOD" && (x.typ.isFloat() || y.typ.isFloat()):
		return c.badOperands(at, op, x, y)
	case op == "**":
		return c.inFloats(at, machine.Power, 0, want, x, y)
	}
	if op == "/" {
		c.warnOfWrapping(x)
	}
	both, t, nominal := c.unify(want, x, y)
	e := c.operate(at, op, t, both[0], both[1])
	e.literal, e.nominal = x.literal && y.literal && e.typ != invalid, nominal
	return e
}

func (c *checker) badOperands(at syntax.Pos, op string, x, y *expr) *expr {
	remedy := "convert one of them, and check the brackets"
	if op == "+" && x.typ.isString() {
		remedy = "use CONCAT"
	}
	return c.errorf(at, "%s does not apply to %s and %s; %s", op, describe(x), describe(y), remedy)
}

// inFloats applies a function of LREALs. Its result is a REAL if its operands are.
func (c *checker) inFloats(at syntax.Pos, op machine.Op, n int32, want *typ, args ...*expr) *expr {
	_, t, _ := c.unify(want, append(slices.Clone(args), &expr{form: constantForm, typ: lrealType, literal: true})...)
	long := make([]*expr, len(args))
	for i, a := range args {
		long[i] = c.convert(a, lrealType)
	}
	e := c.convert(c.apply(at, lrealType, op, 0, n, long...), t)
	e.literal = !slices.ContainsFunc(args, func(a *expr) bool { return !a.literal })
	return e
}

// unify converts numbers to the narrowest type that holds them all. See [expr] for nominal.
func (c *checker) unify(want *typ, list ...*expr) (converted []*expr, t *typ, nominal int) {
	for _, e := range list {
		if !e.literal {
			t, nominal = wider(t, e.typ.plain()), max(nominal, e.width())
		}
	}
	typed := t != nil
	for _, e := range list {
		switch {
		case !e.literal:
		case !typed && t == ulintType && e.typ.isInteger():
		case !typed && (t == nil || t == lintType):
			t = e.typ
		case e.typ.isFloat() && !t.isFloat():
			t = lrealType
			if typed && want != nil && want.kind == iec.REAL {
				t = realType
			}
		default:
			if _, ok := fit(e, t); !ok {
				needed := narrowest(e, t)
				t, nominal = wider(t, needed), max(nominal, needed.kind.Bits())
			}
		}
	}
	converted = make([]*expr, len(list))
	for i, e := range list {
		var ok bool
		if e.literal {
			converted[i], ok = fit(e, t)
		}
		if !ok {
			converted[i] = c.convert(e, t)
		}
	}
	if t.isFloat() || nominal >= t.kind.Bits() {
		nominal = 0
	}
	return converted, t, nominal
}

// narrowest returns the type for a literal that does not fit its neighbour's.
func narrowest(e *expr, neighbour *typ) *typ {
	signed := neighbour.kind.IsSigned() || e.typ == lintType && int64(e.bits) < 0
	for bits := 8; bits <= 64; bits *= 2 {
		if _, ok := fit(e, integerType(signed, bits)); ok {
			return integerType(signed, bits)
		}
	}
	return e.typ
}

// wider returns the type for two numbers; a may be nil.
func wider(a, b *typ) *typ {
	switch {
	case a == nil:
		return b
	case a.kind == iec.LREAL || b.kind == iec.LREAL:
		return lrealType
	case a.isFloat() || b.isFloat():
		return realType
	case holds(a.kind, b.kind):
		return a
	case holds(b.kind, a.kind):
		return b
	}
	return integerType(true, min(2*max(a.kind.Bits(), b.kind.Bits()), 64))
}

// alike converts values of one category, such as numbers or strings, to a common type. It
// returns nil if they have none.
func (c *checker) alike(want *typ, list ...*expr) (converted []*expr, t *typ, nominal int) {
	numbers := true
	for _, e := range list {
		numbers = numbers && e.typ.isNumber()
		if !e.literal && (t == nil || e.typ.tick < t.tick && e.typ.tick > 0 || e.typ.length > t.length || e.typ.isEnum()) {
			t = e.typ
		}
	}
	if numbers {
		enum := t
		if t != nil && slices.ContainsFunc(list, func(e *expr) bool { return e.typ.isEnum() && e.typ.origin != t.origin }) {
			return nil, nil, 0
		}
		converted, t, nominal = c.unify(want, list...)
		if enum != nil && enum.isEnum() && enum.kind == t.kind {
			t = enum
		}
		return converted, t, nominal
	}
	for _, e := range list {
		switch fitted, ok := fit(e, boolType); {
		case ok && t.isBool():
			converted = append(converted, fitted)
		case t.clock != 0 && e.typ.clock == t.clock:
			converted = append(converted, c.convert(e, t))
		case t.isString() && e.typ.kind == t.kind, same(e.typ, t) && !t.blocks:
			converted = append(converted, e)
		default:
			return nil, nil, 0
		}
	}
	return converted, t, 0
}

func (c *checker) compare(at syntax.Pos, op string, x, y *expr) *expr {
	both, t, _ := c.alike(nil, x, y)
	switch {
	case both == nil || t.kind == 0:
		return c.badOperands(at, op, x, y)
	case t.isString():
		return c.operate(at, op, boolType, c.apply(at, dintType, machine.Compare, 0, 0, both...), number(at, dintType, 0))
	case t.isFloat() && op == "<>":
		return c.unary(at, "NOT", c.operate(at, "=", boolType, both[0], both[1]))
	}
	return c.operate(at, op, boolType, both[0], both[1])
}

func (c *checker) logic(at syntax.Pos, op string, x, y *expr) *expr {
	both, t, nominal := c.alike(nil, x, y)
	shortCircuit := op == "AND_THEN" || op == "OR_ELSE"
	if both == nil || !t.isBool() && (shortCircuit || !t.isInteger()) {
		return c.badOperands(at, op, x, y)
	}
	e := c.operate(at, op, t.plain(), both[0], both[1])
	e.literal, e.pattern, e.nominal = x.literal && y.literal, x.literal && y.literal, nominal
	// The standard lets i <= 10 AND a[i] skip its right side. A call there is always made, as in CODESYS.
	e.lazy = shortCircuit || op != "XOR" && t.isBool() && y.fallible && !y.effects
	return e
}

func (c *checker) clockArithmetic(at syntax.Pos, op string, x, y *expr) *expr {
	if x.typ.clock == 0 && op == "*" || x.typ.clock == iec.TIME && y.typ.clock > iec.TIME && op == "+" {
		x, y = y, x
	}
	from, to := x.typ.clock, y.typ.clock
	duration := timeType
	if x.typ.tick == 1 || y.typ.tick == 1 {
		duration = ltimeType
	}
	switch sum := op == "+" || op == "-"; {
	case from == iec.TIME && y.typ.isNumber() && (op == "*" || op == "/"):
		if y.typ.isFloat() {
			return c.convert(c.operate(at, op, lrealType, c.convert(x, lrealType), c.convert(y, lrealType)), x.typ)
		}
		return c.convert(c.operate(at, op, lintType, c.convert(x, lintType), c.convert(y, lintType)), x.typ)
	case from == iec.TIME && to == iec.TIME && (sum || op == "MOD"):
		return c.operate(at, op, duration, c.convert(x, duration), c.convert(y, duration))
	case from == to && op == "-":
		return c.convert(c.operate(at, op, ltimeType, c.nanoseconds(x), c.nanoseconds(y)), duration)
	case from == iec.DT && to == iec.TIME && sum:
		return c.convert(c.operate(at, op, ltimeType, c.nanoseconds(x), c.nanoseconds(y)), x.typ)
	case from == iec.TOD && to == iec.TIME && sum:
		// Whole days are added first, so that going back over midnight stays above zero.
		days := number(at, ltimeType, uint64(time.Duration(math.MaxInt64).Truncate(day)))
		return c.convert(c.operate(at, op, ltimeType, c.operate(at, "+", ltimeType, c.nanoseconds(x), days), c.nanoseconds(y)), x.typ)
	}
	return c.badOperands(at, op, x, y)
}

func (c *checker) nanoseconds(e *expr) *expr { return c.convert(e, ltimeType) }

// choice returns the one of options that selector counts to, and evaluates no other.
func choice(at syntax.Pos, t *typ, selector *expr, options ...*expr) *expr {
	if selector.form == constantForm && selector.bits < uint64(len(options)) && t.isScalar() {
		return options[selector.bits].as(t)
	}
	return (&expr{form: choiceForm, typ: t, pos: at, fallible: !selector.typ.isBool()}).over(append([]*expr{selector}, options...)...)
}
