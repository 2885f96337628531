package chipbus

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/sys/devnode"
	"github.com/taktplc/takt/iodrv"
)

const (
	firstRetry = 10 * time.Millisecond
	lastRetry  = 500 * time.Millisecond
	// A chip that has worked this long is no longer held to be failing.
	forgiveAfter = time.Second
	// Absent chips get one part in so many of the wire's time, between them.
	absentShare = 10
	// A chip behind a multiplexer starts this late, so that the multiplexers
	// that are loaded after it have been closed.
	multiplexerGrace = 20 * time.Millisecond
)

// A Chip is the half of a driver that talks to the hardware. An error from
// Deliver or Step loses the chip.
type Chip interface {
	// Deliver takes new outputs from the Station, and writes them if it can.
	Deliver() error
	// Cycle says that a bus cycle has begun. It makes no transfer.
	Cycle(now time.Duration)
	// Step does the job that has waited longest, if any is due, and returns
	// when the next one is. It never sleeps.
	Step(now time.Duration) (next time.Duration, err error)
	// Lose makes the next Step start to set the chip up afresh.
	Lose()
}

// A ChipError is that of a chip that answers, but wrongly. It is the whole
// message. Make it before it is needed, since returning it must not allocate.
type ChipError struct{ Message string }

func (f *ChipError) Error() string { return f.Message }

// A Station is a chip's place on a bus. A driver that embeds one needs only
// UpdateConfiguration, and an UpdateMapping that calls Start.
type Station struct {
	*iodrv.Exchange
	Connector iodrv.Connector
	// In and Out are the worker's images. In is posted after each step.
	In, Out *iodrv.Image

	bus      *bus
	name     string
	place    place
	chip     Chip
	spi      *spiWire
	overruns *atomic.Uint64
	failures *atomic.Uint64

	// Signals from the cycle and the PLC to the worker, and back.
	fresh, begun, asked, busy, lost atomic.Bool

	due       time.Duration // the chip's next step
	nextCycle time.Duration // when the worker begins a bus cycle by itself
	pause     time.Duration // no step before this
	backoff   time.Duration
	foundAt   time.Duration // Never unless the chip works
	messages  map[error]string
}

// Initialize finds the bus.
func (s *Station) Initialize(_, _ int, c iodrv.Connector) error {
	parent, ok := c.Parent().(host)
	if !ok {
		return errors.New("it is on no bus; make it a child of a takt/i2c or takt/spi device")
	}
	s.Connector, s.bus = c, parent.wires()
	return nil
}

// Start puts the chip on its bus, at the place that [Plan] has given it.
func (s *Station) Start(cfg *iodrv.Config, outputs *iodrv.Image, chip Chip, clock Clock) error {
	s.name, s.place, s.chip = cfg.Name, placeOf(cfg), chip
	if s.place.spi != (s.bus.i2c == nil) {
		return errors.New("it was planned for another kind of bus; check its parent")
	}
	if s.place.spi {
		s.spi = newSPIWire(s.bus, s.place.address, clock)
	}
	s.Exchange = iodrv.NewExchange(cfg.Channels, outputs, func() {
		s.fresh.Store(true)
		s.bus.urgent.Store(true)
		s.bus.wake()
	})
	s.In, s.Out = iodrv.NewImage(cfg.Channels), iodrv.NewImage(cfg.Channels)
	s.overruns, s.failures = s.Connector.Counter("overruns"), s.Connector.Counter("failures")
	s.foundAt, s.messages = Never, map[error]string{}
	if len(s.place.route) > 0 {
		s.pause = s.bus.now() + multiplexerGrace
	}
	s.Connector.Report(iodrv.Connecting, "")
	s.Connector.OnRequest(func() {
		s.asked.Store(true)
		s.bus.wake()
	})
	return s.bus.attach(s)
}

// StartBusCycle signals the worker, and counts an overrun if it has not
// finished the last bus cycle.
func (s *Station) StartBusCycle() error {
	s.begun.Store(true)
	if s.busy.Swap(true) && !s.lost.Load() {
		s.overruns.Add(1)
	}
	s.bus.wake()
	return nil
}

// Close writes the outputs that are still on their way, and leaves the bus.
func (s *Station) Close() error {
	if s.bus == nil {
		return nil
	}
	s.bus.lock()
	defer s.bus.unlock()
	if i := slices.Index(s.bus.stations, s); i >= 0 {
		s.deliver()
		s.bus.stations = slices.Delete(s.bus.stations, i, i+1)
		s.chip.Lose()
	}
	if s.spi != nil {
		s.spi.close()
	}
	return nil
}

