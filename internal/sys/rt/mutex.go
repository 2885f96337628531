package rt

import (
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Operations of futex(2), on words that are private to the process.
const (
	futexPrivate    = 128
	futexWake       = 1 | futexPrivate
	futexLockPI     = 6 | futexPrivate
	futexUnlockPI   = 7 | futexPrivate
	futexWaitBitset = 9 | futexPrivate
)

// A Mutex is a lock with priority inheritance: while a real-time task waits for
// it, its holder runs at that task's priority. A sync.Mutex would leave the task
// waiting behind whatever else wants the processor.
//
// The goroutine that locks it must unlock it. The zero Mutex is unlocked.
type Mutex struct {
	owner atomic.Uint32 // the holder's thread id, with the kernel's flags
	tid   uint32        // the same without flags; the holder's to use
	// The kernel hands the lock over unseen by Go's memory model, so both
	// sides also touch this word.
	handovers atomic.Uint32
}

// Lock waits for the lock.
func (m *Mutex) Lock() { m.lock(-1) }

// TryLock takes the lock if it is free.
func (m *Mutex) TryLock() bool { return m.lock(0) }

// LockWithin waits for the lock for at most d.
func (m *Mutex) LockWithin(d time.Duration) bool { return m.lock(max(d, 0)) }

func (m *Mutex) lock(limit time.Duration) bool {
	runtime.LockOSThread() // the kernel knows the holder as a thread
	tid := uint32(unix.Gettid())
	if m.owner.CompareAndSwap(0, tid) || limit != 0 && m.wait(limit) {
		m.handovers.Load()
		m.tid = tid
		return true
	}
	runtime.UnlockOSThread()
	return false
}

func (m *Mutex) wait(limit time.Duration) bool {
	var deadline *unix.Timespec
	if limit > 0 {
		at := unix.NsecToTimespec(clock(unix.CLOCK_REALTIME) + int64(limit))
		deadline = &at
	}
	for {
		// Not RawSyscall: the kernel restarts this wait after a signal, so the
		// runtime could not stop the world while the holder is stopped.
		_, _, errno := unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&m.owner)),
			futexLockPI, 0, uintptr(unsafe.Pointer(deadline)), 0, 0)
		switch errno {
		case 0:
			return true
		case unix.ETIMEDOUT:
			return false
		case unix.EINTR, unix.EAGAIN:
		default:
			panic("rt: lock: " + errno.Error())
		}
	}
}

// Unlock releases the lock.
func (m *Mutex) Unlock() {
	m.release(m.tid)
	runtime.UnlockOSThread()
}

func (m *Mutex) release(tid uint32) {
	m.handovers.Add(1)
	if !m.owner.CompareAndSwap(tid, 0) {
		_, _, errno := unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&m.owner)), futexUnlockPI, 0)
		if errno != 0 {
			panic("rt: unlock: " + errno.Error())
		}
	}
}

// Lock is m.Lock for the goroutine that is bound to t. It saves a system call.
func (t Thread) Lock(m *Mutex) {
	if !m.owner.CompareAndSwap(0, uint32(t)) {
		m.wait(-1)
	}
	m.handovers.Load()
}

// Unlock undoes t.Lock.
func (t Thread) Unlock(m *Mutex) { m.release(uint32(t)) }
