// Package yamlfile reads YAML as people type it, and names their typing mistakes: a tab, a
// decimal comma, a typographic quote. Every reader of users' YAML starts here.
// The package keeps no state.
package yamlfile

import (
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/textfile"
)

// Limits of a file.
const (
	MaxNesting = 200
	MaxValues  = 2_000_000 // keys and values in the text, by [Count]
	MaxErrors  = 1000      // after which a reader may give up

	maxAliased      = 2_000_000 // keys and values that aliases may add
	maxAliasedBytes = 64 << 20  // the text of those
)

// A yamlFile turns text into a tree without aliases, merges and repeated keys.
type yamlFile struct {
	name, text string
	problems   *diag.List

	anchored map[*yaml.Node]extent // of each anchor's value, once it has ended
	aliased  extent
	earlier  int  // problems that the list had before
	refused  bool // a limit is passed, and the tree is not to be used
}

// An extent is the size of a value with its aliases written out.
type extent struct{ nodes, bytes, depth int }

// Parse returns the root of the file's one document, or nil.
func Parse(name, text string, problems *diag.List) *yaml.Node {
	// Web pages indent their examples with no-break spaces.
	text = strings.ReplaceAll(text, "\u00a0", " ")
	if values, line := Count(text, MaxValues); values > MaxValues {
		problems.Errorf(diag.Pos{File: name, Line: line}, "up to here the file has more than %d keys and values, the most that takt takes; use arrays, or put what repeats into a device description", MaxValues)
		return nil
	}
	f := yamlFile{name: name, text: text, problems: problems, earlier: len(*problems), anchored: map[*yaml.Node]extent{}}
	var root *yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			break
		}
		switch {
		case err != nil:
			f.syntaxError(err)
			return nil
		case len(document.Content) == 0 || IsNull(document.Content[0]):
		case root != nil:
			problems.Errorf(f.pos(&document), "a second YAML document starts here; remove the line with ---")
			return nil
		default:
			root = document.Content[0]
		}
	}
	if root == nil {
		problems.Errorf(diag.Pos{File: name, Line: 1}, `the file is empty; start it with "version: 1"`)
		return nil
	}
	f.expand(&root, 1)
	if f.refused {
		return nil
	}
	return root
}

func (f *yamlFile) pos(n *yaml.Node) diag.Pos { return diag.Pos{File: f.name, Line: n.Line} }

// IsNull reports whether n is no value, as after a key that stands alone.
func IsNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

func (f *yamlFile) refuse(n *yaml.Node, format string, args ...any) {
	if !f.refused {
		f.problems.Errorf(f.pos(n), format, args...)
	}
	f.refused = true
}

// hasTooManyProblems refuses a file that is mostly mistakes, and reports whether it is refused for any reason.
func (f *yamlFile) hasTooManyProblems(n *yaml.Node) bool {
	if found := (*f.problems)[f.earlier:]; !f.refused && len(found) >= MaxErrors {
		if found.Failed() {
			f.refuse(n, "checking ends here, after %d mistakes; mend those, and check again", MaxErrors)
		}
		f.earlier = len(*f.problems) // warnings alone refuse nothing
	}
	return f.refused
}

// expand tidies the value in slot. An alias comes to share its anchor's value,
// so the work here follows the size of the text, however far the tree unfolds.
func (f *yamlFile) expand(slot **yaml.Node, level int) extent {
	n, size := *slot, extent{nodes: 1, bytes: len((*slot).Value)}
	if n.Kind == yaml.AliasNode {
		var ended bool
		size, ended = f.anchored[n.Alias]
		if !ended {
			f.refuse(n, "the alias *%s is inside the value that it stands for; remove it", n.Value)
		}
		f.aliased.nodes += size.nodes
		f.aliased.bytes += size.bytes
		if f.aliased.bytes > maxAliasedBytes {
			f.refuse(n, "the aliases up to here stand for more than %d MB of text; shorten what they repeat", maxAliasedBytes>>20)
		}
		if f.aliased.nodes > maxAliased {
			f.refuse(n, "the aliases up to here stand for more than %d values; put what repeats into a device description", maxAliased)
		}
		*slot = n.Alias
	}
	if level+size.depth > MaxNesting {
		f.refuse(n, "this is nested more than %d levels deep; make it flatter", MaxNesting)
	}
	if f.hasTooManyProblems(n) || n.Kind == yaml.AliasNode {
		return size
	}
	for i := range n.Content {
		inner := f.expand(&n.Content[i], level+1)
		size = extent{size.nodes + inner.nodes, size.bytes + inner.bytes, max(size.depth, inner.depth+1)}
	}
	switch {
	case f.refused:
	case n.Kind == yaml.MappingNode:
		f.tidyMapping(n)
	case n.Kind == yaml.SequenceNode:
		f.checkCommas(n)
	case n.Kind == yaml.ScalarNode && n.Style == 0:
		f.checkQuotes(n)
	}
	if n.Anchor != "" {
		f.anchored[n] = size
	}
	return size
}

