package iolist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/internal/text/pattern"
)

// A layout says which column of a register list holds what, and how it is written.
type layout struct {
	*sheet
	spareNames []int // further columns of names, for the rows that the first leaves empty

	hex       bool   // addresses without a prefix are hexadecimal
	base      string // "0" or "1", if the title of the addresses says how they count
	table     string // if the title of the addresses names one
	plainOnly bool   // 40101 is not to be taken for holding register 100
	countBits int    // what 1 stands for in the column of sizes
	// comparedBase is how the addresses count, if a second column of them has shown it.
	comparedBase string
}

// columnKeys are the words of --column.
var columnKeys = map[string]string{
	"name": keyName, "address": keyAddress, "table": keyTable, "type": keyType, "access": keyDirection, "writable": keyWritable, "readonly": keyReadOnly,
	"count": keyCount, "bit": keyBit, "factor": keyScale, "scale": keyScale, "multiplier": keyMultiplier, "divisor": keyDivisor,
	"decimals": keyDecimals, "offset": keyOffset, "order": keyOrder, "poll": keyPoll, "unit": keyUnit,
	"description": keyDescription, "ignore": keyIgnored,
}

// findColumn returns the column that --column means by a title or a number from 1, or -1.
func findColumn(header []string, name string) int {
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(header) {
		return n - 1
	}
	return slices.IndexFunc(header, func(title string) bool { return title != "" && simplify(title) == simplify(name) })
}

// newLayout gives each column its key: first as the user says, then by its title and its cells.
func newLayout(s *sheet, o Options) (*layout, error) {
	l := &layout{sheet: s}
	s.keys = make([]string, len(s.header.cells))
	for _, choice := range o.Columns {
		word, name, _ := strings.Cut(choice, "=")
		i := findColumn(s.header.cells, name)
		if i < 0 {
			return nil, fmt.Errorf("--column %.60s names no column of this list; give its title, or its number from 1", choice)
		}
		s.keys[i] = columnKeys[strings.ToLower(word)]
	}
	chosen := s.has(keyAddress)
	candidates := l.candidates()
	for _, c := range candidates {
		switch {
		case s.keys[c.column] != "":
		case c.key == keyName && c.rank == byCellsOnly && s.has(keyDescription): // a description names a row better than a column that only might
		case !s.has(c.key):
			s.keys[c.column] = c.key
			l.plainOnly = l.plainOnly || c.key == keyAddress && c.rank == byCellsOnly
		case c.key == keyName && c.rank != byCellsOnly:
			s.keys[c.column] = keyIgnored
			l.spareNames = append(l.spareNames, c.column)
		}
	}
	if !s.has(keyAddress) {
		return nil, errors.New("no column holds addresses; name it with --column address=TITLE, or by its number")
	}
	l.readAddressTitle()
	for _, c := range candidates {
		if c.key == keyAddress && c.fits && (s.keys[c.column] == "" || s.keys[c.column] == keyOffset) {
			l.compareAddresses(c.column, chosen)
		}
	}
	l.countBits = l.unitOfCount()
	return l, nil
}

// A candidate is a column with one thing that it may hold.
type candidate struct {
	meaning
	column int
	fits   bool // most of its cells are such
}

// cellTests tell the cells of a key from others. Keys that lack one take any cell.
var cellTests = map[string]func(cell string) bool{
	keyAddress: isAddress,
	keyEnd:     isAddress,
	keyType:    func(cell string) bool { _, found := parseWireType(cell); return found },
	keyTable:   func(cell string) bool { return tableOf(cell) != "" },
	keyCount:   func(cell string) bool { return countCell().MatchString(cell) },
	keyName:    func(cell string) bool { return !decimal().MatchString(cell) },

	keyDecimals:   func(cell string) bool { _, found := decimalsOfFormat(cell); return found },
	keyMultiplier: func(cell string) bool { return strings.ContainsAny(cell, "0123456789") },
	keyDirection:  func(cell string) bool { _, found := directions.find(cell); return found },
	keyWritable:   func(cell string) bool { _, found := answers.find(cell); return found },
}

// candidates returns the best ones first. A column whose cells do not suit its
// title comes last but stays, so that its cells are reported and not passed over.
func (l *layout) candidates() (all []candidate) {
	for column, title := range l.header.cells {
		for _, m := range meaningsOf(title) {
			c := candidate{m, column, true}
			if test := cellTests[m.key]; test != nil {
				c.fits = l.mostly(column, test)
			}
			switch {
			case m.rank == byCellsOnly && m.key == keyTable && l.mostly(column, decimal().MatchString) && !l.hasDataType():
				// Under "Type", 3 may as well be a vendor's code for a data type.
			case m.key == keyDecimals && !slices.ContainsFunc(l.rows, func(r record) bool { return fixedFormat().MatchString(r.cell(column)) }):
				// Without a FIX2 or its like, ENUM and UTF8 are types.
			case c.fits, m.rank == byTitle && m.key != keyCount && m.key != keyEnd:
				all = append(all, c)
			}
		}
	}
	weight := func(c candidate) rank {
		if !c.fits {
			return byCellsOnly + 1
		}
		return c.rank
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(weight(a), weight(b)) })
	// "Data type" is the type even where "Type" stands before it.
	if l.hasDataType() {
		all = slices.DeleteFunc(all, func(c candidate) bool {
			return c.key == keyType && among(simplify(l.header.cells[c.column]), "type typ")
		})
	}
	return all
}

func (l *layout) hasDataType() bool {
	return slices.ContainsFunc(l.header.cells, func(title string) bool { return among(simplify(title), "datatype datentyp") })
}

