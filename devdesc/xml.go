package devdesc

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/text/textfile"
)

// An element is an etree element that knows its line. Names are matched in any
// letter case and namespace. The zero element stands for one that is missing:
// it has no attributes, text or children.
type element struct {
	tree *etree.Element
	doc  *document
}

// A document is a tree of elements whose Space is a namespace's URI, not its prefix.
type document struct {
	file  string
	root  element
	lines map[*etree.Element]int
}

// readXML feeds etree from a decoder of its own, because etree's reader keeps
// no positions. After a problem, the document holds what came before it.
func readXML(file, text string) (*document, diag.List) {
	doc := &document{file: file, lines: map[*etree.Element]int{}}
	if elements, attributes := countXML(text); elements > maxElements || attributes > maxAttributes {
		var problems diag.List
		problems.Errorf(diag.Pos{File: file, Line: 1}, "the file has more than %d elements or %d attributes; split it", maxElements, maxAttributes)
		return doc, problems
	}
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // textfile has decoded it
	var open []*etree.Element
	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && doc.root.exists():
			return doc, nil
		case errors.Is(err, io.EOF):
			line, err = 1, errors.New("the file holds no XML element; copy the description again")
		case err != nil:
			from := line
			line, _ = decoder.InputPos()
			err = doc.explain(err, text, from, line, open)
		default:
			open, err = doc.add(open, token, line)
		}
		if err != nil {
			return doc, diag.List{{Pos: diag.Pos{File: file, Line: line}, Message: err.Error()}}
		}
	}
}

// countXML errs a little on the high side, but takes no time and no memory.
func countXML(text string) (elements, attributes int) {
	return strings.Count(text, "<") - strings.Count(text, "</"), strings.Count(text, "=")
}

// add takes one token, and returns the elements that are open after it.
func (doc *document) add(open []*etree.Element, token xml.Token, line int) ([]*etree.Element, error) {
	switch t := token.(type) {
	case xml.StartElement:
		e := &etree.Element{Space: t.Name.Space, Tag: t.Name.Local, Attr: make([]etree.Attr, len(t.Attr))}
		for i, a := range t.Attr {
			e.Attr[i] = etree.Attr{Space: a.Name.Space, Key: a.Name.Local, Value: a.Value}
		}
		switch {
		case len(open) == maxDepth:
			return nil, fmt.Errorf(nestedTooDeep, maxDepth)
		case len(open) > 0:
			open[len(open)-1].AddChild(e)
		case doc.root.exists():
			return nil, fmt.Errorf("<%.60s> follows the end of the description; give each description a file of its own", e.Tag)
		default:
			doc.root = element{e, doc}
		}
		doc.lines[e] = line
		return append(open, e), nil
	case xml.EndElement:
		return open[:len(open)-1], nil
	case xml.CharData:
		if len(open) > 0 {
			open[len(open)-1].CreateText(string(t))
		}
	case xml.Directive:
		if strings.Contains(string(t), "ENTITY") {
			return nil, errors.New("the file declares an entity, and takt expands none; remove the declaration and write the text in its place")
		}
	}
	return open, nil
}

// explain turns the decoder's error into a message with a remedy. The token spans the lines from and to.
func (doc *document) explain(err error, text string, from, to int, open []*etree.Element) error {
	what := strings.TrimPrefix(err.Error(), "xml: ")
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		what = syntax.Msg
	}
	var inner element
	if len(open) > 0 {
		inner = element{open[len(open)-1], doc}
	}
	switch {
	case strings.Contains(what, "character entity"):
		return fmt.Errorf("%.80s; write &amp; for an ampersand, and other characters as they are", what)
	case strings.Contains(what, "closed by") && inner.exists():
		return fmt.Errorf("%.160s; close the <%.60s> of line %d first, or correct the name", what, inner.name(), inner.pos().Line)
	}
	for _, line := range []int{to, from} {
		if message, found := textfile.TypographicQuote(text, line); found {
			return errors.New(message)
		}
	}
	if strings.Contains(what, "EOF") && inner.exists() {
		return fmt.Errorf("the file ends inside the <%.60s> of line %d; close it, or copy the file again if it was cut short", inner.name(), inner.pos().Line)
	}
	return fmt.Errorf("this is not well-formed XML (%.160s); correct the markup here", what)
}

func (e element) exists() bool { return e.tree != nil }

func (e element) name() string { return e.tree.Tag }

func (e element) is(name string) bool { return e.exists() && strings.EqualFold(e.name(), name) }

func (e element) pos() diag.Pos { return diag.Pos{File: e.doc.file, Line: e.doc.lines[e.tree]} }

// or returns e, or other if e is missing.
func (e element) or(other element) element {
	if e.exists() {
		return e
	}
	return other
}

// children yields the children with one of the names, or with no names all.
func (e element) children(names ...string) iter.Seq[element] {
	return func(yield func(element) bool) {
		if !e.exists() {
			return
		}
		for tree := range e.tree.ChildElementsSeq() {
			if c := (element{tree, e.doc}); (len(names) == 0 || slices.ContainsFunc(names, c.is)) && !yield(c) {
				return
			}
		}
	}
}

// child returns the first of children.
func (e element) child(names ...string) element {
	for c := range e.children(names...) {
		return c
	}
	return element{}
}

// walk visits all elements below e, in the file's order.
func (e element) walk(visit func(element)) {
	for c := range e.children() {
		visit(c)
		c.walk(visit)
	}
}

func (e element) attr(name string) string {
	if e.exists() {
		for _, a := range slices.Backward(e.tree.Attr) {
			if a.Space == "" && strings.EqualFold(a.Key, name) {
				return strings.TrimSpace(a.Value)
			}
		}
	}
	return ""
}

// rawText joins the pieces of text directly in e, which comments may separate.
func (e element) rawText() string {
	if !e.exists() {
		return ""
	}
	var text strings.Builder
	for _, token := range e.tree.Child {
		if piece, ok := token.(*etree.CharData); ok {
			text.WriteString(piece.Data)
		}
	}
	return text.String()
}

func (e element) text() string { return strings.TrimSpace(e.rawText()) }

// field returns a value that files give as a child or as an attribute.
func (e element) field(name string) string {
	if c := e.child(name); c.exists() {
		return c.text()
	}
	return e.attr(name)
}
