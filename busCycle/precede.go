package buscycle

// A setting or command that a reload adds may lie where a removed output was. If it
// were written first when the device returns, the stop value that is still owed would
// overwrite it, after `takt set` has reported success. So such requests wait until
// the retired device has had its try. All of this runs under PLC.mu.

import (
	"github.com/taktplc/takt/busCycle/internal/ledger"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A precedence puts a retired device's stop values before the new settings and
// commands of the plan's devices at the same place.
type precedence struct {
	successors []successor
	holding    bool
	attempt    uint64 // PLC.attempts since a successor answers; 0 while none does
}

type successor struct {
	device   *device
	channels []int
}

// successorsOf lists the settings and commands that a record's device did not have.
// The others cannot overlap its outputs, since they were in one project with them.
func (l *layout) successorsOf(r *ledger.Record) (found []successor) {
	had := map[string]bool{}
	for i := range r.Device.Channels {
		if ch := &r.Device.Channels[i]; isRequested(ch) {
			had[plan.ChannelKey(ch)] = true
		}
	}
	for i, d := range l.devices {
		if d.path != r.Path {
			continue
		}
		next := successor{device: d}
		for channel := range l.plan.Devices[i].Channels {
			if ch := &l.plan.Devices[i].Channels[channel]; isRequested(ch) && !had[plan.ChannelKey(ch)] {
				next.channels = append(next.channels, channel)
			}
		}
		if next.channels != nil {
			found = append(found, next)
		}
	}
	return found
}

func isRequested(ch *iodrv.Channel) bool {
	return ch.Direction == iodrv.Setting || ch.Direction == iodrv.Command
}

func (b *precedence) hold(on bool) {
	if b.holding == on {
		return
	}
	b.holding = on
	for _, next := range b.successors {
		next.device.connector.Hold(next.channels, on)
	}
}

// holdSuccessors begins or ends the precedence of all retired devices.
func (l *layout) holdSuccessors(on bool) {
	for _, d := range l.all[len(l.devices):] {
		d.retired.precedence.hold(on)
	}
}

// reviewPrecedence is called in each cycle of a retired device. One try is all that the
// requests wait for, so a stop value that the device ignores does not block them.
func (p *PLC) reviewPrecedence(d *device) {
	b, answers := &d.retired.precedence, false
	for _, next := range b.successors {
		answers = answers || next.device.connector.Diagnosis()&iodrv.Active != 0
	}
	switch {
	case b.successors == nil:
	case !d.owes():
		b.hold(false)
	case !answers:
		b.attempt = 0
		b.hold(true)
	case b.attempt == 0:
		p.attemptNow()
		b.attempt = p.attempts
	case d.loaded == nil && !d.stillLoading(), d.debt.tried >= b.attempt && !d.debt.trying:
		b.hold(false)
	}
}
