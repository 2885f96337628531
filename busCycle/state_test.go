package buscycle_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

const mainTask = "tasks: [{name: Main, interval: 10ms}]\n"

// station has a channel of each kind.
const station = `
devices:
  - name: D
    device: Bench
    points:
      - {name: level, type: INT}
      - {name: pump, type: BOOL, direction: output}
      - {name: vent, type: BOOL, direction: output, stopValue: true}
      - {name: limit, type: INT, direction: setting}
      - {name: trip, type: BOOL, direction: command}
`

func TestStateTable(t *testing.T) {
	for _, c := range []struct {
		state                              buscycle.State
		update                             bool
		input                              string
		output, setting, command, mayForce bool
	}{
		{buscycle.Run, true, "2", true, true, true, true},
		{buscycle.Run, false, "2", true, true, true, true},
		{buscycle.Stop, true, "2", false, true, false, true},
		{buscycle.Stop, false, "1 bad", false, false, false, false},
		{buscycle.Fault, true, "2", false, false, false, false},
		{buscycle.Fault, false, "1 bad", false, false, false, false},
	} {
		t.Run(fmt.Sprint(c.state, " updating ", c.update), func(t *testing.T) {
			bubble(t, func(p *plant) {
				p.run(fmt.Sprintf("plc: {updateIoInStop: %v}\n", c.update) + mainTask + station)
				p.sent("D.pump=FALSE", "D.vent=TRUE")
				p.feed("D.level", "1")
				p.ok(p.set("D.pump", "TRUE"))
				p.ok(p.set("D.vent", "FALSE"))
				p.sent("D.pump=TRUE", "D.vent=FALSE")

				switch c.state {
				case buscycle.Stop:
					p.Stop(p.Context())
				case buscycle.Fault:
					p.Trip("a test")
				}
				if c.state != buscycle.Run {
					p.sent("D.pump=FALSE", "D.vent=TRUE")
				}
				p.feed("D.level", "2")
				p.shows("D.level", c.input)
				p.drain(&p.calls)
				p.wait(100 * ms)
				if cycling := len(p.drain(&p.calls)) > 0; cycling != (c.update || c.state == buscycle.Run) {
					p.Errorf("the cycle runs: %v", cycling)
				}

				check := func(what string, err error, allowed bool, sent ...string) {
					if (err == nil) != allowed {
						p.Errorf("%s: got %v, allowed is %v", what, err, allowed)
					}
					if !allowed {
						sent = nil
					}
					p.sent(sent...)
				}
				check("set output", p.set("D.vent", "TRUE"), c.output, "D.vent=TRUE")
				check("set setting", p.set("D.limit", "5"), c.setting, "D.limit=5")
				check("set command", p.set("D.trip", "TRUE"), c.command, "D.trip=TRUE")
				check("force output", p.force("D.vent", "FALSE"), c.mayForce, "D.vent=FALSE")
				check("force input", p.force("D.level", "9"), c.mayForce)
				check("set input", p.set("D.level", "9"), false)
			})
		})
	}
}

func TestInputsComeBackAfterAFrozenStop(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run("plc: {updateIoInStop: false}\n" + mainTask + station)
		p.feed("D.level", "1")
		p.Stop(p.Context())
		p.wait(100 * ms)
		p.ok(p.Start())
		p.wait(ms)
		p.shows("D.level", "1")
	})
}

const parkable = `
devices:
  - name: D
    device: Typed
    channels: {out.b: {stopValue: true}}
    points:
      - {name: own, type: INT, direction: output, stopValue: 3}
      - {name: plain, type: INT, direction: output}
`

