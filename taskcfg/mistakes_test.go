package taskcfg_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/taskcfg"
)

func card(keys string) string    { return "devices:\n- name: C\n  device: Card\n  " + keys + "\n" }
func station(keys string) string { return "devices:\n- name: S\n  device: Station\n  " + keys + "\n" }

// Each project has one mistake, which must give one problem. Its first line is line 2.
func TestEachMistakeHasItsLineAndRemedy(t *testing.T) {
	const main = "tasks:\n- {name: Main, interval: 10ms, "
	for _, c := range [][2]string{
		// YAML
		{"tasks:\n\t- name: A", "3: this line is indented with a tab"},
		{"tasks:\n  - name: A\n  \tinterval: 1s", "4: this line is indented with a tab"},
		{"tasks:\n  – name: A\n    interval: 1s", "3: – is a typographic dash"},
		{"tasks:\n  - name: A\n     interval: 1s", "4: a colon cannot stand here"},
		{"tasks:\n  - name: A\n   interval: 1s", "4: this line does not line up"},
		{card("params: {}\n busCycleTask: A"), "6: this line does not line up"},
		{"tasks:\n  - {name: A, interval: 1s\n  - {name: B}", "3: the { here is not closed"},
		{"target: \"Own\n", "2: a quote is not closed"},
		{"plc:\n  start: run\n  stop\n  cpus: 1", "4: a key lacks its colon"},
		{"\ntarget: *plc", "3: no anchor &plc"},
		{"\ntarget: a\x01", "3: the file holds a control character"},
		{"---\nversion: 1", "2: a second YAML document"},
		{"plc: {start: run}\nPLC: {start: stop}", `3: "PLC" is already set on line 2`},
		{"tasks:\n- name: A\n  interval: 1s\n  name: B", `5: "name" is already set on line 3; …dash`},
		{"target: “takt/linux”", "2: “ is a typographic quote"},
		{"tasks: [{name:A, interval: 1s}]", `2: "name:A" lacks a space after the colon; write name: A`},
		{"tasks: [{name: A, interval: 1,5ms}]", "2: the comma in 1,5ms ends the value; write a decimal point (1.5ms)"},
		{station("points: [{name: a, type: REAL, scale: 0,5}]"), "5: the comma in 0,5 ends the value"},
		{"tasks:\n- name: A\n  interval: 1,5ms", "4: interval: …1,5ms"},
		{"variables:\n- name: a\n  type: REAL\n  initial: 1,5", "5: …1,5…point"},
		{"plc: &a {<<: *a}", "2: the alias *a is inside"},
		// The schema
		{"task: []", `2: unknown key "task"; did you mean "tasks"?`},
		{"tasks:\n- name: A\n  intervall: 1s", `4: unknown key "intervall"; did you mean "interval"?`},
		{"tasks:\n  name: A\n  interval: 1s", "2: tasks cannot be keys with values; start each task with a dash"},
		{main + "priority: 32}", "3: priority cannot be 32; write a number from 0"},
		{main + "priority: high}", `3: priority cannot be "high"`},
		{"plc:\n  outputsInStop: defualt", `3: outputsInStop cannot be "defualt"; did you mean "default"?`},
		{"plc:\n  updateIoInStop: maybe", "3: updateIoInStop cannot be…true or false"},
		{"devices:\n- name: A", `3: this entry of devices lacks "device"`},
		{"devices:\n- device: Card", `3: this entry of devices lacks "name"`},
		{"devices:\n- Card", `3: this entry of devices cannot be "Card"`},
		{card("channels: {relay1: pump}"), `5: relay1 cannot be "pump"; write keys with values`},
		{card("channels: {relay1: {stopValue: }}"), "5: stopValue cannot be empty"},
		// The PLC and its tasks
		{"target: takt/linus", `2: unknown device "takt/linus"; did you mean "takt/linux"?`},
		{"target: Card", "2: Card describes no PLC"},
		{"plc: {outputsInStop: program}", "2: outputsInStop is program, but none is named"},
		{"plc: {stopProgram: Idle}", "2: the stop program would never run"},
		{"plc: {busCycleTask: MainTsk}", `2: there is no task "MainTsk"; did you mean "MainTask"?`},
		{"tasks: [{name: F, freewheeling: true}]\nplc: {busCycleTask: F}", "3: a bus cycle task must be cyclic"},
		{"tasks: [{name: A}]", "2: nothing starts the task A"},
		{"tasks: [{name: '', interval: 1s}]", "2: name is empty"},
		{main + "freewheeling: true}", "3: the task Main has both interval and freewheeling"},
		{main + "}\n- {name: MAIN, interval: 1s}", "4: there is already a task Main (line 3)"},
		{"tasks: [{name: A, interval: 10}]", "2: interval: "},
		{"tasks: [{name: A, interval: 0ms}]", "2: interval cannot be 0ms"},
		{"tasks: [{name: A, interval: 10us}]", "2: the interval of the task A cannot be 10µs on takt/linux; make it at least 100µs"},
		{main + "watchdog: soon}", "3: watchdog: "},
		{"variables: [{name: alarm, type: BOOL}]\ntasks: [{name: A, event: alram}]", `3: there is no tag "alram"; did you mean "alarm"?`},
		{"variables: [{name: n, type: INT}]\ntasks: [{name: A, status: n}]", "3: n is of type INT, and cannot start a task"},
		{card("") + "tasks: [{name: A, external: C.in1}]", "6: C.in1 is no event of a driver"},
		// Names and variables
		{card("") + "variables: [{name: c, type: INT}]", "6: c is already the name of a device (line 3)"},
		{"variables: [{name: pump, type: INT}]\n" + card("channels: {relay1: {tag: Pump}}"), "6: Pump is already the name of a variable (line 2)"},
		{"devices:\n- {name: A, device: Card}\n- {name: a, device: Card}", "4: a is already the name of a device (line 3)"},
		{"variables: [{name: idle, type: INT}]\n" + main + "programs: [Idle]}", "4: Idle is already the name of a variable"},
		{"variables: [{name: n, type: INTEGER}]\ntasks: [{name: A, event: n}]", `2: "INTEGER" is no elementary type`},
		{"variables: [{name: n, type: USINT, initial: 256}]", "2: the initial value of n"},
		// Devices
		{"devices: [{name: C, device: Cadr, channels: {x: {tag: y}}}]\ntasks: [{name: A, event: C.in1}]", `2: unknown device "Cadr"; did you mean "Card"?`},
		{"devices: [{name: C, device: takt/linux}]", "2: takt/linux describes a PLC"},
		{card("version: 2.0"), `4: there is no version 2.0 of "Card"`},
		{card("chanels: {relay1: {}}"), `5: C has no key "chanels"; did you mean "channels"?`},
		{card("params: {Mod: fast}"), `5: C has no parameter "Mod"; did you mean "Mode"?`},
		{card("params: {1: 256}"), "5: Bus address of C: …255"},
		{card("params: {4: 101}"), "5: Gain of C: …0 to 100"},
		{card("params: {Mode: fats}"), `5: Mode of C: …did you mean "fast"?`},
		{card("params: {Gain: 1}"), `5: "Gain" can mean the parameters 4 (Gain) and 5 (Gain)`},
		{card("params:\n    1: 2\n    Bus address: 3"), "7: Bus address of C is already set on line 6"},
		{station("params: {Timeout: 5}"), "5: Timeout of S: "},
		// Channels and points
		{card("channels: {relay9: {}}"), `5: C has no channel "relay9"; it has…relay1 to relay3`},
		{card("channels: {lamps.gren: {}}"), `5: C has no channel "lamps.gren"; did you mean "lamps.green"?`},
		{card("channels: {relay1: {stopValu: true}}"), `5: relay1 has no key "stopValu"; did you mean "stopValue"?`},
		{card("channels: {lamps.red: {scale: 2}}"), `5: unknown key "scale"`},
		{card("channels: {speed: {stopValue: 101}}"), "5: stopValue: C.speed cannot be 101; its maximum is 100"},
		{card("channels: {target: {stopValue: x}}"), "5: stopValue: C.target[1]: "},
		{card("channels: {in1: {stopValue: true}}"), "5: C.in1 is an input, and only outputs and settings have a stop value"},
		{card("channels: {in1: {direction: output}}"), "5: C.in1 is an input, and only its description can change that"},
		{card("channels: {in1: {from: C.in2}}"), "5: C.in1 is an input, and nothing can be copied to it"},
		{card("channels: {relay1: {from: C.in3}}"), `5: C has no channel "in3"`},
		{card("channels: {relay1: {from: C.relay1}}"), "5: C.relay1 is copied from itself"},
		{card("channels: {relay1: {from: C.speed}}"), "5: C.speed is of type USINT, and cannot be copied to C.relay1"},
		{card("channels: {relay1: {onBad: hold}}"), "5: onBad is about the tag in from"},
		{card("points: [{name: a, type: INT}]"), "5: C takes no points"},
		{station("points: [{name: a}]"), "5: S.a lacks a type"},
		{station("points: [{name: a, type: FLOAT}]"), `5: "FLOAT" is no elementary type`},
		{station(`points: [{name: a, type: "ARRAY[3..1] OF INT"}]`), "5: …has no elements"},
		{station("points: [{name: a, type: INT, direction: out}]"), `5: direction cannot be "out"`},
		{station("points: [{name: a, type: INT, stopValue: 1}]"), "5: S.a is an input…; write direction: output"},
		{station("points:\n  - {name: a, type: INT}\n  - {name: A, type: INT}"), "7: S already has a channel A (line 6)"},
		{station("points: [{name: connected, type: BOOL}]"), "5: S has a channel connected of its own"},
		{station(`points: [{name: a, type: "ARRAY[0..1000000] OF INT"}]`), "3: with S the project has more than a million channels"},
		// Programs and owners
		{main + "programs: [Pumb]}", `3: there is no program "Pumb"; did you mean "Pump"?`},
		{main + "programs: [Idle]}\n- {name: B, interval: 1s, programs: Idle}", "4: the program Idle already runs in the task Main (line 3)"},
		{main + "programs: [Boost]}", `3: in the program Boost: there is no tag "c.RELAY1"`},
		{main + "programs: [Count, Watch]}", `3: in the program Watch: there is no device "C"`},
		{main + "programs: [Broken]}", "3: the program Broken failed while declaring its tags (out of order)"},
		{main + "programs: [Plant]}\n" + card(""), "3: the program Plant writes C.in1, which is an input"},
		{main + "programs: [Pump]}\n" + card("channels: {relay1: {from: C.in1}}"), "3: C.relay1 is written by the program Pump, and also by from: C.in1 (line 7); an output has one owner"},
		{main + "programs: [Pump]}\n- {name: B, interval: 1s, programs: [Boost]}\n" + card(""), "4: C.relay1 is written by the program Boost, and also by the program Pump (line 3)"},
		{main + "programs: [Lamps]}\n" + card("channels: {lamps.red: {from: C.in1}}"), "3: C.lamps is written by the program Lamps, and C.lamps.red by from: C.in1"},
		{card("channels:\n    lamps: {from: C.speed}\n    lamps.red: {from: C.in1}"), "7: C.lamps.red is written by from: C.in1, and C.lamps by from: C.speed (line 6)"},
	} {
		t.Run(c[1], func(t *testing.T) {
			p, problems := try(false, c[0])
			says(t, problems, "takt.yaml:"+c[1])
			if p != nil {
				t.Error("there is a plan")
			}
		})
	}
}

