package iodrv

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
)

// A Connector is a driver's way back to the PLC. takt implements it, and may
// add methods. Any goroutine may use it; only Go, Counter and Logf allocate,
// and Explain does once.
type Connector interface {
	// Parent returns the driver of the device above, or nil. It stays loaded
	// as long as this one.
	Parent() Driver
	// Interval is the period of the device's bus cycle task.
	Interval() time.Duration
	// Shift moves the next cycles of that task by d, which may be negative. A bus
	// with a clock of its own keeps the task in step so. Each cycle moves by at most
	// half the interval; what is left is carried on.
	Shift(d time.Duration)
	// Retired reports whether the device has left the project, and is loaded
	// only to take the stop values that it is owed. Its driver need read nothing,
	// and should write nothing else. The answer is the same for a driver's life.
	Retired() bool
	// Report sets the device's diagnosis, which is Healthy once it is loaded
	// unless the driver has said otherwise. A change is logged. The message
	// says what is wrong and what to do.
	Report(d Diagnosis, message string)
	// Explain says why a channel is bad, for users to see beside its tag. Call it
	// before the channel turns bad, and with "" when it is good again. A bad
	// channel without a reason shows the device's message. The outputs of a device
	// in trouble are all bad, unless it is still [Active] and some have a reason: then
	// only those are.
	Explain(channel int, reason string)
	// Counter returns a counter that is shown with the device's status.
	Counter(name string) *atomic.Uint64
	// Logf writes a line to the log, after the device's name.
	Logf(format string, args ...any)

	// Go starts a worker. Unloading cancels its context and waits for it. A
	// panic in it fails the device.
	Go(worker func(ctx context.Context))
	// Recover, when deferred, turns a panic into a failure of this device. It
	// is for a driver's code that runs on its parent's worker.
	Recover()

	// Raise starts the external event tasks that wait for this channel or this
	// device. In that pass they see v as the channel's value.
	Raise(channel int, v iec.Value)

	// OnRequest names a function to be called when a request arrives. It must
	// not block.
	OnRequest(wake func())
	// NextRequest takes the oldest waiting request that accept, if not nil,
	// agrees to; stop values come first. It returns nil if there is none.
	// accept must not call the Connector.
	NextRequest(accept func(Request) bool) Request

	// Tracing reports whether anyone is looking at the device's traffic.
	Tracing() bool
	// Trace records a frame or a note, if Tracing.
	Trace(kind TraceKind, data []byte)
}

// A Request asks a driver to write a setting or command, or to read now. The
// PLC keeps the waiting ones: it bounds them, keeps only the newest value of a
// setting, lets them expire and drops them on leaving RUN. So a driver takes
// one only when it can send it, and ends it with Done or Retry.
type Request interface {
	Channel() int
	// Query reports whether the channel is to be read rather than written.
	Query() bool
	// Stop reports whether the value is the setting's stop value.
	Stop() bool
	// Value is what to write; for a string, see Text.
	Value() iec.Value
	// Text is the string to write, valid until the request ends.
	Text() []byte
	// Done tells the one who asked how it went. Values that were read should
	// be posted first.
	Done(err error)
	// Retry puts the request back at the head of the queue. For a command
	// that is right only if none of its bytes left.
	Retry()
}

// Diagnosis holds a connector's diagnostic flags, numbered as in CODESYS.
type Diagnosis uint32

// The flags, and their usual combinations.
const (
	Enabled            Diagnosis = 0x1
	DriverFound        Diagnosis = 0x10
	HardwareFound      Diagnosis = 0x20
	Configured         Diagnosis = 0x40
	Active             Diagnosis = 0x80 // with Faulty: it still takes its other outputs, so a stop waits for it
	BusError           Diagnosis = 0x100
	DeviceError        Diagnosis = 0x200
	DiagnosisAvailable Diagnosis = 0x400
	// Overloaded is takt's own: the device works, but polls are skipped. Users see
	// it as not ok, while programs and outputs go on as with a healthy device.
	Overloaded Diagnosis = 0x10000

	Connecting  = Enabled | DriverFound // no answer yet, and no failure
	Healthy     = Connecting | HardwareFound | Configured | Active
	Unreachable = Connecting | BusError | DiagnosisAvailable
	Faulty      = Connecting | HardwareFound | DeviceError | DiagnosisAvailable
)

// OK reports whether the device is exchanging data without an error.
func (d Diagnosis) OK() bool { return d&Healthy == Healthy && d&(BusError|DeviceError) == 0 }

// TraceKind says what a traced record holds.
type TraceKind uint8

// The kinds of traced records.
const (
	Sent     TraceKind = iota // bytes to the device
	Received                  // bytes from it
	Note                      // text for the user
)
