package devdesc

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A Leaf is one elementary value of a parameter.
type Leaf struct {
	Path     string // "" for an elementary parameter, else like "comp", "[3]" or "comp[3].x"
	Type     iec.Type
	Value    iec.Value
	Min, Max iec.Value // of a RangeType; else the zero Value
	Enum     []Enum    // of an EnumType
	Bits     []Bit     // of a BitfieldType, whose base type is Type

	Unit, Description string // the component's, else the parameter's
}

// An Enum is a named value of an EnumType.
type Enum struct {
	Name  string
	Value iec.Value
}

// A Bit is a component of a BitfieldType.
type Bit struct {
	Name        string // an IEC name, unique in the bitfield
	Index       int    // 0 is the least significant
	Description string
}

// Leaves flattens the parameter, with its default, into elementary values.
func (p *Parameter) Leaves() []Leaf {
	leaves := p.typ.expand(make([]Leaf, 0, p.typ.leaves), "", p.Unit, p.Description)
	p.initial.apply(leaves)
	return leaves
}

// Len returns the number of its Leaves, without making them.
func (p *Parameter) Len() int { return int(p.typ.leaves) }

// IntegerBits returns how many bits its integers have between them, up to a little over a million.
func (p *Parameter) IntegerBits() int { return int(p.typ.integerBits) }

// Doubts returns the mistakes in a vendor's file that leave the default of p in
// doubt. They are errors only where that default would reach a device.
func (p *Parameter) Doubts() diag.List { return p.doubts }

// LeavesOf is Leaves with a user's literal laid over the default.
func (p *Parameter) LeavesOf(text string) ([]Leaf, error) {
	if p.typ == unknownType {
		return nil, fmt.Errorf("its type cannot be read; mend %s, or leave the parameter out", p.Pos)
	}
	l, err := p.typ.parse(text, false)
	if err != nil {
		return nil, err
	}
	leaves := p.Leaves()
	l.apply(leaves)
	return leaves, nil
}

// expand appends the leaves of a value of type t.
func (t *dataType) expand(leaves []Leaf, path, unit, description string) []Leaf {
	switch {
	case t.isElementary():
		l := t.leaf
		l.Path, l.Unit, l.Description = strings.TrimPrefix(path, "."), unit, description
		return append(leaves, l)
	case t.element != nil:
		for i := range t.length() {
			leaves = t.element.expand(leaves, path+"["+strconv.FormatInt(t.first+i, 10)+"]", unit, description)
		}
	}
	for _, c := range t.components {
		start := len(leaves)
		leaves = c.typ.expand(leaves, path+"."+c.name, cmp.Or(c.unit, unit), cmp.Or(c.description, description))
		c.initial.apply(leaves[start:])
	}
	return leaves
}

// parse reads a literal for this leaf: enum names count, and limits hold.
func (l Leaf) parse(text string) (iec.Value, error) {
	if v, ok := l.named(text); ok {
		return v, nil
	}
	v, err := iec.Parse(l.Type, text)
	switch {
	case l.Enum != nil && (err != nil || !slices.ContainsFunc(l.Enum, func(e Enum) bool { return e.Value == v })):
		names := make([]string, len(l.Enum))
		for i, e := range l.Enum {
			names[i] = e.Name
		}
		return iec.Value{}, fmt.Errorf("%.60q is none of the choices; %s", text, diag.Suggest(text, names, "they are"))
	case err != nil, v.Within(l.Min, l.Max):
		return v, err
	case l.Min.IsZero():
		return iec.Value{}, fmt.Errorf("%q is out of range; write at most %v", text, l.Max)
	case l.Max.IsZero():
		return iec.Value{}, fmt.Errorf("%q is out of range; write at least %v", text, l.Min)
	}
	return iec.Value{}, fmt.Errorf("%q is out of range; write a value from %v to %v", text, l.Min, l.Max)
}

func (l Leaf) named(text string) (iec.Value, bool) {
	name := strings.Trim(text, "' \t\n")
	for _, e := range l.Enum {
		if strings.EqualFold(e.Name, name) {
			return e.Value, true
		}
	}
	return iec.Value{}, false
}
