package devdesc

import (
	"strings"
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
			r.oddf(p.Pos, "a project can use each by its name", "ParameterId %d is also that of %.60q at line %d; give each parameter its own", p.ID, first.Name, first.Pos.Line)
		} else if p.numbered {
			seen[p.ID] = p
		}
	}
}

func (r *reader) checkSize(d *Device) {
	var count valueCount
	for _, p := range d.AllParameters() {
		if excess := count.add(p.typ, p.IsChannel(), p.Name); excess != "" {
			r.refusef(p.Pos, "with %.60q %s", p.Name, excess)
			return
		}
	}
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
	if !found || isCountLimit(e) && strings.EqualFold(e.tree.Parent().Tag, "Connector") || e.text() == "" && !e.child().exists() && len(e.tree.Attr) == 0 {
		return
	}
	for above := e.tree.Parent(); above != nil; above = above.Parent() {
		if tag := strings.ToLower(above.Tag); tag == "custom" || unsupported[tag] != "" {
			return
		}
	}
	r.warnf(e.pos(), "takt does not support <%s> and ignores it; %s", e.name(), remedy)
}
