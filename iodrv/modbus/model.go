package modbus

import (
	"reflect"
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
)

// maxModelChannels bounds the memory that a model keeps until planning ends.
const maxModelChannels = 4096

// A model is the last station of a description whose table had no problem. An equal
// station takes that table. One with a mistake is planned by itself, and so gets its
// own name and lines in the messages.
type model struct {
	before   iodrv.Config    // as its table was read from it
	channels []iodrv.Channel // as they were afterwards
	table    *general.Table
	messages []general.Message
}

// modelOf is the key of a model in [iodrv.Draft.Memo].
type modelOf struct {
	description string
	broadcast   bool
}

// planTable checks a station's points and completes its channels. The results are for reading.
func planTable(d *iodrv.Draft, s *settings) (*general.Table, []general.Message) {
	key, shares := modelOf{d.Description, s.broadcast}, mayShare(d)
	if m, known := d.Memo[key].(*model); known && shares && m.fits(d) {
		m.apply(d)
		return m.table, m.messages
	}
	m, problems := &model{before: d.Config}, len(*d.Problems)
	if shares {
		m.before.Channels = slices.Clone(d.Channels)
	}
	m.table = general.Plan(d, s.syntax())
	checkPoints(d, m.table, s)
	m.table.CheckScales(s.limits, d.Problems)
	m.messages = m.table.Gather(s.limits)
	checkGroups(d, m.table, m.messages)
	if shares && len(*d.Problems) == problems {
		m.channels = d.Channels
		d.Memo[key] = m
	}
	return m.table, m.messages
}

// mayShare reports whether a station's channels come from its description alone.
// Points and groups of the project file carry their own lines.
func mayShare(d *iodrv.Draft) bool {
	listed := func(ch iodrv.Channel) bool { return ch.Pos.File == d.Pos.File }
	return d.Memo != nil && len(d.Channels) <= maxModelChannels && len(d.Configured) == 0 &&
		(d.Options == nil || len(d.Options.Children) == 0) && !slices.ContainsFunc(d.Channels, listed)
}

func (m *model) fits(d *iodrv.Draft) bool {
	sameAttr := func(a, b iodrv.Attr) bool { return a.Name == b.Name && a.Value == b.Value }
	return slices.EqualFunc(m.before.Params, d.Params, sameToTable) &&
		slices.EqualFunc(attrsOf(m.before.Options), attrsOf(d.Options), sameAttr) &&
		reflect.DeepEqual(m.before.Custom, d.Custom) && reflect.DeepEqual(m.before.Channels, d.Channels)
}

func attrsOf(n *iodrv.Node) []iodrv.Attr {
	if n == nil {
		return nil
	}
	return n.Attrs
}

// sameToTable reports whether two parameters lead to the same table. A station's
// address has no part in it, unless the description has it written to the device.
func sameToTable(a, b iodrv.Param) bool {
	if a.Name == b.Name && (a.Name == "Address" || a.Name == "Unit") && a.Point == nil && b.Point == nil {
		return true
	}
	a.Pos, b.Pos = diag.Pos{}, diag.Pos{}
	return reflect.DeepEqual(a, b)
}

func (m *model) apply(d *iodrv.Draft) {
	d.Channels, d.Vetter = append(d.Channels[:0], m.channels...), m.table
	for i := range d.Channels {
		if ch := &d.Channels[i]; ch.Pos == m.before.Pos { // a tag of the driver's own
			ch.Pos = d.Pos
		}
	}
}
