package buscycle

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
	"github.com/taktplc/takt/taskcfg"
)

// A field is what is on the wires: BOOLs and REALs by turns. Each step changes
// a hundredth of them, spread over the whole.
type field struct {
	values  []uint64
	changed []int
	steps   int
}

func (f *field) step() {
	f.steps++
	f.changed = f.changed[:0]
	for i := f.steps % 100; i < len(f.values); i += 100 {
		at := i ^ i/100&1
		if at%2 == 0 {
			f.values[at] ^= 1
		} else {
			f.values[at] = uint64(math.Float32bits(float32(f.steps)))
		}
		f.changed = append(f.changed, at)
	}
}

// fieldDriver reads a field into its inputs, the first half of its channels.
// Rules copy them to its outputs, which it writes to the other half.
type fieldDriver struct {
	iodrv.Base
	field
	sent       []uint64
	everything bool
}

func (d *fieldDriver) ReadInputs(in *iodrv.Image) error {
	d.step()
	if d.everything || d.steps == 1 {
		for i, v := range d.values {
			in.SetBits(i, v)
		}
		return nil
	}
	for _, i := range d.changed {
		in.SetBits(i, d.values[i])
	}
	return nil
}

func (d *fieldDriver) WriteOutputs(out *iodrv.Image) error {
	for _, i := range out.Changed() {
		d.sent[int(i)-len(d.values)] = out.Bits(int(i))
	}
	return nil
}

// fieldPlan has one device with n channels, BOOLs and REALs by turns. The first
// half are inputs and the second outputs.
func fieldPlan(n int) *plan.Plan {
	device := plan.Device{Parent: plan.None, Driver: plan.DriverName{Name: "field"}}
	p := &plan.Plan{Tasks: []plan.Task{{Name: "Main", Type: plan.Cyclic, Interval: time.Millisecond}}}
	for i := range n {
		tag := plan.Tag{Name: fmt.Sprint("c", i), Type: []iec.Kind{iec.BOOL, iec.REAL}[i%2].Type(), Channel: i}
		if i >= n/2 {
			tag.Direction = iodrv.Output
		}
		device.Channels = append(device.Channels, iodrv.Channel{Type: tag.Type, Direction: tag.Direction})
		device.Tags, p.Tags = append(device.Tags, i), append(p.Tags, tag)
	}
	p.Devices = []plan.Device{device}
	return p
}

// cycleOf returns a function that makes one whole pass of a plan's task, clocks and
// histograms included.
func cycleOf(tb testing.TB, p *plan.Plan, driver iodrv.Driver, program logic.Program) (*PLC, func(rt.Thread)) {
	s, err := NewStepper(p, Options{
		State: Run, Libraries: iodrv.Registry{{Name: "field", New: func() iodrv.Driver { return driver }}},
		Programs: plan.Programs{"Copy": func() logic.Program { return program }},
		Compiled: func(pou *plan.POU) (logic.Program, error) { return machine.New(pou.Code) },
	})
	if err != nil {
		tb.Fatal(err)
	}
	s.clock, s.stepped = rt.KernelClock(), false
	r := s.layout.tasks[0].runner
	return s.PLC, func(th rt.Thread) {
		r.next = 0
		r.step(th)
	}
}

// fieldCycle is a cycle in which rules copy the inputs to the outputs.
func fieldCycle(tb testing.TB, n int, everything bool) (*fieldDriver, func(rt.Thread)) {
	driver := &fieldDriver{field: field{values: make([]uint64, n/2)}, sent: make([]uint64, n/2), everything: everything}
	p := fieldPlan(n)
	for i := n / 2; i < n; i++ {
		p.Tags[i].Rule = &plan.Rule{Source: i - n/2}
	}
	_, cycle := cycleOf(tb, p, driver, nil)
	return driver, cycle
}

func measure(b *testing.B, cycle func(rt.Thread)) {
	b.ReportAllocs()
	rt.Borrow(func(th rt.Thread) {
		cycle(th)
		cycle(th)
		for b.Loop() {
			cycle(th)
		}
	})
}

var sizes = []int{10_000, 100_000}

func BenchmarkCycle(b *testing.B) {
	for _, n := range sizes {
		for _, variant := range []string{"changes", "everything"} {
			b.Run(fmt.Sprint(n, "/", variant), func(b *testing.B) {
				_, cycle := fieldCycle(b, n, variant == "everything")
				measure(b, cycle)
			})
		}
	}
}

