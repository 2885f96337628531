// Package mqtt is the gateway's link to a broker: it reports the tags' changes,
// as JSON or Sparkplug B, and takes writes. The services run it.
//
// One goroutine moves changes from the mirror into the backlog, whatever the broker
// does, and one for each record adds that. Another connects, and sends the backlog.
// A last one, for each connection, carries out the writes in their order.
//
// It prefers MQTT 5 to 3.1.1, since only there does a subscriber learn that a
// message was published as retained, or a publisher that the broker refused one.
package mqtt

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/internal/services/service"
	"github.com/taktplc/takt/internal/sys/rt"
)

// The pause between two attempts to connect doubles, from the first to the longest.
const firstPause, longestPause = 200 * time.Millisecond, 5 * time.Second

// A Link is safe for concurrent use.
type Link struct {
	host  service.Host
	bdSeq bdSeqCounter

	following             sync.Mutex
	collecting, connected *job
	current               atomic.Pointer[peer] // nil without a broker
}

// A peer is a broker, with the health and the counts of the link to it.
type peer struct {
	broker
	backlog *backlog

	agreed                          atomic.Pointer[terms]  // of the last connection
	trouble                         atomic.Pointer[string] // nil while it gets the changes
	connects, sent, writes, refused atomic.Uint64
}

// A job is a goroutine that can be stopped.
type job struct {
	end   context.CancelFunc
	ended chan struct{}
}

func start(work func(context.Context)) *job {
	ctx, end := context.WithCancel(context.Background())
	j := &job{end, make(chan struct{})}
	go func() {
		defer close(j.ended)
		work(ctx)
	}()
	return j
}

func (j *job) stop() {
	if j != nil {
		j.end()
		<-j.ended
	}
}

// New returns a link without a broker.
func New(host service.Host) *Link {
	return &Link{host: host, bdSeq: bdSeqCounter{path: filepath.Join(host.StateDir, stateFolder, bdSeqFile), log: host.Log}}
}

// Follow makes the link that of the running Plan.
func (l *Link) Follow(running *plan.Plan) diag.List {
	var planned *settings
	for s := range section.Settings[settings](running, sectionKey) {
		planned = s
	}
	l.use(planned)
	return nil
}

// use gives the link its settings, or with nil ends it. What is buffered outlasts
// a change of the broker, since that may be the correction of a mistake.
func (l *Link) use(settings *settings) {
	l.following.Lock()
	defer l.following.Unlock()
	l.collecting.stop()
	p := l.current.Load()
	if settings == nil {
		l.connected.stop()
		l.current.Store(nil)
		return
	}
	if p == nil || p.broker != settings.broker {
		l.connected.stop()
		next := &peer{broker: settings.broker, backlog: newBacklog()}
		if p != nil {
			next.backlog = p.backlog
			next.backlog.hold()
		}
		p = next
		p.trouble.Store(new("connecting"))
		l.current.Store(p)
		l.connected = start(func(ctx context.Context) { l.keepConnected(ctx, next) })
	}
	l.collecting = start(func(ctx context.Context) { l.collect(ctx, settings, p.backlog) })
}

// Close says goodbye to the broker, without waiting long for it.
func (l *Link) Close() { l.use(nil) }

// Status adds the link's health, if there is a broker.
func (l *Link) Status(status *api.Status) {
	p := l.current.Load()
	if p == nil {
		return
	}
	s := api.MQTT{
		Broker: p.Address, Node: p.Group + "/" + p.node(), OK: true,
		Connects: p.connects.Load(), Sent: p.sent.Load(), Writes: p.writes.Load(), Refused: p.refused.Load(),
	}
	s.Buffered, s.Buffer, s.Dropped = p.backlog.counts()
	if t := p.agreed.Load(); t != nil {
		s.Protocol, s.NoRetain, s.NoQoS1 = t.protocol, !t.retain, t.qos == 0
	}
	if trouble := p.trouble.Load(); trouble != nil {
		s.OK, s.Message = false, *trouble
	}
	status.MQTT = s
}

// collect fills the backlog until ctx ends. A subscription fails for want of a
// core, or when a reload has removed a tag and Follow is about to be called.
func (l *Link) collect(ctx context.Context, settings *settings, b *backlog) {
	b.setRecords(settings.Records)
	names, onlyRecords := settings.Tags, settings.Tags == nil && !settings.AllTags
	if onlyRecords { // it takes a subscription to learn the PLC's state
		names = settings.Records[0].Tags[:1]
	}
	var recording sync.WaitGroup
	defer recording.Wait()
	startRecords := sync.OnceFunc(func() {
		for _, r := range settings.Records {
			recording.Go(func() { r.run(ctx, l.host.Mirror, b) })
		}
	})
	for ; ctx.Err() == nil; rt.Pause(ctx, firstPause) {
		subscription, err := l.host.Mirror.Subscribe(ctx, names...)
		if err != nil {
			continue
		}
		for ; ctx.Err() == nil; rt.Pause(ctx, settings.Interval) {
			u, err := subscription.Next(ctx)
			if err != nil {
				break
			}
			if onlyRecords {
				u.Readings = nil
			}
			b.add(u, settings.Buffer)
			startRecords() // the first update has declared them
		}
		subscription.Close()
	}
}

func (l *Link) keepConnected(ctx context.Context, p *peer) {
	var f format = &plain{retained: retainedTopics{path: filepath.Join(l.host.StateDir, stateFolder, retainedFile), log: l.host.Log}}
	if p.Sparkplug {
		f = &edgeNode{counter: &l.bdSeq}
	}
	backoff := rt.Backoff{First: firstPause, Longest: longestPause}
	for ctx.Err() == nil {
		began := time.Now()
		err := l.attempt(ctx, p, f)
		if ctx.Err() != nil {
			return
		}
		why := explain(err)
		before := p.trouble.Swap(&why)
		if before == nil || *before != why {
			l.host.Log.Warn("the MQTT broker gets no values", "broker", p.Address, "error", why)
		}
		// Two gateways of one name throw each other out, and must not do so at full speed.
		if before == nil && time.Since(began) > longestPause {
			backoff.Reset()
		}
		wait := backoff.Next()
		rt.Pause(ctx, wait/2+rand.N(wait/2)) // so that a fleet does not come back all at once
	}
}

// attempt runs a session on the best terms that the broker takes. Each attempt
// starts from the best again, so a broker that hung up by chance, or has been
// upgraded, is not held to lower ones for good.
func (l *Link) attempt(ctx context.Context, p *peer, f format) error {
	asked := terms{protocol: cmp.Or(p.Protocol, mqtt5), qos: p.QoS, retain: p.Retain}
	for {
		err := (&session{Host: &l.host, peer: p, format: f, terms: asked}).run(ctx)
		lower, ok := errors.AsType[lowerTermsError](err)
		if !ok || p.Protocol != "" && lower.next.protocol != p.Protocol {
			return err
		}
		asked = lower.next
	}
}
