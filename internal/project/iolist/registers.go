package iolist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
)

// A question is something that a whole list leaves open, and a flag answers. It
// is asked once for each topic, and no row is skipped to avoid it.
type question struct{ topic, text string }

func (q question) Error() string { return q.text }

// A wordError is a cell that takt cannot read, and that --word can explain.
type wordError struct{ column, cell, examples string }

func (w wordError) Error() string {
	return fmt.Sprintf(`the %s %.40q is not clear; say what it means with --word "%[1]s:%.40[2]s=MEANING", where MEANING is like %s`, w.column, w.cell, w.examples)
}

// A registerReader turns a register list into the points of one station.
type registerReader struct {
	*importer
	*layout    // of the table that is being read; a list may hold several
	station    *device
	factorRule string // what the numbers under "Factor" do, or "" if that is open
	// exponents counts, by name, the rows of the table that hold a power of ten for others.
	exponents map[string]int

	line            int
	current         cells  // the row at that line
	section         string // the table that the last heading named
	manySections    bool   // headings name more than one table
	lowestReference *location

	points   []listedPoint
	reported map[string]*repeated
	badRows  int
}

type listedPoint struct {
	*point
	line int
	name string
}

// repeated counts the rows that have one problem, which is reported only at the first.
type repeated struct{ problem, more int }

func (im *importer) readRegisters(s *sheet) []row {
	r := &registerReader{importer: im, station: im.station(im.at(s.header.line)), reported: map[string]*repeated{}}
	if r.station == nil {
		return nil
	}
	named := map[string]bool{"": true}
	for _, row := range slices.Concat(s.above, s.rows) {
		named[tableOfHeading(row.heading())] = true
	}
	r.manySections = len(named) > 2
	for _, row := range s.above {
		r.section = cmp.Or(tableOfHeading(row.heading()), r.section)
	}
	for _, table := range s.tables() {
		r.readTable(table)
	}
	r.warnOfOverlaps()
	r.checkReferences(s.header.line)
	for _, count := range r.reported {
		if count.more > 0 {
			im.problems[count.problem].Message += fmt.Sprintf(" (and %d more like it)", count.more)
		}
	}
	if r.badRows > 0 && !im.SkipBadRows && len(r.points) > 0 {
		im.problems.Warnf(diag.Pos{File: im.source}, "--skip-bad-rows imports the %d rows that are clear, and leaves out the other %d", len(r.points), r.badRows)
	}
	return r.namedRows()
}

// checkReferences doubts a list in the form 40001 that starts far up in its table, since
// many inverters take such a number as it stands. One that starts at 33000 counts from 0.
func (r *registerReader) checkReferences(line int) {
	low := r.lowestReference
	if low == nil || low.number < 1000 || r.reported["address"] != nil {
		return
	}
	if (low.number+1)%1000 == 0 {
		r.problems.Errorf(r.at(line), "%s may be %s:%d or a plain number; add --base reference for the first, or --table and %s", low.text, low.table, low.number, askBase)
		return
	}
	r.problems.Warnf(r.at(line), "%s is read as %s:%d; if the device takes the whole number as its address, add --table and --base", low.text, low.table, low.number)
}

// station returns the device that gets the registers.
func (im *importer) station(at diag.Pos) *device {
	if im.Device != "" {
		return im.byName[nameKey(im.Device)]
	}
	var names []string
	for _, d := range im.devices {
		if d.planned.Description == "takt/modbus-station" {
			names = append(names, d.name)
		}
	}
	switch len(names) {
	case 0:
		im.problems.Errorf(at, "this is a register list, and the project has no takt/modbus-station; add one to takt.yaml, name another device with --device, or make a description with --description")
	case 1:
		return im.byName[nameKey(names[0])]
	default:
		im.problems.Errorf(at, "this is a register list, and the project has the stations %s; choose one with --device", diag.Names(names))
	}
	return nil
}

