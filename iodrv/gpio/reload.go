package gpio

import (
	"io"
	"slices"
	"sync"
)

// A line is one pin, as the kernel knows it.
type line struct {
	chip   string
	offset uint32
}

// handedClaims are the outputs, counters and events that stay claimed while a
// reload replaces their drivers. All drivers share them, since the new project
// may have a line in another device.
type handedClaims struct {
	kernel kernel
	mu     sync.Mutex
	claims map[line]*claim
}

func (h *handedClaims) put(c *claim) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.claims[c.line()] = c
}

// take returns the claim of a line if there is one that is wanted, or nil.
func (h *handedClaims) take(l line, wanted func(*claim) bool) *claim {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := h.claims[l]
	if c == nil || !wanted(c) {
		return nil
	}
	delete(h.claims, l)
	return c
}

func (c *claim) line() line { return line{c.chip.name, c.offsets[0]} }

// A handover lists the claims that one driver has left.
type handover struct {
	handed *handedClaims
	claims []*claim
}

// Close releases the lines that no new driver has taken.
func (h *handover) Close() error {
	for _, c := range h.claims {
		if h.handed.take(c.line(), func(held *claim) bool { return held == c }) != nil {
			h.handed.kernel.close(c.fd)
		}
	}
	return nil
}

// HandOver implements iodrv.Replaceable. Edges wait in the kernel meanwhile.
func (d *driver) HandOver() io.Closer {
	d.stopWatcher()
	h := &handover{handed: d.handed}
	d.claims = slices.DeleteFunc(d.claims, func(c *claim) bool {
		kept := c.alone() && c.err == nil
		if kept {
			h.claims = append(h.claims, c)
			d.handed.put(c)
		}
		return kept
	})
	return h
}

// TakeOver implements iodrv.Replaceable.
func (d *driver) TakeOver(from io.Closer) { d.earlier = from }

// inherit reports whether a line was handed over. It then gives c the line's
// request, or releases that if it is of another kind. A count goes on either way.
func (d *driver) inherit(c *claim, l line) bool {
	if d.connector.Retired() {
		return false
	}
	// Two devices may name one line in different ways, which planning cannot see.
	// The one that was refused it must not get it now.
	old := d.handed.take(l, func(old *claim) bool { return old.device == c.device || old.place == c.place })
	if old == nil {
		return false
	}
	if c.counts && old.counts {
		c.count = old.count
	}
	if c.setup == old.setup || c.flags.IsOutput() && old.flags.IsOutput() {
		c.fd, c.seen = old.fd, old.seen
	} else {
		d.kernel.close(old.fd)
	}
	return true
}
