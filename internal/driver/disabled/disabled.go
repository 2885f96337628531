// Package disabled is the driver of a device that the project has switched off
// with "enabled: false". It touches no hardware. The device keeps its tags, so
// programs and rules still load, and they find it as they would find a device
// that does not answer. It does all its work in the cycle.
package disabled

import (
	"errors"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

var errDisabled = errors.New("it is disabled in takt.yaml; remove enabled: false to use it")

var errRefused = errors.New("its device is disabled in takt.yaml; remove enabled: false to use it")

// Library returns the driver's library.
func Library() iodrv.Library {
	return iodrv.Library{
		Name: "takt.Disabled", Vendor: "takt", FB: "Disabled",
		Points: true,
		New:    func() iodrv.Driver { return new(driver) },
	}
}

type driver struct {
	iodrv.Base
	connector iodrv.Connector
	started   bool
}

func (d *driver) Initialize(_, _ int, c iodrv.Connector) error {
	d.connector = c
	c.Report(0, errDisabled.Error()) // no flag, not even Enabled: it is not ok, and it has no fault
	return nil
}

func (d *driver) ReadInputs(in *iodrv.Image) error {
	if !d.started {
		d.started = true
		in.InvalidateAll()
	}
	for r := d.connector.NextRequest(nil); r != nil; r = d.connector.NextRequest(nil) {
		if r.Stop() {
			r.Done(nil) // a stop does not wait for a device that is out of use
		} else {
			r.Done(errRefused)
		}
	}
	return nil
}

// Vet keeps an operator from believing that an output has been switched.
func (*driver) Vet(int, iec.Value) error { return errRefused }
