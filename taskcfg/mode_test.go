package taskcfg_test

import (
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/taskcfg"
)

func TestSingleDevicesAreSimulatedOrDisabled(t *testing.T) {
	p, problems := try(false, `tasks: [{name: Main, interval: 10ms, programs: [Plant]}]
devices:
  - {name: C, device: Card, simulate: true, children: [{name: Below, device: Card}, {name: Off, device: Card, enabled: no}]}
  - {name: Spare, device: Driverless, enabled: false}
  - {name: Real, device: Card, simulate: false, enabled: true, channels: {relay1: {from: C.in1}, relay2: {from: Real.in1}}}
`, box("Driverless", driverInfo("", needs("Absent", "*", "Absent"))))
	says(t, problems,
		"takt.yaml:4: warning: C is SIMULATED, and so is every device below it",
		"takt.yaml:4: warning: Off is DISABLED: ",
		"takt.yaml:5: warning: Spare has no driver",
		"takt.yaml:5: warning: Spare is DISABLED: ",
		"takt.yaml:6: warning: simulated values are copied to real hardware, at Real.relay1;")
	equal(t, "drivers", each(p.Devices, func(d plan.Device) string { return d.Driver.FB }), []string{"Simulator", "Simulator", "Disabled", "Disabled", "Card"})
	equal(t, "simulated", each(p.Devices, func(d plan.Device) bool { return d.Simulated }), []bool{true, true, false, false, false})

	_, problems = try(false, `tasks: [{name: Main, interval: 10ms, programs: [Plant]}]
devices:
  - {name: C, device: Card}
  - {name: Bus, device: Card, simulate: true, children: [{name: Below, device: Card, simulate: false}]}
`)
	says(t, problems, "takt.yaml:2: the program Plant writes C.in1, which is an input", "takt.yaml:5: Below cannot be real", "takt.yaml:5: warning: Bus is SIMULATED")
}

func TestVariablesHaveLimits(t *testing.T) {
	p := load(t, `variables:
  - {name: setpoint, type: REAL, min: 0.5, max: 4}
  - {name: frost, type: INT, max: -5}
  - {name: delay, type: TIME, min: 1s, initial: 5s}
`)
	equal(t, "initial values", each(p.Tags, func(tag plan.Tag) string { return tag.Initial.String() }), []string{"0.5", "-5", "T#5s"})
	if _, err := p.Tags[2].Parse("500ms"); err == nil {
		t.Error("a time below min was taken")
	}
	_, problems := try(false, `variables:
  - {name: a, type: REAL, min: 4, max: 1}
  - {name: b, type: BOOL, max: 1}
  - {name: c, type: INT, max: 3, initial: 4}
`)
	says(t, problems, "takt.yaml:3: the min of a is above", "takt.yaml:4: max is for numbers", "takt.yaml:5: the initial value of c cannot be 4")
}

// inBothVersions plans a project that version 1 takes with these warnings, and version 2 refuses.
func inBothVersions(t *testing.T, project string, more fstest.MapFS, want ...string) *plan.Plan {
	t.Helper()
	plan := func(version string) (*plan.Plan, diag.List) {
		more["takt.yaml"] = &fstest.MapFile{Data: []byte("version: " + version + "\n" + project)}
		return taskcfg.LoadFS(more, "", options)
	}
	refused, problems := plan("2")
	if refused != nil || len(problems) != len(want) {
		t.Errorf("version 2 has a plan, or other problems:\n%s", problems)
	}
	p, problems := plan("1")
	says(t, problems, want...)
	return p
}

func TestUnnamedValuesOfEnumerationsGoOnInVersion1(t *testing.T) {
	files := folder("", box("Drive", driverInfo("", needs("Card", "1.0.0.0", "Card"))+parameters(parameter(1, "output", "local:Mode", "mode", "")), cardTypes))
	files["programs/p.st"] = &fstest.MapFile{Data: []byte("TYPE E : (Off, Auto); END_TYPE\nPROGRAM P\nVAR step : E := 7; END_VAR\nEND_PROGRAM\n")}
	p := inBothVersions(t, `tasks: [{name: Main, interval: 10ms, programs: [P]}]
devices: [{name: D, device: Drive, channels: {mode: {stopValue: 3}}}]
`, files,
		"programs/p.st:3:5: warning: P.step starts at 7, which is not one of Off (0) and Auto (1)",
		"takt.yaml:3: warning: stopValue: D.mode cannot be 3; it must be one of slow (0) and fast (4)")
	step := tag(t, p, "P.step")
	if _, err := step.Parse("7"); err == nil || !step.Admits(7) || tag(t, p, "D.mode").Stop.Int() != 3 {
		t.Error("an operator may set 7, a program may not store it, or the stop value has changed")
	}
}

func TestKeysWithoutEffectAreFound(t *testing.T) {
	inBothVersions(t, `tasks: [{name: Edges, external: C}]
devices: [{name: C, device: Card, channels: {limit: {from: "C.level[1]", onBad: stop},
  "Last reading": {scale: 2}, Last_reading: {unit: V}}}]
`, fstest.MapFS{},
		"takt.yaml:2: warning: the task Edges would never run",
		"takt.yaml:3: warning: onBad: stop has no effect on C.limit",
		"takt.yaml:4: warning: the channel Last_reading already has an entry")
}
