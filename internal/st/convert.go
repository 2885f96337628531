package st

import (
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st/machine"
)

const day = 24 * time.Hour

// fit returns the constant number e in the type t, if that can hold it.
func fit(e *expr, t *typ) (*expr, bool) {
	if t.isBool() {
		return number(e.pos, t, e.bits), e.literal && e.typ.isInteger() && e.bits <= 1
	}
	if !t.isNumber() || e.typ.isFloat() && !t.isFloat() {
		return nil, false
	}
	v, ok := e.value().Convert(t.kind)
	if top := int64(e.bits) >> (t.kind.Bits() - 1); !ok && e.pattern && -2 <= top && top <= 1 {
		v, ok = iec.FromBits(t.kind, e.bits), true
	}
	return number(e.pos, t, v.Bits()), ok
}

// settle gives a type to a literal that has none: want if the value fits it, or else the
// default type for such a literal.
func settle(e *expr, want *typ) *expr {
	if !e.literal {
		return e
	}
	for _, t := range [...]*typ{want, intType, dintType} {
		if t != nil && t.isNumber() && t.isFloat() == e.typ.isFloat() {
			if fitted, ok := fit(e, t.plain()); ok {
				return fitted
			}
		}
	}
	return e.as(e.typ)
}

// assignable converts e to t as an assignment does, where nothing is lost.
func (c *checker) assignable(e *expr, t *typ) *expr {
	from := e.typ
	switch {
	case from == invalid || t == invalid:
		return &expr{typ: invalid, pos: e.pos}
	case from.isEnum() && t.isEnum() && from.origin != t.origin:
	case from.isNumber() && (t.isNumber() || t.isBool() && e.literal):
		return c.inRange(c.assignableNumber(e, t), t)
	case from.isString() && from.kind == t.kind:
		if e.form == constantForm && len(e.cells()) > t.size {
			return c.errorf(e.pos, "this text does not fit a %s; shorten it, or declare a longer string", t)
		}
		return e
	case from.clock != 0 && from.clock == t.clock && from.tick >= t.tick:
		return c.convert(e, t)
	case t.blocks && same(from, t):
		return c.errorf(e.pos, "an instance of a function block cannot be copied; pass it as VAR_IN_OUT")
	case same(from, t):
		return e
	}
	return c.mismatch(e, t)
}

func (c *checker) mismatch(e *expr, t *typ) *expr {
	have, remedy := "of type "+e.typ.name, "use a value of that type"
	if e.literal {
		have = "a number"
	}
	switch {
	case t.isBool() && e.typ.isNumber():
		remedy = "compare it, as in x <> 0"
	case t.clock == iec.TIME && e.literal:
		remedy = "write a duration such as T#500ms"
	case t.kind == iec.STRING && e.typ.kind == iec.WSTRING && e.form == constantForm:
		remedy = "write it in single quotes"
	case t.kind != 0 && e.typ.kind != 0 && !t.isEnum():
		remedy = "convert it with TO_" + t.kind.String()
		if t.clock != 0 {
			remedy = "convert it with TO_" + t.name
		}
	}
	return c.errorf(e.pos, "this is %s, where %s is needed; %s", have, t, remedy)
}

func (c *checker) assignableNumber(e *expr, t *typ) *expr {
	from, to := e.typ.kind, t.kind
	if e.form == constantForm {
		if fitted, ok := fit(e, t); ok {
			return fitted
		}
		if e.literal && !t.isBool() && (t.isFloat() || !e.typ.isFloat()) {
			return c.errorf(e.pos, "%s does not fit the type %s; use a wider type", e.value(), t.plain())
		}
	}
	switch {
	case t.isBool(), from.IsFloat() && !to.IsFloat(), !to.IsFloat() && e.width() > to.Bits():
		return c.mismatch(e, t)
	case from == iec.LREAL && to == iec.REAL:
		c.warnf(e.pos, "an LREAL loses digits as a REAL; convert it with TO_REAL if that is meant")
	case to.IsFloat() || e.nominal != 0:
	case from.IsSigned() && !to.IsSigned(), !from.IsSigned() && to.IsSigned() && from.Bits() == to.Bits():
		c.warnf(e.pos, "a value of type %s may change its sign as %s; convert it with TO_%[2]s if that is meant", from, to)
	}
	if to.Bits() > from.Bits() {
		c.warnOfWrapping(e)
	}
	return c.convert(e, t.plain()).as(t)
}

// width is the number of bits that an integer needs of a variable.
func (e *expr) width() int {
	if e.nominal != 0 {
		return e.nominal
	}
	return e.typ.kind.Bits()
}

// warnOfWrapping is for a product that is then widened or divided. CODESYS
// computes in 32 bits or more, so a program from there may rely on a product that does not
// fit its operands' type.
func (c *checker) warnOfWrapping(e *expr) {
	if e.form == applyForm && e.op == machine.Multiply && e.kind.Bits() < 32 {
		c.warnf(e.pos, "this product is of type %s, and wraps at %d bits; convert an operand with TO_DINT if it can be larger", e.kind, e.kind.Bits())
	}
}

