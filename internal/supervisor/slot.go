package supervisor

import (
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

// A child that keeps dying is replaced ever more slowly, so that it neither
// hogs the processor nor floods the log.
const (
	promptRestarts = 5 // early deaths in a row that cost no pause
	settledAfter   = 2 * time.Second
	firstPause     = 100 * time.Millisecond
	longestPause   = 1500 * time.Millisecond
)

// A slot holds the present core, or the present services process, and knows when
// to start the next.
type slot struct {
	command
	child       *process         // nil between two processes
	due         <-chan time.Time // delivers when the next is to be started
	earlyDeaths int
	backoff     rt.Backoff
}

func newSlot(c command) slot {
	c.settings.Beat = c.timeout / beatsPerTimeout
	return slot{command: c, backoff: rt.Backoff{First: firstPause, Longest: longestPause}}
}

func (s *slot) startChild() (err error) {
	s.due = nil
	s.child, err = s.start()
	return err
}

// scheduleRestart notes that the child is gone, or never started, and sets the
// time for the next, at least a pause away.
func (s *slot) scheduleRestart(pause time.Duration) {
	if s.ready() && time.Since(s.child.started) >= settledAfter {
		s.earlyDeaths = 0
		s.backoff.Reset()
	}
	s.earlyDeaths++
	if s.earlyDeaths > promptRestarts {
		pause = max(pause, s.backoff.Next())
	}
	s.child, s.due = nil, time.After(pause)
}

func (s *slot) ready() bool { return s.child != nil && s.child.ready }
