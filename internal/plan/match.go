package plan

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// A Match says what a Plan has in common with the one that ran before it. The
// reload and its preview both go by it, so they cannot disagree.
//
// Variables are matched by name. Devices and channels are matched by where they
// physically are, since that is what a stop value is owed to.
type Match struct {
	Before, After *Plan
	// Devices has, for each device of After, the same physical one in Before.
	Devices []int
	// KeepsDriver says, for each device of After, that its driver goes on.
	KeepsDriver []bool
	// Earlier has, for each tag of After, the tag of Before that it continues.
	// Later is the reverse. Both have None where there is no such tag.
	Earlier, Later []int
}

// NewMatch compares two Plans.
func NewMatch(before, after *Plan) *Match {
	m := &Match{
		Before: before, After: after, KeepsDriver: make([]bool, len(after.Devices)),
		Earlier: nones(len(after.Tags)), Later: nones(len(before.Tags)),
	}
	wasAt, isAt := before.Paths(), after.Paths()
	m.Devices = pair(
		mapped(len(wasAt), func(i int) candidate { return candidate{wasAt[i], before.Devices[i].Name} }),
		mapped(len(isAt), func(i int) candidate { return candidate{isAt[i], after.Devices[i].Name} }))

	m.chooseDrivers()
	kept := make([]bool, len(before.Devices))
	for i, j := range m.Devices {
		if !m.KeepsDriver[i] {
			continue
		}
		kept[j] = true
		for channel, tag := range after.Devices[i].Tags {
			m.join(tag, before.Devices[j].Tags[channel])
		}
	}
	was, wasTags := before.candidates(wasAt, kept)
	is, isTags := after.candidates(isAt, m.KeepsDriver)
	for i, j := range pair(was, is) {
		if j != None {
			m.join(isTags[i], wasTags[j])
		}
	}
	return m
}

// chooseDrivers fills in KeepsDriver. A driver goes on if its device is unchanged,
// with all those above it and, for a bus, all those that it serves.
func (m *Match) chooseDrivers() {
	was, is := m.Before.units(), m.After.units()
	for i, j := range m.Devices {
		parent := m.After.Devices[i].Parent
		switch {
		case j == None:
		case parent != None && (!m.KeepsDriver[parent] || m.Devices[parent] != m.Before.Devices[j].Parent):
		case m.After.Devices[i].Served:
			m.KeepsDriver[i] = true // its bus has compared it
		default:
			m.KeepsDriver[i] = slices.EqualFunc(is[i], was[j], func(a, b int) bool {
				return m.Devices[a] == b && sameDevice(&m.After.Devices[a], &m.Before.Devices[b])
			})
		}
	}
}

// units lists, for each device that is not served, itself and those that it serves.
func (p *Plan) units() [][]int {
	units := make([][]int, len(p.Devices))
	for i := range p.Devices {
		bus := p.Bus(i)
		units[bus] = append(units[bus], i)
	}
	return units
}

// join records that a tag, with its named bits, continues an earlier one.
func (m *Match) join(tag, earlier int) {
	m.Earlier[tag], m.Later[earlier] = earlier, tag
	for _, bit := range m.After.Tags[tag].Bits {
		for _, was := range m.Before.Tags[earlier].Bits {
			if was.Index == bit.Index {
				m.join(bit.Tag, was.Tag)
			}
		}
	}
}

// KeepsValue reports whether a channel of After goes on with what was written to
// it. It must have the same kind of owner. And if its name has moved to another
// address, or has come from one, then what was written was meant for that.
func (m *Match) KeepsValue(tag int, before, after *Index) bool {
	if m.Earlier[tag] == None {
		return false
	}
	is, was := &m.After.Tags[tag], &m.Before.Tags[m.Earlier[tag]]
	switch {
	case is.Rule != nil && was.Rule != nil:
		source, earlier := is.Rule.Source, was.Rule.Source
		return m.Earlier[source] == earlier || m.After.Tags[source].Name == m.Before.Tags[earlier].Name
	case is.Rule != nil || was.Rule != nil || (is.Owner == "") != (was.Owner == ""):
		return false
	case is.Name == was.Name || iec.Fold(is.Name) == iec.Fold(was.Name):
		return true
	}
	_, cameHere := before.Lookup(is.Name)
	_, movedAway := after.Lookup(was.Name)
	return !cameHere && !movedAway
}

