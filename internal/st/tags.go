package st

import (
	"slices"
	"strconv"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/st/syntax"
	"github.com/taktplc/takt/iodrv"
)

// A leaf is a piece of a lasting variable: an elementary value that is a tag,
// or state that is private to one program.
type leaf struct {
	name            string
	typ             *typ
	offset          int
	retain, private bool
}

func (v *variable) tagName() string {
	if v.unit == nil {
		return v.Name.Text
	}
	return v.unit.Name.Text + "." + v.Name.Text
}

// shared reports whether programs exchange v, which they do through its tags.
func (v *variable) shared() bool {
	return v.unit == nil || v.Section != syntax.Local
}

func (v *variable) leaves(yield func(leaf) bool) {
	leaf{name: v.tagName(), typ: v.typ, retain: v.Retain}.split(v.shared(), yield)
}

func (l leaf) split(shared bool, yield func(leaf) bool) bool {
	t := l.typ
	switch {
	case t.element != nil && t.values > maxTagsInArray && !shared && !l.retain && !t.retains:
		l.private = true
		return yield(l)
	case l.private || t.kind != 0:
		return yield(l)
	case t.element != nil:
		for i := range int(t.high-t.low) + 1 {
			name := l.name + "[" + strconv.FormatInt(t.low+int64(i), 10) + "]"
			if !(leaf{name, t.element, l.offset + i*t.element.size, l.retain, false}).split(shared, yield) {
				return false
			}
		}
	}
	for _, m := range t.members {
		retain := (l.retain || m.Retain) && !m.NonRetain
		part := leaf{l.name + "." + m.Name.Text, m.typ, l.offset + m.offset, retain, m.hidden() && !shared && !retain}
		if !m.reference && !part.split(shared, yield) {
			return false
		}
	}
	return true
}

// variableTags returns the tags of all lasting variables.
func (c *checker) variableTags() (tags []plan.Tag) {
	all, size := slices.Clone(c.globals), 0
	for _, u := range c.units {
		all = append(all, u.variables...)
	}
	for _, v := range all {
		if !v.lasts() {
			continue
		}
		c.file = v.file
		size += v.size()
		if size > maxProjectCells {
			c.errorf(v.Name.Pos, "the variables hold more than %d values and characters; make the arrays smaller", maxProjectCells)
			return nil
		}
		cells := make([]uint64, v.size())
		v.fill(cells)
		first := len(tags)
		for l := range v.leaves {
			if len(tags) == maxTags {
				c.errorf(v.Name.Pos, "the variables make more than %d tags; keep large arrays in a program's VAR, without RETAIN", maxTags)
				return nil
			}
			if !l.private {
				tags = append(tags, l.tag(cells[l.offset:]))
			}
		}
		c.checkInitialValues(v, tags[first:])
	}
	return tags
}

// checkInitialValues reports the first of a variable's tags that starts at a
// value which its enumeration does not name.
func (c *checker) checkInitialValues(v *variable, tags []plan.Tag) {
	i := slices.IndexFunc(tags, func(t plan.Tag) bool { return t.Enum != nil && !t.Admits(t.Initial.Bits()) })
	if i >= 0 && !c.file.broken && len(c.problems) < maxProblems/2 {
		t := &tags[i]
		c.problems.Strictf(c.file.at(v.Name.Pos), "%s starts at %s, which is not %s; give it one of these",
			t.Name, iec.FromBits(t.Type.Kind, t.Initial.Bits()), t.Range())
	}
}

func (l leaf) tag(cells []uint64) plan.Tag {
	t := l.typ
	tag := plan.Tag{Name: l.name, Type: t.tagType(), Direction: iodrv.Variable, Device: plan.None, Retain: l.retain}
	switch {
	case cells[0] == 0:
	case t.isString():
		tag.Initial, _ = iec.Text(machine.Text(cells, t.kind == iec.WSTRING)).Convert(t.kind)
	default:
		tag.Initial = iec.FromBits(t.kind, cells[0])
	}
	if t.subrange {
		tag.Min, tag.Max = iec.FromBits(t.kind, uint64(t.low)), iec.FromBits(t.kind, uint64(t.high))
	}
	for _, m := range t.members {
		tag.Enum = append(tag.Enum, iodrv.Enum{Name: m.Name.Text, Value: m.value.value()})
	}
	return tag
}
