package buscycle

// Where the tags lie in a layout's images: first the blocks of process data, as on
// the wire, and behind them all other tags, each at its own width.

import (
	"cmp"
	"slices"

	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

func cells(m *iodrv.Image) *memory.Image { return (*memory.Image)(m) }
func image(m *memory.Image) *iodrv.Image { return (*iodrv.Image)(m) }

// A place is where a mapped tag lies in the images, in bits.
type place struct{ tag, offset, width int }

// split reports whether the tag lies in two words.
func (p place) split() bool { return p.offset%memory.WordBits+p.width > memory.WordBits }

// layShape follows layRoutes, since it must know who reads each tag.
func (l *layout) layShape() *memory.Shape {
	shape := memory.NewShape(len(l.routes))
	places := map[int]place{}
	for _, b := range l.findBuses() {
		for _, p := range slices.Concat(l.layBlock(shape, b, iodrv.Input), l.layBlock(shape, b, iodrv.Output)) {
			places[p.tag] = p
		}
		if b.wire == nil {
			inputs, outputs := memory.Words(8*b.inputs.bytes), memory.Words(8*b.outputs.bytes)
			b.wire = &wire{inputs: make([]uint64, inputs), previous: make([]uint64, inputs), outputs: make([]uint64, outputs)}
		}
	}
	l.open = make([]uint64, len(l.words))
	for tag := range l.routes {
		t := l.plan.Tags[tag].Type
		if l.routes[tag].placing == listed || places[tag].split() {
			shape.Add(t)
			continue
		}
		p := places[tag]
		shape.AddAt(t.Kind, p.offset/memory.WordBits, p.offset%memory.WordBits, p.width)
	}
	return shape
}

func isMapped(ch iodrv.Channel) bool { return ch.Mapped }

// findBuses gives each task the devices that have process data. A bus needs its
// frames even if no channel is mapped.
func (l *layout) findBuses() (buses []*bus) {
	found := map[int]*bus{}
	for i := range l.plan.Devices {
		spec := &l.plan.Devices[i]
		if spec.Simulated || spec.Disabled {
			continue
		}
		top := l.plan.Bus(i)
		if found[top] == nil && (l.devices[i].serves || slices.ContainsFunc(spec.Channels, isMapped)) {
			found[top] = &bus{device: l.devices[top]}
			t := l.tasks[spec.Task]
			buses, t.buses = append(buses, found[top]), append(t.buses, found[top])
		}
		for channel, tag := range spec.Tags {
			if !spec.Channels[channel].Mapped {
				continue
			}
			b := found[top]
			if n := len(b.members); n == 0 || b.members[n-1] != l.devices[i] {
				b.members = append(b.members, l.devices[i])
			}
			b.tags = append(b.tags, tag)
		}
	}
	return buses
}

// layBlock reserves the words for a bus's inputs or outputs.
func (l *layout) layBlock(shape *memory.Shape, b *bus, direction iodrv.Direction) (places []place) {
	block, end := &b.inputs, 0
	if direction == iodrv.Output {
		block = &b.outputs
	}
	for _, tag := range b.tags {
		if t := &l.plan.Tags[tag]; t.Direction == direction {
			ch := &l.plan.Devices[t.Device].Channels[t.Channel]
			places = append(places, place{tag, ch.BitOffset, plan.MappedBits(ch)})
			end = max(end, ch.BitOffset+plan.MappedBits(ch))
		}
	}
	slices.SortFunc(places, func(a, b place) int { return cmp.Compare(a.offset, b.offset) })
	block.first, block.bytes = shape.Reserve(memory.Words(end)), (end+7)/8
	l.words = append(l.words, make([]word, memory.Words(end))...)
	l.firstField = append(l.firstField, make([]int32, memory.Words(end))...)
	for i := range places {
		p := &places[i]
		p.offset += block.first * memory.WordBits
		r := &l.routes[p.tag]
		r.placing = mapped
		if p.split() {
			block.split = append(block.split, p.tag)
			l.addField(p.tag, p.offset|(memory.WordBits-1))
		} else if r.reader == 0 && !r.limited && !r.bitfield && l.plan.Tags[p.tag].Rule == nil {
			r.placing = plain
		}
		l.addField(p.tag, p.offset+p.width-1)
	}
	return places
}

// addField notes a tag's highest bit in a word. Those of a word come in their order.
func (l *layout) addField(tag, top int) {
	w := top / memory.WordBits
	if l.words[w].tops == 0 {
		l.firstField[w] = int32(len(l.fields))
	}
	l.words[w].tops |= 1 << (top % memory.WordBits)
	l.fields = append(l.fields, int32(tag))
}
