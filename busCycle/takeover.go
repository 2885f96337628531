package buscycle

import (
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/iodrv"
)

// takeoverLimit is how long a new driver has to reach its device.
const takeoverLimit = 5 * time.Second

// A takeover bridges the time in which a reload replaces the driver of a working
// device. The inputs and the diagnosis stay as the old driver left them until the
// new one has reached the device, since a rule or a program that saw them turn
// bad for a moment would switch its outputs off.
type takeover struct {
	diagnosis atomic.Uint32 // the old driver's; 0 when the takeover is over
	until     time.Duration
	reached   bool // the last cycle found the device answering
}

func (t *takeover) active() bool { return t.diagnosis.Load() != 0 }
func (t *takeover) end()         { t.diagnosis.Store(0) }

// followTakeover ends the takeover when it is time, under the io lock.
func (d *device) followTakeover() {
	t, flags := &d.takeover, d.connector.Diagnosis()
	switch {
	case flags&iodrv.Active != 0:
		// A driver may report its health just before it posts the first values,
		// so they are given one more cycle.
		if t.reached {
			t.end()
		}
		t.reached = true
	case connector.Troubled(flags) || d.task.plc.clock.Now() > t.until:
		t.end()
		for channel := range d.in.Len() {
			if !d.in.IsChanged(channel) {
				d.in.Invalidate(channel)
			}
		}
	}
}

// diagnosis is the device's health as programs see it.
func (d *device) diagnosis() iodrv.Diagnosis {
	flags := d.connector.Diagnosis()
	if before := d.takeover.diagnosis.Load(); before != 0 && !connector.Troubled(flags) {
		return iodrv.Diagnosis(before)
	}
	return flags
}
