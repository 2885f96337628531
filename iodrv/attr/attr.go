// Package attr reads what users write for a driver: a device's parameters with
// [ReadParams], and the attributes of an iodrv.Node, such as a point, with [Read].
//
// Both are for the planning half of a driver. What is wrong becomes a problem at
// its file and line, in the same words for every driver, and the reader carries
// on with a harmless value, so that one run of takt check finds every mistake.
package attr

import (
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// A Reader reads one node, and remembers which names it was asked for.
type Reader struct {
	Node     *iodrv.Node
	Problems *diag.List
	what     string
	at       diag.Pos
	known    []string
}

// Read returns a reader of node, which may be nil. what names it in messages,
// and at is where to complain of a missing attribute.
func Read(node *iodrv.Node, what string, at diag.Pos, problems *diag.List) *Reader {
	return &Reader{Node: node, Problems: problems, what: what, at: at}
}

// Attr returns an attribute, and counts its name as known.
func (r *Reader) Attr(name string) (iodrv.Attr, bool) {
	r.Allow(name)
	return r.Node.Attr(name)
}

// Has reports whether the attribute is given.
func (r *Reader) Has(name string) bool {
	_, given := r.Attr(name)
	return given
}

// Children returns the children of that name, and counts it as known.
func (r *Reader) Children(name string) []*iodrv.Node {
	r.Allow(name)
	return r.Node.All(name)
}

// Allow counts names as known without reading them.
func (r *Reader) Allow(names ...string) {
	for _, name := range names {
		if !slices.Contains(r.known, name) {
			r.known = append(r.known, name)
		}
	}
}

// Errorf reports a problem at an attribute, or at the node if it is not given.
func (r *Reader) Errorf(name, format string, args ...any) {
	at := r.at
	if a, given := r.Node.Attr(name); given {
		at = a.Pos
	}
	r.Problems.Errorf(at, "%s: "+format, append([]any{r.what}, args...)...)
}

// Ignored reports an attribute that has no effect, if it is given. It is
// [Params.Ignored] for attributes.
func (r *Reader) Ignored(name, reason string) {
	if a, given := r.Attr(name); given {
		r.Problems.Strictf(a.Pos, "%s: %s has no effect, since %s; remove it", r.what, name, reason)
	}
}

// String returns an attribute as it was written.
func (r *Reader) String(name, otherwise string) string {
	if a, given := r.Attr(name); given {
		return a.Value
	}
	return otherwise
}

// Value returns an attribute as a literal of type t, or the zero Value.
func (r *Reader) Value(name string, t iec.Type) iec.Value {
	a, given := r.Attr(name)
	if !given {
		return iec.Value{}
	}
	v, err := iec.Parse(t, a.Value)
	if err != nil {
		r.Errorf(name, "%s: %v", name, err)
		return iec.Value{}
	}
	return v
}

// Bool returns a boolean attribute.
func (r *Reader) Bool(name string, otherwise bool) bool {
	if v := r.Value(name, iec.BOOL.Type()); !v.IsZero() {
		return v.Bool()
	}
	return otherwise
}

// Int returns an integer attribute, which must lie from low to high.
func (r *Reader) Int(name string, otherwise, low, high int64) int64 {
	v := r.Value(name, iec.LINT.Type())
	switch {
	case v.IsZero():
		return otherwise
	case v.Int() < low || v.Int() > high:
		r.Errorf(name, "%s cannot be %d; write a number from %d to %d", name, v.Int(), low, high)
		return otherwise
	}
	return v.Int()
}

// Float returns a numeric attribute.
func (r *Reader) Float(name string, otherwise float64) float64 {
	if v := r.Value(name, iec.LREAL.Type()); !v.IsZero() {
		return v.Float()
	}
	return otherwise
}

// Duration returns an attribute such as 500ms or t#1s.
func (r *Reader) Duration(name string, otherwise time.Duration) time.Duration {
	a, given := r.Attr(name)
	if !given {
		return otherwise
	}
	d, err := iec.ParseDuration(a.Value)
	if err != nil {
		r.Errorf(name, "%s: %v", name, err)
		return otherwise
	}
	return d
}

// Choice returns the one of choices that an attribute names in any letter case.
func (r *Reader) Choice(name, otherwise string, choices ...string) string {
	a, given := r.Attr(name)
	if !given {
		return otherwise
	}
	if i := indexFold(choices, a.Value); i >= 0 {
		return choices[i]
	}
	r.Errorf(name, "%s cannot be %q; %s", name, a.Value, diag.Suggest(a.Value, choices, "there are"))
	return otherwise
}

// Finish reports every attribute and child that nobody asked for.
func (r *Reader) Finish() {
	if r.Node == nil {
		return
	}
	for _, a := range r.Node.Attrs {
		r.refuseUnknown(a.Name, a.Pos)
	}
	for _, c := range r.Node.Children {
		r.refuseUnknown(c.Name, c.Pos)
	}
}

func (r *Reader) refuseUnknown(name string, at diag.Pos) {
	switch {
	case len(r.known) == 0:
		r.Problems.Errorf(at, "%s has no key %q; remove it", r.what, name)
	case indexFold(r.known, name) < 0:
		r.Problems.Errorf(at, "%s has no key %q; %s", r.what, name, diag.Suggest(name, r.known, "it has"))
	}
}

func indexFold(names []string, name string) int {
	return slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(n, name) })
}
