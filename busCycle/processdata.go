package buscycle

// The process data of a cyclic bus lies in the images as it lies on the wire, and
// moves a word at a time: from the driver to the live image and on to a task's view,
// and from there to the wanted image, the live one and the driver.
//
// That serves a plain tag, which nothing but programs and observers reads, for as
// long as nothing but its value changes. A mask for each word says which bits move
// so at the moment. Everything else (a force, a stop value, a bad input, a range, a
// rule) takes the tag out of the mask, and goes the way of any other tag.

import (
	"math/bits"
	"time"

	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A bus is a device with process data, as one layout has it.
type bus struct {
	*device
	members         []*device // those with mapped channels, of itself and those that it serves
	tags            []int     // of those channels
	inputs, outputs block
}

// A block is the inputs or the outputs of a bus.
type block struct {
	first int // its first word in the layout's images
	bytes int
	// split lists the tags that lie in two words on the wire. In the images they
	// have cells of their own.
	split []int
}

// wire holds a bus's bytes for its driver, under the io lock.
type wire struct {
	inputs, outputs []uint64
	previous        []uint64      // the inputs as they were last published
	silentSince     time.Duration // 1 + the time at which the bus left the cycle, or 0
}

// A word is what is known of one word of process data, under PLC.mu.
type word struct {
	direct uint64 // the bits that go to the live image with the word
	tops   uint64 // the highest bit of each tag in it
	stamp
}

// A stamp gives the time of change to all the tags of a word at once. Only a tag
// that does not change with the next stamp needs a time of its own.
type stamp struct {
	tops uint64 // of the tags that have this time
	time int64
}

// changedTops returns the highest bit of each tag in which a bit differs. Adding
// ones to the lower bits of a tag carries into its highest if any of them is set.
func (w *word) changedTops(differs uint64) uint64 {
	return (differs&^w.tops + ^w.tops | differs) & w.tops
}

// tagAt returns the tag whose highest bit in word w is the lowest of tops.
func (l *layout) tagAt(w int, tops uint64) int {
	below := (tops - 1) &^ tops
	return int(l.fields[int(l.firstField[w])+bits.OnesCount64(l.words[w].tops&below)])
}

// store flips bits of a word in the live image, and hands it to the observers.
func (l *layout) store(live []uint64, w int, differs uint64) {
	word, box := &l.words[w], l.outbox
	changed := word.changedTops(differs)
	if older := word.stamp.tops &^ changed; older != 0 {
		l.fixTimes(w, older)
	}
	live[w] ^= differs
	word.stamp = stamp{changed, l.now}
	box.words[w], box.stamps[w] = live[w], word.stamp
}

// fixTimes gives tags of a word the time of its stamp as their own.
func (l *layout) fixTimes(w int, tops uint64) {
	live := cells(l.live)
	for ; tops != 0; tops &= tops - 1 {
		tag := l.tagAt(w, tops)
		live.SetState(tag, live.State(tag), l.words[w].time)
		if l.outbox.stamps[w].tops&tops&-tops != 0 { // the observers have yet to see it
			l.outbox.image.Copy(tag, l.live, tag)
		}
	}
}

// setDirect says whether a plain tag goes to the live image with its word.
func (l *layout) setDirect(tag int, direct bool) {
	if l.routes[tag].placing != plain {
		return
	}
	w, mask := cells(l.live).Place(tag)
	l.words[w].direct &^= mask
	if direct {
		l.words[w].direct |= mask
	}
}

// close ends a plain output's way from its owner's view to the wanted image. The
// owner's next snapshot opens it again if the output has a good value.
func (l *layout) close(tag int) {
	if l.routes[tag].placing == plain {
		w, mask := cells(l.live).Place(tag)
		l.open[w] &^= mask
	}
}

func (b *bus) readProcessData() {
	if b.exchange != nil && b.usable() {
		defer b.connector.Recover()
		b.check(b.exchange.ReadProcessData(memory.Bytes(b.wire.inputs)[:b.inputs.bytes]))
	}
}

func (b *bus) writeProcessData() {
	if b.exchange != nil && b.usable() {
		defer b.connector.Recover()
		b.check(b.exchange.WriteProcessData(memory.Bytes(b.wire.outputs)[:b.outputs.bytes]))
	}
}

// publishProcessData brings in what a bus has read, under its io lock and PLC.mu.
func (l *layout) publishProcessData(b *bus) {
	l.reviewKept(b)
	failed := b.connector.Failed()
	if b.exchange != nil {
		b.wire.silentSince = 0
	} else if !failed {
		failed = b.silentFor() > loadTimeout
	}
	if l.frozen || b.retired != nil || b.exchange == nil && !failed {
		return
	}
	for _, d := range b.members {
		l.reviewMapped(b, d, failed)
	}
	live, previous := cells(l.live).Words(), b.wire.previous
	for i, raw := range b.wire.inputs {
		differs := raw ^ previous[i]
		if differs == 0 {
			continue
		}
		previous[i] = raw
		w := b.inputs.first + i
		word := &l.words[w]
		if direct := (raw ^ live[w]) & word.direct; direct != 0 {
			l.store(live, w, direct)
		}
		if others := differs &^ word.direct; others != 0 {
			l.publishEach(b, w, word.changedTops(others))
		}
	}
}

// reviewKept lets the outputs of a held device follow their stop values where those
// are their owners' last ones, which change with the word and tell nobody.
func (l *layout) reviewKept(b *bus) {
	if l.plan.PLC.OutputsInStop != plan.StopKeep || b.retired != nil {
		return
	}
	for _, d := range b.members {
		if d.heldUntil != 0 {
			l.reviewOutputs(d)
		}
	}
}

// silentFor returns how long a bus has been out of the cycle, as it is while one of
// its devices is being loaded.
func (b *bus) silentFor() time.Duration {
	now := b.task.plc.clock.Now() + 1
	if b.wire.silentSince == 0 {
		b.wire.silentSince = now
	}
	return now - b.wire.silentSince
}

func (l *layout) publishEach(b *bus, w int, tops uint64) {
	for ; tops != 0; tops &= tops - 1 {
		if tag := l.tagAt(w, tops); l.routes[tag].device.mappedQuality == iodrv.Good {
			l.publishMapped(b, tag)
		}
	}
}

// reviewMapped gives a device's mapped inputs the quality of its diagnosis.
func (l *layout) reviewMapped(b *bus, d *device, busFailed bool) {
	quality, flags := iodrv.Initial, d.connector.Diagnosis()
	switch {
	case d.takeover.active():
		return
	case flags&iodrv.Active != 0 && !busFailed:
		quality = iodrv.Good
	case connector.Troubled(flags) || busFailed:
		quality = iodrv.Bad
	}
	if quality == d.mappedQuality && !d.remap {
		return
	}
	d.mappedQuality, d.remap = quality, false
	for _, tag := range d.spec.Tags {
		r := &l.routes[tag]
		if !r.isMapped() || r.direction != iodrv.Input {
			continue
		}
		l.setDirect(tag, quality == iodrv.Good && !r.forced)
		if from, cell := l.unforced(tag); quality == iodrv.Good {
			l.publishMapped(b, tag)
		} else if quality == iodrv.Bad || from.Quality(cell) == iodrv.Good {
			l.publishBits(tag, l.reject(tag))
		}
	}
}

// publishMapped brings in one input from the wire.
func (l *layout) publishMapped(b *bus, tag int) {
	r := &l.routes[tag]
	ch := &r.device.spec.Channels[r.channel]
	value := extract(b.wire.inputs, ch.BitOffset, plan.MappedBits(ch), ch.Type.Kind.IsSigned())
	s := iodrv.Sample{Bits: value, Time: l.now, Quality: iodrv.Good}
	if l.admits(tag, value) {
		l.put(tag, s, nil)
	} else {
		s = l.reject(tag)
	}
	l.publishBits(tag, s)
}

// giveProcessData puts a bus's outputs on its wire, under its io lock and PLC.mu.
func (l *layout) giveProcessData(b *bus, running bool) {
	if b.retired != nil {
		b.giveRetired()
		return
	}
	live, first := cells(l.live).Words(), b.outputs.first
	if running {
		for i, wanted := range cells(l.wanted).Words()[first:][:len(b.wire.outputs)] {
			w := first + i
			if differs := (wanted ^ live[w]) & l.words[w].direct; differs != 0 {
				l.store(live, w, differs)
			}
		}
	}
	copy(b.wire.outputs, live[first:])
	for _, tag := range b.outputs.split {
		t := &l.plan.Tags[tag]
		ch := &l.plan.Devices[t.Device].Channels[t.Channel]
		deposit(b.wire.outputs, ch.BitOffset, plan.MappedBits(ch), l.live.Bits(tag))
	}
}

// extract returns a value that may lie in two words.
func extract(words []uint64, offset, width int, signed bool) uint64 {
	w, shift, unused := offset/memory.WordBits, offset%memory.WordBits, memory.WordBits-width
	value := words[w] >> shift
	if shift > unused {
		value |= words[w+1] << (memory.WordBits - shift)
	}
	if signed {
		return uint64(int64(value<<unused) >> unused)
	}
	return value << unused >> unused
}

// deposit puts a value where its bits are zero, which may be in two words.
func deposit(words []uint64, offset, width int, value uint64) {
	w, shift, unused := offset/memory.WordBits, offset%memory.WordBits, memory.WordBits-width
	value = value << unused >> unused
	words[w] |= value << shift
	if shift > unused {
		words[w+1] |= value >> (memory.WordBits - shift)
	}
}
