package taskcfg

import (
	"iter"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/yamlfile"
	"github.com/taktplc/takt/iodrv"
)

// A document is a project file that has been checked against its schema.
type document struct {
	file     string
	rejected map[*yaml.Node]bool // the values that the schema check has reported
	errors   *errorCount
}

// An element is a value in the project file. One that is absent, or that the
// schema rejected, reads as empty: planning goes on, and reports it no second time.
type element struct {
	doc  *document
	node *yaml.Node
	key  string
	line int // of the key; for an absent element, of the mapping that lacks it
}

// readDocument returns the root of a project file, or an absent element.
func readDocument(file, text string, errors *errorCount) element {
	problems := errors.problems
	root := yamlfile.Parse(file, text, problems)
	if root == nil {
		return element{}
	}
	doc := &document{file, checkSchema(file, root, errors), errors}
	if errors.tooMany() {
		return element{}
	}
	return element{doc: doc, node: root, line: root.Line}
}

func (e element) pos() diag.Pos {
	if e.doc == nil {
		return diag.Pos{}
	}
	return diag.Pos{File: e.doc.file, Line: e.line}
}

// given reports whether e is there, and usable.
func (e element) given() bool {
	return e.node != nil && !yamlfile.IsNull(e.node) && !e.doc.rejected[e.node]
}

// written reports whether e is there, usable or not.
func (e element) written() bool { return e.node != nil }

// rejected reports whether the schema check has already reported e.
func (e element) rejected() bool { return e.node != nil && e.doc.rejected[e.node] }

// hasRejected reports whether the schema check has reported a member of e.
func (e element) hasRejected() bool {
	return e.node != nil && slices.ContainsFunc(e.node.Content, func(n *yaml.Node) bool { return e.doc.rejected[n] })
}

func (e element) is(kind yaml.Kind) bool { return e.node != nil && e.node.Kind == kind }

// get returns the member with that key, in any letter case.
func (e element) get(key string) element {
	if e.is(yaml.MappingNode) {
		for pair := range slices.Chunk(e.node.Content, 2) {
			if strings.EqualFold(pair[0].Value, key) {
				return element{e.doc, pair[1], pair[0].Value, pair[0].Line}
			}
		}
	}
	return element{doc: e.doc, key: key, line: e.line}
}

func (e element) hasAny(keys []string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return e.get(key).written() })
}

// members yields the members of a mapping that the schema has not rejected.
func (e element) members() iter.Seq[element] {
	return func(yield func(element) bool) {
		if !e.is(yaml.MappingNode) {
			return
		}
		for pair := range slices.Chunk(e.node.Content, 2) {
			if e.doc.errors.tooMany() || !e.doc.rejected[pair[1]] && !yield(element{e.doc, pair[1], pair[0].Value, pair[0].Line}) {
				return
			}
		}
	}
}

// entries yields the entries of a list. A single value counts as a list of one.
func (e element) entries() iter.Seq[element] {
	return func(yield func(element) bool) {
		switch {
		case !e.given():
		case !e.is(yaml.SequenceNode):
			yield(e)
		default:
			for _, n := range e.node.Content {
				if e.doc.errors.tooMany() || !yield(element{e.doc, n, e.key, n.Line}) {
					return
				}
			}
		}
	}
}

// text returns a single value as it is written, or "".
func (e element) text() string {
	if !e.given() {
		return ""
	}
	return e.node.Value
}

// word returns a name, without the spaces around it.
func (e element) word() string { return strings.TrimSpace(e.text()) }

// choice returns one of the schema's choices, which are all in lower case.
func (e element) choice() string { return strings.ToLower(e.word()) }

func (e element) boolean(otherwise bool) bool {
	if value, ok := parseBool(e.text()); ok {
		return value
	}
	return otherwise
}

func (e element) integer(otherwise int) int {
	if e.given() {
		if v, err := iec.Parse(iec.DINT.Type(), e.text()); err == nil {
			return int(v.Int())
		}
	}
	return otherwise
}

// literal returns e as IEC 61131-3 writes it: a list as "[a, b]", a mapping as "(x := a)".
func (e element) literal() string {
	var parts []string
	switch {
	case e.is(yaml.SequenceNode):
		for entry := range e.entries() {
			parts = append(parts, entry.literal())
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case e.is(yaml.MappingNode):
		for member := range e.members() {
			parts = append(parts, member.key+" := "+member.literal())
		}
		return "(" + strings.Join(parts, ", ") + ")"
	}
	return e.text()
}

// forDriver returns the keys of a mapping that are not the planner's own, or nil if there are none.
func (e element) forDriver(name string, own []string) *iodrv.Node {
	if n := e.tree(name, own); n.Attrs != nil || n.Children != nil {
		return n
	}
	return nil
}

// tree turns a mapping into a node. A list of mappings becomes a child for each, named for the list's key.
func (e element) tree(name string, own []string) *iodrv.Node {
	n := &iodrv.Node{Name: name, Pos: e.pos()}
	for m := range e.members() {
		switch {
		case slices.ContainsFunc(own, func(key string) bool { return strings.EqualFold(key, m.key) }):
		case m.is(yaml.MappingNode), m.is(yaml.SequenceNode) && len(m.node.Content) > 0 && m.node.Content[0].Kind == yaml.MappingNode:
			for entry := range m.entries() {
				n.Children = append(n.Children, entry.tree(m.key, nil))
			}
		default:
			n.Attrs = append(n.Attrs, iodrv.Attr{Name: m.key, Value: m.literal(), Pos: m.pos()})
		}
	}
	return n
}
