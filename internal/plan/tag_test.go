package plan

import (
	"math"
	"testing"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

func TestLimitsHoldForEveryWriter(t *testing.T) {
	mode := Tag{Name: "mode", Type: iec.INT.Type(), Enum: []iodrv.Enum{{Name: "Off", Value: iec.Int(-1)}, {Name: "Auto", Value: iec.Int(2)}}}
	open := mode
	open.OpenEnum = true
	level := Tag{Name: "level", Type: iec.LREAL.Type(), Min: iec.Float(0.5), Max: iec.Float(4)}
	integer := func(n int64) iec.Value { return iec.FromBits(iec.INT, uint64(n)) }
	for _, c := range []struct {
		tag      Tag
		v        iec.Value
		admitted bool
		refusal  string
	}{
		{mode, integer(-1), true, ""},
		{mode, integer(1), false, "mode cannot be 1; it must be one of Off (-1) and Auto (2)"},
		{open, integer(7), true, "mode cannot be 7; it must be one of Off (-1) and Auto (2)"},
		{level, iec.Float(4), true, ""},
		{level, iec.Float(4.5), false, "level cannot be 4.5; its maximum is 4"},
		{level, iec.Float(math.NaN()), false, "level cannot be NaN; its minimum is 0.5"},
	} {
		refusal := ""
		if _, err := c.tag.Fit(c.v); err != nil {
			refusal = err.Error()
		}
		_, kept := c.tag.Keep(c.v)
		if admitted := c.tag.Admits(c.v.Bits()); admitted != c.admitted || kept != c.admitted || refusal != c.refusal {
			t.Errorf("%s = %s: admitted %t, kept %t, refused with %q", c.tag.Name, c.v, admitted, kept, refusal)
		}
	}
	if !mode.Limited() || open.Limited() {
		t.Error("only an enumeration that is not open limits the cycle")
	}
	testenv.NoAllocations(t, 10, func() { mode.Admits(7); level.Admits(7) })
}
