package buscycle_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
)

// A fieldbus is the wire of a test's bus. Its devices' points give their place in
// the process data as their address.
type fieldbus struct {
	*plant
	inputs, outputs [24]byte
	frames          int
	link            iodrv.Connector
}

func (p *plant) fieldbus() *fieldbus {
	f := &fieldbus{plant: p}
	p.options.Libraries = append(p.options.Libraries, iodrv.Library{
		Name: "Fieldbus", Vendor: "Test", FB: "Fieldbus", Points: true,
		Plan: func(d *iodrv.Draft) { d.Location = d.Name },
		Complete: func(_ *iodrv.Draft, below []*iodrv.Draft) {
			for _, d := range below {
				for i := range d.Channels {
					address, _ := d.Channels[i].Point.Attr("address")
					d.Channels[i].Mapped = true
					d.Channels[i].BitOffset, _ = strconv.Atoi(address.Value)
				}
			}
		},
		New: func() iodrv.Driver { return &master{fieldbus: f} },
	})
	return f
}

type master struct {
	iodrv.Base
	*fieldbus
	terminals []*terminal
}

type terminal struct {
	iodrv.Base
	*plant
	name string
	link iodrv.Connector
}

func (t *terminal) misbehave(method string) error {
	(&bench{plant: t.plant, name: t.name}).misbehave(method)
	return nil
}

func (t *terminal) ReadInputs(*iodrv.Image) error    { return t.misbehave("ReadInputs") }
func (t *terminal) UpdateMapping(*iodrv.Image) error { return t.misbehave("UpdateMapping") }

func (t *terminal) Initialize(_, _ int, c iodrv.Connector) error {
	t.link = c
	c.Report(iodrv.Connecting, "")
	return nil
}

func (m *master) Initialize(_, _ int, c iodrv.Connector) error { m.link = c; return nil }

func (m *master) Serve(cfg *iodrv.Config) iodrv.Driver {
	m.terminals = append(m.terminals, &terminal{plant: m.plant, name: cfg.Name})
	return m.terminals[len(m.terminals)-1]
}

func (m *master) Complete() error {
	m.with(func() { m.calls = append(m.calls, fmt.Sprint("complete with ", len(m.terminals))) })
	return nil
}

func (m *master) ReadProcessData(inputs []byte) (err error) {
	for _, t := range m.terminals {
		var away bool
		m.with(func() { away = m.away[t.name] })
		if away {
			t.link.Report(iodrv.Unreachable, "wrong working counter")
		} else {
			t.link.Report(iodrv.Healthy, "")
		}
	}
	m.with(func() { copy(inputs, m.fieldbus.inputs[:]); err = m.broken["Bus"] })
	return err
}

func (m *master) WriteProcessData(outputs []byte) error {
	m.with(func() { copy(m.outputs[:], outputs); m.frames++ })
	return nil
}

// arrives puts bytes on the wire, and waits for two cycles of 10 ms.
func (f *fieldbus) arrives(at int, data ...byte) {
	f.with(func() { copy(f.inputs[at:], data) })
	f.wait(20 * ms)
}

func (f *fieldbus) sends(want ...byte) {
	f.Helper()
	f.wait(0)
	f.with(func() {
		if got := f.outputs[:len(want)]; !slices.Equal(got, want) {
			f.Errorf("the frame has % x, want % x", got, want)
		}
	})
}

// rack has values of each width, and in each direction one that lies in two words.
const rack = `
devices:
  - name: Bus
    device: Fieldbus
    children:
      - name: In
        device: Terminal
        points:
          - {name: a, address: 0, type: BOOL}
          - {name: b, address: 3, type: BOOL}
          - {name: level, address: 8, type: INT}
          - {name: position, address: 48, type: DINT}
        children:
          - {name: Module, device: Terminal, points: [{name: x, address: 80, type: USINT}]}
      - name: Out
        device: Terminal
        points:
          - {name: pump, address: 0, type: BOOL, direction: output}
          - {name: vent, address: 1, type: BOOL, direction: output, stopValue: true}
          - {name: speed, address: 8, type: INT, direction: output, stopValue: 3}
          - {name: copy, address: 24, type: USINT, direction: output, from: Module.x}
          - {name: target, address: 48, type: DINT, direction: output}
`

const rackTask = "tasks: [{name: Main, interval: 10ms, programs: [P]}]"

func (p *plant) copyRack() {
	p.program("P", "In.a In.b In.level In.position =Out.pump =Out.vent =Out.speed =Out.target", func(v tags, _ *logic.Cycle) {
		for from, to := range map[string]string{"a": "pump", "b": "vent", "level": "speed", "position": "target"} {
			v["Out."+to].SetBits(v["In."+from].Bits())
		}
	})
}

