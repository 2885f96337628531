// Package rt is takt's use of Linux's real-time facilities: threads with a
// priority, absolute sleeps, a lock with priority inheritance, locked memory.
// The tasks, the watchdog and the supervisor call it. Nothing in it allocates
// once it is set up.
package rt

import (
	"os"
	"runtime"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// SCHED_FIFO priorities. Tasks take 41 to 56, as in CODESYS; those who watch
// them must be able to run on a single processor that a task is hogging.
const (
	HighestTask = 56
	StopProgram = 58
	Watchdog    = 60
	Supervisor  = 70
)

// favouredNice gives a thread three times an ordinary one's share of a processor.
// With much more, an overloaded core leaves too little for `takt stop`.
const favouredNice = -5

// A Thread is a thread of this process.
type Thread int

// Dedicate binds the calling goroutine to its thread for good, so that the
// thread's settings end with it.
func Dedicate() Thread {
	runtime.LockOSThread()
	// An ordinary thread's sleeps are otherwise rounded up by 50 µs.
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // only precision depends on it
	return Thread(unix.Gettid())
}

// Borrow calls f with the goroutine bound to its thread.
func Borrow(f func(Thread)) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	f(Thread(unix.Gettid()))
}

// SetPriority gives the thread a SCHED_FIFO priority, or with 0 takes it away.
// Threads and processes that it starts do not inherit it.
func (t Thread) SetPriority(fifo int) error {
	attr := unix.SchedAttr{Policy: unix.SCHED_NORMAL, Flags: unix.SCHED_FLAG_RESET_ON_FORK}
	if fifo > 0 {
		attr.Policy, attr.Priority = unix.SCHED_FIFO, uint32(fifo)
	}
	return unix.SchedSetAttr(int(t), &attr, 0)
}

// FavourProcess puts the process's ordinary threads, and those that they start,
// ahead of other processes' as far as it may. Bus workers run on them, and every
// 20 ms Go's scheduler takes a sleeping task's P away and has one of them hand it
// back. They get no real-time priority, under which a busy one would keep the
// others from a single processor.
func FavourProcess() {
	threads, _ := os.ReadDir("/proc/self/task") // without /proc, nothing is favoured
	for _, entry := range threads {
		tid, _ := strconv.Atoi(entry.Name())
		attr, err := unix.SchedGetAttr(tid, 0)
		if err != nil || attr.Policy != unix.SCHED_NORMAL {
			continue
		}
		// From Linux 6.12 a thread with a short slice goes first when it wakes.
		attr.Runtime = uint64(100 * time.Microsecond)
		_ = unix.SchedSetAttr(tid, attr, 0)
		_ = unix.Setpriority(unix.PRIO_PROCESS, tid, min(int(attr.Nice), favouredNice))
	}
}

// Pin keeps the thread on these processors.
func (t Thread) Pin(cpus []int) error {
	var set unix.CPUSet
	for _, cpu := range cpus {
		set.Set(cpu)
	}
	return unix.SchedSetaffinity(int(t), &set)
}

// LockMemory keeps the pages that the process has touched, and will touch, in
// memory. It refuses under a finite RLIMIT_MEMLOCK without CAP_IPC_LOCK, where
// the Go runtime's later reservations would fail.
func LockMemory() error {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit); err != nil {
		return err
	}
	if limit.Cur != unix.RLIM_INFINITY && !mayLockAll() {
		return unix.EPERM
	}
	return unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT)
}

func mayLockAll() bool {
	var caps [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &caps[0])
	return err == nil && caps[0].Effective&(1<<unix.CAP_IPC_LOCK) != 0
}
