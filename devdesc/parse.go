package devdesc

import (
	"cmp"
	"crypto/sha256"
	"math"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/textfile"
)

// Parse reads one description. With an error among the problems there are no devices.
func Parse(file string, data []byte) ([]*Device, diag.List) {
	var s *source
	if len(data) > maxFileSize {
		s = unreadable(file, textfile.TooLargeError{Limit: maxFileSize})
	} else {
		s = parse(file, textfile.Decode(data), false)
	}
	return s.devices, s.problems
}

// A source is what came of one file, or of one entry of an archive.
type source struct {
	file     string
	archive  string // the one that holds it, if any
	digest   [sha256.Size]byte
	devices  []*Device
	names    []string // of its devices, as far as they can be made out even if it is broken
	foreign  bool     // it is XML, but no description
	problems diag.List

	byName map[string][]*Device // the catalogue's index, by key
	paths  []string             // its own and its archive's, with and without extensions
}

// parse reads a description in three steps: XML into the model, the model
// against the schema, and the references within it.
func parse(file, text string, builtIn bool) *source {
	var doc *document
	var problems diag.List
	if len(text) > skimAbove {
		problems = skim(file, text)
	}
	if problems == nil {
		doc, problems = readXML(file, text)
	} else {
		doc, _ = readXML(file, text[:skimAbove/4]) // for the names of its devices
	}
	s := &source{file: file, digest: sha256.Sum256([]byte(text)), problems: problems}
	if root := doc.root; root.exists() && !root.is("DeviceDescription") {
		s.foreign, s.problems = true, nil
		s.problems.Errorf(root.pos(), "this is no device description: it starts with <%.60s>, not <DeviceDescription>; use the vendor's *.devdesc.xml", root.name())
		return s
	}
	r := &reader{texts: readTexts(doc.root), builtIn: builtIn, fields: map[field]diag.Pos{}}
	for e := range doc.root.children("Device") {
		s.names = append(s.names, r.texts.of(e.child("DeviceInfo").child("Name")))
	}
	if problems.Failed() {
		return s
	}
	devices := r.description(doc.root)
	if !builtIn { // a test holds those to the schema, which spares every start the time
		r.checkSchema(devices)
	}
	r.checkReferences(devices)
	slices.SortStableFunc(r.problems, func(a, b diag.Problem) int { return cmp.Compare(a.Line, b.Line) })
	s.problems = slices.Compact(r.problems)
	if !s.problems.Failed() {
		s.devices = devices
	}
	return s
}

// A reader turns the elements of one file into the model. It goes on after a
// mistake, so that all are reported in one pass.
type reader struct {
	texts   *texts
	types   *scope
	builtIn bool
	fields  map[field]diag.Pos // see noteField

	problems         diag.List
	errors, warnings int
}

func (r *reader) errorf(at diag.Pos, format string, args ...any) {
	r.errors++
	switch {
	case r.errors <= maxProblems:
		r.problems.Errorf(at, format, args...)
	case r.errors == maxProblems+1:
		r.problems.Errorf(at, "the file has more than %d errors; mend these to see the rest", maxProblems)
	}
}

// hopeless reports whether further errors would go unreported, so that looking for them is a waste.
func (r *reader) hopeless() bool { return r.errors > maxProblems }

func (r *reader) warnf(at diag.Pos, format string, args ...any) {
	r.warnings++
	if r.warnings <= maxProblems {
		r.problems.Warnf(at, format, args...)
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
	var devices []*Device
	for e := range root.children("Device") {
		r.types = r.readTypes(e, shared)
		d := r.device(e)
		d.Identity = r.identity(e.child("DeviceIdentification"))
		r.noteField(d.Pos, "Type", e.child("DeviceIdentification").child("Type"))
		d.Modules = r.modules(e)
		if len(devices)*len(modules) > maxValues {
			r.errorf(d.Pos, "the file's devices have more than %d modules between them; split it", maxValues)
			break
		}
		d.adopt(modules)
		devices = append(devices, d)
	}
	if len(devices) == 0 {
		r.errorf(root.pos(), "the description has no <Device>; add one")
	}
	root.walk(r.warnUnsupported)
	return devices
}

// adopt adds copies of the file's modules to the device's own, and gives them all its identity.
func (d *Device) adopt(modules []*Device) {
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
				r.errorf(m.Pos, "the module has no <ModuleId>; add one")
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
		DriverInfo:  r.driverInfo(e),
		Custom:      r.custom(e),
	}
	for set := range e.children("DeviceParameterSet") {
		d.Parameters = r.parameters(d.Parameters, set)
	}
	for c := range e.children("Connector") {
		d.Connectors = append(d.Connectors, r.connector(c))
	}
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
			r.errorf(e.pos(), "the section's name, with those around it, has more than %d characters; shorten it", maxSectionName)
		} else {
			all = r.settings(all, e, strings.TrimPrefix(path+"/"+name, "/"))
		}
	}
	return all
}

func (r *reader) connector(e element) *Connector {
	c := &Connector{
		Pos:        e.pos(),
		ID:         r.number(e, "connectorId", 0),
		HostPath:   r.number(e, "hostpath", notGiven),
		ModuleType: r.number(e, "moduleType", 0),
		Role:       choice(e.attr("role"), Child, Parent),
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
	if c.Places == nil {
		c.Places = []Place{{Pos: c.Pos, Kind: Var, Count: Unlimited}}
	}
	return c
}

func (r *reader) place(e element) Place {
	p := Place{Pos: e.pos(), Kind: choice(e.name(), Fixed, Slot, Var)}
	for ref := range e.children("Module", "DefaultModule", "DefaultDevice") {
		id := Identity{ModuleID: cmp.Or(ref.field("LocalModuleId"), ref.field("ModuleId"), ref.text())}
		if other := ref.child("DeviceIdentification", "ModuleIdentification"); other.exists() {
			id = r.identity(other)
		}
		p.Modules = append(p.Modules, ModuleRef{ref.pos(), id})
	}
	switch p.Kind {
	case Fixed:
		p.Count = len(p.Modules)
	case Slot:
		p.Count, p.AllowEmpty = min(r.number(e, "count", 1), Unlimited), r.flag(e, "allowEmpty", true)
	case Var:
		p.Count, p.Modules = min(r.number(e, "max", Unlimited), Unlimited), nil
	}
	return p
}
