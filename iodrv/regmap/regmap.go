// Package regmap drives I2C and SPI chips from their descriptions alone; see
// docs/register-maps.md.
//
// Planning expands a description for one device's parameters, and declares its
// channels. The expanded description is compiled into sequences of ready-made
// transfers: once while planning, for its mistakes, and once in the core, where
// the bus's worker runs them. Equal devices share the work of planning.
package regmap

import (
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

// Libraries returns the library of register maps, and those of the buses and
// multiplexers that they sit on.
func Libraries() []iodrv.Library {
	return append(chipbus.Libraries(chipbus.Kernel{}), iodrv.Library{
		Name: "takt.RegisterMap", Vendor: "takt", FB: "RegisterMap",
		Points: true,
		Plan:   plan,
		New:    func() iodrv.Driver { return new(chip) },
	})
}

func plan(d *iodrv.Draft) {
	before := len(*d.Problems)
	failed := func() bool { return (*d.Problems)[before:].Failed() }
	defer dropRepeats(d, before)

	m := expand(d)
	if failed() {
		return
	}
	registers := d.Custom.Child("Registers")
	address := d.Params.ID(1)
	if a, given := registers.Attr("chip"); given {
		address.Value = read(registers, d.Problems).Value(a.Name, iec.LINT.Type())
	}
	chipbus.Plan(d, address, unit(registers))
	for i, location := range m.check(d) {
		d.Channels[i].Location = location
	}
}

// dropRepeats reports once the mistake of an element that stands for many.
func dropRepeats(d *iodrv.Draft, from int) {
	kept, seen := (*d.Problems)[:from], map[string]bool{}
	for _, p := range (*d.Problems)[from:] {
		if line := p.String(); !seen[line] {
			seen[line] = true
			kept = append(kept, p)
		}
	}
	*d.Problems = kept
}
