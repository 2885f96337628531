package buscycle

// A task's programs work on a view: a copy of the tags that they name, which a
// snapshot brings up to date and from which their writes are published.

import (
	"math/bits"
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A slot is a cell of a view.
type slot struct {
	tag int32
	// own says that the task writes the output or command, and so sees what it
	// wrote rather than what the driver was last given.
	own bool
	// sends says that the task writes the setting or command, and first that what
	// it writes in its next pass is no change.
	sends, first bool
}

// A span is a row of words of process data that a view has as the layout has them.
type span struct {
	from, to int      // its first word in the layout's images, and in the view
	own      []uint64 // for each word, the bits of the task's own outputs
	writes   bool     // there are some
	reads    bool     // there are other tags
}

// layView makes a slot for each tag that the programs name.
func (t *task) layView() {
	l := t.layout
	for _, i := range t.POUs {
		pou := &l.plan.POUs[i]
		for k, tag := range slices.Concat(pou.Writes, pou.Reads) {
			cell, known := l.slotOf(tag, t)
			if !known {
				cell = len(t.slots)
				t.slots = append(t.slots, slot{tag: int32(tag)})
				l.addReader(tag, t, asView, cell)
			}
			s, dir, written := &t.slots[cell], l.routes[tag].direction, k < len(pou.Writes)
			copied := l.plan.Tags[tag].Rule != nil && l.busTask(tag) == t
			s.own = s.own || (written || copied) && (dir == iodrv.Output || dir == iodrv.Command)
			s.sends = s.sends || written && (dir == iodrv.Setting || dir == iodrv.Command)
		}
	}

	shape := memory.NewShape(len(t.slots))
	t.laySpans(shape)
	for _, s := range t.slots {
		typ := l.plan.Tags[s.tag].Type
		if l.routes[s.tag].placing != plain {
			shape.Add(typ)
			continue
		}
		w, mask := cells(l.live).Place(int(s.tag))
		span := t.spanOf(w)
		shape.AddAt(typ.Kind, span.to+w-span.from, bits.TrailingZeros64(mask), bits.OnesCount64(mask))
		if s.own {
			span.own[w-span.from] |= mask
		}
		span.writes, span.reads = span.writes || s.own, span.reads || !s.own
	}
	t.view = image(memory.New(shape))
	t.stale = newSet(len(t.slots), len(t.slots))
}

// laySpans covers the words of the task's plain tags. A span bridges small gaps,
// since copying a few words costs less than starting another.
func (t *task) laySpans(shape *memory.Shape) {
	const longestGap = 16
	l := t.layout
	type use struct {
		word int
		own  bool
	}
	var uses []use
	for _, s := range t.slots {
		if l.routes[s.tag].placing == plain {
			w, _ := cells(l.live).Place(int(s.tag))
			uses = append(uses, use{w, l.routes[s.tag].direction == iodrv.Output})
		}
	}
	slices.SortFunc(uses, func(a, b use) int { return a.word - b.word })
	for len(uses) > 0 {
		n := 1
		for n < len(uses) && uses[n].own == uses[0].own && uses[n].word-uses[n-1].word <= longestGap {
			n++
		}
		words := uses[n-1].word - uses[0].word + 1
		t.spans = append(t.spans, span{from: uses[0].word, to: shape.Reserve(words), own: make([]uint64, words)})
		uses = uses[n:]
	}
}

func (t *task) spanOf(word int) *span {
	i, found := slices.BinarySearchFunc(t.spans, word, func(s span, w int) int { return s.from - w })
	if !found {
		i--
	}
	return &t.spans[i]
}

// snapshot brings the view up to date, under PLC.mu. The channel of a driver's
// event shows the value that it had then, even if it is past.
func (t *task) snapshot(e event) {
	l := t.layout
	for _, i := range t.stale.take() {
		s := t.slots[i]
		if !s.own {
			t.view.Copy(int(i), l.live, int(s.tag))
			continue
		}
		t.view.Copy(int(i), l.wanted, int(s.tag))
		if r := &l.routes[s.tag]; r.placing == plain && !r.removed && t.Type != stopTask && t.view.Quality(int(i)) == iodrv.Good {
			w, mask := cells(l.live).Place(int(s.tag))
			l.open[w] |= mask
			cells(t.view).Untrack(int(i))
		}
	}
	for i := range t.spans {
		t.spans[i].read(cells(t.view).Words(), cells(l.live).Words())
	}
	if e.tag != plan.None && e.layout == l && !l.routes[e.tag].forced && !l.live.Kind(e.tag).IsString() {
		if slot, found := l.slotOf(e.tag, t); found {
			t.view.SetBits(slot, e.bits)
			t.stale.add(int32(slot))
		}
	}
	t.view.ClearChanged()
}

func (s *span) read(view, live []uint64) {
	view, live = view[s.to:][:len(s.own)], live[s.from:][:len(s.own)]
	switch {
	case !s.writes:
		copy(view, live)
	case s.reads:
		for i, own := range s.own {
			view[i] = view[i]&own | live[i]&^own
		}
	}
}

func (s *span) write(view, wanted, open []uint64) {
	view, wanted, open = view[s.to:][:len(s.own)], wanted[s.from:][:len(s.own)], open[s.from:][:len(s.own)]
	for i, own := range s.own {
		wanted[i] ^= (wanted[i] ^ view[i]) & own & open[i]
	}
}

// publish hands over what the programs wrote, under PLC.mu.
func (t *task) publish() {
	l := t.layout
	for _, cell := range t.view.Changed() {
		i := int(cell)
		slot := &t.slots[i]
		t.write(l, int(slot.tag), t.view.Sample(i), t.view.Text(i), slot.first)
		if r := &l.routes[slot.tag]; r.forced && r.direction == iodrv.Variable {
			t.stale.add(cell) // the force wins in the next pass too
		}
	}
	for i := range t.spans {
		if s := &t.spans[i]; s.writes && t.Type != stopTask {
			s.write(cells(t.view).Words(), cells(l.wanted).Words(), l.open)
		}
	}
	if t.hasFirst && !slices.ContainsFunc(t.programs, program.skipped) {
		t.hasFirst = false
		for i := range t.slots {
			t.slots[i].first = false
		}
	}
}

// untracked reports whether the programs write a slot without its being listed as changed.
func (t *task) untracked(s slot) bool {
	l := t.layout
	if !s.own || l.routes[s.tag].placing != plain {
		return false
	}
	w, mask := cells(l.live).Place(int(s.tag))
	return l.open[w]&mask != 0
}

// write takes one value from the task's programs to a tag of the running layout.
func (t *task) write(l *layout, tag int, s iodrv.Sample, text []byte, first bool) {
	s.Flags = 0
	switch r := &l.routes[tag]; {
	case r.direction == iodrv.Variable && !l.admits(tag, s.Bits):
		l.reject(tag)
		l.notify(tag, false) // so that the program sees the last value again
	case r.direction == iodrv.Variable:
		l.put(tag, s, text)
	case r.direction == iodrv.Input: // a simulation's program plays the plant
		v := l.simulate(tag, iec.FromBits(l.live.Kind(tag), s.Bits))
		r.device.connector.Send(connector.Order{Channel: int(r.channel), Value: v, Text: text})
	case t.Type == stopTask:
		l.park(tag, s, text)
	case r.direction == iodrv.Output:
		l.want(tag, s, text)
	default:
		l.change(tag, s, text, first)
	}
}

// park takes a stop value from the stop program.
func (l *layout) park(tag int, s iodrv.Sample, text []byte) {
	switch r := &l.routes[tag]; {
	case r.ownStop || s.Quality != iodrv.Good || !l.admits(tag, s.Bits):
	case r.direction == iodrv.Output:
		s.Quality = iodrv.Initial
		l.want(tag, s, text)
	case r.direction == iodrv.Setting:
		l.send(tag, s.Bits, text, true)
	}
}
