package plan

// This file says in words how two Plans differ. effect.go adds what follows from
// that for a running plant.

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// A Change is a part of a project that is added, removed or changed. With an
// Effect, it is something that a reload disturbs or loses.
type Change struct {
	Kind, Name, Change, Detail string
	Effect                     Effect
	Value                      string // that a variable loses, or keeps in spite of a new initial value
}

// The values of Change.Change.
const (
	added   = "added"
	removed = "removed"
	changed = "changed"
)

// A comparison gathers the changes from one Plan to the next.
type comparison struct {
	*Match
	changes []Change
	// partners has, for each tag of Before, the tag of After that a user takes for
	// the same: the one that continues it, or else the one that has its name.
	partners []int
}

// Changes lists what a reload to next changes, and then what it disturbs and loses.
func Changes(running Running, next *Plan) []Change {
	c := &comparison{Match: NewMatch(running.Plan, next)}
	c.partners = slices.Clone(c.Later)
	c.compareSettings()
	compareNamed(c, "service", c.Before.Services, next.Services, func(s *Service) string { return s.Key }, compareServices)
	compareNamed(c, "task", c.Before.Tasks, next.Tasks, func(t *Task) string { return t.Name }, c.compareTasks)
	compareNamed(c, "program", c.Before.POUs, next.POUs, func(p *POU) string { return p.Name }, comparePrograms)
	c.compareDevices()
	c.compareVariables()
	c.addEffects(running)
	return c.changes
}

func (c *comparison) add(kind, name, change string) {
	c.changes = append(c.changes, Change{Kind: kind, Name: name, Change: change})
}

func (c *comparison) addChanged(kind, name string, d differences) {
	if len(d) > 0 {
		c.changes = append(c.changes, Change{Kind: kind, Name: name, Change: changed, Detail: strings.Join(d, "; ")})
	}
}

// differences lists in words what differs in one part.
type differences []string

// text notes a difference with its two sides.
func (d *differences) text(what, was, is string) {
	if was != is {
		*d = append(*d, fmt.Sprintf("%s: %s → %s", what, cmp.Or(was, "none"), cmp.Or(is, "none")))
	}
}

func (d *differences) flag(what string, was, is bool) {
	if was != is {
		d.text(what, fmt.Sprint(was), fmt.Sprint(is))
	}
}

func (d *differences) value(what string, was, is iec.Value) {
	if was != is {
		d.text(what, literal(was), literal(is))
	}
}

// note names a difference whose sides are too long to show, or secret.
func (d *differences) note(what string, differs bool) {
	if differs {
		*d = append(*d, what)
	}
}

func literal(v iec.Value) string {
	if v.IsZero() {
		return ""
	}
	return v.String()
}

// compareNamed compares lists whose items are known by name. Those that share a
// name, such as the Modbus servers, are taken in their order.
func compareNamed[T any](c *comparison, kind string, before, after []T, name func(*T) string, compare func(was, is *T) differences) {
	keys := func(list []T) []candidate {
		return mapped(len(list), func(i int) candidate { return candidate{key: iec.Fold(name(&list[i]))} })
	}
	was := keys(before)
	for i := range was {
		was[i].name = "before" // so that pair goes by order alone
	}
	partners := pair(was, keys(after))
	for i, j := range partners {
		if j == None {
			c.add(kind, name(&after[i]), added)
		} else {
			c.addChanged(kind, name(&after[i]), compare(&before[j], &after[i]))
		}
	}
	for _, j := range unpaired(partners, len(before)) {
		c.add(kind, name(&before[j]), removed)
	}
}

// unpaired returns the numbers below n that partners lacks.
func unpaired(partners []int, n int) []int {
	left := mapped(n, func(j int) int { return j })
	for _, j := range partners {
		if j != None {
			left[j] = None
		}
	}
	return slices.DeleteFunc(left, func(j int) bool { return j == None })
}

// compareSettings takes the PLC's settings as they come, so that one that the Plan gains is compared too.
func (c *comparison) compareSettings() {
	var d differences
	d.text("target", c.Before.Target, c.After.Target)
	d.note("libraries", !same(c.Before.Libraries, c.After.Libraries))
	before := reflect.ValueOf(c.Before.PLC)
	for field, is := range reflect.ValueOf(c.After.PLC).Fields() {
		d.text(field.Name, fmt.Sprint(before.FieldByIndex(field.Index)), fmt.Sprint(is))
	}
	c.addChanged("plc", "PLC", d)
}

