// Package chiptest is the test bench of the drivers on I2C and SPI: a model of
// the wires and of chips on them, and a project that runs on it. It is for use
// inside a testing/synctest bubble, where the test looks at the model only
// while the workers sleep.
package chiptest

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"periph.io/x/conn/v3/i2c"
	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
)

// A Chip is a memory behind a register pointer that moves on by itself.
type Chip struct {
	Address      uint16
	Behind       *Chip // a multiplexer, or nil
	Channel      int
	AddressBytes int    // of a register's number
	Width        int    // of a register
	Pins         []byte // if not nil, it has no registers, and answers these
	Multiplexer  bool   // Pins[0] is then its selection
	Ignores      []int  // registers that keep their value
	Refuses      []int  // registers whose transfers are not acknowledged
	Memory       [1 << 12]byte
	Glitches     int // that many reads; every second one has all bits inverted
	Unplugged    bool
	Fail         int // that many transfers
}

func (c *Chip) listens() bool {
	return !c.Unplugged && (c.Behind == nil || c.Behind.listens() && c.Behind.Pins[0]>>c.Channel&1 == 1)
}

// register returns the number that a transfer begins with, and its length.
func (c *Chip) register(w []byte) (register, n int) {
	n = min(c.AddressBytes, len(w))
	for _, b := range w[:n] {
		register = register<<8 | int(b)
	}
	return register, n
}

func (c *Chip) refuses(w []byte) bool {
	register, _ := c.register(w)
	return slices.Contains(c.Refuses, register)
}

func (c *Chip) transfer(w, r []byte) {
	if c.Pins != nil {
		copy(r, c.Pins)
		if c.Multiplexer {
			copy(c.Pins, w)
		}
		return
	}
	register, n := c.register(w)
	if !slices.Contains(c.Ignores, register) {
		copy(c.Memory[register*c.Width:], w[n:])
	}
	copy(r, c.Memory[register*c.Width:])
	if c.Glitches > 0 && len(r) > 0 {
		for i := range r {
			r[i] ^= byte(c.Glitches % 2 * 0xFF)
		}
		c.Glitches--
	}
}

// Hardware is one I2C bus and one SPI bus.
type Hardware struct {
	Chips []*Chip
	// Exchange answers an SPI transfer. Without it, the reply is zeros.
	Exchange func(chipSelect int, send, reply []byte)
	// Clocks has the speed and mode that each chip select was opened with.
	Clocks map[int]string

	Missing  error         // why nodes cannot be opened
	Transfer time.Duration // how long one takes
	Timeout  time.Duration // how long it takes to give up on an absent chip
	Waited   time.Duration // the sum of those
	Quiet    bool          // nothing is logged, so nothing is allocated
	// Collisions counts the transfers that two chips took for their own.
	Collisions int

	log []string
	// Mutex is held while the model is at work; the test holds it to change it.
	sync.Mutex
}

// Take returns the transfers since it was last called, as "27: 03 > 00" or, if
// it failed, "27: 01 40 !". Those to absent chips are left out.
func (h *Hardware) Take() []string {
	h.Lock()
	defer h.Unlock()
	log := h.log
	h.log = nil
	return log
}

func (h *Hardware) record(address int, w, r []byte, suffix string) {
	if h.Quiet {
		return
	}
	line := strings.TrimSpace(fmt.Sprintf("%02X: % X", address, w))
	if len(r) > 0 {
		line += fmt.Sprintf(" > % X", r)
	}
	h.log = append(h.log, line+suffix)
}

// I2C implements chipbus.Hardware.
func (h *Hardware) I2C(int) func() (i2c.BusCloser, error) {
	return i2cBus{h}.open
}

type i2cBus struct{ *Hardware }

func (b i2cBus) open() (i2c.BusCloser, error) {
	b.Lock()
	defer b.Unlock()
	return b, b.Missing
}

func (i2cBus) String() string                  { return "model" }
func (i2cBus) Close() error                    { return nil }
func (i2cBus) SetSpeed(physic.Frequency) error { return nil }

func (b i2cBus) Tx(address uint16, w, r []byte) error {
	took, err := b.tx(address, w, r)
	time.Sleep(took)
	return err
}

func (b i2cBus) tx(address uint16, w, r []byte) (time.Duration, error) {
	b.Lock()
	defer b.Unlock()
	var found *Chip
	for _, c := range b.Chips {
		if c.Address == address && c.listens() {
			if found != nil {
				b.Collisions++
			}
			found = c
		}
	}
	switch {
	case b.Missing != nil:
		return 0, syscall.ENODEV
	case found == nil:
		b.Waited += b.Timeout
		return b.Timeout, syscall.EREMOTEIO
	case found.Fail > 0 || found.refuses(w):
		found.Fail = max(found.Fail-1, 0)
		b.record(int(address), w, r, " !")
		return b.Transfer, syscall.EREMOTEIO
	}
	found.transfer(w, r)
	b.record(int(address), w, r, "")
	return b.Transfer, nil
}

// SPI implements chipbus.Hardware.
func (h *Hardware) SPI(_, chipSelect int) func() (spi.PortCloser, error) {
	port := &spiPort{h: h, chipSelect: chipSelect}
	return func() (spi.PortCloser, error) {
		h.Lock()
		defer h.Unlock()
		return port, h.Missing
	}
}

type spiPort struct {
	spi.Conn   // for the methods that no driver calls
	h          *Hardware
	chipSelect int
}

func (*spiPort) Close() error                      { return nil }
func (*spiPort) LimitSpeed(physic.Frequency) error { return nil }

func (p *spiPort) Connect(speed physic.Frequency, mode spi.Mode, _ int) (spi.Conn, error) {
	p.h.Lock()
	defer p.h.Unlock()
	p.h.Clocks[p.chipSelect] = fmt.Sprint(speed, " ", mode)
	return p, nil
}

func (p *spiPort) Tx(w, r []byte) error {
	p.h.Lock()
	defer p.h.Unlock()
	if len(r) > 0 && len(r) != len(w) {
		return syscall.EINVAL
	}
	clear(r)
	if p.h.Exchange != nil {
		p.h.Exchange(p.chipSelect, w, r)
	}
	p.h.record(p.chipSelect, w, r, "")
	return nil
}
