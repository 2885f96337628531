package account

import (
	"fmt"
	"maps"
	"sync"
	"time"
)

const (
	freeGuesses = 5           // before the first pause of a second, which then doubles
	maxPause    = time.Minute // short, so that a user who has found the right password need not wait long
	forgetAfter = 15 * time.Minute
	maxTallies  = 10_000
)

// A TooSoonError is the time until the next login will be considered.
type TooSoonError time.Duration

// Seconds returns that time, rounded up.
func (t TooSoonError) Seconds() int { return int((time.Duration(t) + time.Second - 1) / time.Second) }

func (t TooSoonError) Error() string {
	return fmt.Sprintf("there were too many wrong guesses; try again in %d s", t.Seconds())
}

// An attempt is a name that was tried from an address. An empty name stands
// for any name, and an empty address for any address.
type attempt struct{ name, from string }

// A throttle slows down the guessing of passwords. A wrong guess counts against the
// name and against the address, so neither many addresses nor many names help.
// An address that has logged in under the name before is counted by itself, so
// strangers cannot lock an operator out of the usual panel.
type throttle struct {
	mu      sync.Mutex
	tallies map[attempt]tally
	known   map[attempt]bool
}

// A tally counts the wrong guesses of an attempt.
type tally struct {
	wrong int
	last  time.Time
}

func (t tally) forgotten() bool { return time.Since(t.last) > forgetAfter }

func (t tally) wait() time.Duration {
	if t.wrong < freeGuesses {
		return 0
	}
	return time.Until(t.last.Add(min(time.Second<<min(t.wrong-freeGuesses, 10), maxPause)))
}

func (g *throttle) countedAs(a attempt) []attempt {
	if g.known[a] {
		return []attempt{a}
	}
	return []attempt{{name: a.name}, {from: a.from}}
}

// begin returns how long to wait, or else counts the attempt as wrong until it
// succeeds: guesses that come at once must not all get through.
func (g *throttle) begin(a attempt) (wait time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.tallies == nil {
		g.tallies, g.known = map[attempt]tally{}, map[attempt]bool{}
	}
	maps.DeleteFunc(g.tallies, func(_ attempt, t tally) bool { return t.forgotten() })
	if len(g.tallies) >= maxTallies && !g.known[a] {
		return maxPause
	}
	for _, as := range g.countedAs(a) {
		wait = max(wait, g.tallies[as].wait())
	}
	if wait > 0 {
		return wait
	}
	for _, as := range g.countedAs(a) {
		g.tallies[as] = tally{g.tallies[as].wrong + 1, time.Now()}
	}
	return 0
}

// succeed undoes what begin has counted. The guesses of other addresses at the
// name, and those of the address at other names, still count.
func (g *throttle) succeed(a attempt) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, as := range g.countedAs(a) {
		g.tallies[as] = tally{g.tallies[as].wrong - 1, g.tallies[as].last}
	}
	delete(g.tallies, a)
	if len(g.known) < maxTallies {
		g.known[a] = true
	}
}
