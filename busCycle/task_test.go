package buscycle_test

import (
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/logic"
)

type tags = map[string]logic.Output

func TestOrderOfCalls(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("P", "", func(tags, *logic.Cycle) { p.with(func() { p.calls = append(p.calls, "program") }) })
		p.run(`tasks: [{name: Main, interval: 10ms, programs: [P]}]
devices: [{name: A, device: Hooked, children: [{name: B, device: Bench}]}, {name: C, device: Early}]`)
		want := `40000#0.Initialize A.UpdateConfiguration A.UpdateMapping
			40000#1.Initialize B.UpdateConfiguration B.UpdateMapping
			40000#2.Initialize C.UpdateConfiguration C.UpdateMapping
			A.ReadInputs B.ReadInputs C.StartBusCycle C.ReadInputs A.After program
			A.Before A.WriteOutputs B.WriteOutputs C.WriteOutputs A.StartBusCycle`
		if got := p.drain(&p.calls); !slices.Equal(got, strings.Fields(want)) {
			p.Errorf("calls: %v", got)
		}
		p.Close(p.Context())
		if got := p.drain(&p.calls); !slices.Equal(got[len(got)-3:], []string{"C.Close", "B.Close", "A.Close"}) {
			p.Errorf("calls: %v", got)
		}
	})
}

func TestOverrunSkipsCycles(t *testing.T) {
	bubble(t, func(p *plant) {
		var starts []time.Duration
		p.program("P", "", func(_ tags, c *logic.Cycle) {
			p.with(func() { starts = append(starts, c.Now) })
			if c.Now == 10*ms {
				time.Sleep(35 * ms)
			}
		})
		p.run("tasks: [{name: Main, interval: 10ms, programs: [P]}]")
		p.wait(64 * ms)
		if want := []time.Duration{0, 10 * ms, 50 * ms, 60 * ms}; !slices.Equal(starts, want) {
			p.Errorf("passes at %v, want %v", starts, want)
		}
		if s := p.status().Tasks[0]; s.Cycles != 4 || s.Overruns != 1 || s.Exec.Max != 35*ms || s.Exec.P50 > time.Microsecond {
			p.Errorf("status: %+v", s)
		}
	})
}

func TestProgramsSeeOneSnapshotAndPublishAtOnce(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("Slow", "D.level =a =b", func(v tags, _ *logic.Cycle) {
			v["a"].SetInt(v["D.level"].Int())
			time.Sleep(50 * ms)
			v["b"].SetInt(v["D.level"].Int())
		})
		p.inputs["D.level"] = "1"
		p.run(`tasks: [{name: Fast, interval: 10ms}, {name: Back, interval: 100ms, programs: [Slow]}]
variables: [{name: a, type: INT}, {name: b, type: INT}]` + station)
		p.wait(90 * ms)
		p.feed("D.level", "2") // read at 100 or 110 ms
		p.wait(100 * ms)
		p.feed("D.level", "3") // in the middle of the pass from 200 to 250 ms
		p.wait(30 * ms)
		p.shows("a", "2")
		p.shows("b", "2")
		p.wait(60 * ms)
		p.shows("a", "2") // written at 300 ms, but not yet published
	})
}

func counter(p *plant, name string, reads string) *atomic.Int64 {
	n := new(atomic.Int64)
	p.program(name, reads, func(v tags, _ *logic.Cycle) {
		if reads == "" || v[reads].Bool() {
			n.Add(1)
		}
	})
	return n
}

const button = "\ndevices: [{name: D, device: Bench, points: [{name: button, type: BOOL}]}]"

func (p *plant) counts(n *atomic.Int64, want int64) {
	p.Helper()
	if got := n.Swap(0); got != want {
		p.Errorf("%d passes, want %d", got, want)
	}
}

