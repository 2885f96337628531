package devdesc

import (
	"cmp"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A typeTable holds the types that a file or one of its devices declares.
type typeTable struct {
	outer    *typeTable
	declared map[string]*declaration // by folded name, with and without the prefix
	names    []string
}

type declaration struct {
	element    element
	xml        string // in place of element, if the precheck has noted it
	typeTable  *typeTable
	busy, done bool
	typ        *dataType
	doubts     diag.List // why typ is nil
}

var typeElements = []string{"BitfieldType", "StructType", "EnumType", "RangeType", "ArrayType"}

func newTypeTable(outer *typeTable) *typeTable {
	return &typeTable{outer: outer, declared: map[string]*declaration{}}
}

// declare adds d unless its name is taken, and returns the declaration that counts.
func (s *typeTable) declare(prefix, name string, d *declaration) *declaration {
	full, short := iec.Fold(prefix+":"+name), iec.Fold(":"+name)
	if first := s.declared[full]; first != nil {
		return first
	}
	d.typeTable, s.names = s, append(s.names, name)
	s.declared[full], s.declared[short] = d, cmp.Or(s.declared[short], d)
	return d
}

func (s *typeTable) find(key string) *declaration {
	for ; s != nil; s = s.outer {
		if d := s.declared[key]; d != nil {
			return d
		}
	}
	return nil
}

func (s *typeTable) allNames() (names []string) {
	for ; s != nil; s = s.outer {
		names = append(names, s.names...)
	}
	return names
}

// readTypes reads the Types of parent, which may refer to each other in any order.
func (r *reader) readTypes(parent element, outer *typeTable) *typeTable {
	s := newTypeTable(outer)
	var all []*declaration
	for types := range parent.children("Types") {
		prefix := types.attr("namespace")
		for e := range types.children(typeElements...) {
			name := e.attr("name")
			d := &declaration{element: e}
			if first := s.declare(prefix, name, d); first != d {
				r.warnf(e.pos(), "the type %.60q is also declared at line %d, and that one counts; rename or remove one", name, first.element.pos().Line)
				continue
			}
			all = append(all, d)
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
func (r *reader) resolve(s *typeTable, e element, name string, depth int) *dataType {
	prefix, rest := splitPrefix(name)
	switch {
	case r.tooManyErrors(), r.tooDeep(e, depth):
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
	if d.done {
		return d.typ
	}
	e := d.element
	if d.xml != "" {
		doc, _ := readXML("", d.xml) // the real reader reports what is malformed
		e = doc.root
	}
	switch {
	case !e.exists():
		return nil
	case d.busy:
		r.errorf(user.pos(), "the type %.60q is recursive: it contains itself; use another type here", e.attr("name"))
		return nil
	}
	d.busy = true
	defer r.within(&d.doubts)()
	if e.is("StructType") {
		d.typ = r.structType(d.typeTable, e, depth+1)
	} else if base := r.resolve(d.typeTable, e, baseType(e), depth+1); base != nil {
		d.typ = r.derive(e, base)
	}
	if d.typ != nil && len(d.doubts) > 0 {
		d.typ.doubts = d.doubts[:1]
	}
	d.done = true
	return d.typ
}
