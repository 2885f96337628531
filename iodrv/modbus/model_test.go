package modbus_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/modbus"
	"github.com/taktplc/takt/taskcfg"
)

// planEntries plans stations on one serial line, from line 7 on, and counts the tables that were read.
func planEntries(entries []string, withMemo bool) (_ *plan.Plan, _ diag.List, tables int) {
	yaml := "version: 1\ndevices:\n- name: Bus\n  device: takt/modbus-serial\n  params: {Port: /dev/ttyS0, Baud: 115200}\n  children:\n"
	for i, entry := range entries {
		yaml += fmt.Sprintf("  - {name: S%d, %s}\n", i, entry)
	}
	libraries, seen := modbus.Libraries(), map[iodrv.Vetter]bool{}
	station := &libraries[len(libraries)-1]
	planStation := station.Plan
	station.Plan = func(d *iodrv.Draft) {
		if !withMemo {
			d.Memo = nil
		}
		planStation(d)
		seen[d.Vetter] = true
	}
	p, problems := taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(yaml)}}, "", taskcfg.Options{Libraries: libraries})
	return p, problems, len(seen)
}

func TestEqualStationsShareATable(t *testing.T) {
	const meter, relays = "device: takt/eastron-sdm120, ", "device: takt/waveshare-relay-d, "
	for _, c := range []struct {
		entries []string
		tables  int
		lines   []int // those of the project file that have a problem
	}{
		{tables: 2, entries: []string{meter + "params: {Unit: 1}", relays + "params: {Unit: 2}", meter + "params: {Unit: 3}", relays + "params: {Unit: 4}"}},
		{tables: 2, entries: []string{meter + "params: {Unit: 1}", meter + "params: {Unit: 2}, poll: 9s", meter + "params: {Unit: 3}, poll: 9s"}},
		{tables: 2, entries: []string{meter + "params: {Unit: 1}", meter + "params: {Unit: 2, MaxBlock: 1}"}},
		{tables: 2, entries: []string{meter + "params: {Unit: 1}", meter + "params: {Unit: 0}"}},
		{tables: 3, lines: []int{8, 9}, entries: []string{meter + "params: {Unit: 1}", meter + "params: {Unit: 2}, poll: soon", meter + "params: {Unit: 3}, poll: soon"}},
	} {
		got, problems, tables := planEntries(c.entries, true)
		want, wanted, _ := planEntries(c.entries, false)
		if !reflect.DeepEqual(got, want) || problems.String() != wanted.String() {
			t.Errorf("%q: the result differs from that of planning each station alone; got\n%swant\n%s", c.entries, problems, wanted)
		}
		var lines []int
		for _, p := range problems {
			if p.File == "takt.yaml" {
				lines = append(lines, p.Line)
			}
		}
		if tables != c.tables || !slices.Equal(lines, c.lines) {
			t.Errorf("%q: got %d tables and\n%swant %d, and problems at the lines %v", c.entries, tables, problems, c.tables, c.lines)
		}
	}
}
