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
	futexLockPI2    = 13 | futexPrivate // from Linux 5.14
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

// wallClockOnly is set once the kernel has refused futexLockPI2.
var wallClockOnly atomic.Bool

// wait takes the lock through the kernel. A negative limit is none.
//
// It does not use RawSyscall: the kernel restarts this wait after a signal, so the
// runtime could not stop the world while the holder is stopped.
func (m *Mutex) wait(limit time.Duration) bool {
	end := monotonic() + limit
	for {
		var errno unix.Errno
		switch {
		case limit < 0:
			_, _, errno = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&m.owner)), futexLockPI, 0, 0, 0, 0)
		case wallClockOnly.Load():
			errno = m.waitOnWallClock(end - monotonic())
		default:
			at := unix.NsecToTimespec(int64(end))
			_, _, errno = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&m.owner)), futexLockPI2, 0, uintptr(unsafe.Pointer(&at)), 0, 0)
			if errno == unix.ENOSYS {
				wallClockOnly.Store(true)
				continue
			}
		}
		switch errno {
		case 0:
			return true
		case unix.ETIMEDOUT:
			if monotonic() >= end { // Otherwise the wall clock was set forward.
				return false
			}
		case unix.EINTR, unix.EAGAIN:
		default:
			panic("rt: lock: " + errno.Error())
		}
	}
}

// waitOnWallClock is for older kernels, which take this deadline on no other clock.
// Setting that back during the wait lengthens it, until the lock is released.
func (m *Mutex) waitOnWallClock(left time.Duration) (errno unix.Errno) {
	at := time.Duration(time.Now().UnixNano()) + max(left, 0)
	if wide, needed := wideTimespec(at); needed {
		_, _, errno = unix.Syscall6(sysFutexTime64, uintptr(unsafe.Pointer(&m.owner)), futexLockPI, 0, uintptr(unsafe.Pointer(&wide)), 0, 0)
		return errno
	}
	narrow := unix.NsecToTimespec(int64(at))
	_, _, errno = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&m.owner)), futexLockPI, 0, uintptr(unsafe.Pointer(&narrow)), 0, 0)
	return errno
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
