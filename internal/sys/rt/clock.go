package rt

import (
	"math"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Forever is a time that never comes.
const Forever = time.Duration(math.MaxInt64)

// A Clock is monotonic time, and a way to sleep on it.
type Clock interface {
	// Now returns the time since a fixed moment.
	Now() time.Duration
	// NewSleeper returns a Sleeper for one goroutine.
	NewSleeper() Sleeper
}

// A Sleeper lets one goroutine sleep, and any other wake it.
type Sleeper interface {
	// SleepUntil returns true at that time, or false when woken. A Wake that
	// came while nobody slept ends the next sleep at once.
	SleepUntil(t time.Duration) bool
	Wake()
}

// monotonic reads the kernel's clock that nobody sets. It counts from the boot, so
// 32 bits of seconds are enough.
func monotonic() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // It fails only for an unknown clock.
	return time.Duration(now.Nano())
}

// KernelClock returns the clock for dedicated threads. They sleep in the kernel
// and keep their processor of the Go scheduler meanwhile, so that nothing stands
// between the timer's interrupt and their code: GOMAXPROCS must allow one for
// each.
func KernelClock() Clock {
	// time.Since reads the same clock without a system call. The closest of a
	// few readings gives the offset between the two.
	c := kernelClock{origin: time.Now()}
	closest := Forever
	for range 8 {
		before := c.Now()
		kernel := monotonic()
		if span := c.Now() - before; span < closest {
			closest, c.offset = span, kernel-before
		}
	}
	return c
}

type kernelClock struct {
	origin time.Time
	offset time.Duration // never too small, so that no sleep ends early
}

func (c kernelClock) Now() time.Duration  { return time.Since(c.origin) }
func (c kernelClock) NewSleeper() Sleeper { return &futexSleeper{offset: c.offset} }

type futexSleeper struct {
	woken  atomic.Uint32
	offset time.Duration
}

func (s *futexSleeper) SleepUntil(t time.Duration) bool {
	var deadline *unix.Timespec
	if t != Forever {
		at := unix.NsecToTimespec(int64(t + s.offset))
		deadline = &at
	}
	for s.woken.Swap(0) == 0 {
		if s.wait(deadline) == unix.ETIMEDOUT {
			return true
		}
	}
	return false
}

// wait is a function of its own because its prologue is where the runtime can
// preempt the goroutine after interrupting the sleep with a signal.
//
//go:noinline
func (s *futexSleeper) wait(deadline *unix.Timespec) (errno unix.Errno) {
	const anyWaker = math.MaxUint32
	if deadline == nil {
		// The kernel restarts an endless wait after a signal, and the runtime
		// could then never stop the world.
		_, _, errno = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&s.woken)), futexWaitBitset, 0, 0, 0, anyWaker)
		return errno
	}
	_, _, errno = unix.RawSyscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&s.woken)),
		futexWaitBitset, 0, uintptr(unsafe.Pointer(deadline)), 0, anyWaker)
	return errno
}

func (s *futexSleeper) Wake() {
	if s.woken.Swap(1) == 0 {
		_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&s.woken)), futexWake, 1) // cannot fail
	}
}

// GoClock returns a clock on the timers of package time. They are coarse, but
// need no thread of their own, and are virtual under testing/synctest.
func GoClock() Clock { return goClock{time.Now()} }

type goClock struct{ origin time.Time }

func (c goClock) Now() time.Duration { return time.Since(c.origin) }

func (c goClock) NewSleeper() Sleeper {
	return &timerSleeper{c, time.NewTimer(Forever), NewWakeup()}
}

type timerSleeper struct {
	clock goClock
	timer *time.Timer
	woken Wakeup
}

func (s *timerSleeper) SleepUntil(t time.Duration) bool {
	s.timer.Reset(t - s.clock.Now())
	defer s.timer.Stop()
	select {
	case <-s.timer.C:
		return true
	case <-s.woken:
		return false
	}
}

func (s *timerSleeper) Wake() { s.woken.Send() }
