package chipbus

import (
	"cmp"

	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
)

// Speeds, in hertz. The limits are periph's.
const (
	minSpeed, maxSpeed = 100, 1e9
	defaultSpeed       = 1_000_000
)

// Clock is what a chip asks of an SPI bus.
type Clock struct {
	Speed   int64 // the fastest that it takes, in hertz; 0 if not known
	Mode    spi.Mode
	HasMode bool // if not, the bus's parameter gives it
}

// An spiWire is the kernel's node for one chip select.
type spiWire struct {
	open  func() (spi.PortCloser, error)
	speed physic.Frequency
	mode  spi.Mode
	port  spi.PortCloser
	conn  spi.Conn // nil while it is not open
	last  error
}

func newSPIWire(b *bus, chipSelect uint16, clock Clock) *spiWire {
	wiring := b.params.Named("Speed").Value.Int()
	speed := min(cmp.Or(wiring, clock.Speed, defaultSpeed), cmp.Or(clock.Speed, maxSpeed))
	if !clock.HasMode {
		clock.Mode = spi.Mode(b.params.Named("Mode").Value.Int())
	}
	return &spiWire{open: b.hardware.SPI(b.number, int(chipSelect)), speed: physic.Frequency(speed) * physic.Hertz, mode: clock.Mode}
}

func (w *spiWire) transfer(send, reply []byte) (err error) {
	if w.conn == nil {
		w.port, err = w.open()
		if err != nil {
			w.port = nil
			return w.fail(err)
		}
		w.conn, err = w.port.Connect(w.speed, w.mode, 8)
		if err != nil {
			return w.fail(err)
		}
	}
	err = w.conn.Tx(send, reply)
	if err != nil {
		return w.fail(err)
	}
	return nil
}

// fail closes the node. SPI has no acknowledge, so an error is the controller's
// and never that of an absent chip. periph makes each one anew; returning the
// earlier of two equal ones lets the station keep a single message.
func (w *spiWire) fail(err error) error {
	w.close()
	if w.last == nil || w.last.Error() != err.Error() {
		w.last = err
	}
	return w.last
}

func (w *spiWire) close() {
	if w.port != nil {
		w.port.Close()
	}
	w.port, w.conn = nil, nil
}
