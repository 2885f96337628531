package buscycle

// Retired devices whose outputs lay in process data; see retired.go.

import (
	"slices"

	"github.com/taktplc/takt/internal/memory"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// taskOfRetired returns the task that calls a retired device's driver. A bus of the
// plan shares its state with the devices that it serves, so they run in its task.
func (l *layout) taskOfRetired(d *device) *task {
	for _, t := range l.tasks[:len(l.plan.Tasks)] {
		if d.spec.Served && slices.Contains(t.devices, d.server()) {
			return t
		}
	}
	return l.retiredTask
}

// mapRetired gives a retired bus its process data as it was. On a bus of the plan
// the old places may belong to other devices by now, so there a retired device has none.
func (l *layout) mapRetired(d *device) {
	server := d.server()
	switch {
	case !slices.ContainsFunc(d.spec.Channels, isMapped):
		return
	case server.retired == nil:
		d.retired.unmapped, d.spec.Channels = true, slices.Clone(d.spec.Channels)
		for i := range d.spec.Channels {
			d.spec.Channels[i].Mapped, d.spec.Channels[i].BitOffset = false, 0
		}
		return
	}
	t := l.retiredTask
	at := slices.IndexFunc(t.buses, func(b *bus) bool { return b.device == server })
	if at < 0 {
		at, t.buses = len(t.buses), append(t.buses, &bus{device: server})
	}
	b := t.buses[at]
	b.members = append(b.members, d)
	for i := range d.spec.Channels {
		ch, block := &d.spec.Channels[i], &b.inputs
		if ch.Direction == iodrv.Output {
			block = &b.outputs
		}
		if ch.Mapped {
			block.bytes = max(block.bytes, (ch.BitOffset+plan.MappedBits(ch)+7)/8)
		}
	}
	b.wire = &wire{inputs: make([]uint64, memory.Words(8*b.inputs.bytes)), outputs: make([]uint64, memory.Words(8*b.outputs.bytes))}
}

// giveRetired is giveProcessData for a retired bus, whose outputs have no tags.
func (b *bus) giveRetired() {
	clear(b.wire.outputs)
	for _, d := range b.members {
		for _, channel := range d.outputs {
			if ch := &d.spec.Channels[channel]; ch.Mapped {
				deposit(b.wire.outputs, ch.BitOffset, plan.MappedBits(ch), d.out.Bits(channel))
			}
		}
	}
}
