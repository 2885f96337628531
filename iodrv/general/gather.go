package general

import (
	"cmp"
	"slices"

	"github.com/taktplc/takt/iodrv"
)

// Limits bound the blocks of an area, in addresses.
type Limits struct {
	MaxRead, MaxWrite int
	// MaxGap is how many unused addresses a read may span between two points.
	MaxGap int
}

// Gather forms the messages of a protocol that reads and writes blocks of
// addresses. The channels of each are sorted by address, and no point is ever
// divided.
//
// Points are read together if they have the same group and poll, and a point is
// always read together with its ScaleFrom. They are written together if they have
// the same group and direction, and are adjacent. Those that share a word are a
// message of their own, and so is each command.
func (t *Table) Gather(limits func(area uint64) Limits) []Message {
	g := gatherer{open: map[blockKind]*block{}}
	for _, c := range t.clusters() {
		p := &t.Points[c.source]
		l := limits(p.Area)
		if kind := (blockKind{area: p.Area, group: p.Group, poll: p.Poll}); p.Polled() {
			if slices.ContainsFunc(c.channels, func(i int) bool { return t.Points[i].Group != p.Group || t.Points[i].Poll != p.Poll }) {
				kind.alone = p // so that the fastest of its polls reads nothing else
			}
			g.add(c, kind, l.MaxRead, l.MaxGap)
		}
		kind := blockKind{area: p.Area, group: p.Group, direction: p.Direction, partial: p.Pipeline.Partial()}
		switch {
		case p.Direction == iodrv.Input:
		case p.Direction == iodrv.Command:
			g.add(c, kind, 0, 0)
		case kind.partial:
			g.add(c, kind, p.Len, -1)
		default:
			g.add(c, kind, l.MaxWrite, 0)
		}
	}
	for _, m := range g.messages {
		slices.SortStableFunc(m.Channels, func(i, j int) int { return cmp.Compare(t.Points[i].Start, t.Points[j].Start) })
	}
	return g.messages
}

// A cluster is a point with those that take their scale from it. Most are one point.
type cluster struct {
	source     int
	channels   []int // source among them
	start, end int
}

// clusters returns all points that have an address, in the order of their addresses.
func (t *Table) clusters() []cluster {
	all, channels := make([]cluster, len(t.Points)), make([]int, len(t.Points))
	for i := range t.Points {
		if p := &t.Points[i]; p.Len > 0 && p.ScaleFrom == nil {
			channels[i] = i
			all[i] = cluster{i, channels[i : i+1 : i+1], p.Start, p.End()}
		}
	}
	for i := range t.Points {
		if p := &t.Points[i]; p.ScaleFrom != nil {
			c := &all[p.scaleChannel]
			c.channels, c.start, c.end = append(c.channels, i), min(c.start, p.Start), max(c.end, p.End())
		}
	}
	all = slices.DeleteFunc(all, func(c cluster) bool { return c.channels == nil })
	slices.SortStableFunc(all, func(a, b cluster) int {
		return cmp.Or(cmp.Compare(t.Points[a.source].Area, t.Points[b.source].Area), cmp.Compare(a.start, b.start))
	})
	return all
}

// A blockKind is what the points of a block have in common.
type blockKind struct {
	area      uint64
	group     *Group
	poll      Poll
	direction iodrv.Direction // Input for a read
	partial   bool
	alone     *Point // the source of a cluster that shares its block with nothing
}

type block struct{ message, start, end int }

type gatherer struct {
	messages []Message
	open     map[blockKind]*block // the last block of each kind
}

func (g *gatherer) add(c cluster, kind blockKind, maxLen, maxGap int) {
	b := g.open[kind]
	if b == nil || c.start-b.end > maxGap || max(b.end, c.end)-b.start > maxLen {
		b = &block{message: len(g.messages), start: c.start}
		g.open[kind] = b
		g.messages = append(g.messages, Message{Write: kind.direction != iodrv.Input})
	}
	b.end = max(b.end, c.end)
	g.messages[b.message].Channels = append(g.messages[b.message].Channels, c.channels...)
}
