package peers

import (
	"slices"
	"sync/atomic"
	"testing"
	"time"
)

// arrivals is a file that the test and the receiver have both mapped.
type arrivals struct {
	count atomic.Int64
	at    [1 << 20]time.Duration
}

// A Receiver is a station that takes only writes of single registers, and notes
// when the kernel received each. It needs the right to real-time priorities.
type Receiver struct {
	Address string

	tb   testing.TB
	port string
	log  *arrivals
}

// NewReceiver starts one.
func NewReceiver(tb testing.TB) *Receiver {
	tb.Helper()
	log, path := share[arrivals](tb)
	process, port := start(tb, compile(tb, "frames.c"), "receive", path)
	tb.Cleanup(func() { end(process) })
	return &Receiver{Address: "127.0.0.1:" + port, tb: tb, port: port, log: log}
}

// Arrivals returns the times of the frames so far.
func (r *Receiver) Arrivals() []time.Duration { return slices.Clone(r.log.at[:r.log.count.Load()]) }

// StartSender starts a loop in C that sleeps and sends a frame every millisecond, at
// the priority of takt's highest task.
func (r *Receiver) StartSender() {
	r.tb.Helper()
	sender, _ := start(r.tb, compile(r.tb, "frames.c"), "send", r.port)
	r.tb.Cleanup(func() { end(sender) })
}
