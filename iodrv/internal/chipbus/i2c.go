package chipbus

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"periph.io/x/conn/v3/i2c"

	"github.com/taktplc/takt/internal/sys/devnode"
	"github.com/taktplc/takt/iodrv"
)

// closeAttempts is how often closing a multiplexer is tried: one that stays open
// lets a chip take what is meant for another with its address.
const closeAttempts = 3

// An i2cBus is a bus whose chips share one node, and can be looked for.
type i2cBus struct{ bus }

func (b *i2cBus) UpdateMapping(outputs *iodrv.Image) error {
	b.i2c = &i2cWire{
		connector: b.connector,
		path:      fmt.Sprintf("/dev/i2c-%d", b.number),
		open:      b.hardware.I2C(b.number),
		silent:    map[uint16]error{},
	}
	_ = b.i2c.connect() // it is reported, and each chip tries again
	return b.bus.UpdateMapping(outputs)
}

func (b *i2cBus) Close() error {
	if b.i2c != nil {
		b.lock()
		defer b.unlock()
		b.i2c.close()
	}
	return nil
}

func (b *i2cBus) Scan(ctx context.Context) ([]iodrv.Found, error) { return b.scan(ctx, nil) }

// An i2cWire is the kernel's node, and the multiplexers that are open on it.
type i2cWire struct {
	connector iodrv.Connector
	path      string
	open      func() (i2c.BusCloser, error)
	node      i2c.BusCloser // nil while it is not open
	cause     error         // why it last failed to open
	missing   *wireError    // that, in words
	entered   []hop
	selection [1]byte
	silent    map[uint16]error // for each multiplexer that has ever failed
}

// A wireError is about the way to a chip rather than the chip itself.
type wireError struct{ message string }

func (e *wireError) Error() string { return e.message }

func (w *i2cWire) connect() error {
	if w.node != nil {
		return nil
	}
	node, err := w.open()
	if err == nil {
		w.node = node
		w.connector.Report(iodrv.Healthy, "")
		return nil
	}
	if !errors.Is(err, w.cause) {
		w.cause, w.missing = err, &wireError{devnode.I2C.Explain(w.path, err)}
	}
	w.connector.Report(iodrv.Unreachable, w.missing.message)
	return w.missing
}

func (w *i2cWire) close() {
	if w.node != nil {
		w.node.Close()
		w.node, w.entered = nil, w.entered[:0]
	}
}

func (w *i2cWire) tx(address uint16, send, reply []byte) error {
	if err := w.connect(); err != nil {
		return err
	}
	err := w.node.Tx(address, send, reply)
	if errors.Is(err, syscall.ENODEV) { // a USB adapter was pulled
		w.close()
	}
	return err
}

// transfer leaves the route open for more, until leave is called.
func (w *i2cWire) transfer(route []hop, address uint16, send, reply []byte) error {
	if err := w.connect(); err != nil {
		return err
	}
	for _, h := range route[len(w.entered):] {
		w.selection[0] = 1 << h.channel
		if err := w.tx(h.address, w.selection[:], nil); err != nil {
			if w.silent[h.address] == nil {
				w.silent[h.address] = &wireError{"its multiplexer: " + w.explain(h.address, err)}
			}
			return w.silent[h.address]
		}
		w.entered = append(w.entered, h)
	}
	return w.tx(address, send, reply)
}

func (w *i2cWire) leave() {
	w.selection[0] = 0
	for len(w.entered) > 0 {
		last := len(w.entered) - 1
		h := w.entered[last]
		w.entered = w.entered[:last]
		for range closeAttempts {
			if w.tx(h.address, w.selection[:], nil) == nil {
				break
			}
		}
	}
}

// unacknowledged reports whether err means "no acknowledge". Controllers differ
// in the errno for it (the kernel's i2c/fault-codes.rst), and most give the same
// one for an absent chip and for a byte that a chip refuses.
func unacknowledged(err error) bool {
	return errors.Is(err, syscall.ENXIO) || errors.Is(err, syscall.EREMOTEIO) || errors.Is(err, syscall.ETIMEDOUT) || errors.Is(err, syscall.EIO)
}

// explain words an error.
func (w *i2cWire) explain(address uint16, err error) string {
	var errno syscall.Errno
	if !errors.As(err, &errno) {
		return err.Error()
	}
	if unacknowledged(err) {
		return fmt.Sprintf("no answer from %s on %s (%v); check its power, wiring and address, which takt scan shows", hex(address), w.path, err)
	}
	switch errno {
	case syscall.EBUSY:
		return fmt.Sprintf("%s on %s is busy; if a kernel driver has it, remove that driver or its overlay", hex(address), w.path)
	case syscall.EOPNOTSUPP:
		return fmt.Sprintf("%s cannot make this transfer (%v); use an adapter for plain I2C, not one for SMBus only", w.path, err)
	}
	return fmt.Sprintf("a transfer to %s on %s failed (%v); check the wiring, the pull-ups and the clock rate", hex(address), w.path, err)
}
