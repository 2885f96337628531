package iolist

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/pattern"
)

// MaxFile is the size of the largest list, in bytes.
const MaxFile = 32 << 20

// maxTitles is how many titles a message lists.
const maxTitles = 30

// maxProblems is where an import stops reading.
const maxProblems = 100

// A Change is one key that an import sets or removes, or a point that it adds.
type Change struct {
	Tag      string
	Key      string // "" for a new point, which New then holds
	Old, New string
}

// A Result is what an import comes to.
type Result struct {
	Changes []Change
	// Text is the new takt.yaml. It is "" if that could not be made without
	// losing something, and Paste is then the only way.
	Text string
	// Paste holds the channels and points of each device that changes, in full.
	Paste string
}

// A row is what a list says of one channel. A key that it lacks stays as it is,
// and one with an empty cell is removed.
type row struct {
	at      diag.Pos
	device  *device
	channel string
	cells   cells
	// normalized is set if the numbers are in takt's notation already.
	normalized bool
}

type importer struct {
	*List
	Options
	source   string // the list's file
	notation notation
	problems diag.List
	changes  []Change
	changed  map[*channel]diag.Pos
}

// Import works out what the list in text does to the project. It uses l up.
func (l *List) Import(file, text string, o Options) (Result, diag.List) {
	im := &importer{List: l, Options: o, source: file, changed: map[*channel]diag.Pos{}}
	if o.Device != "" && im.device(o.Device, diag.Pos{File: l.file}) == nil {
		return Result{}, im.problems
	}
	rows := im.read(text)
	if len(rows) == 0 && !im.problems.Failed() {
		im.problems.Warnf(diag.Pos{File: file}, "no row is about a channel of this project; check that this is the right file")
	}
	im.apply(rows)
	var result Result
	if len(im.changes) > 0 && !im.problems.Failed() {
		result = im.finish()
	}
	slices.SortStableFunc(im.problems, func(a, b diag.Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	return result, im.problems[:min(len(im.problems), maxProblems)]
}

func (im *importer) at(line int) diag.Pos { return diag.Pos{File: im.source, Line: line} }

// tooManyProblems reports whether further mistakes would go unreported.
func (im *importer) tooManyProblems() bool { return len(im.problems) >= maxProblems }

func (im *importer) read(text string) (rows []row) {
	if isMapping(text) {
		return im.readMapping(text)
	}
	s := readSheet(im.source, text, im.Columns, &im.problems)
	if s == nil {
		return nil
	}
	if !s.isIOList() {
		return im.readRegisters(s)
	}
	im.notation = notationOf(s, im.Options)
	im.warnOfColumns(s, `give it the title that "takt export" writes`)
	for _, r := range s.rows {
		c := s.cells(r)
		if im.tooManyProblems() || filled(r.cells) == 1 || slices.Equal(r.cells, s.header.cells) { // a heading, or the header again
			continue
		}
		if s.isTooWide(r) {
			im.problems.Errorf(im.at(r.line), "%v", s.errTooWide())
		} else if d := im.device(cmp.Or(im.Device, c[keyDevice]), im.at(r.line)); d != nil {
			rows = append(rows, row{at: im.at(r.line), device: d, channel: c[keyChannel], cells: c})
		}
	}
	return rows
}

// warnOfColumns names those that are not read: one of them may be a factor.
func (im *importer) warnOfColumns(s *sheet, remedy string) {
	var titles []string
	for i, title := range s.header.cells {
		if title != "" && s.keys[i] == "" {
			titles = append(titles, fmt.Sprintf("%.40q", title))
		}
	}
	if titles != nil {
		im.problems.Warnf(im.at(s.header.line), "these columns are not read: %s; if one matters, %s", strings.Join(titles[:min(len(titles), maxTitles)], ", "), remedy)
	}
}

func (im *importer) device(name string, at diag.Pos) *device {
	d := im.byName[nameKey(name)]
	if d == nil {
		var names []string
		for _, d := range im.devices {
			names = append(names, d.name)
		}
		im.problems.Errorf(at, "the project has no device %.60q; %s", name, diag.Suggest(name, names, "it has"))
	}
	return d
}

func (im *importer) noChannel(d *device, name string, at diag.Pos) {
	var names []string
	for _, ch := range d.channels {
		names = append(names, ch.name)
	}
	im.problems.Errorf(at, "%s has no channel %.60q; %s", d.name, name, diag.Suggest(name, names, "it has"))
}

// A place is where a point lives.
type place struct {
	device  *device
	address string
}

func (im *importer) apply(rows []row) {
	listed := map[*channel]bool{}
	for _, r := range rows {
		listed[r.device.byName[channelKey(r.channel)]] = true
	}
	unlisted := map[place]*channel{}
	for _, d := range im.devices {
		for _, ch := range slices.Backward(d.channels) {
			if ch.isPoint && !listed[ch] {
				unlisted[place{d, ch.cell(keyAddress)}] = ch
			}
		}
	}
	seen := map[*channel]int{}
	for _, r := range rows {
		ch, where := r.device.byName[channelKey(r.channel)], place{r.device, r.cells[keyAddress]}
		switch {
		case im.tooManyProblems():
			return
		case r.channel == "":
			im.problems.Errorf(r.at, "the row has no name; give it one, or remove it")
		case seen[ch] > 0:
			im.problems.Errorf(r.at, "%s.%s is also in line %d; remove or rename one of the two", r.device.name, ch.name, seen[ch])
		case ch != nil:
			im.update(r, ch)
		case where.address == "" || r.device.entry == nil:
			im.noChannel(r.device, r.channel, r.at)
		case unlisted[where] != nil && r.cells[keyChannel] != "": // only an IO list is meant to be whole
			ch = unlisted[where]
			delete(unlisted, where)
			im.set(r, ch, keyName, iec.Identifier(r.channel))
			ch.name = iec.Identifier(r.channel)
			r.device.byName[iec.Fold(ch.name)] = ch
			im.update(r, ch)
		default:
			ch = im.addPoint(r)
		}
		if ch != nil {
			seen[ch] = r.at.Line
		}
	}
}

func (im *importer) addPoint(r row) *channel {
	ch := &channel{name: iec.Identifier(r.channel), entry: &yaml.Node{Kind: yaml.MappingNode}, isPoint: true}
	points := ensure(r.device.entry, "points", yaml.SequenceNode)
	points.Content = append(points.Content, ch.entry)
	r.device.add(ch)
	before := len(im.changes)
	im.set(r, ch, keyName, ch.name)
	im.update(r, ch)
	im.changes = append(im.changes[:before], Change{Tag: r.device.name + "." + ch.name, New: flow(ch.entry)})
	return ch
}

func (im *importer) update(r row, ch *channel) {
	for _, key := range editable {
		cell, given := r.cells[key]
		old := ch.cell(key)
		if !given || cell == old {
			continue
		}
		cell = im.normalize(r, ch, key, cell)
		switch {
		case ch.same(key, cell, old), cell == "" && word(ch.entry, key) == "":
		case key == keyType && !ch.isPoint:
			im.problems.Errorf(r.at, "%s.%s has its type from its description or its array; leave this cell as it was exported", r.device.name, ch.name)
		case r.device.entry == nil:
			im.problems.Errorf(r.at, "%s has no entry in takt.yaml, since it adds itself; list it among its parent's children first", r.device.name)
			return
		default:
			im.set(r, ch, key, cell)
		}
	}
}

// same reports whether two cells differ only in their spelling, as 1.50 and 1.5 do.
func (ch *channel) same(key, a, b string) bool {
	switch {
	case a == "" || b == "":
		return a == b
	case key == keyStop && ch.tag != nil:
		x, errX := ch.tag.Parse(a)
		y, errY := ch.tag.Parse(b)
		return errX == nil && errY == nil && x == y
	case isNumeric(key):
		x, errX := strconv.ParseFloat(a, 64)
		y, errY := strconv.ParseFloat(b, 64)
		return errX == nil && errY == nil && x == y
	case key == keyType, key == keyRaw, key == keyDirection, key == keyOrder:
		return strings.EqualFold(a, b)
	}
	return a == b
}

func (im *importer) set(r row, ch *channel, key, value string) {
	im.changes = append(im.changes, Change{r.device.name + "." + ch.name, key, ch.cell(key), value})
	im.changed[ch] = r.at
	if ch.entry == nil {
		ch.entry = &yaml.Node{Kind: yaml.MappingNode}
		channels := ensure(r.device.entry, "channels", yaml.MappingNode)
		channels.Content = append(channels.Content, scalar(ch.name), ch.entry)
	} else if isNull(ch.entry) {
		*ch.entry = yaml.Node{Kind: yaml.MappingNode}
	}
	if value == "" {
		remove(ch.entry, key)
		return
	}
	n := ensure(ch.entry, key, yaml.ScalarNode)
	*n = *scalar(value)
	if !isNumeric(key) && decimal().MatchString(value) {
		n.Style = yaml.DoubleQuotedStyle // other readers of YAML would drop the zeros of 00010
	}
}

// finish makes the new text, and plans it.
func (im *importer) finish() Result {
	result := Result{Changes: im.changes, Paste: im.paste()}
	text, patched := patch(im.text, im.root)
	if patched {
		result.Text = text
	} else {
		text = inBrackets(im.root, "\n ") // a line for each value tells which one a mistake is in
	}
	if p, problems := im.planner(text); p == nil {
		im.reportAtRows(problems, parse(text), patched)
		return Result{}
	}
	return result
}

// reportAtRows moves each mistake of the new project to the row that has caused it.
func (im *importer) reportAtRows(problems diag.List, root *yaml.Node, patched bool) {
	entries, rows := map[*yaml.Node]diag.Pos{}, map[int]diag.Pos{}
	for ch, at := range im.changed {
		entries[ch.entry] = at
	}
	var visit func(want, got *yaml.Node, at diag.Pos)
	visit = func(want, got *yaml.Node, at diag.Pos) {
		if got == nil {
			return
		}
		at = cmp.Or(entries[want], at)
		if at.Line > 0 {
			rows[got.Line] = at
		}
		others := members(got)
		for key, value := range pairs(want) {
			visit(value, others[strings.ToLower(key.Value)], at)
		}
		if want.Kind == yaml.SequenceNode && len(got.Content) == len(want.Content) {
			for i, item := range want.Content {
				visit(item, got.Content[i], at)
			}
		}
	}
	visit(im.root, root, diag.Pos{})
	for _, problem := range problems {
		switch at, found := rows[problem.Line]; {
		case problem.Warning:
			continue
		case found && problem.File == im.file:
			problem.Pos, problem.Message = at, otherLine().ReplaceAllString(problem.Message, "")
		case problem.File == im.file && !patched:
			problem.Line = 0
			fallthrough
		default:
			problem.Message = "after this import, " + problem.Message
		}
		im.problems = append(im.problems, problem)
	}
}

// otherLine is how the planner points to a line of a text that the user will never see.
var otherLine = pattern.Lazy(` \(line \d+\)`)

func (im *importer) paste() string {
	var b strings.Builder
	for _, d := range im.devices {
		for _, key := range []string{"channels", "points"} {
			changed := func(ch *channel) bool { return im.changed[ch].Line > 0 && ch.isPoint == (key == "points") }
			if slices.ContainsFunc(d.channels, changed) {
				fmt.Fprintf(&b, "# %s, line %d\n%s:%s\n", d.name, d.entry.Line, key, block(key, get(d.entry, key), ""))
			}
		}
	}
	return b.String()
}
