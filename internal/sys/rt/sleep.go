package rt

import (
	"context"
	"time"
)

// Sleep waits for d, and ends soon after ctx does. Unlike a timer, it does not
// allocate.
func Sleep(ctx context.Context, d time.Duration) error {
	for ; d > 0 && ctx.Err() == nil; d -= cancelCheck {
		time.Sleep(min(d, cancelCheck))
	}
	return ctx.Err()
}

// cancelCheck is how often a long wait looks whether its context has ended.
const cancelCheck = 50 * time.Millisecond
