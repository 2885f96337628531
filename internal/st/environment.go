package st

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/st/syntax"
	"github.com/taktplc/takt/iodrv"
)

// An environment is what programs can reach outside themselves: tags and devices.
type environment struct {
	tags      []plan.Tag
	planned   []plan.Device    // a program may write the inputs of those that are simulated
	arrays    map[string]int64 // the first index of each channel that is an array
	byName    map[string]int
	byAddress map[string]int
	devices   map[string]*plan.Device // by their names, and those of their instances
	roots     map[string]string       // the first parts of all names, with what they stand for
	variables map[link]*variable
}

// A link says what a variable stands for.
type link struct {
	name     string
	to       machine.Source
	readOnly string // why it cannot be written; "" if it can
}

func newEnvironment(p *plan.Plan) *environment {
	w := &environment{
		tags: p.Tags, planned: p.Devices, arrays: map[string]int64{},
		byName: make(map[string]int, len(p.Tags)), byAddress: map[string]int{},
		devices: map[string]*plan.Device{}, roots: map[string]string{}, variables: map[link]*variable{},
	}
	for i, t := range p.Tags {
		for _, name := range []string{t.Name, t.Alias} {
			if key := syntax.Key(name); name != "" {
				root, _, _ := strings.Cut(key, ".")
				w.byName[key], w.roots[root] = i, "a tag"
				w.noteArray(key)
			}
		}
		if _, taken := w.byAddress[t.Address]; !taken {
			w.byAddress[t.Address] = i
		}
	}
	for i, d := range p.Devices {
		for _, name := range d.Instances {
			w.devices[syntax.Key(name)] = &p.Devices[i]
		}
	}
	for i, d := range p.Devices {
		w.devices[syntax.Key(d.Name)], w.roots[syntax.Key(d.Name)] = &p.Devices[i], "a device"
	}
	return w
}

func (w *environment) noteArray(key string) {
	stem, index, _ := strings.Cut(strings.TrimSuffix(key, "]"), "[")
	if _, known := w.arrays[stem]; !known && index != "" {
		if first, err := strconv.ParseInt(index, 10, 32); err == nil {
			w.arrays[stem] = first
		}
	}
}

// channelElement resolves Meter.values[i], whose elements are tags of their own.
// For anything else it returns nil.
func (c *checker) channelElement(x *syntax.Index) *expr {
	root, array := dottedName(x.X)
	first, isArray := c.environment.arrays[array.Key]
	if root == nil || !isArray || c.variable(root.Key) != nil {
		return nil
	}
	var elements []*expr
	for {
		tag := c.environment.tag(fmt.Sprintf("%s[%d]", array.Key, first+int64(len(elements))))
		if tag == nil {
			break
		}
		elements = append(elements, c.use(tag, root.Pos))
	}
	switch index := c.index(x.Index, first, first+int64(len(elements))-1); index.form {
	case invalidForm:
		return index
	case constantForm:
		return elements[int64(index.bits)-first]
	default:
		e := choice(x.Pos, elements[0].typ, index, elements...)
		e.n, e.ofTags = int32(first), true
		return e
	}
}

func (w *environment) names() (names []string) {
	for _, t := range w.tags {
		names = append(names, t.Name)
		if t.Alias != "" {
			names = append(names, t.Alias)
		}
	}
	return names
}

// variable returns the one variable that stands for l.
func (w *environment) variable(l link, t *typ) *variable {
	if w.variables[l] == nil {
		name := syntax.Name{Text: l.name}
		w.variables[l] = &variable{declared: declared{name: name, progress: done, typ: t}, Variable: &syntax.Variable{Name: name}, link: &l}
	}
	return w.variables[l]
}

// tag returns the variable for a tag, or nil.
func (w *environment) tag(key string) *variable {
	i, ok := w.byName[key]
	if !ok {
		return nil
	}
	return w.tagAt(i)
}

func (w *environment) tagAt(i int) *variable {
	t := &w.tags[i]
	l := link{name: t.Name}
	if t.Direction == iodrv.Input && !w.planned[t.Device].Simulated {
		l.readOnly = t.Name + " is an input, which only its device writes; assign to a variable"
	}
	return w.variable(l, typeOfTag(t.Type))
}

