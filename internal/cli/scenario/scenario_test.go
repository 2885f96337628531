package scenario

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/modbus"
	"github.com/taktplc/takt/iodrv/sim"
	"github.com/taktplc/takt/taskcfg"
)

func plant(t testing.TB) *plan.Plan {
	t.Helper()
	p, problems := taskcfg.Load("testdata/plant", taskcfg.Options{Libraries: append(iodrv.Registry{sim.Library()}, modbus.Libraries()...), Simulate: true})
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	return p
}

func TestScenariosThatHold(t *testing.T) {
	all, problems := Load("testdata/plant", plant(t))
	if len(problems) > 0 || len(all) != 7 {
		t.Fatalf("%d scenarios, and %s", len(all), problems)
	}
	for _, s := range all {
		if r := s.Run(nil); len(r.Failure) > 0 {
			t.Errorf("%s: %s", s.Name, r.Failure)
		}
	}
}

func TestFailures(t *testing.T) {
	p := plant(t)
	for text, want := range map[string]string{
		"expect pump = TRUE":                                        "t:1: at 0s, pump is FALSE",
		"expect pump = TRUE within 25ms":                            "t:1: at 25ms, pump is FALSE",
		"set level 60\nexpect pump = FALSE for 1h":                  "t:2: at 1s, pump is TRUE",
		"set level 60\nexpect Logic.pulse = FALSE for 1h":           "t:2: at 1s, Logic.pulse is TRUE",
		"wait 1s\nexpect Logic.mode = pumping":                      "t:2: at 1s, Logic.mode is idle",
		"expect level < 0":                                          "level is 0",
		"expect level > 0":                                          "level is 0",
		"expect level <> -0.0":                                      "level is 0",
		"expect STOP":                                               "the PLC is in RUN",
		"set pump TRUE\nexpect RUN":                                 "t:1: at 0s, Well.pump cannot be set because program Logic writes it",
		"set Logic.divisor 0\nwait 1s\nexpect pump = FALSE":         "t:2: at 1s, the PLC is in FAULT: program Logic failed: programs/logic.st:",
		"set Logic.divisor 0\nexpect pump = FALSE for 1s\nwait 1s ": "t:2: at 1s, the PLC is in FAULT",
	} {
		all, problems := parse("t", text, p)
		if len(problems) > 0 {
			t.Fatal(problems)
		}
		if got := all[0].Run(nil).Failure.String(); !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestMistakes(t *testing.T) {
	p := plant(t)
	for text, want := range map[string]string{
		"expct pump = TRUE":                `t:1: there is no step "expct"; did you mean "expect"?`,
		"\nexpect pmp = TRUE":              `t:2: there is no tag "pmp"; did you mean "pump"?`,
		"expect pump TRUE":                 "write expect TAG = VALUE",
		"expect pump == TRUE":              "write expect TAG = VALUE",
		"expect pump = maybe":              "Well.pump: ",
		"expect Logic.note < 'a'":          "compare it with = or <>",
		"set Logic.note ‘a’":               "quote",
		"set Logic.note 'a":                "quote",
		"set level":                        "write set TAG VALUE",
		"set level 1,5":                    "Well.level: ",
		"wait 5":                           "t:1: ",
		"wait 0s":                          "more than zero",
		"wait 8d":                          "at most 7 days",
		"stop now":                         "write stop",
		"scenario":                         "write scenario NAME",
		"disconnect Wel":                   `did you mean "Well"?`,
		"scenario Idle\nwait 1s":           `t:1: the scenario "Idle" expects nothing`,
		"set level 1\nexpect pump = FALSE": "t:2: no cycle has run since line 1",
		"set level 1\nscenario A\nexpect pump=FALSE": "t:3: no cycle has run since line 1",
		strings.Repeat("?\n", 1000):                  "t:51: more than 50 mistakes",
	} {
		if _, problems := parse("t", text, p); !problems.Failed() || !strings.Contains(problems.String(), want) {
			t.Errorf("%.40q: got %.200q, want %q", text, problems, want)
		}
	}
}

func TestFileAsWindowsSavesIt(t *testing.T) {
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "Tests"), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "Tests", "A.SCENARIO"), []byte("SCENARIO F\xfcllen\r\nEXPECT\xa0PUMP = false\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if all, problems := Load(dir, plant(t)); len(problems) > 0 || all[0].Name != "Füllen" {
		t.Errorf("got %v, and %s", all, problems)
	}
}
