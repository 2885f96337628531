package general

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iodrv"
)

// A Link is the queue and the workers that the stations of a bus share. A bus's
// driver embeds it, and calls Open in UpdateMapping. A device that is link and
// station in one calls [NewLink] instead.
type Link struct {
	iodrv.Base
	connector iodrv.Connector
	config    *iodrv.Config
	options   LinkOptions
	epoch     time.Time

	attention atomic.Bool // the cycle or the PLC has something for the link or a station
	bell      chan struct{}
	alarm     *time.Timer   // rings for the earliest of timers
	rung      chan struct{} // with a Listener: passes on the other two

	mu       sync.Mutex
	idle     sync.Cond // a station that is being closed has no more jobs
	now      time.Duration
	alarmAt  time.Duration
	queue    queue
	timers   timers
	status   status
	counters timer
	stations []*Station
	room     int // the sum of the stations' MaxRequests
	workers  int

	away    []*Station // those whose back-off is over, the longest first
	nextTry timer      // no station that is away may take the wire before it
	ownsTag func(iodrv.Request) bool
}

// NewLink returns an open link that has no tags of its own.
func NewLink(c iodrv.Connector, options LinkOptions) *Link {
	l := &Link{connector: c, config: new(iodrv.Config)}
	l.Open(options)
	return l
}

func (l *Link) Initialize(_, _ int, c iodrv.Connector) error {
	l.connector = c
	return nil
}

func (l *Link) UpdateConfiguration(cfg *iodrv.Config) error {
	l.config = cfg
	return nil
}

func (l *Link) ReadInputs(in *iodrv.Image) error { return l.status.exchange.ReadInputs(in) }

// Connector returns what Initialize was given.
func (l *Link) Connector() iodrv.Connector { return l.connector }

// Config returns what UpdateConfiguration was given.
func (l *Link) Config() *iodrv.Config { return l.config }

// Open starts the link. Its workers end when its device is unloaded.
func (l *Link) Open(options LinkOptions) {
	l.options, l.epoch, l.idle.L = options, time.Now(), &l.mu
	l.bell, l.alarm = make(chan struct{}, 1), time.NewTimer(0)
	l.status = newStatus(l.connector, l.config, iodrv.NewImage(l.config.Channels), l.alert)
	l.counters.fire, l.nextTry.fire = l.showCounters, func() {}
	l.ownsTag = func(r iodrv.Request) bool { return l.status.owns(r.Channel()) }
	if l.status.base >= 0 {
		l.connector.OnRequest(l.alert)
	}
	if options.Listener != nil {
		l.rung = make(chan struct{}, 1)
		l.connector.Go(l.relayBell)
	}
	l.hire()
}

// hire starts a worker for each message that may be under way.
func (l *Link) hire() {
	wanted := max(l.room, 1)
	if l.options.MaxRequests > 0 {
		wanted = min(wanted, l.options.MaxRequests)
	}
	for ; l.workers < wanted; l.workers++ {
		l.connector.Go(l.work)
	}
}

// alert is all that the cycle does to a link.
func (l *Link) alert() {
	l.attention.Store(true)
	ring(l.bell)
}

func ring(bell chan struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}

func (l *Link) lock() {
	l.mu.Lock()
	l.now = time.Since(l.epoch)
}

func (l *Link) work(ctx context.Context) {
	var job Job
	for ctx.Err() == nil {
		switch {
		case l.take(&job):
			job.run()
		case l.rung == nil:
			l.sleep(ctx)
		case !l.options.Listener.Listen():
			select {
			case <-l.rung:
			case <-ctx.Done():
			}
		}
	}
}

func (l *Link) sleep(ctx context.Context) {
	select {
	case <-l.bell:
	case <-l.alarm.C:
	case <-ctx.Done():
	}
}

// relayBell sleeps in place of a worker that listens.
func (l *Link) relayBell(ctx context.Context) {
	for ctx.Err() == nil {
		l.sleep(ctx)
		l.options.Listener.Interrupt()
		ring(l.rung)
	}
}

// take brings the queue up to date, and fills in job if a message can be sent.
func (l *Link) take(job *Job) bool {
	l.lock()
	defer l.mu.Unlock()
	if l.attention.Swap(false) {
		l.attend()
	}
	l.timers.fire(l.now)
	l.recall()
	m := l.queue.choose()
	for m != nil && !job.begin(m) {
		m = l.queue.choose()
	}
	if m != nil && l.workers > 1 && l.queue.ready() {
		ring(l.bell)
	}
	if len(l.timers) > 0 && l.timers[0].at != l.alarmAt {
		l.alarmAt = l.timers[0].at
		l.alarm.Reset(l.alarmAt - l.now)
	}
	return m != nil
}

func (l *Link) attend() {
	for l.status.base >= 0 {
		r := l.connector.NextRequest(l.ownsTag)
		if r == nil {
			break
		}
		switch t := r.Channel() - l.status.base; {
		case t == tagQuery:
			for _, s := range l.stations {
				s.read(&s.all)
			}
		case !r.Query():
			l.status.show(t, r.Value().Bits())
			for _, s := range l.stations {
				s.resumeIdle()
			}
		}
		l.showCounters()
		r.Done(nil)
	}
	for _, s := range l.stations {
		if s.attention.Swap(false) {
			s.takeOutputs()
			s.review()
		}
	}
}

// count adds to a counter of a station and of its link.
func (s *Station) count(t int, n uint64) {
	s.status.counts[t-tagRequests].Add(n)
	s.link.status.counts[t-tagRequests].Add(n)
	s.link.countersChanged()
}

func (l *Link) countersChanged() (news bool) {
	news = l.counters.slot == 0
	if news {
		l.timers.set(&l.counters, l.now+counterPeriod)
	}
	return news
}

func (l *Link) showCounters() {
	for _, s := range l.stations {
		lost := s.status.exchange.Lost() + s.status.replaced
		l.status.lost += lost - s.status.lost
		s.status.lost = lost
		s.status.showCounters()
	}
	l.status.showCounters()
}

func (l *Link) showConnected() {
	var connected uint64
	if slices.ContainsFunc(l.stations, func(s *Station) bool { return s.state == up }) {
		connected = 1
	}
	l.status.show(tagConnected, connected)
}

// shared reports whether one station's timeout can keep another one waiting.
func (l *Link) shared() bool { return l.workers < l.room }

// recall lets the stations that are away try again. On a shared wire they try
// one at a time, and not before nextTry.
func (l *Link) recall() {
	for i := 0; i < len(l.away); {
		s := l.away[i]
		switch {
		case l.shared() && (l.now < l.nextTry.at || slices.ContainsFunc(l.stations, (*Station).trying)):
			return
		case s.active > 0 || s.working:
			i++
		default:
			l.away = slices.Delete(l.away, i, i+1)
			s.restart()
		}
	}
}

// charge keeps the stations that are away to a tenth of a shared wire, unless
// there is no other station that could use it.
func (l *Link) charge(spent time.Duration) {
	if l.shared() && slices.ContainsFunc(l.stations, func(s *Station) bool { return s.failure == nil }) {
		l.timers.set(&l.nextTry, max(l.nextTry.at, l.now+9*spent))
	}
}
