package gpio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
)

// queueLength is how many edges the kernel keeps for a line: as many as can
// wait for a task.
const queueLength = 64

// consumer, with the device's name after it, is what the kernel shows as a line's holder.
const consumer = "takt "

// alone reports whether a line that is set up so has a claim to itself.
func (s setup) alone() bool { return s.flags.IsOutput() || s.hasEdges() }

// add finds a channel's line, and puts it into a claim.
func (d *driver) add(chips chips, p point, channel int) error {
	chip, info, err := chips.find(p)
	if err != nil {
		return err
	}
	var shared *claim
	for _, c := range d.claims {
		if i := slices.Index(c.offsets, info.Offset); c.chip == chip && i >= 0 {
			return fmt.Errorf("line %d of %s is %s already; give each point a line of its own", info.Offset, chip.label, d.config.Channels[c.channels[i]].Name)
		}
		if c.chip == chip && c.setup == p.setup && !c.alone() && len(c.offsets) < uapi.LinesMax {
			shared = c
		}
	}
	c := &claim{setup: p.setup, chip: chip, device: d.config.Name, place: p.place(), fd: -1}
	if !d.inherit(c, line{chip.name, info.Offset}) && info.Flags.IsUsed() {
		holder := cmp.Or(uapi.BytesToString(info.Consumer[:]), "the kernel")
		if d.connector.Retired() && strings.HasPrefix(holder, consumer) {
			return nil // the new project has another use for the line
		}
		return fmt.Errorf("line %d of %s is held by %q; end that program or remove that overlay, or use another line", info.Offset, chip.label, holder)
	}
	if shared == nil {
		d.claims = append(d.claims, c)
	} else {
		c = shared
	}
	c.offsets, c.channels = append(c.offsets, info.Offset), append(c.channels, channel)
	return nil
}

// request asks the kernel for a claim's lines. An output's level is part of the
// request, so that a pin has its own from the moment that it is driven. An output
// that was handed over is only configured anew, which does not release it.
func (d *driver) request(c *claim, outputs *iodrv.Image) error {
	r := uapi.LineRequest{Lines: uint32(len(c.offsets)), Config: uapi.LineConfig{Flags: c.flags}}
	copy(r.Offsets[:], c.offsets)
	copy(r.Consumer[:len(r.Consumer)-1], consumer+d.config.Name)
	c.values.Mask = uapi.NewLineBitMask(len(c.offsets))
	if c.flags.IsOutput() {
		c.values.Bits = c.level(outputs)
		r.Config.AddAttribute(uapi.LineConfigAttribute{Attr: uapi.OutputValues(c.values.Bits).Encode(), Mask: c.values.Mask})
	}
	if c.debounce > 0 {
		r.Config.AddAttribute(uapi.LineConfigAttribute{Attr: uapi.DebouncePeriod(c.debounce).Encode(), Mask: c.values.Mask})
	}
	if c.hasEdges() {
		r.EventBufferSize, c.queue = queueLength, make([]uapi.LineEvent, queueLength)
	}
	var err error
	switch {
	case c.fd < 0:
		err = d.kernel.request(c.chip.fd, &r)
		if err == nil {
			c.fd = int(r.Fd)
			return unix.SetNonblock(c.fd, true)
		}
	case c.flags.IsOutput():
		err = d.kernel.configure(c.fd, &r.Config)
	}
	if err != nil {
		return d.refusal(c, err)
	}
	return nil
}

func (d *driver) refusal(c *claim, err error) error {
	var names []string
	for _, channel := range c.channels {
		names = append(names, d.config.Channels[channel].Name)
	}
	remedy := "check that no other function has the pin, and see the kernel's log"
	if (c.hasEdges() || c.debounce > 0) && errors.Is(err, unix.ENXIO) {
		remedy = "it has no interrupt there, so remove edge and debounce, or use another line"
	}
	return fmt.Errorf("%s: %s refuses the request (%w); %s", diag.Names(names), c.chip.label, err, remedy)
}
