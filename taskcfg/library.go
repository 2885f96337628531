package taskcfg

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/disabled"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/sim"
)

// A requirement is a RequiredLib with the name, vendor and version that count.
type requirement struct {
	devdesc.Library
	connector *devdesc.Connector // that names it; nil if the device does
}

func sameLibrary(name, vendor string, other devdesc.Library) bool {
	return strings.EqualFold(name, other.Name) && strings.EqualFold(vendor, other.Vendor)
}

// requirements resolves the libraries of a description that stands below parent.
func (p *planner) requirements(description *devdesc.Device, parent *device) (required []requirement) {
	add := func(info *devdesc.DriverInfo, connector *devdesc.Connector) {
		if info == nil {
			return
		}
		for _, lib := range info.Libraries {
			if target := p.root.description; target != nil && lib.Placeholder != "" {
				if chosen, ok := target.Placeholder(lib.Placeholder); ok {
					lib.Name, lib.Vendor, lib.Version = chosen.Name, chosen.Vendor, chosen.Version
				}
			}
			lib.Version = cmp.Or(parent.versionOf(lib), lib.Version)
			required = append(required, requirement{lib, connector})
		}
	}
	add(description.DriverInfo, nil)
	for _, c := range description.Connectors {
		add(c.DriverInfo, c)
	}
	return required
}

// versionOf returns the version in which d or a device above it has a library, or "".
func (d *device) versionOf(lib devdesc.Library) string {
	for ; d != nil; d = d.parent {
		for _, r := range d.required {
			if sameLibrary(lib.Name, lib.Vendor, r.Library) {
				return r.Version
			}
		}
	}
	return ""
}

func librariesOf(required []requirement) (libraries []plan.Library) {
	for _, r := range required {
		if !slices.ContainsFunc(libraries, func(l plan.Library) bool { return sameLibrary(l.Name, l.Vendor, r.Library) }) {
			libraries = append(libraries, plan.Library{
				Name: r.Name, Vendor: r.Vendor, Version: r.Version, Identifier: r.Identifier, System: r.LoadAsSystemLibrary,
			})
		}
	}
	return libraries
}

// A binding says what runs a device.
type binding struct {
	library   *iodrv.Library
	standIn   *devdesc.Device
	connector *devdesc.Connector // by which the driver was found, or nil
	bus       *device            // that serves the device itself, or nil
	missing   string             // what is wrong and what to do, if there should be a library and is none
	ambiguous bool               // missing is a mistake that a simulation does not excuse
}

func driverName(l *iodrv.Library) plan.DriverName {
	if l == nil {
		return plan.DriverName{}
	}
	return plan.DriverName{Name: l.Name, Vendor: l.Vendor, FB: l.FB}
}

// bind finds the driver of a description: that of its first function block or,
// if it has none, that of a connector's module type.
func (p *planner) bind(description *devdesc.Device, required []requirement) (b binding) {
	for _, r := range required {
		for _, instance := range r.Instances {
			next := p.bindBlock(r.Library, instance.FB)
			next.connector = r.connector
			if next.library == nil {
				return next
			}
			if b.library == nil {
				b = next
			}
		}
	}
	if b.library != nil {
		return b
	}
	for _, c := range description.Connectors {
		for _, l := range p.Libraries {
			if slices.Contains(l.ModuleTypes, c.ModuleType) {
				return binding{library: &l, connector: c}
			}
		}
	}
	if slices.ContainsFunc(description.AllParameters(), (*devdesc.Parameter).IsChannel) {
		b.missing = fmt.Sprintf("its description has channels, but names no library with an FBInstance, and no driver serves module type %d; "+
			"add a RequiredLib such as takt.RegisterMap", moduleType(description, nil))
	}
	return b
}

// bindBlock finds what serves a function block: a stand-in in the project, else
// a driver, else a built-in stand-in.
func (p *planner) bindBlock(lib devdesc.Library, fb string) binding {
	own, builtIn, served := p.standInsFor(lib, fb)
	if len(own) > 1 {
		return binding{ambiguous: true, missing: fmt.Sprintf("both %s and %s stand in for the library %q; remove one", own[0].Pos, own[1].Pos, lib.Name)}
	}
	if len(own) == 1 {
		return p.bindStandIn(own[0])
	}
	for i := range p.Libraries {
		if l := &p.Libraries[i]; sameLibrary(l.Name, l.Vendor, lib) && strings.EqualFold(l.FB, fb) {
			if serves(l.Version, lib.Version) {
				return binding{library: l}
			}
			served = append(served, l.Version)
		}
	}
	if len(builtIn) > 0 {
		return p.bindStandIn(builtIn[0])
	}
	needs := fmt.Sprintf("it needs %s of the library %q %s (%s)", fb, lib.Name, lib.Version, lib.Vendor)
	if served != nil {
		return binding{missing: fmt.Sprintf("%s, and takt serves only %s up to the next major version; use a description for that, or add one that Provides this version",
			needs, diag.Names(served))}
	}
	missing := needs + ", which takt lacks; put a description that Provides it into " + devicesFolder + "/ (see docs/register-maps.md)"
	if !p.Simulate {
		missing += ", or try the project with --simulate"
	}
	return binding{missing: missing}
}

