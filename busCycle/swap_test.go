package buscycle_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/logic"
)

func TestReloadGoesByAddress(t *testing.T) {
	for name, c := range map[string]struct{ after, sent []string }{
		"another output": {[]string{"lamp@2", "pump@0", "fan@1"}, []string{"D.lamp=FALSE", "D.pump=TRUE", "D.fan=FALSE"}},
		"renamed":        {[]string{"feed@0", "fan@1"}, []string{"D.feed=TRUE", "D.fan=FALSE"}},
		"readdressed":    {[]string{"pump@2", "fan@1"}, []string{"D.pump=FALSE", "D.pump=FALSE", "D.fan=FALSE"}},
		"swapped":        {[]string{"pump@1", "fan@0"}, []string{"D.pump=FALSE", "D.fan=FALSE"}},
	} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(p *plant) {
				p.run(outputs("pump@0", "fan@1"))
				p.ok(p.set("D.pump", "TRUE"))
				p.drain(&p.wire)
				p.reload(outputs(c.after...))
				p.wait(50 * ms)
				p.sent(c.sent...)
			})
		})
	}
}

func TestWordsAloneReplaceNoDriver(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(outputs("pump@0"))
		p.loads()
		p.reload(strings.Replace(outputs("pump@0"), "type: INT", "type: INT, unit: m, description: Level, tag: level", 1))
		if loads := p.loads(); loads != nil {
			p.Errorf("calls: %v", loads)
		}
	})
}

func TestInputsHoldWhileTheirDriverIsReplaced(t *testing.T) {
	bubble(t, func(p *plant) {
		project := func(more string) string {
			return mainTask + "devices:\n  - {name: S, device: Bench, points: [{name: x, type: BOOL}" + more + "]}\n" +
				"  - {name: D, device: Bench, points: [{name: pump, type: BOOL, direction: output, from: S.x}]}\n"
		}
		p.inputs["S.x"] = "TRUE"
		p.run(project(""))
		p.drain(&p.wire)
		p.with(func() { p.connecting["S"] = true; delete(p.inputs, "S.x") })
		p.reload(project(", {name: y, type: INT}"))
		p.wait(4 * time.Second)
		p.sent()
		p.wait(2 * time.Second) // but not for ever
		p.sent("D.pump=FALSE")
		p.shows("S.x", "TRUE bad")
	})
}

func TestNoCommandIsLostOrRepeatedByReloads(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("P", "=n =D.cmd", func(v tags, _ *logic.Cycle) {
			v["n"].SetInt(v["n"].Int() + 1)
			time.Sleep(4 * ms)
			v["D.cmd"].SetInt(v["n"].Int())
		})
		project := func(k int) string {
			return fmt.Sprintf("tasks: [{name: Main, interval: 10ms, programs: [P]}]\nvariables: [{name: n, type: INT}]\n"+
				"devices: [{name: D, device: Bench, points: [{name: in%d, type: INT}, {name: cmd, type: INT, direction: command}]}]", k/2)
		}
		p.run(project(0))
		for k := range 40 {
			p.with(func() { p.away["D"] = k%5 == 3 })
			p.reload(project(k))
			p.wait(7 * ms)
		}
		sent := p.drain(&p.wire)
		for i, write := range sent {
			if want := fmt.Sprint("D.cmd=", i+2); write != want { // the first value is no change
				p.Fatalf("write %d is %s, want %s", i, write, want)
			}
		}
		if len(sent) < 25 {
			p.Errorf("only %d commands", len(sent))
		}
	})
}

// A slowCounter counts its passes in a field, and takes three seconds for each.
type slowCounter struct {
	passes int64
	shown  logic.Output
}

func (s *slowCounter) Declare(d logic.Declaration) { s.shown = d.Writes("passes") }

func (s *slowCounter) Run(*logic.Cycle) error {
	time.Sleep(3 * time.Second)
	s.passes++
	s.shown.SetInt(s.passes)
	return nil
}

