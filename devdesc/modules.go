package devdesc

import (
	"github.com/taktplc/takt/iec"
)

// A moduleCheck follows the places of one device through the modules of its file.
type moduleCheck struct {
	*reader
	byID  map[string]*Device
	ids   []string
	sizes map[*Device]*treeSize // nil while the device is being followed
}

// A treeSize counts a device with the modules that it adds by itself.
type treeSize struct{ devices, channels int64 }

func (r *reader) checkModules(d *Device) {
	c := moduleCheck{reader: r, byID: map[string]*Device{}, sizes: map[*Device]*treeSize{}}
	for _, m := range d.Modules {
		if first := c.byID[iec.Fold(m.ModuleID)]; first != nil && m.ModuleID != "" {
			r.oddf(m.Pos, "the id then means the first", "ModuleId %.60q is also that of the module at line %d; give each module its own", m.ModuleID, first.Pos.Line)
			continue
		}
		c.byID[iec.Fold(m.ModuleID)], c.ids = m, append(c.ids, m.ModuleID)
	}
	c.follow(d, 0)
	for _, m := range d.Modules {
		c.follow(m, 0)
	}
}

// follow checks the references of owner, and measures what they add without making it.
func (c *moduleCheck) follow(owner *Device, depth int) treeSize {
	if known := c.sizes[owner]; known != nil {
		return *known
	}
	c.sizes[owner] = nil
	size := treeSize{devices: 1}
	for _, p := range owner.AllParameters() {
		if p.IsChannel() {
			size.channels += p.typ.leaves
		}
	}
	for _, connector := range owner.Connectors {
		for _, place := range connector.Places {
			for _, ref := range place.Modules {
				added := c.followRef(owner, place.Kind, ref, depth)
				if place.Kind == Fixed { // a project can replace the defaults of other places
					size.devices, size.channels = size.devices+added.devices, size.channels+added.channels
				}
			}
		}
	}
	if size.devices > maxAdded || size.devices > 1 && size.channels > maxValues {
		c.refusef(owner.Pos, "the fixed modules of %.60q, with theirs, come to more than %d modules or a million channels, the most that takt takes; remove some", owner.Name, maxAdded)
		size = treeSize{} // so that those above it do not say the same
	}
	c.sizes[owner] = &size
	return size
}

func (c *moduleCheck) followRef(owner *Device, kind PlaceKind, ref ModuleRef, depth int) treeSize {
	if !ref.isLocal() || c.tooManyErrors() {
		return treeSize{}
	}
	// A wrong default matters only if its place stays empty, and the planner then reports it.
	report := c.warnf
	if kind == Fixed || kind == Slot && c.own {
		defer c.within(owner.doubts)()
		report = c.errorf
	}
	m := c.byID[iec.Fold(ref.ModuleID)]
	switch size, entered := c.sizes[m]; {
	case m == nil:
		report(ref.Pos, "the file has no module %.60q; %s", ref.ModuleID, c.suggest(ref.ModuleID, "it has", func() []string { return c.ids }))
	case entered && size == nil:
		report(ref.Pos, "the module %.60q contains itself; remove this reference", ref.ModuleID)
	case depth == maxDepth:
		c.refusef(ref.Pos, "modules are nested more than %d levels deep; flatten them", maxDepth)
	default:
		return c.follow(m, depth+1)
	}
	return treeSize{}
}

func (ref ModuleRef) isLocal() bool { return ref.ID == "" }
