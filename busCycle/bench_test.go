package buscycle

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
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

// fieldCycle returns a function that makes one whole pass of a task with n
// channels, clocks and histograms included.
func fieldCycle(tb testing.TB, n int, everything bool) (*fieldDriver, func(rt.Thread)) {
	driver := &fieldDriver{field: field{values: make([]uint64, n/2)}, sent: make([]uint64, n/2), everything: everything}
	device := plan.Device{Parent: plan.None, Driver: plan.DriverName{Name: "field"}}
	p := &plan.Plan{Tasks: []plan.Task{{Name: "Main", Type: plan.Cyclic, Interval: time.Millisecond}}}
	for i := range n {
		tag := plan.Tag{Name: fmt.Sprint("c", i), Type: []iec.Kind{iec.BOOL, iec.REAL}[i%2].Type(), Channel: i}
		if i >= n/2 {
			tag.Direction, tag.Rule = iodrv.Output, &plan.Rule{Source: i - n/2}
		}
		device.Channels = append(device.Channels, iodrv.Channel{Type: tag.Type, Direction: tag.Direction})
		device.Tags, p.Tags = append(device.Tags, i), append(p.Tags, tag)
	}
	p.Devices = []plan.Device{device}
	s, err := NewStepper(p, Options{State: Run, Libraries: iodrv.Registry{{Name: "field", New: func() iodrv.Driver { return driver }}}})
	if err != nil {
		tb.Fatal(err)
	}
	s.clock, s.stepped = rt.KernelClock(), false
	r := s.layout.tasks[0].runner
	return driver, func(th rt.Thread) {
		r.next = 0
		r.step(th)
	}
}

func BenchmarkCycle(b *testing.B) {
	for _, n := range []int{10_000, 100_000} {
		for _, variant := range []string{"changes", "everything"} {
			b.Run(fmt.Sprint(n, "/", variant), func(b *testing.B) {
				_, cycle := fieldCycle(b, n, variant == "everything")
				b.ReportAllocs()
				rt.Borrow(func(th rt.Thread) {
					for cycle(th); b.Loop(); {
						cycle(th)
					}
				})
			})
		}
	}
}

// BenchmarkPlainLoop is the least that a cycle without lists of changes can do.
func BenchmarkPlainLoop(b *testing.B) {
	for _, n := range []int{10_000, 100_000} {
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

func TestCycleOfTenThousandChannelsDoesNotAllocate(t *testing.T) {
	driver, cycle := fieldCycle(t, 10_000, false)
	rt.Borrow(func(th rt.Thread) {
		testenv.NoAllocations(t, 200, func() { cycle(th) })
	})
	for i, v := range driver.values {
		if driver.sent[i] != v {
			t.Fatalf("output %d has %#x, its source %#x", i, driver.sent[i], v)
		}
	}
}
