package substation

import (
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/param"
	"github.com/taktplc/takt/internal/driver/ssilink"
	"github.com/taktplc/takt/internal/text/textfile"
	"github.com/taktplc/takt/internal/text/yamlfile"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/ssi"
)

const (
	fileVersion = 1
	maxFile     = 1 << 20
	minPeriod   = time.Millisecond
)

// Load reads a substation's file. The result is nil if the problems hold an error.
// A parameter that is given in overrides replaces the file's.
func Load(path string, overrides iodrv.Params) (*Substation, diag.List) {
	r := reader{path: path}
	root := r.parse()
	if root == nil {
		return nil, r.problems
	}
	top := r.open(root, "the substation")
	if top.Int("version", fileVersion, 1, 1<<30) > fileVersion {
		top.Errorf("version", "this takt reads version %d; use a newer one", fileVersion)
	}
	top.Allow("params", "points", "commands")
	top.Finish()

	device := &iodrv.Config{Name: "the substation", Pos: r.pos(root), Params: ssilink.Params()}
	for _, a := range r.node(r.mapping(member(root, "params"))).Attrs {
		if err := param.Set(device.Params, a.Name, a.Value, a.Pos); err != nil {
			r.problems.Errorf(a.Pos, "%v", err)
		}
	}
	for i, p := range overrides {
		if p.Given {
			device.Params[i] = p
		}
	}
	ssilink.CheckEnds(device, &r.problems)
	r.link = ssilink.Read(device, &r.problems)
	for _, n := range r.list(member(root, "points")) {
		r.point(n)
	}
	for _, n := range r.list(member(root, "commands")) {
		r.reaction(n)
	}
	if r.problems.Failed() {
		return nil, r.problems
	}
	return &r.Substation, r.problems
}

type reader struct {
	Substation
	path     string
	problems diag.List
}

func (r *reader) pos(n *yaml.Node) diag.Pos { return diag.Pos{File: r.path, Line: n.Line} }

func (r *reader) parse() *yaml.Node {
	text, err := textfile.ReadFile(r.path, maxFile)
	if err != nil {
		r.problems.Errorf(diag.Pos{File: r.path}, "%s", textfile.Explain(err))
		return nil
	}
	return r.mapping(yamlfile.Parse(r.path, text, &r.problems))
}

// resolve returns nil for YAML's null.
func resolve(n *yaml.Node) *yaml.Node {
	if yamlfile.IsNull(n) {
		return nil
	}
	return n
}

func member(mapping *yaml.Node, key string) *yaml.Node {
	for pair := range slices.Chunk(mapping.Content, 2) {
		if strings.EqualFold(pair[0].Value, key) {
			return resolve(pair[1])
		}
	}
	return nil
}

func (r *reader) mapping(n *yaml.Node) *yaml.Node {
	if n != nil && n.Kind != yaml.MappingNode {
		r.problems.Errorf(r.pos(n), "keys with values belong here; write them as {key: value, key: value}")
		return nil
	}
	return n
}

// list returns the mappings of a list.
func (r *reader) list(n *yaml.Node) (mappings []*yaml.Node) {
	for _, entry := range entries(n) {
		if r.mapping(entry) != nil {
			mappings = append(mappings, entry)
		}
	}
	return mappings
}

// entries returns the entries of a list. A single value counts as a list of one.
func entries(n *yaml.Node) []*yaml.Node {
	switch {
	case n == nil:
		return nil
	case n.Kind != yaml.SequenceNode:
		return []*yaml.Node{n}
	}
	return n.Content
}

// node gives a mapping's keys to package attr. A list or mapping below it becomes "a, b" or "a=b".
func (r *reader) node(mapping *yaml.Node) *iodrv.Node {
	n := new(iodrv.Node)
	if mapping == nil {
		return n
	}
	for pair := range slices.Chunk(mapping.Content, 2) {
		value := pair[1]
		text := []string{value.Value}
		for i, part := range value.Content {
			if value.Kind == yaml.MappingNode && i%2 == 1 {
				text = append(text, "=")
			} else if i > 0 {
				text = append(text, ", ")
			}
			text = append(text, part.Value)
		}
		n.Attrs = append(n.Attrs, iodrv.Attr{Name: pair[0].Value, Value: strings.Join(text, ""), Pos: r.pos(pair[0])})
	}
	return n
}

