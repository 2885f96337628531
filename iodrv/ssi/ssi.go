// Package ssi is the driver takt/ssi: one TCP link to a substation or a control
// centre, on which both sides send unasked. Package general decides when a
// message is sent, and its workers call Write; the receiver has a goroutine of
// its own.
package ssi

import (
	"sync"
	"sync/atomic"

	"github.com/taktplc/takt/internal/driver/ssilink"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
)

// Library returns the driver's library.
func Library() iodrv.Library {
	return iodrv.Library{
		Name: "takt.SSI", Vendor: "takt", FB: "Link",
		Params: ssilink.Params(),
		Points: true,
		Plan:   plan,
		New:    func() iodrv.Driver { return new(station) },
		Decode: decode,
	}
}

// decode words a frame. The dialect is among the link's parameters, so with a
// mistake in them it gives that, and no reading that may be wrong.
func decode(cfg *iodrv.Config, _ iodrv.TraceKind, frame []byte) string {
	link, err := iodrv.Parse(cfg, ssilink.Read)
	if err != nil {
		return "not decoded: " + err.Error()
	}
	return link.Describe(frame)
}

// A station is the driver of one link, and its general.Service.
type station struct {
	general.Station
	link    *ssilink.Link
	line    *ssilink.Line
	table   *general.Table
	places  []place
	sending sync.Mutex // a retired link may send on line too
	loan    atomic.Pointer[loan]
	sender
	receiver
}

func (s *station) UpdateMapping(outputs *iodrv.Image) error {
	link, err := iodrv.Parse(s.Config(), ssilink.Read)
	if err != nil {
		return err
	}
	l := locator{link: link}
	table, err := general.Parse(s.Config(), l.syntax())
	if err != nil {
		return err
	}
	s.link, s.line = link, link.NewLine()
	s.table, s.places = table, l.places
	s.route(table, l.places)
	if s.Connector().Retired() {
		s.link.AliveTimeout = 0
	} else {
		current.Store(s.Config().Location, s)
	}
	s.Attach(general.NewLink(s.Connector(), general.LinkOptions{}), table, outputs, general.Options{
		Service: s, Messages: s.messages(table, l.places),
		Refresh: s.link.Refresh, Silence: s.link.AliveTimeout, Passive: s.link.Listen != "",
		// One worker may wait for the peer for ever; the other keeps time.
		MaxRequests: 2,
	})
	return nil
}

func (s *station) Close() error {
	err := s.Station.Close()
	if s.line != nil {
		current.CompareAndDelete(s.Config().Location, s)
		s.line.Release()
	}
	return err
}

func (s *station) Start(job *general.Job) error {
	if s.Connector().Retired() {
		if borrowed, err := s.borrow(); borrowed {
			return err
		}
	}
	return s.line.Open(job.Context(), s.link.Timeout)
}

// Query is never called, since no message reads.
func (s *station) Query(*general.Job) error { return nil }

func (s *station) Stop() {
	if l := s.loan.Load(); l != nil {
		l.stopped.Send()
	}
	s.line.Close()
}
