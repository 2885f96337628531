package taskcfg

// A bus that serves the devices below it is planned as one unit; see iodrv.Bus.

import (
	"cmp"
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// maxProcessBytes limits a block of process data. It is what 700 Ethernet frames carry.
const maxProcessBytes = 1 << 20

// servedByParent returns the binding of a device that names no driver, below a
// bus that serves its devices itself.
func (d *device) servedByParent() (b binding, served bool) {
	library := d.parent.binding.library
	namesBlock := slices.ContainsFunc(d.required, func(r requirement) bool { return len(r.Instances) > 0 })
	if library == nil || library.Complete == nil || d.binding.library != nil || namesBlock {
		return b, false
	}
	return binding{library: library, bus: cmp.Or(d.parent.binding.bus, d.parent)}, true
}

// completeBuses shows each bus all of its devices, and checks the process data.
func (p *planner) completeBuses(devices []*device) {
	members := map[*device][]*device{}
	for _, d := range devices {
		bus := cmp.Or(d.binding.bus, d)
		if d.mode == bus.mode {
			members[bus] = append(members[bus], d)
		}
	}
	for _, bus := range devices {
		unit := members[bus]
		if len(unit) == 0 || slices.ContainsFunc(unit, func(d *device) bool { return d.incomplete }) {
			continue
		}
		drafts := make([]*iodrv.Draft, len(unit))
		for i, d := range unit {
			drafts[i], d.draft.Problems = d.draft, &p.problems
		}
		if library := bus.binding.library; library != nil && library.Complete != nil {
			safely(library, bus.draft, func() { library.Complete(drafts[0], drafts[1:]) })
		}
		checkProcessData(drafts, iodrv.Input, &p.problems)
		checkProcessData(drafts, iodrv.Output, &p.problems)
	}
}

// checkProcessData finds a driver's mistakes in one of the two blocks.
func checkProcessData(unit []*iodrv.Draft, block iodrv.Direction, problems *diag.List) {
	var mapped []*iodrv.Channel
	for _, d := range unit {
		for i := range d.Channels {
			if ch := &d.Channels[i]; ch.Mapped && (ch.Direction == iodrv.Input) == (block == iodrv.Input) {
				mapped = append(mapped, ch)
			}
		}
	}
	slices.SortFunc(mapped, func(a, b *iodrv.Channel) int { return cmp.Compare(a.BitOffset, b.BitOffset) })
	end := 0
	for _, ch := range mapped {
		mistake := ""
		switch {
		case ch.Direction != block || ch.Type.Kind.IsString():
			mistake = "which holds only inputs and outputs, and no strings"
		case ch.BitOffset < end:
			mistake = "where it overlaps another channel"
		case ch.BitOffset > 8*maxProcessBytes-plan.MappedBits(ch):
			mistake = "beyond its greatest size of 1 MB"
		}
		if mistake != "" {
			problems.Errorf(ch.Pos, "the driver of %s has put %s into the process data, %s; report this to its maker", unit[0].Name, ch.Name, mistake)
			return
		}
		end = ch.BitOffset + plan.MappedBits(ch)
	}
}

// joinBusTask puts a device that its bus serves into that bus's task.
func (p *planner) joinBusTask(d *device) {
	bus := d.binding.bus
	if chosen := d.entry.get("busCycleTask"); chosen.given() && d.task != bus.task {
		p.problems.Errorf(chosen.pos(), "%s is exchanged in the frames of %s, and so runs in its task; set busCycleTask there", d.name, bus.name)
	}
	d.task = bus.task
}
