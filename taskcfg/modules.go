package taskcfg

import (
	"cmp"
	"slices"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/yamlfile"
)

// fixedModules returns the modules that parent always has, and the listed
// children that are none of them. Listing one gives it a name and settings.
func (p *planner) fixedModules(parent *device, listed []*device) (fixed, others []*device) {
	for _, r := range childPlacesOf(parent.description) {
		if r.Kind != devdesc.Fixed || p.added > maxDevices {
			continue
		}
		for entry := range r.Modules {
			module := p.module(parent, r, entry)
			if module == nil {
				continue
			}
			if i := slices.IndexFunc(listed, func(d *device) bool { return d.description == module.description }); i >= 0 {
				module = listed[i]
				listed = slices.Delete(listed, i, i+1)
			}
			fixed = append(fixed, module)
		}
	}
	return fixed, listed
}

// defaultModules returns what a place holds besides the listed children. Each
// default of a Slot is for one slot, in order, and listed children take the first
// slots. A Var starts with its defaults unless the project lists children for it.
func (p *planner) defaultModules(parent *device, r *childPlace) (modules []*device) {
	if r.Kind == devdesc.Fixed || len(r.Modules) == 0 || p.added > maxDevices {
		return nil
	}
	var entries []int // indices in r.Modules
	for i := r.taken; i < min(len(r.Modules), r.Count) && (r.Kind == devdesc.Slot || r.taken == 0); i++ {
		entries = append(entries, i)
	}
	if p.firstRelease {
		entries = p.firstReleaseDefaults(parent, r, entries)
	}
	for _, entry := range entries {
		module := p.module(parent, r, entry)
		if module == nil {
			break
		}
		modules = append(modules, module)
	}
	return modules
}

// firstReleaseDefaults fills every free slot with the first default, and leaves
// a Var empty. It notes where that differs from the right entries.
func (p *planner) firstReleaseDefaults(parent *device, r *childPlace, right []int) (entries []int) {
	if r.Kind == devdesc.Slot {
		entries = make([]int, min(r.Count-r.taken, maxDevices-len(p.devices)+1))
	}
	same := func(a, b int) bool { return r.Modules[a].Identity == r.Modules[b].Identity }
	switch {
	case slices.EqualFunc(entries, right, same):
	case r.Kind == devdesc.Slot:
		p.differences.Warnf(parent.pos, "in version 1 each free slot of %s gets the first default module, so that its tags stay, but %s gives each slot its own; "+
			"list the modules that it really has under children, or write version: 2", parent.description.Name, r.Pos)
	default:
		p.differences.Warnf(parent.pos, "in version 1 %s lacks the default modules of %s, so that addresses stay; "+
			"list the modules that it really has under children, or write version: 2", parent.description.Name, r.Pos)
	}
	return entries
}

// module returns the device that an entry of a place adds by itself, or nil.
func (p *planner) module(parent *device, r *childPlace, entry int) *device {
	ref := r.Modules[entry]
	description := p.referredTo(parent.description, ref)
	if description == nil {
		return nil
	}
	p.added++
	if p.added > maxDevices {
		p.problems.Errorf(ref.Pos, "with these modules the project has more than %d devices, the most that takt takes; remove some, or split it", maxDevices)
		return nil
	}
	depth := 0
	for above := parent; above != nil; above = above.parent {
		depth++
		if above.description == description && !above.entry.written() || depth > yamlfile.MaxNesting {
			p.problems.Errorf(ref.Pos, "%s adds modules without end; remove this reference", description.Name)
			return nil
		}
	}
	d := &device{pos: parent.pos, description: description, parent: parent, mode: parent.mode}
	if p.version > 1 { // in version 1 a module keeps the name that it had
		d.baseName = r.BaseNames[entry]
	}
	return d
}

// A moduleKey is a reference as seen from one description.
type moduleKey struct {
	owner *devdesc.Device
	ref   devdesc.ModuleRef
}

// referredTo looks a reference up, once for all the devices that have it.
func (p *planner) referredTo(owner *devdesc.Device, ref devdesc.ModuleRef) *devdesc.Device {
	description, known := p.modules[moduleKey{owner, ref}]
	if !known {
		var problems diag.List
		description, problems = p.catalogue.Module(owner, ref)
		p.modules[moduleKey{owner, ref}] = description
		p.problems = append(p.problems, problems...)
	}
	return description
}

// checkConstraints holds the devices below parent, which are the last so far, to the limits of its connectors.
func (p *planner) checkConstraints(parent *device) {
	if parent.description == nil {
		return
	}
	for _, c := range parent.description.Connectors {
		for _, limit := range c.Constraints {
			count := 0
			for _, d := range p.devices[parent.index+1:] {
				if d.description == nil || d.parent != parent && !limit.Recursive || !limit.Covers(parent.description, d.description) {
					continue
				}
				count++
				if count == limit.Max+1 {
					p.problems.Strictf(d.pos, "%s takes at most %d of %s (%s); remove one, or move it to another parent",
						parent.description.Name, limit.Max, d.description.Name, limit.Module.Pos)
				}
			}
		}
	}
}

// nameModules names the devices that added themselves, once the project's own have their names.
func (p *planner) nameModules() {
	for _, d := range p.devices {
		if !d.entry.written() {
			name := cmp.Or(deviceNameMacro.ReplaceAllLiteralString(d.baseName, d.parent.name), d.description.Name)
			d.name = p.unique(iec.Identifier(name), func(key string) bool { _, taken := p.names[key]; return taken })
			p.claim(d.name, claim{"a module of " + d.parent.name, d.pos, d})
		}
	}
}
