package regmap

import (
	"slices"
	"time"

	"github.com/taktplc/takt/iodrv/internal/chipbus"
	"github.com/taktplc/takt/iodrv/internal/worker"
)

// An action is what a step does.
type action uint8

const (
	writes       action = iota
	reads               // and loads points
	expects             // a value, or else the chip is lost
	waits               // while the bus serves others
	refreshes           // all outputs
	skipsIfSetUp        // over the next steps
)

// A step is, as a rule, one transfer.
type step struct {
	action action
	frame

	points     []*point
	conditions []*condition
	readings   int    // how often it has been read for two readings that agree
	earlier    []byte // the reading before
	remembered bool   // formulas use what it reads

	want, mask []byte
	fault      *chipbus.ChipError
	// A setup may write to a register that does not read back. If one that has
	// never matched differs twice, its check is given up, and the chip is kept.
	unproven, doubted, givenUp bool
	register                   string // for the log

	wait time.Duration
	skip int

	element int  // the Setup that it belongs to, from 1; 0 is none
	done    bool // an earlier driver has made it, and the chip has not been lost since
}

// matches reports whether the bytes that were read end in those wanted. They
// are longer only from a chip without register addresses.
func (s *step) matches() bool {
	got := s.data[len(s.data)-len(s.want):]
	for i := range got {
		if (got[i]^s.want[i])&s.mask[i] != 0 {
			return false
		}
	}
	return true
}

// A sequence is a list of steps that runs again and again.
type sequence struct {
	steps    []*step
	period   time.Duration // 0 is every bus cycle
	reads    bool          // it loads points
	converts bool          // it needs the chip's converter to itself

	health

	next  int           // the step; 0 between runs
	due   time.Duration // of that step
	begun time.Duration // when this run was due
}

func (q *sequence) makesTransfers() bool {
	return slices.ContainsFunc(q.steps, func(s *step) bool { return !s.givenUp && len(s.send)+len(s.reply) > 0 })
}

// hurry makes a run due now, unless one is under way or the last one has failed.
func (q *sequence) hurry(now time.Duration) {
	if q.next == 0 && !q.failing {
		q.due = min(q.due, now)
	}
}

// rest ends a run. Runs that were missed are skipped.
func (q *sequence) rest(now time.Duration) {
	q.next, q.due = 0, worker.Never
	if q.period > 0 && q.period < worker.Never-q.begun {
		q.due = max(q.begun+q.period, now)
	}
}