// compareServices does not show the settings, which may hold a password.
func compareServices(was, is *Service) (d differences) {
	d.note("settings", was.Settings != is.Settings)
	return d
}

func comparePrograms(was, is *POU) (d differences) {
	d.note("code", !slices.Equal(was.Code, is.Code))
	return d
}

func (c *comparison) compareTasks(was, is *Task) (d differences) {
	d.text("type", string(was.Type), string(is.Type))
	d.text("interval", was.Interval.String(), is.Interval.String())
	d.text("priority", fmt.Sprint(was.Priority), fmt.Sprint(is.Priority))
	d.text("trigger", c.Before.triggerOf(was), c.After.triggerOf(is))
	d.text("programs", c.Before.programsOf(was), c.After.programsOf(is))
	d.flag("spin", was.Spin, is.Spin)
	d.note("watchdog", was.Watchdog != is.Watchdog)
	d.note("processors", !slices.Equal(was.CPUs, is.CPUs))
	return d
}

func (p *Plan) triggerOf(t *Task) string {
	switch {
	case t.Type == Cyclic || t.Type == Freewheeling:
		return ""
	case t.Trigger != None:
		return p.Tags[t.Trigger].Name
	}
	return p.deviceName(t.Device)
}

func (p *Plan) programsOf(t *Task) string {
	return strings.Join(mapped(len(t.POUs), func(i int) string { return p.POUs[t.POUs[i]].Name }), ", ")
}

func (p *Plan) deviceName(i int) string {
	if i == None {
		return ""
	}
	return p.Devices[i].Name
}

// pairRest gives those of after that have no partner yet the one of before with the
// same name, if that has none either. A user thinks of the two as one thing.
func pairRest(partners []int, before int, wasNamed, isNamed func(int) string) []int {
	free := map[string]int{}
	for _, j := range unpaired(partners, before) {
		free[iec.Fold(wasNamed(j))] = j
	}
	partners = slices.Clone(partners)
	for i := range partners {
		if partners[i] != None {
			continue
		}
		if j, found := free[iec.Fold(isNamed(i))]; found {
			partners[i] = j
		}
	}
	return partners
}

func (c *comparison) compareDevices() {
	partners := pairRest(c.Devices, len(c.Before.Devices), c.Before.deviceName, c.After.deviceName)
	for i, j := range partners {
		is := &c.After.Devices[i]
		if j == None {
			c.add("device", is.Name, added)
			continue
		}
		c.addChanged("device", is.Name, c.compareDevice(&c.Before.Devices[j], is))
		c.compareChannels(&c.Before.Devices[j], is)
	}
	for _, j := range unpaired(partners, len(c.Before.Devices)) {
		c.add("device", c.Before.deviceName(j), removed)
	}
}

func (c *comparison) compareDevice(was, is *Device) (d differences) {
	d.text("name", was.Name, is.Name)
	d.text("parent", c.Before.deviceName(was.Parent), c.After.deviceName(is.Parent))
	d.text("bus cycle task", c.Before.Tasks[was.Task].Name, c.After.Tasks[is.Task].Name)
	d.text("device", was.Description, is.Description)
	d.flag("simulated", was.Simulated, is.Simulated)
	d.flag("enabled", !was.Disabled, !is.Disabled)
	earlier := make(map[string]*iodrv.Param, len(was.Params))
	for i := range was.Params {
		earlier[was.Params[i].Name] = &was.Params[i]
	}
	for i := range is.Params {
		p := &is.Params[i]
		switch q := earlier[p.Name]; {
		case q == nil:
		case len(p.Elements) > 1:
			d.note("parameter "+p.Name, !slices.Equal(q.Elements, p.Elements))
		default:
			d.text("parameter "+p.Name, cmp.Or(q.Symbol, literal(q.Value)), cmp.Or(p.Symbol, literal(p.Value)))
		}
	}
	if len(d) == 0 {
		a, b := *was, *is
		a.Channels, b.Channels = nil, nil
		d.note("its driver's settings", !sameDevice(&a, &b))
	}
	return d
}

// tagsOf lists a device's channels, each followed by its named bits.
func (p *Plan) tagsOf(d *Device) []int {
	tags := make([]int, 0, len(d.Tags))
	for _, tag := range d.Tags {
		tags = append(tags, tag)
		for _, bit := range p.Tags[tag].Bits {
			tags = append(tags, bit.Tag)
		}
	}
	return tags
}

