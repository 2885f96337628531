// Package iolist exchanges a project's IO list with spreadsheets, as CSV. It
// exports the list, and imports that, the IO mapping of CODESYS, or the register
// list of a Modbus device, which can also become a description. An import changes only the values in takt.yaml that
// differ, and yields a text that has been planned; storing it is the caller's job.
//
// The command line calls it. A [List] belongs to one goroutine.
package iolist

import (
	"cmp"
	"encoding/csv"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
)

// A Planner plans the project with another text as its takt.yaml.
type Planner func(text string) (*plan.Plan, diag.List)

// A List is the IO of a project.
type List struct {
	file, text string
	planner    Planner
	root       *yaml.Node // an import changes it
	tags       []plan.Tag
	devices    []*device
	byName     map[string]*device
}

type device struct {
	name     string
	planned  *plan.Device
	entry    *yaml.Node // nil for a module that adds itself
	channels []*channel // each whole before its members
	byName   map[string]*channel
}

// A channel is a row of the list: a tag, or an array or structure of them.
type channel struct {
	name    string
	tag     *plan.Tag // of a whole, its first member's
	whole   *channel  // the one that it is a member of
	isWhole bool
	entry   *yaml.Node // under points or channels, or nil
	isPoint bool
}

// Open lists the IO of the project whose takt.yaml is file and holds text. The
// list is nil if the project has mistakes.
func Open(file, text string, planner Planner) (*List, diag.List) {
	p, problems := planner(text)
	if p == nil {
		return nil, problems
	}
	l := &List{file: file, text: text, planner: planner, root: parse(text), tags: p.Tags, byName: map[string]*device{}}
	entries := deviceEntries(l.root)
	for i := range p.Devices {
		d := &device{name: p.Devices[i].Name, planned: &p.Devices[i], byName: map[string]*channel{}}
		for _, tag := range d.planned.Tags {
			d.addTag(&p.Tags[tag])
			for _, bit := range p.Tags[tag].Bits {
				d.addTag(&p.Tags[bit.Tag])
			}
		}
		d.entry = entries[nameKey(d.name)]
		for name, entry := range pairs(get(d.entry, "channels")) {
			if ch := d.byName[channelKey(name.Value)]; ch != nil {
				ch.entry = entry
			}
		}
		for _, entry := range items(get(d.entry, "points")) {
			if ch := d.byName[nameKey(word(entry, keyName))]; ch != nil {
				ch.entry, ch.isPoint = entry, true
			}
		}
		l.devices, l.byName[nameKey(d.name)] = append(l.devices, d), d
	}
	return l, nil
}

func nameKey(name string) string { return iec.Fold(iec.Identifier(name)) }

// channelKey is nameKey for a name that may go on with a member: "Input 1.raw".
func channelKey(name string) string {
	end := strings.IndexAny(name+".", ".[")
	return nameKey(name[:end]) + iec.Fold(strings.TrimSpace(name[end:]))
}

// deviceEntries finds the entries of the device tree, by name.
func deviceEntries(root *yaml.Node) map[string]*yaml.Node {
	entries := map[string]*yaml.Node{}
	var visit func(list *yaml.Node)
	visit = func(list *yaml.Node) {
		for _, entry := range items(list) {
			entries[nameKey(word(entry, keyName))] = entry
			visit(get(entry, "children"))
		}
	}
	visit(get(root, "devices"))
	return entries
}

// addTag adds a tag's row, after those of the wholes that hold it.
func (d *device) addTag(tag *plan.Tag) {
	name := tag.Name[len(d.name)+1:]
	var whole *channel
	for end, r := range name + "." {
		if r != '.' && r != '[' {
			continue
		}
		key := iec.Fold(name[:end])
		if d.byName[key] == nil {
			d.add(&channel{name: name[:end], tag: tag, whole: whole, isWhole: end < len(name)})
		}
		whole = d.byName[key]
	}
}

func (d *device) add(ch *channel) {
	d.channels, d.byName[iec.Fold(ch.name)] = append(d.channels, ch), ch
}

// cell returns what the list shows: what the channel's entry says, or else what
// its description does. What a member has from its whole stays in the whole's row.
func (ch *channel) cell(key string) string {
	if own := word(ch.entry, key); own != "" || ch.tag == nil {
		return own
	}
	switch {
	case key == keyDirection:
		return ch.tag.Direction.String()
	case ch.isWhole:
		return ""
	case key == keyType:
		return ch.tag.Type.String()
	case key == keyLocation:
		return ch.tag.Address
	}
	for whole := ch.whole; whole != nil; whole = whole.whole {
		if word(whole.entry, key) != "" {
			return ""
		}
	}
	switch key {
	case keyUnit:
		return strings.TrimSpace(ch.tag.Unit)
	case keyDescription:
		return strings.TrimSpace(ch.tag.Description)
	}
	return ""
}

// Export writes the list as Excel wants it: with a byte-order mark and CRLF.
// Semicolons go with decimal commas.
func (l *List) Export(w io.Writer, semicolons bool) error {
	var keys, titles []string
	for _, c := range columns {
		keys, titles = append(keys, c.key), append(titles, c.title)
	}
	rows := [][]string{titles}
	for _, d := range l.devices {
		for _, ch := range d.channels {
			if ch.isWhole && ch.entry == nil {
				continue
			}
			names, row := cells{keyDevice: d.name, keyChannel: ch.name}, make([]string, len(keys))
			for i, key := range keys {
				switch cell := cmp.Or(names[key], ch.cell(key)); {
				case !ch.takesNumber(key) || !decimal().MatchString(cell):
					row[i] = guard(cell)
				case semicolons:
					row[i] = strings.Replace(cell, ".", ",", 1)
				default:
					row[i] = cell
				}
			}
			rows = append(rows, row)
		}
	}
	if _, err := io.WriteString(w, "\uFEFF"); err != nil {
		return err
	}
	out := csv.NewWriter(w)
	out.UseCRLF = true
	if semicolons {
		out.Comma = ';'
	}
	return out.WriteAll(rows)
}

func (ch *channel) takesNumber(key string) bool {
	return isNumeric(key) && (key != keyStop || ch.tag == nil || !ch.tag.Type.Kind.IsString())
}
