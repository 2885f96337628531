package general

import (
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// checkEffects reports the keys of a device and of its groups that act on none
// of their points. A description's defaults are left alone, since they may wait
// for points that a project adds.
func (t *Table) checkEffects(d *iodrv.Draft) {
	members := map[*Group][]*Point{} // under nil, all
	for i := range t.Points {
		p := &t.Points[i]
		if p.Len == 0 {
			return // a mistake that has been reported
		}
		members[nil] = append(members[nil], p)
		if p.Group != nil {
			members[p.Group] = append(members[p.Group], p)
		}
		checkAlign(p.Point, []*Point{p}, d.Problems)
	}
	for _, f := range t.Fixed {
		members[nil] = append(members[nil], &f.Point)
	}
	checkDefaults(d.Options, members[nil], d.Problems)
	for _, g := range t.groups {
		switch points := members[g]; {
		case g.node.Pos.File != d.Pos.File:
		case points == nil:
			d.Problems.Strictf(g.node.Pos, "the group %s has no effect, since no point is in it; give points group: %[1]s, or remove it", g.Name)
		default:
			checkDefaults(g.node, points, d.Problems)
			if !slices.ContainsFunc(points, func(p *Point) bool { return p.Direction == iodrv.Output }) {
				idle(g.node, "the group has no output", d.Problems, "writeOnChange", "writeTogether")
			}
		}
	}
}

func checkDefaults(above *iodrv.Node, points []*Point, problems *diag.List) {
	if len(points) == 0 {
		return
	}
	pipelines := make([]*pipeline.Pipeline, len(points))
	for i, p := range points {
		pipelines[i] = p.Pipeline
	}
	pipeline.CheckDefaults(above, pipelines, problems)
	if !slices.ContainsFunc(points, func(p *Point) bool { return p.Polled() && p.Direction != iodrv.Output }) {
		idle(above, "it stands above no input or setting that is read, and an output is compared only with a poll of its own", problems, "poll")
	}
	checkAlign(above, points, problems)
}

func checkAlign(n *iodrv.Node, points []*Point, problems *diag.List) {
	if !slices.ContainsFunc(points, func(p *Point) bool { return p.Poll.Period > 0 }) {
		idle(n, "only a poll with a period can be put on the clock", problems, "align")
	}
}

// idle reports those of the keys that a node has.
func idle(n *iodrv.Node, why string, problems *diag.List, keys ...string) {
	for _, key := range keys {
		if a, given := n.Attr(key); given {
			problems.Strictf(a.Pos, "%s has no effect, since %s; remove it", key, why)
		}
	}
}
