// Package gpio drives GPIO lines through the kernel's character device; see
// docs/gpio.md.
//
// The bus cycle task reads the levels and counters and writes the outputs by
// itself. A device with events also has one worker, a real-time thread that
// sleeps until an edge arrives and raises it.
package gpio

import (
	"fmt"
	"io"
	"slices"
	"unsafe"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

const libraryName = "takt.GPIO"

// Library returns the library of takt/gpio.
func Library() iodrv.Library { return library(linux{}) }

func library(k kernel) iodrv.Library {
	handed := &handedClaims{kernel: k, claims: map[line]*claim{}}
	return iodrv.Library{
		Name: libraryName, Vendor: "takt", FB: "Lines",
		Params: []iodrv.Param{{Name: "Chip", Value: iec.Text("")}},
		Points: true,
		Plan:   plan,
		New:    func() iodrv.Driver { return &driver{kernel: k, handed: handed} },
	}
}

type driver struct {
	iodrv.Base
	kernel    kernel
	handed    *handedClaims
	earlier   io.Closer // what the driver before has handed over, or nil
	connector iodrv.Connector
	config    *iodrv.Config
	points    []point // by channel
	claims    []*claim
	watcher   *watcher // nil without events
	failing   int      // how many claims have an error
	reported  bool     // that some have
}

// A claim is one request to the kernel. Inputs of a chip that are set up alike
// share one, and are read by one system call. An output has its own: the kernel
// releases a request only as a whole, and a reload must not move the others.
type claim struct {
	setup
	chip     *chip
	device   string // its name
	place    string // of its first line, as the project writes it
	offsets  []uint32
	channels []int // in the same order
	fd       int   // -1 until the kernel has granted it
	values   uapi.LineValues
	err      error // of the last system call, or why there is no fd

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

func (d *driver) UpdateConfiguration(cfg *iodrv.Config) (err error) {
	d.config = cfg
	d.points, err = iodrv.Parse(cfg, readPoints)
	return err
}

func readPoints(cfg *iodrv.Config, problems *diag.List) []point {
	points := make([]point, len(cfg.Channels))
	for i := range points {
		points[i], _ = readPoint(cfg, i, problems)
	}
	return points
}

func (d *driver) UpdateMapping(outputs *iodrv.Image) error {
	chips := openChips(d.kernel)
	defer chips.close()
	if d.earlier != nil {
		defer d.earlier.Close()
	}
	if name := attr.ReadParams(d.config, nil).String("Chip"); name != "" && d.earlier == nil {
		if _, err := chips.named(name); err != nil {
			return err
		}
	}
	for i, p := range d.points {
		if d.connector.Retired() && (d.config.Channels[i].Direction != iodrv.Output || outputs.Flags(i)&iodrv.Excluded != 0) {
			continue
		}
		if err := d.add(chips, p, i); err != nil {
			d.claims = append(d.claims, &claim{setup: p.setup, channels: []int{i}, fd: -1, err: fmt.Errorf("%s: %w", d.config.Channels[i].Name, err)})
		}
	}
	// A mistake in one point fails the device, unless that would release an output
	// that is running. Outputs come last: a device that cannot be loaded is tried
	// again and again, and must not claim and release a relay each time.
	running := slices.ContainsFunc(d.claims, func(c *claim) bool { return c.fd >= 0 && c.flags.IsOutput() })
	if broken := d.firstFailing(); broken != nil && !running {
		return broken.err
	}
	for _, last := range []bool{false, true} {
		for _, c := range d.claims {
			if c.flags.IsOutput() == last && c.err == nil {
				c.err = d.request(c, outputs)
			}
			if c.err != nil && !running {
				return c.err
			}
		}
	}
	for _, c := range d.claims {
		if c.err != nil {
			d.failing++
		}
	}
	return d.watch()
}

func (d *driver) ReadInputs(in *iodrv.Image) error {
	for _, c := range d.claims {
		if c.flags.IsOutput() {
			continue
		}
		if c.fd >= 0 {
			d.note(c, d.read(c, in))
		}
		if c.err != nil {
			for _, channel := range c.channels {
				in.Invalidate(channel)
			}
		}
	}
	return d.diagnose(nil)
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
	// Off goes before on, so that two outputs that exclude each other are never on together.
	for _, on := range [...]bool{false, true} {
		for _, c := range d.claims {
			if !c.flags.IsOutput() || c.fd < 0 || out.Bool(c.channels[0]) != on || out.Flags(c.channels[0])&iodrv.Excluded != 0 {
				continue
			}
			if level := c.level(out); level != c.values.Bits || c.err != nil {
				c.values.Bits = level
				d.note(c, d.kernel.set(c.fd, c.values))
			}
		}
	}
	return d.diagnose(out)
}

// Delivered implements iodrv.Confirmer.
func (d *driver) Delivered() bool {
	return d.failing == 0 || !slices.ContainsFunc(d.claims, (*claim).undelivered)
}

// Pending implements iodrv.OutputConfirmer.
func (d *driver) Pending(channel int) bool {
	return d.failing > 0 && slices.ContainsFunc(d.claims, func(c *claim) bool { return c.undelivered() && c.channels[0] == channel })
}

func (c *claim) undelivered() bool { return c.flags.IsOutput() && c.err != nil }

func (d *driver) Close() error {
	d.stopWatcher()
	if d.earlier != nil {
		d.earlier.Close()
	}
	for _, c := range d.claims {
		if c.fd >= 0 {
			d.kernel.close(c.fd)
		}
	}
	return nil
}

// level returns the value of an output's line.
func (c *claim) level(out *iodrv.Image) uapi.LineBitmap {
	if out.Bool(c.channels[0]) {
		return 1
	}
	return 0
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
