package core

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/sys/rt"
)

// The heartbeat does not notice a driver that hangs while it is loaded or closed,
// and an orphan has nobody to kill it. So the core keeps its own limits. They count
// from the last progress of the stop values, which on a slow line can take minutes.
const (
	loadLimit = time.Minute
	endLimit  = 10 * time.Second
)

// within abandons the process unless done is called in time. Progress starts the
// time again, here and in the supervisor.
func (c *core) within(limit time.Duration, what string) (done func()) {
	ctx, done := context.WithCancel(context.Background())
	go func() {
		if !whileProgressing(ctx, limit, c.progress, func() { c.Send(child.Message{Kind: child.Waiting}) }) {
			c.abandon(fmt.Sprintf("%s made no progress for %v", what, limit))
		}
	}()
	return done
}

// whileProgressing calls moved once a second while the count grows. It returns true
// when ctx ends, and false when the count has stood still for limit.
func whileProgressing(ctx context.Context, limit time.Duration, count func() uint64, moved func()) bool {
	const interval = time.Second
	last := count()
	for still := time.Duration(0); still < limit; {
		rt.Pause(ctx, interval)
		if ctx.Err() != nil {
			return true
		}
		still += interval
		if now := count(); now != last {
			last, still = now, 0
			go moved() // A supervisor that hangs must not suspend the limit.
		}
	}
	return false
}

func (c *core) progress() uint64 {
	if p := c.plc.Load(); p != nil {
		return p.run.Progress()
	}
	return 0
}

// abandon ends a core that can no longer be trusted, for a successor to take over.
func (c *core) abandon(why string) {
	c.log.Logger().Error("the core gives up: " + why)
	c.closeLog()
	os.Exit(exitStuck)
}