func TestAllMistakesComeInOnePass(t *testing.T) {
	_, problems := try(false, `tasks:
- {name: A, interval: 1s, priority: 40}
- {name: B, interval: 2s, priority: 1}
- {name: D, interval: 3s, priority: 40}
devices:
- {name: C, device: Card, params: {Nothing: 1}, channels: {relay9: {}}}
- {name: E, device: Nothing}
colour: red`)
	says(t, problems, "takt.yaml:3: priority", "takt.yaml:5: priority", "takt.yaml:7: C has no parameter", "takt.yaml:7: C has no channel",
		"takt.yaml:8: unknown device", `takt.yaml:9: unknown key "colour"`)
}

func TestMistakesOfTheWholeFile(t *testing.T) {
	bomb := "version: 1\na0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 30; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	chain := "version: 1\na0: &a0 [x]\n"
	for i := 1; i < 300; i++ {
		chain += fmt.Sprintf("a%d: &a%[1]d [*a%d]\n", i, i-1)
	}
	for _, c := range [][2]string{
		{"", ":1: the file is empty"},
		{"# nothing yet\n", ":1: the file is empty"},
		{"tasks: []", `:1: the file lacks "version"`},
		{"version: 3", `:1: version cannot be 3; this takt reads "version: 1" and "version: 2"`},
		{"- a\n- b", ":1: the file cannot be a list"},
		{bomb, ":8: the aliases up to here stand for more than"},
		{chain, ":…nested more than 200 levels"},
		{"plc: " + strings.Repeat("[", 201) + strings.Repeat("]", 201), ":1: this is nested more than 200 levels"},
		{"plc: " + strings.Repeat("[", 20_000), ":1: this is nested more than 200 levels"},
		{strings.Repeat(" ", 32<<20+1), ": the file is larger than 32 MB"},
	} {
		_, problems := taskcfg.LoadFS(folder(c[0]), "", options)
		says(t, problems, "takt.yaml"+c[1])
	}
	_, problems := taskcfg.LoadFS(fstest.MapFS{"takt.yml": {}}, "plant", options)
	says(t, problems, "plant/takt.yaml: there is no such file; rename takt.yml to takt.yaml")
}

