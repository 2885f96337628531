package supervisor

import (
	"log/slog"
	"time"

	"github.com/taktplc/takt/internal/sys/statedir"
)

// storeRetry is the pause after the disk has refused the state.
const storeRetry = time.Second

// A store writes the state to the disk from a goroutine of its own, so that a
// slow card never delays a core's successor.
type store struct {
	latest chan saving // holds at most the newest
	closed chan struct{}
}

type saving struct {
	record statedir.Record
	then   func()
}

// newStore starts a store that calls save for each change from stored on.
func newStore(stored statedir.Record, save func(statedir.Record) error, log *slog.Logger) *store {
	s := &store{latest: make(chan saving, 1), closed: make(chan struct{})}
	go func() {
		defer close(s.closed)
		wanted := stored
		for open := true; open; {
			var retry <-chan time.Time
			if wanted != stored {
				retry = time.After(storeRetry)
			}
			var next saving
			select {
			case next, open = <-s.latest:
			case <-retry:
			}
			fresh := next.then != nil
			if fresh {
				wanted = next.record
			}
			if wanted != stored {
				if err := save(wanted); err == nil {
					stored = wanted
				} else if fresh {
					log.Error("cannot store the state, so it may not outlast a restart; trying on", "state", wanted.State, "error", err)
				}
			}
			if fresh {
				next.then()
			}
		}
	}()
	return s
}

// put stores r and calls then, unless a newer record overtakes it.
func (s *store) put(r statedir.Record, then func()) {
	select {
	case <-s.latest:
	default:
	}
	s.latest <- saving{r, then}
}

// close waits until the last record is stored.
func (s *store) close() {
	close(s.latest)
	<-s.closed
}
