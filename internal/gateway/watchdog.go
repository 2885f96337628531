package gateway

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/sys/atomicfile"
)

// watchdogSeconds is the longest time that a Raspberry Pi's watchdog can count.
const watchdogSeconds = 15

// A watchdog is the hardware's. Once armed it is never disarmed: an orderly
// reboot is quicker than its time.
type watchdog struct {
	open      func(seconds int) (keepAlive func() error, limit time.Duration, err error)
	unfedPath string // the path of unfedFile

	keepAlive func() error // nil until it is armed
	limit     time.Duration
	warning   *time.Timer
	warned    bool
}

// openWatchdog starts the hardware's count, and returns the time that it has accepted.
func openWatchdog(seconds int) (keepAlive func() error, limit time.Duration, err error) {
	fd, err := unix.Open("/dev/watchdog0", unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, 0, fmt.Errorf("no hardware watchdog guards this gateway: %w", err)
	}
	// A driver refuses a time that it cannot count, and keeps the one before.
	_ = unix.IoctlSetPointerInt(fd, unix.WDIOC_SETTIMEOUT, watchdogSeconds)
	_ = unix.IoctlSetPointerInt(fd, unix.WDIOC_SETTIMEOUT, seconds)
	accepted, err := unix.IoctlGetUint32(fd, unix.WDIOC_GETTIMEOUT)
	if err != nil {
		accepted = watchdogSeconds
	}
	return func() error { return unix.IoctlWatchdogKeepalive(fd) }, time.Duration(accepted) * time.Second, nil
}

// watchdogDidReset asks the hardware. Not every driver can tell, hence unfedFile.
func watchdogDidReset(bootStatus string) bool {
	text, _ := os.ReadFile(bootStatus)
	status, _ := strconv.Atoi(strings.TrimSpace(string(text)))
	return status&unix.WDIOF_CARDRESET != 0
}

// arm leaves the supervisor time to replace a silent core first.
func (w *watchdog) arm(coreTimeout time.Duration) (err error) {
	if w.keepAlive == nil {
		w.keepAlive, w.limit, err = w.open(max(watchdogSeconds, int(3*coreTimeout.Seconds())))
		if err != nil {
			return err
		}
		w.warning = time.NewTimer(w.limit)
	}
	return w.feed()
}

func (w *watchdog) feed() error {
	if w.keepAlive == nil {
		return nil
	}
	err := w.keepAlive()
	w.warning.Reset(w.limit * 2 / 3)
	if w.warned {
		w.warned = false
		err = errors.Join(err, removeDurably(w.unfedPath))
	}
	return err
}

// expiring delivers when a reset is near.
func (w *watchdog) expiring() <-chan time.Time {
	if w.keepAlive == nil {
		return nil
	}
	return w.warning.C
}

// warn tells the next boot why it happens.
func (w *watchdog) warn() error {
	w.warned = true
	return atomicfile.Write(w.unfedPath, nil, 0o640)
}
