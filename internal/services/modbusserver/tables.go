package modbusserver

import (
	"cmp"
	"slices"
	"sort"
	"sync"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// tables has the points of each modbus.Table, in the order of their addresses.
type tables [4][]*point

// A point is a tag at its place. To treat all tables alike, a coil or a discrete
// input is held as a register whose value is 0 or 1.
type point struct {
	tag        *plan.Tag
	start, end int    // its registers
	mask       []byte // its bits of them
	pos        diag.Pos

	decoding sync.Mutex // the pipeline remembers what it has decoded
	pipeline *pipeline.Pipeline
}

func newTables(entries []entry, problems *diag.List) (ts tables) {
	for _, entry := range entries {
		given, _ := entry.Keys.Attr("address")
		at, err := modbus.ParseAddress(given.Value)
		if err != nil {
			problems.Errorf(given.Pos, "%v", err)
			continue
		}
		start, before := int(at.N), len(*problems)
		for _, tag := range entry.tags {
			pt := newPoint(tag, entry.Keys, at, start, problems)
			if len(*problems) > before {
				break
			}
			ts[at.Table] = append(ts[at.Table], pt)
			at.Bit++
			if !at.HasBit || at.Bit == 8*len(pt.mask) {
				start, at.Bit = pt.end, 0
			}
		}
	}
	for t, points := range ts {
		slices.SortStableFunc(points, func(a, b *point) int { return cmp.Compare(a.start, b.start) })
		checkOverlaps(modbus.Table(t), points, problems)
	}
	return ts
}

func newPoint(tag *plan.Tag, keys *iodrv.Node, at modbus.Address, start int, problems *diag.List) *point {
	given := pipeline.Point{Type: tag.Type, Written: true, Own: keys, Word: 2, Bit: at.Bit, HasBit: at.HasBit}
	if at.Table.HoldsBits() {
		given.Bit, given.HasBit = 0, true
		if _, raw := keys.Attr("raw"); raw || !tag.Type.Kind.IsBool() {
			problems.Errorf(keys.Pos, "%s is of type %s, and %v holds a plain BOOL; use holding or input", tag.Name, tag.Type, at)
			return nil
		}
		// A single bit has no byte order.
		given.Own = keys.With(&iodrv.Node{Pos: keys.Pos, Attrs: []iodrv.Attr{{Name: "order", Value: "ABCD"}}})
	}
	p := &point{tag: tag, start: start, pos: keys.Pos, pipeline: pipeline.Parse(given, problems)}
	p.end, p.mask = start+p.pipeline.Size()/2, make([]byte, p.pipeline.Size())
	p.pipeline.Mask(p.mask)
	if p.end > 1<<16 {
		problems.Errorf(p.pos, "%s reaches past address 65535; give it a lower address", tag.Name)
	}
	return p
}

// checkOverlaps lets points share registers only if they have the same ones, and
// different bits of them.
func checkOverlaps(t modbus.Table, points []*point, problems *diag.List) {
	reported := map[diag.Pos]bool{}
	for i, p := range points {
		for _, other := range slices.Backward(points[:i]) {
			if other.end <= p.start || reported[p.pos] {
				break
			}
			if other.start != p.start || other.end != p.end || shareBits(p.mask, other.mask) {
				reported[p.pos] = true
				problems.Errorf(p.pos, "%s overlaps %s (line %d) at %v:%d; change one of the addresses", p.tag.Name, other.tag.Name, other.pos.Line, t, p.start)
			}
		}
	}
}

func shareBits(a, b []byte) bool {
	for i := range a {
		if a[i]&b[i] != 0 {
			return true
		}
	}
	return false
}

// find returns the points that have a part in the span. ok is false if it
// reaches beyond the table's first or last point.
func (ts *tables) find(t modbus.Table, span modbus.Span) (found []*point, ok bool) {
	points, end := ts[t], span.Start+span.Count
	if len(points) == 0 || span.Start < points[0].start || end > points[len(points)-1].end {
		return nil, false
	}
	first := sort.Search(len(points), func(i int) bool { return points[i].end > span.Start })
	return points[first:sort.Search(len(points), func(i int) bool { return points[i].start >= end })], true
}

func (p *point) writable() bool { return p.tag.Writable }

// decode returns the value that src gives the tag, and whether it can have it.
func (p *point) decode(src []byte) (iec.Value, bool) {
	p.decoding.Lock()
	defer p.decoding.Unlock()
	p.pipeline.Forget()
	v, verdict := p.pipeline.Decode(src, 0)
	v, err := p.tag.Fit(v)
	return v, verdict == pipeline.Pass && err == nil
}
