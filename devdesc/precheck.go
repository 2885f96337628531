package devdesc

import (
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
)

// precheckAbove is the size from which reading a file takes long enough to look for a passed limit first.
const precheckAbove = 1 << 20

// precheck looks for a passed limit without building a tree, which is some twenty
// times faster. It may miss one, and leaves what is malformed to the real reader,
// but it refuses only what that reader would refuse too.
func precheck(file, text string) (problems diag.List) {
	refuse := func(offset int, format string, limit any) diag.List {
		problems.Errorf(diag.Pos{File: file, Line: 1 + strings.Count(text[:offset], "\n")}, format, limit)
		return problems
	}
	type level struct {
		tag
		owner *owner // nil within an element that leads to no parameter
		below []string
	}
	root := &owner{typeTable: newTypeTable(nil)}
	owners, open, count := []*owner{root}, []level{{owner: root, below: []string{"DeviceDescription"}}}, 0
	for t := range tags(text) {
		top := open[len(open)-1]
		if t.closes {
			if t.name != top.name || len(open) == 1 {
				return nil
			}
			open = open[:len(open)-1]
			if above := open[len(open)-1]; above.owner != nil && above.is("Types") {
				above.owner.declare(above.attr("namespace"), top.tag, text[top.start:t.end])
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
			next.owner, next.below = top.owner, pathsToParameters[top.below[i]]
			switch o := top.owner; top.below[i] {
			case "Device":
				next.owner = &owner{typeTable: newTypeTable(o.typeTable)}
				owners = append(owners, next.owner)
			case "Module":
				next.owner = &owner{typeTable: o.typeTable}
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
	r := &reader{texts: readTexts(element{})}
	defer r.within(&diag.List{})() // other mistakes are the real reader's to report
	for _, o := range owners[1:] {
		if u, message := o.measure(r); message != "" {
			return refuse(u.offset, "%s", message)
		}
	}
	return nil
}

// pathsToParameters lists the children through which the reader reaches parameters and their types.
var pathsToParameters = map[string][]string{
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

// An owner is the file, a device or a module, with the types that it knows and uses.
type owner struct {
	typeTable *typeTable
	uses      []use
}

// declare notes a type. Its XML is read only if a parameter turns out to need it.
func (o *owner) declare(prefix string, start tag, xml string) {
	if slices.ContainsFunc(typeElements, start.is) {
		o.typeTable.declare(prefix, start.attr("name"), &declaration{xml: xml})
	}
}

// A use is a parameter.
type use struct {
	typ       string
	offset    int
	isChannel bool
}

// measure returns the parameter with which a limit is passed, and the message.
func (o *owner) measure(r *reader) (last use, message string) {
	standIn, _ := readXML("", "<Parameter/>") // resolve needs an element for its messages
	var count valueCount
	resolved := map[string]*dataType{}
	for _, u := range o.uses {
		t, known := resolved[u.typ]
		if !known {
			t = r.resolve(o.typeTable, standIn.root, u.typ, 0)
			resolved[u.typ] = t
		}
		if len(r.fatal) > 0 {
			return u, r.fatal[0].Message
		}
		if excess := count.add(t, u.isChannel, ""); excess != "" {
			return u, "with this parameter " + excess
		}
	}
	return use{}, ""
}
