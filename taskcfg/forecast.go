package taskcfg

import (
	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/sys/ram"
	"github.com/taktplc/takt/iodrv"
)

// A forecast is the memory that a project's devices have yet to take.
//
// Drivers declare channels of their own, such as comm.connected or those of a
// register map, and these cannot be counted in advance. So the first device of each
// description stands for the rest, which are expected to get as many.
type forecast struct {
	channels  int   // of all devices
	ahead     cost  // to plan the remaining devices, and to run all
	unchecked int64 // the bytes by which that has grown since the memory last sufficed

	declared map[*device]cost         // by its description and its points
	alike    map[*devdesc.Device]int  // the devices of each description
	added    map[*devdesc.Device]cost // by the driver, to the first of them
}

func newForecast() *forecast {
	return &forecast{declared: map[*device]cost{}, alike: map[*devdesc.Device]int{}, added: map[*devdesc.Device]cost{}}
}

// expect adds a device that is to be planned.
func (f *forecast) expect(d *device, declared cost) {
	f.declared[d] = declared
	f.alike[d.description]++
	f.ahead = f.ahead.plus(1, declared)
}

// revise takes account of a device that its driver has just planned, and reports
// whether the memory still suffices.
func (p *planner) revise(f *forecast, d *device) bool {
	added, known := f.added[d.description]
	if !known {
		all, alike := d.draft.Channels, f.alike[d.description]
		own := all[min(d.channels, len(all)):]
		added = sizeOf(own, d.name).cost()
		f.added[d.description] = added
		f.channels += alike * len(own)
		f.ahead = f.ahead.plus(int64(alike), added)
		f.unchecked += int64(alike) * (added.planning + added.running)
	}
	f.ahead.planning -= f.declared[d].planning + added.planning
	if f.unchecked <= ram.Small {
		return true
	}
	f.unchecked = 0
	return p.affords(f.ahead, d.pos, "the project's devices and channels")
}

func sizeOf(channels []iodrv.Channel, device string) size {
	s := size{channels: int64(len(channels))}
	for i := range channels {
		s.nameBytes += int64(len(device) + len(channels[i].Name))
		s.stringBytes += int64(min(channels[i].Type.Len, iec.MaxLen))
	}
	return s
}
