package iolist

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/internal/text/pattern"
)

// patch returns text with the fewest changes that make it mean want, so that its
// comments and layout stay. It reads the result back, and reports false if that
// means anything else, as when a changed value has an anchor.
func patch(text string, want *yaml.Node) (string, bool) {
	p := patcher{text: text}
	offset := 0
	for line := range strings.Lines(text) {
		p.lines, offset = append(p.lines, offset), offset+len(line)
	}
	p.value(parse(text), want)
	slices.SortStableFunc(p.splices, func(a, b splice) int { return cmp.Compare(a.from, b.from) })
	var b strings.Builder
	done := 0
	for _, s := range p.splices {
		if s.from < done || s.to < s.from {
			return "", false
		}
		b.WriteString(text[done:s.from] + s.text)
		done = s.to
	}
	b.WriteString(text[done:])
	return b.String(), !p.unsafe && equal(parse(b.String()), want)
}

type patcher struct {
	text    string
	lines   []int // the offset of each
	splices []splice
	unsafe  bool
}

// A splice replaces the bytes from and up to.
type splice struct {
	from, to int
	text     string
}

func (p *patcher) replace(from, to int, text string) {
	p.splices = append(p.splices, splice{from, to, text})
}

func (p *patcher) insert(at int, text string) { p.replace(at, at, text) }

func isFlow(n *yaml.Node) bool { return n.Style&yaml.FlowStyle != 0 }

func (p *patcher) value(have, want *yaml.Node) {
	switch {
	case equal(have, want):
	case have.Kind == yaml.ScalarNode:
		p.replace(p.start(have), p.end(have), flow(want))
	case have.Alias != nil || have.Kind != want.Kind:
		p.unsafe = true
	case have.Kind == yaml.SequenceNode:
		p.list(have, want)
	default:
		p.mapping(have, want)
	}
}

// list changes entries and appends some. An import removes none.
func (p *patcher) list(have, want *yaml.Node) {
	for i, item := range have.Content {
		p.value(item, want.Content[i])
	}
	added := want.Content[len(have.Content):]
	switch {
	case len(added) == 0:
	case len(have.Content) == 0:
		p.replace(p.start(have), p.end(have), flow(want))
	case isFlow(have):
		at := p.end(have.Content[len(have.Content)-1])
		for _, item := range added {
			p.insert(at, ", "+flow(item))
		}
	default:
		last := have.Content[len(have.Content)-1]
		dash := indentOf(p.line(last.Line))
		at := p.endOfBlock(last.Line, dash, false)
		for _, item := range added {
			p.insert(at, "\n"+strings.Repeat(" ", dash)+"- "+flow(item))
		}
	}
}

func (p *patcher) mapping(have, want *yaml.Node) {
	wanted, settled := members(want), map[string]bool{}
	var written [][]*yaml.Node
	for key, value := range pairs(have) {
		name := strings.ToLower(key.Value)
		settled[name] = key.Line > 0 || equal(value, wanted[name])
		if key.Line > 0 {
			written = append(written, []*yaml.Node{key, value})
		}
	}
	if len(written) == 0 {
		p.unsafe = p.unsafe || len(have.Content) > 0
		p.replace(p.start(have), p.end(have), flow(want))
		return
	}
	last := written[len(written)-1]
	indent, kept := strings.Repeat(" ", last[0].Column-1), 0
	for i, pair := range written {
		key, value := pair[0], pair[1]
		switch next := wanted[strings.ToLower(key.Value)]; {
		case next == nil && !isFlow(have) && len(want.Content) == 0 && i == 0:
			p.replace(p.start(key), p.end(value), "{}")
		case next == nil && !isFlow(have):
			p.removeLine(key, value)
		case next == nil && kept > 0:
			p.cut(p.end(written[i-1][1]), key, p.end(value))
		case next == nil && i+1 < len(written):
			p.cut(p.end(value), written[i+1][0], p.start(written[i+1][0]))
			p.replace(p.start(key), p.end(value), "")
		case next == nil:
			p.replace(p.start(key), p.end(value), "")
		case !isFlow(have) && len(value.Content) == 0 && (isNull(value) || isFlow(value)) && !equal(value, next):
			kept++
			p.fill(key, value, block(key.Value, next, indent))
		default:
			kept++
			p.value(value, next)
		}
	}
	for key, value := range pairs(want) {
		switch {
		case settled[strings.ToLower(key.Value)]:
			continue
		case !isFlow(have):
			p.insert(p.endOfBlock(last[0].Line, len(indent), true), "\n"+indent+flow(key)+":"+block(key.Value, value, indent))
		case kept > 0:
			p.insert(p.end(last[1]), ", "+flow(key)+": "+flow(value))
		default:
			p.insert(p.end(last[1]), flow(key)+": "+flow(value))
		}
		kept++
	}
}