func TestProcessDataFollowsTheStateTable(t *testing.T) {
	bubble(t, func(p *plant) {
		f := p.fieldbus()
		p.copyRack()
		p.run("plc: {updateIoInStop: false}\n" + rackTask + rack)
		f.arrives(0, 0b0001, 0xFE, 0xFF, 0, 0, 0, 1, 2, 3, 0x84, 7)
		f.sends(0b01, 0xFE, 0xFF, 7, 0, 0, 1, 2, 3, 0x84)
		p.shows("In.level", "-2")
		p.shows("Out.target", "-2080177663") // 16#84030201
		f.arrives(0, 0b1000, 5, 0)
		f.sends(0b10, 5, 0, 7)

		p.ok(p.force("In.level", "9"))
		p.ok(p.force("Out.pump", "TRUE"))
		f.arrives(1, 6)
		f.sends(0b11, 9, 0)
		p.UnforceAll(p.Context())
		f.arrives(0, 0)
		f.sends(0b00, 6, 0)

		p.setAway("Module", true)
		f.arrives(10, 8)
		p.shows("Module.x", "7 bad")
		p.shows("In.level", "6")
		f.sends(0b00, 6, 0, 0)
		p.setAway("Module", false)
		f.arrives(0, 1)
		f.sends(0b01, 6, 0, 8)

		p.stopLeaves()
		frames := f.frames
		f.arrives(1, 11)
		f.sends(0b10, 3, 0, 0, 0, 0, 0, 0, 0, 0)
		p.shows("In.level", "6 bad")
		if f.frames < frames+2 {
			p.Error("the frames end in STOP")
		}
		p.ok(p.Start())
		f.arrives(1, 12)
		f.sends(0b01, 12, 0, 8)
	})
}

func TestBusIsLoadedAndReloadedAsOne(t *testing.T) {
	bubble(t, func(p *plant) {
		f := p.fieldbus()
		p.copyRack()
		p.run(rackTask + rack)
		f.arrives(0, 1, 5)
		p.reload(rackTask + rack)
		f.arrives(1, 6)
		p.reload(rackTask + rack + "      - {name: More, device: Terminal}\n")
		f.sends(0b01, 6)
		f.arrives(1, 7)
		f.sends(0b01, 7)
		if calls := p.drain(&p.calls); !slices.Equal(calls, []string{"complete with 3", "complete with 4"}) {
			p.Errorf("calls: %q", calls)
		}

		p.with(func() { p.broken["Bus"] = fmt.Errorf("the port is gone") })
		p.wait(50 * ms)
		f.sends(0b10, 3)
		p.shows("In.level", "7 bad")
	})
}

func TestBusShiftsItsTask(t *testing.T) {
	bubble(t, func(p *plant) {
		f := p.fieldbus()
		var starts []time.Duration
		p.program("P", "", func(_ tags, c *logic.Cycle) { p.with(func() { starts = append(starts, c.Now) }) })
		p.run(rackTask + rack)
		f.link.Shift(7 * ms)
		p.wait(45 * ms)
		if want := []time.Duration{0, 10 * ms, 25 * ms, 37 * ms}; !slices.Equal(starts, want) {
			p.Errorf("passes at %v, want %v", starts, want)
		}
	})
}

func TestMistakesInABusAreFoundInPlanning(t *testing.T) {
	bubble(t, func(p *plant) {
		p.fieldbus()
		for change, want := range map[[2]string]string{
			{"address: 3,", "address: 9,"}:                          "overlaps",
			{"name: Out\n", "name: Out\n        busCycleTask: B\n"}: "runs in its task",
		} {
			_, problems := p.load("tasks: [{name: A, interval: 1ms}, {name: B, interval: 2ms}]"+strings.Replace(rack, change[0], change[1], 1), false)
			if !strings.Contains(problems.String(), want) {
				p.Errorf("%q gives %s", change[1], problems)
			}
		}
	})
}

