package cli

// A plan may have a million tags, so check words them one at a time as it prints.

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/taktplc/takt/diag"
)

func (o outline) tags(yield func(tagOutline) bool) {
	for i := range o.plan.Tags {
		if !yield(outlineTag(o.plan, &o.plan.Tags[i])) {
			return
		}
	}
}

// printJSON prints what the function of that name would, if Tags held the tags.
func (o outline) printJSON(w io.Writer) error {
	var text bytes.Buffer
	enc := json.NewEncoder(&text)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	if err := enc.Encode(o); err != nil {
		return err
	}
	const opening = "\n  \"tags\": ["
	head, tail, _ := strings.Cut(text.String(), opening)
	out := bufio.NewWriter(w) // it keeps the first error for Flush
	_, _ = out.WriteString(head + opening)
	enc.SetIndent("    ", "  ")
	separator, closing := "\n    ", ""
	for t := range o.tags {
		text.Reset()
		text.WriteString(separator)
		if err := enc.Encode(t); err != nil {
			return err
		}
		_, _ = out.Write(bytes.TrimSuffix(text.Bytes(), []byte("\n")))
		separator, closing = ",\n    ", "\n  "
	}
	_, _ = out.WriteString(closing + tail)
	return out.Flush()
}

func (o outline) printTags(w io.Writer) {
	printLongTable(w, []string{"TAG", "ALSO", "TYPE", "DIRECTION", "ADDRESS", "OWNER", "IN STOP"}, func(yield func([]string) bool) {
		row := make([]string, 0, 7)
		for t := range o.tags {
			if !yield(append(row, t.Name, t.Alias, t.Type, t.Direction, t.Address, t.Owner, t.inStop)) {
				return
			}
		}
	})
}

// printLongTable prints as printTables does, but keeps no rows: it goes through them twice.
func printLongTable(w io.Writer, header []string, rows iter.Seq[[]string]) {
	widths := make([]int, len(header))
	measure := func(row []string) {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(diag.Printable(cell)))
		}
	}
	measure(header)
	empty := true
	for row := range rows {
		measure(row)
		empty = false
	}
	if empty {
		return
	}
	out := bufio.NewWriter(w)
	var line []byte
	write := func(row []string) {
		line = line[:0]
		for i, cell := range row {
			cell = diag.Printable(cell)
			line = append(line, cell...)
			for range widths[i] + 2 - utf8.RuneCountInString(cell) {
				line = append(line, ' ')
			}
		}
		_, _ = out.Write(append(bytes.TrimRight(line, " "), '\n'))
	}
	_ = out.WriteByte('\n')
	write(header)
	for row := range rows {
		write(row)
	}
	_ = out.Flush() // as for every table, a reader that has gone is no error
}