// checkQuotes refuses a value in typographic quotes, which YAML would take as part of it.
func (f *yamlFile) checkQuotes(n *yaml.Node) {
	first, size := utf8.DecodeRuneInString(n.Value)
	if size < 2 {
		return
	}
	if message, found := textfile.TypographicQuote(string(first), 1); found {
		f.problems.Errorf(f.pos(n), "%s", message)
		n.Value = strings.TrimFunc(n.Value, func(r rune) bool {
			_, quote := textfile.TypographicQuote(string(r), 1)
			return quote
		})
	}
}

// checkCommas warns of [1, 0,5]: where the other commas of a list have a space
// after them, one between digits was probably meant as a decimal mark.
func (f *yamlFile) checkCommas(list *yaml.Node) {
	isWhole := func(n *yaml.Node) bool {
		return n.Style == 0 && n.Value != "" && strings.Trim(n.Value, "-"+digits) == ""
	}
	var tight []*yaml.Node
	spaced := false
	for i := 1; i < len(list.Content); i++ {
		a, b := list.Content[i-1], list.Content[i]
		switch {
		case a.Line != b.Line || a.Kind != yaml.ScalarNode:
		case b.Column > a.Column+len(a.Value+","):
			spaced = true
		case tight == nil && isWhole(a) && isWhole(b):
			tight = []*yaml.Node{a, b}
		}
	}
	if spaced && tight != nil {
		f.problems.Warnf(f.pos(tight[0]), "%s,%s is two values; write a decimal point (%[1]s.%[2]s), or a space after the comma", tight[0].Value, tight[1].Value)
	}
}

// tidyMapping drops the keys that are mistyped or repeated, and takes in what "<<" merges.
func (f *yamlFile) tidyMapping(n *yaml.Node) {
	var (
		merged []*yaml.Node
		keys   keySet
	)
	pairs := n.Content
	n.Content = n.Content[:0]
	for i := 0; i < len(pairs) && !f.hasTooManyProblems(pairs[i]); i += 2 {
		key, value := pairs[i], pairs[i+1]
		switch {
		case key.Kind != yaml.ScalarNode:
			f.problems.Errorf(f.pos(key), "a key must be a word or a number; check the brackets and colons on this line")
		case key.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case key.Tag == "!!merge":
			merged = append(merged, value)
		case IsNull(value) && f.reportTypo(n, key):
		default:
			if first := keys.add(key); first != nil {
				f.problems.Errorf(f.pos(key), "%.60q is already set on line %d; remove one, or start a new entry with a dash", key.Value, first.Line)
				continue
			}
			n.Content = append(n.Content, key, value)
		}
	}
	for _, source := range merged {
		if source.Kind != yaml.MappingNode {
			f.problems.Errorf(f.pos(n), "<< merges only keys with values; give it an alias of those")
			continue
		}
		for i := 0; i < len(source.Content); i += 2 {
			if keys.add(source.Content[i]) == nil {
				n.Content = append(n.Content, source.Content[i:i+2]...)
			}
		}
	}
}

// reportTypo reports the two typing mistakes that leave a key without a value
// between braces: {scale: 0,5} and {name:Fast}.
func (f *yamlFile) reportTypo(mapping, key *yaml.Node) bool {
	if mapping.Style&yaml.FlowStyle == 0 || key.Style != 0 {
		return false
	}
	if n := len(mapping.Content); n > 0 && strings.IndexAny(key.Value, digits) == 0 {
		before := mapping.Content[n-1]
		if whole := before.Value; whole != "" && strings.LastIndexAny(whole, digits) == len(whole)-1 {
			f.problems.Errorf(f.pos(key), "the comma in %s,%s ends the value; write a decimal point (%[1]s.%[2]s), and no separator of thousands", whole, key.Value)
			before.Value += "." + key.Value
			return true
		}
	}
	name, value, found := strings.Cut(key.Value, ":")
	if found {
		f.problems.Errorf(f.pos(key), "%.60q lacks a space after the colon; write %s: %s", key.Value, name, value)
		mapping.Content = append(mapping.Content,
			&yaml.Node{Kind: yaml.ScalarNode, Value: name, Line: key.Line}, &yaml.Node{Kind: yaml.ScalarNode, Value: value, Line: key.Line})
	}
	return found
}

const digits = "0123456789"

// A keySet finds a key that repeats, in any letter case. Most mappings are
// small, and searching those is cheaper than making a map for each.
type keySet struct {
	few  [12]*yaml.Node
	n    int
	many map[string]*yaml.Node
}

// add returns the earlier key of that name, or adds this one and returns nil.
func (s *keySet) add(key *yaml.Node) *yaml.Node {
	for _, other := range s.few[:s.n] {
		if strings.EqualFold(other.Value, key.Value) {
			return other
		}
	}
	if s.n < len(s.few) {
		s.few[s.n] = key
		s.n++
		return nil
	}
	if s.many == nil {
		s.many = map[string]*yaml.Node{}
	}
	name := iec.Fold(key.Value)
	first := s.many[name]
	if first == nil {
		s.many[name] = key
	}
	return first
}
