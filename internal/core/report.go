package core

import (
	"sync"
	"time"

	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/sys/statedir"
)

// storeWait is the longest that a change of state waits for the disk.
const storeWait = 2 * time.Second

// A reporter tells the supervisor the state. It is safe for concurrent use.
type reporter struct {
	send  func(child.Message)
	state func() (r statedir.Record, counts bool)

	mu      sync.Mutex
	last    statedir.Record
	serial  uint64
	pending chan struct{} // closed, and then nil, once last is on the disk
}

// report sends the state if it is new. It reads the state itself, under its
// lock, so that an older one can never be sent after a newer.
func (r *reporter) report() (pending <-chan struct{}) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if now, counts := r.state(); counts && now != r.last {
		r.last = now
		r.serial++
		if r.pending == nil {
			r.pending = make(chan struct{})
		}
		r.send(child.Message{Kind: child.State, Record: now, Serial: r.serial})
	}
	return r.pending
}

// persist returns when the state would outlast a power cut.
func (r *reporter) persist() {
	if pending := r.report(); pending != nil {
		select {
		case <-pending:
		case <-time.After(storeWait):
		}
	}
}

// confirm takes the supervisor's word that a state is stored.
func (r *reporter) confirm(serial uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if serial == r.serial && r.pending != nil {
		close(r.pending)
		r.pending = nil
	}
}
