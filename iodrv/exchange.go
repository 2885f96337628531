package iodrv

import (
	"bytes"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

// lockTimeout is how long the cycle waits for a worker that is copying values.
// Then it goes on, and tries again in the next cycle.
const lockTimeout = 200 * time.Microsecond

// An Exchange passes values between the cycle and a device's worker. Each side
// has images of its own, and the newest value of a channel always arrives.
//
// A driver that embeds an *Exchange has ReadInputs, WriteOutputs, Delivered and
// Pending. It cannot embed [Base] too, which also has the first two.
type Exchange struct {
	wake   func()
	unsent *Image // the cycle's: outputs that it could not yet hand over

	awaited []bool // the cycle's: inputs and settings that have had no value from the worker
	awaits  int    // how many of them there are

	givenAt     []uint64        // the cycle's: the serial number of each output's newest value
	confirmedAt []atomic.Uint64 // the serial number of the value that the device has

	given     atomic.Uint64 // counts the hand-overs of outputs
	confirmed atomic.Uint64
	posted    atomic.Bool
	lost      atomic.Uint64

	mu      rt.Mutex
	inputs  *Image
	later   *Image // the second edge of a pulse, for the cycle after next
	edge    []bool // a changed cell of inputs has other bits than the cycle has seen
	outputs *Image
}

// NewExchange returns an exchange whose first Take yields all outputs, as
// UpdateMapping got them. The cycle calls wake, which must not block, when
// there are new ones.
func NewExchange(channels []Channel, outputs *Image, wake func()) *Exchange {
	x := &Exchange{
		wake:    wake,
		unsent:  NewImage(channels),
		inputs:  NewImage(channels),
		later:   NewImage(channels),
		edge:    make([]bool, len(channels)),
		outputs: NewImage(channels),
		awaited: make([]bool, len(channels)),

		givenAt:     make([]uint64, len(channels)),
		confirmedAt: make([]atomic.Uint64, len(channels)),
	}
	for i, ch := range channels {
		switch ch.Direction {
		case Output:
			x.outputs.Copy(i, outputs, i)
			x.givenAt[i] = 1
			x.given.Store(1)
		case Input, Setting:
			x.awaited[i] = true
			x.awaits++
		}
	}
	return x
}

// ReadInputs gives the cycle what the worker has posted.
func (x *Exchange) ReadInputs(in *Image) error {
	if x.posted.Load() && x.mu.LockWithin(lockTimeout) {
		if x.awaits > 0 {
			x.keepLastValues(in)
		}
		in.TakeChanges(x.inputs)
		for _, i := range x.later.Changed() {
			x.offer(int(i), x.later)
		}
		x.later.ClearChanged()
		x.posted.Store(len(x.inputs.Changed()) > 0)
		x.mu.Unlock()
	}
	return nil
}

// keepLastValues lets a cell that turns bad before the worker has read it keep the
// value that the cycle has. After a reload that is the last one of the driver before.
func (x *Exchange) keepLastValues(in *Image) {
	blank := x.unsent // only its outputs are ever set
	for _, changed := range x.inputs.Changed() {
		i := int(changed)
		if !x.awaited[i] {
			continue
		}
		s := x.inputs.Sample(i)
		if s.Quality == Bad && s.Bits == blank.Bits(i) && bytes.Equal(x.inputs.Text(i), blank.Text(i)) {
			s.Bits = in.Bits(i)
			x.inputs.Put(i, s, in.Text(i))
		} else {
			x.awaited[i] = false
			x.awaits--
		}
	}
}

// offer makes a cell the one that the cycle gets next.
func (x *Exchange) offer(i int, from *Image) {
	x.edge[i] = from.Bits(i) != x.inputs.Bits(i)
	x.inputs.Copy(i, from, i)
}

// WriteOutputs gives the worker the outputs that have changed.
func (x *Exchange) WriteOutputs(out *Image) error {
	for _, i := range out.Changed() {
		x.unsent.Copy(int(i), out, int(i))
	}
	if len(x.unsent.Changed()) > 0 && x.mu.LockWithin(lockTimeout) {
		serial := x.given.Add(1)
		for _, i := range x.unsent.Changed() {
			x.givenAt[i] = serial
		}
		x.outputs.TakeChanges(x.unsent)
		x.mu.Unlock()
		x.wake()
	}
	return nil
}

// Delivered reports whether the worker has confirmed the newest outputs.
func (x *Exchange) Delivered() bool {
	return len(x.unsent.Changed()) == 0 && x.confirmed.Load() == x.given.Load()
}

// Pending reports whether the worker has yet to confirm an output's newest value.
func (x *Exchange) Pending(channel int) bool {
	confirmed := max(x.confirmed.Load(), x.confirmedAt[channel].Load())
	return x.unsent.IsChanged(channel) || confirmed < x.givenAt[channel]
}

// Post hands the changes of the worker's input image to the cycle, and clears
// its list. A BOOL that changes twice between two cycles shows both edges, so
// post before setting one again.
func (x *Exchange) Post(in *Image) {
	if len(in.Changed()) == 0 {
		return
	}
	var lost uint64
	x.mu.Lock()
	for _, changed := range in.Changed() {
		switch i := int(changed); {
		case !x.inputs.IsChanged(i):
			x.offer(i, in)
		case x.later.IsChanged(i):
			if !x.edge[i] && in.Bits(i) != x.later.Bits(i) {
				x.offer(i, x.later) // a pulse counts for more than a new time or quality
			}
			x.later.Copy(i, in, i)
			lost++
		case in.Kind(i).IsBool() && in.Bits(i) != x.inputs.Bits(i):
			x.later.Copy(i, in, i)
		default:
			x.inputs.Copy(i, in, i)
			lost++
		}
	}
	x.lost.Add(lost)
	x.posted.Store(true)
	x.mu.Unlock()
	in.ClearChanged()
}

// Lost counts the posted values that a newer one replaced before the cycle
// saw them.
func (x *Exchange) Lost() uint64 { return x.lost.Load() }

// Take copies new outputs into the worker's output image, where they count as
// changed until the worker clears the list. It returns their serial number.
func (x *Exchange) Take(out *Image) (serial uint64) {
	x.mu.Lock()
	defer x.mu.Unlock()
	out.TakeChanges(x.outputs)
	return x.given.Load()
}

// Given returns the serial number of the newest outputs, without taking them.
func (x *Exchange) Given() (serial uint64) { return x.given.Load() }

// Confirm says that the device has the outputs of that Take. A worker that
// loses its device confirms 0.
func (x *Exchange) Confirm(serial uint64) {
	x.confirmed.Store(serial)
	if serial == 0 {
		for i := range x.confirmedAt {
			x.confirmedAt[i].Store(0)
		}
	}
}

// ConfirmOutput is Confirm for one output, while others are still on their way.
func (x *Exchange) ConfirmOutput(channel int, serial uint64) { x.confirmedAt[channel].Store(serial) }