func (r *registerReader) readTable(s *sheet) {
	l, err := newLayout(s, r.Options)
	if err != nil {
		r.problems.Errorf(r.at(s.header.line), "%v", err)
		return
	}
	r.layout, r.notation = l, notationOf(s, r.Options)
	r.warnOfColumns(s, `say what it holds, as with --column "factor=TITLE"`)
	r.chooseFactorRule()
	r.warnOfShortRows()
	rowsWithBits := map[string]int{}
	for _, row := range s.rows {
		if c := s.cells(row); !isBlank(c[keyBit]) && c[keyBit] != "0" {
			rowsWithBits[c[keyAddress]]++
		}
	}
	r.exponents = map[string]int{}
	for _, row := range s.rows {
		c := r.cleanCells(row)
		if name := tidyName(r.nameOf(row, c)); name != "" && holdsExponent(name, c) {
			r.exponents[nameKey(name)]++
		}
	}
	lastAddress := ""
	for _, row := range s.rows {
		if r.tooManyProblems() {
			return
		}
		r.line, r.current = row.line, r.cleanCells(row)
		c := r.current
		name := r.nameOf(row, c)
		if c[keyAddress] == "" && c[keyBit] != "" && name != "" { // the bits of a register share one merged cell
			c[keyAddress] = lastAddress
			rowsWithBits[lastAddress]++
		}
		if rowsWithBits[c[keyAddress]] > 0 && c[keyBit] != "" {
			c[keySharesRegister] = "yes"
		}
		if r.isRegister(row, name) {
			lastAddress = c[keyAddress]
			r.readRow(row, name)
		}
	}
}

// warnOfShortRows finds a row that has lost a cell among others that have all of them.
func (r *registerReader) warnOfShortRows() {
	if !slices.ContainsFunc(r.rows, func(row record) bool { return len(row.cells) >= len(r.keys) }) {
		return
	}
	for _, row := range r.rows {
		if len(row.cells) < len(r.keys) && filled(row.cells) > 2 {
			r.line = row.line
			r.warn("the row has fewer cells than others; check that they stand under the right titles")
		}
	}
}

// cleanCells returns a row without its blank cells, and with the words that the user has explained replaced.
func (r *registerReader) cleanCells(row record) cells {
	c := r.sheet.cells(row)
	for key, cell := range c {
		if key != keyDescription {
			cell = oneLine(cell)
		}
		c[key] = cell
		for _, word := range r.Words {
			if meaning, found := explain(word, key, cell); found {
				c[key] = meaning
			}
		}
		if isBlank(c[key]) {
			delete(c, key)
		}
	}
	return c
}

// explain applies a value of --word, such as "type:2=int16", to a cell.
func explain(word, key, cell string) (meaning string, found bool) {
	column, rest, _ := strings.Cut(word, ":")
	end := strings.LastIndex(rest, "=")
	wanted := columnKeys[strings.ToLower(column)]
	if wanted == keyScale && (key == keyMultiplier || key == keyDivisor) {
		wanted = key
	}
	if wanted != key || end < 0 || !strings.EqualFold(rest[:end], cell) {
		return "", false
	}
	return rest[end+1:], true
}

// nameOf returns the first cell that can name a row. A tag that does so is not set as a tag too.
func (r *registerReader) nameOf(row record, c cells) string {
	name := c[keyName]
	for _, column := range r.spareNames {
		if name == "" && !isBlank(row.cell(column)) {
			name = row.cell(column)
		}
	}
	if name == "" {
		name = cmp.Or(c[keyTag], c[keyDescription])
		delete(c, keyTag)
	}
	return name
}

// isRegister tells the registers from the headings, notes, totals and rows of units between them.
func (r *registerReader) isRegister(row record, name string) bool {
	c := r.current
	_, err := parseAddress(c[keyAddress], r.hex)
	_, hasType := parseWireType(c[keyType])
	isTotal := slices.ContainsFunc(row.cells, func(cell string) bool { return among(simplify(cell), totalNames) })
	hasNumber := strings.ContainsFunc(c[keyAddress], unicode.IsDigit)
	switch {
	case row.heading() != "" && err != nil:
		r.section = cmp.Or(tableOfHeading(row.heading()), r.section)
	case among(simplify(name), unusedNames):
	case simplify(strings.Join(row.cells, "")) == "": // a ruled line, as below the header in Markdown
	case err != nil && (strings.HasPrefix(row.cells[0], "#") || strings.HasPrefix(row.cells[0], "//")): // a comment
	case row.heading() != "":
		r.warn("the row has nothing but an address, and is left out")
	case isTotal && !hasType && err != nil:
	case isTotal && row.line == r.rows[len(r.rows)-1].line && c[keyType] == "" && r.has(keyType):
		r.warn("the last row is taken for a total, and is left out; if it is a register, give it a type")
	case hasNumber, hasType, err == nil:
		return true
	case row.line != r.rows[0].line || name != "" && c[keyAddress] == "": // the first row may give the units of the columns
		r.warn("the row has no address, and is left out")
	}
	return false
}