// BenchmarkPlainLoop is the least that a cycle without lists of changes can do.
func BenchmarkPlainLoop(b *testing.B) {
	for _, n := range sizes {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			f, image := field{values: make([]uint64, n)}, make([]uint64, n)
			changes := 0
			for b.Loop() {
				f.step()
				changes += copyAndCompare(image, f.values)
			}
			if changes == 0 {
				b.Fatal("nothing changed")
			}
		})
	}
}

//go:noinline
func copyAndCompare(image, values []uint64) (changes int) {
	for i, v := range values {
		if image[i] != v {
			changes++
		}
		image[i] = v
	}
	return changes
}

// A frameDriver is a fieldbus on which two frames arrive by turns that differ in
// every channel. A frame has its REALs first, and then its BOOLs as bits.
type frameDriver struct {
	iodrv.Base
	frames [2][]byte
	sent   []byte
	cycles int
}

func newFrameDriver(inputs int) *frameDriver {
	d := new(frameDriver)
	for k := range d.frames {
		for i := range inputs / 2 {
			d.frames[k] = binary.LittleEndian.AppendUint32(d.frames[k], math.Float32bits(float32(2*i+k)))
		}
		d.frames[k] = append(d.frames[k], slices.Repeat([]byte{0x55 << k}, (inputs/2+7)/8)...)
	}
	d.sent = make([]byte, len(d.frames[0]))
	return d
}

func (d *frameDriver) ReadProcessData(inputs []byte) error {
	d.cycles++
	copy(inputs, d.frames[d.cycles%2])
	return nil
}

func (d *frameDriver) WriteProcessData(outputs []byte) error {
	copy(d.sent, outputs)
	return nil
}

// A copier is a program that copies each input to its output.
type copier struct {
	count   int
	inputs  []logic.Input
	outputs []logic.Output
}

func (c *copier) Declare(d logic.Declaration) {
	for i := range c.count {
		c.inputs = append(c.inputs, d.Reads(fmt.Sprint("c", i)))
		c.outputs = append(c.outputs, d.Writes(fmt.Sprint("c", c.count+i)))
	}
}

func (c *copier) Run(*logic.Cycle) error {
	for i, in := range c.inputs {
		c.outputs[i].SetBits(in.Bits())
	}
	return nil
}

// frameCycle is a cycle in which all of n channels change, and go from the wire
// through a Go program to the wire.
func frameCycle(tb testing.TB, n int) (*PLC, *frameDriver, func(rt.Thread)) {
	p, pou := fieldPlan(n), plan.POU{Name: "Copy"}
	for i := range n {
		ch, place := &p.Devices[0].Channels[i], i%(n/2)/2
		ch.Mapped, ch.BitOffset = true, 32*place
		if ch.Type.Kind == iec.BOOL {
			ch.BitOffset = 32*(n/4) + place
		}
		if i < n/2 {
			pou.Reads = append(pou.Reads, i)
		} else {
			pou.Writes = append(pou.Writes, i)
		}
	}
	p.POUs, p.Tasks[0].POUs = []plan.POU{pou}, []int{0}
	driver := newFrameDriver(n / 2)
	plc, cycle := cycleOf(tb, p, driver, &copier{count: n / 2})
	return plc, driver, cycle
}

func BenchmarkProcessData(b *testing.B) {
	for _, n := range sizes {
		b.Run(fmt.Sprint(n, "/hundredth"), func(b *testing.B) {
			_, driver, cycle := frameCycle(b, n)
			driver.frames[1] = slices.Clone(driver.frames[0])
			for i := 0; i < n/4; i += 100 { // a REAL and a BOOL
				driver.frames[1][4*i] ^= 1
				driver.frames[1][n+i/8] ^= 1 << (i % 8)
			}
			measure(b, cycle)
		})
		b.Run(fmt.Sprint(n, "/all"), func(b *testing.B) {
			_, _, cycle := frameCycle(b, n)
			measure(b, cycle)
		})
	}
}

