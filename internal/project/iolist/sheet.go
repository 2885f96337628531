package iolist

import (
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
)

// A record is a row of a file, with its cells as the user meant them.
type record struct {
	line  int
	cells []string
}

// readRecords returns the rows that are not empty. After an error they are those before it.
func readRecords(text string, separator rune, lazy bool) (records []record, err error) {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace = separator, -1, lazy, separator != '\t'
	for {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			return records, nil
		} else if err != nil {
			return records, err
		}
		for i, cell := range cells {
			cells[i] = restore(strings.TrimSpace(cell))
		}
		if filled(cells) > 0 {
			line, _ := r.FieldPos(0)
			records = append(records, record{line, cells})
		}
	}
}

func filled(cells []string) (n int) {
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}

// A sheet is a table below its header.
type sheet struct {
	separator rune
	header    record
	keys      []string // of each column; "" for one that means nothing here
	rows      []record
}

func (s *sheet) has(key string) bool { return slices.Contains(s.keys, key) }

// cells returns a row by key. A row that ends early lacks the keys after its end.
func (s *sheet) cells(r record) cells {
	c := cells{}
	for i, cell := range r.cells[:min(len(r.cells), len(s.keys))] {
		if s.keys[i] != "" {
			c[s.keys[i]] = cell
		}
	}
	return c
}

// headerSearch is how many bytes of titles and notes may stand above the header.
const headerSearch = 64 << 10

// findHeader tries each separator, and takes the first row that names enough columns.
func findHeader(text string) (s *sheet) {
	for _, separator := range ";,\t|" {
		records, _ := readRecords(text[:min(len(text), headerSearch)], separator, true)
		for _, r := range records {
			found := &sheet{separator: separator, header: r, keys: keysOf(r.cells)}
			if found.isIOList() || found.isRegisterList() {
				if s == nil || filled(found.keys) > filled(s.keys) {
					s = found
				}
				break
			}
		}
	}
	return s
}

func (s *sheet) isIOList() bool { return s.has(keyDevice) && s.has(keyChannel) }

func (s *sheet) isRegisterList() bool {
	return s.has(keyAddress) && (s.has(keyName) || s.has(keyTag) || s.has(keyDescription))
}

// readSheet returns nil if the text is no list.
func readSheet(file, text string, problems *diag.List) *sheet {
	s := findHeader(text)
	switch {
	case strings.HasPrefix(text, "PK\x03\x04"), strings.HasPrefix(text, "ÐÏ\x11à"):
		problems.Errorf(diag.Pos{File: file}, "this is a workbook; save its sheet as CSV, and import that")
		return nil
	case s == nil:
		problems.Errorf(diag.Pos{File: file, Line: 1}, `no row names the columns; add one with Device and Channel, as "takt export" writes it, or for a register list with Name and Address`)
		return nil
	}
	// Titles are free text, in which a quote need not close.
	lines := strings.SplitAfterN(text, "\n", s.header.line)
	text = strings.Repeat("\n", len(lines)-1) + lines[len(lines)-1]
	records, err := readRecords(text, s.separator, false)
	if errors.Is(err, csv.ErrBareQuote) { // as in: 2" valve
		// An open quote would now swallow the rows below it.
		spans := func(r record) bool { return strings.Contains(strings.Join(r.cells, ""), "\n") }
		if lazy, lazyErr := readRecords(text, s.separator, true); !slices.ContainsFunc(lazy, spans) {
			records, err = lazy, lazyErr
		}
	}
	if bad, ok := errors.AsType[*csv.ParseError](err); ok {
		problems.Errorf(diag.Pos{File: file, Line: bad.StartLine}, `a quote in this row is not closed, or stands inside a cell; put quotes around the whole cell, and write "" for each within it`)
		return nil
	}
	for _, r := range records {
		switch width := len(s.keys); {
		case slices.Equal(r.cells, s.header.cells): // a manual repeats it on each page
		case len(r.cells) > width && filled(r.cells[width:]) > 0:
			problems.Errorf(diag.Pos{File: file, Line: r.line}, "the row has more cells than the header; put quotes around a cell that holds %q, such as a text or a number with a decimal comma", s.separator)
		default:
			s.rows = append(s.rows, r)
		}
	}
	return s
}

var (
	plainNumber = regexp.MustCompile(`^-?(0|[1-9]\d{0,14})$`)
	decimal     = regexp.MustCompile(`^[-+]?\d*[.,]?\d+([eE][-+]?\d+)?$`)
	// A spreadsheet runs the first as a formula, and reads the second as a number or a date: 40002.10 comes back as 40002.1.
	formula = regexp.MustCompile(`^[=+\-@＝＋－＠]`)
	figures = regexp.MustCompile(`^\d[\d.,:/-]*$`)
)

func needsGuard(cell string) bool {
	cell = strings.TrimLeft(cell, "' \t\r\n")
	return (formula.MatchString(cell) || figures.MatchString(cell)) && !plainNumber.MatchString(cell)
}

// guard makes a spreadsheet take a cell for text. restore undoes it.
func guard(cell string) string {
	if needsGuard(cell) {
		return "'" + cell
	}
	return cell
}

func restore(cell string) string {
	if rest, guarded := strings.CutPrefix(cell, "'"); guarded && needsGuard(rest) {
		return rest
	}
	return cell
}