func TestEventTaskRunsOnRisingEdges(t *testing.T) {
	bubble(t, func(p *plant) {
		n := counter(p, "P", "")
		project := "tasks: [{name: Main, interval: 10ms}, {name: E, event: D.button, programs: [P]}]" + button
		p.inputs["D.button"] = "TRUE"
		p.run(project)
		p.feed("D.button", "bad")
		p.feed("D.button", "TRUE")
		p.reload(project)
		p.wait(20 * ms)
		p.counts(n, 0)
		p.feed("D.button", "FALSE")
		p.feed("D.button", "TRUE")
		p.wait(100 * ms)
		p.counts(n, 1)
		p.feed("D.button", "FALSE")
		p.Stop(p.Context())
		p.feed("D.button", "TRUE")
		p.ok(p.Start())
		p.wait(20 * ms)
		p.counts(n, 0)
	})
}

func TestStatusAndFreewheelingTasksRest(t *testing.T) {
	bubble(t, func(p *plant) {
		status, free := counter(p, "S", ""), counter(p, "F", "")
		p.run(`tasks: [{name: Main, interval: 10ms}, {name: A, status: D.button, programs: [S]}, {name: B, freewheeling: true, programs: [F]}]` + button)
		p.wait(ms / 2)
		p.counts(status, 0)
		p.feed("D.button", "TRUE")
		status.Store(0)
		free.Store(0)
		p.wait(100 * ms)
		p.counts(status, 100)
		p.counts(free, 100)
		p.feed("D.button", "bad")
		p.Stop(p.Context())
		status.Store(0)
		free.Store(0)
		p.wait(100 * ms)
		p.counts(status, 0)
		p.counts(free, 0)
	})
}

func TestExternalTaskSeesEveryEventsValue(t *testing.T) {
	bubble(t, func(p *plant) {
		n := counter(p, "P", "D.button")
		p.inputs["D.button"] = "FALSE"
		p.run("tasks: [{name: Main, interval: 10ms}, {name: X, external: D.button, programs: [P]}]" + button)
		for _, level := range []bool{true, false, true} {
			p.links["D"].Raise(0, iec.Bool(level))
		}
		p.wait(ms)
		p.counts(n, 2)
		p.shows("D.button", "FALSE")
		if cycles := p.status().Tasks[1].Cycles; cycles != 3 {
			p.Errorf("%d passes for three events", cycles)
		}
	})
}

func TestWatchdog(t *testing.T) {
	for name, c := range map[string]struct {
		passes []time.Duration
		cause  string
	}{
		"long, but not in a row": {[]time.Duration{40 * ms, 40 * ms, 30 * ms, 89 * ms, 40 * ms}, ""},
		"three in a row":         {[]time.Duration{31 * ms, 31 * ms, 31 * ms}, "3 cycles in a row took longer than 30ms"},
		"one three times over":   {[]time.Duration{91 * ms}, "a cycle took longer than 90ms"},
	} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(p *plant) {
				p.program("P", "", func(tags, *logic.Cycle) {
					if len(c.passes) > 0 {
						time.Sleep(c.passes[0])
						c.passes = c.passes[1:]
					}
				})
				p.run("tasks: [{name: Main, interval: 10ms, programs: [P], watchdog: {time: 30ms, sensitivity: 3}}]")
				p.wait(time.Second)
				if c.cause == "" {
					p.isIn(buscycle.Run, "")
					return
				}
				p.isIn(buscycle.Fault, "watchdog of task Main: "+c.cause)
				if states := p.drain(&p.states); slices.Contains(states, "stuck") {
					p.Errorf("states: %v", states)
				}
				p.ok(p.Reset())
				p.ok(p.Start())
				p.wait(time.Second)
				p.isIn(buscycle.Run, "")
			})
		})
	}
}

// hang returns a program's body that switches the pump on, and hangs in its next pass.
func hang(release chan struct{}) func(tags, *logic.Cycle) {
	return func(v tags, c *logic.Cycle) {
		v["D.pump"].SetBool(true)
		if c.Now > 0 {
			<-release
		}
	}
}

