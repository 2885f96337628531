package rt

import (
	"context"
	"time"
)

// Pause waits for d, or until ctx ends. It allocates, and is no more precise
// than Go's timers, so it is for goroutines outside the core.
func Pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
