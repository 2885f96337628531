package iodrv_test

import (
	"fmt"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

func ExampleParse() {
	type settings struct{ gain int }
	// Plan calls this as readSettings(&d.Config, d.Problems).
	readSettings := func(cfg *iodrv.Config, problems *diag.List) settings {
		problems.Warnf(cfg.Pos, "a warning does not fail the device")
		return settings{attr.ReadParams(cfg, problems).Int("Gain", 1, 8)}
	}
	for _, gain := range []int64{4, 12} {
		cfg := &iodrv.Config{Name: "Amp", Params: iodrv.Params{{Name: "Gain", Value: iec.Int(gain)}}}
		fmt.Println(iodrv.Parse(cfg, readSettings))
	}
	// Output:
	// {4} <nil>
	// {0} Amp: Gain cannot be 12; give a number from 1 to 8
}
