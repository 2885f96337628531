package general

import (
	"container/heap"
	"time"
)

// A timer calls fire, under the link's lock, on whichever worker first looks at
// the queue after its time. Times count from the link's epoch on the monotonic
// clock, so a step of the wall clock moves none.
type timer struct {
	at   time.Duration
	slot int // 1 + its index in the heap, or 0
	rank int // orders timers of the same time, so that polls keep their order
	fire func()
}

// timers is a heap, the earliest first.
type timers []*timer

func (h *timers) set(t *timer, at time.Duration) {
	t.at = at
	if t.slot == 0 {
		heap.Push(h, t)
	} else {
		heap.Fix(h, t.slot-1)
	}
}

func (h *timers) cancel(t *timer) {
	if t.slot != 0 {
		heap.Remove(h, t.slot-1)
	}
}

func (h *timers) fire(now time.Duration) {
	for len(*h) > 0 && (*h)[0].at <= now {
		t := (*h)[0]
		h.cancel(t)
		t.fire()
	}
}

func (h *timers) Len() int { return len(*h) }

func (h *timers) Less(i, j int) bool {
	a, b := (*h)[i], (*h)[j]
	return a.at < b.at || a.at == b.at && a.rank < b.rank
}

func (h *timers) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].slot, s[j].slot = i+1, j+1
}

func (h *timers) Push(x any) {
	t := x.(*timer)
	*h = append(*h, t)
	t.slot = len(*h)
}

func (h *timers) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], t.slot = nil, 0
	*h = (*h)[:last]
	return t
}
