package general

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/sys/rt"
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
	retired   bool
	receiver  Receiver  // or nil
	begun     rt.Wakeup // tells the Receiver's goroutine of a Start
	inherited *handover // from TakeOver until Attach

	// These are shared with the cycle.
	attention  atomic.Bool
	cycles     atomic.Uint64
	halts      atomic.Uint64
	wantsCycle atomic.Bool
	round      round
	direct     direct

	// The rest is under the link's lock.
	status   status
	out      *iodrv.Image // the outputs, and what is known of the settings
	serial   uint64       // of the outputs in out
	points   []point
	messages []*message
	start    message // stands for Service.Start in the queue
	all      pollGroup
	groups   []*pollGroup // all, and one for each Group
	timers   []*timer
	intake   intake
	scratch  []byte
	scaled   []int  // the points whose values wait for the end of the reply
	replies  uint64 // counts those that have been taken in

	state         state
	session       int    // counts the losses, so that older jobs are known as such
	clock         uint64 // orders the beginnings and ends of jobs
	waiting       [unqueued]int
	queued        *atomic.Uint64 // the sum of waiting, for the status
	active        int            // jobs under way
	urgentJobs    int            // those of them that were urgent
	writing       bool           // one of them writes
	working       bool           // the Receiver is running
	draining      bool           // it is being handed over, and begins no job
	setUp         bool           // the driver that it replaces has set the device up
	turn          int            // with InOrder, the message that is looked at next
	undelivered   int            // outputs
	stopsUnderWay int            // stop values of settings that a job has taken

	failure      error // why it is away; nil once it has answered again
	startFailure error // why only stop values are sent in this session
	setupFailed  bool  // a setup write has, in this session
	attempts     int   // to reach it since it was lost
	doubt        doubt
	answeredAt   uint64   // the clock when it last answered
	unanswered   *message // the read that was last given up
	lastTried    *message // the odd message that was last resumed
	nextTry      timer    // on a wire of its own, the odd messages wait for it

	settled     timer         // ends the wait for a late reply
	lateReplyTo *message      // the request that is waited for; nil if there are several
	writesPass  time.Duration // until when writes need not wait
	silence     timer
	heard       time.Duration // when the device last sent anything
	diagnosis   diagnosis

	cyclesSeen uint64        // by the heartbeat
	cycledAt   time.Duration // when it last saw a new one
}

// A point is a Point with its state.
type point struct {
	*Point
	read, write  *message
	block, alone *message // write is one of these; see detach
	report       bool     // the next value counts as a change even if it is equal
	unread       error    // why it could not be read
	reply        uint64   // the number of the last one that gave it a value, from 1
	held         heldValue
	explained    bool // the connector has a reason for it

	dirty       bool          // an output that is to be sent
	renewed     bool          // it has been given a value since its last write began
	undelivered bool          // an output whose value the device has not confirmed
	refused     error         // why an output could not be written
	toldRefused error         // that reason as the PLC last heard it
	asked       uint64        // the last review that saw a request to write it
	stopAsked   uint64        // the last that saw a request for its stop value
	request     iodrv.Request // a write under way, or one that awaits its read-back
	inDoubt     iodrv.Request // a write that went unanswered, until it is known why
	mismatch    error         // what the read-back has found
	written     uint64        // the clock when its last write ended
	readableAt  time.Duration // when the device shows what was last written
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
	s.options, s.table, s.retired = options, table, s.connector.Retired()
	s.receiver, _ = options.Service.(Receiver)
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.status = newStatus(s.connector, s.config, outputs, s.outputsGiven)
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
	s.inherit()
	s.status.post()
	l.stations = append(l.stations, s)
	l.room += options.MaxRequests
	l.startWorkers()
	s.schedule()
	s.restart()
	if s.receiver != nil {
		s.begun = rt.NewWakeup()
		s.connector.Go(func(context.Context) { s.receive() })
	}
	s.connector.OnRequest(s.alert)
	s.alert()
}

func (s *Station) build(table *Table) {
	s.points = make([]point, len(table.Points))
	for i := range s.points {
		s.points[i].Point = &table.Points[i]
	}
	s.start = message{station: s, level: unqueued, wanted: unqueued, backOff: rt.Backoff{First: firstBackOff, Longest: lastBackOff}}
	for _, given := range s.options.Messages {
		m := s.newMessage(given)
		for _, ch := range m.Channels {
			switch p := &s.points[ch]; {
			case m.Write:
				p.write, p.block = m, m
			case !p.writeOnly:
				p.read = m
			}
		}
	}
	s.buildFixed()
	s.buildGroups(table.groups)
}

func (s *Station) alert() {
	s.attention.Store(true)
	s.link.alert()
}

func (s *Station) ReadInputs(in *iodrv.Image) error { return s.status.exchange.ReadInputs(in) }

func (s *Station) WriteOutputs(out *iodrv.Image) error {
	given := s.status.exchange.Given()
	err := s.status.exchange.WriteOutputs(out)
	s.round.unsent = s.status.exchange.Given() == given && (s.round.unsent || len(out.Changed()) > 0)
	if s.round.askLate && !s.round.unsent {
		s.RetryNow()
	}
	s.cycles.Add(1)
	if !s.writeDirectly() || s.wantsCycle.Load() {
		s.alert()
	}
	return err
}

// StartBusCycle does nothing: polls follow their own periods.
func (s *Station) StartBusCycle() error { return nil }

func (s *Station) Delivered() bool { return s.status.exchange.Delivered() }

func (s *Station) Pending(channel int) bool { return s.status.exchange.Pending(channel) }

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
	l.stations = slices.DeleteFunc(l.stations, func(other *Station) bool { return other == s })
	l.undefer(&s.start)
	s.round.seen = s.round.asked.Load()
	s.endRound()
	l.room -= s.options.MaxRequests
	s.leave(closed, errUnloaded)
	l.wakeup.Send() // for a job that the cycle has begun
	for s.active > 0 {
		l.idle.Wait()
	}
	s.unlistDirect()
	l.wakeup.Send()
	return nil
}
