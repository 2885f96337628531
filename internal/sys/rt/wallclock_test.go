//go:build guest

package rt

// These tests set the machine's clock, so package test/qemu runs them in a guest.

import (
	"testing"
	"time"
)

func setClock(t *testing.T, year int) {
	t.Helper()
	if err := SetWallClock(time.Date(year, time.June, 1, 0, 0, 0, 0, time.UTC)); err != nil || time.Now().UTC().Year() != year {
		t.Errorf("setting the year %d gives %v (%v)", year, time.Now(), err)
	}
}

func TestWaitsAfter2038(t *testing.T) {
	for _, year := range []int{2040, 2100} { // On 32 bits, Go's own clock ends in 2106.
		setClock(t, year)
		TestMutexGivesUp(t)
		TestSleepers(t)
	}
}

func TestAStepOfTheClockChangesNoWait(t *testing.T) {
	const limit = 500 * time.Millisecond
	onBothClocks(t, func(t *testing.T) {
		var m Mutex
		m.Lock()
		defer m.Unlock()
		for _, year := range []int{2045, 2025} {
			if year < 2030 && wallClockOnly.Load() {
				continue // See waitOnWallClock.
			}
			setClock(t, 2030)
			waited := make(chan time.Duration, 1)
			go func() {
				began := time.Now()
				m.LockWithin(limit)
				waited <- time.Since(began)
			}()
			time.Sleep(limit / 5)
			setClock(t, year)
			select {
			case d := <-waited:
				if d < limit {
					t.Errorf("a step to %d ended the wait after %v", year, d)
				}
			case <-time.After(30 * time.Second):
				t.Fatalf("after a step to %d the wait does not end", year)
			}
		}
	})
}
