package taskcfg

import (
	"strconv"
	"sync"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/iec"
)

// createsBitChannels reports whether each bit of an integer channel is to be a
// channel too: those of d, or if d is a PLC those of all devices.
func createsBitChannels(d *devdesc.Device) bool {
	s, _ := d.Setting("deviceconfiguration", "createBitChannels")
	v, err := iec.Parse(iec.BOOL.Type(), s.Value)
	return err == nil && v.Bool()
}

// noteBitChannels notes that version 1 passes over createBitChannels in the description of d.
func (p *planner) noteBitChannels(d *device) {
	if p.firstRelease && createsBitChannels(d.description) {
		p.differences.Warnf(d.pos, "in version 1 createBitChannels of %s has no effect, so that the tags stay; write version: 2 to get a tag for each bit", d.description.Name)
	}
}

// hasBitChannels reports whether each bit of d's integer channels is a tag.
func (p *planner) hasBitChannels(d *device) bool {
	return !p.firstRelease && (createsBitChannels(d.description) || p.root.description != nil && createsBitChannels(p.root.description))
}

var numberedBits = sync.OnceValue(func() []devdesc.Bit {
	bits := make([]devdesc.Bit, iec.LWORD.Bits())
	for i := range bits {
		bits[i] = devdesc.Bit{Name: "Bit" + strconv.Itoa(i), Index: i}
	}
	return bits
})

// bitChannelsOf returns the bits of a plain integer. Those of a range or an
// enumeration get no tags, since writing one could leave its values.
func bitChannelsOf(leaf *devdesc.Leaf) []devdesc.Bit {
	if !leaf.Type.Kind.IsInteger() || leaf.Enum != nil || !leaf.Min.IsZero() || !leaf.Max.IsZero() {
		return nil
	}
	return numberedBits()[:leaf.Type.Kind.Bits()]
}
