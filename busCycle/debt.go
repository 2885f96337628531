package buscycle

// A stop value is owed from the moment that it is given to a driver until the
// device confirms it, or until the output is given another value. This file keeps
// that account in the cycle, and lets others wait for it to be settled.

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

const (
	// stopTimeout is how long a stop waits without progress for a device that
	// seems to be there.
	stopTimeout = 5 * time.Second
	// attemptTimeout takes its place while a driver says that it is still trying.
	// Only a fault in a driver lets it run out.
	attemptTimeout = 2 * time.Minute
	// resendPause is the time between two attempts at a setting's stop value that
	// the device has refused.
	resendPause = 2 * time.Second
)

// A debt is what a device is owed. It is guarded by PLC.mu. Settings are not in
// it: their stop values wait in the connector.
type debt struct {
	due  bool // there are stop values that the cycle has yet to give to the driver
	halt bool // and before them the driver is to drop what it has queued

	// These are changed under the io lock too.
	outputs []bool // by channel
	count   int
	tried   uint64 // the last of PLC.attempts that was made for this device
	trying  bool   // the driver is still at it
	retries bool   // the driver can tell that
}

// mark says whether an output's newest value is a stop value, and so owed.
func (b *debt) mark(channel int, owed bool) {
	switch {
	case owed && !b.outputs[channel]:
		b.count++
	case !owed && b.outputs[channel]:
		b.count--
	}
	b.outputs[channel] = owed
}

// owes reports whether the device lacks a stop value, under PLC.mu.
func (d *device) owes() bool {
	return d.debt.count > 0 || d.debt.due && len(d.outputs) > 0 || d.connector.OwesStops()
}

// A delivery is what a driver says about the stop values, between the moment that
// it is asked and the moment that the debt can be locked.
type delivery struct {
	wanted    bool   // something is owed, so the driver is to be asked
	attempt   uint64 // PLC.attempts at that time
	resendAt  time.Duration
	asked     bool
	trying    bool
	retries   bool
	confirmed []int32
}

// askDelivery has the driver try again if somebody is waiting, and asks it what
// has arrived. It runs under the io lock.
func (d *device) askDelivery(driver iodrv.Driver, now time.Duration) {
	defer d.connector.Recover()
	v := &d.delivery
	again := v.attempt != d.debt.tried
	if again || now >= v.resendAt {
		v.resendAt = now + resendPause
		d.connector.RetryStops()
	}
	retrier, retries := driver.(iodrv.Retrier)
	if retries && again {
		retrier.RetryNow()
	}
	// This comes first, so that what is unconfirmed after a "no" has truly failed.
	v.retries, v.trying = retries, retries && retrier.Retrying()

	confirmer, confirms := driver.(iodrv.Confirmer)
	each, byOutput := driver.(iodrv.OutputConfirmer)
	all := !confirms || confirmer.Delivered()
	v.confirmed = v.confirmed[:0]
	if d.debt.count > 0 && (all || byOutput) {
		for _, channel := range d.outputs {
			if d.debt.outputs[channel] && (all || !each.Pending(channel)) && (confirms || !d.missedFrame(channel)) {
				v.confirmed = append(v.confirmed, int32(channel))
			}
		}
	}
	v.asked = true
}

// missedFrame reports whether a mapped output cannot have reached its device in the
// last frame. The bus takes a frame whether or not the device is there, so that
// alone confirms nothing. It runs under the io lock.
func (d *device) missedFrame(channel int) bool {
	if d.retired != nil && d.retired.unmapped {
		return true
	}
	if !d.spec.Channels[channel].Mapped || d.spec.Simulated || d.spec.Disabled {
		return false
	}
	server := d.server()
	return server.exchange == nil || !server.usable() || d.connector.Diagnosis()&iodrv.Active == 0
}

// settle books what askDelivery has learnt, under the io lock and PLC.mu.
func (p *PLC) settle(d *device) {
	v := &d.delivery
	if !v.asked {
		return
	}
	v.asked = false
	for _, channel := range v.confirmed {
		d.debt.mark(int(channel), false)
	}
	d.debt.tried, d.debt.trying, d.debt.retries = v.attempt, v.trying, v.retries
	if d.retired != nil && d.retired.record != nil && !d.owes() {
		p.wakeLoader.Send()
	}
}

// followDeliveries is the last part of writing a task's outputs.
func (t *task) followDeliveries(th rt.Thread) {
	p, now := t.plc, t.plc.clock.Now()
	for _, d := range t.devices {
		if d.delivery.wanted && d.usable() {
			d.askDelivery(d.driver, now)
		}
	}
	th.Lock(&p.mu)
	defer th.Unlock(&p.mu)
	for _, d := range t.devices {
		p.settle(d)
	}
}

// attemptNow makes every driver that owes something try at once, and has the
// failed ones loaded without their pause. It runs under p.mu.
func (p *PLC) attemptNow() {
	p.attempts++
	p.wakeLoader.Send()
}

