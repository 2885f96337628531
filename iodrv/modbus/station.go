package modbus

import (
	"errors"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
)

// A bus is the driver above a station.
type bus interface {
	iodrv.Scanner
	Connector() iodrv.Connector
	join(*settings) (*general.Link, transport)
}

// A station is the driver of one Modbus device, and its general.Service.
type station struct {
	general.Station
	settings
	writer
	bus        bus
	transport  transport
	reads      []*readBlock
	previous   transport // of the driver that this one replaces, until it has its own
	handedOver bool

	hasSetup  bool
	endings   atomic.Uint64 // the transport's at the last Start
	calmUntil atomic.Int64  // before this time in ns after epoch, it is not set up again
	epoch     time.Time
}

func (s *station) UpdateMapping(outputs *iodrv.Image) error {
	var ok bool
	s.bus, ok = s.Connector().Parent().(bus)
	if !ok {
		return errors.New("it has no Modbus bus; put it below a takt/modbus-tcp or takt/modbus-serial")
	}
	var err error
	s.settings, err = iodrv.Parse(s.Config(), readSettings)
	if err != nil {
		return err
	}
	s.retired = s.Connector().Retired()
	table, err := general.Parse(s.Config(), s.syntax())
	if err != nil {
		return err
	}
	dropUnsuitable(table, &s.settings)
	options := general.Options{
		Service: s, Messages: table.Gather(s.limits),
		MaxRequests: s.maxRequests, Retries: s.retries, Refresh: s.refresh,
		Divisible: true, ReadBackDelay: s.readBackDelay,
	}
	if framingOf(s.Config()) != modbus.TCP {
		options.Settle = 2 * s.timeout
	}
	tracers := []iodrv.Connector{s.Connector(), s.bus.Connector()}
	s.call = call{unit: s.unit, timeout: s.timeout, tracers: tracers}
	for i := range options.Messages {
		if m := &options.Messages[i]; !m.Write {
			b := newReadBlock(table, m.Channels)
			b.call = call{unit: s.unit, timeout: s.timeout, tracers: tracers}
			m.Data, s.reads = b, append(s.reads, b)
		}
	}
	var link *general.Link
	link, s.transport = s.bus.join(&s.settings)
	_, options.Direct = s.transport.(*pooled)
	s.hasSetup, s.epoch = !s.retired && slices.ContainsFunc(table.Fixed, (*general.Fixed).IsSetup), time.Now()
	s.closePrevious()
	s.Attach(link, table, outputs, options)
	return nil
}

func (s *station) Close() error {
	err := s.Station.Close()
	s.closePrevious()
	if s.transport != nil && !s.handedOver {
		s.transport.close()
	}
	return err
}

// A handover keeps a station's connections open until its successor has joined them.
type handover struct {
	general   io.Closer
	transport transport
}

func (h *handover) Close() error {
	h.transport.close()
	return h.general.Close()
}

func (s *station) HandOver() io.Closer {
	if s.transport == nil {
		return nil
	}
	s.handedOver = true
	return &handover{s.Station.HandOver(), s.transport}
}

func (s *station) TakeOver(from io.Closer) {
	if h, ok := from.(*handover); ok {
		s.previous = h.transport
		s.Station.TakeOver(h.general)
	}
}

func (s *station) closePrevious() {
	if s.previous != nil {
		s.previous.close()
		s.previous = nil
	}
}

// Start forgets what was learned of the device, since it may be another one.
func (s *station) Start(job *general.Job) error {
	s.noSingleWrite, s.noMaskWrite = s.writes == writesMultiple, !s.maskWrite
	for _, b := range s.reads {
		b.join()
	}
	err := s.transport.connect(job.Context(), s.timeout)
	s.endings.Store(s.transport.endings())
	return err
}

func (s *station) Stop() { s.transport.abort() }

func fromGateway(err error) bool {
	e, _ := exceptionOf(err)
	return e == modbus.GatewayPath || e == modbus.GatewayTarget
}

// setupPause is the least time between two setups for connections that have ended.
// A device that ends one after every reply would otherwise get nothing but its setup.
const setupPause = time.Second

// exchange makes a call. It returns the device's refusal, or else why it gave
// no answer. A gateway that cannot reach the device counts as no answer.
func (s *station) exchange(job *general.Job, c *call) (refusal, err error) {
	c.sent, c.request.Wide = false, s.registerSize == wideRegister
	c.direct, c.setUpFirst = job.Direct(), s.hasSetup && int64(time.Since(s.epoch)) >= s.calmUntil.Load()
	if c.setUpFirst && c.held == nil && s.endings.Load() != s.transport.endings() {
		err = general.ErrReconnected
	} else {
		err = s.transport.exchange(job.Context(), c)
	}
	if c.setUpFirst && !c.direct && errors.Is(err, general.ErrReconnected) {
		s.calmUntil.Store(int64(time.Since(s.epoch) + setupPause))
	}
	if c.sent {
		job.Sent()
	}
	if !answered(err) || fromGateway(err) {
		return nil, err
	}
	return err, nil
}
