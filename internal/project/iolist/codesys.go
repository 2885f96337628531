package iolist

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/pattern"
)

// isMapping recognises what CODESYS writes for "Export mappings to CSV".
func isMapping(text string) bool {
	head := strings.ToLower(text[:min(len(text), 1000)])
	return strings.Contains(head, "//codesys mapping export") || strings.Contains(head, "//mapped variable")
}

// mappingCells is the width of a row: variable, parameter, unit, description, address, device.
const mappingCells = 6

var (
	// mappingHeader finds the row of titles, and the separator in it.
	mappingHeader = pattern.Lazy(`(?i)([;,\t])[" ]*//unit`)
	counted       = pattern.Lazy(`^(.*?)(\[.*\])?(?:@(\d+))?$`)
	numberedBit   = pattern.Lazy(`(?i)^bit ?(\d\d?)(@\d+)?$`)
	iecAddress    = pattern.Lazy(`^%([IQ])([XBWDL])(\d{1,9})(?:\.(\d\d?))?$`)
)

// readMapping takes the names, units and descriptions. An empty cell changes nothing, as in CODESYS.
func (im *importer) readMapping(text string) (rows []row) {
	separator, headerLine := ';', 0
	if m := mappingHeader().FindStringSubmatchIndex(text); m != nil {
		separator, headerLine = rune(text[m[2]]), 1+strings.Count(text[:m[0]], "\n")
	}
	parameters, number, started := map[*device]map[string]*channel{}, 0, false
	var above wholeRow
	for line := range strings.Lines(text) {
		number++
		at, c := im.at(number), splitMapping(line, separator)
		if number == headerLine && !inMappingOrder(c) {
			im.problems.Errorf(at, "a mapping's columns are variable, parameter, unit, description, address and device; put them back in that order, and remove any other")
			return nil
		}
		if len(c) > 0 && strings.HasPrefix(c[0], "//") {
			started = true
			continue
		}
		if !started || number < headerLine || len(c) == 0 || im.tooManyProblems() {
			continue
		}
		if len(c) < mappingCells {
			im.problems.Errorf(at, "the row has %d of the %d cells of a mapping; export it from CODESYS again", len(c), mappingCells)
			continue
		}
		variable, parameter, name := c[0], c[1], cmp.Or(im.Device, c[len(c)-1])
		// What has no variable is not missed: a project may have fewer devices than the old one.
		if variable == "" && im.byName[nameKey(name)] == nil {
			continue
		}
		d := im.device(name, at)
		if d == nil {
			continue
		}
		if parameters[d] == nil {
			parameters[d] = d.parameters()
		}
		m := counted().FindStringSubmatch(parameter)
		stem, index, count := nameKey(m[1]), m[2], cmp.Or(m[3], "0")
		// A description's second channel of one name is called name_1 here.
		ch := cmp.Or(parameters[d][stem+index+"@"+count], d.byName[stem+"_"+m[3]+index])
		bit := numberedBit().FindStringSubmatch(parameter)
		switch {
		case bit == nil && (ch == nil || ch.whole == nil || ch.whole.isWhole):
			above = wholeRow{d, ch, c[len(c)-2]}
		case bit != nil && above.holds(d, c[len(c)-2]):
			// The counter is of no use here, since it also counts the bits that have no name in takt.
			number, _ := strconv.Atoi(bit[1]) // two digits fit
			ch = im.bitOf(d, above.channel, number)
		case bit != nil && ch != nil && ch.whole != nil && above.device == d && above.channel == nil:
			ch = nil // it is a bit of a channel that takt lacks
		}
		switch {
		case ch != nil:
			description := strings.Join(c[3:len(c)-2], string(separator)+" ")
			rows = append(rows, row{at: at, device: d, channel: ch.name, cells: withoutEmpty(cells{keyTag: tagOf(variable), keyUnit: c[2], keyDescription: description})})
		case variable == "":
		case bit != nil:
			im.problems.Errorf(at, "%s is on a bit, and the row above its bits is no channel of %s that has it; keep the rows as CODESYS exported them", tagOf(variable), d.name)
		default:
			im.noChannel(d, parameter, at)
		}
	}
	return rows
}

// A wholeRow is the row of a channel, below which CODESYS lists its bits.
type wholeRow struct {
	device  *device
	channel *channel // nil if takt lacks it
	address string   // such as %IW0
}

// holds reports whether the bit at an address such as %IX1.3 can be one of the
// row's. CODESYS may number the channels by their size or by the byte, and the bits by the byte or by the word.
func (w wholeRow) holds(d *device, address string) bool {
	if w.device != d || w.channel == nil || w.channel.isWhole || !w.channel.tag.Type.Kind.IsInteger() {
		return false
	}
	whole, bit := iecAddress().FindStringSubmatch(w.address), iecAddress().FindStringSubmatch(address)
	if whole == nil || bit == nil {
		return true
	}
	size := w.channel.tag.Type.Kind.Bits() / 8
	start, _ := strconv.Atoi(whole[3]) // nine digits fit
	at, _ := strconv.Atoi(bit[3])
	return whole[1] == bit[1] && (at/size == start || 2*at/size == start || at >= start && at < start+size)
}

// bitOf returns a bit of a channel: the one that the description names, or else BitN. It is nil if there is none.
func (l *List) bitOf(d *device, whole *channel, number int) *channel {
	if number >= whole.tag.Type.Kind.Bits() {
		return nil
	}
	for _, bit := range whole.tag.Bits {
		if bit.Index == number {
			return d.byName[iec.Fold(l.tags[bit.Tag].Name[len(d.name)+1:])]
		}
	}
	name := whole.name + ".Bit" + strconv.Itoa(number)
	if d.byName[iec.Fold(name)] == nil {
		d.add(&channel{name: name, whole: whole})
	}
	return d.byName[iec.Fold(name)]
}

// inMappingOrder reports whether the columns, which are read by their places,
// are still where CODESYS put them. A title in another language passes.
func inMappingOrder(titles []string) bool {
	for place, known := range []string{"//mapped variable", "//parameter name", "//unit", "//description", "//iec address", "//device name"} {
		if i := slices.IndexFunc(titles, func(t string) bool { return strings.HasPrefix(strings.ToLower(t), known) }); i >= 0 && i != place {
			return false
		}
	}
	return len(titles) <= mappingCells
}

// splitMapping reads a row on its own. CODESYS quotes nothing, so a description
// may hold separators and stray quotes; a spreadsheet that saves the file does quote.
func splitMapping(line string, separator rune) []string {
	cells := strings.Split(line, string(separator))
	if records, err := readRecords(line, separator, false); err == nil && len(records) == 1 {
		cells = records[0].cells
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// parameters names the channels as CODESYS does: a member by its own name alone,
// and each with the number of those before it that have the same.
func (d *device) parameters() map[string]*channel {
	all, counts := map[string]*channel{}, map[string]int{}
	for _, ch := range d.channels {
		name := iec.Fold(ch.name[strings.LastIndex(ch.name, ".")+1:])
		all[name+"@"+strconv.Itoa(counts[name])] = ch
		counts[name]++
	}
	return all
}

// tagOf drops the application and the list or program from "Application.GVL.xPump".
func tagOf(variable string) string {
	parts := strings.Split(variable, ".")
	if len(parts) > 1 {
		parts = parts[min(2, len(parts)-1):]
	}
	return tidyName(strings.Join(parts, "_"))
}