func TestOutputsInStop(t *testing.T) {
	for mode, want := range map[string][]string{
		"default":                    {"D.own=3", "D.plain=0", "D.speed=7"},
		"keep":                       {"D.own=3", "D.plain=50"}, // never the forced 99
		"program, stopProgram: Park": {"D.own=3", "D.plain=0", "D.speed=8"},
	} {
		t.Run(mode, func(t *testing.T) {
			bubble(t, func(p *plant) {
				p.program("Park", "=D.speed =D.own", func(v map[string]logic.Output, _ *logic.Cycle) {
					time.Sleep(30 * ms)
					v["D.speed"].SetInt(v["D.speed"].Int() + 1)
					v["D.own"].SetInt(4)
				})
				p.run("plc: {outputsInStop: " + mode + "}\n" + mainTask + parkable)
				p.sent("D.out=2", "D.own=3", "D.plain=0", "D.speed=7")
				for _, name := range []string{"D.own", "D.plain", "D.speed"} {
					p.ok(p.set(name, "50"))
				}
				p.ok(p.force("D.plain", "99"))
				p.drain(&p.wire)

				p.Stop(p.Context())
				p.sent(want...)
				p.ok(p.Start())
				p.wait(50 * ms)
				p.sent() // stop values hold until the owner writes
			})
		})
	}
}

func TestPresetHoldsWhenTheStopProgramFails(t *testing.T) {
	for name, mishap := range map[string]func(*plant){
		"panicked": func(*plant) { panic("oops") },
		"watchdog": func(*plant) { time.Sleep(600 * ms) },
	} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(p *plant) {
				p.program("Park", "=D.speed", func(v map[string]logic.Output, _ *logic.Cycle) {
					v["D.speed"].SetInt(1)
					mishap(p)
				})
				p.run("plc: {outputsInStop: program, stopProgram: Park}\n" + mainTask + parkable)
				p.ok(p.set("D.speed", "50"))
				p.drain(&p.wire)
				p.Stop(p.Context())
				p.wait(200 * ms)
				p.sent("D.speed=7")
				p.isIn(buscycle.Fault, name)
			})
		})
	}
}

func TestComingUpStopped(t *testing.T) {
	for died, speed := range map[bool]string{false: "D.speed=1", true: "D.speed=7"} {
		bubble(t, func(p *plant) {
			p.program("Park", "=D.speed", func(v map[string]logic.Output, _ *logic.Cycle) { v["D.speed"].SetInt(1) })
			p.options.State, p.options.Cause, p.options.CoreDied = buscycle.Fault, "stored", died
			p.run("plc: {outputsInStop: program, stopProgram: Park}\n" + mainTask + parkable +
				"      - {name: limit, type: INT, direction: setting, stopValue: 5}\n")
			p.sent("D.out=2", "D.own=3", "D.plain=0", speed, "D.limit=5")
			p.isIn(buscycle.Fault, "stored")
		})
	}
}

func TestStopNamesWhatItCannotReach(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(mainTask + station + "      - {name: flow, type: INT, direction: setting, stopValue: 0}\n")
		p.ok(p.set("D.pump", "TRUE"))
		p.drain(&p.wire)
		p.with(func() { p.away["D"] = true })
		p.wait(20 * ms)
		p.shows("D.pump", "TRUE bad")
		outcomes := make(chan error)
		for _, name := range []string{"D.trip", "D.limit"} {
			go func() { outcomes <- p.set(name, "1") }()
		}
		p.wait(ms)

		if unreached := p.Stop(p.Context()); !slices.Equal(unreached, []string{"D"}) {
			p.Errorf("unreached: %v", unreached)
		}
		p.refused(<-outcomes, "dropped")
		p.refused(<-outcomes, "dropped")
		p.wait(60_000 * ms)
		p.with(func() { p.away["D"] = false })
		p.wait(20 * ms)
		p.sent("D.pump=FALSE", "D.flow=0")
		if unreached := p.Stop(p.Context()); unreached != nil {
			p.Errorf("unreached: %v", unreached)
		}
		p.sent()
	})
}