func TestReloadDoesNotWaitForASlowTask(t *testing.T) {
	for name, priority := range map[string]int{"same thread": 20, "new thread": 21} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(p *plant) {
				fast := counter(p, "Fast", "")
				p.options.Programs["Slow"] = func() logic.Program { return new(slowCounter) }
				project := func(priority int, kind string) string {
					return fmt.Sprintf("tasks: [{name: Main, interval: 10ms, programs: [Fast]}, "+
						"{name: Back, interval: 4s, priority: %d, watchdog: 30s, programs: [Slow]}]\nvariables: [{name: passes, type: %s}]", priority, kind)
				}
				p.run(project(20, "INT"))
				fast.Store(0)
				for _, kind := range []string{"DINT", "LINT"} {
					p.wait(time.Second)
					p.reload(project(priority, kind))
				}
				p.counts(fast, 200)
				p.wait(1500 * ms)
				p.shows("passes", "1")
				p.wait(5 * time.Second)
				p.shows("passes", "2")
				p.isIn(buscycle.Run, "")
				p.Stop(p.Context())
				p.wait(4 * time.Second)
			})
		})
	}
}

func TestForceDoesNotWaitForASlowTask(t *testing.T) {
	for name, pass := range map[string]time.Duration{"asleep": 0, "in its programs": 50 * time.Second} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(p *plant) {
				p.program("P", "", func(tags, *logic.Cycle) { time.Sleep(pass) })
				p.run("tasks: [{name: Main, interval: 1m, watchdog: off, programs: [P]}]" + station)
				p.drain(&p.wire)
				p.wait(time.Second)
				began := time.Now()
				p.ok(p.force("D.pump", "TRUE"))
				p.sent("D.pump=TRUE")
				p.UnforceAll(p.Context())
				p.sent("D.pump=FALSE")
				if took := time.Since(began); took > 5*ms {
					p.Errorf("it took %v", took)
				}
				p.wait(pass)
			})
		})
	}
}

func TestValuesThatNoLongerFitAreDroppedAndRecalled(t *testing.T) {
	bubble(t, func(p *plant) {
		aside := map[string]iec.Value{}
		p.options.OnDrop = func(was *plan.Tag, v iec.Value) { aside[was.Name] = v }
		p.options.Recall = func(t *plan.Tag) (iec.Value, bool) { v, found := aside[t.Name]; return v, found }
		project := func(kind string) string {
			return fmt.Sprintf("variables: [{name: kept, type: %[1]s, initial: 5, retain: true}, {name: plain, type: %[1]s}]", kind)
		}
		p.run(project("UINT"))
		p.ok(p.set("kept", "300"))
		p.ok(p.set("plain", "400"))
		p.ok(p.force("kept", "7"))
		p.reload(project("USINT"))
		p.shows("kept", "5")
		p.logged("tag=plain value=400")
		p.reload(project("UDINT"))
		p.shows("kept", "300")
		p.shows("plain", "0")
	})
}

func TestRangesHoldForInputsAndPrograms(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("P", "D.x =copy", func(v tags, _ *logic.Cycle) { v["copy"].SetInt(v["D.x"].Int()) })
		p.run("tasks: [{name: Main, interval: 10ms, programs: [P]}]\nvariables: [{name: copy, type: INT, max: 5}]\n" +
			"devices: [{name: D, device: Ranged}]")
		for _, c := range [][3]string{{"4", "4", "4"}, {"7", "7", "4 bad"}, {"11", "7 bad", "4 bad"}, {"4", "4", "4"}} {
			p.feed("D.x", c[0])
			p.shows("D.x", c[1])
			p.shows("copy", c[2])
		}
		if calls := p.drain(&p.states); slices.Contains(calls, "FAULT") {
			p.Errorf("states: %v", calls)
		}
	})
}
