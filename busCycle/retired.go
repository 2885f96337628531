package buscycle

// An output that leaves the project while its device is away is still owed its
// stop value. The device then stays loaded as it was configured, beside those of
// the plan, until it has taken the value. This works with any driver, and after
// a restart too, since the ledger has the configuration.

import (
	"context"
	"slices"
	"time"

	"github.com/taktplc/takt/busCycle/internal/ledger"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

// retiredTask is the bus cycle task of the retired devices. Its thread is started
// with the first of them.
var retiredTask = plan.Task{
	Name: "removed devices", Type: plan.Cyclic, Interval: 20 * time.Millisecond, Priority: 31,
	Trigger: plan.None, Device: plan.None,
}

// ledgerDelay gathers the changes that come in a burst, such as the retired devices
// of a bus that returns.
const ledgerDelay = 200 * time.Millisecond

// retired is what only a retired device has.
type retired struct {
	names   map[int]string // the tags that its channels had
	follows []follower
	// unmapped says that its outputs had a place in the process data of a bus, and have lost it.
	unmapped bool

	// Under PLC.mu.
	record     *ledger.Record // nil once it is only the way to retired devices below
	writtenOff bool
	precedence precedence
}

// A follower is an output of a retired device that the plan still has. If the
// driver cannot leave it out, it at least writes what the plan's driver does.
type follower struct{ channel, tag int }

// servedBy returns a function that finds the tag which the plan has in place of a
// channel of a recorded device.
func (l *layout) servedBy(r *ledger.Record) func(channel int) (tag int, found bool) {
	tags := map[string]int{}
	for i, d := range l.devices {
		if d.path != r.Path {
			continue
		}
		spec := &l.plan.Devices[i]
		for channel, tag := range spec.Tags {
			if ch := &spec.Channels[channel]; ch.Direction != iodrv.Input {
				tags[plan.ChannelKey(ch)] = tag
			}
		}
	}
	return func(channel int) (int, bool) {
		tag, found := tags[plan.ChannelKey(&r.Device.Channels[channel])]
		return tag, found
	}
}

// layRetired adds the devices that are owed something which the plan does not
// take care of. It returns the plan's settings that inherit a debt.
func (p *PLC) layRetired(l *layout, owed []*ledger.Record) (settings []int) {
	for _, r := range owed {
		served := l.servedBy(r)
		r = r.With(func(s *ledger.Stop) {
			tag, found := served(s.Channel)
			if found && s.Owed && l.routes[tag].direction == iodrv.Setting {
				settings = append(settings, tag)
			}
			s.Owed = s.Owed && !found
		})
		if r.Owes() {
			p.addRetired(l, r, true)
		}
	}
	return settings
}

// addRetired makes a retired device, and those above it that the plan lacks.
func (p *PLC) addRetired(l *layout, r *ledger.Record, owed bool) *device {
	var parent *device
	if r.Parent != nil {
		if i := slices.IndexFunc(l.all, func(d *device) bool { return d.path == r.Parent.Path }); i >= 0 {
			parent = l.all[i]
		} else {
			parent = p.addRetired(l, r.Parent, false)
		}
	}
	spec := new(r.Device)
	spec.Tags = nil
	newDriver, err := p.findDriver(spec)
	if err != nil {
		newDriver = func() iodrv.Driver { return missingDriver{err: err} }
	}
	d := p.newDevice(spec, r.Path, parent, newDriver)
	d.connector.Retire()
	d.retired, d.contact = &retired{names: map[int]string{}}, answered
	if owed {
		d.retired.record, d.retired.precedence.successors = r, l.successorsOf(r)
	}
	served := l.servedBy(r)
	for _, stop := range r.Stops {
		stop.Owed = stop.Owed && owed
		d.prepareStop(stop)
		if tag, found := served(stop.Channel); found && l.routes[tag].direction == iodrv.Output {
			d.retired.follows = append(d.retired.follows, follower{stop.Channel, tag})
		}
	}
	l.all = append(slices.Clip(l.all), d)
	l.taskOfRetired(d).add(d, spec)
	l.mapRetired(d)
	return d
}

// prepareStop gives a retired device one of its stop values.
func (d *device) prepareStop(stop ledger.Stop) {
	d.retired.names[stop.Channel] = stop.Tag
	bits, text := stop.Value.Bits(), []byte(stop.Value.Text())
	if d.spec.Channels[stop.Channel].Direction == iodrv.Setting {
		if stop.Owed {
			d.connector.Send(connector.Order{Channel: stop.Channel, Stop: true, Value: iec.FromBits(stop.Value.Kind(), bits), Text: text})
		}
		return
	}
	flags := stopFlags(stop.Own)
	if !stop.Owed {
		flags |= iodrv.Excluded
	}
	d.out.Put(stop.Channel, iodrv.Sample{Bits: bits, Quality: iodrv.Good, Flags: flags}, text)
	d.debt.mark(stop.Channel, stop.Owed)
}

// A missingDriver stands for one that an earlier takt had and this one lacks.
type missingDriver struct {
	iodrv.Base
	err error
}

func (m missingDriver) UpdateMapping(*iodrv.Image) error { return m.err }

// follow brings a retired device's followers up to date, under its io lock and PLC.mu.
func (l *layout) follow(d *device) {
	for _, f := range d.retired.follows {
		s := iodrv.Sample{Bits: l.live.Bits(f.tag), Time: l.now, Quality: iodrv.Good, Flags: iodrv.Excluded}
		d.out.Put(f.channel, s, l.live.Text(f.tag))
	}
}

// dismissPaid unloads the retired devices that are no longer needed, under PLC.loading.
func (p *PLC) dismissPaid() {
	l := p.current()
	for _, d := range slices.Backward(l.all[len(l.devices):]) {
		p.mu.Lock()
		owes := d.owes() && !d.retired.writtenOff
		needed := slices.ContainsFunc(l.all, func(child *device) bool { return child.parent == d })
		p.mu.Unlock()
		if owes {
			continue
		}
		if !needed && d.loaded != nil {
			p.unload(d)
		} else if !needed {
			d.abandonLoad()
		}
		d.locked(func() {
			p.closeAccount(d)
			if !needed {
				isThis := func(other *device) bool { return other == d }
				l.all = slices.DeleteFunc(slices.Clone(l.all), isThis)
				d.task.devices = slices.DeleteFunc(slices.Clone(d.task.devices), isThis)
			}
		})
	}
}

// closeAccount notes that a retired device has been paid, under PLC.mu. What it was
// written may overlap an output of the plan, so those are written again.
func (p *PLC) closeAccount(paid *device) {
	if paid.retired.record == nil {
		return
	}
	paid.retired.record = nil
	paid.retired.precedence.hold(false)
	p.wakeLedger.Send()
	if paid.retired.writtenOff {
		return
	}
	p.log.Info("the outputs that the project no longer has now have their stop values", "device", paid.name)
	for _, d := range p.layout.devices {
		if d.path == paid.path {
			d.rewrite, d.debt.due = true, true
			d.task.hurry()
		}
	}
}

// openLedger lays the debts that an earlier PLC has left.
func (p *PLC) openLedger(l *layout) {
	book, accounts, err := ledger.Open(p.options.Ledger, l.records)
	if err != nil {
		p.log.Error("the list of the outputs that were last driven cannot be used, so those that the project no longer has may still be on; check them", "why", err)
	}
	p.book, p.options.Ledger = book, nil
	current := map[*ledger.Record]bool{}
	for _, r := range l.records {
		current[r] = true
	}
	var owed []*ledger.Record
	contacts := map[string]contact{}
	for _, a := range accounts {
		a.Record = a.Respell(l.records)
		if a.Absent {
			contacts[a.Path] = max(contacts[a.Path], absent)
			continue
		}
		contacts[a.Path] = answered
		if !current[a.Record] {
			owed = append(owed, a.Record)
		}
	}
	for _, d := range l.devices {
		d.contact = contacts[d.path]
	}
	p.layRetired(l, owed)
	l.holdSuccessors(true)
	p.logRetired(l)
}

func (p *PLC) logRetired(l *layout) {
	for _, d := range l.all[len(l.devices):] {
		var owed Debt
		p.mu.Lock()
		d.describe(&owed)
		p.mu.Unlock()
		if len(owed.Tags) > 0 {
			p.log.Warn("outputs that the project no longer has are owed their stop values; if the device is gone for good, use `takt write-off`",
				"device", d.name, "tags", owed.Tags)
		}
	}
}

// storeLedger hands on the ledger of a layout if it has changed, under PLC.reloading.
func (p *PLC) storeLedger(l *layout) {
	if p.options.OnLedger == nil {
		return
	}
	p.mu.Lock()
	accounts := make([]ledger.Account, 0, len(l.all))
	for i, d := range l.all {
		if d.retired == nil {
			// While the PLC runs the device may return at any time, and the power
			// fail before the disk knows of it. So only an orderly end stores it as absent.
			accounts = append(accounts, ledger.Account{Record: l.records[i], Absent: p.closed && d.reviewContact() == absent})
		} else if d.retired.record != nil {
			accounts = append(accounts, ledger.Account{Record: d.retired.record})
		}
	}
	p.mu.Unlock()
	if data := p.book.Update(accounts); data != nil {
		p.options.OnLedger(data)
	}
}

// keepLedger is the goroutine that stores what changes between reloads.
func (p *PLC) keepLedger(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.wakeLedger:
		}
		rt.Pause(ctx, ledgerDelay)
		if p.reloading.lock(ctx) == nil {
			p.storeLedger(p.current())
			p.reloading.unlock()
		}
	}
}
