package demo

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/taktplc/takt/internal/api"
)

func TestPictureShowsThePlantOnASmallTerminal(t *testing.T) {
	p := picture{plain: true, hints: hints(Options{}, "http://127.0.0.1:65535/#token="+strings.Repeat("A", 26))}
	for range 2 * trendLength * trendEvery {
		p.update(snapshot{
			Status: api.Status{State: api.Stop, Tasks: []api.Task{{Name: "Control"}, {Name: "Lamps"}}},
			tags: map[string]api.Tag{
				"level": {Value: json.Number("35")},
				"pump":  {Value: true, Forced: true},
				"valve": {Value: false, Forced: true},
			},
		})
	}
	rows := p.draw("")
	if len(rows) > 24 {
		t.Errorf("%d rows", len(rows))
	}
	for _, row := range rows {
		if utf8.RuneCountInString(row) > 80 {
			t.Errorf("too wide: %s", row)
		}
	}
	all := strings.Join(rows, "\n")
	for text, want := range map[string]int{"STOP": 1, "on (forced)": 1, "closed (forced)": 1, "│█": 3, "│▄": 1} {
		if got := strings.Count(all, text); got != want {
			t.Errorf("%q appears %d times, want %d:\n%s", text, got, want, all)
		}
	}
}
