package modbusserver

import (
	"cmp"
	"slices"
	"sort"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
)

// tables has the points of each modbus.Table, in the order of their addresses.
type tables [4][]*point

func newTables(entries []entry, problems *diag.List) (ts tables) {
	for _, e := range entries {
		address, _ := e.Keys.Attr("address")
		values := ts.place(address, len(e.tags), problems, func(i int, at modbus.Address, start int) *point {
			return newPoint(e.tags[i], e.tags[i].Type, e.Keys, at, start, problems)
		})
		for _, p := range values {
			p.onBad = e.OnBad
		}
		if address, ok := e.Keys.Attr("quality"); ok {
			qualities := ts.place(address, len(values), problems, func(i int, at modbus.Address, start int) *point {
				return newPoint(e.tags[i], iec.BOOL.Type(), &iodrv.Node{Pos: address.Pos}, at, start, problems)
			})
			for i, p := range qualities {
				p.qualityOf = values[i]
			}
		}
	}
	for t, points := range ts {
		slices.SortStableFunc(points, func(a, b *point) int { return cmp.Compare(a.start, b.start) })
		checkOverlaps(modbus.Table(t), points, problems)
	}
	return ts
}

// place adds n points one after the other from an address on, up to the first that has a mistake.
func (ts *tables) place(address iodrv.Attr, n int, problems *diag.List, pointAt func(i int, at modbus.Address, start int) *point) (placed []*point) {
	at, err := modbus.ParseAddress(address.Value)
	if err != nil {
		problems.Errorf(address.Pos, "%v", err)
		return nil
	}
	start := int(at.N)
	for i := range n {
		p := pointAt(i, at, start)
		if p == nil {
			break
		}
		placed = append(placed, p)
		at.Bit++
		if !at.HasBit || at.Bit == 8*len(p.mask) {
			start, at.Bit = p.end, 0
		}
	}
	ts[at.Table] = append(ts[at.Table], placed...)
	return placed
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
				problems.Errorf(p.pos, "%s overlaps %s (line %d) at %v:%d; change one of the addresses", p.name(), other.name(), other.pos.Line, t, p.start)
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
