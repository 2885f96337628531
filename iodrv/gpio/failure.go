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

// judge fails the device for a chip that does not answer, but not while it drives
// an output on another chip. A failed device releases its lines, a released pin
// may keep its level, and without the missing chip the device cannot load again
// to switch it off. out is nil before the cycle has written it.
func (d *driver) judge(out *iodrv.Image) error {
	if d.failing == 0 {
		if d.reported {
			d.reported = false
			d.connector.Report(iodrv.Healthy, "")
		}
		return nil
	}
	lost := d.claims[slices.IndexFunc(d.claims, func(c *claim) bool { return c.err != nil })]
	const trouble = "%s: %s no longer answers (%w); check that it is still plugged in"
	name := d.config.Channels[lost.channels[0]].Name
	switch {
	case !slices.ContainsFunc(d.claims, func(c *claim) bool { return c.chip != lost.chip && c.drives(out) }):
		return fmt.Errorf(trouble, name, lost.chip.label, lost.err)
	case !d.reported:
		d.reported = true
		d.connector.Report(iodrv.Faulty|iodrv.Active, fmt.Errorf(trouble+", and then stop and start the PLC", name, lost.chip.label, lost.err).Error())
	}
	return nil
}

// drives reports whether a pin of the claim may have another level than its stop value.
func (c *claim) drives(out *iodrv.Image) bool {
	return c.flags.IsOutput() && c.err == nil && (out == nil || slices.ContainsFunc(c.channels, func(channel int) bool {
		return out.Flags(channel)&iodrv.Stopped == 0
	}))
}
