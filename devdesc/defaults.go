package devdesc

import (
	"slices"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/literal"
)

func defaultsOf(owner element) []element { return slices.Collect(owner.children("Default")) }

// defaultOf reads the default of a parameter, component or type. An array may
// have one Default for each of its first elements.
func (r *reader) defaultOf(t *dataType, owner element) *assignment {
	all := defaultsOf(owner)
	switch {
	case len(all) == 0:
		return nil
	case t.element == nil:
		if len(all) > 1 {
			r.warnf(all[1].pos(), "only an array takes several Default elements, so the first one counts; remove the others")
		}
		return r.initial(t, all[0])
	case len(all) == 1 && !isOneElement(all[0]):
		return r.initial(t, all[0])
	}
	items := r.items(all)
	if _, room := t.listed(items); int64(len(items)) > room {
		r.warnf(all[room].pos(), "the array holds %d values, so the Default elements from here on are ignored; remove them", room)
		items = items[:room]
	}
	l, err := t.assemble(items)
	if err != nil {
		r.wrongDefault(all[0].pos(), err)
	}
	return l
}

// isOneElement reports whether the only Default of an array is the value of its first element.
func isOneElement(e element) bool {
	text := e.text()
	return text != "" && !literal.IsList(text) && !isZero(text) && (!strings.Contains(text, ",") || text[0] == '\'') && !e.child("Element").exists()
}

// items makes an item of each Element or Default.
func (r *reader) items(elements []element) []item {
	items := make([]item, len(elements))
	for i, e := range elements {
		items[i] = item{
			name: e.attr("name"), count: 1, list: literal.IsList(e.text()) || e.child("Element").exists(),
			read: func(t *dataType) (*assignment, error) { return r.initial(t, e), nil },
		}
	}
	return items
}

// initial reads a Default or an Element, which holds a literal or an Element for each member.
func (r *reader) initial(t *dataType, e element) *assignment {
	if t == nil || !e.exists() || r.tooManyErrors() {
		return nil
	}
	var l *assignment
	var err error
	switch text := e.text(); {
	case e.child("Element").exists():
		l, err = t.assemble(r.items(slices.Collect(e.children("Element"))))
	case text == "":
	case !t.isElementary() && (isNumber(text) || isZero(text)):
		r.ignoreNumber(e)
	case t.element != nil && !literal.IsList(text) && strings.Count(text, ",") > 1: // with one comma it could be a decimal number
		l, err = t.parse("["+text+"]", true)
	default:
		l, err = t.parse(text, true)
	}
	if err != nil {
		r.wrongDefault(e.pos(), err)
	}
	return l
}

// ignoreNumber passes over one number for several values. Generators write 0 for every type.
func (r *reader) ignoreNumber(e element) {
	if !isZero(e.text()) {
		r.warnf(e.pos(), "one number for a whole array or struct is ignored, and its members keep their own defaults; list the values, as in [1, 2]")
	}
}

func isNumber(text string) bool {
	_, err := iec.Parse(iec.LREAL.Type(), text)
	return err == nil
}

func isZero(text string) bool {
	v, err := iec.Parse(iec.LREAL.Type(), text)
	return err == nil && !v.Bool() || strings.EqualFold(text, "false")
}
