package plan_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv/modbus"
	"github.com/taktplc/takt/taskcfg"
)

const project = `version: 1
plc: {start: run}
tasks: [{name: Main, interval: 10ms}]
variables:
  - {name: alarm, type: BOOL}
  - {name: limit, type: INT, initial: 5}
devices:
  - name: Plant
    device: takt/modbus-tcp
    params: {MaxRequests: 4}
    children:
      - name: Meter
        device: takt/modbus-station
        params: {Address: "192.0.2.10:502", Unit: 1}
        points:
          - {name: valve, address: "coil:0", type: BOOL, direction: output, stopValue: false, from: alarm}
          - {name: speed, address: "holding:0", type: UINT, direction: setting, stopValue: 0}
          - {name: level, address: "input:0"}
`

func planned(t *testing.T, text string) *plan.Plan {
	p, problems := taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(text)}}, "", taskcfg.Options{Libraries: modbus.Libraries()})
	if p == nil {
		t.Fatal(problems)
	}
	return p
}

// changes words what an edit does while the valve is open, limit is 300, and one tag is forced.
func changes(t *testing.T, old, edited string, inRun bool, forced string) string {
	t.Helper()
	if !strings.Contains(project, old) {
		t.Fatalf("the project has no %q", old)
	}
	before := planned(t, project)
	running := plan.Running{Plan: before, InRun: inRun, Value: func(i int) (iec.Value, bool) {
		tag := &before.Tags[i]
		return iec.FromBits(tag.Type.Kind, map[string]uint64{"limit": 300, "Meter.valve": 1}[tag.Name]), tag.Name == forced
	}}
	var words []string
	for _, c := range plan.Changes(running, planned(t, strings.Replace(project, old, edited, 1))) {
		words = append(words, strings.Join(strings.Fields(fmt.Sprintln(cmp.Or(string(c.Effect), c.Change+" "+c.Kind), c.Name, c.Value, c.Detail)), " "))
	}
	return strings.Join(words, " | ")
}

func TestChangesNameWhatAnEditDoes(t *testing.T) {
	const replaced = " | driverReplaced Meter"
	for _, c := range [][3]string{
		{"version: 1", "# a comment\n\nversion: 1", ""},
		{"variables:", "variables:\n  - {name: first, type: INT}", "added variable first"},
		{"start: run", "start: stop", "changed plc PLC Start: run → stop"},
		{"10ms", "20ms", "changed task Main interval: 10ms → 20ms"},
		{`"input:0"`, `"input:0", description: Level`, "changed input Meter.level description"},
		{`"input:0"}`, `"input:0"}` + "\n          - {name: flow, address: \"input:1\"}", "added input Meter.flow" + replaced},
		{"name: Meter", "name: Gauge", "changed device Gauge name: Meter → Gauge | driverReplaced Gauge"},
		{"name: valve", "name: gate", "changed output Meter.gate name: valve → gate" + replaced},
		{"MaxRequests: 4", "MaxRequests: 2", "changed device Plant parameter MaxRequests: 4 → 2 | driverReplaced Plant" + replaced},
		{"Unit: 1", "Unit: 2", "changed device Meter parameter Unit: 1 → 2 | stopValue Meter.valve readdressed | stopValue Meter.speed readdressed"},
		{"coil:0", "coil:7", "changed output Meter.valve address: coil:0 BOOL → coil:7 BOOL | stopValue Meter.valve readdressed" + replaced},
		{"type: UINT", "type: INT", "changed setting Meter.speed type: UINT → INT; address: holding:0 UINT AB → holding:0 INT AB | stopValue Meter.speed retyped" + replaced},
		{"- {name: speed", "# {name: speed", "removed setting Meter.speed | stopValue Meter.speed removed" + replaced},
		{
			", from: alarm", "",
			"changed output Meter.valve written by: a copy of alarm → the operator | stopValue Meter.valve another owner, until that writes it",
		},
		{"type: INT", "type: DINT", "changed variable limit type: INT → DINT"},
		{"type: INT", "type: SINT", "changed variable limit type: INT → SINT | valueLost limit 300 it does not fit SINT"},
		{"- {name: limit", "# {name: limit", "removed variable limit | valueLost limit 300 removed"},
		{"initial: 5", "initial: 6", "changed variable limit initial value: 5 → 6 | initialIgnored limit 300 the initial value is now 6"},
		{"initial: 5", "initial: 300", "changed variable limit initial value: 5 → 300"},
	} {
		if got := changes(t, c[0], c[1], true, ""); got != c[2] {
			t.Errorf("%q to %q gives\n%s, want\n%s", c[0], c[1], got, c[2])
		}
	}
}

func TestAnotherStopModeIsShownToEndAKeptValue(t *testing.T) {
	plain := strings.Replace(project, "stopValue: false, ", "", 1)
	kept := strings.Replace(plain, "start: run", "outputsInStop: keep", 1)
	running := plan.Running{Plan: planned(t, kept)}
	running.Value = func(i int) (iec.Value, bool) { return iec.FromBits(running.Tags[i].Type.Kind, 1), false }
	for edited, want := range map[string]bool{
		plain: true,
		strings.Replace(kept, "from: alarm", "from: alarm, stopValue: false", 1): true,
		strings.Replace(kept, "10ms", "20ms", 1):                                 false,
	} {
		got := slices.ContainsFunc(plan.Changes(running, planned(t, edited)), func(c plan.Change) bool { return c.Effect == plan.GetsStopValue })
		if got != want {
			t.Errorf("a stop value is announced: %v, want %v, for\n%s", got, want, edited)
		}
	}
}

func TestEffectsDependOnTheStateAndTheForces(t *testing.T) {
	for _, c := range []struct {
		old, edited  string
		inRun        bool
		forced, part string
		want         bool
	}{
		{"coil:0", "coil:7", false, "", "stopValue", false},
		{"stopValue: false", "stopValue: true", false, "", "stopValue Meter.valve", true},
		{"stopValue: false", "stopValue: true", true, "", "stopValue Meter.valve", false},
		{"coil:0", "coil:7", true, "Meter.valve", "forceReleased Meter.valve TRUE", true},
		{"coil:0", "coil:7", true, "Meter.level", "forceReleased", false},
		{"type: INT", "type: DINT", true, "limit", "forceReleased limit 300", true},
		{"start: run", "updateIoInStop: false", false, "limit", "forceReleased limit", true},
	} {
		if got := changes(t, c.old, c.edited, c.inRun, c.forced); strings.Contains(got, c.part) != c.want {
			t.Errorf("%+v gives %s", c, got)
		}
	}
}