// A candidate is a device or a tag that looks for its partner in the other Plan.
type candidate struct{ key, name string }

// candidates lists the variables, and the channels of the devices that are not settled.
func (p *Plan) candidates(paths []string, settled []bool) (found []candidate, tags []int) {
	for i := range p.Devices {
		if settled[i] {
			continue
		}
		d := &p.Devices[i]
		for channel, tag := range d.Tags {
			found = append(found, candidate{paths[i] + "\n" + ChannelKey(&d.Channels[channel]), p.Tags[tag].Name})
			tags = append(tags, tag)
		}
	}
	for i := range p.Tags {
		if p.Tags[i].Direction == iodrv.Variable {
			found, tags = append(found, candidate{key: iec.Fold(p.Tags[i].Name)}), append(tags, i)
		}
	}
	return found, tags
}

// pair gives each of after a candidate of before with the same key, or None.
// Where several share a key, those with the same name find each other first.
func pair(before, after []candidate) []int {
	partners, taken := nones(len(after)), make([]bool, len(before))
	named := make(map[candidate]int, len(before))
	for j, c := range before {
		named[c] = j
	}
	for i, c := range after {
		if j, found := named[c]; found && !taken[j] {
			partners[i], taken[j] = j, true
		}
	}
	left := map[string][]int{}
	for j, c := range before {
		if !taken[j] {
			left[c.key] = append(left[c.key], j)
		}
	}
	for i, c := range after {
		if free := left[c.key]; partners[i] == None && len(free) > 0 {
			partners[i], left[c.key] = free[0], free[1:]
		}
	}
	return partners
}

func nones(n int) []int { return mapped(n, func(int) int { return None }) }

func mapped[T any](n int, f func(int) T) []T {
	list := make([]T, n)
	for i := range list {
		list[i] = f(i)
	}
	return list
}

// Paths returns the [Device.Path] of each device.
func (p *Plan) Paths() []string {
	paths := make([]string, len(p.Devices))
	for i := range p.Devices {
		above := ""
		if parent := p.Devices[i].Parent; parent != None {
			above = paths[parent]
		}
		paths[i] = p.Devices[i].Path(above)
	}
	return paths
}

// Path returns a text that two devices share if they are physically the same
// and have the same driver. above is the path of the parent, if there is one.
func (d *Device) Path(above string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s/%q ", above, iec.Fold(d.Driver.Name+" "+d.Driver.Vendor+" "+d.Driver.FB))
	if d.Location != "" {
		b.WriteString(strconv.Quote(d.Location))
	} else {
		// The driver gives no Location, so any of its settings may be part of the address.
		b.WriteString(d.Name + " " + d.Settings())
	}
	return b.String()
}

// Settings returns a text that changes with whatever a driver is told of its
// device, but for its name and its channels.
func (d *Device) Settings() string {
	var b strings.Builder
	b.WriteString(strconv.Quote(d.Description))
	for _, p := range d.Params {
		fmt.Fprintf(&b, " %d %q=%s%s", p.ID, p.Name, p.Value, p.Elements)
	}
	writeNode(&b, d.Custom)
	writeNode(&b, d.Options)
	return b.String()
}

// ChannelKey returns a text that two channels of one physical device share if
// they are the same to a reload: in address, type and direction.
func ChannelKey(ch *iodrv.Channel) string {
	var b strings.Builder
	b.WriteString(ch.Direction.String() + " " + ch.Type.String() + " " + strconv.Itoa(ch.Element) + " ")
	if ch.Location != "" {
		b.WriteString(ch.Location)
	} else {
		b.WriteString(strconv.Quote(iec.Fold(ch.Name)) + strconv.Itoa(int(ch.ID)))
		writeNode(&b, ch.Point)
	}
	return b.String()
}

func writeNode(b *strings.Builder, n *iodrv.Node) {
	if n == nil {
		return
	}
	b.WriteString("<" + n.Name)
	for _, a := range n.Attrs {
		b.WriteString(" " + a.Name + "=" + strconv.Quote(a.Value))
	}
	b.WriteString(strconv.Quote(n.Text))
	for _, child := range n.Children {
		writeNode(b, child)
	}
	b.WriteString(">")
}