// cut removes a stretch that starts with the comma before key, unless a comment stands there.
func (p *patcher) cut(from int, key *yaml.Node, to int) {
	p.unsafe = p.unsafe || strings.Contains(p.text[from:max(from, p.start(key))], "#")
	p.replace(from, to, "")
}

// removeLine removes a key with its value, and their line if nothing else is on it.
func (p *patcher) removeLine(key, value *yaml.Node) {
	from, to := p.start(key), p.end(value)
	line := p.line(key.Line)
	if rest := p.text[to:max(to, p.endOfLine(key.Line))]; indentOf(line) == key.Column-1 && strings.TrimSpace(rest) == "" {
		from, to = p.endOfLine(key.Line)-len(line)-1, p.endOfLine(key.Line)
	}
	p.replace(from, to, "")
}

// fill gives a value to a key that has an empty one. A comment stays on the key's line.
func (p *patcher) fill(key, empty *yaml.Node, text string) {
	colon := min(p.end(key)+1, len(p.text))
	end := max(colon, p.end(empty))
	if strings.HasPrefix(text, "\n") {
		p.replace(colon, end, "")
		p.insert(p.endOfLine(key.Line), text)
	} else {
		p.replace(colon, end, text)
	}
}

// line returns a line, counted from 1, without its end.
func (p *patcher) line(n int) string {
	line, _, _ := strings.Cut(p.text[p.lines[min(n, len(p.lines))-1]:], "\n")
	return line
}

func (p *patcher) endOfLine(n int) int { return p.lines[min(n, len(p.lines))-1] + len(p.line(n)) }

func indentOf(line string) int {
	return len([]rune(line)) - len([]rune(strings.TrimLeft(line, " \u00a0")))
}

// endOfBlock returns the end of the last line that belongs to the key or the
// dash on line first. A key's list may have its dashes in the key's own column.
func (p *patcher) endOfBlock(first, indent int, isKey bool) int {
	last := first
	for n := first + 1; n <= len(p.lines); n++ {
		line := p.line(n)
		switch text, depth := strings.TrimSpace(line), indentOf(line); {
		case text == "", text[0] == '#' && depth <= indent:
		case depth > indent, depth == indent && (isKey && strings.HasPrefix(text, "- ") || text[0] == '}' || text[0] == ']'):
			last = n
		default:
			return p.endOfLine(last)
		}
	}
	return p.endOfLine(last)
}

var (
	anchor       = pattern.Lazy(`^&[^\s,\[\]{}]+\s+`)
	doubleQuoted = pattern.Lazy(`^"([^"\\]|\\(?s:.))*"`)
	singleQuoted = pattern.Lazy(`^'([^']|'')*'`)
	opening      = pattern.Lazy(`^[\[{]`)
	closing      = pattern.Lazy(`^([\s,]|#.*)*[\]}]`)
)

// start returns the offset of a value, after its anchor.
func (p *patcher) start(n *yaml.Node) int {
	line, column := p.line(n.Line), 0
	for i := range line {
		column++
		if column == n.Column {
			at := p.endOfLine(n.Line) - len(line) + i
			return at + len(anchor().FindString(line[i:]))
		}
	}
	return p.endOfLine(n.Line)
}

// end returns the offset after a value that is a scalar or in brackets.
func (p *patcher) end(n *yaml.Node) int {
	at := p.start(n)
	skip := func(token *regexp.Regexp) int {
		size := len(token.FindString(p.text[at:]))
		p.unsafe = p.unsafe || size == 0
		return at + size
	}
	switch {
	case n.Alias != nil:
		return min(at+len("*"+n.Alias.Value), len(p.text))
	case n.Style&yaml.DoubleQuotedStyle != 0:
		return skip(doubleQuoted())
	case n.Style&yaml.SingleQuotedStyle != 0:
		return skip(singleQuoted())
	case n.Kind == yaml.ScalarNode && n.Style == 0 && strings.HasPrefix(p.text[at:], n.Value):
		return at + len(n.Value)
	case !isFlow(n): // such as a text over several lines
		p.unsafe = true
		return at
	}
	at = skip(opening())
	for _, inner := range slices.Backward(n.Content) {
		if inner.Line >= n.Line { // what "<<" brings in stands above
			at = max(at, p.end(inner))
			break
		}
	}
	return skip(closing())
}
