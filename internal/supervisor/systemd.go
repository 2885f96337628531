package supervisor

import (
	"fmt"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/sys/statedir"
)

// notSystemd filters systemd's variables out of a child's environment, so that only the
// supervisor notifies systemd.
var notSystemd = []string{"NOTIFY_SOCKET=", "WATCHDOG_USEC=", "WATCHDOG_PID="}

// A notifier tells systemd, or the image's boot process, how the PLC is doing; see
// sd_notify(3). It has a goroutine, since a listener that hangs blocks the sender.
type notifier struct {
	queue  chan string
	closed chan struct{}
}

func newNotifier() *notifier {
	n := &notifier{make(chan string, 64), make(chan struct{})}
	go func() {
		defer close(n.closed)
		for notice := range n.queue {
			_, _ = daemon.SdNotify(false, notice) // Without systemd or the image there is no listener, and it does nothing.
		}
	}()
	return n
}

func (n *notifier) send(notice string) {
	select {
	case n.queue <- notice:
	default:
	}
}

func (n *notifier) state(r statedir.Record) {
	if r.Cause != "" {
		r.State += ": " + diag.Printable(r.Cause)
	}
	n.send("STATUS=" + r.State)
}

// extend asks that a stop or a reload be given at least wait from now, and a
// margin in which to act when that has passed.
func (n *notifier) extend(wait time.Duration) {
	const margin = 8 * time.Second
	n.send(fmt.Sprint("EXTEND_TIMEOUT_USEC=", (wait + margin).Microseconds()))
}

func (n *notifier) close() {
	close(n.queue)
	select {
	case <-n.closed:
	case <-time.After(100 * time.Millisecond):
	}
}

// feedingTimes delivers when systemd's watchdog is due; without one, never.
func feedingTimes() <-chan time.Time {
	limit, _ := daemon.SdWatchdogEnabled(false)
	return time.Tick(limit / 4)
}
