package devdesc

import (
	"slices"
	"strings"
)

// indexCODESYS makes the index of a description in one pass over its tags, without a tree.
func indexCODESYS(text string) *index {
	var x indexer
	var open []tag
	for at := 0; ; {
		t, ok := nextTag(text, at)
		at = t.end
		switch {
		case !ok:
			return nil
		case len(open) == 0 && (t.closes || !t.is("DeviceDescription")), len(open) > maxDepth:
			return nil
		case t.closes:
			start := open[len(open)-1]
			open = open[:len(open)-1]
			if start.name != t.name {
				return nil
			}
			if len(open) == 0 {
				return x.finish()
			}
			x.element(start, text[start.end:t.start], open)
		case t.empty && len(open) > 0:
			x.element(t, "", open)
		default:
			open = append(open, t)
			if slices.ContainsFunc(bulky, t.is) {
				// If this end tag is in a comment, the real one has no partner, and the file is read in full.
				skipped := strings.Index(text[at:], "</"+text[t.start+1:t.end-1-len(t.attrs)])
				if skipped < 0 {
					return nil
				}
				at += skipped
			}
		}
		if len(x.named)+len(x.ids)+len(x.offers) > maxParts {
			return nil
		}
	}
}

// bulky are the elements that make up most of a large file, and hold nothing for the index.
var bulky = []string{"Types", "HostParameterSet", "DeviceParameterSet", "ExtendedSettings"}

type indexer struct {
	index
	named  []nameRef
	tables []string // the content of each Strings element
}

// A nameRef is the Name of a device or module that refers to a string table.
type nameRef struct {
	identifier string
	into       *[]string
}

// element takes note of an element that has ended. above holds those around it.
func (x *indexer) element(t tag, content string, above []tag) {
	parent := above[len(above)-1]
	switch {
	case t.is("Name") && parent.is("DeviceInfo"):
		into := &x.modules
		if len(above) > 1 && above[len(above)-2].is("Device") {
			into = &x.names
		}
		*into = append(*into, plainText(content))
		_, identifier, _ := strings.Cut(plainText(t.attr("name")), ":")
		x.named = append(x.named, nameRef{identifier, into})
	case t.is("ModuleId") && parent.is("Module"): // a module without a name goes by this
		x.modules = append(x.modules, plainText(content))
	case t.is("Module") && parent.is("Modules"):
		x.modules = append(x.modules, plainText(t.attr("ModuleId")))
	case t.is("Id") && parent.is("DeviceIdentification"):
		x.ids = append(x.ids, key(plainText(content)))
	case t.is("DeviceIdentification") && parent.is("Device"):
		x.ids = append(x.ids, key(plainText(t.attr("Id"))), key(plainText(t.attr("deviceId"))))
	case t.is("Connector") && parent.is("Device") && !strings.EqualFold(t.attr("role"), string(Child)):
		x.offers = append(x.offers, key(plainText(t.attr("interface"))))
	case t.is("AdditionalInterface"):
		x.offers = append(x.offers, key(plainText(t.attr("interface"))), key(plainText(t.attr("name"))), key(plainText(content)))
	case t.is("Strings"):
		x.tables = append(x.tables, content)
	case t.is("Provides"):
		x.standIn = true
	}
}

// finish adds the names that the string tables give, in every language.
func (x *indexer) finish() *index {
	wanted := map[string][]*[]string{}
	for _, ref := range x.named {
		if ref.identifier != "" && !slices.Contains(wanted[ref.identifier], ref.into) {
			wanted[ref.identifier] = append(wanted[ref.identifier], ref.into)
		}
	}
	for _, table := range x.tables {
		var start tag
		for t := range tags(table) {
			switch {
			case !t.is("String"):
			case !t.closes:
				start = t
			default:
				for _, into := range wanted[plainText(start.attr("identifier"))] {
					*into = append(*into, plainText(table[start.end:t.start]))
				}
			}
		}
	}
	return &index{names: kept(x.names), modules: kept(x.modules), ids: kept(x.ids), offers: kept(x.offers), standIn: x.standIn}
}

// kept returns the distinct texts as copies, which do not hold the whole file in memory.
func kept(texts []string) (copies []string) {
	slices.Sort(texts)
	for _, text := range slices.Compact(texts) {
		if text != "" {
			copies = append(copies, strings.Clone(text))
		}
	}
	return copies
}

// plainText resolves the entities, comments and CDATA sections in an element's content or an attribute's value.
func plainText(content string) string {
	if len(content) > maxIndexedText {
		return ""
	}
	if strings.ContainsAny(content, "&<") {
		doc, _ := readXML("", "<text>"+content+"</text>") // the reader reports what is malformed
		content = doc.root.rawText()
	}
	return strings.Join(strings.Fields(content), " ")
}
