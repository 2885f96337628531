package iolist

import (
	"cmp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/text/textfile"
	"github.com/taktplc/takt/iodrv/modbus"
	"github.com/taktplc/takt/taskcfg"
)

const (
	station = `version: 1
devices:
  - name: Plant
    device: takt/modbus-tcp
    children:
      - name: Meter
        device: takt/modbus-station
        params: {Address: "192.0.2.10:502"}
`
	points = `        points:
          - &t {name: temp, address: "input:2", type: REAL, raw: INT, scale: 0.1, unit: °C} # PT100
          - {<<: *t, name: flow, address: "30021"}
          - {name: current, address: '30011', type: "ARRAY[1..2] OF INT"}
          - name: valve
            address: coil:0
            direction: output
            stopValue: no # agreed
`
)

func open(text string) *List {
	l, _ := Open("takt.yaml", text, func(text string) (*plan.Plan, diag.List) {
		return taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(text)}}, "", taskcfg.Options{Libraries: modbus.Libraries()})
	})
	return l
}

// FuzzImport imports a list into a station whose entry ends with any text. The new
// project must load, and its own export must leave it as it is.
func FuzzImport(f *testing.F) {
	f.Add(points, "Device;Channel;Address;Tag;Stop value;Unit;Description\nMeter;flow;30021;;;K;Flow, top\nMeter;current[2];;phase2;;;\nMeter;inlet;coil:0;;WAHR;;'=A1\n")
	f.Add("", "Title\n\nRegister,Name,Data type,R/W,Factor,Offset,Unit\n40101,Voltage L1-N,uint16,R,0.1,-4,V\n4x0111,Reset,U32,W,-,,-\n")
	f.Add(points, "//CoDeSys Mapping Export V1.2\n//Mapped variable;//Parameter name @ counter in device;//Unit;//Description;//IEC address;//Device name\nApplication.GVL.xInlet;valve;;Open; shut;%QX0.0;Meter\n")
	f.Fuzz(func(t *testing.T, rest, list string) {
		text := textfile.Decode([]byte(station + rest))
		l := open(text)
		if l == nil {
			return
		}
		result, problems := l.Import("list.csv", textfile.Decode([]byte(list)), Options{})
		if problems.Failed() && len(result.Changes) > 0 {
			t.Fatalf("changes %v, in spite of %s", result.Changes, problems)
		}
		if result.Text == "" && rest == points {
			return // planning takes most of the time, and has nothing new
		}
		text = cmp.Or(result.Text, text)
		var export strings.Builder
		l = open(text)
		if l == nil || l.Export(&export, len(list)%2 == 0) != nil {
			t.Fatalf("the new project does not load:\n%s", text)
		}
		if again, problems := l.Import("export.csv", textfile.Decode([]byte(export.String())), Options{}); problems.Failed() || len(again.Changes) > 0 {
			t.Fatalf("the export changes %q, with %s:\n%s\n%s", again.Changes, problems, export.String(), text)
		}
	})
}