// Tags share words, and with them one stamp. Each must still have the time of its
// own last change, however seldom anybody looks.
func TestEachTagOfProcessDataHasItsOwnTime(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		type step struct{ Flip, Force, Look int }
		steps := rapid.SliceOfN(rapid.Custom(func(r *rapid.T) step {
			return step{rapid.IntRange(0, 15).Draw(r, "flip"), rapid.IntRange(0, 9).Draw(r, "force"), rapid.IntRange(0, 3).Draw(r, "look")}
		}), 1, 12).Draw(r, "steps")
		bubble(t, func(p *plant) {
			f := p.fieldbus()
			names := []string{"In.a", "In.b", "In.level", "In.position"}
			offsets := []int{0, 3, 23, 64}
			p.run(mainTask + rack)
			var changed [4]time.Time
			for i := range changed {
				changed[i] = time.Now().Add(-ms)
			}
			for n, s := range steps {
				nextCycle := time.Now().Truncate(10 * ms).Add(10 * ms)
				for i, offset := range offsets {
					if s.Flip>>i&1 != 0 {
						p.with(func() { f.inputs[offset/8] ^= 1 << (offset % 8) })
						changed[i] = nextCycle
					}
				}
				p.wait(time.Until(nextCycle) + ms)
				switch s.Force {
				case 0:
					p.ok(p.force("In.level", "1"))
					p.ok(p.Unforce(p.Context(), p.tag("In.level")))
					changed[2] = time.Now()
				case 1:
					p.reload(mainTask + rack)
				}
				if s.Look != 0 && n < len(steps)-1 {
					continue
				}
				p.Collect(&p.mirror)
				wire := []uint64{uint64(f.inputs[0] & 1), uint64(f.inputs[0] >> 3), uint64(int16(binary.LittleEndian.Uint16(f.inputs[1:]))), uint64(f.inputs[8]) << 16}
				for i, name := range names {
					if got := p.mirror.Image.Sample(p.tag(name)); got.Time != changed[i].UnixNano() || got.Bits != wire[i] {
						p.Fatalf("after %v, %s is %#x since %v, want %#x since %v", steps[:n+1], name, got.Bits, time.Unix(0, got.Time), wire[i], changed[i])
					}
				}
			}
		})
	})
}

func TestRingKeepsEveryChangeAndCountsWhatItLoses(t *testing.T) {
	bubble(t, func(p *plant) {
		made := p.plan("variables: [{name: n, type: DINT}, {name: other, type: DINT}]", false)
		made.Tags[0].Recorded = true
		s, err := buscycle.NewStepper(made, p.options)
		p.ok(err)
		defer s.Close(p.Context())
		set := func(tag int, n int64) { p.ok(s.Set(p.Context(), tag, iec.Int(n))) }
		const room = 1 << 16
		for n := range int64(room + 5) {
			set(0, n+1)
		}
		set(1, 1)
		next := uint64(1)
		visit := func(tag *plan.Tag, sample iodrv.Sample, lost uint64) {
			next += lost
			if tag.Name != "n" || sample.Bits != next {
				p.Fatalf("%s is %d, want n to be %d", tag.Name, sample.Bits, next)
			}
			next++
		}
		s.Recorded(visit)
		set(0, room+6)
		s.Recorded(visit)
		if next != room+7 {
			p.Errorf("the last change was %d", next-1)
		}
	})
}

func TestDriverThatHangsInLoadingHoldsUpNoOther(t *testing.T) {
	bubble(t, func(p *plant) {
		release := make(chan struct{})
		p.faults["A.UpdateConfiguration"] = func() { <-release }
		p.options.State = buscycle.Fault
		p.run(mainTask + "devices:\n" + relay("A", "") + relay("B", ""))
		p.sent("B.out=FALSE")
		p.stopLeaves("A")
		close(release)
		p.wait(20 * ms)
		p.sent("A.out=FALSE")
		p.stopLeaves()
	})
}

// The task gets a new thread, on which Other is in its own slow pass when the last
// pass of P on the old one ends.
func TestLatePassKeepsItsWriteToProcessData(t *testing.T) {
	bubble(t, func(p *plant) {
		f := p.fieldbus()
		p.program("P", "In.a =Out.speed", func(v tags, _ *logic.Cycle) {
			switch speed := v["Out.speed"]; {
			case speed.Quality() != iodrv.Good:
				speed.SetInt(1)
			case v["In.a"].Bool() && speed.Int() == 1:
				time.Sleep(50 * ms)
				speed.SetInt(2)
			}
		})
		p.program("Other", "", func(tags, *logic.Cycle) { time.Sleep(80 * ms) })
		const project = "tasks: [{name: Main, interval: 10ms}, {name: Slow, watchdog: off, interval: %s, programs: [%s]}]"
		p.run(fmt.Sprintf(project, "10ms", "P") + rack)
		f.arrives(0, 0)
		f.arrives(0, 1)
		f.arrives(0, 0)
		p.reload(fmt.Sprintf(project, "100ms", "P, Other") + rack)
		p.wait(300 * ms)
		f.sends(0b10, 2)
		p.stopLeaves()
		p.wait(100 * ms)
	})
}
