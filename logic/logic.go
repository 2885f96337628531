// Package logic is what a program written in Go implements, and the handles
// through which it reads and writes tags; see docs/drivers.md. One goroutine at
// a time calls a program's methods.
package logic

import (
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/iodrv"
)

// A Program is logic that a task runs.
type Program interface {
	// Declare names what the program reads and writes, and keeps the handles.
	// It is called while planning, and again before the first Run and after
	// each reload, and must name the same each time.
	Declare(d Declaration)
	// Run is one pass. It should not wait or allocate. An error or a panic
	// puts the PLC in FAULT.
	Run(c *Cycle) error
}

// A Declaration takes what a program names. takt implements it, and may add
// methods. What it returns is for use in Run only.
type Declaration interface {
	Reads(tag string) Input
	Writes(tag string) Output
	// Variable adds a tag to the project, named after the program, a dot and
	// name. It keeps its value over a reload, and users can set it.
	Variable(name string, t iec.Type, initial iec.Value) Output
	// Diagnosis returns a function that tells the health of a device.
	Diagnosis(device string) func() iodrv.Diagnosis
}

// A Cycle is what a program knows of the pass that it runs in.
type Cycle struct {
	Now     time.Duration // monotonic, at the start of the pass
	Elapsed time.Duration // since the task's previous pass in RUN; 0 for the first
	Time    time.Time     // the wall clock, which may step
	// Cancelled is set when the watchdog has tripped. A long loop should look
	// at it and return.
	Cancelled atomic.Bool
}

// An Input is a tag as a program sees it: unchanged by others during a pass.
type Input struct{ ref memory.Ref }

func (in Input) cell() (*iodrv.Image, int) {
	image, cell := in.ref.Cell()
	return (*iodrv.Image)(image), cell
}

// An Output is a tag that a program may write. What it writes is published at
// the end of the pass. A setting is sent when its value changes, and a command
// on a rising edge or, if it is no BOOL, on a change.
type Output struct{ Input }

// Bind returns the handle of a cell, for whoever implements a Declaration:
// takt, or a program's test.
func Bind(image *iodrv.Image, cell int) Output {
	return Output{Input{(*memory.Image)(image).Ref(cell)}}
}

// Value returns the value; for a string it allocates, which Text does not.
func (in Input) Value() iec.Value {
	image, cell := in.cell()
	return image.Value(cell)
}

// Bool returns a BOOL.
func (in Input) Bool() bool { return in.ref.Bits() != 0 }

// Int returns a number, rounded.
func (in Input) Int() int64 { return in.Value().Int() }

// Float returns a number.
func (in Input) Float() float64 { return in.Value().Float() }

// Bits returns the bit pattern, as iec.Value.Bits does.
func (in Input) Bits() uint64 { return in.ref.Bits() }

// Text returns a string, valid during the pass.
func (in Input) Text() []byte {
	image, cell := in.cell()
	return image.Text(cell)
}

// Quality tells whether the value can be trusted.
func (in Input) Quality() iodrv.Quality {
	image, cell := in.cell()
	return image.Quality(cell)
}

// Set writes v. If it does not fit the tag's type, Set returns false and the tag
// is bad: an output then takes its stop value.
func (out Output) Set(v iec.Value) bool {
	image, cell := out.cell()
	if fitted, fits := v.Convert(image.Kind(cell)); fits && !fitted.Kind().IsString() {
		out.ref.SetBits(fitted.Bits())
		return true
	}
	return image.Set(cell, v)
}

// SetBool writes a BOOL.
func (out Output) SetBool(b bool) { out.ref.SetBits(iec.Bool(b).Bits()) }

// SetInt is Set for an integer.
func (out Output) SetInt(n int64) bool { return out.Set(iec.Int(n)) }

// SetFloat is Set for a float.
func (out Output) SetFloat(f float64) bool { return out.Set(iec.Float(f)) }

// SetBits writes a bit pattern of the tag's own type.
func (out Output) SetBits(bits uint64) { out.ref.SetBits(bits) }

// SetText is Set for a string.
func (out Output) SetText(text []byte) bool {
	image, cell := out.cell()
	return image.SetText(cell, text)
}
