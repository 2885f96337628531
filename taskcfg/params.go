package taskcfg

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// A parameter is one that a device's entry can set.
type parameter struct {
	iodrv.Param
	// declared are its declarations: the vendor's, and then that of the stand-in,
	// by which the driver knows it. A parameter of the library has none.
	declared []*devdesc.Parameter
}

// parameters returns those of d's description, stand-in and library, with the project's values.
func (p *planner) parameters(d *device) (params iodrv.Params) {
	all := p.defaults(d)
	if given := d.entry.get("params"); given.given() {
		byKey := indexParameters(all)
		for e := range given.members() {
			p.setParameter(d, e, all, byKey[parameterKey(e.key)])
		}
	}
	for _, param := range all {
		p.refuseDoubtfulDefault(d, param)
		params = append(params, param.Param)
	}
	return params
}

func (p *planner) defaults(d *device) (all []*parameter) {
	byID := map[uint32]*parameter{}
	declare := func(declared *devdesc.Parameter, builtIn bool) *parameter {
		param := &parameter{iodrv.Param{ID: declared.ID, Name: declared.Name, Pos: declared.Pos}, []*devdesc.Parameter{declared}}
		if builtIn {
			param.Pos = d.pos // where the user can do something about it
		}
		leaves := p.leavesOf(declared)
		param.take(leaves)
		param.Point = declared.Custom.Child("Point")
		if param.Point != nil && len(leaves) > 0 {
			param.Len = leaves[0].Type.Len
		}
		all = append(all, param)
		return param
	}
	for _, declared := range d.description.AllParameters() {
		if !declared.IsChannel() {
			byID[declared.ID] = cmp.Or(byID[declared.ID], declare(declared, d.description.BuiltIn))
		}
	}
	if standIn := d.binding.standIn; standIn != nil {
		for _, declared := range slices.DeleteFunc(standIn.AllParameters(), (*devdesc.Parameter).IsChannel) {
			param := byID[declared.ID]
			if param == nil {
				declare(declared, standIn.BuiltIn)
				continue
			}
			param.Name, param.declared = declared.Name, append(param.declared, declared)
			if param.declared[0].Default == "" {
				param.take(p.leavesOf(declared))
			} else if err := param.pass(declared); err != nil {
				p.problems.Errorf(param.Pos, "the default of %s does not suit %s: %v", param.declared[0].Name, standIn.Name, err)
			}
		}
	}
	if d.binding.library != nil {
		for _, implied := range d.binding.library.Params {
			if !slices.ContainsFunc(all, func(param *parameter) bool { return strings.EqualFold(param.Name, implied.Name) }) {
				implied.Pos = d.pos
				all = append(all, &parameter{Param: implied})
			}
		}
	}
	return all
}

func (param *parameter) take(leaves []devdesc.Leaf) {
	param.Value, param.Elements, param.Symbol = iec.Value{}, nil, ""
	if len(leaves) == 0 {
		return
	}
	first := leaves[0]
	param.Value = first.Value
	if i := slices.IndexFunc(first.Enum, func(e devdesc.Enum) bool { return e.Value == first.Value }); i >= 0 {
		param.Symbol = first.Enum[i].Name
	}
	if first.Path != "" {
		for _, leaf := range leaves {
			param.Elements = append(param.Elements, leaf.Value)
		}
	}
}

// pass gives the value the type and the limits of another declaration.
func (param *parameter) pass(to *devdesc.Parameter) error {
	text := param.Value.String()
	if param.Elements != nil {
		elements := make([]string, len(param.Elements))
		for i, v := range param.Elements {
			elements[i] = v.String()
		}
		text = "[" + strings.Join(elements, ", ") + "]"
	}
	leaves, err := to.LeavesOf(text)
	if err == nil {
		param.take(leaves)
	}
	return err
}

// set reads a user's literal.
func (param *parameter) set(text string) (err error) {
	if param.declared == nil {
		t := iec.Type{Kind: cmp.Or(param.Value.Kind(), iec.STRING)}
		if t.Kind.IsString() {
			t.Len = iec.MaxLen
		}
		v, err := iec.Parse(t, text)
		if err == nil {
			param.Value, param.Symbol = v, ""
		}
		return err
	}
	own, last := param.declared[0], param.declared[len(param.declared)-1]
	leaves, err := own.LeavesOf(text)
	if err != nil && last != own {
		// The stand-in may have names for values that the vendor has only as numbers.
		if named, otherErr := last.LeavesOf(text); otherErr == nil && len(named) == 1 && named[0].Enum != nil {
			param.take(named)
			return nil
		}
	}
	if err != nil {
		return err
	}
	param.take(leaves)
	if last != own {
		return param.pass(last)
	}
	return nil
}

// parameterKey is the form in which a key of params is looked up: an id in decimal, or a folded name.
func parameterKey(key string) string {
	if id, err := iec.Parse(iec.UDINT.Type(), key); err == nil && strings.IndexAny(key, "0123456789") == 0 {
		return id.String()
	}
	return iec.Fold(iec.Identifier(key))
}

func indexParameters(all []*parameter) map[string][]*parameter {
	byKey := map[string][]*parameter{}
	for _, param := range all {
		keys := []string{iec.Fold(iec.Identifier(param.Name))}
		if param.ID != 0 || param.declared != nil {
			keys = append(keys, strconv.FormatUint(uint64(param.ID), 10))
		}
		for _, declared := range param.declared {
			keys = append(keys, iec.Fold(iec.Identifier(declared.Name)), iec.Fold(declared.Identifier))
		}
		slices.Sort(keys)
		for _, key := range slices.Compact(keys) {
			byKey[key] = append(byKey[key], param)
		}
	}
	return byKey
}

func (p *planner) setParameter(d *device, e element, all, meant []*parameter) {
	switch {
	case len(meant) == 0 && d.binding.missing != "":
		// The missing library may have had it.
		p.problems.Warnf(e.pos(), "the description of %s has no parameter %.60q, and there is no driver to ask; check its name", d.name, e.key)
	case len(meant) == 0:
		p.problems.Errorf(e.pos(), "%s has no parameter %.60q; %s", d.name, e.key, p.suggest(e.key, "it has", func() (names []string) {
			for _, param := range all {
				names = append(names, param.Name)
			}
			return names
		}))
	case len(meant) > 1:
		var keys []string
		for _, param := range meant {
			keys = append(keys, strconv.FormatUint(uint64(param.ID), 10)+" ("+param.Name+")")
		}
		p.problems.Errorf(e.pos(), "%.60q can mean the parameters %s of %s; write the id or name that only one has", e.key, diag.Names(keys), d.name)
	case meant[0].Given:
		p.problems.Errorf(e.pos(), "%s of %s is already set on line %d; remove one", meant[0].Name, d.name, meant[0].Pos.Line)
	default:
		meant[0].Given, meant[0].Pos = true, e.pos()
		if err := meant[0].set(e.literal()); err != nil {
			p.problems.Errorf(e.pos(), "%s of %s: %v", meant[0].Name, d.name, err)
		}
	}
}
