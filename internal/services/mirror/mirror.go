// Package mirror is the services' one copy of the tags. Whatever shows values
// to the outside reads them here, so the core's work does not grow with the
// number of clients.
//
// The mirror pulls from the core before each read, and steadily while anyone
// subscribes; otherwise it leaves the core alone. All its methods are safe for
// concurrent use. A Subscription belongs to one goroutine.
package mirror

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// PullInterval is the steady pace. A value that lasts a shorter time may be
// missed by subscribers; the last one never is.
const PullInterval = 20 * time.Millisecond

// A Feed delivers the core's changes. [bridge.Feed] is one.
type Feed interface {
	Pull(ctx context.Context) (bridge.Update, error)
	Close()
}

// A Reading is a tag with its value.
type Reading struct {
	Name string    // the one of its names that was asked for
	Tag  *plan.Tag // for reading only
	bridge.Sample
	Reason string // why it is not good, or ""
}

// A Mirror holds the Plan and the latest value of each of its tags.
type Mirror struct {
	feed   Feed            // belongs to the goroutine in Run
	wanted chan chan error // requests for a pull, each with the place for its result

	mu           sync.RWMutex
	layout       *layout
	samples      []bridge.Sample
	changedAt    []uint64 // for each tag, the version that last changed it
	version      uint64   // counts the updates that changed anything
	renewedAt    uint64   // the version that last brought every tag
	state, cause string
	changed      chan struct{} // closed and replaced with each version
	subscribers  int

	explanations map[int]explanation // by tag
	lost         bool                // there is no core, and cause says why
	bad          int                 // how many tags are bad
	badVersion   uint64              // see BadVersion
}

// New returns a mirror that works while [Mirror.Run] runs.
func New(feed Feed) *Mirror {
	return &Mirror{feed: feed, wanted: make(chan chan error), changed: make(chan struct{})}
}

// Run does the pulling until ctx ends.
func (m *Mirror) Run(ctx context.Context) {
	defer m.feed.Close()
	for {
		var due <-chan time.Time
		if m.subscribed() {
			due = time.After(PullInterval)
		}
		var waiting []chan error
		select {
		case <-ctx.Done():
			return
		case <-due:
		case result := <-m.wanted:
			waiting = m.alsoWaiting(result)
		}
		err := m.pull(ctx)
		for _, result := range waiting {
			result <- err
		}
	}
}

// alsoWaiting lets one pull serve all who have asked for one by now.
func (m *Mirror) alsoWaiting(waiting ...chan error) []chan error {
	for {
		select {
		case result := <-m.wanted:
			waiting = append(waiting, result)
		default:
			return waiting
		}
	}
}

// Sync returns when the mirror has all that the core knew at the call. If
// there is no core, it leaves the state FAULT and every value bad.
func (m *Mirror) Sync(ctx context.Context) error {
	result := make(chan error, 1)
	select {
	case m.wanted <- result:
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (m *Mirror) pull(ctx context.Context) error {
	u, err := m.feed.Pull(ctx)
	l := m.layout // only this goroutine writes it
	if err == nil && u.Plan != nil && (l == nil || !bytes.Equal(l.encoded, u.Plan)) {
		l, err = newLayout(u.Plan)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if err != nil {
		m.feed.Close()
		m.lose(err)
		return err
	}
	m.apply(l, u)
	return nil
}

func (m *Mirror) apply(l *layout, u bridge.Update) {
	if u.Plan == nil && len(u.Changes) == 0 && u.State == m.state && u.Cause == m.cause && !slices.ContainsFunc(u.Reasons, m.isNews) {
		return
	}
	if u.Plan != nil || u.State != m.state {
		m.badVersion++
	}
	m.advance(u.State, u.Cause)
	if u.Plan != nil {
		m.layout, m.renewedAt = l, m.version
		m.samples = make([]bridge.Sample, len(l.plan.Tags))
		m.changedAt = make([]uint64, len(l.plan.Tags))
		m.explanations, m.lost, m.bad = map[int]explanation{}, false, 0
	}
	for _, c := range u.Changes {
		c.Value = inUTF8(&l.plan.Tags[c.Tag], c.Value)
		m.put(c.Tag, c.Sample)
	}
	for _, r := range u.Reasons {
		if m.isNews(r) {
			m.explanations[r.Tag] = explanation{r, m.version}
			m.badVersion++
		}
	}
}

func (m *Mirror) put(tag int, s bridge.Sample) {
	if was := m.samples[tag].Quality; was != s.Quality {
		switch iodrv.Bad {
		case was:
			m.bad--
			m.badVersion++
		case s.Quality:
			m.bad++
			m.badVersion++
		}
		delete(m.explanations, tag) // a new one follows the changes
	}
	m.samples[tag], m.changedAt[tag] = s, m.version
}

// lose marks every value bad when the core is gone, so that nobody takes the last values
// for present ones.
func (m *Mirror) lose(cause error) {
	if m.state == api.Fault && m.cause == cause.Error() {
		return
	}
	m.advance(api.Fault, cause.Error())
	m.lost = true
	now := time.Now().UnixNano()
	for i, s := range m.samples {
		if s.Quality != iodrv.Bad || s.Forced {
			m.put(i, bridge.Sample{Value: s.Value, Time: now, Quality: iodrv.Bad})
		}
	}
}

func (m *Mirror) advance(state, cause string) {
	m.state, m.cause = state, cause
	m.version++
	close(m.changed)
	m.changed = make(chan struct{})
}

func (m *Mirror) subscribed() bool {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.subscribers > 0
}

// Ping returns unless the mirror is deadlocked.
func (m *Mirror) Ping() { m.subscribed() }

// Plan returns the running Plan.
func (m *Mirror) Plan(ctx context.Context) (*plan.Plan, error) {
	l, err := m.current(ctx)
	if err != nil {
		return nil, err
	}
	return l.plan, nil
}

// PlanID returns a text that identifies the Plan of the last pull.
func (m *Mirror) PlanID() string {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if m.layout == nil {
		return ""
	}
	return m.layout.id
}

// Forced names the tags that were forced at the last pull.
func (m *Mirror) Forced() (names []string) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for i := range m.samples {
		if m.samples[i].Forced {
			names = append(names, m.layout.plan.Tags[i].Name)
		}
	}
	return names
}

// Tag returns the one tag with that name or second name, in any letter case.
func (m *Mirror) Tag(ctx context.Context, name string) (*plan.Tag, error) {
	l, err := m.current(ctx)
	if err != nil {
		return nil, err
	}
	i, err := l.index.Find(name)
	if err != nil {
		return nil, err
	}
	return &l.plan.Tags[i], nil
}

func (m *Mirror) current(ctx context.Context) (*layout, error) {
	if err := m.Sync(ctx); err != nil {
		return nil, err
	}
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.layout, nil
}

// Read returns the present values of the named tags, or with no names of all.
// The name of a device stands for its tags, and * in a name for any text. A
// name that stands for nothing gives [plan.ErrNoTag].
func (m *Mirror) Read(ctx context.Context, names ...string) ([]Reading, error) {
	s, err := m.Subscribe(ctx, names...)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	u, err := s.Next(ctx)
	return u.Readings, err
}
