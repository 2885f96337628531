package chiptest

import (
	"slices"
	"testing/synctest"

	"github.com/taktplc/takt/iodrv"
)

// Replace gives a chip a new driver, for what another file of the project says of
// it. The outputs whose location stays keep their values.
func (b *Bench) Replace(name, file string) {
	old := b.Device(name)
	b.files["takt.yaml"] = b.files[file]
	p := b.planned()
	for i := range p.Devices {
		if p.Devices[i].Name != name {
			continue
		}
		if p.Devices[i].Location != old.planned.Location {
			b.t.Fatalf("%s has moved from %q to %q", name, old.planned.Location, p.Devices[i].Location)
		}
		parent, handed := old.Parent(), old.Driver.(iodrv.Replaceable).HandOver()
		b.remove(old)
		b.start(&p.Devices[i], parent, func(d *Device) {
			d.Driver.(iodrv.Replaceable).TakeOver(handed)
			for to, ch := range d.planned.Channels {
				same := func(was iodrv.Channel) bool { return was.Location == ch.Location && was.Direction == ch.Direction }
				if from := slices.IndexFunc(old.planned.Channels, same); from >= 0 {
					d.out.Copy(to, old.out, from)
				}
			}
		})
	}
	synctest.Wait()
}

// Retire loads the last driver of a chip that was replaced again, as "Retired".
// It is owed the outputs that are named, with the values that they last had.
func (b *Bench) Retire(owed ...string) {
	planned := *b.removed.planned
	planned.Name = "Retired"
	b.start(&planned, b.removedFrom, func(d *Device) {
		d.Retire()
		for i, ch := range planned.Channels {
			s := b.removed.out.Sample(i)
			if !slices.Contains(owed, ch.Name) {
				s.Flags = iodrv.Excluded
			}
			d.out.Put(i, s, nil)
		}
	})
	synctest.Wait()
}

func (b *Bench) remove(d *Device) {
	b.removed, b.removedFrom = d, d.Parent()
	d.unload()
	b.devices = slices.DeleteFunc(b.devices, func(other *Device) bool { return other == d })
}

// RetryNow asks every chip for an attempt, as a stop does.
func (b *Bench) RetryNow() {
	for _, d := range b.devices {
		if retrier, ok := d.Driver.(iodrv.Retrier); ok {
			retrier.RetryNow()
		}
	}
	synctest.Wait()
}
