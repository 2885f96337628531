package mirror

import (
	"context"
	"slices"
	"sync"
)

// An Update is what has changed for a subscriber.
type Update struct {
	State, Cause string
	// Full says that Readings holds every tag of the subscription, changed or
	// not: at first, after a reload, and when a new core has taken over.
	Full     bool
	Readings []Reading
}

// A Subscription is a place in the mirror's history, not a queue. However long
// its owner stays away, it costs no more memory and delays nobody, and the next
// update has the latest value of each tag that changed meanwhile.
type Subscription struct {
	mirror  *Mirror
	names   []string
	leave   sync.Once
	reasons bool // see FollowReasons

	layout       *layout // that picks refers to
	picks        []pick
	seen         uint64
	state, cause string
}

// Subscribe starts to follow tags, named as for [Mirror.Read].
func (m *Mirror) Subscribe(ctx context.Context, names ...string) (*Subscription, error) {
	m.count(+1) // before the pull, after which Run looks whether to go on
	s := &Subscription{mirror: m, names: names}
	l, err := m.current(ctx)
	if err == nil {
		err = s.follow(l)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Len returns the number of tags that it follows.
func (s *Subscription) Len() int { return len(s.picks) }

// Close ends the subscription.
func (s *Subscription) Close() { s.leave.Do(func() { s.mirror.count(-1) }) }

func (m *Mirror) count(subscribers int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.subscribers += subscribers
}

// Next waits for a change of a tag or of the state; the first call returns at
// once. It fails with [plan.ErrNoTag] if a reload has removed what a name
// stood for.
func (s *Subscription) Next(ctx context.Context) (Update, error) {
	for {
		u, l, changed := s.collect()
		if l != s.layout {
			if err := s.follow(l); err != nil {
				return Update{}, err
			}
			continue
		}
		if u.Full || len(u.Readings) > 0 || u.State != s.state || u.Cause != s.cause {
			s.state, s.cause = u.State, u.Cause
			return u, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return Update{}, ctx.Err()
		}
	}
}

// follow looks the names up afresh. That can be slow, so it holds no lock.
func (s *Subscription) follow(l *layout) error {
	picks, err := l.choose(s.names)
	if err == nil {
		s.layout, s.picks = l, picks
	}
	return err
}

// collect takes what has changed, unless the mirror has another layout by now.
func (s *Subscription) collect() (u Update, l *layout, changed <-chan struct{}) {
	m := s.mirror
	m.mu.RLock()
	defer m.mu.RUnlock()
	if m.layout != s.layout {
		return u, m.layout, nil
	}
	u = Update{State: m.state, Cause: m.cause, Full: s.seen < m.renewedAt}
	due := func(p pick) bool {
		return u.Full || m.changedAt[p.tag] > s.seen || s.reasons && m.explanations[int(p.tag)].version > s.seen
	}
	count := 0
	for _, p := range s.picks {
		if due(p) {
			count++
		}
	}
	u.Readings = slices.Grow(u.Readings, count)
	for _, p := range s.picks {
		if due(p) {
			tag := &m.layout.plan.Tags[p.tag]
			name := tag.Name
			if p.alias {
				name = tag.Alias
			}
			reason, _ := m.reason(int(p.tag))
			u.Readings = append(u.Readings, Reading{name, tag, m.samples[p.tag], reason})
		}
	}
	s.seen = m.version
	return u, m.layout, m.changed
}
