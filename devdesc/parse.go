package devdesc

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// readCODESYS reads a description in three steps: XML into the model, the model
// against the schema, and the references within it.
func readCODESYS(file, text string, builtIn bool) contents {
	var doc *document
	var c contents
	if len(text) > precheckAbove {
		c.problems = precheck(file, text)
	}
	if c.problems == nil {
		c.problems = checkMemory(file, text)
	}
	if c.problems == nil {
		doc, c.problems = readXML(file, text)
	} else {
		doc, _ = readXML(file, text[:min(len(text), precheckAbove/4)]) // for the names of its devices
	}
	if root := doc.root; root.exists() && !root.is("DeviceDescription") {
		c = contents{foreign: true}
		c.problems.Errorf(root.pos(), "this is no device description: it starts with <%.60s>, not <DeviceDescription>; use the vendor's *.devdesc.xml", root.name())
		return c
	}
	r := &reader{texts: readTexts(doc.root), builtIn: builtIn, fields: map[field]diag.Pos{}}
	for e := range doc.root.children("Device") {
		c.names = append(c.names, r.texts.of(e.child("DeviceInfo").child("Name")))
	}
	if c.problems.Failed() {
		return c
	}
	r.own = builtIn || hasAdditions(doc.root)
	devices := r.description(doc.root)
	if !builtIn { // a test holds those to the schema, which spares every start the time
		r.checkSchema(devices)
	}
	r.checkReferences(devices)
	r.refuseIfUnusable(devices)
	c.problems = r.list()
	if !c.problems.Failed() {
		c.devices = devices
	}
	return c
}

// A reader turns the elements of one file into the model. It goes on after a
// mistake, so that all are reported in one pass.
type reader struct {
	findings
	texts   *texts
	types   *typeTable
	builtIn bool
	fields  map[field]diag.Pos // see noteField
}

// refuseIfUnusable makes errors of the devices' doubts if no device is free of them.
func (r *reader) refuseIfUnusable(devices []*Device) {
	if slices.ContainsFunc(devices, func(d *Device) bool { return len(d.Doubts()) == 0 }) {
		return
	}
	for _, d := range devices {
		for _, doubt := range d.Doubts() {
			r.refusef(doubt.Pos, "%s", doubt.Message)
		}
	}
}

// value reads text, which is the field name of e. It reports false if that is empty or wrong.
func (r *reader) value(e element, name, text string, kind iec.Kind) (iec.Value, bool) {
	if text == "" {
		return iec.Value{}, false
	}
	v, err := iec.Parse(kind.Type(), text)
	if err != nil {
		r.errorf(e.child(name).or(e).pos(), "%s: %v", name, err)
	}
	return v, err == nil
}

func (r *reader) flag(e element, name string, otherwise bool) bool {
	if v, ok := r.value(e, name, e.attr(name), iec.BOOL); ok {
		return v.Bool()
	}
	return otherwise
}

// number reads a field. Any limit on it lies within 32 bits, which is all that an int has on ARM.
func (r *reader) number(e element, name string, otherwise int) int {
	if v, ok := r.value(e, name, e.field(name), iec.LINT); ok {
		return int(min(max(v.Int(), math.MinInt32), math.MaxInt32))
	}
	return otherwise
}

// choice returns the known word that text spells in any letter case, or else
// text, for the schema to refuse.
func choice[T ~string](text string, known ...T) T {
	for _, word := range known {
		if strings.EqualFold(text, string(word)) {
			return word
		}
	}
	return T(text)
}

func (r *reader) description(root element) []*Device {
	if !r.checkParts(root) {
		return nil
	}
	shared := r.readTypes(root, nil)
	r.types = shared
	modules := r.modules(root)
	elements := slices.Collect(root.children("Device"))
	if int64(len(elements))*int64(len(modules)) > maxValues {
		r.refusef(root.pos(), "the file's devices have more than %d modules between them; split it", maxValues)
		return nil
	}
	var devices []*Device
	for _, e := range elements {
		r.types = r.readTypes(e, shared)
		d := r.device(e)
		d.Identity = r.identity(e.child("DeviceIdentification"))
		r.noteField(d.Pos, "Type", e.child("DeviceIdentification").child("Type"))
		d.Modules = r.modules(e)
		d.addSharedModules(modules)
		devices = append(devices, d)
	}
	if len(devices) == 0 {
		r.errorf(root.pos(), "the description has no <Device>; add one")
	}
	root.walk(r.warnUnsupported)
	return devices
}

// addSharedModules adds copies of the file's modules to the device's own, and gives them all its identity.
func (d *Device) addSharedModules(modules []*Device) {
	for _, m := range modules {
		m.shared = true
		d.Modules = append(d.Modules, new(*m))
	}
	for _, m := range d.Modules {
		m.Type, m.ID, m.Version = d.Type, d.ID, d.Version
		m.Vendor, m.Modules = cmp.Or(m.Vendor, d.Vendor), d.Modules
	}
}

func (r *reader) modules(parent element) (modules []*Device) {
	for list := range parent.children("Modules") {
		for e := range list.children("Module") {
			m := r.device(e)
			m.ModuleID = e.field("ModuleId")
			if m.ModuleID == "" {
				r.oddf(m.Pos, "a project can use it by its name", "the module has no <ModuleId>; add one")
			}
			m.Name = cmp.Or(m.Name, m.ModuleID)
			modules = append(modules, m)
		}
	}
	return modules
}

// notGiven is the value of a number that a description leaves out.
const notGiven = -1

func (r *reader) identity(e element) Identity {
	return Identity{
		Type:     r.number(e, "Type", r.number(e, "deviceType", notGiven)),
		ID:       cmp.Or(e.field("Id"), e.attr("deviceId")),
		Version:  e.field("Version"),
		ModuleID: e.field("ModuleId"),
	}
}

// device reads what a Device and a Module have in common.
func (r *reader) device(e element) *Device {
	info := e.child("DeviceInfo")
	d := &Device{
		Pos:         e.pos(),
		Name:        r.texts.of(info.child("Name")),
		Description: r.texts.of(info.child("Description")),
		Vendor:      r.texts.of(info.child("Vendor")),
		OrderNumber: r.texts.of(info.child("OrderNumber")),
		BuiltIn:     r.builtIn,
		doubts:      &diag.List{},
	}
	defer r.within(d.doubts)()
	d.DriverInfo, d.Custom = r.driverInfo(e), r.custom(e)
	for set := range e.children("DeviceParameterSet") {
		d.Parameters = r.parameters(d.Parameters, set)
	}
	d.Connectors = r.connectors(e)
	for extended := range e.children("ExtendedSettings") {
		for target := range extended.children("TargetSettings") {
			d.Settings = r.settings(d.Settings, target, "")
		}
	}
	nameParameters(d.AllParameters())
	return d
}

func (r *reader) settings(all []Setting, section element, path string) []Setting {
	for e := range section.children("section", "setting") {
		if name := e.attr("name"); e.is("setting") {
			all = append(all, Setting{Pos: e.pos(), Section: path, Name: name, Value: cmp.Or(e.field("value"), e.text())})
		} else if len(path)+len(name) > maxSectionName {
			r.refusef(e.pos(), "the section's name, with those around it, has more than %d characters; shorten it", maxSectionName)
		} else {
			all = r.settings(all, e, strings.TrimPrefix(path+"/"+name, "/"))
		}
	}
	return all
}