// sampleRows is how many rows are looked at to tell what a column holds.
const sampleRows = 2000

// mostly reports whether the test holds for at least half of a column's cells, and for one at least.
func (l *layout) mostly(column int, test func(string) bool) bool {
	passed, all := 0, 0
	for _, r := range l.rows[:min(len(l.rows), sampleRows)] {
		if cell := r.cell(column); !isBlank(cell) && filled(r.cells) > 1 {
			all++
			if test(oneLine(cell)) {
				passed++
			}
		}
	}
	return passed > 0 && 2*passed >= all
}

var (
	countsFrom = pattern.Lazy(`(?:^| )(?:(0|zero|1|one) (?:based|indexed)|base ([01])|pdu)(?: |$)`)
	bareHex    = pattern.Lazy(`^\d[\dA-Fa-f]{0,2}[A-Fa-f][\dA-Fa-f]{0,2}$|^[A-F][\dA-F]{3}$`)
)

// isHex reports whether a column's numbers are hexadecimal even without a prefix.
func (l *layout) isHex(column int) bool {
	words := wordsOf(l.header.cells[column])
	says := func(these string) bool {
		return slices.ContainsFunc(words, func(w string) bool { return among(w, these) })
	}
	if says("dec decimal dez dezimal") {
		return false
	}
	// One cell such as 12A may be a slip of the hand, unless all have four digits.
	hasLetter := func(r record) bool { return filled(r.cells) > 1 && bareHex().MatchString(r.cell(column)) }
	notPadded := func(r record) bool {
		cell := r.cell(column)
		return len(cell) != 4 && filled(r.cells) > 1 && plainNumber().MatchString(cell)
	}
	return says("hex hexadecimal h") || slices.ContainsFunc(l.rows, hasLetter) && !slices.ContainsFunc(l.rows, notPadded)
}

// readAddressTitle takes from a title such as "Input register (hex, 0-based)" what it says.
func (l *layout) readAddressTitle() {
	column := slices.Index(l.keys, keyAddress)
	title := l.header.cells[column]
	l.hex, l.table, l.base = l.isHex(column), tableOfHeading(title), ""
	if m := countsFrom().FindStringSubmatch(strings.Join(wordsOf(title), " ")); m != nil {
		l.base = "0"
		if among(m[1]+m[2], "1 one") {
			l.base = "1"
		}
	}
}

// compareAddresses looks at a second column of addresses. If one is always the
// other plus 1, or plus 40001, the list has shown how it counts, and the column
// that says most is used, unless the user has chosen one.
func (l *layout) compareAddresses(other int, chosen bool) {
	first, otherHex := slices.Index(l.keys, keyAddress), l.isHex(other)
	gaps := map[int]bool{}
	firstIsReference, otherIsReference := true, true
	for _, r := range l.rows {
		a, errA := parseAddress(r.cell(first), l.hex)
		b, errB := parseAddress(r.cell(other), otherHex)
		if errA != nil || errB != nil {
			continue
		}
		firstIsReference = firstIsReference && a.isReference() && a.first-b.first >= 10000
		otherIsReference = otherIsReference && b.isReference() && b.first-a.first >= 10000
		gaps[(a.first-b.first)%10000] = true
	}
	if len(gaps) != 1 || !gaps[0] && !gaps[1] && !gaps[-1] {
		return
	}
	isOffset := l.keys[other] == keyOffset
	l.keys[other] = keyIgnored
	switch {
	case chosen, gaps[0], isOffset && !firstIsReference:
	case firstIsReference && gaps[1]:
		l.comparedBase = baseReference
	case otherIsReference && gaps[-1]:
		l.keys[first], l.keys[other] = keyIgnored, keyAddress
		l.hex, l.comparedBase, l.plainOnly = false, baseReference, false
	case firstIsReference, otherIsReference:
	case gaps[1]:
		l.comparedBase = "1"
	default:
		l.comparedBase = "0"
	}
}

var countCell = pattern.Lazy(`(?i)^(\d{1,4})(?:[.,]0+)? ?(words?|reg\w*|bytes?|bits?)?$`)

// unitOfCount tells from the title, or from the rows whose types have a known
// size, whether the sizes are in registers, bytes or bits. It returns 0 if nothing shows it.
func (l *layout) unitOfCount() (bits int) {
	column := slices.Index(l.keys, keyCount)
	if column < 0 {
		return 0
	}
	votes := map[int]int{}
	for _, r := range l.rows {
		t, _ := parseWireType(l.cells(r)[keyType])
		n, err := strconv.Atoi(r.cell(column))
		if err == nil && n > 0 && !t.anyWidth && t.registers() > 0 && t.kind.Bits() >= 16 {
			votes[t.kind.Bits()/n]++
		}
	}
	bits = bitsOfWord(l.header.cells[column])
	for _, unit := range []int{16, 8, 1} {
		if votes[unit] > votes[bits] {
			bits = unit
		}
	}
	if bits == 0 && slices.ContainsFunc(l.rows, func(r record) bool { return r.cell(column) == "1" }) {
		return 16
	}
	return bits
}

// bitsOfWord returns the size of the unit that a text such as "Length (bytes)" names, or 0.
func bitsOfWord(text string) int {
	text = strings.ToLower(text)
	switch {
	case strings.Contains(text, "reg"), strings.Contains(text, "word"), strings.Contains(text, "寄存器"):
		return 16
	case strings.Contains(text, "byte"):
		return 8
	case strings.Contains(text, "bit"):
		return 1
	}
	return 0
}