func TestStuckTaskGetsItsStopValuesAndIsReported(t *testing.T) {
	bubble(t, func(p *plant) {
		release := make(chan struct{})
		defer close(release)
		p.program("P", "=D.pump", hang(release))
		p.run("tasks: [{name: Main, interval: 10ms, programs: [P]}]" + station)
		p.drain(&p.wire)
		p.wait(508 * ms)
		p.isIn(buscycle.Run, "")
		p.wait(2 * ms)
		p.sent("D.pump=FALSE")
		p.refused(p.Reset(), "not returned")
		pulse := p.Pulse()
		p.wait(198 * ms)
		if states := p.drain(&p.states); !slices.Equal(states, []string{"FAULT"}) || p.Pulse() == pulse {
			p.Errorf("states: %v; the pulse went from %d to %d", states, pulse, p.Pulse())
		}
		p.wait(2 * ms)
		if states := p.drain(&p.states); !slices.Contains(states, "stuck") {
			p.Errorf("states: %v", states)
		}
	})
}

func TestStopGetsPastATaskWithoutAWatchdog(t *testing.T) {
	bubble(t, func(p *plant) {
		release := make(chan struct{})
		defer close(release)
		p.program("P", "=D.pump", hang(release))
		p.run("tasks: [{name: Main, interval: 10ms, programs: [P], watchdog: off}]" + station)
		p.wait(time.Minute)
		p.isIn(buscycle.Run, "")
		p.drain(&p.wire)
		if unreached := p.Stop(p.Context()); unreached != nil {
			p.Errorf("unreached: %v", unreached)
		}
		p.sent("D.pump=FALSE")
		p.wait(6 * time.Second)
		p.isIn(buscycle.Fault, "watchdog")
	})
}

func TestPanicInAProgramPublishesNothing(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("P", "=D.pump", func(v tags, _ *logic.Cycle) {
			v["D.pump"].SetBool(true)
			panic("oops")
		})
		p.run("tasks: [{name: Main, interval: 10ms, programs: [P]}]" + station)
		p.isIn(buscycle.Fault, "program P panicked: oops")
		p.sent("D.pump=FALSE", "D.vent=TRUE")
	})
}

func TestScopeRecordsEachCycle(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(mainTask + station)
		p.ok(p.SetScope(1, 0, []int{p.tag("D.vent"), p.tag("D.level")}))
		p.wait(10 * ms)
		p.feed("D.level", "4")
		rows, lost := p.ReadScope(1, make([]buscycle.ScopeRow, 0, 8))
		if len(rows) != 3 || lost != 0 || rows[0].Bad != 2 || rows[1].Bits[1] != 4 || rows[2].Time-rows[1].Time != int64(10*ms) {
			p.Errorf("rows: %v, lost %d", rows, lost)
		}
		p.wait(50 * time.Second)
		if _, lost := p.ReadScope(1, nil); lost != 5000-4096 {
			p.Errorf("lost %d", lost)
		}
	})
}

func TestStepperRunsInVirtualTime(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("Plant", "D.pump =D.level", func(v tags, _ *logic.Cycle) {
			v["D.level"].SetInt(v["D.level"].Int() + v["D.pump"].Int())
		})
		s, err := buscycle.NewStepper(p.plan("tasks: [{name: Main, interval: 10ms, programs: [Plant]}]"+station, true), p.options)
		p.ok(err)
		p.PLC = s.PLC
		defer s.Close(p.Context())
		began := time.Now()
		s.Advance(0)
		p.ok(p.set("D.pump", "TRUE"))
		s.Advance(time.Second)
		// The program sees the pump from the second pass on, and each write shows a pass later.
		p.shows("D.level", "98")
		if s.Now() != time.Second || time.Since(began) != 0 {
			p.Errorf("it is %v, after %v", s.Now(), time.Since(began))
		}
	})
}
