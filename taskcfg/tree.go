package taskcfg

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
)

// A device is a node of the tree while it is being planned.
type device struct {
	index       int     // in the plan
	entry       element // absent for a module that added itself
	pos         diag.Pos
	name        string
	baseName    string          // what its description calls a module that added itself, if anything
	description *devdesc.Device // nil if it is unknown
	parent      *device
	mode        mode
	misplaced   bool // it does not plug into its parent

	required []requirement
	binding  binding
	draft    *iodrv.Draft
	children []*iodrv.Draft // those planned so far
	channels int            // that its description and its points declare
	task     int            // the bus cycle task
	// incomplete says that a mistake or a missing driver may have cost it channels.
	incomplete bool
}

func (d *device) driverInfos() []*devdesc.DriverInfo {
	if d.description == nil {
		return nil
	}
	return d.description.DriverInfos()
}

// find looks a description up, once for all the devices that use it.
func (p *planner) find(name, version string, at diag.Pos) *devdesc.Device {
	key := [2]string{name, version}
	if p.found[key] == nil {
		description, problems := p.catalogue.Find(name, version, at)
		p.found[key], p.problems = description, append(p.problems, problems...)
	}
	return p.found[key]
}

// planTree finds all devices. A project of version 1 that can run with the
// modules that the first release gave it keeps just those, since any others
// would change its tags and addresses. Every other project gets CODESYS's.
func (p *planner) planTree(entries element) {
	p.firstRelease = p.version == 1
	names := maps.Clone(p.names)
	p.addChildren(p.root, entries)
	if p.firstRelease && p.differences != nil && p.added <= maxDevices && !p.hasAllDrivers() {
		p.firstRelease, p.differences, p.devices, p.added, p.names = false, nil, nil, 0, names
		p.addChildren(p.root, entries)
	}
	p.problems = append(p.problems, p.differences...)
}

// hasAllDrivers reports whether the devices that are meant to be real have their drivers.
func (p *planner) hasAllDrivers() bool {
	return !slices.ContainsFunc(p.devices, func(d *device) bool {
		if d.description == nil {
			return false
		}
		d.required = p.requirements(d.description, d.parent)
		return d.mode == onHardware && p.bind(d.description, d.required).missing != ""
	})
}

// addChildren adds the children of parent: its fixed modules, those that the
// project lists, and the defaults of the places that stay empty.
func (p *planner) addChildren(parent *device, entries element) {
	var children []*device
	for entry := range entries.entries() {
		children = append(children, p.listedDevice(parent, entry))
	}
	if parent.description != nil {
		fixed, others := p.fixedModules(parent, children)
		children = slices.Concat(fixed, others, p.assignPlaces(parent, others))
		p.noteBitChannels(parent)
	}
	for _, d := range children {
		if p.added > maxDevices && !d.entry.written() { // that has been reported
			continue
		}
		if len(p.devices) == maxDevices {
			p.refuseDevices(diag.Pos{File: p.root.pos.File, Line: 1})
			return
		}
		d.index, p.devices = len(p.devices), append(p.devices, d)
		if d.name != "" && !p.claim(d.name, claim{"a device", d.pos, d}) {
			d.incomplete = true
		}
		p.addChildren(d, d.entry.get("children"))
	}
	p.checkConstraints(parent)
}

func (p *planner) listedDevice(parent *device, entry element) *device {
	d := &device{entry: entry, pos: entry.pos(), parent: parent, name: p.name(entry.get("name"))}
	p.readMode(d)
	wanted, version := entry.get("device"), entry.get("version").word()
	if !wanted.given() {
		return d
	}
	if parent.description != nil && version == "" {
		// Modules of different couplers share names; the parent's own is meant.
		for _, module := range parent.description.Modules {
			if strings.EqualFold(module.Name, wanted.word()) {
				d.description = module
				return d
			}
		}
	}
	d.description = p.find(wanted.word(), version, wanted.pos())
	if d.description != nil && d.description.IsPLC() {
		p.problems.Errorf(wanted.pos(), "%s describes a PLC; name it as the project's target, not as a device", d.description.Name)
		d.description = nil
	}
	return d
}

// A childPlace is the part of a parent connector that takes listed children.
type childPlace struct {
	connector *devdesc.Connector
	devdesc.Place
	taken int
}

func childPlacesOf(description *devdesc.Device) (places []*childPlace) {
	for _, c := range description.Connectors {
		if c.Role == devdesc.Parent {
			for _, place := range c.Places {
				places = append(places, &childPlace{connector: c, Place: place})
			}
		}
	}
	return places
}

func (r *childPlace) fits(child *devdesc.Device) bool {
	return r.Kind != devdesc.Fixed && slices.ContainsFunc(child.Connectors, func(c *devdesc.Connector) bool { return c.Fits(r.connector) })
}

// assignPlaces finds each child a place on parent, and returns the default modules of the places that are left.
func (p *planner) assignPlaces(parent *device, children []*device) (defaults []*device) {
	places := childPlacesOf(parent.description)
	for _, d := range children {
		if d.description == nil {
			continue
		}
		fitting := slices.DeleteFunc(slices.Clone(places), func(r *childPlace) bool { return !r.fits(d.description) })
		capacity := 0
		for _, r := range fitting {
			capacity += r.Count
		}
		switch i := slices.IndexFunc(fitting, func(r *childPlace) bool { return r.taken < r.Count }); {
		case i >= 0:
			fitting[i].taken++
		case len(fitting) > 0:
			p.problems.Errorf(d.pos, "%s has no place left for %s: it takes %d of its kind; remove a device, or move it to another parent", parent.name, d.name, capacity)
		default:
			d.misplaced = true
			p.lacksf(d, d.pos, "%s does not plug into %s; %s", d.name, parent.name, p.properParents(d.description))
		}
	}
	for _, r := range places {
		defaults = append(defaults, p.defaultModules(parent, r)...)
	}
	return defaults
}

// takes reports whether child plugs into parent, which may be nil.
func takes(parent, child *devdesc.Device) bool {
	return parent != nil && slices.ContainsFunc(childPlacesOf(parent), func(r *childPlace) bool { return r.fits(child) })
}

// properParents says where a device belongs.
func (p *planner) properParents(child *devdesc.Device) string {
	if takes(p.root.description, child) {
		return "list it directly under devices"
	}
	var parents, interfaces []string
	for _, parent := range p.catalogue.Parents(child) {
		if !parent.IsPLC() && takes(parent, child) {
			parents = append(parents, parent.Name)
		}
	}
	if parents != nil {
		return "list it among the children of " + strings.Replace(diag.Names(parents), " and ", " or ", 1)
	}
	for _, c := range child.Connectors {
		if c.Role == devdesc.Child {
			interfaces = append(interfaces, c.Interfaces...)
		}
	}
	if interfaces == nil {
		return `its description has no Connector with role="child", so add one`
	}
	return fmt.Sprintf("it needs a parent with the interface %s, so add the description of one to %s/", interfaces[0], devicesFolder)
}
