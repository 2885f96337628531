package retain

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
)

const (
	// asideBytes bounds the lines of older values, since each save writes them again.
	// What the newest change dropped is kept whatever its size: it was in the file before.
	asideBytes = 64 << 10
	// namesPerLine keeps the values of a large array from overflowing the log's queue.
	namesPerLine = 50
)

// aside holds the values that changes of the project have dropped. None of them fits
// a retained variable of the running plan, so one that fits a later plan shows that
// the change has been undone, and comes back. That one rule serves a reload and a restart.
type aside struct {
	log *slog.Logger

	mu      sync.Mutex
	values  []named          // the oldest first
	byName  map[string][]int // indices into values, by folded name
	dropped []named          // by the reload that is under way
}

// restore does for a restart what buscycle does in a reload with recall and drop.
func (a *aside) restore(stored contents, p *plan.Plan) map[string]iec.Value {
	if len(stored.present) == 0 && len(stored.aside) == 0 {
		return nil
	}
	a.set(stored.aside)
	index, values := p.Index(), map[string]iec.Value{}
	for _, n := range stored.aside {
		if tag := retainedTag(p, index, n.name); tag != nil {
			if v, found := a.recall(tag); found {
				values[tag.Name] = v
			}
		}
	}
	for _, n := range stored.present {
		if tag := retainedTag(p, index, n.name); tag != nil {
			_, recalled := values[tag.Name]
			if v, fits := tag.Keep(n.value); fits && !recalled {
				values[tag.Name] = v
				continue
			}
		}
		a.drop(n)
	}
	a.settle(p)
	return values
}

func retainedTag(p *plan.Plan, index *plan.Index, name string) *plan.Tag {
	if i, found := index.Lookup(name); found && p.Tags[i].Retain {
		return &p.Tags[i]
	}
	return nil
}

// recall returns the oldest value that fits, which is where undoing the changes one
// by one would end. It keeps the value, since the reload may yet be refused.
func (a *aside) recall(tag *plan.Tag) (iec.Value, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.values) == 0 {
		return iec.Value{}, false
	}
	for _, name := range [...]string{tag.Name, tag.Alias} {
		for _, i := range a.byName[iec.Fold(name)] {
			if v, fits := tag.Keep(a.values[i].value); fits {
				return v, true
			}
		}
	}
	return iec.Value{}, false
}

func (a *aside) drop(n named) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.dropped = append(a.dropped, n)
}

// settle follows the change to p. It lets go of the values that have come back or
// can never come back, keeps the dropped ones, and logs what became of each.
func (a *aside) settle(p *plan.Plan) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.values) == 0 && len(a.dropped) == 0 {
		return
	}
	var older, newer, back, replaced, forgotten []named
	index, cameBack := p.Index(), map[int]bool{}
	for at, n := range slices.Concat(a.values, a.dropped) {
		wasAside := at < len(a.values)
		i, exists := index.Lookup(n.name)
		fits := false
		if exists {
			_, fits = p.Tags[i].Keep(n.value)
		}
		switch {
		case exists && !p.Tags[i].Retain:
			forgotten = append(forgotten, n)
		case fits && wasAside && !cameBack[i]:
			back, cameBack[i] = append(back, n), true
		case fits:
			replaced = append(replaced, n)
		case wasAside:
			older = append(older, n)
		default:
			newer = append(newer, n)
		}
	}
	excess := 0
	if len(newer) > 0 {
		excess = beyondLimit(older)
	}
	a.tell(slog.LevelWarn, "retained values are dropped, since their variable is gone or cannot hold them; they come back if the change is undone", newer)
	a.tell(slog.LevelInfo, "retained values that an earlier change dropped are back", back)
	a.tell(slog.LevelWarn, "retained values give way to those that are back", replaced)
	a.tell(slog.LevelWarn, "retained values are forgotten, since their variable is no longer retained", forgotten)
	a.tell(slog.LevelWarn, "the oldest of the dropped retained values are forgotten, to make room", older[:excess])
	a.dropped = nil
	a.set(slices.Concat(older[excess:], newer))
}

// beyondLimit returns how many of the oldest values must go for the rest to fit.
func beyondLimit(values []named) int {
	size := 0
	for i, n := range slices.Backward(values) {
		size += len(appendAside(nil, n))
		if size > asideBytes {
			return i + 1
		}
	}
	return 0
}

func (a *aside) set(values []named) {
	a.values, a.byName = values, map[string][]int{}
	for i, n := range values {
		name := iec.Fold(n.name)
		a.byName[name] = append(a.byName[name], i)
	}
}

func (a *aside) tell(level slog.Level, what string, values []named) {
	for some := range slices.Chunk(values, namesPerLine) {
		texts := make([]string, len(some))
		for i, n := range some {
			texts[i] = n.String()
		}
		a.log.Log(context.Background(), level, fmt.Sprintf("%s: %s", what, strings.Join(texts, ", ")))
	}
}

func (a *aside) all() []named {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.values
}

func (a *aside) clear() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.set(nil)
	a.dropped = nil
}
