package faults

import (
	"flag"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"testing/synctest"
)

var (
	firstSeed  = flag.Uint64("seed", 1, "the first seed")
	seeds      = flag.Uint64("seeds", 400, "how many seeds to run")
	failures   = flag.Int("failures", 1, "end after this many seeds have failed")
	processors = flag.Int("processors", 1, "with more, goroutines meet in more ways, and a seed repeats less surely")
)

func TestFaults(t *testing.T) {
	// One goroutine runs at a time nearly always, so a second processor would only spin.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(*processors))
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	failed := 0
	for seed := *firstSeed; seed < *firstSeed+*seeds && failed < *failures; seed++ {
		s := deal(seed)
		w := run(t, s)
		if w.failure == "" {
			continue
		}
		failed++
		spoilt := w.spoilt
		s = shrink(s, func(shorter scenario) bool {
			if spoilt {
				return false
			}
			other := run(t, shorter)
			spoilt = other.spoilt
			same := other.failure != "" && other.failedCheck() == w.failedCheck()
			if same {
				w = other
			}
			return same
		})
		t.Errorf("seed %d fails %s\nThese of its steps suffice, %v%s\nRepeat it with: go test ./test/faults -seed %d -seeds 1",
			seed, w.failure, s, w.story(), seed)
		if spoilt {
			t.Fatal("a driver was left running, so that later seeds would mean nothing")
		}
	}
}

// run plays a scenario on a clock of its own.
func run(t *testing.T, s scenario) (w *world) {
	defer func() {
		// The clock panics if goroutines are left waiting for good.
		if problem := recover(); problem != nil {
			w.fail("hung: %v", problem)
			w.spoilt = true
		}
	}()
	synctest.Test(t, func(*testing.T) {
		w = newWorld(s.wiring)
		o := operator{world: w}
		o.play(s.steps)
	})
	return w
}

// failedCheck returns the word after the time, which names the check.
func (w *world) failedCheck() string { return strings.Split(w.failure, ": ")[1] }

func (w *world) story() string {
	var b strings.Builder
	b.WriteString("What happened:")
	for _, e := range w.history {
		fmt.Fprintf(&b, "\n%9.4f %s", e.at.Seconds(), fmt.Sprintf(e.format, e.args...))
	}
	return b.String()
}
