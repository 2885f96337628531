package modbus

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/iodrv/general/line"
)

// turnaround is the wait after a broadcast (Modbus over Serial Line V1.02, 2.4.1).
const turnaround = 100 * time.Millisecond

// A serialBus is the driver of takt/modbus-serial.
type serialBus struct {
	general.Link
	dialer
	framing modbus.Framing
	idle    idleCloser

	mu         sync.Mutex
	stations   []*serialStation
	pauses     pauses        // the strictest of its stations'
	failure    error         // why the line could not be opened
	busy       time.Duration // how long the line has been in use in this loadWindow
	busySince  time.Time     // zero between turns
	overloaded bool

	turn     chan struct{} // holds a token while the line is in use; a scan and the worker alternate
	line     *line.Line
	lastUnit byte      // of the last exchange
	lastEnd  time.Time // likewise
}

// serialConfig adds the pause that RTU needs between frames.
func serialConfig(cfg line.Config, framing modbus.Framing) line.Config {
	if framing == modbus.RTU && cfg.Network == "" {
		cfg.Silence = max(cfg.Silence, modbus.Silence(cfg.Baud, cfg.Duration(1)))
	}
	return cfg
}

func (b *serialBus) UpdateMapping(*iodrv.Image) error {
	wire, err := iodrv.Parse(b.Config(), line.Parse)
	if err != nil {
		return err
	}
	b.framing = framingOf(b.Config())
	b.line = b.newLine(serialConfig(wire, b.framing))
	b.turn = make(chan struct{}, 1)
	b.Open(general.LinkOptions{MaxRequests: 1})
	load, skipped := b.Connector().Counter("load"), b.Connector().Counter("skipped")
	b.Connector().Go(func(ctx context.Context) { b.watchLoad(ctx, load, skipped) })
	return nil
}

func (b *serialBus) Close() error {
	if b.line != nil {
		b.line.Close()
	}
	return nil
}

// A serialStation is the transport of one station on a serial bus.
type serialStation struct {
	bus       *serialBus
	unit      byte
	timeout   time.Duration
	tolerance modbus.Tolerance
	own       pauses
}

func (b *serialBus) join(s *settings) (*general.Link, transport) {
	b.mu.Lock()
	defer b.mu.Unlock()
	t := &serialStation{bus: b, unit: s.unit, timeout: s.timeout, tolerance: s.tolerance, own: s.pauses}
	b.stations, b.pauses = append(b.stations, t), b.pauses.strictest(s.pauses)
	return &b.Link, t
}

// stationAt returns the station that has a unit, or nil.
func (b *serialBus) stationAt(unit byte) *serialStation {
	b.mu.Lock()
	defer b.mu.Unlock()
	if i := slices.IndexFunc(b.stations, func(s *serialStation) bool { return s.unit == unit }); i >= 0 {
		return b.stations[i]
	}
	return nil
}

// abort leaves the line open, since it is every station's.
func (s *serialStation) abort() {}

func (s *serialStation) close() {
	b := s.bus
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stations = slices.DeleteFunc(b.stations, func(other *serialStation) bool { return other == s })
	b.pauses = pauses{}
	for _, other := range b.stations {
		b.pauses = b.pauses.strictest(other.own)
	}
}

// takeTurn waits for the line, and returns the pauses that its stations ask for.
func (b *serialBus) takeTurn() pauses {
	b.turn <- struct{}{}
	b.idle.begin()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.busySince = time.Now()
	return b.pauses
}

func (b *serialBus) endTurn(shared pauses) {
	b.mu.Lock()
	b.addBusy(time.Now())
	b.busySince = time.Time{}
	b.mu.Unlock()
	b.idle.end(b.line, shared.idleClose)
	<-b.turn
}

func (s *serialStation) connect(ctx context.Context, timeout time.Duration) error {
	shared := s.bus.takeTurn()
	defer s.bus.endTurn(shared)
	return s.bus.clear(ctx, timeout, shared.connectDelay)
}

// clear leaves the line open, empty and quiet. That opens it anew if the adapter
// was replugged, or the device server has hung up or stopped passing anything on.
func (b *serialBus) clear(ctx context.Context, timeout, connectDelay time.Duration) error {
	if b.line.Hung() {
		b.line.Close()
	}
	err := b.line.Drain(timeout)
	if !b.line.IsOpen() {
		err = b.open(ctx, timeout)
	}
	if err != nil || connectDelay == 0 || b.line.Age() >= connectDelay {
		return err
	}
	if err := b.line.AwaitReady(ctx, connectDelay); err != nil {
		return err
	}
	return b.line.Drain(timeout)
}

func (b *serialBus) open(ctx context.Context, timeout time.Duration) error {
	err := b.line.Open(ctx, timeout)
	if ctx.Err() == nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.failure = err
		b.report()
	}
	return err
}

// report gives the bus its diagnosis. The caller holds mu.
func (b *serialBus) report() {
	switch {
	case b.failure != nil:
		b.Connector().Report(iodrv.Unreachable, b.failure.Error())
	case b.overloaded:
		b.Connector().Report(iodrv.Healthy|iodrv.Overloaded|iodrv.DiagnosisAvailable, overloadMessage)
	default:
		b.Connector().Report(iodrv.Healthy, "")
	}
}

func (s *serialStation) exchange(ctx context.Context, c *call) error {
	b := s.bus
	shared := b.takeTurn()
	defer b.endTurn(shared)
	silence := s.own.silence
	if c.unit != b.lastUnit {
		silence = max(silence, s.own.unitSilence)
	}
	if err := rt.Sleep(ctx, silence-time.Since(b.lastEnd)); err != nil {
		return err
	}
	if err := b.clear(ctx, c.timeout, shared.connectDelay); err != nil {
		return err
	}
	c.tolerate(s.tolerance, b.framing)
	err := b.transact(c)
	b.lastUnit, b.lastEnd = c.unit, time.Now()
	if !answered(err) && !c.scanning {
		b.line.Missed()
	}
	return err
}

func (b *serialBus) transact(c *call) error {
	n, err := c.send(b.line, b.framing)
	if err != nil {
		return err
	}
	leaving := b.line.Config().Duration(n)
	if c.unit == modbus.Broadcast {
		time.Sleep(leaving + turnaround)
		return nil
	}
	return b.await(c, time.Now().Add(leaving+c.timeout))
}

// endings is 0, since a device server that hangs up says nothing about its devices.
func (*serialStation) endings() uint64 { return 0 }
