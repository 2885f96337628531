package buscycle_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// outputs is a project whose device D has BOOL outputs, each given as "name@address".
func outputs(points ...string) string {
	var text strings.Builder
	for _, point := range points {
		name, address, _ := strings.Cut(point, "@")
		fmt.Fprintf(&text, "{name: %s, address: %s, type: BOOL, direction: output}, ", name, address)
	}
	return mainTask + "devices: [{name: D, device: Bench, points: [" + text.String() + "{name: in, type: INT}]}]\n"
}

func (p *plant) setAway(device string, away bool) {
	p.with(func() { p.away[device] = away })
	p.wait(50 * ms)
}

// owes checks the status's list of debts, each as "Device: tag tag", with a * if it is retired.
func (p *plant) owes(want ...string) {
	p.Helper()
	var got []string
	for _, debt := range p.status().Owed {
		name := debt.Device
		if debt.Retired {
			name += "*"
		}
		got = append(got, name+": "+strings.Join(debt.Tags, " "))
	}
	if !slices.Equal(got, want) {
		p.Errorf("owed are %q, want %q", got, want)
	}
}

func (p *plant) stopLeaves(want ...string) {
	p.Helper()
	if got := p.Stop(p.Context()); !slices.Equal(got, want) {
		p.Errorf("the stop did not reach %v, want %v", got, want)
	}
}

func TestRemovedOutputIsOwedUntilItsDeviceReturns(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(outputs("pump@0", "fan@1"))
		p.ok(p.set("D.pump", "TRUE"))
		p.ok(p.set("D.fan", "TRUE"))
		p.setAway("D", true)
		p.drain(&p.wire)

		p.reload(outputs("fan@1"))
		p.reload(outputs("fan@1", "lamp@2"))
		p.wait(time.Minute)
		p.owes("D: D.lamp", "D*: D.pump")
		p.logged("owed their stop values")

		p.setAway("D", false)
		p.sent("D.pump=FALSE", "D.fan=TRUE", "D.lamp=FALSE")
		p.owes()
		p.shows("D.fan", "TRUE")
		if loads := p.loads(); loads[len(loads)-1] != "D.Close" {
			p.Errorf("the retired driver is still loaded: %v", loads)
		}
		p.stopLeaves()
	})
}

func TestDebtEndsWhenTheOutputReturnsToTheProject(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(outputs("pump@0"))
		p.ok(p.set("D.pump", "TRUE"))
		p.setAway("D", true)
		p.reload(mainTask)
		p.stopLeaves("D")
		p.reload(outputs("renamed@0"))
		p.wait(20 * ms)
		p.owes("D: D.renamed")
	})
}

func TestOwedStopValueGoesBeforeANewSettingAtItsAddress(t *testing.T) {
	for name, ignored := range map[string]bool{"taken": false, "ignored": true} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(p *plant) {
				p.run(outputs("pump@0"))
				p.ok(p.set("D.pump", "TRUE"))
				p.setAway("D", true)
				// The bench goes by names, so the new driver can find the device before the old one does.
				project := strings.NewReplacer("direction: output", "direction: setting", "name: D", "name: E").Replace(outputs("mode@0"))
				library := &p.options.Libraries[1]
				plan := library.Plan
				library.Plan = func(d *iodrv.Draft) {
					plan(d)
					d.Location = "D"
				}
				p.setAway("E", true)
				p.reload(project)
				p.drain(&p.wire)

				done := make(chan error)
				go func() { done <- p.set("E.mode", "TRUE") }()
				p.wait(50 * ms)
				p.with(func() {
					p.away["E"] = false
					p.faults["D.Delivered"] = func() {
						p.with(func() { p.away["D"] = ignored || p.links["E"].(diagnosed).Diagnosis()&iodrv.Active == 0 })
					}
				})
				p.ok(<-done)
				want := []string{"D.pump=FALSE", "E.mode=TRUE"}
				if ignored {
					want = want[1:]
				}
				if got := p.drain(&p.wire); !slices.Equal(got, want) {
					p.Errorf("the device was sent %q, want %q", got, want)
				}
			})
		})
	}
}

type diagnosed interface{ Diagnosis() iodrv.Diagnosis }

