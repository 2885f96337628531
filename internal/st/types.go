package st

import (
	"fmt"
	"hash/fnv"
	"time"

	"github.com/taktplc/takt/iec"
)

// A typ is a type of the language. One with a kind takes a single cell, or is a
// string; the others are arrays, structures and function blocks.
type typ struct {
	name    string
	kind    iec.Kind
	size    int      // in cells
	origin  *typ     // the same for all names of one enumeration, structure or block
	initial *initial // the type's own initial value, laid over those of its parts

	length int      // of a string
	clock  iec.Kind // TIME, DATE, TOD or DT, for these and their long forms
	tick   time.Duration

	low, high int64 // of a subrange or an array
	subrange  bool
	element   *typ

	members []*variable // of a structure or block; the values of an enumeration
	byKey   map[string]*variable
	block   *unit

	// These describe the type together with all the types inside it.
	depth, values       int
	blocks, retains     bool
	bigArray, hasValues bool   // hasValues: some initial value is given
	shape               uint64 // equal if an online change may copy the cells
}

// invalid is the type of whatever has a mistake. It fits everywhere, so that the
// mistake is reported once.
var invalid = &typ{name: "?", size: 1}

var elementary = func() map[string]*typ {
	types := map[string]*typ{}
	for k := iec.BOOL; k < iec.STRING; k++ {
		types[k.String()] = (&typ{name: k.String(), kind: k, size: 1}).finish()
	}
	for _, c := range []struct {
		kind       iec.Kind
		tick       time.Duration
		name, long string
	}{
		{iec.TIME, time.Millisecond, "T", "LT"}, {iec.DATE, time.Second, "D", "LD"},
		{iec.TOD, time.Millisecond, "TIME_OF_DAY", "LTIME_OF_DAY"}, {iec.DT, time.Second, "DATE_AND_TIME", "LDATE_AND_TIME"},
	} {
		short, long := types[c.kind.String()], "L"+c.kind.String()
		if c.kind != iec.TIME {
			types[long] = (&typ{name: long, kind: iec.ULINT, size: 1}).finish()
		}
		short.clock, short.tick = c.kind, c.tick
		types[long].clock, types[long].tick = c.kind, time.Nanosecond
		if len(c.name) > 1 {
			types[c.name], types[c.long] = short, types[long]
		}
	}
	types["BIT"] = types["BOOL"]
	types["STRING"], types["WSTRING"] = stringType(iec.STRING, iec.DefaultLen), stringType(iec.WSTRING, iec.DefaultLen)
	types["CHAR"], types["WCHAR"] = stringType(iec.STRING, 1), stringType(iec.WSTRING, 1)
	return types
}()

var (
	boolType  = elementary["BOOL"]
	intType   = elementary["INT"]
	dintType  = elementary["DINT"]
	lintType  = elementary["LINT"]
	ulintType = elementary["ULINT"]
	dwordType = elementary["DWORD"]
	realType  = elementary["REAL"]
	lrealType = elementary["LREAL"]
	timeType  = elementary["TIME"]
	ltimeType = elementary["LTIME"]
)

func stringType(k iec.Kind, length int) *typ {
	return (&typ{name: iec.Type{Kind: k, Len: length}.String(), kind: k, length: length, size: length + 1}).finish()
}

func typeOfTag(t iec.Type) *typ {
	if t.Kind.IsString() {
		return stringType(t.Kind, t.Len)
	}
	return elementary[t.Kind.String()]
}

// integerType returns the signed or unsigned integer of so many bits.
func integerType(signed bool, bits int) *typ {
	name := map[int]string{8: "SINT", 16: "INT", 32: "DINT", 64: "LINT"}[bits]
	if !signed {
		name = "U" + name
	}
	return elementary[name]
}

// finish computes the size of t, and the other fields that depend on its parts. A size past the limit
// stays just past it, so that it cannot overflow.
func (t *typ) finish() *typ {
	t.origin, t.values = t, 1
	h := fnv.New64a()
	include := func(part *typ) {
		t.depth = max(t.depth, part.depth+1)
		t.blocks, t.retains = t.blocks || part.blocks, t.retains || part.retains
		t.bigArray, t.hasValues = t.bigArray || part.bigArray, t.hasValues || part.hasValues
		fmt.Fprint(h, part.shape)
	}
	fmt.Fprint(h, t.kind, t.length, t.low, t.high)
	switch {
	case t.element != nil:
		n := min(uint64(t.high-t.low), maxCells) + 1
		t.size = int(min(n*uint64(t.element.size), maxCells+1))
		t.values = int(min(n*uint64(t.element.values), maxCells+1))
		t.bigArray = t.values > maxTagsInArray
		include(t.element)
	case t.kind == 0:
		t.size, t.values, t.blocks = 0, 0, t.block != nil
		for _, m := range t.members {
			m.offset = t.size
			t.size, t.values = min(t.size+m.size(), maxCells+1), min(t.values+m.typ.values, maxCells+1)
			t.retains, t.hasValues = t.retains || m.Retain, t.hasValues || m.initial != nil
			fmt.Fprint(h, m.Name.Key, m.reference)
			include(m.typ)
		}
		t.size = max(t.size, 1)
	}
	t.shape = h.Sum64()
	return t
}

// startingAt returns t with another initial value.
func (t *typ) startingAt(value *initial) *typ {
	derived := *t
	derived.initial, derived.hasValues = &initial{parts: []part{{count: 1, value: t.initial}, {count: 1, value: value}}}, true
	return &derived
}

func (t *typ) String() string { return t.name }

func (t *typ) isBool() bool    { return t.kind == iec.BOOL }
func (t *typ) isInteger() bool { return t.kind.IsInteger() && t.clock == 0 }
func (t *typ) isFloat() bool   { return t.kind.IsFloat() }
func (t *typ) isNumber() bool  { return t.isInteger() || t.isFloat() }
func (t *typ) isString() bool  { return t.kind.IsString() }
func (t *typ) isScalar() bool  { return t.kind != 0 && !t.isString() }
func (t *typ) isEnum() bool    { return t.kind != 0 && t.byKey != nil }

// plain returns the elementary type in which a subrange or enumeration is computed.
func (t *typ) plain() *typ {
	if !t.isScalar() || t.clock != 0 {
		return t
	}
	return elementary[t.kind.String()]
}

func (t *typ) tagType() iec.Type { return iec.Type{Kind: t.kind, Len: t.length} }

// same reports whether a variable of one type can stand for one of the other.
func same(a, b *typ) bool {
	switch {
	case a == invalid || b == invalid:
		return true
	case a.low != b.low || a.high != b.high || a.subrange != b.subrange:
		return false
	case a.element != nil && b.element != nil:
		return same(a.element, b.element)
	case a.byKey != nil || b.byKey != nil:
		return a.origin == b.origin
	}
	return a.kind == b.kind && a.length == b.length && a.clock == b.clock
}
