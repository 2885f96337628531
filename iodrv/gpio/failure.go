package gpio

import (
	"fmt"
	"slices"

	"github.com/taktplc/takt/iodrv"
)

// note keeps the outcome of a claim's system call.
func (d *driver) note(c *claim, err error) {
	if c.err != nil {
		d.failing--
	}
	c.err = err
	if err != nil {
		d.failing++
	}
}

func (d *driver) firstFailing() *claim {
	if i := slices.IndexFunc(d.claims, func(c *claim) bool { return c.err != nil }); i >= 0 {
		return d.claims[i]
	}
	return nil
}

// diagnose fails the device for a line that does not work, so that it is loaded
// anew, but not while it drives another output. A failed device releases its
// lines, a released pin may keep its level, and a device that cannot load again
// could not switch it off. out is nil before the cycle has written it.
func (d *driver) diagnose(out *iodrv.Image) error {
	if d.failing == 0 {
		if d.reported {
			d.reported = false
			d.connector.Report(iodrv.Healthy, "")
		}
		return nil
	}
	lost := d.firstFailing()
	switch {
	case !slices.ContainsFunc(d.claims, func(c *claim) bool { return (lost.fd < 0 || c.chip != lost.chip) && c.drives(out) }):
		return d.explain(lost)
	case !d.reported:
		d.reported = true
		d.connector.Report(iodrv.Faulty|iodrv.Active, d.explain(lost).Error()+", and then stop and start the PLC")
	}
	return nil
}

func (d *driver) explain(lost *claim) error {
	if lost.fd < 0 {
		return lost.err
	}
	return fmt.Errorf("%s: %s no longer answers (%w); check that it is still plugged in", d.config.Channels[lost.channels[0]].Name, lost.chip.label, lost.err)
}

// drives reports whether the claim's pin may have another level than its stop value.
func (c *claim) drives(out *iodrv.Image) bool {
	return c.flags.IsOutput() && c.err == nil && (out == nil || out.Flags(c.channels[0])&iodrv.Stopped == 0)
}