// standInsFor returns the descriptions that provide a function block, and the versions of those that do not fit.
func (p *planner) standInsFor(lib devdesc.Library, fb string) (own, builtIn []*devdesc.Device, others []string) {
	for _, standIn := range p.standIns {
		for _, provides := range standIn.Custom.All("Provides") {
			says := func(name string) string { a, _ := provides.Attr(name); return strings.TrimSpace(a.Value) }
			oldest := strings.TrimPrefix(says("version"), "*")
			switch {
			case !sameLibrary(says("library"), says("vendor"), lib) || !strings.EqualFold(says("fb"), fb):
			case !serves(oldest, lib.Version):
				others = append(others, oldest)
			case standIn.BuiltIn:
				builtIn = append(builtIn, standIn)
			case !slices.Contains(own, standIn):
				own = append(own, standIn)
			}
		}
	}
	return own, builtIn, others
}

// bindStandIn finds the driver of a stand-in, which no further one can stand in for.
func (p *planner) bindStandIn(standIn *devdesc.Device) binding {
	for _, r := range p.requirements(standIn, nil) {
		for _, instance := range r.Instances {
			if l, ok := p.Libraries.Find(r.Name, r.Vendor, instance.FB); ok && serves(l.Version, r.Version) {
				return binding{library: &l, standIn: standIn}
			}
		}
	}
	return binding{standIn: standIn, missing: fmt.Sprintf("its stand-in %s names no library that takt has; give it a RequiredLib such as takt.RegisterMap", standIn.Pos)}
}

// moduleType returns that of the driver's connector, or else of the one by which the device plugs in.
func moduleType(description *devdesc.Device, connector *devdesc.Connector) int {
	if connector != nil {
		return connector.ModuleType
	}
	if len(description.Connectors) == 0 {
		return description.Type
	}
	i := slices.IndexFunc(description.Connectors, func(c *devdesc.Connector) bool { return c.Role == devdesc.Child })
	return description.Connectors[max(i, 0)].ModuleType
}

// wiring returns the description that gives d its channels, setup and bus cycle.
func (d *device) wiring() *devdesc.Device { return cmp.Or(d.binding.standIn, d.description) }

// planDriver writes into the plan what runs d, and how the cycle calls it.
func (p *planner) planDriver(d *device, planned *plan.Device) {
	b := d.binding
	switch {
	case b.ambiguous:
		p.problems.Errorf(d.pos, "%s has no one driver: %s", d.name, b.missing)
	case b.missing != "":
		p.lacksf(d, d.pos, "%s has no driver: %s", d.name, b.missing)
	}
	p.problems = append(p.problems, withoutEffect(d.description)...)
	d.incomplete = b.missing != "" && !p.offline(d)
	switch {
	case d.mode == switchedOff:
		planned.Driver, planned.Disabled = driverName(new(disabled.Library())), true
	case p.offline(d):
		planned.Driver, planned.Simulated = driverName(new(sim.Library())), true
	default:
		planned.Driver, planned.Served = driverName(b.library), b.bus != nil
	}
	planned.Libraries = librariesOf(d.required)
	planned.ModuleType = moduleType(d.description, b.connector)
	for _, info := range d.wiring().DriverInfos() {
		planned.BusCycleFirst = planned.BusCycleFirst || info.NeedsBusCycleBeforeReadInputs
		planned.NeedsBusCycle = planned.NeedsBusCycle || planned.BusCycleFirst || info.NeedsBusCycle
		for _, lib := range info.Libraries {
			for _, instance := range lib.Instances {
				for _, call := range instance.Calls {
					if call.Method != "" && call.When != "" {
						planned.Calls = append(planned.Calls, plan.Call{Method: call.Method, When: plan.Phase(call.When)})
					}
				}
			}
		}
	}
}

var deviceNameMacro = regexp.MustCompile(`(?i)\$\(DeviceName\)`)

// nameInstances names the function block instances. One may have the name of
// its own device, but no other that is in use.
func (p *planner) nameInstances() {
	used := map[string]bool{}
	for _, d := range p.devices {
		taken := func(key string) bool {
			c, claimed := p.names[key]
			return used[key] || claimed && c.device != d
		}
		for _, r := range d.required {
			for _, instance := range r.Instances {
				name := p.unique(iec.Identifier(deviceNameMacro.ReplaceAllLiteralString(instance.BaseName, d.name)), taken)
				used[iec.Fold(name)] = true
				p.plan.Devices[d.index].Instances = append(p.plan.Devices[d.index].Instances, name)
			}
		}
	}
}
