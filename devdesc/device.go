package devdesc

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// Device types from firstPLC to lastPLC are controllers.
const firstPLC, lastPLC = 0x1000, 0x10FF

// IsPLC reports whether d describes a controller, which can be a project's target.
func (d *Device) IsPLC() bool { return d.ModuleID == "" && firstPLC <= d.Type && d.Type <= lastPLC }

// Doubts returns the mistakes in a vendor's file that leave the meaning of d in
// doubt. They were warnings when it was read, and are errors where d is used.
func (d *Device) Doubts() diag.List {
	if d.doubts == nil {
		return nil
	}
	return *d.doubts
}

// AllParameters returns the device's own parameters, then those of its connectors.
func (d *Device) AllParameters() []*Parameter {
	all := slices.Clone(d.Parameters)
	for _, c := range d.Connectors {
		all = append(all, c.Parameters...)
	}
	return all
}

// DriverInfos returns the device's own DriverInfo, then those of its connectors.
func (d *Device) DriverInfos() []*DriverInfo {
	all := []*DriverInfo{d.DriverInfo}
	for _, c := range d.Connectors {
		all = append(all, c.DriverInfo)
	}
	return slices.DeleteFunc(all, func(info *DriverInfo) bool { return info == nil })
}

// Setting returns a target setting. Of one that repeats, the last counts.
func (d *Device) Setting(section, name string) (Setting, bool) {
	for _, s := range slices.Backward(d.Settings) {
		if strings.EqualFold(s.Section, section) && strings.EqualFold(s.Name, name) {
			return s, true
		}
	}
	return Setting{}, false
}

const placeholderSection = "library-management/placeholder-libraries"

// Placeholder returns the name, vendor and version that a PLC's target settings
// give a placeholder library.
func (d *Device) Placeholder(name string) (Library, bool) {
	s, _ := d.Setting(placeholderSection, name)
	lib, ok := parseLibraryTitle(s.Value)
	lib.Pos = s.Pos
	return lib, ok
}

var libraryTitle = regexp.MustCompile(`^(.+?)\s*,\s*([\d.*]+)\s*\((.*)\)$`)

// parseLibraryTitle reads "Name, 1.2.3.4 (Vendor)".
func parseLibraryTitle(s string) (Library, bool) {
	m := libraryTitle.FindStringSubmatch(s)
	if m == nil {
		return Library{}, false
	}
	return Library{Name: m[1], Version: m[2], Vendor: strings.TrimSpace(m[3])}, true
}

// Fits reports whether the child connector c shares an interface with parent.
func (c *Connector) Fits(parent *Connector) bool {
	return c.Role == Child && parent.Role == Parent && slices.ContainsFunc(c.Interfaces, func(own string) bool {
		return slices.ContainsFunc(parent.Interfaces, func(other string) bool { return own != "" && strings.EqualFold(own, other) })
	})
}

// Covers reports whether c, which a connector of owner has, is about d.
func (c Constraint) Covers(owner, d *Device) bool {
	id := c.Module.Identity
	if c.Module.isLocal() {
		id.Type, id.ID, id.Version = owner.Type, owner.ID, owner.Version
	}
	return d.has(id) && iec.Fold(d.ModuleID) == iec.Fold(id.ModuleID)
}

// has reports whether d has the type, id and version of id.
func (d *Device) has(id Identity) bool {
	return d.Type == id.Type && key(d.ID) == key(id.ID) && (isAny(id.Version) || compareVersions(d.Version, id.Version) == 0)
}

// compareVersions orders versions part by part, numbers by value. A missing part is 0.
func compareVersions(a, b string) int {
	for a != "" || b != "" {
		var x, y string
		x, a, _ = strings.Cut(a, ".")
		y, b, _ = strings.Cut(b, ".")
		x, y = strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
		if order := cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y)); order != 0 {
			return order
		}
	}
	return 0
}
