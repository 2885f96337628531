package devdesc

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// connectors reads those of a device or module.
func (r *reader) connectors(device element) (all []*Connector) {
	elements := slices.Collect(device.children("Connector"))
	typ, _ := strconv.Atoi(device.child("DeviceIdentification").field("Type")) // identity reports a mistake
	plugsIn := firstPLC <= typ && typ <= lastPLC ||
		slices.ContainsFunc(elements, func(e element) bool { return choice(e.attr("role"), Child) == Child })
	for _, e := range elements {
		role := choice(e.attr("role"), Child, Parent)
		if role == "" {
			// A device has one child connector, and only a parent connector has a host path.
			role = Parent
			if !plugsIn && cmp.Or(e.attr("hostpath"), "-1") == "-1" {
				role, plugsIn = Child, true
			}
			r.oddf(e.pos(), "takt takes it for a "+string(role), `this Connector lacks "role"; write role="child" or role="parent"`)
		}
		all = append(all, r.connector(e, role))
	}
	return all
}

func (r *reader) connector(e element, role Role) *Connector {
	c := &Connector{
		Pos:        e.pos(),
		ID:         r.number(e, "connectorId", 0),
		HostPath:   r.number(e, "hostpath", notGiven),
		ModuleType: r.number(e, "moduleType", 0),
		Role:       role,
		Interfaces: []string{e.attr("interface")},
		DriverInfo: r.driverInfo(e),
		Custom:     r.custom(e),
	}
	for more := range e.children("AdditionalInterface") {
		c.Interfaces = append(c.Interfaces, cmp.Or(more.attr("interface"), more.attr("name"), more.text()))
	}
	for set := range e.children("HostParameterSet") {
		c.Parameters = r.parameters(c.Parameters, set)
	}
	if c.Role != Parent {
		return c
	}
	for place := range e.children(string(Fixed), string(Slot), string(Var)) {
		c.Places = append(c.Places, r.place(place))
	}
	for limit := range e.children("Constraint") {
		if isCountLimit(limit) {
			c.Constraints = append(c.Constraints, Constraint{
				Module: r.moduleRef(limit), Max: r.number(limit, "MaxNumber", Unlimited), Recursive: r.flag(limit, "CheckRecursive", false),
			})
		}
	}
	if c.Places == nil {
		c.Places = []Place{{Pos: c.Pos, Kind: Var, Count: Unlimited}}
	}
	return c
}

// isCountLimit reports whether e is the one form of a Constraint that takt knows.
func isCountLimit(e element) bool {
	return e.is("Constraint") && e.attr("MaxNumber") != "" && e.child("DeviceIdentification", "ModuleIdentification", "LocalModuleId").exists()
}

func (r *reader) place(e element) Place {
	p := Place{Pos: e.pos(), Kind: choice(e.name(), Fixed, Slot, Var)}
	for ref := range e.children("Module", "DefaultModule", "DefaultDevice") {
		if name := ref.attr("basename"); name != "" {
			if p.BaseNames == nil {
				p.BaseNames = map[int]string{}
			}
			p.BaseNames[len(p.Modules)] = name
		}
		p.Modules = append(p.Modules, r.moduleRef(ref))
	}
	switch {
	case p.Kind == Fixed:
		p.Count = len(p.Modules)
	case p.Kind == Slot:
		p.Count, p.AllowEmpty = min(r.number(e, "count", 1), Unlimited), r.flag(e, "allowEmpty", true)
	case strings.EqualFold(e.field("max"), "unbounded"):
		p.Count = Unlimited
	default:
		p.Count = min(r.number(e, "max", Unlimited), Unlimited)
	}
	return p
}

func (r *reader) moduleRef(e element) ModuleRef {
	if other := e.child("DeviceIdentification", "ModuleIdentification"); other.exists() {
		return ModuleRef{e.pos(), r.identity(other)}
	}
	return ModuleRef{e.pos(), Identity{ModuleID: cmp.Or(e.field("LocalModuleId"), e.field("ModuleId"), e.text())}}
}
