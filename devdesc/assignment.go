package devdesc

import (
	"fmt"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/literal"
)

// An assignment holds checked values for some of the leaves of a type. It is no
// larger than its text, however large the type. A nil one changes nothing.
type assignment struct {
	value iec.Value // of an elementary type
	keep  uint64    // the bits of a bitfield that it leaves as they are
	parts []part    // of an array or a struct
}

// A part is an assignment for count members in a row, each of stride leaves.
type part struct {
	offset, count, stride int64
	assignment            *assignment
}

func (l *assignment) apply(leaves []Leaf) {
	if l == nil {
		return
	}
	if !l.value.IsZero() {
		leaves[0].Value = l.over(leaves[0].Value)
	}
	for _, p := range l.parts {
		for i := range p.count {
			p.assignment.apply(leaves[p.offset+i*p.stride:])
		}
	}
}

func (l *assignment) over(old iec.Value) iec.Value {
	if l.keep == 0 {
		return l.value
	}
	return iec.FromBits(old.Kind(), old.Bits()&l.keep|l.value.Bits())
}

// An item is an entry of a list, or an Element of a Default.
type item struct {
	name  string // "" if it goes by its place
	count int64
	list  bool
	read  func(*dataType) (*assignment, error)
}

// parse reads a literal of type t: 5, [1, 2, 6(0)], (low := 1, high := 9).
func (t *dataType) parse(text string, vendors bool) (*assignment, error) {
	list := strings.TrimSpace(text)
	if t.isElementary() && (t.leaf.Bits == nil || !literal.IsList(list)) {
		v, err := t.parseElementary(text, vendors)
		if err != nil {
			return nil, err
		}
		return &assignment{value: v}, nil
	}
	if !literal.IsList(list) {
		return nil, fmt.Errorf("%.60q is one value, and this takes several; write them in brackets, as in [1, 2]", text)
	}
	entries, err := literal.Entries(list, maxValues)
	if err != nil {
		return nil, err
	}
	items := make([]item, len(entries))
	for i, entry := range entries {
		it := item{count: 1}
		if t.element == nil {
			it.name, entry = literal.CutName(entry)
		} else {
			it.count, entry = literal.CutCount(entry)
		}
		it.list = literal.IsList(entry)
		it.read = func(t *dataType) (*assignment, error) {
			if entry == "" {
				return nil, nil
			}
			return t.parse(entry, vendors)
		}
		items[i] = it
	}
	return t.assemble(items)
}

// parseElementary lets a vendor's default be a number that its enumeration does not list.
func (t *dataType) parseElementary(text string, vendors bool) (iec.Value, error) {
	if vendors && t.leaf.Enum != nil {
		if i, ok := t.index[iec.Fold(strings.Trim(text, "'"))]; ok {
			return t.leaf.Enum[i].Value, nil
		}
		if v, err := iec.Parse(t.leaf.Type, text); err == nil {
			return v, nil
		}
	}
	return t.leaf.parse(text)
}

// assemble gives the items to the members of t.
func (t *dataType) assemble(items []item) (*assignment, error) {
	switch {
	case t.element != nil:
		return t.assembleArray(items)
	case t.leaf.Bits != nil:
		return t.assembleBits(items)
	case t.isElementary():
		return nil, fmt.Errorf("a %s has no members; write one value", t.leaf.Type)
	}
	l := &assignment{}
	for place, it := range items {
		i, err := t.member(it.name, place)
		if err != nil {
			return nil, err
		}
		c := t.components[i]
		value, err := it.read(c.typ)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		l.parts = append(l.parts, part{offset: c.offset, count: 1, assignment: value})
	}
	return l, nil
}

// listed returns the type of the items in a list for the array t, and how many it
// takes. IEC 61131-3 writes the values of several dimensions as one list.
func (t *dataType) listed(items []item) (of *dataType, room int64) {
	of, room = t.element, t.length()
	for of.element != nil && len(items) > 0 && !items[0].list {
		of, room = of.element, min(room*of.length(), tooMany)
	}
	return of, room
}

func (t *dataType) assembleArray(items []item) (*assignment, error) {
	of, room := t.listed(items)
	l, next := &assignment{}, int64(0)
	for _, it := range items {
		if next+it.count > room {
			return nil, fmt.Errorf("the list is too long; the array holds %d values", room)
		}
		value, err := it.read(of)
		if err != nil {
			return nil, fmt.Errorf("value %d of the list: %w", next+1, err)
		}
		l.parts = append(l.parts, part{next * of.leaves, it.count, of.leaves, value})
		next += it.count
	}
	return l, nil
}

func (t *dataType) assembleBits(items []item) (*assignment, error) {
	bits, keep := uint64(0), ^uint64(0)
	for place, it := range items {
		i, err := t.member(it.name, place)
		if err != nil {
			return nil, err
		}
		bit, err := it.read(elementary(iec.BOOL.Type()))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", t.leaf.Bits[i].Name, err)
		}
		if bit != nil {
			bits, keep = bits&^(1<<i)|bit.value.Bits()<<i, keep&^(1<<i)
		}
	}
	return &assignment{value: iec.FromBits(t.leaf.Type.Kind, bits), keep: keep}, nil
}

// member finds a component or bit by its name, or without one by its place.
func (t *dataType) member(name string, place int) (int, error) {
	if name == "" {
		if place >= len(t.index) {
			return 0, fmt.Errorf("the list is too long; the type has %d components", len(t.index))
		}
		return place, nil
	}
	if i, ok := t.index[iec.Fold(iec.Identifier(name))]; ok {
		return i, nil
	}
	var names []string
	for _, c := range t.components {
		names = append(names, c.name)
	}
	for _, b := range t.leaf.Bits {
		names = append(names, b.Name)
	}
	return 0, fmt.Errorf("the type has no component %.60q; %s", name, diag.Suggest(name, names, "it has"))
}
