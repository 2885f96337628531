package devdesc

import (
	"iter"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
)

// skimAbove is the size from which reading a file takes long enough to look for a passed limit first.
const skimAbove = 1 << 20

// skim looks for a passed limit without building a tree, which is some twenty
// times faster. It may miss one, and leaves what is malformed to the real reader,
// but what it refuses that reader would refuse too.
func skim(file, text string) (problems diag.List) {
	refuse := func(offset int, format string, limit any) diag.List {
		problems.Errorf(diag.Pos{File: file, Line: 1 + strings.Count(text[:offset], "\n")}, format, limit)
		return problems
	}
	type level struct {
		tag
		owner *owner // nil within an element that leads to no parameter
		below []string
	}
	root := &owner{}
	owners, open, count := []*owner{root}, []level{{owner: root, below: []string{"DeviceDescription"}}}, 0
	for t := range tags(text) {
		top := open[len(open)-1]
		if t.closes {
			if t.name != top.name || len(open) == 1 {
				return nil
			}
			open = open[:len(open)-1]
			if top.owner != nil && top.is("Types") {
				top.owner.types.WriteString(text[top.start:t.end])
			}
			continue
		}
		if len(open) > maxDepth {
			return refuse(t.start, nestedTooDeep, maxDepth)
		}
		if slices.ContainsFunc(parts, t.is) {
			count++
			if count > maxParts {
				return refuse(t.start, tooManyParts, maxParts)
			}
		}
		next := level{tag: t}
		if i := slices.IndexFunc(top.below, t.is); i >= 0 {
			next.owner, next.below = top.owner, waysToParameters[top.below[i]]
			switch o := top.owner; top.below[i] {
			case "Device", "Module":
				next.owner = &owner{outer: o, isModule: t.is("Module")}
				owners = append(owners, next.owner)
			case "Parameter":
				o.uses = append(o.uses, use{typ: t.attr("type"), offset: t.start})
			case "Attributes":
				o.uses[len(o.uses)-1].isChannel = choice(t.attr("channel"), Input, Output).isExchanged()
			}
		}
		if !t.empty {
			open = append(open, next)
		}
	}
	r := &reader{texts: readTexts(element{})} // its findings are the real reader's to report
	r.part = &diag.List{}
	for _, o := range owners {
		if o.types.Len() > skimAbove {
			return nil
		}
		if u, what := o.measure(r); what != "" {
			return refuse(u.offset, "with this parameter "+tooManyValues, what)
		}
	}
	return nil
}

// waysToParameters lists the children through which the reader reaches parameters and their types.
var waysToParameters = map[string][]string{
	"DeviceDescription":  {"Types", "Modules", "Device"},
	"Device":             {"Types", "Modules", "Connector", "DeviceParameterSet"},
	"Modules":            {"Module"},
	"Module":             {"Connector", "DeviceParameterSet"},
	"Connector":          {"HostParameterSet"},
	"HostParameterSet":   {"Parameter", "ParameterSection"},
	"DeviceParameterSet": {"Parameter", "ParameterSection"},
	"ParameterSection":   {"Parameter", "ParameterSection"},
	"Parameter":          {"Attributes"},
}

// An owner is the file, a device or a module, with the types that it declares and uses.
type owner struct {
	outer    *owner
	isModule bool
	types    strings.Builder // as XML
	scope    *scope
	uses     []use
}

// A use is a parameter.
type use struct {
	typ       string
	offset    int
	isChannel bool
}

// measure returns the parameter with which there are too many values, and of
// what. The outer owner must have been measured.
func (o *owner) measure(r *reader) (last use, what string) {
	doc, _ := readXML("", "<owner>"+o.types.String()+"</owner>")
	switch {
	case o.outer == nil:
		o.scope = r.readTypes(doc.root, nil)
	case o.isModule:
		o.scope = o.outer.scope
	default:
		o.scope = r.readTypes(doc.root, o.outer.scope)
	}
	var count valueCount
	resolved := map[string]*dataType{}
	for _, u := range o.uses {
		t, known := resolved[u.typ]
		if !known {
			t = r.resolve(o.scope, doc.root, u.typ, 0)
			resolved[u.typ] = t
		}
		if what := count.add(t, u.isChannel); what != "" {
			return u, what
		}
	}
	return use{}, ""
}

// A tag is the text from < to >.
type tag struct {
	name, attrs   string // the name has no prefix
	start, end    int
	closes, empty bool // </a> and <a/>
}

func (t tag) is(name string) bool { return len(name) == len(t.name) && strings.EqualFold(name, t.name) }

// attr returns a value as it is written.
func (t tag) attr(name string) string {
	for rest := t.attrs; ; {
		key, after, _ := strings.Cut(rest, "=")
		after = strings.TrimSpace(after)
		if after == "" {
			return ""
		}
		var value string
		value, rest, _ = strings.Cut(after[1:], after[:1])
		if strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.TrimSpace(value)
		}
	}
}

// tags yields the elements' tags, up to the first thing that it cannot be sure of.
func tags(text string) iter.Seq[tag] {
	return func(yield func(tag) bool) {
		for at := 0; ; {
			i := strings.IndexByte(text[at:], '<')
			if i < 0 {
				return
			}
			size := markupSize(text[at+i:])
			if size < len("<a>") {
				return
			}
			t := tag{start: at + i, end: at + i + size}
			inner := text[t.start+1 : t.end-1]
			at = t.end
			if inner[0] == '!' || inner[0] == '?' {
				continue
			}
			inner, t.closes = strings.CutPrefix(inner, "/")
			inner, t.empty = strings.CutSuffix(inner, "/")
			end := 0
			for end < len(inner) && inner[end] > ' ' {
				end++
			}
			t.name, t.attrs = inner[strings.IndexByte(inner[:end], ':')+1:end], inner[end:]
			if !yield(t) {
				return
			}
		}
	}
}

// markupSize measures the tag, comment or other markup with which text starts, or returns 0.
func markupSize(text string) int {
	for _, marks := range [...][2]string{{"<!--", "-->"}, {"<![CDATA[", "]]>"}, {"<?", "?>"}} {
		if rest, found := strings.CutPrefix(text, marks[0]); found {
			if _, after, closed := strings.Cut(rest, marks[1]); closed {
				return len(text) - len(after)
			}
			return 0
		}
	}
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '>':
			return i + 1
		case '<':
			return 0
		case '"', '\'':
			size := strings.IndexByte(text[i+1:], text[i])
			if size < 0 {
				return 0
			}
			i += size + 1
		}
	}
	return 0
}
