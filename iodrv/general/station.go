package general

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// A Station is one device on a link. A device's driver embeds it, and calls
// Attach in UpdateMapping; the rest of iodrv.Driver is here.
type Station struct {
	connector iodrv.Connector
	config    *iodrv.Config
	link      *Link
	options   Options
	table     *Table
	ctx       context.Context // ends with Close
	cancel    context.CancelFunc
	begun     chan struct{} // tells the Receiver's goroutine of a Start

	// These are shared with the cycle.
	attention  atomic.Bool
	cycles     atomic.Uint64
	halts      atomic.Uint64
	wantsCycle atomic.Bool

	// The rest is under the link's lock.
	status   status
	out      *iodrv.Image // the outputs, and what is known of the settings
	serial   uint64       // of the outputs in out
	points   []point
	messages []message
	start    message // stands for Service.Start in the queue
	all      sheet
	sheets   []*sheet // all, and one for each group
	timers   []*timer
	intake   intake
	scratch  []byte

	state       state
	session     int    // counts the losses, so that older jobs are known as such
	clock       uint64 // orders the beginnings and ends of jobs
	waiting     [unqueued]int
	queued      *atomic.Uint64 // the sum of waiting, for the status
	active      int
	writing     bool
	working     bool // the Receiver is
	turn        int
	undelivered int

	failure    error    // why it is away; nil once it has answered again
	unheard    *message // the read that went unanswered
	backOff    time.Duration
	retry      timer
	settled    timer
	writesPass time.Duration // until when, in the pause that settled ends
	silence    timer
	heard      time.Duration
	diagnosis  diagnosis
}

// A point is a Point with its state.
type point struct {
	*Point
	read, write *message
	report      bool  // the next value counts as a change even if it is equal
	unread      error // why the device refuses to let it be read

	dirty       bool          // an output that is to be sent
	undelivered bool          // an output whose value the device has not confirmed
	refused     error         // why an output could not be written
	asked       uint64        // the last review that saw a request to write it
	request     iodrv.Request // a write under way, or one that awaits its read-back
	mismatch    error         // what that read-back has found
	written     uint64        // the clock when its last write ended
}

func (s *Station) Initialize(_, _ int, c iodrv.Connector) error {
	s.connector = c
	return nil
}

func (s *Station) UpdateConfiguration(cfg *iodrv.Config) error {
	s.config = cfg
	return nil
}

// Connector returns what Initialize was given.
func (s *Station) Connector() iodrv.Connector { return s.connector }

// Config returns what UpdateConfiguration was given.
func (s *Station) Config() *iodrv.Config { return s.config }

// Attach puts the station on a link and starts it. outputs are those that
// UpdateMapping was given.
func (s *Station) Attach(l *Link, table *Table, outputs *iodrv.Image, options Options) {
	options.MaxRequests = max(options.MaxRequests, 1)
	s.options, s.table = options, table
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.status = newStatus(s.connector, s.config, outputs, s.alert)
	s.queued = new(atomic.Uint64)
	if s.status.base >= 0 {
		s.queued = s.connector.Counter("queued")
	}
	s.out = iodrv.NewImage(s.config.Channels)
	s.intake.bind(s)
	s.build(table)
	s.connector.Report(iodrv.Connecting, "")

	l.lock()
	defer l.mu.Unlock()
	s.link = l
	l.stations = append(l.stations, s)
	l.room += options.MaxRequests
	l.hire()
	s.schedule()
	s.restart()
	if receiver, ok := options.Service.(Receiver); ok {
		s.begun = make(chan struct{}, 1)
		s.connector.Go(func(context.Context) { s.receive(receiver) })
	}
	s.connector.OnRequest(s.alert)
	s.alert()
}

func (s *Station) build(table *Table) {
	s.points = make([]point, len(table.Points))
	for i := range s.points {
		s.points[i].Point = &table.Points[i]
	}
	s.start = message{station: s, level: unqueued, wanted: unqueued}
	s.messages = make([]message, len(s.options.Messages))
	for i, given := range s.options.Messages {
		m := &s.messages[i]
		*m = s.start
		m.Message, m.index, m.raised = given, i, given.Every > 0
		for _, ch := range m.Channels {
			p := &s.points[ch]
			m.raised = m.raised || p.Group != nil && p.Group.raised
			if m.Write {
				p.write, m.items = m, append(m.items, Item{Point: p.Point, Channel: ch})
			} else {
				p.read = m
			}
		}
	}
	s.buildSheets(table.groups)
}

func (s *Station) alert() {
	s.attention.Store(true)
	s.link.alert()
}

func (s *Station) ReadInputs(in *iodrv.Image) error { return s.status.exchange.ReadInputs(in) }

func (s *Station) WriteOutputs(out *iodrv.Image) error {
	err := s.status.exchange.WriteOutputs(out)
	s.cycles.Add(1)
	if s.wantsCycle.Load() {
		s.alert()
	}
	return err
}

// StartBusCycle does nothing: polls follow their own periods.
func (s *Station) StartBusCycle() error { return nil }

func (s *Station) Delivered() bool { return s.status.exchange.Delivered() }

func (s *Station) Vet(channel int, v iec.Value) error { return s.table.Vet(channel, v) }

func (s *Station) Halt() { s.halts.Add(1) }

var errUnloaded = errors.New("the device was unloaded")

// Close takes the station off its link, and waits for the messages under way.
func (s *Station) Close() error {
	l := s.link
	if l == nil {
		return nil
	}
	s.cancel()
	l.lock()
	defer l.mu.Unlock()
	if s.state == closed {
		return nil
	}
	for _, t := range s.timers {
		l.timers.cancel(t)
	}
	isThis := func(other *Station) bool { return other == s }
	l.stations, l.away = slices.DeleteFunc(l.stations, isThis), slices.DeleteFunc(l.away, isThis)
	l.room -= s.options.MaxRequests
	s.leave(closed, errUnloaded)
	for s.active > 0 {
		l.idle.Wait()
	}
	ring(l.bell)
	return nil
}
