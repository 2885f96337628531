package devdesc

import (
	"cmp"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A Catalogue holds the descriptions that a project can use. It indexes its
// folders when it is made, and reads a file when a question first needs it.
type Catalogue struct {
	dir     string
	project []*source
	builtIn []*source

	mu       sync.Mutex
	reported map[*source]bool // broken files that Find has reported
}

// NewCatalogue indexes the built-in descriptions and those of a project's devices
// folder, which positions call dir. Either may be nil, and the folder need not exist.
func NewCatalogue(builtIn, folder fs.FS, dir string) *Catalogue {
	return &Catalogue{
		dir:      dir,
		project:  readFolder(folder, dir, false),
		builtIn:  readFolder(builtIn, "built-in", true),
		reported: map[*source]bool{},
	}
}

// Extend is [NewCatalogue] with the built-in descriptions of c after those of
// builtIn. It does not read them again.
func (c *Catalogue) Extend(builtIn, folder fs.FS, dir string) *Catalogue {
	extended := NewCatalogue(builtIn, folder, dir)
	extended.builtIn = append(extended.builtIn, c.builtIn...)
	return extended
}

// key is the form in which the names of devices and files compare.
func key(name string) string {
	return iec.Fold(strings.ReplaceAll(strings.Join(strings.Fields(name), " "), `\`, "/"))
}

// A match picks the devices of a file that a key means, and reports whether it means the file at all.
type match func(s *source, c contents, key string) ([]*Device, bool)

func byName(s *source, c contents, name string) (devices []*Device, ok bool) {
	if c.devices == nil {
		return nil, slices.ContainsFunc(c.names, func(n string) bool { return key(n) == name }) || !c.foreign && s.hasPath(name)
	}
	for _, d := range c.devices {
		if key(d.Name) == name {
			devices = append(devices, d)
		}
	}
	return devices, devices != nil
}

func byFile(s *source, c contents, name string) ([]*Device, bool) { return c.devices, s.hasPath(name) }

func byModuleName(_ *source, c contents, name string) (modules []*Device, ok bool) {
	for i, d := range c.devices {
		for _, m := range d.Modules {
			if (i == 0 || !m.shared) && key(m.Name) == name {
				modules = append(modules, m)
			}
		}
	}
	return modules, modules != nil
}

// Find returns the device with that Name or file name; version "" is the newest.
// If there is none, the problems say why: at the place that asked, and in a broken file.
//
// The project's files come before the built-in ones. A broken file that may hold
// the device is an error even if another has one of that name, unless a version
// picks another of the project's: running the wrong description is worse than not starting.
func (c *Catalogue) Find(name, version string, at diag.Pos) (*Device, diag.List) {
	var problems diag.List
	var versions []string
	for _, sources := range [][]*source{c.project, c.builtIn} {
		for _, m := range []match{byName, byModuleName, byFile} {
			found, broken := search(sources, key(name), m)
			for _, d := range found {
				versions = append(versions, d.Version)
			}
			found = withVersion(found, version)
			switch {
			case broken != nil && (found == nil || isAny(version)):
				return nil, c.reportBroken(name, broken, at)
			case len(found) == 1:
				return found[0], nil
			case len(found) > 1:
				places := make([]string, len(found))
				for i, d := range found {
					places[i] = d.Name + " (" + d.Pos.String() + ")"
				}
				problems.Errorf(at, "%q can mean %s; use a name or file name that only one has, or remove the others", name, diag.Names(places))
				return nil, problems
			}
		}
	}
	if versions != nil {
		slices.SortFunc(versions, compareVersions)
		problems.Errorf(at, "there is no version %.60s of %q; there is %s", version, name, diag.Names(slices.Compact(versions)))
	} else {
		problems.Errorf(at, "unknown device %.60q; %s", name, c.suggest(name))
	}
	return nil, problems
}

func search(sources []*source, key string, m match) (found []*Device, broken []*source) {
	for _, s := range sources {
		if !s.mayAnswerTo(key) {
			continue
		}
		c := s.contents()
		switch devices, ok := m(s, c, key); {
		case ok && c.devices == nil:
			broken = append(broken, s)
		case ok:
			found = append(found, devices...)
		}
	}
	return distinct(found), broken
}

func distinct(devices []*Device) []*Device {
	seen := map[*Device]bool{}
	return slices.DeleteFunc(devices, func(d *Device) bool {
		repeated := seen[d]
		seen[d] = true
		return repeated
	})
}

func isAny(version string) bool { return version == "" || version == "*" }

// withVersion keeps the devices of that version. For any version, it keeps the
// newest of each name and vendor: the versions of unrelated devices do not compare.
func withVersion(devices []*Device, version string) (kept []*Device) {
	newest := map[[2]string]string{}
	family := func(d *Device) [2]string { return [2]string{key(d.Name), key(d.Vendor)} }
	for _, d := range devices {
		if compareVersions(d.Version, newest[family(d)]) > 0 {
			newest[family(d)] = d.Version
		}
	}
	for _, d := range devices {
		wanted := version
		if isAny(version) {
			wanted = newest[family(d)]
		}
		if compareVersions(d.Version, wanted) == 0 {
			kept = append(kept, d)
		}
	}
	return kept
}

// reportBroken reports that name needs broken files. It adds the problems of each the first time.
func (c *Catalogue) reportBroken(name string, broken []*source, at diag.Pos) (problems diag.List) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range broken {
		problems.Errorf(at, "%q needs %s, which has errors; mend or remove that file", name, s.file)
		if !c.reported[s] {
			c.reported[s] = true
			problems = append(problems, s.contents().problems...)
		}
	}
	return problems
}

func (c *Catalogue) suggest(name string) string {
	var names, nameless []string
	for _, s := range c.sources() {
		if s.index != nil {
			names = append(names, s.index.names...)
			continue
		}
		read := s.contents()
		names = append(names, read.names...)
		if read.devices == nil && !read.foreign && cmp.Or(read.names...) == "" {
			nameless = append(nameless, s.file)
		}
	}
	if remedy := diag.Suggest(name, names, ""); strings.HasPrefix(remedy, "did you mean") {
		return remedy
	}
	if nameless != nil {
		return "it may be in " + diag.Names(nameless) + ", which cannot be read; mend that file"
	}
	return "copy its description into " + cmp.Or(c.dir, "devices") + ", or choose one that `takt devices` lists"
}

// Module returns what a place of the device owner refers to.
func (c *Catalogue) Module(owner *Device, ref ModuleRef) (*Device, diag.List) {
	holder := owner
	if !ref.isLocal() {
		holder = c.identified(owner, ref.Identity)
	}
	var problems diag.List
	switch {
	case holder == nil:
		problems.Errorf(ref.Pos, "%s needs the device with Type %d, Id %.60q and Version %.60s; copy its description into %s",
			owner.Name, ref.Type, ref.ID, cmp.Or(ref.Version, "*"), cmp.Or(c.dir, "devices"))
		return nil, problems
	case ref.ModuleID == "":
		return holder, nil
	}
	for _, m := range holder.Modules {
		if iec.Fold(m.ModuleID) == iec.Fold(ref.ModuleID) {
			return m, nil
		}
	}
	problems.Errorf(ref.Pos, "%s has no module %.60q; correct the reference, or use another version of %s", holder.Name, ref.ModuleID, holder.Pos.File)
	return nil, problems
}

// identified returns the newest device with that identity. Identities collide,
// so one from the owner's file comes first, and then one from its vendor.
func (c *Catalogue) identified(owner *Device, id Identity) *Device {
	candidates := c.devicesWhere(func(x *index) bool { return slices.Contains(x.ids, key(id.ID)) })
	found := slices.DeleteFunc(candidates, func(d *Device) bool { return !d.has(id) })
	if len(found) == 0 {
		return nil
	}
	nearness := func(d *Device) int {
		switch {
		case d.Pos.File == owner.Pos.File:
			return 2
		case key(d.Vendor) == key(owner.Vendor):
			return 1
		}
		return 0
	}
	return slices.MaxFunc(found, func(a, b *Device) int {
		return cmp.Or(cmp.Compare(nearness(a), nearness(b)), compareVersions(a.Version, b.Version))
	})
}

func (c *Catalogue) sources() []*source { return slices.Concat(c.project, c.builtIn) }

// devicesWhere returns the devices of the files whose index passes a test, the project's first.
func (c *Catalogue) devicesWhere(test func(*index) bool) (all []*Device) {
	for _, s := range c.sources() {
		if s.index == nil || test(s.index) {
			all = append(all, s.contents().devices...)
		}
	}
	return distinct(all)
}

// Devices lists the devices, the project's first. It reads every file.
func (c *Catalogue) Devices() []*Device { return c.devicesWhere(func(*index) bool { return true }) }

// StandIns lists the devices that have a Provides element, the project's first.
func (c *Catalogue) StandIns() []*Device {
	candidates := c.devicesWhere(func(x *index) bool { return x.standIn })
	return slices.DeleteFunc(candidates, func(d *Device) bool { return d.Custom.Child("Provides") == nil })
}

// Parents lists the devices with a connector that one of child's fits, the project's first.
func (c *Catalogue) Parents(child *Device) []*Device {
	needs := map[string]bool{}
	for _, own := range child.Connectors {
		for _, name := range own.Interfaces {
			needs[key(name)] = needs[key(name)] || own.Role == Child
		}
	}
	candidates := c.devicesWhere(func(x *index) bool {
		return slices.ContainsFunc(x.offers, func(name string) bool { return needs[name] })
	})
	return slices.DeleteFunc(candidates, func(d *Device) bool {
		return !slices.ContainsFunc(d.Connectors, func(parent *Connector) bool {
			return slices.ContainsFunc(child.Connectors, func(own *Connector) bool { return own.Fits(parent) })
		})
	})
}

// Warnings returns the problems of all files, as warnings, but for those that
// Find has returned as errors. It reads every file.
func (c *Catalogue) Warnings() diag.List { return c.warnings(c.sources()) }

// WarningsSoFar is [Catalogue.Warnings] for the files that have been read: those
// that a question needed, and those that are too broken to be indexed.
func (c *Catalogue) WarningsSoFar() diag.List {
	return c.warnings(slices.DeleteFunc(c.sources(), func(s *source) bool { return !s.isRead.Load() }))
}

func (c *Catalogue) warnings(sources []*source) (all diag.List) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range sources {
		if !c.reported[s] {
			all = append(all, s.contents().problems...)
		}
	}
	for i := range all {
		all[i].Warning = true
	}
	return all
}