func (c *checker) inRange(e *expr, t *typ) *expr {
	if !t.subrange || e.typ == invalid {
		return e
	}
	checked := c.apply(e.pos, t, machine.Check, t.kind, 0, e, number(e.pos, t, uint64(t.low)), number(e.pos, t, uint64(t.high)))
	if e.form == constantForm && checked.form != constantForm {
		return c.errorf(e.pos, "%s is outside %d..%d; change it, or the range", e.value(), t.low, t.high)
	}
	return checked
}

// convert implements the functions TO_INT, TO_STRING and so on, which take any elementary
// type to any other.
func (c *checker) convert(e *expr, t *typ) *expr {
	from := e.typ
	step := func(result *typ, op machine.Op, kind iec.Kind, args ...*expr) *expr {
		return c.apply(e.pos, result, op, kind, 0, args...)
	}
	switch {
	case from == invalid:
		return e
	case from.kind == 0:
		return c.errorf(e.pos, "%s cannot be converted; convert its parts", from)
	case from.isString() || t.isString():
		return c.convertText(e, t)
	case from.clock != 0 && t.clock != 0 && from != t:
		return c.convertClock(e, t)
	case from.kind == t.kind:
		return e.as(t)
	case t.isBool():
		return c.binary(e.pos, "<>", e, number(e.pos, from, 0), nil)
	case from.kind == iec.REAL:
		return c.convert(step(lrealType, machine.Widen, 0, e), t)
	case from.isFloat() && t.isFloat():
		return step(t, machine.Narrow, 0, e)
	case from.isFloat():
		return step(t, machine.Round, t.kind, e)
	case t.kind == iec.REAL:
		return step(t, machine.ToReal, from.kind, e)
	case t.isFloat():
		return step(t, machine.ToLong, from.kind, e)
	case e.form != partForm && holds(t.kind, from.kind):
		return e.as(t)
	}
	return step(t, machine.Wrap, t.kind, e)
}

// holds reports whether every value of one whole-numbered kind is also one of another.
func holds(to, from iec.Kind) bool {
	if from.IsBool() || from.IsSigned() == to.IsSigned() {
		return to.Bits() >= from.Bits()
	}
	return to.IsSigned() && to.Bits() > from.Bits()
}

func (c *checker) convertClock(e *expr, t *typ) *expr {
	by := func(x *expr, op machine.Op, d time.Duration) *expr {
		if d == 1 {
			return x
		}
		return c.apply(e.pos, ulintType, op, iec.ULINT, 0, x, number(e.pos, ulintType, uint64(d)))
	}
	ns := by(e, machine.Multiply, e.typ.tick)
	switch t.clock {
	case iec.DATE:
		ns = by(by(ns, machine.Divide, day), machine.Multiply, day)
	case iec.TOD:
		ns = by(ns, machine.Modulo, day)
	}
	ticks := by(ns, machine.Divide, t.tick)
	if t.kind.Bits() == 64 && ticks.form != partForm {
		return ticks.as(t)
	}
	return c.apply(e.pos, t, machine.Wrap, t.kind, 0, ticks)
}

func (c *checker) convertText(e *expr, t *typ) *expr {
	switch from := e.typ; {
	case from.kind == t.kind:
		return e
	case from.kind == iec.WSTRING:
		return c.convert(c.apply(e.pos, stringType(iec.STRING, from.length*utf8.UTFMax), machine.Encode, 0, 0, e), t)
	case from.isEnum():
		return c.convert(c.enumName(e), t)
	case !from.isString():
		kind, tick := from.literalKind()
		return c.convert(c.apply(e.pos, stringType(iec.STRING, machine.FormatLen), machine.Format, kind, tick, e), t)
	case t.isString():
		return c.apply(e.pos, stringType(iec.WSTRING, from.length), machine.Decode, 0, 0, e)
	}
	kind, tick := t.literalKind()
	scanned := c.apply(e.pos, t, machine.Scan, kind, tick, e)
	if t.clock != 0 {
		return c.apply(e.pos, t, machine.Wrap, t.kind, 0, scanned)
	}
	return scanned
}

// enumName returns the name of an enumeration's value, or else its number as text.
func (c *checker) enumName(e *expr) *expr {
	if e.effects {
		return c.errorf(e.pos, "this cannot be turned into text directly; assign it to a variable first")
	}
	text := c.convert(e.as(e.typ.plain()), elementary["STRING"])
	for _, m := range e.typ.members {
		is := c.apply(e.pos, boolType, machine.Equal, e.typ.kind, 0, e, m.value)
		text = choice(e.pos, stringType(iec.STRING, max(text.typ.length, len(m.Name.Text))), is, text, textConstant(e.pos, iec.STRING, m.Name.Text))
	}
	return text
}

// literalKind returns the operands by which the machine's Format and Scan instructions
// know the type t.
func (t *typ) literalKind() (k iec.Kind, tick int32) {
	if t.clock != 0 {
		return t.clock, int32(t.tick)
	}
	return t.kind, 0
}

// describe names the type of an operand for a message.
func describe(e *expr) string {
	if e.literal {
		return fmt.Sprint("the number ", e.value())
	}
	return e.typ.name
}
