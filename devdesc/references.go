package devdesc

import (
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// checkReferences finds what a schema cannot: numbers that repeat, names that
// lead nowhere, and sizes past the limits.
func (r *reader) checkReferences(devices []*Device) {
	for i, d := range devices {
		r.checkDevice(d)
		r.checkModules(d)
		for _, m := range d.Modules {
			if i == 0 || !m.shared {
				r.checkDevice(m)
			}
		}
	}
}

func (r *reader) checkDevice(d *Device) {
	r.checkIDs(d.Parameters)
	for _, c := range d.Connectors {
		r.checkIDs(c.Parameters)
	}
	r.checkSize(d)
	for _, info := range d.DriverInfos() {
		if !d.IsPLC() && (info.UpdateIOsInStop || info.StopResetBehaviour != "") {
			r.warnf(info.Pos, "UpdateIosInStop and StopResetBehaviour count only on a PLC, and are ignored here; set them under plc in takt.yaml")
		}
	}
}

func (r *reader) checkIDs(set []*Parameter) {
	seen := make(map[uint32]*Parameter, len(set))
	for _, p := range set {
		if first := seen[p.ID]; p.numbered && first != nil {
			r.errorf(p.Pos, "ParameterId %d is also that of %.60q at line %d; give each parameter its own", p.ID, first.Name, first.Pos.Line)
		} else if p.numbered {
			seen[p.ID] = p
		}
	}
}

func (r *reader) checkSize(d *Device) {
	var count valueCount
	var paths int64
	for _, p := range d.AllParameters() {
		if p.typ == nil {
			continue
		}
		if what := count.add(p.typ, p.IsChannel()); what != "" {
			r.errorf(p.Pos, "with %.60q "+tooManyValues, p.Name, what)
			return
		}
		paths += p.typ.values * (int64(len(p.Name)) + p.typ.pathLen)
		if paths > maxPathText {
			r.errorf(p.Pos, "with %.60q the names of the device's values take more than %d MB; shorten them", p.Name, maxPathText>>20)
			return
		}
	}
}

// checkModules follows the places of a device through the modules of its file.
func (r *reader) checkModules(d *Device) {
	byID := map[string]*Device{}
	var ids []string
	for _, m := range d.Modules {
		if first := byID[iec.Fold(m.ModuleID)]; first != nil && m.ModuleID != "" {
			r.errorf(m.Pos, "ModuleId %.60q is also that of the module at line %d; give each module its own", m.ModuleID, first.Pos.Line)
		}
		byID[iec.Fold(m.ModuleID)], ids = m, append(ids, m.ModuleID)
	}
	entered, left := map[*Device]bool{}, map[*Device]bool{}
	var follow func(*Device, int)
	follow = func(owner *Device, depth int) {
		if entered[owner] {
			return
		}
		entered[owner] = true
		for _, ref := range owner.localModules() {
			switch m := byID[iec.Fold(ref.ModuleID)]; {
			case r.hopeless():
			case m == nil:
				r.errorf(ref.Pos, "the file has no module %.60q; %s", ref.ModuleID, diag.Suggest(ref.ModuleID, ids, "it has"))
			case entered[m] && !left[m]:
				r.errorf(ref.Pos, "the module %.60q contains itself; remove this reference", ref.ModuleID)
			case depth == maxDepth:
				r.errorf(ref.Pos, "modules are nested more than %d levels deep; flatten them", maxDepth)
			default:
				follow(m, depth+1)
			}
		}
		left[owner] = true
	}
	follow(d, 0)
	for _, m := range d.Modules {
		follow(m, 0)
	}
}

func (ref ModuleRef) isLocal() bool { return ref.ID == "" }

func (d *Device) localModules() (refs []ModuleRef) {
	for _, c := range d.Connectors {
		for _, p := range c.Places {
			for _, ref := range p.Modules {
				if ref.isLocal() {
					refs = append(refs, ref)
				}
			}
		}
	}
	return refs
}

// unsupported holds the elements that change what a device does in CODESYS and
// not in takt, each with what the user can do instead.
var unsupported = map[string]string{
	"constraint":              "check for yourself that the children keep to it",
	"constraints":             "check for yourself that the children keep to them",
	"defaultmapping":          "name the channel with tag in takt.yaml",
	"functional":              "declare the tasks and programs in takt.yaml",
	"supportedlogicaldevices": "logical and safety IO need another controller",
}

func (r *reader) warnUnsupported(e element) {
	remedy, found := unsupported[strings.ToLower(e.name())]
	if !found || e.text() == "" && !e.child().exists() && len(e.tree.Attr) == 0 {
		return
	}
	for above := e.tree.Parent(); above != nil; above = above.Parent() {
		if tag := strings.ToLower(above.Tag); tag == "custom" || unsupported[tag] != "" {
			return
		}
	}
	r.warnf(e.pos(), "takt does not support <%s> and ignores it; %s", e.name(), remedy)
}
