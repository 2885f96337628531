package general

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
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

	attention   atomic.Bool // the cycle or the PLC has something for the link or a station
	wakeup      rt.Wakeup   // wakes a worker
	alarm       *time.Timer // wakes one for the earliest of timers
	interrupted rt.Wakeup   // with a Listener: passes on the other two

	mu       sync.Mutex
	idle     sync.Cond // a job of a station that is being unloaded has ended
	now      time.Duration
	alarmAt  time.Duration
	queue    queue
	timers   timers
	status   status
	counters timer
	stations []*Station
	direct   []*Station // those whose outputs a fast task may send by itself
	room     int        // the sum of the stations' MaxRequests
	workers  int

	// deferred has the odd messages, and the start of the lost stations, whose
	// back-off is over, the oldest first. On a shared wire they wait for nextTry.
	deferred []*message
	nextTry  timer
	ownsTag  func(iodrv.Request) bool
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
	l.wakeup, l.alarm = rt.NewWakeup(), time.NewTimer(0)
	l.status = newStatus(l.connector, l.config, iodrv.NewImage(l.config.Channels), l.alert)
	l.status.post()
	l.counters.fire, l.nextTry.fire = l.showCounters, func() {}
	l.ownsTag = func(r iodrv.Request) bool { return l.status.owns(r.Channel()) }
	if l.status.base >= 0 {
		l.connector.OnRequest(l.alert)
	}
	if options.Listener != nil {
		l.interrupted = rt.NewWakeup()
		l.connector.Go(l.relayWakeups)
	}
	l.startWorkers()
}

// startWorkers starts a worker for each message that may be under way.
func (l *Link) startWorkers() {
	wanted := max(l.room, 1)
	if l.options.MaxRequests > 0 {
		wanted = min(wanted, l.options.MaxRequests)
	}
	for ; l.workers < wanted; l.workers++ {
		l.connector.Go(l.work)
	}
}

// alert wakes a worker, and has it look for new outputs and requests.
func (l *Link) alert() {
	l.attention.Store(true)
	l.wakeup.Send()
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
		case l.interrupted == nil:
			l.sleep(ctx)
		case !l.options.Listener.Listen():
			select {
			case <-l.interrupted:
			case <-ctx.Done():
			}
		}
	}
}

func (l *Link) sleep(ctx context.Context) {
	select {
	case <-l.wakeup:
	case <-l.alarm.C:
	case <-ctx.Done():
	}
}

// relayWakeups sleeps in place of a worker that listens.
func (l *Link) relayWakeups(ctx context.Context) {
	for ctx.Err() == nil {
		l.sleep(ctx)
		l.options.Listener.Interrupt()
		l.interrupted.Send()
	}
}

// take brings the queue up to date, and fills in job if a message can be sent.
func (l *Link) take(job *Job) bool {
	l.lock()
	defer l.mu.Unlock()
	l.attend()
	l.timers.fire(l.now)
	l.resumeDeferred()
	found := l.takeDirect(job) || l.takeQueued(job)
	if found && l.workers > 1 && (len(l.direct) > 1 || l.queue.ready()) {
		l.wakeup.Send()
	}
	if len(l.timers) > 0 && l.timers[0].at != l.alarmAt {
		l.alarmAt = l.timers[0].at
		l.alarm.Reset(l.alarmAt - l.now)
	}
	return found
}

func (l *Link) takeQueued(job *Job) bool {
	m := l.queue.choose()
	for m != nil && !job.begin(m) {
		m = l.queue.choose()
	}
	return m != nil
}

// attend takes what the cycle and the PLC have left for the link and its stations.
func (l *Link) attend() {
	if !l.attention.Swap(false) {
		return
	}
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
			asked := s.round.asked.Load() // first, since it concerns the outputs given before
			s.takeOutputs()
			s.review()
			s.acceptRound(asked)
			s.checkRound()
		}
	}
}

// count adds to a counter of a station and of its link.
func (s *Station) count(t int, n uint64) {
	s.status.counts[t-tagRequests].Add(n)
	s.link.status.counts[t-tagRequests].Add(n)
	s.link.countersChanged()
}

// countersChanged has the counters shown soon. It reports whether that takes a new timer.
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
