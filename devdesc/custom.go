package devdesc

import (
	"slices"
	"strings"

	"github.com/taktplc/takt/iodrv"
)

// The namespace of takt's additions ends in the version of their vocabulary.
const (
	namespaceStem = "urn:takt:io:"
	namespace     = namespaceStem + "1"
)

// additions are the names that, outside takt's namespace, hint at a forgotten declaration.
var additions = []string{"Point", "Setup", "Provides", "Variable", "Protocol"}

// hasAdditions reports whether there is an element in takt's namespace below root.
func hasAdditions(root element) (found bool) {
	root.walk(func(e element) {
		found = found || len(e.tree.Space) >= len(namespaceStem) && strings.EqualFold(e.tree.Space[:len(namespaceStem)], namespaceStem)
	})
	return found
}

// custom collects takt's additions from the Custom elements of parent. The rest
// of their content is for other vendors' tools.
func (r *reader) custom(parent element) *iodrv.Node {
	var all *iodrv.Node
	for custom := range parent.children("Custom") {
		for e := range custom.children() {
			switch space := strings.ToLower(strings.TrimSpace(e.tree.Space)); {
			case space == namespace:
				if all == nil {
					all = &iodrv.Node{Name: "Custom", Pos: custom.pos()}
				}
				all.Children = append(all.Children, node(e))
			case strings.HasPrefix(space, namespaceStem):
				r.errorf(e.pos(), "<%.60s> is in the namespace %.60q, and this takt reads %q; correct it, or update takt", e.name(), space, namespace)
			case slices.ContainsFunc(additions, e.is):
				r.warnf(e.pos(), "<%[1]s> is ignored, because it is not in takt's namespace; write <t:%[1]s>, and xmlns:t=%[2]q on <DeviceDescription>", e.name(), namespace)
			}
		}
	}
	return all
}

func node(e element) *iodrv.Node {
	n := &iodrv.Node{Name: e.name(), Text: e.rawText(), Pos: e.pos()}
	for _, a := range e.tree.Attr {
		if a.Space != "xmlns" && a.Key != "xmlns" {
			n.Attrs = append(n.Attrs, iodrv.Attr{Name: a.Key, Value: a.Value, Pos: n.Pos})
		}
	}
	for c := range e.children() {
		n.Children = append(n.Children, node(c))
	}
	if n.Children != nil { // white space counts in a protocol's text, but not between elements
		n.Text = strings.TrimSpace(n.Text)
	}
	return n
}
