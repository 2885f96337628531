package buscycle_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/logic"
)

func relay(name, more string) string {
	return "  - {name: " + name + ", device: Bench, points: [{name: out, type: BOOL, direction: output}, {name: in, type: INT}" + more + "]}\n"
}

func (p *plant) loads() (calls []string) {
	for _, call := range p.drain(&p.calls) {
		if strings.HasSuffix(call, "Mapping") || strings.HasSuffix(call, "Close") {
			calls = append(calls, call)
		}
	}
	return calls
}

func TestReloadLeavesAloneWhatHasNotChanged(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(mainTask + "devices:\n" + relay("Gone", "") + relay("Same", "") + relay("Changed", ""))
		for _, name := range []string{"Gone", "Same", "Changed"} {
			p.ok(p.set(name+".out", "TRUE"))
			p.ok(p.force(name+".in", "4"))
		}
		p.drain(&p.wire)
		p.loads()
		p.shows("Same.in", "4 forced")
		began, cycles := time.Now(), p.status().Tasks[0].Cycles

		p.reload(mainTask + "\n\ndevices:\n" + relay("Same", "") + relay("Changed", ", {name: more, type: INT}") + relay("New", ""))
		p.wait(100*ms - time.Since(began))
		p.sent("Gone.out=FALSE", "Changed.out=TRUE", "New.out=FALSE")
		if got, want := p.loads(), []string{"Changed.Close", "Gone.Close", "Changed.UpdateMapping", "New.UpdateMapping"}; !slices.Equal(got, want) {
			p.Errorf("got %v, want %v", got, want)
		}
		p.shows("Same.out", "TRUE")
		p.shows("Same.in", "4 forced")
		p.shows("Changed.in", "4 forced")
		if s := p.status(); s.Tasks[0].Cycles != cycles+10 || s.Forces != 2 {
			p.Errorf("%d cycles in 100 ms, %d forces", s.Tasks[0].Cycles-cycles, s.Forces)
		}
	})
}

func TestReloadThatFailsChangesNothing(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(mainTask + "devices:\n" + relay("A", ""))
		p.ok(p.set("A.out", "TRUE"))
		p.drain(&p.wire)
		bad := p.plan(mainTask+"devices:\n"+relay("B", ""), false)
		bad.Devices[0].Driver.Name = "Absent"
		p.refused(p.Reload(p.Context(), bad), "Absent")
		p.wait(50 * ms)
		p.sent()
		p.shows("A.out", "TRUE")
	})
}

func TestReloadInStopWritesANewStopValue(t *testing.T) {
	bubble(t, func(p *plant) {
		p.options.State = buscycle.Stop
		p.run(mainTask + station)
		p.drain(&p.wire)
		p.reload("tasks: [{name: Main, interval: 5ms}]" + strings.Replace(station, "stopValue: true", "stopValue: false", 1))
		p.wait(10 * ms)
		p.sent("D.vent=FALSE")
	})
}

func TestVariablesOverReloadRestartAndColdReset(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("P", "=D.pump", func(v tags, c *logic.Cycle) {
			if c.Now == 0 {
				v["D.pump"].SetBool(true)
			}
		})
		project := func(typeOfB string) string {
			return "tasks: [{name: Main, interval: 10ms, programs: [P]}]\n" +
				"variables: [{name: a, type: INT, initial: 1, retain: true}, {name: b, type: " + typeOfB + ", initial: 2}]" + station
		}
		stored := iec.FromBits(iec.INT, 5)
		p.options.Retained = map[string]iec.Value{"A": stored, "b": stored, "gone": stored}
		p.run(project("INT"))
		p.shows("a", "5")
		p.shows("b", "2")
		p.ok(p.set("b", "6"))
		p.drain(&p.wire)
		p.reload(project("DINT"))
		p.wait(20 * ms)
		p.shows("a", "5")
		p.shows("b", "6")
		p.sent() // the pump, written once, does not blink

		p.refused(p.ResetCold(p.Context()), "stop it")
		p.Stop(p.Context())
		p.ok(p.ResetCold(p.Context()))
		p.shows("a", "1")
	})
}

func TestFailedDriverComesBackAndTakesOnlyItsChildren(t *testing.T) {
	for name, mishap := range map[string]func(*plant){
		"oops":    func(p *plant) { p.faults["Bus.WriteOutputs"] = func() { panic("oops") } },
		"no wire": func(p *plant) { p.broken["Bus.ReadInputs"] = errors.New("no wire") },
	} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(p *plant) {
				p.inputs["Child.in"], p.inputs["Other.in"] = "1", "2"
				p.run(mainTask + "devices:\n" + relay("Other", "") + "  - name: Bus\n    device: Bench\n    children:\n    " + relay("Child", ""))
				p.ok(p.set("Child.out", "TRUE"))
				p.drain(&p.wire)
				p.loads()
				p.with(func() {
					mishap(p)
					p.broken["Bus.UpdateMapping"] = errors.New("still gone")
				})
				p.wait(30 * ms)
				p.shows("Child.in", "1 bad")
				p.shows("Other.in", "2")
				p.isIn(buscycle.Run, "")
				if s := p.status().Devices; !s[0].Diagnosis.OK() || !strings.Contains(s[1].Message, name) || !strings.Contains(s[2].Message, "Bus") {
					p.Errorf("status: %+v", s)
				}
				if got := p.loads(); !slices.Equal(got, []string{"Child.Close", "Bus.Close"}) {
					p.Errorf("calls: %v", got)
				}
				p.sent("Child.out=FALSE") // through the driver that has failed
				p.wait(10 * time.Second)  // tries after 0.1, 0.3, 0.7, 1.5 and 3.1 s, then every 2 s
				if tries := len(p.loads()) / 2; tries != 8 {
					p.Errorf("%d tries", tries)
				}

				p.with(func() { clear(p.faults); clear(p.broken) })
				p.wait(2 * time.Second)
				p.shows("Child.in", "1")
				p.sent("Child.out=FALSE", "Child.out=TRUE") // once the new driver has worked for a moment
			})
		})
	}
}
