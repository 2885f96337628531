package rt

import "time"

// Spin returns a Sleeper that wakes early and spins until the time has come,
// for at most the given while. It trades a processor's time for punctuality.
func Spin(c Clock, s Sleeper, most time.Duration) Sleeper {
	return &spinner{Sleeper: s, clock: c, most: most}
}

type spinner struct {
	Sleeper
	clock Clock
	most  time.Duration
	// usual is a delay that nearly every wake-up has. Asking for that much
	// earlier leaves the whole spin to absorb what varies.
	usual time.Duration
}

// usual grows a step with each wake-up that had it, and falls by many when one
// did not, so it settles where one in that many is quicker.
const (
	usualStep = 100 * time.Nanosecond
	usualFall = 50 * usualStep
)

func (s *spinner) SleepUntil(t time.Duration) bool {
	if t == Forever {
		return s.Sleeper.SleepUntil(t)
	}
	from := t - s.most
	if !s.Sleeper.SleepUntil(from - s.usual) {
		return false
	}
	if s.clock.Now() >= from {
		s.usual = min(s.usual+usualStep, 2*s.most)
	} else {
		s.usual = max(s.usual-usualFall, 0)
		if !s.Sleeper.SleepUntil(from) {
			return false
		}
	}
	for s.clock.Now() < t {
		continue
	}
	return true
}