// timeout says how long it is worth waiting for a device without any progress,
// once the given attempt was asked for. It runs under PLC.mu.
func (d *device) timeout(attempt uint64) time.Duration {
	b := &d.debt
	switch {
	case d.retired != nil && d.retired.record != nil && !d.owes():
		return stopTimeout // for the loader to take it out; see dismissPaid
	case !d.owes():
		return 0
	case d.stillLoading():
		return stopTimeout
	case b.due, b.tried < attempt, b.trying, d.loaded != nil && d.connector.Failed():
		return attemptTimeout
	case b.count == 0 && !d.connector.SendsStops():
		return 0
	case d.connector.Diagnosis().OK(), !b.retries && d.answers():
		return stopTimeout
	}
	return 0
}

// awaitStopValues has the devices that concern it tried at once, and waits until
// each has its stop values or has failed to take them. It sets no limit as long
// as they make progress.
func (p *PLC) awaitStopValues(ctx context.Context, concerns func(*device) bool) {
	p.mu.Lock()
	p.attemptNow()
	attempt := p.attempts
	p.mu.Unlock()

	var settings []int
	lastWork, lastProgress := 0, p.clock.Now()
	p.await(ctx, rt.Forever, func() bool {
		var timeout time.Duration
		if p.parking {
			timeout = stopTimeout
		}
		work := 0
		for _, d := range p.layout.all {
			if own := d.timeout(attempt); own > 0 && concerns(d) {
				settings = d.connector.OwedStops(settings[:0])
				timeout, work = max(timeout, own), work+1+d.debt.count+len(settings)
				d.task.hurry()
			}
		}
		now := p.clock.Now()
		if work < lastWork {
			lastProgress = now
		}
		lastWork = work
		return now-lastProgress >= timeout
	})
}

// unreached names the devices that lack a stop value.
func (p *PLC) unreached() (names []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, d := range p.layout.all {
		if d.owes() && !slices.Contains(names, d.name) {
			names = append(names, d.name)
		}
	}
	return names
}

// A Debt lists the stop values that a device has not confirmed.
type Debt struct {
	Device string
	Tags   []string
	// Retired says that the project no longer has these outputs, and perhaps not
	// the device either.
	Retired bool
	// Message is what the device's driver has to say.
	Message string

	channels []int
}

// owedChannels appends the channels that lack their stop values, under PLC.mu.
func (d *device) owedChannels(channels []int) []int {
	for _, channel := range d.outputs {
		if d.debt.outputs[channel] {
			channels = append(channels, channel)
		}
	}
	return d.connector.OwedStops(channels)
}

// describe fills in what a device is owed, using the slices that b has.
func (d *device) describe(b *Debt) {
	b.Device, b.Retired, b.Message = d.name, d.retired != nil, d.connector.Message()
	b.channels, b.Tags = d.owedChannels(b.channels[:0]), b.Tags[:0]
	for _, channel := range b.channels {
		if b.Retired {
			b.Tags = append(b.Tags, d.retired.names[channel])
		} else {
			b.Tags = append(b.Tags, d.layout.plan.Tags[d.spec.Tags[channel]].Called())
		}
	}
}

// WriteOff gives up the stop values that are owed to a device which is gone for
// good, and returns their tags. If outputs that the project no longer has are
// owed under that name, it gives up only those.
func (p *PLC) WriteOff(ctx context.Context, name string) (tags []string, err error) {
	tags, err = p.writeOff(ctx, name)
	if len(tags) == 0 {
		return nil, err
	}
	// The ledger is stored before the answer, so that a power cut does not bring the
	// debt back. Behind a long reload that is left to keepLedger.
	ctx, cancel := context.WithTimeout(ctx, ledgerDelay)
	defer cancel()
	if p.reloading.lock(ctx) == nil {
		p.storeLedger(p.current())
		p.reloading.unlock()
	}
	return tags, err
}

func (p *PLC) writeOff(ctx context.Context, name string) (tags []string, err error) {
	if err := p.loading.lock(ctx); err != nil {
		return nil, err
	}
	defer p.loading.unlock()
	p.mu.Lock()
	named := slices.DeleteFunc(slices.Clone(p.layout.all), func(d *device) bool {
		return iec.Fold(d.name) != iec.Fold(name) || !d.owes()
	})
	p.mu.Unlock()
	if len(named) == 0 {
		return nil, fmt.Errorf("no device named %q is owed a stop value; `takt status` lists those that are", name)
	}
	onlyRetired := named[len(named)-1].retired != nil
	for _, d := range named {
		if onlyRetired && d.retired == nil {
			continue
		}
		var given Debt
		if !d.locked(func() { d.describe(&given); d.writeOff() }) {
			return tags, errStuckDriver
		}
		tags = append(tags, given.Tags...)
		p.log.Warn("its stop values were written off, so these may still be on", "device", d.name, "tags", given.Tags)
	}
	p.dismissPaid()
	p.wakeLedger.Send()
	return tags, nil
}

func (d *device) writeOff() {
	clear(d.debt.outputs)
	d.debt.count = 0
	d.connector.DropStops()
	d.reviewContact()
	if !d.answers() {
		d.contact = absent
	}
	if d.retired != nil {
		d.retired.writtenOff = true
	}
}
