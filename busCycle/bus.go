package buscycle

// Loading a bus that serves the devices below it; see iodrv.Bus. All of this runs
// under PLC.loading.

import (
	"errors"
	"slices"

	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/iodrv"
)

var errNoBus = errors.New("the driver of its bus serves no devices; report this to its maker")

// server returns the bus that serves a device.
func (d *device) server() *device {
	for d.spec.Served {
		d = d.parent
	}
	return d
}

// servedDriver returns what makes the driver of a served device. It takes the bus
// out of the cycle until that is complete again, so that nobody else calls it.
func (d *device) servedDriver() func() iodrv.Driver {
	server, config := d.server(), &d.spec.Config
	bus, ok := server.loaded.(iodrv.Bus)
	if !ok || !server.locked(func() { server.driver, server.exchange, server.hooks = nil, nil, nil }) {
		return func() iodrv.Driver { return missingDriver{err: errNoBus} }
	}
	server.incomplete = true
	return func() iodrv.Driver { return bus.Serve(config) }
}

// complete puts a bus into the cycle, once each of its devices is loaded or has failed.
func (p *PLC) complete(d *device) {
	waits := slices.ContainsFunc(d.layout.all, func(other *device) bool {
		return other != d && other.server() == d && other.loaded == nil && (other.pending != nil || !other.connector.Failed())
	})
	if waits || d.connector.Failed() {
		return
	}
	d.incomplete = false
	defer d.connector.Recover()
	d.check(d.loaded.(iodrv.Bus).Complete())
	entered := d.locked(func() {
		d.enterCycle()
		d.rewrite = true
		d.task.hurry() // its devices' stop values have been waiting for a frame
	})
	if !entered {
		d.check(errStuckDriver)
	}
}

// stoppedProcessData returns the outputs of a failed bus, with the stop values of its devices.
func (d *device) stoppedProcessData() (outputs []byte) {
	d.locked(func() {
		for _, b := range d.task.buses {
			if b.device == d {
				d.layout.giveProcessData(b, false)
				outputs = slices.Clone(memory.Bytes(b.wire.outputs)[:b.outputs.bytes])
			}
		}
	})
	return outputs
}
