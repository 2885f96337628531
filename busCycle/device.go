package buscycle

import (
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// A device is a node of the running tree. It outlasts the failures of its
// driver, and the reloads that do not change it.
type device struct {
	name      string
	path      string // see plan.Device.Path
	parent    *device
	newDriver func() iodrv.Driver
	connector *connector.Connector
	outputs   []int // its channels that are outputs
	refused   *atomic.Uint64
	retired   *retired // nil for a device of the plan

	serves bool  // its library is that of a bus
	wire   *wire // nil unless it has process data

	runner atomic.Pointer[runner] // of its task

	// These change only while a reload holds every lock.
	spec   *plan.Device
	layout *layout
	task   *task

	// Under the io lock of its task.
	driver   iodrv.Driver      // nil while it is out of the cycle
	exchange iodrv.ProcessData // the driver, if it is that
	hooks    []hook
	in, out  *iodrv.Image
	halt     bool // the driver has yet to hear that RUN was left
	takeover takeover
	delivery delivery

	// Under PLC.mu.
	republish     bool          // the live image may differ from in
	remap         bool          // or from the wire
	mappedQuality iodrv.Quality // of its inputs in process data
	rewrite       bool          // the driver is to write all outputs again
	troubled      bool
	faults        faults
	contact       contact
	vetter        iodrv.Vetter // its newest driver, if that is one
	debt          debt
	// After its driver has failed, a device has stop values until a new driver
	// has worked for a while. One that fails each time so never switches it on.
	heldUntil time.Duration

	// Under PLC.loading. The first two are changed under PLC.mu too.
	loaded      iodrv.Driver
	pending     *loading
	loadedHooks []hook
	incomplete  bool // it is a bus, and has yet to hear that its devices are loaded
	loadedAt    time.Duration
	loadedFor   uint64 // PLC.attempts when it was last loaded
	retryAt     time.Duration
	backoff     rt.Backoff
	pause       time.Duration // the last that backoff gave
	spare       *iodrv.Image  // of an attempt to load that failed, for the next
	handedOver  io.Closer     // what the driver before a reload has handed over
}

// faults says which outputs of a device in trouble are affected, if its driver can tell.
type faults struct {
	partly    bool   // the device still exchanges data
	revision  uint32 // of the driver's reasons
	known     bool
	byChannel []bool
}

type hook struct {
	when plan.Phase
	call func()
}

// layDevices takes from old the devices whose drivers go on, and makes the others.
func (p *PLC) layDevices(l, old *layout, match *plan.Match) error {
	for i := range l.plan.Devices {
		spec := &l.plan.Devices[i]
		var d *device
		if old != nil && match.KeepsDriver[i] {
			d = old.devices[match.Devices[i]]
		} else {
			var parent *device
			if spec.Parent != plan.None {
				parent = l.devices[spec.Parent]
			}
			newDriver, err := p.findDriver(spec)
			if err != nil {
				return err
			}
			d = p.newDevice(spec, l.records[i].Path, parent, newDriver)
		}
		l.devices = append(l.devices, d)
		l.tasks[spec.Task].add(d, spec)
	}
	l.all = l.devices
	return nil
}

func (p *PLC) findDriver(spec *plan.Device) (func() iodrv.Driver, error) {
	name := spec.Driver
	library, found := p.options.Libraries.Find(name.Name, name.Vendor, name.FB)
	switch {
	case !found && name != plan.DriverName{}:
		return nil, fmt.Errorf("%s needs %s of library %s, which this takt lacks", spec.Name, name.FB, name.Name)
	case library.New == nil:
		return func() iodrv.Driver { return iodrv.Base{} }, nil
	}
	return library.New, nil
}

func (p *PLC) newDevice(spec *plan.Device, path string, parent *device, newDriver func() iodrv.Driver) *device {
	d := &device{
		name: spec.Name, path: path, parent: parent, spec: spec, newDriver: newDriver,
		in: iodrv.NewImage(spec.Channels), out: iodrv.NewImage(spec.Channels),
		backoff: rt.Backoff{First: firstPause, Longest: longestPause},
	}
	library, _ := p.options.Libraries.Find(spec.Driver.Name, spec.Driver.Vendor, spec.Driver.FB)
	d.serves = library.Complete != nil
	d.connector = connector.New(&spec.Config, p.log, connector.Hooks{
		Raise:  func(channel int, v iec.Value) { p.raise(d, channel, v) },
		Failed: p.wakeLoader.Send,
		Shift:  func(by time.Duration) { d.runner.Load().shift.Add(int64(by)) },
	})
	for i := range spec.Channels {
		if spec.Channels[i].Direction == iodrv.Output {
			d.outputs = append(d.outputs, i)
		}
	}
	if len(d.outputs) > 0 {
		d.faults.byChannel = make([]bool, len(spec.Channels))
		d.debt.outputs, d.delivery.confirmed = make([]bool, len(spec.Channels)), make([]int32, 0, len(d.outputs))
	}
	if slices.ContainsFunc(spec.Channels, func(ch iodrv.Channel) bool { return ch.Direction > iodrv.Output }) {
		d.refused = d.connector.Counter("outOfRange")
	}
	return d
}

// within reports whether d is top or a device below it.
func (d *device) within(top *device) bool {
	for d != nil && d != top {
		d = d.parent
	}
	return d != nil
}

// answers reports whether the device seems to be there, if only with a fault in
// some of its points.
func (d *device) answers() bool {
	flags := d.connector.Diagnosis()
	return !connector.Troubled(flags) || flags&iodrv.Active != 0
}

// usable reports whether the driver may be called.
func (d *device) usable() bool { return d.driver != nil && !d.connector.Failed() }

func (d *device) check(err error) {
	if err != nil {
		d.connector.Fail(err.Error())
	}
}

func (d *device) readInputs(now time.Time) {
	d.in.Stamp(now)
	if d.takeover.active() {
		d.followTakeover()
	}
	if d.usable() {
		d.callReadInputs()
	}
	if d.driver != nil && d.connector.Failed() {
		d.leaveCycle()
	}
}

func (d *device) callReadInputs() {
	defer d.connector.Recover()
	if d.spec.NeedsBusCycle && d.spec.BusCycleFirst {
		d.check(d.driver.StartBusCycle())
	}
	d.check(d.driver.ReadInputs(d.in))
}

func (d *device) leaveCycle() {
	d.driver, d.exchange, d.hooks = nil, nil, nil
	d.takeover.end()
	d.in.InvalidateAll()
}

func (d *device) writeOutputs() {
	defer d.connector.Recover()
	if d.usable() {
		if d.halt {
			d.halt = false
			halt(d.driver)
		}
		d.check(d.driver.WriteOutputs(d.out))
	}
	d.out.ClearChanged()
}

func halt(driver iodrv.Driver) {
	if halter, ok := driver.(iodrv.Halter); ok {
		halter.Halt()
	}
}

func (d *device) startBusCycle() {
	if d.spec.NeedsBusCycle && !d.spec.BusCycleFirst && d.usable() {
		defer d.connector.Recover()
		d.check(d.driver.StartBusCycle())
	}
}

func (d *device) callHooks(when plan.Phase) {
	defer d.connector.Recover()
	for _, h := range d.hooks {
		if h.when == when && d.usable() {
			h.call()
		}
	}
}

// vet asks the driver whether an output can have a value, under PLC.mu.
func (d *device) vet(channel int, v iec.Value) (err error) {
	if d.vetter == nil {
		return nil
	}
	returned := false
	defer func() {
		if !returned {
			err = fmt.Errorf("the driver of %s panicked", d.name)
		}
	}()
	defer d.connector.Recover()
	err = d.vetter.Vet(channel, v)
	returned = true
	return err
}
