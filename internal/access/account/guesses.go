package account

import (
	"fmt"
	"maps"
	"sync"
	"time"
)

const (
	freeGuesses = 5           // before the first pause of a second, which then doubles
	maxPause    = time.Minute // short enough for whoever has just found the note
	forgetAfter = 15 * time.Minute
	maxTallies  = 10_000
)

// TooSoon is the time until the next guess will be looked at.
type TooSoon time.Duration //nolint:errname // it reads as what it is

// Seconds rounds up.
func (t TooSoon) Seconds() int { return int((time.Duration(t) + time.Second - 1) / time.Second) }

func (t TooSoon) Error() string {
	return fmt.Sprintf("there were too many wrong guesses; try again in %d s", t.Seconds())
}

// An attempt is a name that was tried from an address. With one of the two
// empty it stands for all.
type attempt struct{ name, from string }

// guesses slows down those who guess. A stranger's guess counts against the
// name and against the address, so neither many addresses nor many names help.
// An address that has logged in under the name before is counted by itself, so
// strangers cannot lock an operator out of the usual panel.
type guesses struct {
	mu      sync.Mutex
	tallies map[attempt]tally
	known   map[attempt]bool
}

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

func (g *guesses) countedAs(a attempt) []attempt {
	if g.known[a] {
		return []attempt{a}
	}
	return []attempt{{name: a.name}, {from: a.from}}
}

// begin returns how long to wait, or else counts the attempt as wrong until it
// succeeds: guesses that come at once must not all get through.
func (g *guesses) begin(a attempt) (wait time.Duration) {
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

// succeed takes the attempt back, but not others' guesses at the name, nor the
// address's guesses at other names.
func (g *guesses) succeed(a attempt) {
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