func TestDebtFollowsAPortToAnotherOfItsPaths(t *testing.T) {
	port, link := filepath.Join(t.TempDir(), "ttyUSB0"), filepath.Join(t.TempDir(), "by-id")
	if err := errors.Join(os.WriteFile(port, nil, 0o600), os.Symlink(port, link)); err != nil {
		t.Fatal(err)
	}
	project := func(path string, points ...string) string {
		_, devices, _ := strings.Cut(outputs(points...), "devices: ")
		return mainTask + fmt.Sprintf("devices: [{name: Line, device: Bench, port: %q, children: %s}]\n", path, strings.TrimSpace(devices))
	}
	var stored []byte
	run := func(p *plant, project string) {
		library := &p.options.Libraries[1]
		plan := library.Plan
		library.Plan = func(d *iodrv.Draft) {
			plan(d)
			if path, found := d.Options.Attr("port"); found {
				d.Location = path.Value
			}
		}
		p.run(project)
	}
	check := func(p *plant) {
		p.Helper()
		p.wait(time.Second)
		p.owes("D: D.fan", "D*: D.pump")
		open := map[string]int{}
		for _, call := range p.drain(&p.calls) {
			open[call]++
		}
		if lines := open["Line.UpdateConfiguration"] - open["Line.Close"]; lines != 1 {
			p.Errorf("%d drivers have the port", lines)
		}
		p.setAway("D", false)
		p.owes()
	}
	bubble(t, func(p *plant) {
		p.options.OnLedger = func(data []byte) { p.with(func() { stored = data }) }
		run(p, project(port, "pump@0", "fan@1"))
		p.wait(time.Second)
	})
	bubble(t, func(p *plant) {
		p.options.Ledger, p.away["D"] = stored, true
		run(p, project(link, "fan@1"))
		check(p)
	})
	bubble(t, func(p *plant) {
		run(p, project(port, "pump@0", "fan@1"))
		p.ok(p.set("D.pump", "TRUE"))
		p.setAway("D", true)
		p.reload(project(link, "fan@1"))
		check(p)
	})
}

func TestDebtOutlastsARestartWithAnotherProject(t *testing.T) {
	var stored []byte
	stores := 0
	start := func(p *plant, project string) {
		p.options.Ledger = stored
		p.options.OnLedger = func(data []byte) { p.with(func() { stored, stores = data, stores+1 }) }
		p.run(project)
		p.wait(time.Second)
	}
	stopValue := func(project string) string { return strings.Replace(project, "output}", "output, stopValue: true}", 1) }
	for range 2 {
		bubble(t, func(p *plant) {
			start(p, stopValue(outputs("vent@0", "fan@1")))
			p.ok(p.set("D.vent", "FALSE"))
			p.stopLeaves()
			p.ok(p.Start())
			p.reload(strings.Replace(stopValue(outputs("vent@0", "fan@1")), "name: in,", "name: level,", 1))
		})
	}
	if stores != 1 {
		t.Fatalf("the ledger was stored %d times for the same outputs", stores)
	}
	for range 2 {
		bubble(t, func(p *plant) {
			p.away["D"] = true
			start(p, mainTask)
			p.owes("D*: D.vent D.fan")
			if unreached := p.Close(p.Context()); !slices.Equal(unreached, []string{"D"}) {
				p.Errorf("unreached: %v", unreached)
			}
		})
	}
	bubble(t, func(p *plant) {
		start(p, mainTask)
		p.sent("D.vent=TRUE", "D.fan=FALSE")
	})
	bubble(t, func(p *plant) {
		start(p, mainTask)
		p.sent()
	})
}

func TestDeviceThatNeverAnsweredIsOwedNothingOnceRemoved(t *testing.T) {
	var stored []byte
	bubble(t, func(p *plant) {
		p.away["D"] = true
		p.options.OnLedger = func(data []byte) { p.with(func() { stored = data }) }
		p.run(outputs("pump@0"))
		p.stopLeaves("D")
		p.reload(outputs("pump@1"))
		p.wait(20 * ms)
		p.owes("D: D.pump")
	})
	bubble(t, func(p *plant) {
		p.away["D"], p.options.Ledger = true, stored
		p.run(mainTask)
		p.stopLeaves()
	})
}

func TestDeviceThatReturnsJustBeforeAPowerCutIsOwedItsStopValues(t *testing.T) {
	var stored, atPowerCut []byte
	bubble(t, func(p *plant) {
		p.away["D"] = true
		p.options.OnLedger = func(data []byte) { p.with(func() { stored = data }) }
		p.run(outputs("pump@0"))
		p.ok(p.set("D.pump", "TRUE"))
		p.wait(time.Second)
		p.setAway("D", false)
		p.sent("D.pump=TRUE")
		p.with(func() { atPowerCut = stored })
	})
	bubble(t, func(p *plant) {
		p.options.Ledger = atPowerCut
		p.run(mainTask)
		p.sent("D.pump=FALSE")
	})
}

