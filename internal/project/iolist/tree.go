package iolist

import (
	"iter"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/internal/text/pattern"
)

// parse reads a project file into a tree in which no node is shared, or returns
// nil. The planner has seen to it that aliases stay within bounds.
func parse(text string) *yaml.Node {
	// The planner, too, takes a no-break space for a space and skips empty documents.
	decoder := yaml.NewDecoder(strings.NewReader(strings.ReplaceAll(text, "\u00a0", " ")))
	for {
		var document yaml.Node
		if decoder.Decode(&document) != nil {
			return nil
		}
		if len(document.Content) > 0 && !isNull(document.Content[0]) {
			return unfold(document.Content[0])
		}
	}
}

// unfold copies n. The copy of an alias has its anchor's value and its own
// place, and keeps Alias. A key that "<<" brings in has no line.
func unfold(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		c := unfold(n.Alias)
		c.Alias, c.Line, c.Column = n, n.Line, n.Column
		return c
	}
	c := &yaml.Node{Kind: n.Kind, Style: n.Style, Tag: n.Tag, Value: n.Value, Line: n.Line, Column: n.Column}
	for _, inner := range n.Content {
		c.Content = append(c.Content, unfold(inner))
	}
	if merged := get(c, "<<"); merged != nil {
		remove(c, "<<")
		for _, source := range items(merged) {
			for key, value := range pairs(source) {
				if get(c, key.Value) == nil {
					c.Content = append(c.Content, scalar(key.Value), value)
				}
			}
		}
	}
	return c
}

func isNull(n *yaml.Node) bool { return n == nil || n.Tag == "!!null" }

func scalar(value string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: value} }

func pairs(mapping *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		if mapping == nil || mapping.Kind != yaml.MappingNode {
			return
		}
		for pair := range slices.Chunk(mapping.Content, 2) {
			if !yield(pair[0], pair[1]) {
				return
			}
		}
	}
}

// items returns the entries of a list. A single value counts as a list of one.
func items(list *yaml.Node) []*yaml.Node {
	switch {
	case isNull(list):
		return nil
	case list.Kind == yaml.SequenceNode:
		return list.Content
	}
	return []*yaml.Node{list}
}

// get returns the value of a key in any letter case, or nil.
func get(mapping *yaml.Node, key string) *yaml.Node {
	for k, value := range pairs(mapping) {
		if strings.EqualFold(k.Value, key) {
			return value
		}
	}
	return nil
}

// members is [get] for many keys: they are in lower case.
func members(mapping *yaml.Node) map[string]*yaml.Node {
	all := map[string]*yaml.Node{}
	for key, value := range pairs(mapping) {
		all[strings.ToLower(key.Value)] = value
	}
	return all
}

func word(mapping *yaml.Node, key string) string {
	if n := get(mapping, key); !isNull(n) {
		return strings.TrimSpace(n.Value)
	}
	return ""
}

func remove(mapping *yaml.Node, key string) {
	if i := slices.Index(mapping.Content, get(mapping, key)); i > 0 {
		mapping.Content = slices.Delete(mapping.Content, i-1, i+1)
	}
}

// ensure returns the value of a key, which it adds if need be.
func ensure(mapping *yaml.Node, key string, kind yaml.Kind) *yaml.Node {
	n := get(mapping, key)
	if n == nil {
		n = &yaml.Node{Kind: kind}
		mapping.Content = append(mapping.Content, scalar(key), n)
	} else if isNull(n) {
		*n = yaml.Node{Kind: kind}
	}
	return n
}

// equal compares values, and not the order of keys or the way they are written.
func equal(a, b *yaml.Node) bool {
	switch {
	case isNull(a) || isNull(b):
		return isNull(a) == isNull(b)
	case a.Kind != b.Kind || a.Value != b.Value || len(a.Content) != len(b.Content):
		return false
	case a.Kind != yaml.MappingNode:
		return slices.EqualFunc(a.Content, b.Content, equal)
	}
	others := members(b)
	for key, value := range pairs(a) {
		if !equal(value, others[strings.ToLower(key.Value)]) {
			return false
		}
	}
	return true
}

// plain matches what needs no quotes, even between braces.
var plain = pattern.Lazy(`^([\pL\pN_°]|-\d)( ?[\pL\pM\pN_./()°%+-]|#)*$`)

// flow writes a value on one line.
func flow(n *yaml.Node) string { return inBrackets(n, "") }

// inBrackets writes a value, with lead before each of its members.
func inBrackets(n *yaml.Node, lead string) string {
	var parts []string
	switch {
	case isNull(n):
		return "null"
	case n.Kind == yaml.MappingNode:
		for key, value := range pairs(n) {
			parts = append(parts, lead+flow(key)+": "+inBrackets(value, lead))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			parts = append(parts, lead+inBrackets(item, lead))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case n.Style&yaml.DoubleQuotedStyle == 0 && plain().MatchString(n.Value) && !strings.EqualFold(n.Value, "null"):
		return n.Value
	}
	return strconv.Quote(n.Value) // each of Go's escapes is one of YAML's
}

// block writes what follows the colon of a key that has that indent. Lists and
// channels get a line for each entry.
func block(key string, n *yaml.Node, indent string) string {
	var b strings.Builder
	switch {
	case len(n.Content) > 0 && n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			b.WriteString("\n" + indent + "  - " + flow(item))
		}
	case len(n.Content) > 0 && strings.EqualFold(key, "channels"):
		for name, entry := range pairs(n) {
			b.WriteString("\n" + indent + "  " + flow(name) + ": " + flow(entry))
		}
	default:
		return " " + flow(n)
	}
	return b.String()
}