func TestStopDoesNotWaitForASlowTask(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("Pump", "=D.pump", func(v map[string]logic.Output, _ *logic.Cycle) { v["D.pump"].SetBool(true) })
		p.run("tasks: [{name: Main, interval: 1m, programs: [Pump]}]" + station)
		p.drain(&p.wire)
		p.drain(&p.calls)
		p.Stop(p.Context())
		p.sent("D.pump=FALSE")
		// The task may write again while the stop waits, but it makes no cycle.
		if calls := slices.Compact(p.drain(&p.calls)); !slices.Equal(calls, []string{"D.Halt", "D.WriteOutputs"}) {
			p.Errorf("calls: %v", calls)
		}
		if p.flags["D.pump"] != iodrv.Stopped|iodrv.Substitute {
			p.Errorf("a default stop value has the flags %b", p.flags["D.pump"])
		}
	})
}

func TestCloseWritesStopValuesAndIsNoChangeOfState(t *testing.T) {
	for _, stopped := range []bool{false, true} {
		bubble(t, func(p *plant) {
			p.run(mainTask + station)
			if stopped {
				p.Stop(p.Context())
			}
			p.ok(p.force("D.pump", "TRUE"))
			p.drain(&p.wire)
			p.drain(&p.states)
			p.Close(p.Context())
			p.sent("D.pump=FALSE")
			if calls := p.drain(&p.calls); calls[len(calls)-1] != "D.Close" || p.states != nil {
				p.Errorf("the last call is %s, and the states are %v", calls[len(calls)-1], p.states)
			}
		})
	}
}

func TestOnlyResetLeavesFault(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(mainTask + station)
		p.refused(p.Reset(), "RUN")
		p.Trip("first")
		p.Trip("second")
		p.refused(p.Start(), "first")
		p.Stop(p.Context())
		p.reload(mainTask + station)
		p.isIn(buscycle.Fault, "first")
		p.ok(p.Reset())
		p.isIn(buscycle.Stop, "")
		if states := p.drain(&p.states); states[0] != "FAULT" || states[len(states)-1] != "STOP" {
			p.Errorf("states: %v", states)
		}
	})
}

func TestForces(t *testing.T) {
	bubble(t, func(p *plant) {
		p.program("Pump", "D.level =D.pump =n", func(v map[string]logic.Output, _ *logic.Cycle) {
			v["D.pump"].SetBool(v["D.level"].Int() > 5)
			v["n"].SetInt(v["n"].Int() + 1)
		})
		p.run("tasks: [{name: Main, interval: 10ms, programs: [Pump]}]\nvariables: [{name: n, type: INT}]" + station)
		p.drain(&p.wire)
		p.refused(p.set("D.pump", "TRUE"), "program Pump")
		p.refused(p.force("D.limit", "1"), "setting")

		p.ok(p.force("D.level", "9"))
		p.feed("D.level", "2")
		p.shows("D.level", "9 forced")
		p.sent("D.pump=TRUE")
		p.ok(p.force("D.pump", "FALSE"))
		p.ok(p.force("n", "100"))
		p.wait(50 * ms)
		p.sent("D.pump=FALSE")
		p.shows("n", "100 forced")
		p.ok(p.Unforce(p.Context(), p.tag("D.pump")))
		p.sent("D.pump=TRUE")

		p.Stop(p.Context())
		p.shows("D.level", "2")
		p.shows("n", "101")
		p.logged("released all forces")
		p.ok(p.force("D.vent", "FALSE"))
		p.ok(p.Start())
		p.wait(20 * ms)
		p.shows("D.vent", "TRUE")
	})
}

func TestBitfields(t *testing.T) {
	bubble(t, func(p *plant) {
		p.run(mainTask + parkable)
		p.drain(&p.wire)
		p.feed("D.in", "16#81")
		p.shows("D.in.a", "TRUE")
		p.ok(p.force("D.in.b", "TRUE"))
		p.feed("D.in", "16#80")
		p.shows("D.in", "130 forced")
		p.UnforceAll(p.Context())
		p.shows("D.in", "128")

		p.ok(p.set("D.out.a", "TRUE"))
		p.sent("D.out=3")
		p.ok(p.set("D.out", "16#10"))
		p.shows("D.out.b", "FALSE")
		p.ok(p.force("D.out.a", "TRUE"))
		p.sent("D.out=16", "D.out=17")
		p.Stop(p.Context())
		p.sent("D.out=2")
	})
}
