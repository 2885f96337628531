package demo

import (
	"math"
	"time"
)

// The tank's data. It holds 100 litres, so litres and per cent are the same.
const (
	capacity    = 100.0
	floatSwitch = 95.0 // the level at which the switch closes
	pumpRate    = 9.0  // litres a second, at full speed
	drainRate   = 14.0 // litres a second, from a full tank
	pumpLag     = 400 * time.Millisecond
)

// A tank is the physics of the plant. It knows nothing of takt or of the logic.
type tank struct {
	level           float64
	inflow, outflow float64
}

// advance lets dt pass with the pump and the valve as given.
func (t *tank) advance(dt time.Duration, pump, valve bool) {
	var wanted float64
	if pump {
		wanted = pumpRate
	}
	t.inflow += (wanted - t.inflow) * (1 - math.Exp(-dt.Seconds()/pumpLag.Seconds()))
	if !pump && t.inflow < 0.05 {
		t.inflow = 0 // the check valve closes
	}
	t.outflow = 0
	if valve {
		t.outflow = drainRate * math.Sqrt(t.level/capacity) // Torricelli's law
	}
	t.level = min(max(t.level+(t.inflow-t.outflow)*dt.Seconds(), 0), capacity)
}
