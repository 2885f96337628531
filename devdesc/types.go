package devdesc

import (
	"cmp"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A dataType is an elementary type, an array or a struct. A nil one has a
// mistake, which has been reported. Its sizes are known without expanding it,
// so that a huge one is refused at no cost.
type dataType struct {
	leaf Leaf // of an elementary type, with its default

	element     *dataType // of an array
	first, last int64

	components []component // of a struct

	index       map[string]int // of components, bits or enum values, by folded name
	leaves      int64          // how many Leaves it has
	values      int64          // those, and the bits of its bitfields; both stop counting at tooMany
	integerBits int64          // in its integers; this stops at tooMany too
	pathLen     int64          // the longest Path, at most
	depth       int
	doubts      diag.List // about its default; one is enough
}

// unknownType stands for a type that a vendor's file does not declare properly. It has no leaves.
var unknownType = &dataType{}

const tooMany = maxValues + 1

type component struct {
	name, unit, description string
	typ                     *dataType
	offset                  int64 // of its first leaf in the struct
	initial                 *assignment
}

func (t *dataType) isElementary() bool { return t.leaf.Type.Kind != 0 }

func elementary(t iec.Type) *dataType {
	d := &dataType{leaf: Leaf{Type: t, Value: iec.Zero(t.Kind)}, leaves: 1, values: 1}
	if t.Kind.IsInteger() {
		d.integerBits = int64(t.Kind.Bits())
	}
	return d
}

func baseType(e element) string {
	if e.is("EnumType") {
		return cmp.Or(e.attr("basetype"), "INT") // as in IEC 61131-3
	}
	return e.attr("basetype")
}

func (r *reader) derive(e element, base *dataType) *dataType {
	if e.is("ArrayType") {
		return r.arrayType(e, base)
	}
	if !base.isElementary() {
		r.errorf(e.pos(), "the basetype of <%s> must be elementary; use one such as \"std:WORD\"", e.name())
		return nil
	}
	t := elementary(base.leaf.Type)
	switch {
	case e.is("BitfieldType"):
		r.bitfield(e, t)
	case e.is("EnumType"):
		r.enum(e, t)
	default:
		r.limits(e, t)
	}
	if l := r.defaultOf(t, e); l != nil {
		t.leaf.Value = l.over(t.leaf.Value)
	}
	return t
}

func (r *reader) arrayType(e element, t *dataType) *dataType {
	dimensions := slices.Collect(e.children("FirstDimension", "SecondDimension", "ThirdDimension"))
	if dimensions == nil {
		r.errorf(e.pos(), "the array has no size; add <FirstDimension> with <LowerBorder> and <UpperBorder>")
		return nil
	}
	for _, name := range []string{"ThirdDimension", "SecondDimension", "FirstDimension"} {
		if d := e.child(name); d.exists() {
			t = r.array(d, t, d.field("LowerBorder"), d.field("UpperBorder"))
		}
	}
	return t
}

func (r *reader) array(e element, of *dataType, from, to string) *dataType {
	if of == nil || r.tooDeep(e, of.depth+1) {
		return nil
	}
	first, err1 := iec.Parse(iec.LINT.Type(), from)
	last, err2 := iec.Parse(iec.LINT.Type(), to)
	if err1 != nil || err2 != nil || last.Int() < first.Int() {
		r.errorf(e.pos(), "an array cannot go from %.30q to %.30q; give two whole numbers, the lower first, as in [0..7]", from, to)
		return nil
	}
	n := int64(min(last.Bits()-first.Bits(), maxValues)) + 1
	return &dataType{
		element: of, first: first.Int(), last: last.Int(),
		leaves:      min(n*of.leaves, tooMany),
		values:      min(n*of.values, tooMany),
		integerBits: min(n*of.integerBits, tooMany),
		pathLen:     of.pathLen + int64(len("[]")+max(len(first.String()), len(last.String()))),
		depth:       of.depth + 1,
		doubts:      of.doubts,
	}
}

func (t *dataType) length() int64 { return int64(min(uint64(t.last-t.first), maxValues)) + 1 }

func (r *reader) structType(s *typeTable, e element, depth int) *dataType {
	members := slices.Collect(e.children("Component"))
	t, broken := &dataType{index: map[string]int{}}, false
	for i, name := range r.memberNames(members) {
		m := members[i]
		typ := r.resolve(s, m, m.attr("type"), depth)
		if typ == nil {
			broken = true
			continue
		}
		t.index[iec.Fold(name)] = len(t.components)
		t.components = append(t.components, component{
			name: name, unit: r.texts.of(m.child("Unit")), description: r.describe(m),
			typ: typ, offset: t.leaves, initial: r.defaultOf(typ, m),
		})
		if t.doubts == nil && (t.components[len(t.components)-1].initial == nil || !typ.isElementary()) {
			t.doubts = typ.doubts
		}
		t.leaves, t.values = min(t.leaves+typ.leaves, tooMany), min(t.values+typ.values, tooMany)
		t.integerBits = min(t.integerBits+typ.integerBits, tooMany)
		t.pathLen, t.depth = max(t.pathLen, int64(len(name))+1+typ.pathLen), max(t.depth, typ.depth+1)
	}
	if broken || r.tooDeep(e, t.depth) {
		return nil
	}
	t.values = max(t.values, 1) // an array of empty structs takes time to expand, so each counts
	return t
}

func (r *reader) memberNames(members []element) []string {
	names, refs := make([]string, len(members)), make([]*string, len(members))
	for i, m := range members {
		names[i], refs[i] = cmp.Or(m.attr("identifier"), r.texts.of(m.child("VisibleName"))), &names[i]
	}
	makeIdentifiers(refs)
	return names
}

func (r *reader) describe(member element) string {
	return cmp.Or(r.texts.of(member.child("Description")), r.texts.of(member.child("VisibleName")))
}

func (r *reader) bitfield(e element, t *dataType) {
	kind, members := t.leaf.Type.Kind, slices.Collect(e.children("Component"))
	if !kind.IsInteger() && !kind.IsBool() || len(members) > kind.Bits() {
		r.errorf(e.pos(), "a %s cannot hold this bitfield's %d bits; use a BYTE, WORD, DWORD or LWORD that is wide enough", kind, len(members))
		return
	}
	if kind.IsBool() {
		kind = iec.BYTE
	}
	var bits uint64
	t.index = map[string]int{}
	for i, name := range r.memberNames(members) {
		t.index[iec.Fold(name)] = i
		if _, typ := splitPrefix(members[i].attr("type")); typ != "" && !strings.EqualFold(typ, "BOOL") && !strings.EqualFold(typ, "BIT") {
			r.warnf(members[i].pos(), "a bitfield's component is one bit, not a %.60s; use a StructType for wider ones", typ)
		}
		t.leaf.Bits = append(t.leaf.Bits, Bit{Name: name, Index: i, Description: r.describe(members[i])})
		if l := r.initial(elementary(iec.BOOL.Type()), members[i].child("Default")); l != nil {
			bits |= l.value.Bits() << i
		}
	}
	t.leaf.Type, t.leaf.Value = kind.Type(), iec.FromBits(kind, bits)
	t.values += int64(len(members))
}

// enum reads the values of an enumeration. As in IEC 61131-3, one without a
// number follows the one before it, and the first is the default.
func (r *reader) enum(e element, t *dataType) {
	kind := t.leaf.Type.Kind
	next := iec.Zero(kind)
	for m := range e.children("Enum") {
		v, given := r.value(m, "Value", m.field("Value"), kind)
		if !given {
			v = next
		}
		t.leaf.Enum = append(t.leaf.Enum, Enum{Name: cmp.Or(m.attr("identifier"), r.texts.of(m.child("VisibleName"))), Value: v})
		next = iec.FromBits(kind, v.Bits()+1)
	}
	t.index = map[string]int{}
	for i, value := range slices.Backward(t.leaf.Enum) {
		t.index[iec.Fold(value.Name)] = i
	}
	if t.leaf.Enum != nil {
		t.leaf.Value = t.leaf.Enum[0].Value
	}
}

func (r *reader) limits(e element, t *dataType) {
	l := &t.leaf
	l.Min, _ = r.value(e, "Min", e.field("Min"), l.Type.Kind)
	l.Max, _ = r.value(e, "Max", e.field("Max"), l.Type.Kind)
	switch {
	case !l.Min.IsZero() && !l.Min.Within(l.Min, l.Max):
		r.errorf(e.pos(), "the range's Min, %v, is above its Max, %v; swap them", l.Min, l.Max)
		l.Min, l.Max = iec.Value{}, iec.Value{}
	case !l.Value.Within(l.Min, l.Max):
		l.Value = cmp.Or(l.Min, l.Max)
	}
}
