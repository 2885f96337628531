package logs

import (
	"sync"
	"time"
)

// maxWrites bounds what waits in memory for a disk that does not answer.
const maxWrites = 1024

// A diskQueue does writes in their order, on a goroutine that exists while there
// are any, so that nobody else waits for the disk. The zero diskQueue is empty.
type diskQueue struct {
	mu     sync.Mutex
	writes []queuedWrite // the first is under way
}

type queuedWrite struct {
	do     func()
	queued time.Time
	done   chan struct{}
}

// add returns a channel that is closed after the write, or nil if the queue is full.
func (q *diskQueue) add(write func()) <-chan struct{} {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.writes) >= maxWrites {
		return nil
	}
	w := queuedWrite{write, time.Now(), make(chan struct{})}
	q.writes = append(q.writes, w)
	if len(q.writes) == 1 {
		go q.run(w)
	}
	return w.done
}

func (q *diskQueue) run(w queuedWrite) {
	for more := true; more; {
		w.do()
		q.mu.Lock()
		close(w.done)
		q.writes = q.writes[1:]
		more = len(q.writes) > 0
		if more {
			w = q.writes[0]
		}
		q.mu.Unlock()
	}
}

// busyFor is the age of the oldest write that is not done.
func (q *diskQueue) busyFor() time.Duration {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.writes) == 0 {
		return 0
	}
	return time.Since(q.writes[0].queued)
}

// flush waits for the writes that are queued now.
func (q *diskQueue) flush() {
	q.mu.Lock()
	writes := q.writes
	q.mu.Unlock()
	if len(writes) > 0 {
		<-writes[len(writes)-1].done
	}
}
