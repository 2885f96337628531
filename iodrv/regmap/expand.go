package regmap

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

// maxElements bounds what one description may expand to.
const maxElements = 1024

// measureKey, in a channel's Point, counts the Measure that holds it, from 1.
const measureKey = "takt.measure"

func read(n *iodrv.Node, problems *diag.List) *attr.Reader {
	if n == nil {
		return attr.Read(nil, "", diag.Pos{}, problems)
	}
	return attr.Read(n, n.Name, n.Pos, problems)
}

type expansion struct {
	*iodrv.Draft
	made     int
	declared []iodrv.Channel
}

// expand resolves every for, if and {expression} in the device's description,
// and declares the channels of its Channel elements. It copies what it changes:
// the description is shared with other devices. After an error it may return nil.
func expand(d *iodrv.Draft) *model {
	x, params, before := expansion{Draft: d}, namespace{}, len(*d.Problems)
	for _, p := range d.Params {
		if !p.Value.IsZero() && !p.Value.Kind().IsString() {
			params.set(iec.Identifier(p.Name), p.Value.Float())
		}
	}
	if !x.limitsHold() {
		return nil
	}
	// The points mark the parameters that they use in a namespace of their own,
	// so that a model knows which ones the description alone depends on.
	ofPoints := params.unused()
	for i := range d.Channels {
		if ch := &d.Channels[i]; ch.Point != nil {
			point := *ch.Point
			point.Attrs = x.attributes(&point, ofPoints)
			ch.Point = &point
		}
	}
	m := findModel(d, params)
	if m == nil {
		m = x.newModel(params, before)
	} else {
		m.apply(d)
	}
	if m == nil {
		return nil
	}
	for i := range d.Channels {
		complete(&d.Channels[i])
	}
	for _, p := range d.Params {
		if name := iec.Identifier(p.Name); p.Given && !m.params.uses(name) && !ofPoints.uses(name) && !chipbus.Reads(p) {
			d.Problems.Strictf(cmp.Or(p.Pos, d.Pos), "%s: %s has no effect, since its register map does not use it; remove it", d.Name, p.Name)
		}
	}
	return m
}

// newModel expands the description for the first device of its kind, whose
// problems start at index before. It returns nil if an expression is wrong.
func (x *expansion) newModel(params namespace, before int) *model {
	m := &model{source: x.Custom, params: params}
	if x.Custom != nil {
		x.Custom = &iodrv.Node{Name: x.Custom.Name, Pos: x.Custom.Pos, Children: x.children(x.Custom, params)}
	}
	if (*x.Problems)[before:].Failed() {
		return nil
	}
	for _, n := range x.Custom.All("Channel") {
		x.declare(n)
	}
	for i, measure := range x.Custom.All("Measure") {
		for _, n := range measure.All("Channel") {
			x.declare(n, iodrv.Attr{Name: measureKey, Value: strconv.Itoa(i + 1)})
		}
	}
	m.expanded, m.channels = x.Custom, x.declared
	if len(*x.Problems) == before {
		m.remember(x.Draft)
	}
	return m
}

func (x *expansion) limitsHold() bool {
	before := len(*x.Problems)
	for _, n := range x.Custom.All("Limit") {
		r := read(n, x.Problems)
		name := r.String("parameter", "")
		p := x.Params.Named(name)
		if p.Name == "" {
			r.Errorf("parameter", "there is no parameter %q; name one of the description's", name)
		}
		chipbus.Limit(x.Draft, p, r.Float("min", 0), r.Float("max", 1<<53))
		r.Finish()
	}
	return len(*x.Problems) == before
}

func (x *expansion) children(parent *iodrv.Node, names namespace) (all []*iodrv.Node) {
	for _, n := range parent.Children {
		for _, names := range x.repeats(n, names) {
			x.made++
			if x.made > maxElements {
				if x.made == maxElements+1 {
					x.Problems.Errorf(n.Pos, "the description expands to more than %d elements; split the device", maxElements)
				}
				return nil
			}
			if a, given := n.Attr("if"); given && !x.holds(a, names) {
				continue
			}
			all = append(all, &iodrv.Node{Name: n.Name, Pos: n.Pos, Attrs: x.attributes(n, names), Children: x.children(n, names)})
		}
	}
	return all
}

