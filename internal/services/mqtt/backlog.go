package mqtt

import (
	"cmp"
	"slices"
	"sync"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/services/mirror"
	"github.com/taktplc/takt/internal/sys/rt"
)

// bytesPerPlace makes long strings take more of the buffer, so that its bound is one on memory.
const bytesPerPlace = 100

// A declaration is what a birth says of a tag, besides its value.
type declaration struct {
	name, unit string
	kind       iec.Kind
	writable   bool
	isRecord   bool // the value is a payload, and name is a topic
}

func declare(t *plan.Tag) declaration {
	return declaration{name: t.Called(), unit: t.Unit, kind: t.Type.Kind, writable: t.Writable}
}

// A point is a tag or a record as it is published.
type point struct {
	declaration
	// These belong to the backlog's lock.
	last    bridge.Sample
	changes uint64 // so far
	evicted bool   // last has had to leave the queue, and is still to be sent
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
	due rt.Wakeup // there may be something to take

	mu sync.Mutex
	condition
	points       []*point
	byName       map[string]*point
	records      []record
	declared     bool // the points are those of the present settings
	birth        bool
	queue        []change
	places, room int // that the queue takes, and may
	evicted      int // how many points are
	taken        int // changes that are on their way
}

func newBacklog() *backlog { return &backlog{due: rt.NewWakeup()} }

// edit changes the backlog, and wakes whoever sends.
func (b *backlog) edit(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
	b.due.Send()
}

func (b *backlog) wantBirth() { b.edit(func() { b.birth = true }) }

func (b *backlog) birthIsDue() bool {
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
			b.change(b.byName[r.Tag.Called()], r.Sample)
		}
	})
}

// setRecords gives the next full update its records.
func (b *backlog) setRecords(records []record) { b.edit(func() { b.records = records }) }

// addRecord takes a sample of a record that the last full update has declared.
func (b *backlog) addRecord(name string, s bridge.Sample) {
	b.edit(func() { b.change(b.byName[name], s) })
}

func (b *backlog) hasValue(name string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return !b.byName[name].last.Value.IsZero()
}

func (b *backlog) change(p *point, s bridge.Sample) {
	if p.last == s {
		return
	}
	if p.evicted {
		b.dropEvicted(p)
	}
	p.last = s
	p.changes++
	b.push(p.latest())
}

// declare makes the points those of the readings and the records, and asks for a
// birth if they are others than before.
func (b *backlog) declare(readings []mirror.Reading) {
	points, byName := make([]*point, 0, len(readings)), make(map[string]*point, len(readings))
	add := func(d declaration, first bridge.Sample) {
		p := b.byName[d.name]
		if p == nil || p.declaration != d {
			p = &point{declaration: d, last: first}
		}
		points, byName[d.name] = append(points, p), p
	}
	for _, r := range readings {
		add(declare(r.Tag), r.Sample)
	}
	for _, r := range b.records {
		add(r.declaration(), bridge.Sample{})
	}
	for _, p := range b.points {
		p.gone = byName[p.name] != p
		if p.gone && p.evicted {
			b.dropEvicted(p)
		}
	}
	b.birth = b.birth || !slices.Equal(points, b.points)
	b.points, b.byName, b.declared = points, byName, true
	b.requeue(nil)
}

// dropEvicted gives up the last value of a point, which was waiting outside the queue.
func (b *backlog) dropEvicted(p *point) {
	p.evicted = false
	b.evicted--
	b.dropped++
}

func (b *backlog) push(c change) {
	b.queue, b.places = append(b.queue, c), b.places+c.places()
	for b.places > b.room {
		oldest := b.queue[0]
		b.queue, b.places = b.queue[1:], b.places-oldest.places()
		if oldest.number == oldest.changes {
			oldest.evicted = true
			b.evicted++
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
	if b.evicted > 0 {
		var evicted []change
		for _, p := range b.points {
			if p.evicted {
				p.evicted, evicted = false, append(evicted, p.latest())
			}
		}
		slices.SortStableFunc(evicted, func(a, b change) int { return cmp.Compare(a.Time, b.Time) })
		r.changes = slices.Concat(evicted, b.queue)
	}
	if b.birth {
		r.values = make([]change, len(b.points))
		for i, p := range b.points {
			r.values[i] = p.latest()
		}
	}
	b.birth, b.queue, b.places, b.evicted, b.taken = false, nil, 0, 0, len(r.changes)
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
	return len(b.queue) + b.evicted + b.taken, b.room, b.dropped
}

func (b *backlog) publishes(tag *plan.Tag) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	inRecord := func(r record) bool { return slices.Contains(r.Tags, tag.Name) }
	return b.byName[tag.Called()] != nil || slices.ContainsFunc(b.records, inRecord)
}