func (r *reader) open(n *yaml.Node, what string) *attr.Reader {
	return attr.Read(r.node(n), what, r.pos(n), &r.problems)
}

func (r *reader) place(a *attr.Reader) (f ssi.Frame, it ssi.Item, ok bool) {
	index := a.String("index", "0")
	f, err := r.link.Frame(a.String("address", ""))
	if err != nil {
		a.Errorf("address", "%v", err)
		return f, it, false
	}
	it, err = ssilink.Item(f.Format, index)
	if err != nil {
		a.Errorf("index", "%v", err)
	}
	return f, it, err == nil
}

func (r *reader) point(n *yaml.Node) {
	a := r.open(n, "this point")
	defer a.Finish()
	a.Allow("value")
	p := &point{name: a.String("name", ""), every: a.Duration("every", 0)}
	f, item, ok := r.place(a)
	if p.name != "" && r.named(p.name) != nil {
		a.Errorf("name", "another one is called %.60q; rename one", p.name)
	}
	r.points = append(r.points, p)
	if !ok {
		return
	}
	p.item, p.frame = item, r.message(f)
	for _, value := range entries(member(n, "value")) {
		p.values = append(p.values, value.Value)
		r.try(a, "value", p, value.Value)
	}
	switch {
	case len(p.values) == 0:
		a.Errorf("value", "it has no value; give it one, or a list of them")
	case a.Has("every") && p.every < minPeriod, p.every == 0 && (len(p.values) > 1 || f.Format.Base() == ssi.Command):
		a.Errorf("every", "say how often it takes its next value, such as every: 1s")
	}
}

// message returns the frame that the points at one address share.
func (r *reader) message(f ssi.Frame) *ssi.Frame {
	if f.Format.Base() == ssi.Command {
		return &f
	}
	i := slices.IndexFunc(r.messages, func(m *ssi.Frame) bool { return m.Type == f.Type && m.Address == f.Address })
	if i < 0 {
		i, r.messages = len(r.messages), append(r.messages, &f)
	}
	return r.messages[i]
}

// try reports a value that a point could not send.
func (r *reader) try(a *attr.Reader, key string, p *point, literal string) {
	f := *p.frame
	err := ssilink.Assign(&f, p.item, literal)
	if err == nil {
		_, err = r.link.Encode(&f)
	}
	if err != nil {
		a.Errorf(key, "%v", err)
	}
}

func (r *reader) named(name string) *point {
	if i := slices.IndexFunc(r.points, func(p *point) bool { return p.name != "" && iec.Fold(p.name) == iec.Fold(name) }); i >= 0 {
		return r.points[i]
	}
	return nil
}

func (r *reader) reaction(n *yaml.Node) {
	a := r.open(n, "this command")
	defer a.Finish()
	f, item, ok := r.place(a)
	name := a.String("set", "")
	f.Command = uint8(item.Index)
	c := reaction{command: f, point: r.named(name), value: a.String("to", ""), after: a.Duration("after", 0)}
	switch {
	case ok && (f.Format.Base() != ssi.Command || item.Kind != ssi.Bit):
		a.Errorf("address", "give a type whose DF is 13, and a command number as the index")
	case c.point == nil:
		var names []string
		for _, p := range r.points {
			if p.name != "" {
				names = append(names, p.name)
			}
		}
		a.Errorf("set", "there is no point %.60q to set; %s", name, diag.Suggest(name, names, "there are"))
	case c.point.frame != nil:
		r.try(a, "to", c.point, c.value)
		r.reactions = append(r.reactions, c)
	}
}
