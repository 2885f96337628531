package rt

import (
	"math/rand/v2"
	"testing"
	"time"
)

// A tardyClock wakes 20 to 40 µs late, and moves a microsecond with each look.
type tardyClock struct {
	Clock
	Sleeper
	random    *rand.Rand
	now, woke time.Duration
}

func (c *tardyClock) Now() time.Duration {
	c.now += time.Microsecond
	return c.now
}

func (c *tardyClock) SleepUntil(t time.Duration) bool {
	c.now = max(c.now, t) + time.Duration(20+c.random.IntN(21))*time.Microsecond
	c.woke = c.now
	return true
}

func TestSpinningIsPunctualAndBounded(t *testing.T) {
	const interval, most, cycles = 250 * time.Microsecond, 25 * time.Microsecond, 10_000
	c := &tardyClock{random: rand.New(rand.NewPCG(1, 2))}
	s, late := Spin(c, c, most), 0
	for due := interval; due <= cycles*interval; due += interval {
		s.SleepUntil(due)
		if c.now < due || due-c.woke > most+time.Microsecond {
			t.Fatalf("due at %v, it woke at %v and returned at %v", due, c.woke, c.now)
		}
		if c.now-due > 2*time.Microsecond {
			late++
		}
	}
	if late > cycles/20 {
		t.Errorf("%d of %d cycles were late", late, cycles)
	}
}