func TestDevicesThatAreTooLargeTogether(t *testing.T) {
	const types = `<Types namespace="local"><ArrayType name="Many" basetype="std:BOOL">
<FirstDimension><LowerBorder>1</LowerBorder><UpperBorder>50000</UpperBorder></FirstDimension></ArrayType></Types>`
	project := "devices:\n"
	for i := range 300 {
		project += fmt.Sprintf("- {name: D%d, device: Box}\n", i+1)
	}
	_, problems := try(true, project, box("Box", parameters(parameter(1, "input", "local:Many", "in", "")), types))
	says(t, problems, "takt.yaml:23: with D21 the project has more than a million channels")
	_, problems = try(true, project, box("Box", parameters(parameter(1, "none", "local:Many", "table", "")), types))
	says(t, problems, "takt.yaml:203: with D201 the project's parameters have more than ten million values")
}

func TestTargetLimits(t *testing.T) {
	const project = ownPLC + `variables: [{name: go, type: BOOL}]
tasks:
- {name: A, interval: 10ms, priority: 5, watchdog: 1s}
- {name: B, event: go, priority: 5}
- {name: C, event: go, priority: 6}`
	for setting, want := range map[[2]string]string{
		{"maxnumoftasks", "2"}:           "7: there are 3 tasks, and Own PLC takes at most 2",
		{"maxeventtasks", "1"}:           "7: Own PLC takes at most 1 event tasks",
		{"supportinterval", "0"}:         "5: Own PLC has no cyclic tasks",
		{"maxtaskpriority", "5"}:         "7: the task C cannot have priority 6 on Own PLC; give it one from 0 to 5",
		{"cycletimemin_us", "10001"}:     "5: the interval of the task A cannot be 10ms on Own PLC; make it at least 10.001ms",
		{"cycletimemax_us", "9000"}:      "5: the interval of the task A…at most 9ms",
		{"watchdogtimemax_us", "500000"}: "5: the watchdog of the task A…at most 500ms",
	} {
		_, problems := try(false, project, plc("", section("taskconfiguration", targetSetting(setting[0], setting[1]))))
		says(t, problems, "takt.yaml:"+want)
	}
	load(t, project, plc("", section("taskconfiguration", targetSetting("maxnumoftasks", "3")+targetSetting("maxeventtasks", "2")+
		targetSetting("mintaskpriority", "5")+targetSetting("maxtaskpriority", "6")+targetSetting("cycletimemin_us", "10000"))))

	narrow := plc("", section("taskconfiguration", targetSetting("maxtaskpriority", "7")+targetSetting("cycletimemin_us", "50000")))
	equal(t, "takt's own task", tasks(load(t, ownPLC, narrow)), []string{"MainTask cyclic 50ms 7 []"})
}

