package core

import (
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/iodrv"
)

// explain ends the answer to a pull with what the drivers say about the tags
// that are not good: about all of them, or about those whose state or reason may
// have changed. It allocates nothing.
func (v *view) explain(answer bridge.Pull, all bool) {
	m, reasons := &v.mirror, answer.Reasons()
	add := func(tag int) {
		if m.Image.Quality(tag) != iodrv.Good {
			reason, ofDevice := m.Reason(tag)
			reasons.Add(tag, reason, ofDevice)
		}
	}
	for device := range m.Plan.Devices {
		if !m.ReasonsChanged(device) && !all {
			continue
		}
		for _, tag := range m.Plan.Devices[device].Tags {
			add(tag)
			for _, bit := range m.Plan.Tags[tag].Bits {
				add(bit.Tag)
			}
		}
	}
	if !all {
		for _, tag := range m.Image.Changed() {
			add(int(tag))
		}
	}
}
