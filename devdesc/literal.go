package devdesc

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A literal is a checked value for some of the leaves of a type. It is no
// larger than its text, however large the type. A nil one changes nothing.
type literal struct {
	value iec.Value // of an elementary type
	keep  uint64    // the bits of a bitfield that it leaves as they are
	parts []part    // of an array or a struct
}

// A part is a literal for count members in a row, each of stride leaves.
type part struct {
	offset, count, stride int64
	literal               *literal
}

func (l *literal) apply(leaves []Leaf) {
	if l == nil {
		return
	}
	if !l.value.IsZero() {
		leaves[0].Value = l.over(leaves[0].Value)
	}
	for _, p := range l.parts {
		for i := range p.count {
			p.literal.apply(leaves[p.offset+i*p.stride:])
		}
	}
}

func (l *literal) over(old iec.Value) iec.Value {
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
	read  func(*dataType) (*literal, error)
}

func isList(text string) bool {
	return len(text) >= 2 && slices.Contains([]string{"[]", "{}", "()"}, text[:1]+text[len(text)-1:])
}

var (
	namedItem    = regexp.MustCompile(`^([\pL_][\pL\pN_ ]*?)\s*(?::=|=|:\s)\s*`)
	repeatedItem = regexp.MustCompile(`(?s)^(\d{1,9})\s*\((.*)\)$`)
)

// parse reads a literal of type t: 5, [1, 2, 6(0)], (low := 1, high := 9).
func (t *dataType) parse(text string, vendors bool) (*literal, error) {
	list := strings.TrimSpace(text)
	if t.isElementary() && (t.leaf.Bits == nil || !isList(list)) {
		v, err := t.parseElementary(text, vendors)
		if err != nil {
			return nil, err
		}
		return &literal{value: v}, nil
	}
	if !isList(list) {
		return nil, fmt.Errorf("%.60q is one value, and this takes several; write them in brackets, as in [1, 2]", text)
	}
	entries, err := splitList(list[1 : len(list)-1])
	if err != nil {
		return nil, err
	}
	items := make([]item, len(entries))
	for i, entry := range entries {
		it := item{count: 1}
		if t.element == nil {
			if m := namedItem.FindStringSubmatch(entry); m != nil {
				it.name, entry = m[1], entry[len(m[0]):]
			}
		} else if m := repeatedItem.FindStringSubmatch(entry); m != nil {
			it.count, _ = strconv.ParseInt(m[1], 10, 64)
			entry = strings.TrimSpace(m[2])
		}
		it.list = isList(entry)
		it.read = func(t *dataType) (*literal, error) {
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

// splitList cuts text at the commas that are outside brackets and quotes.
func splitList(text string) (entries []string, err error) {
	var quote byte
	depth, start := 0, 0
	for i := 0; i < len(text) && depth >= 0; i++ {
		switch c := text[i]; {
		case quote != 0 && c == '$':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '\'' || c == '"':
			quote = c
		case c == '[' || c == '(' || c == '{':
			depth++
		case c == ']' || c == ')' || c == '}':
			depth--
		case c == ',' && depth == 0:
			entries, start = append(entries, strings.TrimSpace(text[start:i])), i+1
			if len(entries) > maxValues {
				return nil, fmt.Errorf("the list has more than %d values; shorten it", maxValues)
			}
		}
	}
	if depth != 0 || quote != 0 {
		return nil, errors.New("a bracket or quote in the list has no partner; add it")
	}
	if last := strings.TrimSpace(text[start:]); last != "" {
		entries = append(entries, last)
	}
	return entries, nil
}

// assemble gives the items to the members of t.
func (t *dataType) assemble(items []item) (*literal, error) {
	switch {
	case t.element != nil:
		return t.assembleArray(items)
	case t.leaf.Bits != nil:
		return t.assembleBits(items)
	case t.isElementary():
		return nil, fmt.Errorf("a %s has no members; write one value", t.leaf.Type)
	}
	l := &literal{}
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
		l.parts = append(l.parts, part{offset: c.offset, count: 1, literal: value})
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

func (t *dataType) assembleArray(items []item) (*literal, error) {
	of, room := t.listed(items)
	l, next := &literal{}, int64(0)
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

func (t *dataType) assembleBits(items []item) (*literal, error) {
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
	return &literal{value: iec.FromBits(t.leaf.Type.Kind, bits), keep: keep}, nil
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