// Transfer is one transaction. On I2C it writes, then reads after a repeated
// start; either may be empty. On SPI it does both at once, and reply is empty
// or as long as send.
func (s *Station) Transfer(send, reply []byte) (err error) {
	if len(send) > 0 {
		s.Connector.Trace(iodrv.Sent, send)
	}
	if s.spi != nil {
		err = s.spi.transfer(send, reply)
	} else {
		err = s.bus.i2c.transfer(s.place.route, s.place.address, send, reply)
	}
	if err == nil && len(reply) > 0 {
		s.Connector.Trace(iodrv.Received, reply)
	}
	return err
}

// Found says that the chip is set up and has answered.
func (s *Station) Found() {
	if s.foundAt == Never {
		s.foundAt = s.bus.now()
		s.lost.Store(false)
		s.Connector.Report(iodrv.Healthy, "")
	}
}

// Now returns the time, for a pause that begins when a transfer has ended.
func (s *Station) Now() time.Duration { return s.bus.now() }

func (s *Station) nextTurn() time.Duration { return max(s.pause, min(s.due, s.nextCycle)) }

func (s *Station) deliver() {
	began := s.bus.now()
	if began < s.pause || !s.fresh.Swap(false) {
		return // setting up writes the newest outputs
	}
	defer s.Connector.Recover()
	defer s.release()
	if err := s.chip.Deliver(); err != nil {
		s.lose(err, began)
	}
}

// serve lets the chip work until it has nothing due, or outputs are waiting.
func (s *Station) serve() {
	now := s.bus.now()
	if now < s.pause {
		s.busy.Store(false)
		return
	}
	defer s.Connector.Recover()
	defer s.release()
	s.pause = Never // stays if the chip panics
	s.beginCycle(now)
	if s.asked.Swap(false) {
		s.due = now
	}
	// Only what was due when the turn began, or one chip could keep the bus.
	for began := now; s.due <= now; began = s.bus.now() {
		s.In.Stamp(time.Now())
		var err error
		s.due, err = s.chip.Step(began)
		if err != nil {
			s.lose(err, began)
			return
		}
		s.Post(s.In)
		if s.bus.urgent.Load() {
			break
		}
	}
	s.pause = 0
	if s.due > now && !s.begun.Load() {
		s.busy.Store(false)
	}
}

// beginCycle passes on the task's signal. While there is none, as in STOP with
// updateIoInStop off, the worker keeps the beat itself.
func (s *Station) beginCycle(now time.Duration) {
	interval := s.Connector.Interval()
	switch {
	case s.begun.Swap(false):
		s.nextCycle = now + 2*interval
	case now >= s.nextCycle:
		s.nextCycle = now + interval
	default:
		return
	}
	s.chip.Cycle(now)
	s.due = min(s.due, now)
}

// release closes the multiplexers, so that no other chip's bytes get through.
func (s *Station) release() {
	if s.bus.i2c != nil {
		s.bus.i2c.leave()
	}
}

func (s *Station) lose(cause error, began time.Duration) {
	now := s.bus.now()
	if s.foundAt < now-forgiveAfter {
		s.backoff = 0
	}
	s.foundAt = Never
	s.lost.Store(true)
	s.backoff = min(max(2*s.backoff, firstRetry), lastRetry)
	s.pause = now + max(s.backoff, time.Duration(absentShare*s.bus.absent()-1)*(now-began))
	s.due = s.pause

	s.failures.Add(1)
	s.Confirm(0)
	s.In.Stamp(time.Now())
	s.In.InvalidateAll()
	s.Post(s.In)
	s.chip.Lose()
	if fault, ok := cause.(*ChipError); ok { //nolint:errorlint // nothing here wraps, and errors.As allocates
		s.Connector.Report(iodrv.Faulty, fault.Message)
		return
	}
	if s.messages[cause] == "" {
		s.messages[cause] = s.explain(cause)
	}
	s.Connector.Report(iodrv.Unreachable, s.messages[cause])
}

func (s *Station) explain(cause error) string {
	if s.spi != nil {
		return devnode.SPI.Explain(fmt.Sprintf("/dev/spidev%d.%d", s.bus.number, s.place.address), cause)
	}
	return s.bus.i2c.explain(s.place.address, cause)
}
