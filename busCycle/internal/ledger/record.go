// Package ledger keeps account of the devices that may hold a value from takt,
// with all that is needed to give them their stop values when the project no
// longer has them.
//
// Package buscycle calls it at the start and at each reload, outside the cycle.
// It does no IO: the core stores the bytes of [Book.Update].
package ledger

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A Record is a device with its stop values. It does not change once it is made.
type Record struct {
	Device plan.Device // its indices into a Plan mean nothing here
	Parent *Record     // or nil; what that is owed does not count here
	Stops  []Stop

	// Path is the device's [plan.Device.Path].
	Path string
}

// A Stop is the stop value of an output or a setting.
type Stop struct {
	Channel int       `json:"channel"`
	Tag     string    `json:"tag"` // as the plant knew it
	Value   iec.Value `json:"value"`
	// Own says that the project gave the value, which is otherwise a default.
	Own bool `json:"own,omitzero"`
	// Owed says that the device is to get it.
	Owed bool `json:"owed,omitzero"`
}

// Records returns a record for each device of a plan. All that a stop would
// write is owed in them.
func Records(p *plan.Plan, paths []string) []*Record {
	records := make([]*Record, len(p.Devices))
	for i, d := range p.Devices {
		r := &Record{Device: d, Path: paths[i]}
		if d.Parent != plan.None {
			r.Parent = records[d.Parent]
		}
		for channel, tag := range d.Tags {
			t := &p.Tags[tag]
			if t.Direction == iodrv.Output || t.Direction == iodrv.Setting && t.OwnStop {
				value, own := stopValue(p, t)
				owed := !d.Simulated && (own || p.PLC.OutputsInStop != plan.StopKeep)
				r.Stops = append(r.Stops, Stop{channel, t.Called(), value, own, owed})
			}
		}
		records[i] = r
	}
	return records
}

// stopValue puts a bitfield's stop value together from those of its bits.
func stopValue(p *plan.Plan, t *plan.Tag) (v iec.Value, own bool) {
	v, _ = t.Stop.Convert(t.Type.Kind)
	own = t.OwnStop
	for _, b := range t.Bits {
		bit := &p.Tags[b.Tag]
		v = iec.FromBits(v.Kind(), v.Bits()&^(1<<b.Index)|bit.Stop.Bits()<<b.Index)
		own = own || bit.OwnStop
	}
	return v, own
}

// Owes reports whether any stop value is owed.
func (r *Record) Owes() bool {
	return slices.ContainsFunc(r.Stops, func(s Stop) bool { return s.Owed })
}

// With returns a copy of r in which edit has changed each stop value.
func (r *Record) With(edit func(*Stop)) *Record {
	edited := *r
	edited.Stops = slices.Clone(r.Stops)
	for i := range edited.Stops {
		edit(&edited.Stops[i])
	}
	return &edited
}

// id changes with what it takes to deliver the stop values. Inputs do not count,
// so most edits of a project leave the ledger as it is.
func (r *Record) id() string {
	sum := sha256.New()
	for _, s := range r.Stops {
		if s.Owed {
			fmt.Fprintf(sum, "%q %q %s\n", plan.ChannelKey(&r.Device.Channels[s.Channel]), s.Tag, s.Value)
		}
	}
	for above := r; above != nil; above = above.Parent {
		fmt.Fprintf(sum, "%q %q %s\n", above.Path, above.Device.Name, above.Device.Settings())
	}
	return fmt.Sprintf("%.16x", sum.Sum(nil))
}
