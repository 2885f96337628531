package buscycle

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A device is a node of the running tree. It outlasts the failures of its
// driver, and the reloads that do not change it.
type device struct {
	name      string
	parent    *device
	newDriver func() iodrv.Driver
	connector *connector.Connector
	outputs   []int // its channels that are outputs
	refused   *atomic.Uint64

	// These change only while a reload holds every lock.
	spec   *plan.Device
	layout *layout
	task   *task

	// Under the io lock of its task.
	driver  iodrv.Driver // nil while it is out of the cycle
	hooks   []hook
	in, out *iodrv.Image
	halt    bool // the driver has yet to hear that RUN was left

	// Under PLC.mu.
	republish bool // the live image may differ from in
	troubled  bool
	vetter    iodrv.Vetter // its newest driver, if that is one
	retiring  bool         // a reload is removing it
	// A stop is asked for, its values are given to the driver (under the io
	// lock too), and at last the device has them.
	stopsAsked, stopsGiven uint64
	stopsDelivered         atomic.Uint64

	// Under PLC.loading.
	loaded   iodrv.Driver
	loadedAt time.Duration
	retryAt  time.Duration
	pause    time.Duration
	spare    *iodrv.Image // of an attempt to load that failed, for the next
}

type hook struct {
	when plan.Phase
	call func()
}

func (p *PLC) layDevices(l, old *layout) error {
	running := map[string]*device{}
	if old != nil {
		for _, d := range old.devices {
			running[d.name] = d
		}
	}
	for i := range l.plan.Devices {
		spec := &l.plan.Devices[i]
		var parent *device
		if spec.Parent != plan.None {
			parent = l.devices[spec.Parent]
		}
		d := running[spec.Name]
		if d == nil || d.parent != parent || !plan.SameDevice(d.spec, spec) {
			var err error
			d, err = p.newDevice(spec, parent)
			if err != nil {
				return err
			}
		}
		l.devices = append(l.devices, d)
		t := l.tasks[spec.Task]
		t.devices, t.hooked = append(t.devices, d), t.hooked || len(spec.Calls) > 0
	}
	return nil
}

func (p *PLC) newDevice(spec *plan.Device, parent *device) (*device, error) {
	d := &device{
		name: spec.Name, parent: parent, spec: spec,
		newDriver: func() iodrv.Driver { return iodrv.Base{} },
		in:        iodrv.NewImage(spec.Channels), out: iodrv.NewImage(spec.Channels),
	}
	if name := spec.Driver; name != (plan.DriverName{}) {
		library, found := p.options.Libraries.Find(name.Name, name.Vendor, name.FB)
		if !found {
			return nil, fmt.Errorf("%s needs %s of library %s, which this takt lacks", spec.Name, name.FB, name.Name)
		}
		if library.New != nil {
			d.newDriver = library.New
		}
	}
	d.connector = connector.New(&spec.Config, p.log, connector.Hooks{
		Raise:  func(channel int, v iec.Value) { p.raise(d, channel, v) },
		Failed: func() { signal(p.keeper) },
	})
	for i, ch := range spec.Channels {
		if ch.Direction == iodrv.Output {
			d.outputs = append(d.outputs, i)
		}
	}
	if slices.ContainsFunc(spec.Channels, func(ch iodrv.Channel) bool { return ch.Direction > iodrv.Output }) {
		d.refused = d.connector.Counter("outOfRange")
	}
	return d, nil
}

// within reports whether d is top or a device below it.
func (d *device) within(top *device) bool {
	for d != nil && d != top {
		d = d.parent
	}
	return d != nil
}

// stopping reports whether the cycle has work to do for a stop, under PLC.mu.
func (d *device) stopping() bool { return d.stopsGiven != d.stopsAsked || !d.atRest() }

// atRest reports whether the device has the stop values that it was last asked
// to take, under PLC.mu.
func (d *device) atRest() bool {
	return !d.connector.Stopping() && (len(d.outputs) == 0 || d.stopsDelivered.Load() == d.stopsAsked)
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
	d.driver, d.hooks = nil, nil
	d.in.InvalidateAll()
}

func (d *device) writeOutputs() {
	defer d.connector.Recover()
	if d.usable() {
		if d.halt {
			d.halt = false
			if halter, ok := d.driver.(iodrv.Halter); ok {
				halter.Halt()
			}
		}
		d.check(d.driver.WriteOutputs(d.out))
	}
	d.out.ClearChanged()
}

func (d *device) startBusCycle() {
	defer d.connector.Recover()
	if d.usable() && d.spec.NeedsBusCycle && !d.spec.BusCycleFirst {
		d.check(d.driver.StartBusCycle())
	}
	if d.usable() && d.stopsDelivered.Load() != d.stopsGiven {
		if confirmer, ok := d.driver.(iodrv.Confirmer); !ok || confirmer.Delivered() {
			d.stopsDelivered.Store(d.stopsGiven)
		}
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
