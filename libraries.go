package takt

import (
	"slices"

	"github.com/taktplc/takt/internal/cli/demo"
	"github.com/taktplc/takt/internal/driver/disabled"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/gpio"
	"github.com/taktplc/takt/iodrv/modbus"
	"github.com/taktplc/takt/iodrv/monarco"
	"github.com/taktplc/takt/iodrv/procedure"
	"github.com/taktplc/takt/iodrv/regmap"
	"github.com/taktplc/takt/iodrv/sim"
	"github.com/taktplc/takt/iodrv/ssi"
	"github.com/taktplc/takt/iodrv/sysfs"
)

// libraries lists the built-in drivers.
func libraries() iodrv.Registry {
	return slices.Concat(
		regmap.Libraries(),
		modbus.Libraries(),
		sysfs.Libraries(),
		procedure.Libraries(),
		iodrv.Registry{
			ssi.Library(),
			sim.Library(),
			disabled.Library(),
			demo.Library(),
			monarco.Library(),
			gpio.Library(),
		},
	)
}