// localName is a tag's name within its device, which a renamed device leaves alone.
func (p *Plan) localName(tag int) string {
	t := &p.Tags[tag]
	return strings.TrimPrefix(t.Name, p.deviceName(t.Device)+".")
}

func (c *comparison) compareChannels(was, is *Device) {
	before, after := c.Before.tagsOf(was), c.After.tagsOf(is)
	place := make(map[int]int, len(before))
	for j, tag := range before {
		place[tag] = j
	}
	partners := nones(len(after))
	for i, tag := range after {
		if j, found := place[c.Earlier[tag]]; found {
			partners[i] = j
		}
	}
	partners = pairRest(partners, len(before),
		func(j int) string { return c.Before.localName(before[j]) }, func(i int) string { return c.After.localName(after[i]) })

	for i, j := range partners {
		t := &c.After.Tags[after[i]]
		if j == None {
			c.add(t.Direction.String(), t.Called(), added)
			continue
		}
		if c.partners[before[j]] == None {
			c.partners[before[j]] = after[i]
		}
		d := c.compareTags(before[j], after[i])
		from, to := &was.Channels[c.Before.Tags[before[j]].Channel], &is.Channels[t.Channel]
		if from.Location != to.Location {
			d.text("address", from.Location, to.Location)
		} else if len(d) == 0 {
			d.note("how it is read or written", !same(from.Point, to.Point) || !same(from.Custom, to.Custom))
		}
		c.addChanged(t.Direction.String(), t.Called(), d)
	}
	for _, j := range unpaired(partners, len(before)) {
		t := &c.Before.Tags[before[j]]
		c.add(t.Direction.String(), t.Called(), removed)
	}
}

func (c *comparison) compareTags(earlier, tag int) (d differences) {
	was, is := &c.Before.Tags[earlier], &c.After.Tags[tag]
	d.text("name", c.Before.localName(earlier), c.After.localName(tag))
	d.text("second name", was.Alias, is.Alias)
	if was.Type != is.Type {
		d.text("type", was.Type.String(), is.Type.String())
	}
	d.text("direction", was.Direction.String(), is.Direction.String())
	d.text("written by", c.Before.writerOf(was), c.After.writerOf(is))
	d.note("onBad", was.Rule != nil && is.Rule != nil && was.Rule.Hold != is.Rule.Hold)
	d.value("stop value", was.Stop, is.Stop)
	d.note("stop value", was.OwnStop != is.OwnStop && was.Stop == is.Stop)
	d.value("initial value", was.Initial, is.Initial)
	d.flag("retain", was.Retain, is.Retain)
	d.flag("writable", was.Writable, is.Writable)
	d.value("min", was.Min, is.Min)
	d.value("max", was.Max, is.Max)
	d.note("named values", !slices.Equal(was.Enum, is.Enum))
	d.text("unit", was.Unit, is.Unit)
	d.note("description", was.Description != is.Description)
	return d
}

// writerOf words who writes a tag.
func (p *Plan) writerOf(t *Tag) string {
	switch {
	case t.Rule != nil:
		return "a copy of " + p.Tags[t.Rule.Source].Called()
	case t.Owner != "":
		return "program " + t.Owner
	}
	return "the operator"
}

// compareVariables leaves out those that come or go with their program.
func (c *comparison) compareVariables() {
	comesOrGoes := map[string]bool{}
	for _, change := range c.changes {
		if change.Kind == "program" && change.Change != changed {
			comesOrGoes[change.Name] = true
		}
	}
	alone := func(t *Tag) bool {
		program, _, _ := strings.Cut(t.Name, ".")
		return !comesOrGoes[program]
	}
	for tag, earlier := range c.Earlier {
		switch t := &c.After.Tags[tag]; {
		case t.Direction != iodrv.Variable:
		case earlier != None:
			c.addChanged("variable", t.Name, c.compareTags(earlier, tag))
		case alone(t):
			c.add("variable", t.Name, added)
		}
	}
	for earlier, tag := range c.Later {
		if t := &c.Before.Tags[earlier]; t.Direction == iodrv.Variable && tag == None && alone(t) {
			c.add("variable", t.Name, removed)
		}
	}
}