// tableOfSection returns the table of a row that does not name its own. One
// heading is only a hint, which --table overrules.
func (r *registerReader) tableOfSection() string {
	if r.manySections {
		return cmp.Or(r.layout.table, r.section, r.Table)
	}
	return cmp.Or(r.Table, r.layout.table, r.section)
}

func (r *registerReader) readRow(row record, name string) {
	var p *point
	var mistakes []error
	switch {
	case r.isTooWide(row):
		mistakes = []error{r.errTooWide()}
	case r.current[keyAddress] == "":
		mistakes = []error{errors.New("the row has no address; give it one, or remove the row")}
	default:
		p, mistakes = r.readPoint(r.current)
	}
	if p != nil {
		r.points = append(r.points, listedPoint{p, row.line, name})
		return
	}
	bad := false
	for _, err := range mistakes {
		q, isQuestion := errors.AsType[question](err)
		switch {
		case isQuestion:
			r.report(q.topic, q.text, false)
		case r.SkipBadRows:
			r.warn("the row is left out: " + err.Error())
		default:
			bad = true
			r.report(err.Error(), err.Error(), false)
		}
	}
	if bad {
		r.badRows++
	}
}

func (r *registerReader) warn(text string) { r.report(text, text, true) }

// report adds a problem at the current row, or counts it if its topic has come up before.
func (r *registerReader) report(topic, text string, warning bool) {
	if count := r.reported[topic]; count != nil {
		count.more++
		return
	}
	r.reported[topic] = &repeated{problem: len(r.problems)}
	r.problems = append(r.problems, diag.Problem{Pos: r.at(r.line), Message: text, Warning: warning})
}

// warnOfOverlaps finds a value that starts inside another, which is the usual sign of a wrong type.
func (r *registerReader) warnOfOverlaps() {
	inside := map[location]bool{}
	for _, p := range r.points {
		for i := 1; i < p.registers(); i++ {
			inside[location{table: p.table, number: p.number + i}] = true
		}
	}
	for _, p := range r.points {
		if inside[location{table: p.table, number: p.number}] && p.bits.count == 0 {
			r.line = p.line
			r.warn("the register is also a part of the wider value before it; check the types of the two")
		}
	}
}

// namedRows gives each point a name of its own. A name that repeats gets the
// number of its register, so that it stays the same when the list gains rows.
func (r *registerReader) namedRows() (rows []row) {
	taken, listed := map[string]string{}, map[string]bool{}
	for _, p := range r.points {
		listed[nameKey(tidyName(p.name))] = true
	}
	for _, ch := range r.station.channels {
		if ch.isWhole && !ch.isPoint && ch.entry == nil && nameKey(ch.name) == "comm" {
			taken["comm"] = "the driver's own"
		}
	}
	for _, p := range r.points {
		content := fmt.Sprint(p.cells)
		stem := tidyName(p.name)
		name := stem
		number := tidyName("_" + strings.TrimPrefix(p.cells[keyAddress], p.table+":"))
		for i := 1; name == "" || taken[nameKey(name)] != "" && taken[nameKey(name)] != content || name != stem && listed[nameKey(name)]; i++ {
			name = cmp.Or(stem, p.table) + number
			if i > 1 {
				name += "_" + strconv.Itoa(i+len(rows))
			}
		}
		if taken[nameKey(name)] != "" {
			continue // the same row again
		}
		taken[nameKey(name)] = content
		if p.cells[keyDirection] == "input" && r.station.byName[nameKey(name)] == nil {
			delete(p.cells, keyDirection) // the default
		}
		rows = append(rows, row{at: r.at(p.line), device: r.station, channel: name, cells: p.cells, normalized: true})
	}
	return rows
}

// longestName cuts a name that comes from a long description.
const longestName = 200

// tidyName turns "Voltage L1-N (avg.)" into Voltage_L1_N_avg.
func tidyName(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return r != '_' && !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) })
	if len(words) == 0 {
		return ""
	}
	name := []rune(iec.Identifier(strings.Join(words, "_")))
	return string(name[:min(len(name), longestName)])
}