// repeats returns a namespace for each time that n stands in the description.
func (x *expansion) repeats(n *iodrv.Node, names namespace) (each []namespace) {
	a, given := n.Attr("for")
	if !given {
		return []namespace{names}
	}
	text, ok := x.text(a, names)
	from, to, _ := strings.Cut(text, "..")
	first, errFirst := strconv.ParseUint(strings.TrimSpace(from), 10, 16)
	last, errLast := strconv.ParseUint(strings.TrimSpace(to), 10, 16)
	switch {
	case !ok || x.made > maxElements:
		return nil
	case errFirst != nil || errLast != nil || last < first:
		x.Problems.Errorf(a.Pos, "for cannot be %q; give the first and the last n, as in 1..8", text)
		return nil
	}
	for i := first; i <= min(last, first+maxElements); i++ { // one too many is enough to be refused
		each = append(each, names.with("n", float64(i)))
	}
	return each
}

func (x *expansion) holds(a iodrv.Attr, names namespace) bool {
	text, ok := x.text(a, names)
	v, err := names.evaluate(text)
	if ok && err != nil {
		x.Problems.Errorf(a.Pos, "if: %v", err)
	}
	return v != 0
}

func (x *expansion) attributes(n *iodrv.Node, names namespace) (attrs []iodrv.Attr) {
	for _, a := range n.Attrs {
		switch strings.ToLower(a.Name) {
		case "for", "if":
			continue
		case "read", "write": // their register is known only for each transfer
			a.Value = x.partly(a, names)
		default:
			a.Value, _ = x.text(a, names)
		}
		attrs = append(attrs, a)
	}
	return attrs
}

func (x *expansion) text(a iodrv.Attr, names namespace) (string, bool) {
	text, err := names.expand(a.Value)
	if err != nil {
		x.Problems.Errorf(a.Pos, "%s: %v", a.Name, err)
	}
	return text, err == nil
}

// partly puts the parameters' values into a command, and leaves it unevaluated.
func (x *expansion) partly(a iodrv.Attr, names namespace) string {
	x.text(a, names.with("register", 0))
	var out strings.Builder
	rest := a.Value
	for _, word := range tokenize(rest) {
		var blanks string
		blanks, rest, _ = strings.Cut(rest, word)
		if v, ok := names[iec.Fold(word)]; ok && !strings.EqualFold(word, "register") {
			word = "(" + strconv.FormatFloat(v.value, 'f', -1, 64) + ")"
		}
		out.WriteString(blanks + word)
	}
	return out.String() + rest
}

// channelKeys are the attributes of a Channel that are not those of its Point.
var channelKeys = []string{"name", "type", "direction", "unit", "description", "default"}

func (x *expansion) declare(n *iodrv.Node, more ...iodrv.Attr) {
	r := read(n, x.Problems)
	ch := iodrv.Channel{Name: r.String("name", ""), Unit: r.String("unit", ""), Description: r.String("description", ""), Pos: n.Pos}
	var err error
	ch.Type, err = iec.ParseType(r.String("type", "BIT"))
	if err != nil {
		r.Errorf("type", "%v", err)
		return
	}
	ch.Default = r.Value("default", ch.Type)
	_ = ch.Direction.UnmarshalText([]byte(r.Choice("direction", "input", "input", "output", "setting", "command"))) // it is one of them
	switch {
	case ch.Name == "" || ch.Name != iec.Identifier(ch.Name):
		r.Errorf("name", "%q is no name; use letters, digits and _, as in relay{n}", ch.Name)
	case x.Channel(ch.Name) >= 0:
		r.Errorf("name", "there are two channels %q; rename one, or put {n} into the name", ch.Name)
	default:
		own := slices.DeleteFunc(slices.Clone(n.Attrs), func(a iodrv.Attr) bool { return slices.Contains(channelKeys, strings.ToLower(a.Name)) })
		ch.Point = &iodrv.Node{Name: n.Name, Pos: n.Pos, Attrs: append(own, more...), Children: n.Children}
		x.Declare(ch)
		x.declared = append(x.declared, ch)
	}
}

// complete gives a point that names no type the obvious one, and tells the PLC
// which values to refuse. What is wrong here, compiling reports.
func complete(ch *iodrv.Channel) {
	r := read(ch.Point, new(diag.List))
	if ch.Type.Kind == 0 {
		raw, _ := iec.ParseType(r.String("raw", ""))
		switch {
		case strings.Contains(r.String("address", ""), "."):
			ch.Type = iec.BOOL.Type()
		case r.Has("scale") || r.Has("offset"):
			ch.Type = iec.REAL.Type()
		default:
			ch.Type = cmp.Or(raw, iec.LINT.Type())
		}
		if ch.Point != nil && !r.Has("raw") { // one register: the pipeline widens a byte to it
			ch.Point = ch.Point.With(&iodrv.Node{Attrs: []iodrv.Attr{{Name: "raw", Value: "USINT"}}})
		}
	}
	ch.Min, ch.Max = cmp.Or(r.Value("min", ch.Type), ch.Min), cmp.Or(r.Value("max", ch.Type), ch.Max)
}