// address returns the tag at an address, or the bit of one.
func (c *checker) address(x *syntax.Address) *expr {
	if i, ok := c.environment.byAddress[x.Text]; ok {
		return c.use(c.environment.tagAt(i), x.Pos)
	}
	var area rune
	var octet, bit int64
	if _, err := fmt.Sscanf(strings.Replace(x.Text, "X", "", 1)+";", "%%%c%d.%d;", &area, &octet, &bit); err == nil && bit < 8 {
		if i, ok := c.environment.byAddress[fmt.Sprintf("%%%cX%d.%d", area, octet, bit)]; ok {
			return c.use(c.environment.tagAt(i), x.Pos)
		}
		for i, letter := range "BWDL" {
			size := int64(1) << i
			if tag, ok := c.environment.byAddress[fmt.Sprintf("%%%c%c%d", area, letter, octet/size)]; ok {
				return c.part(x.Pos, c.use(c.environment.tagAt(tag), x.Pos), 1, octet%size*8+bit)
			}
		}
	}
	if strings.HasPrefix(x.Text, "%M") {
		return c.errorf(x.Pos, "takt has no %%M memory; use a variable without AT, which is a tag already")
	}
	return c.errorf(x.Pos, "no channel has the address %s; takt check lists the addresses, or use the tag's name", x.Text)
}

// located returns what a variable with AT stands for.
func (c *checker) located(v *variable) *expr {
	e := c.address(v.Address)
	switch {
	case e.typ == invalid:
	case v.Initial != nil || v.Retain:
		c.warnf(v.Name.Pos, "%s is a channel, so an initial value or RETAIN has no effect; give an output a stopValue in takt.yaml", v.Name.Text)
	}
	switch {
	case e.typ == invalid:
	case same(e.typ, v.typ):
		if e.form == variableForm {
			c.aliases[e.variable.Name.Text] = v.tagName()
		}
	case e.typ.isInteger() && v.typ.isInteger() && !v.typ.subrange && e.typ.kind.Bits() == v.typ.kind.Bits():
		return (&expr{form: partForm, typ: v.typ, pos: e.pos}).over(e)
	default:
		return c.errorf(v.Type.At(), "the channel at %s is of type %s, not %s; make them agree", v.Address.Text, e.typ, v.typ)
	}
	return e
}

// probes are the functions whose argument is a tag or a device itself, and not its value.
var probes = map[string]machine.Source{
	"QUALITY": machine.TagQuality, "IS_GOOD": machine.TagQuality,
	"DEVICE_OK": machine.DeviceOK, "DIAGNOSIS": machine.DeviceDiagnosis,
}

func (c *checker) probe(x *syntax.Call, name string) *expr {
	if len(x.Arguments) != 1 || x.Arguments[0].Name != nil {
		return c.errorf(x.Pos, "%s takes one name; write it in the brackets", name)
	}
	to, argument := probes[name], x.Arguments[0].Value
	ask := func(about string, t *typ) *expr {
		return c.use(c.environment.variable(link{about, to, "this is a result, and cannot be written; name a variable"}, t), x.Pos)
	}
	if to != machine.TagQuality {
		_, n := dottedName(argument)
		switch d := c.environment.devices[n.Key]; {
		case d == nil:
			return c.errorf(argument.At(), "this is no device; give %s the name of one from takt.yaml", name)
		case to == machine.DeviceOK:
			return ask(d.Name, boolType)
		default:
			return ask(d.Name, dwordType)
		}
	}
	quality := func(tag *expr) *expr {
		e := ask(tag.variable.link.name, c.resolve(c.standard.names["TAG_QUALITY"]))
		if name == "IS_GOOD" {
			return c.apply(x.Pos, boolType, machine.Equal, iec.INT, 0, e, number(x.Pos, intType, uint64(iodrv.Good)))
		}
		return e
	}
	tag := c.expr(argument, nil)
	for tag.form == partForm {
		tag = tag.args[0]
	}
	switch {
	case tag.typ == invalid:
		return tag
	case tag.ofTags:
		each := make([]*expr, len(tag.args)-1)
		for i, element := range tag.args[1:] {
			each[i] = quality(element)
		}
		e := choice(x.Pos, each[0].typ, tag.args[0], each...)
		e.n = tag.n
		return e
	case tag.form != variableForm || tag.variable.link == nil || tag.variable.link.to != machine.TagValue:
		return c.errorf(argument.At(), "only a tag from takt.yaml has a quality; name one, and pass the result on as a BOOL")
	}
	return quality(tag)
}

// refuseTakenNames keeps the names of programs and globals apart from those of tags and devices.
func (c *checker) refuseTakenNames() {
	refuse := func(d *declared) {
		if what, taken := c.environment.roots[d.name.Key]; taken {
			c.file = d.file
			c.errorf(d.name.Pos, "%s is already the name of %s; choose another, or remove this to use that one", d.name.Text, what)
		}
	}
	for _, v := range c.globals {
		refuse(&v.declared)
		c.environment.roots[v.Name.Key] = "a global variable"
	}
	for _, u := range c.units {
		if u.Kind == syntax.Program || u.hasStatics() {
			refuse(&u.declared)
		}
	}
}

func (u *unit) hasStatics() bool {
	for _, v := range u.variables {
		if v.Section == syntax.Static {
			return true
		}
	}
	return false
}