func TestAnswerThatNoCycleHasSeenLeavesADebt(t *testing.T) {
	bubble(t, func(p *plant) {
		p.away["D"] = true
		p.run(outputs("pump@0"))
		p.ok(p.set("D.pump", "TRUE"))
		p.links["D"].Report(iodrv.Healthy, "")
		p.links["D"].Report(iodrv.Unreachable, "no answer")
		p.reload(mainTask)
		p.owes("D*: D.pump")
	})
}

func TestOutputWithAnotherOwnerStopsBeforeItsNextCycle(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("P", "=D.pump", func(t tags, _ *logic.Cycle) { t["D.pump"].SetBool(true) })
		p.run("tasks: [{name: Main, interval: 1m, programs: [P]}]" + station)
		p.drain(&p.wire)
		p.reload("tasks: [{name: Main, interval: 1m}]" + station)
		p.sent("D.pump=FALSE")
	})
}

func TestStartEndsAForceBeforeASlowFirstPass(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("P", "", func(tags, *logic.Cycle) { time.Sleep(time.Second) })
		p.options.State = buscycle.Stop
		p.run("tasks: [{name: Main, interval: 10ms, watchdog: off, programs: [P]}]" + station)
		p.ok(p.force("D.pump", "TRUE"))
		p.drain(&p.wire)
		p.ok(p.Start())
		p.wait(20 * ms)
		p.sent("D.pump=FALSE")
		p.Stop(p.Context())
		p.wait(time.Second)
	})
}

func TestWriteOff(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(outputs("pump@0", "fan@1"))
		p.ok(p.set("D.pump", "TRUE"))
		p.ok(p.set("D.fan", "TRUE"))
		p.setAway("D", true)
		p.reload(outputs("fan@1"))
		p.stopLeaves("D")
		for _, want := range []string{"D.pump", "D.fan"} {
			tags, err := p.WriteOff(p.Context(), "d")
			p.ok(err)
			if !slices.Equal(tags, []string{want}) {
				p.Errorf("wrote off %v, want %s", tags, want)
			}
		}
		_, err := p.WriteOff(p.Context(), "D")
		p.refused(err, "no device named")
		p.stopLeaves()
		p.logged("written off")
	})
}

func TestRefusedStopValueOfASettingStaysOwed(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(mainTask + station + "      - {name: flow, type: INT, direction: setting, stopValue: 0}\n")
		p.with(func() { p.broken["D.flow"] = errors.New("in local mode") })
		p.stopLeaves("D")
		p.owes("D: D.flow")
		p.refused(p.set("D.flow", "5"), "local mode")
		p.owes("D: D.flow")
		p.with(func() { delete(p.broken, "D.flow") })
		p.drain(&p.wire)
		p.wait(3 * time.Second)
		p.sent("D.flow=0")
		p.owes()
	})
}

func TestStopLoadsAFailedDriverAtOnce(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(outputs("pump@0"))
		p.ok(p.set("D.pump", "TRUE"))
		p.with(func() {
			p.away["D"] = true
			p.broken["D.ReadInputs"], p.broken["D.UpdateMapping"] = errors.New("unplugged"), errors.New("unplugged")
		})
		p.wait(10 * time.Second)
		p.owes("D: D.pump")
		p.stopLeaves("D")
		p.drain(&p.wire)
		p.with(func() { p.away["D"] = false; delete(p.broken, "D.UpdateMapping") })
		began := time.Now()
		p.stopLeaves() // though it still fails in each ReadInputs
		if took := time.Since(began); took > 50*ms || !slices.Contains(p.drain(&p.wire), "D.pump=FALSE") {
			p.Errorf("the stop took %v", took)
		}
	})
}

func TestDriverThatKeepsFailingNeverSwitchesOn(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(outputs("pump@0"))
		p.ok(p.set("D.pump", "TRUE"))
		p.drain(&p.wire)
		p.with(func() { p.faults["D.ReadInputs"] = func() { panic("oops") } })
		p.wait(time.Minute)
		p.reload(strings.Replace(outputs("pump@0"), "name: in,", "name: level,", 1))
		p.wait(time.Minute)
		if sent := slices.Compact(p.drain(&p.wire)); !slices.Equal(sent, []string{"D.pump=FALSE"}) {
			p.Errorf("sent %v", sent)
		}
	})
}

