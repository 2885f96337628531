package connector

import (
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

const (
	traceRecords = 256
	traceBytes   = 1100 // of a record; enough for the longest SSI frame
)

// A Record is a traced frame or note.
type Record struct {
	Time int64 // nanoseconds since 1970
	Kind iodrv.TraceKind
	Data []byte
}

// A tracer is a ring of records, made when somebody first looks.
type tracer struct {
	on atomic.Bool

	mu           rt.Mutex
	ring         []Record
	first, count int
	lost         uint64
}

// SetTracing starts or ends the recording.
func (t *tracer) SetTracing(on bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if on && t.ring == nil {
		t.ring = make([]Record, traceRecords)
		for i := range t.ring {
			t.ring[i].Data = make([]byte, 0, traceBytes)
		}
	}
	if t.on.Swap(on) != on {
		t.count, t.lost = 0, 0
	}
}

func (t *tracer) Tracing() bool { return t.on.Load() }

func (t *tracer) Trace(kind iodrv.TraceKind, data []byte) {
	if !t.on.Load() {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.count == len(t.ring) {
		t.lost++
		return
	}
	r := &t.ring[(t.first+t.count)%len(t.ring)]
	*r = Record{time.Now().UnixNano(), kind, append(r.Data[:0], data[:min(len(data), traceBytes)]...)}
	t.count++
}

// Traced passes the records to visit, which must be quick and keep none, and
// returns how many did not fit since the last call.
func (t *tracer) Traced(visit func(Record)) (lost uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for ; t.count > 0; t.count-- {
		visit(t.ring[t.first])
		t.first = (t.first + 1) % len(t.ring)
	}
	lost, t.lost = t.lost, 0
	return lost
}