// BenchmarkPlainCopy does the same with plain arrays: it takes the frame, copies
// each REAL and each BOOL by itself, and sends the frame.
func BenchmarkPlainCopy(b *testing.B) {
	for _, n := range sizes {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			driver := newFrameDriver(n / 2)
			in, out := make([]byte, len(driver.sent)), make([]byte, len(driver.sent))
			for b.Loop() {
				_ = driver.ReadProcessData(in)
				copyEach(out, in, n/4)
				_ = driver.WriteProcessData(out)
			}
		})
	}
}

//go:noinline
func copyEach(out, in []byte, pairs int) {
	inBits, outBits := in[4*pairs:], out[4*pairs:]
	for i := range uint(pairs) {
		*(*[4]byte)(out[4*i:]) = [4]byte(in[4*i:])
		bit := byte(1) << (i % 8)
		outBits[i/8] = outBits[i/8]&^bit | inBits[i/8]&bit
	}
}

// BenchmarkStructuredText is a whole pass of the compiler's workloads, with the
// snapshot of their variables and the publication.
func BenchmarkStructuredText(b *testing.B) {
	for _, name := range []string{"logic", "pid", "array"} {
		b.Run(name, func(b *testing.B) {
			source, err := os.ReadFile(testenv.Path(b, "internal", "st", "testdata", "bench", name+".st"))
			if err != nil {
				b.Fatal(err)
			}
			p, problems := taskcfg.LoadFS(fstest.MapFS{
				"takt.yaml":        {Data: []byte("version: 1\ntasks: [{name: T, interval: 10ms, programs: [Main]}]")},
				"programs/main.st": {Data: source},
			}, ".", taskcfg.Options{})
			if p == nil {
				b.Fatal(problems)
			}
			plc, cycle := cycleOf(b, p, nil, nil)
			measure(b, cycle)
			if state, cause := plc.State(); state != Run {
				b.Fatal(cause)
			}
		})
	}
}

// BenchmarkHoldUp gives the longest time that a task waits for the process image,
// while an observer collects 100,000 tags that all change, and while none does. The
// task rests between passes, and asks for the lock all through the observer's turn.
func BenchmarkHoldUp(b *testing.B) {
	for _, variant := range []string{"watched", "alone"} {
		b.Run(variant, func(b *testing.B) {
			plc, _, cycle := frameCycle(b, 100_000)
			var mirror Mirror
			plc.Collect(&mirror)
			var longest []time.Duration
			rt.Borrow(func(th rt.Thread) {
				for b.Loop() {
					cycle(th)
					var observer sync.WaitGroup
					var done atomic.Bool
					observer.Go(func() {
						began := time.Now()
						if variant == "watched" {
							plc.Collect(&mirror)
							mirror.Image.ClearChanged()
						}
						for time.Since(began) < 3*time.Millisecond { // both keep the other processor busy as long
						}
						done.Store(true)
					})
					longest = append(longest, longestWait(th, plc, &done))
					observer.Wait()
				}
			})
			slices.Sort(longest)
			b.ReportMetric(float64(longest[len(longest)/2]), "ns/hold-up")
		})
	}
}

func longestWait(th rt.Thread, plc *PLC, done *atomic.Bool) (longest time.Duration) {
	for !done.Load() {
		began := time.Now()
		th.Lock(&plc.mu)
		th.Unlock(&plc.mu)
		longest = max(longest, time.Since(began))
	}
	return longest
}

func TestCycleOfTenThousandChannelsDoesNotAllocate(t *testing.T) {
	driver, cycle := fieldCycle(t, 10_000, false)
	rt.Borrow(func(th rt.Thread) { testenv.NoAllocations(t, 200, func() { cycle(th) }) })
	for i, v := range driver.values {
		if driver.sent[i] != v {
			t.Fatalf("output %d has %#x, its source %#x", i, driver.sent[i], v)
		}
	}
}

func TestProcessDataAndItsObserverDoNotAllocate(t *testing.T) {
	plc, driver, cycle := frameCycle(t, 10_048)
	var mirror Mirror
	rt.Borrow(func(th rt.Thread) {
		testenv.NoAllocations(t, 20, func() {
			cycle(th)
			plc.Collect(&mirror)
			mirror.Image.ClearChanged()
		})
	})
	if !slices.Equal(driver.sent, driver.frames[driver.cycles%2]) {
		t.Error("the outputs are not the inputs of the same cycle")
	}
}
