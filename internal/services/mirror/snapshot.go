package mirror

import (
	"context"
	"slices"
	"time"

	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
)

// syncLimit is how long an urgent request waits for a pull. The pull that follows
// the reload of a large project can take seconds.
const syncLimit = 250 * time.Millisecond

// A Snapshot is the PLC at one moment.
type Snapshot struct {
	Plan    *plan.Plan
	Encoded []byte
	State   string
	Samples []bridge.Sample // by tag
}

// Snapshot returns the running Plan with the present values of its tags.
func (m *Mirror) Snapshot(ctx context.Context) (Snapshot, error) {
	if err := m.Sync(ctx); err != nil {
		return Snapshot{}, err
	}
	m.mu.RLock()
	defer m.mu.RUnlock()
	return Snapshot{m.layout.plan, m.layout.encoded, m.state, slices.Clone(m.samples)}, nil
}

// SyncBriefly is Sync for those who would rather have the last pull's values than wait.
func (m *Mirror) SyncBriefly(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, syncLimit)
	defer cancel()
	_ = m.Sync(ctx) // The request to the core that follows finds out if there is none.
}

// KnownTag is [Mirror.Tag] that waits only briefly for a pull, if the last Plan has
// the tag. The core checks each order against its own Plan anyway.
func (m *Mirror) KnownTag(ctx context.Context, name string) (*plan.Tag, error) {
	m.SyncBriefly(ctx)
	m.mu.RLock()
	l := m.layout
	m.mu.RUnlock()
	if l != nil {
		if i, found := l.index.Lookup(name); found {
			return &l.plan.Tags[i], nil
		}
	}
	return m.Tag(ctx, name)
}
