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
	initial                 *literal
}

func (t *dataType) isElementary() bool { return t.leaf.Type.Kind != 0 }

func elementary(t iec.Type) *dataType {
	d := &dataType{leaf: Leaf{Type: t, Value: iec.Zero(t.Kind)}, leaves: 1, values: 1}
	if t.Kind.IsInteger() {
		d.integerBits = int64(t.Kind.Bits())
	}
	return d
}

// A scope holds the types that a file or one of its devices declares.
type scope struct {
	outer    *scope
	declared map[string]*declaration // by folded name, with and without the prefix
	names    []string
}

type declaration struct {
	element    element
	scope      *scope
	busy, done bool
	typ        *dataType
	doubts     diag.List // why typ is nil
}

func (s *scope) find(key string) *declaration {
	for ; s != nil; s = s.outer {
		if d := s.declared[key]; d != nil {
			return d
		}
	}
	return nil
}

func (s *scope) allNames() (names []string) {
	for ; s != nil; s = s.outer {
		names = append(names, s.names...)
	}
	return names
}

// readTypes reads the Types of parent, which may refer to each other in any order.
func (r *reader) readTypes(parent element, outer *scope) *scope {
	s := &scope{outer: outer, declared: map[string]*declaration{}}
	var all []*declaration
	for types := range parent.children("Types") {
		prefix := types.attr("namespace")
		for e := range types.children("BitfieldType", "StructType", "EnumType", "RangeType", "ArrayType") {
			name := e.attr("name")
			full, short := iec.Fold(prefix+":"+name), iec.Fold(":"+name)
			if first := s.declared[full]; first != nil {
				r.warnf(e.pos(), "the type %.60q is also declared at line %d, and that one counts; rename or remove one", name, first.element.pos().Line)
				continue
			}
			d := &declaration{element: e, scope: s}
			s.declared[full], s.declared[short] = d, cmp.Or(s.declared[short], d)
			s.names, all = append(s.names, name), append(all, d)
		}
	}
	for _, d := range all {
		r.define(d, d.element, 0)
	}
	return s
}

// cutArray takes "ARRAY[0..1, 0..7] OF INT" apart.
func cutArray(name string) (dimensions, of string, ok bool) {
	keyword, rest, _ := strings.Cut(name, "[")
	dimensions, rest, _ = strings.Cut(rest, "]")
	rest = strings.TrimSpace(rest)
	if !strings.EqualFold(strings.TrimSpace(keyword), "ARRAY") || len(rest) < 2 || !strings.EqualFold(rest[:2], "OF") {
		return "", "", false
	}
	return dimensions, strings.TrimSpace(rest[2:]), true
}

var stdNames = strings.Fields("BOOL BIT BYTE WORD DWORD LWORD SINT USINT INT UINT DINT UDINT LINT ULINT REAL LREAL TIME LTIME STRING WSTRING")

// resolve returns the type that e refers to by name, from depth levels inside other types.
func (r *reader) resolve(s *scope, e element, name string, depth int) *dataType {
	prefix, rest := splitPrefix(name)
	switch {
	case r.hopeless(), r.tooDeep(e, depth):
		return nil
	case rest == "":
		r.errorf(e.pos(), "<%s> names no type; give it one, such as \"std:INT\"", e.name())
		return nil
	}
	if dimensions, of, ok := cutArray(rest); ok {
		if r.tooDeep(e, depth+1+strings.Count(dimensions, ",")) {
			return nil
		}
		t := r.resolve(s, e, of, depth+1)
		for _, bounds := range slices.Backward(strings.Split(dimensions, ",")) {
			first, last, _ := strings.Cut(bounds, "..")
			t = r.array(e, t, first, last)
		}
		return t
	}
	std, err := iec.ParseType(rest)
	d := cmp.Or(s.find(iec.Fold(prefix+":"+rest)), s.find(iec.Fold(":"+rest)))
	switch {
	case err == nil && (d == nil || prefix == "" || strings.EqualFold(prefix, "std")):
		return elementary(std)
	case d != nil:
		t := r.define(d, e, depth)
		if t == nil && r.part != nil && len(*r.part) <= maxProblems {
			*r.part = append(*r.part, d.doubts[:min(len(d.doubts), 1)]...)
		}
		return t
	case strings.Contains(rest, "(") && len(rest) < 60:
		r.errorf(e.pos(), "%v", err)
	case strings.EqualFold(prefix, "std"):
		r.errorf(e.pos(), "unknown type %.60q; %s", name, diag.Suggest(rest, stdNames, "the elementary ones are"))
	default:
		r.errorf(e.pos(), "unknown type %.60q; %s", name, r.suggest(rest, "declare it under <Types>, which has", s.allNames))
	}
	return nil
}

func (r *reader) tooDeep(e element, depth int) bool {
	if depth > maxDepth {
		r.refusef(e.pos(), "types are nested more than %d levels deep; flatten them", maxDepth)
	}
	return depth > maxDepth
}

// define reads a declaration when it is first needed, which is by user.
func (r *reader) define(d *declaration, user element, depth int) *dataType {
	e := d.element
	switch {
	case d.done:
		return d.typ
	case d.busy:
		r.errorf(user.pos(), "the type %.60q is recursive: it contains itself; use another type here", e.attr("name"))
		return nil
	}
	d.busy = true
	defer r.within(&d.doubts)()
	if e.is("StructType") {
		d.typ = r.structType(d.scope, e, depth+1)
	} else if base := r.resolve(d.scope, e, baseType(e), depth+1); base != nil {
		d.typ = r.derive(e, base)
	}
	if d.typ != nil && len(d.doubts) > 0 {
		d.typ.doubts = d.doubts[:1]
	}
	d.done = true
	return d.typ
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

func (r *reader) structType(s *scope, e element, depth int) *dataType {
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
	t.values = max(t.values, 1) // even empty structs take time to expand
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
