package line

import (
	"context"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

// AwaitReady waits until the line has been open for delay. It is for a device
// that is deaf at first. Open has already waited for Config.ConnectDelay.
func (l *Line) AwaitReady(ctx context.Context, delay time.Duration) error {
	if delay == 0 {
		return nil
	}
	return rt.Sleep(ctx, delay-l.Age())
}

// Age returns how long ago the line was last opened.
func (l *Line) Age() time.Duration { return time.Since(l.epoch) - time.Duration(l.opened.Load()) }

// hungAfter is more than the try and the usual retry of one dead device.
const hungAfter = 3

// Missed notes that a request has gone unanswered.
func (l *Line) Missed() { l.misses++ }

// Hung reports whether a TCP connection should be made anew, because several
// requests in a row have not brought a single byte. A device server can lose a
// session while its TCP stack goes on acknowledging, and no keep-alive finds that.
func (l *Line) Hung() bool { return l.misses >= hungAfter && l.cfg.Network == "tcp" }
