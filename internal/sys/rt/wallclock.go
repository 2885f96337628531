package rt

import (
	"math"
	"math/bits"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// On a 32-bit processor the usual system calls hold the wall clock's seconds in 32
// bits, which end in January 2038. Linux 5.1 added these, which hold 64.
const (
	sysClockSettime64 = 404
	sysFutexTime64    = 422
)

type timespec64 struct{ seconds, nanoseconds int64 }

// wideTimespec converts a time since 1970, and reports whether only the calls with
// 64 bits can take it. The usual ones are preferred, since older kernels have no others.
func wideTimespec(t time.Duration) (_ timespec64, needed bool) {
	wide := timespec64{int64(t / time.Second), int64(t % time.Second)}
	return wide, bits.UintSize == 32 && wide.seconds > math.MaxInt32
}

// SetWallClock sets the machine's time of day.
func SetWallClock(t time.Time) error {
	wide, needed := wideTimespec(time.Duration(t.UnixNano()))
	if !needed {
		narrow := unix.NsecToTimespec(t.UnixNano())
		return os.NewSyscallError("clock_settime", unix.ClockSettime(unix.CLOCK_REALTIME, &narrow))
	}
	if _, _, errno := unix.Syscall(sysClockSettime64, unix.CLOCK_REALTIME, uintptr(unsafe.Pointer(&wide)), 0); errno != 0 {
		return os.NewSyscallError("clock_settime64", errno)
	}
	return nil
}
