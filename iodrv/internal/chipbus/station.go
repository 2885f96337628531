package chipbus

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/sys/devnode"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/worker"
)

const (
	// A chip that has worked this long starts with the shortest pause again.
	resetBackoffAfter = time.Second
	// Absent chips get one part in so many of the wire's time, between them.
	absentShare = 10
	// A chip behind a multiplexer starts this late, so that the multiplexers
	// that are loaded after it have been closed.
	multiplexerDelay = 20 * time.Millisecond
)

// NewBackoff returns the pauses between attempts at a chip, or at one of its registers.
func NewBackoff() rt.Backoff {
	return rt.Backoff{First: 10 * time.Millisecond, Longest: 500 * time.Millisecond}
}

// A Chip is the half of a driver that talks to the hardware: a state machine
// that is given the time. An error from Deliver or Step loses the chip.
type Chip interface {
	// Deliver takes new outputs from the Station, and writes them if it can.
	Deliver(now time.Duration) error
	// Cycle says that a bus cycle has begun. It makes no transfer.
	Cycle(now time.Duration)
	// Step does the job that has waited longest, if any is due, and returns
	// when the next one is. It never sleeps.
	Step(now time.Duration) (next time.Duration, err error)
	// Lose makes the next Step start to set the chip up afresh.
	Lose()
	// BeginRetry makes every undelivered output and stop value due. It makes no transfer.
	BeginRetry(now time.Duration)
	// Untried reports whether one of those is neither delivered nor has failed again.
	Untried() bool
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

	hasOutputs bool // or settings

	// Signals from the cycle and the PLC to the worker, and back.
	fresh, begun, asked, busy, lost atomic.Bool
	retry                           worker.Retry

	due       time.Duration // the chip's next step
	nextCycle time.Duration // when the worker begins a bus cycle by itself
	pause     time.Duration // no step before this
	backoff   rt.Backoff
	wasted    time.Duration // by the transfers that have failed since the last good one
	foundAt   time.Duration // Never unless the chip works
	trouble   string        // what was last reported of a chip that works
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
		s.bus.hurry()
	})
	s.hasOutputs = slices.ContainsFunc(cfg.Channels, func(ch iodrv.Channel) bool {
		return ch.Direction == iodrv.Output || ch.Direction == iodrv.Setting
	})
	s.In, s.Out = iodrv.NewImage(cfg.Channels), iodrv.NewImage(cfg.Channels)
	s.overruns, s.failures = s.Connector.Counter("overruns"), s.Connector.Counter("failures")
	s.foundAt, s.backoff, s.messages = worker.Never, NewBackoff(), map[error]string{}
	if len(s.place.route) > 0 {
		s.pause = s.Now() + multiplexerDelay
	}
	s.Connector.Report(iodrv.Connecting, "")
	s.Connector.OnRequest(func() {
		s.asked.Store(true)
		s.bus.loop.Wake()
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
	s.bus.loop.Wake()
	return nil
}

// RetryNow implements iodrv.Retrier.
func (s *Station) RetryNow() {
	s.retry.Ask()
	s.bus.hurry()
}

// Retrying implements iodrv.Retrier.
func (s *Station) Retrying() bool { return s.retry.Open() }

// Leave writes the outputs that are still on their way, and leaves the bus. The
// chip then belongs to the caller's goroutine.
func (s *Station) Leave() {
	s.bus.lock()
	defer s.bus.unlock()
	if i := slices.Index(s.bus.stations, s); i >= 0 {
		s.deliver()
		s.bus.stations = slices.Delete(s.bus.stations, i, i+1)
		s.bus.loop.Wake() // for the chips that its attempt has held back
	}
}

// Close leaves the bus, and ends the request that the chip was serving.
func (s *Station) Close() error {
	if s.chip == nil {
		return nil
	}
	s.Leave()
	s.chip.Lose()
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
	began := s.Now()
	if s.spi != nil {
		err = s.spi.transfer(send, reply)
	} else {
		err = s.bus.i2c.transfer(s.place.route, s.place.address, send, reply)
	}
	if err != nil {
		s.wasted += s.Now() - began
		s.failures.Add(1)
		return err
	}
	s.wasted = 0
	if len(reply) > 0 {
		s.Connector.Trace(iodrv.Received, reply)
	}
	return nil
}

// Unacknowledged reports whether a transfer's error may be that of one register.
// Any other is the bus's, or that of a multiplexer.
func (s *Station) Unacknowledged(err error) bool { return s.spi == nil && unacknowledged(err) }

// RetryAt returns when to repeat a transfer that has just failed. If the controller
// has waited for a timeout, the pause leaves the others their share of the bus.
func (s *Station) RetryAt(backoff *rt.Backoff) time.Duration {
	return s.Now() + max(backoff.Next(), (absentShare-1)*s.wasted)
}

// Sharer returns the chip of another driver at the same place, or nil. One of
// the two is retired.
func (s *Station) Sharer() Chip {
	for _, other := range s.bus.stations {
		if other != s && other.Connector.Retired() != s.Connector.Retired() && s.place.collides(other.place) {
			return other.chip
		}
	}
	return nil
}

// Found says that the chip is set up and has answered. trouble names a register
// that fails nevertheless, or is empty.
func (s *Station) Found(trouble string) {
	if s.foundAt != worker.Never && trouble == s.trouble {
		return
	}
	s.foundAt, s.trouble = min(s.foundAt, s.Now()), trouble
	s.lost.Store(false)
	if trouble == "" {
		s.Connector.Report(iodrv.Healthy, "")
	} else {
		s.Connector.Report(iodrv.Faulty|iodrv.Active, trouble)
	}
}

// Now returns the time, for a pause that begins when a transfer has ended.
func (s *Station) Now() time.Duration { return s.bus.loop.Now() }

func (s *Station) nextTurn() time.Duration { return max(s.pause, min(s.due, s.nextCycle)) }

func (s *Station) deliver() {
	now := s.Now()
	if now < s.pause || !s.fresh.Swap(false) {
		return // setting up writes the newest outputs
	}
	defer s.Connector.Recover()
	defer s.release()
	s.due = min(s.due, now) // a step finds out what is left to do
	if err := s.chip.Deliver(now); err != nil {
		s.lose(err)
	}
}

// beginRetry ends the chip's pause if a stop has asked for that, and reports whether one has.
func (s *Station) beginRetry() bool {
	if !s.retry.Begin() {
		return false
	}
	if s.pause == worker.Never || !s.hasOutputs { // its driver has panicked, or a stop has nothing for it
		s.retry.End()
		return false
	}
	defer s.Connector.Recover()
	if s.lost.Load() {
		s.pause = 0
	}
	s.due = s.Now()
	s.chip.BeginRetry(s.due)
	return true
}

// serve lets the chip work until it has nothing due, a transfer has failed, or
// outputs are waiting.
func (s *Station) serve() {
	now := s.Now()
	if now < s.pause {
		s.busy.Store(false)
		return
	}
	defer s.Connector.Recover()
	defer s.release()
	defer s.endRetry()
	s.pause = worker.Never // stays if the chip panics
	s.beginCycle(now)
	if s.asked.Swap(false) {
		s.due = now
	}
	// Only what was due when the turn began, or one chip could keep the bus.
	for failures := s.failures.Load(); s.due <= now; {
		s.In.Stamp(time.Now())
		var err error
		s.due, err = s.chip.Step(s.Now())
		if err != nil {
			s.lose(err)
			return
		}
		s.Post(s.In)
		if s.bus.urgent.Load() || s.failures.Load() != failures {
			break
		}
	}
	s.pause = 0
	if s.due > now && !s.begun.Load() {
		s.busy.Store(false)
	}
}

func (s *Station) endRetry() {
	if s.retry.UnderWay() && (s.pause == worker.Never || !s.chip.Untried()) {
		s.retry.End()
	}
}

// beginCycle passes on the task's signal. While there is none, as in STOP with
// updateIoInStop off, the worker begins bus cycles by itself.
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

func (s *Station) lose(cause error) {
	now := s.Now()
	if s.foundAt < now-resetBackoffAfter {
		s.backoff.Reset()
	}
	s.foundAt = worker.Never
	s.lost.Store(true)
	s.pause = now + max(s.backoff.Next(), time.Duration(absentShare*s.bus.absent()-1)*s.wasted)
	s.due, s.wasted = s.pause, 0
	defer s.retry.End() // last, so that whoever waits for it finds the diagnosis

	s.Confirm(0)
	s.In.Stamp(time.Now())
	s.In.InvalidateAll()
	s.Post(s.In)
	s.chip.Lose()
	if fault, ok := cause.(*ChipError); ok { //nolint:errorlint // nothing here wraps, and errors.As allocates
		s.failures.Add(1)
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
