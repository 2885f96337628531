package buscycle

import (
	"sync/atomic"

	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// ringSize is how many changes can wait: six seconds of 10,000 a second.
const ringSize = 1 << 16

// A ring holds each change of the recorded tags, where a Mirror has only the newest.
// It is written under PLC.mu, and its one reader takes no lock.
type ring struct {
	changes    atomic.Pointer[[ringSize]change] // nil until a plan records a tag
	head, tail atomic.Uint64                    // count what was read and written
	lost       uint64                           // since the last change that had room
}

type change struct {
	tag    *plan.Tag
	sample iodrv.Sample
	lost   uint64
}

func (r *ring) prepare() {
	if r.changes.Load() == nil {
		r.changes.Store(new([ringSize]change))
	}
}

func (r *ring) add(tag *plan.Tag, s iodrv.Sample) {
	tail := r.tail.Load()
	if tail-r.head.Load() == ringSize {
		r.lost++
		return
	}
	r.changes.Load()[tail%ringSize] = change{tag, s, r.lost}
	r.lost = 0
	r.tail.Store(tail + 1)
}

// Recorded passes each change of the plan's recorded tags to visit, the oldest
// first and across reloads. That of a string comes without its text. lost counts
// the changes just before it for which there was no room. One goroutine at a time
// may call it, and it never holds up a task.
func (p *PLC) Recorded(visit func(tag *plan.Tag, s iodrv.Sample, lost uint64)) {
	r := &p.ring
	for head, tail := r.head.Load(), r.tail.Load(); head < tail; head++ {
		c := &r.changes.Load()[head%ringSize]
		visit(c.tag, c.sample, c.lost)
		c.tag = nil // which would keep a replaced plan in memory
		r.head.Store(head + 1)
	}
}
