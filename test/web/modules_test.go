//go:build system

package web

import (
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/taktplc/takt/internal/services/web"
)

// TestModules calls those of the page's modules that need no PLC.
func TestModules(t *testing.T) {
	server := httptest.NewServer(web.Handler())
	t.Cleanup(server.Close)
	p := (&plant{T: t}).open(server.URL)
	checkDeviceEntries(p)
	checkCSV(p)
	checkTriggers(p)
}

func checkDeviceEntries(p *page) {
	for _, c := range []struct{ name, parent, before, after string }{
		{"no list", "", "version: 1", "version: 1\ndevices:\n  - name: New\n    device: Box"},
		{"an empty list", "", "devices: [] # none\nplc: {}\n", "devices: # none\n  - name: New\n    device: Box\nplc: {}\n"},
		{
			"a list that is not indented, before a comment", "",
			"Devices:\n- name: A\n  device: x\n\n# Tasks\ntasks: []\n",
			"Devices:\n- name: A\n  device: x\n- name: New\n  device: Box\n\n# Tasks\ntasks: []\n",
		},
		{
			"a first child, with a task of the parent's name", "Bus",
			"tasks:\n  - name: Bus\ndevices:\n  - device: x\n    name: 'bus' # mine\n  - name: Bus2\n    device: x\n",
			"tasks:\n  - name: Bus\ndevices:\n  - device: x\n    name: 'bus' # mine\n    children:\n      - name: New\n        device: Box\n  - name: Bus2\n    device: x\n",
		},
		{
			"a further child, after grandchildren", "Bus",
			"devices:\n  - name: Bus\n    children:\n    - name: Mux\n      children:\n        - {name: A, device: y}\n    device: x\n",
			"devices:\n  - name: Bus\n    children:\n    - name: Mux\n      children:\n        - {name: A, device: y}\n    - name: New\n      device: Box\n    device: x\n",
		},
		{
			"a parent in braces", "Bus",
			"devices:\n  - {name: Bus, device: x, params: {Bus: 1}} # mine\n",
			"devices:\n  - {name: Bus, device: x, params: {Bus: 1}, children: [{name: New, device: Box}]} # mine\n",
		},
		{
			"children in brackets", "Bus",
			"devices:\n  - name: Bus\n    device: x\n    children: [{name: A, device: y}]\n",
			"devices:\n  - name: Bus\n    device: x\n    children: [{name: New, device: Box}, {name: A, device: y}]\n",
		},
		{"no such parent", "Bus", "devices: []\n", "The entry of Bus was not found in takt.yaml. Add this to its children yourself: {name: New, device: Box}"},
	} {
		got := value[string](p, script(`import('/device-entry.js')
			.then((m) => m.withDevice(%s, %s, {name: 'New', device: 'Box'}).text).catch((error) => error.message)`, c.before, c.parent))
		if got != c.after {
			p.Errorf("%s: got\n%s\nwant\n%s", c.name, got, c.after)
		}
	}
}

func checkCSV(p *page) {
	got := value[string](p, script(`import('/csv.js').then((m) => m.csv([%s]))`, []any{"=1+1", " @x", "-2", -2, `a "b", c`, "a;+1", "\tx"}))
	if want := "\uFEFF" + `"'=1+1","' @x","'-2",-2,"a ""b"", c","a;'+1","'` + "\tx\"\r\n"; got != want {
		p.Errorf("the CSV is %q, want %q", got, want)
	}
}

func checkTriggers(p *page) {
	// One sample each µs, nil for a bad one. The window is 5 µs wide, with a fifth before the trigger.
	samples := []any{9, nil, 0, nil, 9, 9, 1, 1, 5, 6, 7, 8, 9, 9, 9}
	for edge, want := range map[string][]int{"rising": {7, 8, 9, 10, 11, 12}, "falling": {5, 6, 7, 8, 9, 10}, "either": {5, 6, 7, 8, 9, 10}} {
		got := value[[]int](p, script(`import('/recording.js').then((m) => {
			const recording = new m.Recording(5, {column: 1, edge: %s, level: 5});
			recording.add(%s.map((sample, us) => [us, sample]));
			return recording.rows.map((row) => row[0]);
		})`, edge, samples))
		if !slices.Equal(got, want) {
			p.Errorf("a trigger on the %s edge keeps the times %v, want %v", edge, got, want)
		}
	}
}
