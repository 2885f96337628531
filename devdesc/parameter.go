package devdesc

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/taktplc/takt/iec"
)

// parameters appends those of a parameter set or section.
func (r *reader) parameters(all []*Parameter, section element) []*Parameter {
	for e := range section.children("Parameter", "ParameterSection") {
		switch {
		case r.tooManyErrors():
		case e.is("Parameter"):
			all = append(all, r.parameter(e))
		default:
			all = r.parameters(all, e)
		}
	}
	return all
}

func (r *reader) parameter(e element) *Parameter {
	p := &Parameter{
		Pos:         e.pos(),
		Name:        r.texts.of(e.child("Name")),
		Unit:        r.texts.of(e.child("Unit")),
		Description: r.texts.of(e.child("Description")),
		Channel:     choice(cmp.Or(e.child("Attributes").attr("channel"), string(None)), None, Input, Output, Diag, DiagAck),
		Default:     e.child("Default").text(),
		Custom:      r.custom(e),
	}
	r.noteField(p.Pos, "channel", e.child("Attributes"))
	_, p.Type = splitPrefix(e.attr("type"))
	text := e.attr("ParameterId")
	if text == "" {
		r.oddf(p.Pos, "a project can use it by its name", "the parameter has no ParameterId; give it a number that no other has")
	}
	id, ok := r.value(e, "ParameterId", text, iec.UDINT)
	p.ID, p.numbered = uint32(id.Bits()), ok
	if p.Name == "" {
		p.Name = fmt.Sprintf("Parameter%d", p.ID)
	}
	if inherited := e.child("Attributes").attr("createInChildConnector"); strings.EqualFold(inherited, "true") || inherited == "1" {
		r.warnf(p.Pos, "createInChildConnector has no effect in takt, so the children do not get %.60q; give it to their descriptions if they need it", p.Name)
	}
	if all := defaultsOf(e); len(all) > 1 {
		texts := make([]string, len(all))
		for i, one := range all {
			texts[i] = one.text()
		}
		p.Default = "[" + strings.Join(texts, ", ") + "]"
	}
	r.typeAndDefault(p, e)
	return p
}

// typeAndDefault reads what gives p its values. A channel of an unknown type
// leaves the whole device in doubt, because the channels after it have no known place.
func (r *reader) typeAndDefault(p *Parameter, e element) {
	if p.IsChannel() {
		p.typ = r.resolve(r.types, e, e.attr("type"), 0)
	}
	defer r.within(&p.doubts)()
	if !p.IsChannel() {
		p.typ = r.resolve(r.types, e, e.attr("type"), 0)
	}
	if p.typ == nil {
		p.typ = unknownType
		return
	}
	if p.Channel == Output && p.typ.element != nil && isNumber(p.Default) {
		// This is a stop value, which must not reach one output of many by a slip.
		r.ignoreNumber(e.child("Default"))
	} else {
		p.initial = r.defaultOf(p.typ, e)
	}
	if p.initial == nil || !p.typ.isElementary() {
		p.doubts = append(p.doubts, p.typ.doubts...)
	}
}

// nameParameters gives the parameters of one device their identifiers.
func nameParameters(all []*Parameter) {
	var channels, others []*string
	for _, p := range all {
		p.Identifier = p.Name
		if p.IsChannel() {
			channels = append(channels, &p.Identifier)
		} else {
			others = append(others, &p.Identifier)
		}
	}
	makeIdentifiers(channels)
	makeIdentifiers(others)
}

// makeIdentifiers turns texts into IEC names that differ. The first with a name
// keeps it, and the others get _1, _2 …, but never a name that the file gives to another.
func makeIdentifiers(names []*string) {
	taken := make(map[string]bool, len(names))
	var repeats []*string
	for _, name := range names {
		*name = iec.Identifier(*name)
		if key := iec.Fold(*name); taken[key] {
			repeats = append(repeats, name)
		} else {
			taken[key] = true
		}
	}
	last := map[string]int{}
	for _, name := range repeats {
		stem := iec.Fold(*name)
		for key := stem; taken[key]; key = fmt.Sprintf("%s_%d", stem, last[stem]) {
			last[stem]++
		}
		*name = fmt.Sprintf("%s_%d", *name, last[stem])
		taken[iec.Fold(*name)] = true
	}
}

// splitPrefix takes "std:INT" apart. The colon in "ARRAY[0..1] OF local:T" ends no prefix.
func splitPrefix(name string) (prefix, rest string) {
	i := strings.IndexAny(name, ":[")
	if i < 0 || name[i] == '[' {
		return "", name
	}
	return strings.TrimSpace(name[:i]), strings.TrimSpace(name[i+1:])
}