func TestPanicInAnyMethodFailsThatDeviceAlone(t *testing.T) {
	for _, method := range []string{"Vet", "Delivered", "Halt", "Close"} {
		t.Run(method, func(t *testing.T) {
			bubble(t, func(p *plant) {
				p.run(mainTask + "devices:\n" + relay("A", "") + relay("B", ""))
				p.ok(p.set("B.out", "TRUE"))
				p.ok(p.set("A.out", "TRUE"))
				p.drain(&p.wire)
				p.with(func() { p.faults["A."+method] = func() { panic("oops") } })
				if err := p.set("A.out", "TRUE"); method == "Vet" {
					p.refused(err, "panicked")
				}
				p.wait(50 * ms)
				p.shows("B.out", "TRUE")
				p.Close(p.Context())
				p.logged("oops")
				p.isIn(buscycle.Stop, "")
				if sent := p.drain(&p.wire); !slices.Contains(sent, "B.out=FALSE") {
					p.Errorf("sent %v", sent)
				}
			})
		})
	}
}

// A slowLine confirms one output every three seconds, and only when it is told to retry.
type slowLine struct {
	iodrv.Base
	began   time.Time
	outputs int
}

func (s *slowLine) RetryNow()       { s.began = time.Now() }
func (s *slowLine) Retrying() bool  { return !s.began.IsZero() && !s.Delivered() }
func (s *slowLine) Delivered() bool { return !s.Pending(s.outputs - 1) }

func (s *slowLine) Pending(channel int) bool {
	return s.began.IsZero() || time.Since(s.began) < time.Duration(channel+1)*3*time.Second
}

func TestEndingWaitsWhileThereIsProgress(t *testing.T) {
	bubble(t, func(p *plant) {
		const count = 50
		p.options.Libraries[1].New = func() iodrv.Driver { return &slowLine{outputs: count} }
		p.run("tasks: [{name: Main, interval: 1s}]\n" + `devices: [{name: D, device: Bench, points: [{name: r, type: "ARRAY[1..50] OF BOOL", direction: output}]}]`)
		began, progress := time.Now(), p.Progress()
		if unreached := p.Close(p.Context()); unreached != nil || time.Since(began).Round(time.Second) != count*3*time.Second {
			p.Errorf("%v is unreached after %v", unreached, time.Since(began))
		}
		if p.Progress() == progress {
			p.Error("the wait showed no progress")
		}
	})
}

func TestCloseDoesNotQueueBehindAReload(t *testing.T) {
	bubble(t, func(p *plant) {
		other := p.options.Libraries[1].New
		loaded := 0
		p.options.Libraries[1].New = func() iodrv.Driver {
			loaded++
			if loaded == 1 {
				return &slowLine{outputs: 1}
			}
			return other()
		}
		p.run(mainTask + "devices:\n" + relay("Slow", "") + relay("B", ""))
		p.ok(p.set("B.out", "TRUE"))
		p.drain(&p.wire)
		reloaded := make(chan error)
		go func() { reloaded <- p.Reload(p.Context(), p.plan(mainTask+"devices:\n"+relay("B", ""), false)) }()
		p.wait(time.Second)
		p.ok(buscycle.ByName{PLC: p.PLC}.Force(p.Context(), "b.out", iec.Bool(false)))
		p.sent("B.out=FALSE")
		p.ok(p.Unforce(p.Context(), p.tag("B.out")))
		p.sent("B.out=TRUE")

		closed := make(chan []string)
		go func() { closed <- p.Close(p.Context()) }()
		p.wait(ms)
		p.sent("B.out=FALSE")
		p.refused(<-reloaded, "shutting down")
		if unreached := <-closed; unreached != nil {
			p.Errorf("unreached: %v", unreached)
		}
	})
}

func TestOnlyTheOutputThatFailsIsBad(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(outputs("odd@0", "pump@1"))
		p.ok(p.set("D.pump", "TRUE"))
		p.with(func() { p.faulty["D"] = true })
		p.wait(20 * ms)
		p.shows("D.pump", "TRUE bad") // as long as the driver does not say which
		p.links["D"].Explain(0, "no reply")
		p.wait(20 * ms)
		p.shows("D.odd", "FALSE bad")
		p.shows("D.pump", "TRUE")
		p.setAway("D", true)
		p.shows("D.pump", "TRUE bad")
	})
}

func TestConfirmedStopValueIsNotOwedAgainToANewDriver(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(outputs("pump@0"))
		p.stopLeaves()
		p.setAway("D", true)
		p.reload(outputs("pump@0", "lamp@1"))
		p.wait(50 * ms)
		p.owes("D: D.lamp")
	})
}
