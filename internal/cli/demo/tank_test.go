package demo

import (
	"math"
	"testing"
	"time"
)

func run(t *tank, d time.Duration, pump, valve bool) {
	for range d / time.Millisecond {
		t.advance(time.Millisecond, pump, valve)
	}
}

func TestTankFollowsTheClosedForms(t *testing.T) {
	near := func(what string, got, want float64) {
		t.Helper()
		if math.Abs(got-want) > 0.05 {
			t.Errorf("%s: level %.2f, want %.2f", what, got, want)
		}
	}
	// The pump's lag costs one time constant of its flow.
	var filled tank
	run(&filled, 5*time.Second, true, false)
	near("after filling", filled.level, pumpRate*(5-pumpLag.Seconds()))
	run(&filled, time.Minute, true, false)
	near("at the brim", filled.level, capacity)

	// By Torricelli, the root of the level falls evenly: a quarter is left at half time.
	halfTime := capacity * time.Second / drainRate
	drained := tank{level: capacity}
	run(&drained, halfTime, false, true)
	near("at half time", drained.level, capacity/4)
	run(&drained, 2*halfTime, false, true)
	near("empty", drained.level, 0)
}
