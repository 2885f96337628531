package supervisor

import (
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/sys/statedir"
)

// notSystemd keeps the children from speaking for the unit.
var notSystemd = []string{"NOTIFY_SOCKET=", "WATCHDOG_USEC=", "WATCHDOG_PID="}

// notify tells systemd, if it started us; see sd_notify(3).
func notify(state string) { _, _ = daemon.SdNotify(false, state) }

func notifyState(r statedir.Record) {
	if r.Cause != "" {
		r.State += ": " + diag.Printable(r.Cause)
	}
	notify("STATUS=" + r.State)
}

// feedingTimes delivers when systemd's watchdog is due; without one, never.
func feedingTimes() <-chan time.Time {
	limit, _ := daemon.SdWatchdogEnabled(false)
	return time.Tick(limit / 4)
}
