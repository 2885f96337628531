package supervisor

import "time"

// A child that keeps dying is replaced ever more slowly, so that it neither
// hogs the processor nor floods the log.
const (
	promptRestarts = 5 // early deaths in a row that cost no pause
	settledAfter   = 2 * time.Second
	firstPause     = 100 * time.Millisecond
	longestPause   = 1500 * time.Millisecond
)

// A post is the place of the core or of the services, which one child after
// another fills.
type post struct {
	recipe
	child       *process         // nil while it is vacant
	due         <-chan time.Time // delivers when it is to be filled again
	earlyDeaths int
}

func (p *post) fill() (err error) {
	p.due = nil
	p.settings.Beat = p.timeout / beatsPerTimeout
	p.child, err = p.start()
	return err
}

// vacate notes that the child is gone, or never started, and sets the time for
// the next, at least a pause away.
func (p *post) vacate(pause time.Duration) {
	if p.child != nil && p.child.ready && time.Since(p.child.started) >= settledAfter {
		p.earlyDeaths = 0
	}
	p.earlyDeaths++
	p.child, p.due = nil, time.After(max(pause, backOff(p.earlyDeaths)))
}

func backOff(earlyDeaths int) time.Duration {
	if earlyDeaths <= promptRestarts {
		return 0
	}
	return min(firstPause<<min(earlyDeaths-promptRestarts-1, 8), longestPause)
}

func (p *post) ready() bool { return p.child != nil && p.child.ready }
