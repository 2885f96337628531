package plan_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv/modbus"
	"github.com/taktplc/takt/taskcfg"
)

const project = `version: 1
plc: {start: run}
tasks: [{name: Main, interval: 10ms}]
variables:
  - {name: alarm, type: BOOL}
devices:
  - name: Plant
    device: takt/modbus-tcp
    params: {MaxRequests: 4}
    children:
      - name: Meter
        device: takt/modbus-station
        params: {Address: "192.0.2.10:502", Unit: 1}
        points: [{name: valve, address: "coil:0", type: BOOL, direction: output, stopValue: false, from: alarm}]
`

func planned(t *testing.T, text string) *plan.Plan {
	p, problems := taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(text)}}, "", taskcfg.Options{Libraries: modbus.Libraries()})
	if p == nil {
		t.Fatal(problems)
	}
	return p
}

func TestChangesNameWhatAnEditDoes(t *testing.T) {
	const restart = "it gets its stop values and starts afresh"
	running := planned(t, project)
	for _, c := range [][3]string{
		{"version: 1", "# a comment\n\nversion: 1", ""},
		{"variables:", "variables:\n  - {name: first, type: INT}", "{variable first added }"},
		{"start: run", "start: stop", "{plc PLC changed Start: run → stop}"},
		{"10ms", "20ms", "{task Main changed interval: 10ms → 20ms}"},
		{"stopValue: false", "stopValue: true", "{device Meter changed stop values}"},
		{", from: alarm", "", "{device Meter changed who writes its outputs}"},
		{"Unit: 1", "Unit: 2", "{device Meter changed parameter Unit: 1 → 2; " + restart + "}"},
		{"MaxRequests: 4", "MaxRequests: 2", "{device Plant changed parameter MaxRequests: 4 → 2; " + restart + "} {device Meter changed " + restart + "}"},
		{"name: Meter", "name: Gauge", "{device Gauge added } {device Meter removed }"},
	} {
		changes := plan.Changes(running, planned(t, strings.Replace(project, c[0], c[1], 1)))
		if got := fmt.Sprint(changes); got != "["+c[2]+"]" {
			t.Errorf("%q to %q gives %s, want [%s]", c[0], c[1], got, c[2])
		}
	}
}
