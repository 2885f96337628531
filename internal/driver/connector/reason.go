package connector

import (
	"sync/atomic"

	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// reasons holds what a driver has said about its bad channels. They are kept
// beside the process image, so the cycle does not copy them.
type reasons struct {
	count    int // of channels
	changed  atomic.Bool
	revision atomic.Uint32 // counts the changes of byChannel

	mu        rt.Mutex
	byChannel []string // nil until the first reason, since most devices never have one
}

func (r *reasons) Explain(channel int, reason string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.byChannel == nil && reason != "" {
		r.byChannel = make([]string, r.count)
	}
	if channel >= 0 && channel < len(r.byChannel) && r.byChannel[channel] != reason {
		r.byChannel[channel] = reason
		r.changed.Store(true)
		r.revision.Add(1)
	}
}

func (r *reasons) clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	clear(r.byChannel)
	r.revision.Add(1)
}

func (r *reasons) of(channel int) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if channel < len(r.byChannel) {
		return r.byChannel[channel]
	}
	return ""
}

// ReasonsRevision changes whenever Explained may give another answer.
func (r *reasons) ReasonsRevision() uint32 { return r.revision.Load() }

// Explained notes in has, by channel, which of the given channels have a reason, and
// reports whether any does.
func (r *reasons) Explained(channels []int, has []bool) (some bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, channel := range channels {
		has[channel] = r.byChannel != nil && r.byChannel[channel] != ""
		some = some || has[channel]
	}
	return some
}

// ReasonsChanged reports whether Reason may give other answers than before the
// last call. It serves one caller.
func (r *reasons) ReasonsChanged() bool { return r.changed.Load() && r.changed.Swap(false) }

// Reason returns why a channel is bad: the driver's reason for that channel, or
// the device's message. The message comes first while the device is out of
// reach, since the channel's reason is then older. A device that still exchanges
// data has its message for other channels, so that is left out, except
// for an output without a reason: that is bad because of the device.
func (c *Connector) Reason(channel int) (reason string, ofDevice bool) {
	c.mu.Lock()
	diagnosis, message := c.Diagnosis(), c.message
	c.mu.Unlock()
	active := diagnosis&iodrv.Active != 0
	lost := c.Failed() || !active && diagnosis&iodrv.HardwareFound == 0
	if own := c.reasons.of(channel); own != "" && (!lost || message == "") {
		return own, false
	}
	if active && c.channels[channel].Direction != iodrv.Output {
		return "", false
	}
	return message, message != ""
}
