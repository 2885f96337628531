package services

import (
	"cmp"
	"encoding/csv"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

const maxEntries = 100_000 // more than a log holds

// A cell is a column's heading, and a record's text in it.
type cell struct{ heading, text string }

func eventRow(e api.Event) []cell {
	return []cell{{"time", e.Time.Format(time.RFC3339Nano)}, {"level", e.Level}, {"text", e.Text}}
}

func auditRow(e api.AuditEntry) []cell {
	return []cell{
		{"time", e.Time.Format(time.RFC3339Nano)}, {"who", e.Who}, {"via", e.Via}, {"from", e.From},
		{"action", e.Action}, {"target", e.Target}, {"value", e.Value}, {"error", e.Error},
	}
}

// newest serves the end of a log, as JSON or CSV.
func newest[T any](name string, last func(int) ([]T, error), row func(T) []cell) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		limit, err := strconv.Atoi(cmp.Or(r.URL.Query().Get("limit"), "200"))
		format := cmp.Or(r.URL.Query().Get("format"), "json")
		if err != nil || limit < 1 || limit > maxEntries || format != "json" && format != "csv" {
			return badRequest("limit is a number from 1 to %d, and format is json or csv", maxEntries)
		}
		records, err := last(limit)
		if err != nil {
			return err
		} else if format == "json" {
			return reply(w, r, records)
		}
		w.Header().Set("Content-Disposition", `attachment; filename="`+name+`.csv"`)
		writeCSV(begin(w, "text/csv; charset=utf-8"), records, row)
		return nil
	}
}

// writeCSV can fail only if the client has gone.
func writeCSV[T any](w io.Writer, records []T, row func(T) []cell) {
	_, _ = io.WriteString(w, "\ufeff") // without which Excel takes it for Windows-1252
	out := csv.NewWriter(w)
	defer out.Flush()
	line := func(record T, field func(cell) string) {
		var fields []string
		for _, c := range row(record) {
			fields = append(fields, field(c))
		}
		_ = out.Write(fields)
	}
	line(*new(T), func(c cell) string { return c.heading })
	for _, record := range records {
		line(record, func(c cell) string { return escapeFormula(c.text) })
	}
}

// formula finds what a spreadsheet would compute: at the start of a field, and
// after a semicolon, where it splits in much of Europe.
var formula = regexp.MustCompile(`(^|;)([ "]*[-+=@])`)

// escapeFormula keeps a spreadsheet from computing a text.
func escapeFormula(text string) string {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		return text
	}
	return formula.ReplaceAllString(diag.Printable(text), "$1'$2")
}
