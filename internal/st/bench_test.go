package st

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"
)

// A workload is a program in testdata/bench, and the same logic as one would write it in Go.
type workload interface {
	pass()
	result() float64
}

var workloads = map[string]func() workload{
	"logic": func() workload { return &motors{pattern: 1} },
	"pid":   func() workload { return new(loops) },
	"array": func() workload { return &window{seed: 1} },
}

const benchCycle = 10 * time.Millisecond

func workloadRig(t testing.TB, name string) *rig {
	text, err := os.ReadFile("testdata/bench/" + name + ".st")
	if err != nil {
		t.Fatal(err)
	}
	return newRig(t, string(text))
}

// Otherwise the benchmark's ratio would mean nothing.
func TestWorkloadsAgreeWithGo(t *testing.T) {
	for name, peer := range workloads {
		r, w := workloadRig(t, name), peer()
		for i := range 300 {
			r.pass(benchCycle)
			w.pass()
			// Go may fuse a multiplication with an addition, and the machine does not.
			if got, want := r.get("Main.result").Float(), w.result(); got < want-1e-4*want || got > want+1e-4*want {
				t.Fatalf("%s, pass %d: %v, and in Go %v", name, i, got, want)
			}
		}
		if w.result() == 0 {
			t.Errorf("%s computes nothing", name)
		}
		r.expectNoAllocation(t)
	}
}

// BenchmarkRun times the machine alone, and the same code in Go. Package buscycle has
// a benchmark of the whole pass.
func BenchmarkRun(b *testing.B) {
	for name, peer := range workloads {
		b.Run(name+"/st", func(b *testing.B) {
			r := workloadRig(b, name)
			r.cycle.Elapsed = benchCycle
			for b.Loop() {
				if err := r.program.Run(&r.cycle); err != nil {
					b.Fatal(err)
				}
				r.image.ClearChanged()
			}
		})
		b.Run(name+"/go", func(b *testing.B) {
			for w := peer(); b.Loop(); {
				w.pass()
			}
		})
	}
}

type motor struct{ start, stop, guard, overload, auto, demand, run, fault, lamp bool }

type motors struct {
	all     [16]motor
	pattern uint32
	running int32
}

func (w *motors) pass() {
	for i := range w.all {
		w.pattern = w.pattern*1664525 + 1013904223
		m, p := &w.all[i], w.pattern
		m.start, m.stop, m.guard, m.overload, m.auto, m.demand = p>>31&1 != 0, p>>30&1 != 0, p>>29&1 != 0, p>>28&1 != 0, p>>27&1 != 0, p>>26&1 != 0
		m.fault = (m.fault || m.overload && m.run) && !(m.stop && !m.overload)
		m.run = (m.auto && m.demand || !m.auto && (m.start || m.run)) && !m.stop && m.guard && !m.fault
		m.lamp = m.run != (m.fault && m.demand)
		if m.lamp {
			w.running++
		}
	}
}

func (w *motors) result() float64 { return float64(w.running) }

// pid is the block of standard.st, line by line.
type pid struct {
	actual, setPoint, kp, tn, tv, yManual, yOffset, yMin, yMax, y float32
	manual, reset, limitsActive, started                          bool
	integral, derivative, previous                                float64
}

func (c *pid) call(cycle time.Duration) {
	seconds, proportional := float64(cycle)*1e-9, float64(c.kp*(c.setPoint-c.actual))
	if math.IsNaN(proportional) || math.IsInf(proportional, 0) {
		c.started = false
		if c.manual {
			c.y = min(max(c.yMin, c.yManual), c.yMax)
		}
		return
	}
	if c.started && c.tv > 0 && seconds > 0 && !c.reset {
		c.derivative = (float64(0.1*c.tv)*c.derivative - float64(c.kp*c.tv)*(float64(c.actual)-c.previous)) / (float64(0.1*c.tv) + seconds)
	} else {
		c.derivative = 0
	}
	c.started, c.previous = true, float64(c.actual)
	direct := float64(c.yOffset) + proportional + c.derivative
	switch {
	case c.reset || c.tn <= 0:
		c.integral = 0
	case c.manual:
		c.integral = float64(min(max(c.yMin, c.yManual), c.yMax)) - direct
	default:
		least, most := min(c.integral, float64(c.yMin)-direct), max(c.integral, float64(c.yMax)-direct)
		c.integral = min(max(least, c.integral+proportional*seconds/float64(c.tn)), most)
	}
	wanted := direct + c.integral
	if c.manual {
		wanted = float64(c.yManual)
	}
	c.y = min(max(c.yMin, float32(wanted)), c.yMax)
	c.limitsActive = c.y <= c.yMin || c.y >= c.yMax
}

type loops struct {
	control     [8]pid
	temperature [8]float32
	passes      int32
}

func (w *loops) pass() {
	w.passes++
	setPoint := float32(40 + w.passes&128/4)
	for i := range w.control {
		c := &w.control[i]
		c.actual, c.setPoint, c.kp, c.tn, c.tv, c.yMax = w.temperature[i], setPoint, 2, 5, 0.1, 100
		c.call(benchCycle)
		w.temperature[i] += (c.y - w.temperature[i]) * 0.01
	}
}

func (w *loops) result() float64 { return float64(w.temperature[7]) }

type window struct {
	samples [1000]int32
	bins    [16]int32
	seed    uint32
	spread  int32
}

func (w *window) pass() {
	w.seed = w.seed*1664525 + 1013904223
	for i := 999; i >= 1; i-- {
		w.samples[i] = w.samples[i-1]
	}
	w.samples[0] = int32(w.seed >> 22)
	w.bins = [16]int32{}
	var sum, highest int32
	for _, x := range &w.samples {
		sum += x
		highest = max(highest, x)
		w.bins[x>>6]++
	}
	w.spread = highest - sum/1000 + w.bins[3]
}

func (w *window) result() float64 { return float64(w.spread) }

// longProject returns 10,000 lines, all of which the program Main uses.
func longProject() string {
	const block = `FUNCTION_BLOCK Unit%d
VAR_INPUT enable : BOOL; level : REAL; END_VAR
VAR_OUTPUT run : BOOL; END_VAR
VAR delay : TON; step, i : INT; mean : REAL; past : ARRAY[0..3] OF REAL; END_VAR
FOR i := 3 TO 1 BY -1 DO
    past[i] := past[i - 1];
END_FOR
past[0] := LIMIT(0.0, level * 1.5 + %[1]d.0, 100.0);
mean := (past[0] + past[1] + past[2] + past[3]) / 4.0;
delay(IN := enable AND mean > 50.0, PT := T#2s);
CASE step OF
0: IF delay.Q AND NOT run THEN step := 1; END_IF
1: run := enable AND (mean < 90.0 OR level < 10.0);
   IF NOT run THEN step := step + 1; END_IF
ELSE
   step := 0;
END_CASE
END_FUNCTION_BLOCK
`
	var units, variables, calls strings.Builder
	for i := range 10_000 / (strings.Count(block, "\n") + 2) {
		fmt.Fprintf(&units, block, i)
		fmt.Fprintf(&variables, "u%d : Unit%[1]d;\n", i)
		fmt.Fprintf(&calls, "u%d(enable := button, level := Board.level);\n", i)
	}
	return units.String() + "PROGRAM Main VAR\n" + variables.String() + "END_VAR\n" + calls.String()
}

func BenchmarkCompile(b *testing.B) {
	sources := []Source{{"main.st", longProject()}}
	for b.Loop() {
		project, problems := Check(sources, plant())
		if compiled, more := project.Compile("Main"); compiled == nil {
			b.Fatal(problems, more)
		}
	}
}
