package supervisor

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/sys/rt"
)

const (
	// beatsPerTimeout is how many heartbeats in a row a child may miss.
	beatsPerTimeout = 5

	// firstBeatWait allows for loading the binary from a slow card.
	firstBeatWait = 30 * time.Second
)

// watch kills the child when its heartbeat stops, and ends when the child has.
// It does the killing itself, since a runaway task may leave no time to any
// thread of a lower priority. It closes pulse.
func (c *process) watch(pulse int, timeout time.Duration, priority int) {
	defer unix.Close(pulse)
	if priority > 0 {
		// Where this is not allowed the tasks have no priority either, and the core says so.
		_ = rt.Dedicate().SetPriority(priority)
	}
	// Silence is counted in waits, not read from the clock. When the whole
	// machine was paused, that costs one wait, and the child gets its turn.
	wait := timeout / beatsPerTimeout
	var beats [64]byte
	for left := max(beatsPerTimeout, int(firstBeatWait/wait)); left > 0; {
		if !readable(pulse, wait) {
			left--
			continue
		}
		if n, err := unix.Read(pulse, beats[:]); n == 0 && err == nil {
			return
		}
		left = beatsPerTimeout
		c.lastBeat.Store(int64(time.Since(c.started)))
	}
	c.silent.Store(true)
	c.kill()
}

func readable(fd int, wait time.Duration) bool {
	left := unix.NsecToTimespec(int64(wait))
	for {
		n, err := unix.Ppoll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, &left, nil)
		if !errors.Is(err, unix.EINTR) {
			return n > 0
		}
	}
}

// beating reports whether the child's heartbeat was heard within the timeout.
func (c *process) beating(timeout time.Duration) bool {
	return time.Since(c.started)-time.Duration(c.lastBeat.Load()) < timeout
}
