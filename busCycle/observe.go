package buscycle

// Observers never hold up a task. Each change of the live image is also noted in an
// outbox. An observer takes PLC.mu only to exchange that for an empty one, and then
// works through it under a lock that no task takes.

import (
	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// An outbox holds the newest state of the tags that have changed.
type outbox struct {
	image  *iodrv.Image
	words  []uint64 // of image
	stamps []stamp  // for each word of process data, the tags that changed with it
}

func newOutbox(shape *memory.Shape, words int) *outbox {
	m := memory.New(shape)
	return &outbox{image(m), m.Words(), make([]stamp, words)}
}

// observed is the observers' side of a layout, under PLC.observing.
type observed struct {
	image *iodrv.Image // as of the last exchange; it lists what the Mirror has not had
	spare *outbox
	// The inputs and variables that were forced then, with what they would have been.
	forced map[int]*iodrv.Image
}

// announce follows each change of one tag in the live image, under PLC.mu.
func (l *layout) announce(tag int) {
	l.outbox.image.Copy(tag, l.live, tag)
	r := &l.routes[tag]
	if r.placing == plain { // it now has a time of its own
		w, mask := cells(l.live).Place(tag)
		l.words[w].stamp.tops &^= mask
		l.outbox.stamps[w].tops &^= mask
	}
	if r.reader != 0 {
		l.notify(tag, true)
	}
}

// observe brings the running layout's observed image up to date, under PLC.observing.
func (p *PLC) observe() *layout {
	p.mu.Lock()
	l := p.layout
	o, box := &l.observed, l.outbox
	l.outbox, o.spare = o.spare, box
	clear(o.forced)
	for tag, force := range l.forces {
		if l.routes[tag].direction != iodrv.Output {
			force.Copy(observedSide, force, hidden)
			o.forced[tag] = force
		}
	}
	p.mu.Unlock()

	o.image.TakeChanges(box.image)
	seen := cells(o.image)
	for w, stamp := range box.stamps {
		for tops := stamp.tops; tops != 0; tops &= tops - 1 {
			tag := l.tagAt(w, tops)
			_, mask := seen.Place(tag)
			seen.Words()[w] ^= (seen.Words()[w] ^ box.words[w]) & mask
			seen.SetState(tag, seen.State(tag), stamp.time)
		}
	}
	clear(box.stamps)
	return l
}

// A Mirror is a copy of all tags, for reading at leisure.
type Mirror struct {
	Plan *plan.Plan
	// Image has a cell for each of Plan.Tags. Its list of changes is the
	// reader's to clear.
	Image *iodrv.Image

	layout *layout
}

// Collect brings a mirror up to date; what a task published at once arrives at
// once. It reports whether the mirror has a new plan, and with it a new image.
// Only then does it allocate. A PLC serves one mirror.
func (p *PLC) Collect(m *Mirror) (replanned bool) {
	p.observing.Lock()
	defer p.observing.Unlock()
	l := p.observe()
	seen := l.observed.image
	replanned = l != m.layout
	if replanned {
		*m = Mirror{l.plan, image(memory.New(l.shape)), l}
		for tag := range seen.Len() {
			m.Image.Copy(tag, seen, tag)
		}
	}
	m.Image.TakeChanges(seen)
	return replanned
}

// Read copies tags of pl, all from one moment, to the cells of into, which have
// their types. An input or a variable has the value that it would have without a
// force. Only those that differ count as changed. It reports false if pl is no
// longer the running plan.
func (p *PLC) Read(pl *plan.Plan, tags []int, into *iodrv.Image) bool {
	p.observing.Lock()
	defer p.observing.Unlock()
	l := p.observe()
	if l.plan != pl {
		return false
	}
	o := &l.observed
	for cell, tag := range tags {
		from, i := o.image, tag
		if len(o.forced) > 0 && o.forced[tag] != nil {
			from, i = o.forced[tag], observedSide
		}
		into.Put(cell, from.Sample(i), from.Text(i))
	}
	return true
}
