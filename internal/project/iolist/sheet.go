package iolist

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/text/pattern"
)

// A record is a row of a file, with its cells as the user meant them.
type record struct {
	line  int
	cells []string
}

// cell returns a cell by its column, or "" if the row ends before it.
func (r record) cell(column int) string {
	if column < len(r.cells) {
		return r.cells[column]
	}
	return ""
}

// heading returns the text of a row that has only one, perhaps repeated for cells that were merged.
func (r record) heading() (text string) {
	for _, cell := range r.cells {
		if text != "" && cell != "" && (cell != text || decimal().MatchString(cell)) {
			return ""
		}
		text = cmp.Or(text, cell)
	}
	return text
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
			cells[i] = restore(strings.ReplaceAll(strings.TrimSpace(cell), string(bareQuote), `"`))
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
	above     []record // the titles and notes before the header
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

// findHeader tries each separator, and takes the first row that names enough
// columns. The titles that the user has chosen count too.
func findHeader(text string, chosen []string) (s *sheet) {
	best := 0
	for _, separator := range separators {
		records := headerCandidates(text[:min(len(text), headerSearch)], separator)
		for i, r := range records {
			found := &sheet{separator: separator, above: records[:i], header: r, keys: keysOf(r.cells)}
			known := max(countTitles(r.cells), countChosen(r.cells, chosen))
			if found.isIOList() {
				known = max(known, filled(found.keys))
			}
			if known > best {
				s, best = found, known
			}
			if known > 0 {
				break
			}
		}
	}
	return s
}

const separators = ";,\t|"

// headerCandidates returns the rows at the start of a file. A title there is free
// text, in which a quote need not close, so a row that cannot be read is taken alone.
func headerCandidates(text string, separator rune) (records []record) {
	for skipped := 0; text != ""; {
		read, err := readRecords(hideBareQuotes(text, separator), separator, false)
		bad, failed := errors.AsType[*csv.ParseError](err)
		for _, r := range read {
			records = append(records, record{r.line + skipped, r.cells})
		}
		if !failed || skipped > maxTitles {
			break
		}
		lines := strings.SplitAfterN(text+"\n", "\n", bad.StartLine+1)
		alone, _ := readRecords(lines[len(lines)-2], separator, true)
		for _, r := range alone {
			records = append(records, record{skipped + bad.StartLine, r.cells})
		}
		text, skipped = lines[len(lines)-1], skipped+bad.StartLine
	}
	return records
}

// countChosen counts the cells of a row that --column names by their titles.
func countChosen(cells, chosen []string) (n int) {
	for _, choice := range chosen {
		_, title, _ := strings.Cut(choice, "=")
		if !plainNumber().MatchString(title) && findColumn(cells, title) >= 0 && filled(cells) > 1 {
			n++
		}
	}
	return n
}

// withoutHeader returns a sheet for a list whose columns the user has given by number.
func withoutHeader(text string) *sheet {
	start := text[:min(len(text), headerSearch)]
	s := &sheet{separator: slices.MaxFunc([]rune(separators), func(a, b rune) int {
		return cmp.Compare(strings.Count(start, string(a)), strings.Count(start, string(b)))
	})}
	for _, r := range headerCandidates(start, s.separator) {
		s.header.cells = make([]string, max(len(s.header.cells), len(r.cells)))
	}
	return s
}

func (s *sheet) isIOList() bool { return s.has(keyDevice) && s.has(keyChannel) }

// readSheet returns nil if the text is no list.
func readSheet(file, text string, chosen []string, problems *diag.List) *sheet {
	if strings.HasPrefix(text, "PK\x03\x04") || strings.HasPrefix(text, "ÐÏ\x11à") {
		problems.Errorf(diag.Pos{File: file}, "this is a workbook; save its sheet as CSV, and import that")
		return nil
	}
	s := findHeader(text, chosen)
	if s == nil && len(chosen) > 0 {
		s = withoutHeader(text)
	}
	if s == nil {
		problems.Errorf(diag.Pos{File: file, Line: 1}, `no row names the columns; for a register list, give their titles or numbers, as with --column address=1 --column name=2; an IO list needs Device and Channel, as "takt export" writes them`)
		return nil
	}
	lines := strings.SplitAfterN(text, "\n", max(s.header.line, 1))
	text = strings.Repeat("\n", len(lines)-1) + lines[len(lines)-1]
	records, err := readRecords(hideBareQuotes(text, s.separator), s.separator, false)
	if bad, ok := errors.AsType[*csv.ParseError](err); ok {
		problems.Errorf(diag.Pos{File: file, Line: bad.StartLine}, `a quote in this row is not closed, or stands inside a cell; put quotes around the whole cell, and write "" for each within it`)
		return nil
	}
	s.rows = slices.DeleteFunc(records, func(r record) bool { return r.line == s.header.line })
	return s
}

// bareQuote stands for a quote that is part of a cell's text. It is one of Unicode's noncharacters.
const bareQuote = '\uFDD0'

// hideBareQuotes replaces the quotes inside cells that do not start with one, as in: 2" valve.
// The lenient mode of package csv would take them too, but lets an open quote swallow the rows below it.
func hideBareQuotes(text string, separator rune) string {
	atStart, isQuoted, inQuotes := true, false, false
	return strings.Map(func(r rune) rune {
		switch {
		case r == '"' && (atStart || isQuoted):
			atStart, isQuoted, inQuotes = false, true, !inQuotes
		case r == '"':
			return bareQuote
		case inQuotes:
		case r == separator || r == '\n':
			atStart, isQuoted = true, false
		case isQuoted && r == ' ': // padding after the closing quote
			return -1
		case !unicode.IsSpace(r) || separator == '\t':
			atStart = false
		}
		return r
	}, text)
}

func (s *sheet) isTooWide(r record) bool {
	return len(r.cells) > len(s.keys) && filled(r.cells[len(s.keys):]) > 0
}

func (s *sheet) errTooWide() error {
	return fmt.Errorf("the row has more cells than the header; put quotes around a cell that holds %q, such as a text or a number with a decimal comma", s.separator)
}

// tables splits a register list at each further header, since its coils may have other columns than its registers.
func (s *sheet) tables() []*sheet {
	all := []*sheet{{separator: s.separator, header: s.header}}
	for _, r := range s.rows {
		last := all[len(all)-1]
		switch {
		case slices.Equal(r.cells, last.header.cells): // a manual repeats it on each page
		case len(last.rows) == 0, slices.ContainsFunc(r.cells, isAddress), countTitles(r.cells) < max(2, (filled(r.cells)+1)/2):
			last.rows = append(last.rows, r)
		default:
			all = append(all, &sheet{separator: s.separator, header: r})
		}
	}
	return all
}

var (
	plainNumber = pattern.Lazy(`^-?(0|[1-9]\d{0,14})$`)
	// A spreadsheet runs the first as a formula, and reads the second as a number or a date: 40002.10 comes back as 40002.1.
	formula = pattern.Lazy(`^[=+\-@＝＋－＠]`)
	figures = pattern.Lazy(`^\d[\d.,:/-]*$`)
)

func needsGuard(cell string) bool {
	cell = strings.TrimLeft(cell, "' \t\r\n")
	return (formula().MatchString(cell) || figures().MatchString(cell)) && !plainNumber().MatchString(cell)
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
