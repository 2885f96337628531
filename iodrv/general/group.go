package general

import (
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
)

// The tags of a group, after its name.
const (
	readTrigger  = ".read"
	writeTrigger = ".write"
	pollSwitch   = ".polling"
)

// groups reads the groups of a description and then those of the project, which
// add to one of the same name. It returns the poll that each passes on to its
// points, and under nil that of the points outside any.
func (r tableReader) groups(nodes []*iodrv.Node, device Poll) map[*Group]Poll {
	t := r.table
	for _, n := range nodes {
		given, ok := n.Attr("name")
		if !ok {
			r.problems.Errorf(n.Pos, "this group has no name; give it one, which its points then name as their group")
			continue
		}
		name := iec.Identifier(given.Value)
		if i := slices.IndexFunc(t.groups, func(g *Group) bool { return iec.Fold(g.Name) == iec.Fold(name) }); i >= 0 {
			t.groups[i].node = t.groups[i].node.With(n)
		} else {
			t.groups = append(t.groups, &Group{Name: name, node: n})
		}
	}
	polls := map[*Group]Poll{nil: device}
	for _, g := range t.groups {
		a := r.open(g.node, "group "+g.Name, g.node.Pos)
		a.Allow("name")
		g.raised = a.Choice("priority", "normal", "normal", "raised") == "raised"
		g.writeOnChange = a.Bool("writeOnChange", true)
		g.writeTogether = a.Bool("writeTogether", true)
		g.readTrigger(a)
		polls[g] = r.poll(a, device)
		a.Finish()
	}
	return polls
}

// readTrigger reads what fires the group's triggers.
func (g *Group) readTrigger(a *attr.Reader) {
	g.triggerOnChange, g.triggerKind = a.Choice("trigger", "rising", "rising", "change") == "change", iec.BOOL
	given, ok := a.Attr("triggerType")
	if !ok {
		return
	}
	switch t, err := iec.ParseType(given.Value); {
	case !g.triggerOnChange:
		a.Errorf("triggerType", "only a BOOL has a rising edge; add trigger: change, or remove triggerType")
	case err != nil || t.Kind.IsString():
		a.Errorf("triggerType", "triggerType cannot be %q; give the type of the tag that fires it, such as BOOL or DINT", given.Value)
	default:
		g.triggerKind = t.Kind
	}
}

// triggerTag returns a trigger's channel. The PLC sends a BOOL command when it
// rises, and a setting whenever it changes.
func (g *Group) triggerTag(suffix, description string) iodrv.Channel {
	if g.triggerOnChange {
		return tag(g.Name+suffix, g.triggerKind, iodrv.Setting, description)
	}
	return tag(g.Name+suffix, iec.BOOL, iodrv.Command, description)
}

func (t *Table) declareGroup(d *iodrv.Draft, g *Group) {
	var reads, writes bool
	for i := range t.Points {
		if p := &t.Points[i]; p.Group == g {
			reads, writes = reads || p.Polled(), writes || p.Direction == iodrv.Output
		}
	}
	if reads {
		declare(d, g.triggerTag(readTrigger, "Reads the group"))
		declare(d, switchedOn(tag(g.Name+pollSwitch, iec.BOOL, iodrv.Setting, "The group is polled")))
	}
	if writes {
		declare(d, g.triggerTag(writeTrigger, "Writes the group's outputs"))
	}
}