func TestBrokenDescriptionIsAWarningUnlessUsed(t *testing.T) {
	broken := box("Box", "<oops>")
	p, problems := try(false, "", broken)
	if p == nil || len(problems) != 1 || problems[0].File != "devices/1.xml" {
		t.Errorf("unused: %s", problems)
	}
	if p, _ := try(true, oneBox, broken); p != nil {
		t.Error("used: there is a plan")
	}
}

func TestDriversThatPlanNothingOrPanic(t *testing.T) {
	_, problems := try(false, "devices: [{name: A, device: Box, poll: 1s}]", box("Box", driverInfo("", needs("Plain", "*", "Plain"))))
	says(t, problems, `takt.yaml:2: unknown key "poll"`)
	_, problems = try(false, oneBox, box("Box", driverInfo("", needs("Panics", "*", "Panics"))))
	says(t, problems, "takt.yaml:2: the driver Panics failed while planning A (out of order)")
	_, problems = try(false, oneBox, box("Box", parameters(parameter(1, "output", "std:BOOL", "pump", ""))))
	says(t, problems, "takt.yaml:2: A has no driver: its description has channels")
}

// No text may make the planner panic, or give neither a plan nor an error.
func FuzzProject(f *testing.F) {
	f.Add("version: 1\n" + everyKey)
	f.Add("version: 1\n" + card("channels: {lamps: &s {stopValue: 1}, target: {<<: *s, from: C.level}}"))
	f.Fuzz(func(t *testing.T, text string) {
		for _, simulate := range []bool{false, true} {
			o := options
			o.Simulate = simulate
			p, problems := taskcfg.LoadFS(folder(text), "", o)
			if (p == nil) != problems.Failed() {
				t.Fatalf("plan %v with problems %s", p != nil, problems)
			}
			if p != nil {
				checkConsistent(t, p)
			}
		}
	})
}
