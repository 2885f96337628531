package mqtt

import (
	"cmp"
	"slices"
	"sync"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/services/mirror"
)

// bytesPerPlace makes long strings take more of the buffer, so that its bound is one on memory.
const bytesPerPlace = 100

// A declaration is what a birth says of a tag, besides its value.
type declaration struct {
	name, unit string
	kind       iec.Kind
	writable   bool
}

func declare(t *plan.Tag) declaration {
	return declaration{t.Called(), t.Unit, t.Type.Kind, t.Writable}
}

// A point is a tag as it is published.
type point struct {
	declaration
	// These belong to the backlog's lock.
	last    bridge.Sample
	changes uint64 // so far
	owed    bool   // last has had to leave the queue unsent
	gone    bool   // a reload has removed the tag, or made another of it
}

// A change is a value that a point has had.
type change struct {
	*point
	bridge.Sample
	number uint64 // among the point's changes
}

func (p *point) latest() change { return change{p, p.last, p.changes} }

func (c change) places() int { return 1 + len(c.Value.Text())/bytesPerPlace }

// A condition is what a gateway says of itself.
type condition struct {
	state, cause string
	dropped      uint64
}

// A report is what is due to the broker.
type report struct {
	condition
	birth   bool     // values is every tag, and changes are history
	values  []change // of a birth
	changes []change // each tag's in their order
}

// A backlog holds what the broker has yet to get. When it is full it drops the
// oldest change, but never a tag's last one. It is safe for concurrent use.
type backlog struct {
	due chan struct{} // holds a token when there may be something to take

	mu sync.Mutex
	condition
	points       []*point
	byName       map[string]*point
	declared     bool // the points are those of the present settings
	birth        bool
	queue        []change
	places, room int // that the queue takes, and may
	owed         int // how many points are
	taken        int // changes that are on their way
}

func newBacklog() *backlog { return &backlog{due: make(chan struct{}, 1)} }

// edit changes the backlog, and wakes whoever sends.
func (b *backlog) edit(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
	select {
	case b.due <- struct{}{}:
	default:
	}
}

func (b *backlog) wantBirth() { b.edit(func() { b.birth = true }) }

func (b *backlog) owesBirth() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.birth
}

// hold keeps everything back until the next full update, so that a new broker
// gets no tag that was listed only for the old one.
func (b *backlog) hold() { b.edit(func() { b.declared = false }) }

// add takes an update from the mirror. room is the size of the buffer.
func (b *backlog) add(u mirror.Update, room int) {
	b.edit(func() {
		b.state, b.cause, b.room = u.State, u.Cause, room
		if u.Full {
			b.declare(u.Readings)
		}
		slices.SortStableFunc(u.Readings, func(a, b mirror.Reading) int { return cmp.Compare(a.Time, b.Time) })
		for _, r := range u.Readings {
			p := b.byName[r.Tag.Called()]
			if p.last == r.Sample {
				continue
			}
			if p.owed {
				b.forgive(p)
			}
			p.last = r.Sample
			p.changes++
			b.push(p.latest())
		}
	})
}

// declare makes the points those of the readings, and asks for a birth if they are others.
func (b *backlog) declare(readings []mirror.Reading) {
	points, byName := make([]*point, len(readings)), make(map[string]*point, len(readings))
	for i, r := range readings {
		p := b.byName[r.Tag.Called()]
		if d := declare(r.Tag); p == nil || p.declaration != d {
			p = &point{declaration: d, last: r.Sample}
		}
		points[i], byName[p.name] = p, p
	}
	for _, p := range b.points {
		p.gone = byName[p.name] != p
		if p.gone && p.owed {
			b.forgive(p)
		}
	}
	b.birth = b.birth || !slices.Equal(points, b.points)
	b.points, b.byName, b.declared = points, byName, true
	b.requeue(nil)
}

// forgive drops the value that a point owes.
func (b *backlog) forgive(p *point) {
	p.owed = false
	b.owed--
	b.dropped++
}

func (b *backlog) push(c change) {
	b.queue, b.places = append(b.queue, c), b.places+c.places()
	for b.places > b.room {
		oldest := b.queue[0]
		b.queue, b.places = b.queue[1:], b.places-oldest.places()
		if oldest.number == oldest.changes {
			oldest.owed = true
			b.owed++
		} else {
			b.dropped++
		}
	}
}

// requeue puts older changes in front of the queue, and drops those of tags that have gone.
func (b *backlog) requeue(older []change) {
	all := slices.Concat(older, b.queue)
	b.queue, b.places = nil, 0
	for _, c := range all {
		if c.gone {
			b.dropped++
		} else {
			b.push(c)
		}
	}
}

// take returns all that is due. Its caller must settle it before the next take.
func (b *backlog) take() report {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.declared {
		return report{}
	}
	r := report{condition: b.condition, birth: b.birth, changes: b.queue}
	if b.owed > 0 {
		var owed []change
		for _, p := range b.points {
			if p.owed {
				p.owed, owed = false, append(owed, p.latest())
			}
		}
		slices.SortStableFunc(owed, func(a, b change) int { return cmp.Compare(a.Time, b.Time) })
		r.changes = slices.Concat(owed, b.queue)
	}
	if b.birth {
		r.values = make([]change, len(b.points))
		for i, p := range b.points {
			r.values[i] = p.latest()
		}
	}
	b.birth, b.queue, b.places, b.owed, b.taken = false, nil, 0, 0, len(r.changes)
	return r
}

// settle ends a take, and gets back the changes that the broker has not confirmed.
func (b *backlog) settle(unconfirmed []change) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.taken = 0
	if len(unconfirmed) > 0 {
		b.requeue(unconfirmed)
	}
}

func (b *backlog) counts() (waiting, room int, dropped uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.queue) + b.owed + b.taken, b.room, b.dropped
}

func (b *backlog) publishes(tag *plan.Tag) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.byName[tag.Called()] != nil
}
