package core

import (
	"math"
	"runtime"
	"runtime/debug"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/sys/ram"
	"github.com/taktplc/takt/internal/sys/rt"
)

// headroom is for the little that requests and log lines allocate.
const headroom = 32 << 20

// postponeCollection is for the first Plan. Nearly all that loading it allocates
// stays in use, so collecting would only delay the stop values that may be owed.
func postponeCollection() {
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(max(ram.Free(), headroom))
}

// liftMemoryLimit lifts the limit while a Plan is loaded beside the running one.
func liftMemoryLimit() { debug.SetMemoryLimit(math.MaxInt64) }

// settleMemory collects what loading a Plan left behind, and leaves the
// collector off but for a limit, which keeps a wasteful driver from taking the
// machine down. It reports why memory cannot be locked, if so.
func settleMemory() error {
	debug.SetGCPercent(-1) // otherwise Go collects every two minutes
	_ = unix.Munlockall()  // locked pages cannot be returned to the kernel
	debug.FreeOSMemory()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	debug.SetMemoryLimit(2*int64(m.Sys-m.HeapReleased) + headroom)
	return rt.LockMemory()
}
