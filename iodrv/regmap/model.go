package regmap

import (
	"reflect"
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

// maxModels bounds the search, and the memory, for a description whose devices all differ.
const maxModels = 16

// A model is a description, expanded for the values of the parameters that it uses.
// Devices share only work that has found no problem. So one with a mistake is
// planned by itself, and gets its own name and lines in the messages.
type model struct {
	source   *iodrv.Node
	params   namespace
	expanded *iodrv.Node
	channels []iodrv.Channel // without the project's keys

	sound     *iodrv.Config // the last device that compiled without a problem, or nil
	locations []string      // of its channels
}

// modelsOf is the key in [iodrv.Draft.Memo] for the models of the description with that name.
type modelsOf string

// remember offers m to the devices after d.
func (m *model) remember(d *iodrv.Draft) {
	if d.Memo != nil {
		models, _ := d.Memo[modelsOf(d.Description)].([]*model)
		d.Memo[modelsOf(d.Description)] = append(models[max(0, len(models)+1-maxModels):], m)
	}
}

// findModel returns the model that expanding d would give, or nil.
func findModel(d *iodrv.Draft, params namespace) *model {
	models, _ := d.Memo[modelsOf(d.Description)].([]*model)
	nameIsTaken := func(ch iodrv.Channel) bool { return d.Channel(ch.Name) >= 0 }
	for _, m := range models {
		if m.params.agrees(params) && reflect.DeepEqual(m.source, d.Custom) && !slices.ContainsFunc(m.channels, nameIsTaken) {
			return m
		}
	}
	return nil
}

// apply gives d the expanded description and its channels.
func (m *model) apply(d *iodrv.Draft) {
	d.Custom = m.expanded
	for _, ch := range m.channels {
		d.Declare(ch)
	}
}

// check compiles d for its mistakes, unless an equal device has had none, and
// returns the locations of its channels.
func (m *model) check(d *iodrv.Draft) (locations []string) {
	if m.sound != nil && chipbus.OnSPI(m.sound) == chipbus.OnSPI(&d.Config) &&
		sameNode(m.sound.Options, d.Options) && slices.EqualFunc(m.sound.Channels, d.Channels, sameChannel) {
		return m.locations
	}
	before := len(*d.Problems)
	compiled := compile(&d.Config, d.Problems)
	if compiled == nil {
		return nil
	}
	for _, p := range compiled.points {
		locations = append(locations, p.location)
	}
	if len(*d.Problems) == before {
		sound := d.Config
		m.sound, m.locations = &sound, locations
	}
	return locations
}

// sameChannel compares all but where two channels were written, and the Location, which follows from the rest.
func sameChannel(a, b iodrv.Channel) bool {
	if !sameNode(a.Point, b.Point) {
		return false
	}
	a.Point, a.Pos, a.Location = nil, diag.Pos{}, ""
	b.Point, b.Pos, b.Location = nil, diag.Pos{}, ""
	return reflect.DeepEqual(a, b)
}

// sameNode compares all but where two nodes were written.
func sameNode(a, b *iodrv.Node) bool {
	if a == b || a == nil || b == nil {
		return a == b
	}
	sameAttr := func(a, b iodrv.Attr) bool { return a.Name == b.Name && a.Value == b.Value }
	return a.Name == b.Name && a.Text == b.Text && slices.EqualFunc(a.Attrs, b.Attrs, sameAttr) && slices.EqualFunc(a.Children, b.Children, sameNode)
}

// unused returns a copy of s in which no name has been used.
func (s namespace) unused() namespace {
	fresh := namespace{}
	for _, v := range s {
		fresh.set(v.name, v.value)
	}
	return fresh
}

// uses reports whether an expression has asked for the name.
func (s namespace) uses(name string) bool {
	v, known := s[iec.Fold(name)]
	return known && *v.used
}

// agrees reports whether other has the names of s, and the same values for those that were used.
func (s namespace) agrees(other namespace) bool {
	for key, v := range s {
		if o, known := other[key]; !known || *v.used && o.value != v.value {
			return false
		}
	}
	return len(s) == len(other)
}
