// Package worker has what the drivers' workers share: the loop that runs a
// state machine, and the signal by which a stop asks for an attempt.
package worker

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

// Never is the time of what is not going to happen.
const Never time.Duration = math.MaxInt64

// A Loop gives a state machine its clock and its goroutine. Times count from
// NewLoop, on the monotonic clock.
type Loop struct {
	started time.Time
	wakeup  rt.Wakeup
}

// NewLoop returns a loop whose time starts now.
func NewLoop() *Loop { return &Loop{started: time.Now(), wakeup: rt.NewWakeup()} }

// Now returns the loop's time.
func (l *Loop) Now() time.Duration { return time.Since(l.started) }

// Wake makes the next step due at once. It neither waits nor allocates.
func (l *Loop) Wake() { l.wakeup.Send() }

// Run calls step at once, and again at the time that it returns or after a Wake,
// until ctx ends.
func (l *Loop) Run(ctx context.Context, step func() (next time.Duration)) {
	timer := time.NewTimer(Never)
	defer timer.Stop()
	for ctx.Err() == nil {
		timer.Reset(step() - l.Now())
		select {
		case <-ctx.Done():
		case <-l.wakeup:
		case <-timer.C:
		}
	}
}

// A Retry is the state behind an iodrv.Retrier. The cycle calls Ask and Open,
// and the worker the other methods.
type Retry struct {
	asked, ended atomic.Uint64
	begun        uint64
}

// Ask asks for an attempt that has not begun yet.
func (r *Retry) Ask() { r.asked.Add(1) }

// Open reports whether an attempt that was asked for has yet to end.
func (r *Retry) Open() bool { return r.ended.Load() != r.asked.Load() }

// Begin reports whether a new attempt was asked for, and counts it as begun.
func (r *Retry) Begin() bool {
	before := r.begun
	r.begun = r.asked.Load()
	return r.begun != before
}

// UnderWay reports whether an attempt has begun and not ended.
func (r *Retry) UnderWay() bool { return r.ended.Load() != r.begun }

// End ends the attempt that is under way, if there is one.
func (r *Retry) End() { r.ended.Store(r.begun) }
