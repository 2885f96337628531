// Package iodrv is what a driver implements, and the IO image through which it
// meets the PLC.
//
// A driver has two halves. [Library.Plan] is pure: it runs while a project is
// checked, validates a device's settings and declares its channels. [Driver]
// runs in the core and opens the hardware.
//
// One goroutine at a time calls a Driver's methods. Those of the cycle run in a
// real-time task, so they neither wait for a peer nor allocate: whatever can be
// slow belongs to a worker ([Connector.Go]) behind an [Exchange].
package iodrv

import (
	"context"
	"io"

	"github.com/taktplc/takt/iec"
)

// A Driver operates one device.
//
// The first three methods load it, in this order and after its parent. The
// others are called by its bus cycle task. An error or a panic in any of them
// fails the device and those below it: their inputs become bad, they are
// unloaded, and new drivers are loaded after a pause. Trouble that a driver
// gets over by itself, such as a silent peer, goes to [Connector.Report].
//
// Unloading goes children first: it calls Close, if the driver is an
// [io.Closer], and then ends the workers. Close is called after a failed load
// too.
type Driver interface {
	// Initialize introduces the device. instance counts the devices of one
	// module type, from 0.
	Initialize(moduleType, instance int, c Connector) error
	// UpdateConfiguration hands over the configuration as planning left it.
	// The driver may keep it, but not change it.
	UpdateConfiguration(cfg *Config) error
	// UpdateMapping starts the IO. outputs holds what every output is to have
	// from the first moment, and is valid during the call. It must not wait
	// for a peer.
	UpdateMapping(outputs *Image) error

	// ReadInputs sets inputs, and the values that settings have in the device.
	// What it does not set keeps its value.
	ReadInputs(in *Image) error
	// WriteOutputs gets all outputs; out.Changed lists those that are new.
	WriteOutputs(out *Image) error
	// StartBusCycle is called if the description sets needsBusCycle. With
	// updateIoInStop off, the cycle ends in STOP, so a worker must not depend
	// on it to reconnect or to deliver stop values.
	StartBusCycle() error
}

// Base is a Driver that does nothing, for embedding.
type Base struct{}

func (Base) Initialize(int, int, Connector) error { return nil }
func (Base) UpdateConfiguration(*Config) error    { return nil }
func (Base) UpdateMapping(*Image) error           { return nil }
func (Base) ReadInputs(*Image) error              { return nil }
func (Base) WriteOutputs(*Image) error            { return nil }
func (Base) StartBusCycle() error                 { return nil }

// A Confirmer is a Driver whose outputs are still on their way when
// WriteOutputs returns. A stop waits for it.
type Confirmer interface {
	// Delivered reports whether the device has all that it was given. It is
	// called in the cycle.
	Delivered() bool
}

// An OutputConfirmer is a Confirmer that knows which outputs are on their way.
// The status then names them, and a stop sees each one that arrives as progress.
type OutputConfirmer interface {
	Confirmer
	// Pending reports whether the device has yet to confirm the value that an
	// output was last given. It is called in the cycle.
	Pending(channel int) bool
}

// A Retrier is a Driver that pauses between its attempts to reach a device, or
// to write an output. A stop does not sit out that pause, and waits for the
// attempt however long the driver's timeouts are. Both methods are called in
// the cycle.
type Retrier interface {
	// RetryNow has the driver try at once to deliver the outputs that it was
	// given, and the settings' stop values.
	RetryNow()
	// Retrying is true from the call of RetryNow until each of those values is
	// either confirmed, or has failed in an attempt that began after the call.
	Retrying() bool
}

// A Replaceable is a Driver that has something to pass on when a reload replaces
// it by a new driver of the same library for the same [Config.Location]: a line
// whose release would move an output, a connection, a running total.
type Replaceable interface {
	// HandOver is called just before Close, which must then leave open what
	// HandOver has returned. The PLC closes that if no new driver takes it.
	HandOver() io.Closer
	// TakeOver gives it to the new driver, between UpdateConfiguration and
	// UpdateMapping. That driver closes what it has no use for.
	TakeOver(from io.Closer)
}

// A Halter is a Driver that queues writes of its own.
type Halter interface {
	// Halt drops them. It is called in the cycle when the PLC leaves RUN, just
	// before WriteOutputs gets the stop values.
	Halt()
}

// A Vetter is a Driver that cannot send every value of an output's type. The
// operator is then refused such a value at once.
type Vetter interface {
	// Vet returns why an output cannot have the value, or nil. Any goroutine
	// may call it, and it must not wait.
	Vet(channel int, v iec.Value) error
}

// A Hooker is a Driver with methods that a description's CyclicCall can name.
type Hooker interface {
	// Hook returns the method of that name, or nil. It is asked once, after
	// loading; the bus cycle task makes the calls.
	Hook(method string) func()
}

// A Scanner is a Driver that can list what answers on its bus.
type Scanner interface {
	// Scan may be slow, and runs beside the cycle.
	Scan(ctx context.Context) ([]Found, error)
}

// Found is something that answered a scan. With Params and no Device it is a
// point of the scanned device, and Params are the point's keys.
type Found struct {
	Address string            `json:"address"`          // as users write it, such as 16#27
	Device  string            `json:"device,omitempty"` // a description that may fit
	Params  map[string]string `json:"params,omitempty"` // its parameters in the project file
	Note    string            `json:"note,omitempty"`
}

// A ParameterAccessor is a Driver that reads and writes the parameters of a
// running device. Its methods may be slow, and run beside the cycle.
type ParameterAccessor interface {
	ReadParameter(ctx context.Context, id uint32) (iec.Value, error)
	WriteParameter(ctx context.Context, id uint32, v iec.Value) error
}
