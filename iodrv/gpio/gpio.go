// Package gpio drives GPIO lines through the kernel's character device; see
// docs/gpio.md.
//
// The bus cycle task reads the levels and counters and writes the outputs by
// itself. A device with events also has one worker, a real-time thread that
// sleeps until an edge arrives and raises it.
package gpio

import (
	"fmt"
	"unsafe"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

const libraryName = "takt.GPIO"

// Library returns the library of takt/gpio.
func Library() iodrv.Library { return library(linux{}) }

func library(k kernel) iodrv.Library {
	return iodrv.Library{
		Name: libraryName, Vendor: "takt", FB: "Lines",
		Params: []iodrv.Param{{Name: "Chip", Value: iec.Text("")}},
		Points: true,
		Plan:   plan,
		New:    func() iodrv.Driver { return &driver{kernel: k} },
	}
}

type driver struct {
	iodrv.Base
	kernel    kernel
	connector iodrv.Connector
	config    *iodrv.Config
	claims    []*claim
	watcher   *watcher // nil without events
	failing   int      // how many claims have an error
	reported  bool     // that some have
}

// A claim is one request to the kernel: lines of a chip that are set up alike,
// and so are read or written by one system call.
type claim struct {
	setup
	chip     *chip
	offsets  []uint32
	channels []int // in the same order
	fd       int   // -1 until the kernel has granted it
	values   uapi.LineValues
	err      error // of the last system call

	// A line with edges has a claim to itself, so that a fast one cannot push
	// the edges of a slow one out of the kernel's queue.
	queue []uapi.LineEvent
	seen  uint32 // the number of the last edge that was read
	count uint64
}

func (d *driver) Initialize(_, _ int, c iodrv.Connector) error {
	d.connector = c
	return nil
}

func (d *driver) UpdateConfiguration(cfg *iodrv.Config) error {
	d.config = cfg
	return nil
}

func (d *driver) UpdateMapping(outputs *iodrv.Image) error {
	chips := openChips(d.kernel)
	defer chips.close()
	if name := d.config.Params.Named("Chip").Value.Text(); name != "" {
		if _, err := chips.named(name); err != nil {
			return err
		}
	}
	for i := range d.config.Channels {
		p, _ := readPoint(d.config, i, new(diag.List)) // planning has found the mistakes
		if err := d.add(chips, p, i); err != nil {
			return fmt.Errorf("%s: %w", d.config.Channels[i].Name, err)
		}
	}
	// Outputs come last. A device that cannot be loaded is tried again and again,
	// and must not claim and release a relay each time.
	for _, last := range []bool{false, true} {
		for _, c := range d.claims {
			if c.flags.IsOutput() != last {
				continue
			}
			if err := d.request(c, outputs); err != nil {
				return err
			}
		}
	}
	return d.watch()
}

func (d *driver) ReadInputs(in *iodrv.Image) error {
	for _, c := range d.claims {
		if c.flags.IsOutput() {
			continue
		}
		d.note(c, d.read(c, in))
		if c.err != nil {
			for _, channel := range c.channels {
				in.Invalidate(channel)
			}
		}
	}
	return d.judge(nil)
}

func (d *driver) read(c *claim, in *iodrv.Image) error {
	if c.counts {
		edges, err := c.readEdges()
		if err != nil {
			return err
		}
		if len(edges) > 0 {
			c.count += uint64(c.advance(&edges[len(edges)-1]))
		}
		in.SetBits(c.channels[0], iec.FromBits(in.Kind(c.channels[0]), c.count).Bits())
		return nil
	}
	if err := d.kernel.get(c.fd, &c.values); err != nil {
		return err
	}
	for bit, channel := range c.channels {
		in.SetBool(channel, c.values.Get(bit) != 0)
	}
	return nil
}

func (d *driver) WriteOutputs(out *iodrv.Image) error {
	if len(out.Changed()) == 0 && d.failing == 0 {
		return nil
	}
	for _, c := range d.claims {
		if !c.flags.IsOutput() {
			continue
		}
		if levels := c.levels(out); levels != c.values.Bits || c.err != nil {
			c.values.Bits = levels
			d.note(c, d.kernel.set(c.fd, c.values))
		}
	}
	return d.judge(out)
}

func (d *driver) Close() error {
	if d.watcher != nil {
		d.watcher.stop()
	}
	for _, c := range d.claims {
		if c.fd >= 0 {
			d.kernel.close(c.fd)
		}
	}
	return nil
}

func (c *claim) levels(out *iodrv.Image) (bits uapi.LineBitmap) {
	for bit, channel := range c.channels {
		if out.Bool(channel) {
			bits |= 1 << bit
		}
	}
	return bits
}

// readEdges empties the kernel's queue without waiting. uapi.ReadLineEvent
// would allocate, and take a system call for each edge.
func (c *claim) readEdges() ([]uapi.LineEvent, error) {
	const size = int(unsafe.Sizeof(uapi.LineEvent{}))
	n, err := unix.Read(c.fd, unsafe.Slice((*byte)(unsafe.Pointer(&c.queue[0])), len(c.queue)*size))
	if err == unix.EAGAIN || err == unix.EINTR {
		return nil, nil
	}
	return c.queue[:max(n, 0)/size], err
}

// advance returns how many edges there were since the last call, up to e. The
// kernel numbers them, and when its queue is full drops the oldest: so those
// are counted too.
func (c *claim) advance(e *uapi.LineEvent) uint32 {
	n := e.LineSeqno - c.seen
	c.seen = e.LineSeqno
	return n
}
