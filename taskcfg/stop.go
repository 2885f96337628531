package taskcfg

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// setStop gives a tag its own stop value, and keeps a bitfield and its bits in step.
func (p *planner) setStop(index int, e element, isPoint bool) {
	tag := &p.plan.Tags[index]
	if tag.Direction != iodrv.Output && tag.Direction != iodrv.Setting {
		p.problems.Errorf(e.pos(), "%s is %s, and only outputs and settings have a stop value; %s", tag.Name, a(tag.Direction), remedyForInput("stopValue", isPoint))
		return
	}
	v, err := tag.Parse(e.text())
	if err != nil && tag.Enum != nil {
		// The first release took any number for an enumeration.
		number := *tag
		number.Enum = nil
		if unnamed, numberErr := number.Parse(e.text()); numberErr == nil {
			p.problems.Strictf(e.pos(), "stopValue: %v", err)
			v, err = unnamed, nil
		}
	}
	if err != nil {
		p.problems.Errorf(e.pos(), "stopValue: %v", err)
		return
	}
	tag.Stop, tag.OwnStop = v, true
	for _, bit := range tag.Bits {
		p.plan.Tags[bit.Tag].Stop, p.plan.Tags[bit.Tag].OwnStop = iec.Bool(v.Bits()>>bit.Index&1 == 1), true
	}
	if w, isBit := p.wholes[index]; isBit {
		whole := &p.plan.Tags[w]
		position := whole.Bits[slices.IndexFunc(whole.Bits, func(b plan.Bit) bool { return b.Tag == index })].Index
		whole.Stop = iec.FromBits(whole.Type.Kind, whole.Stop.Bits()&^(1<<position)|v.Bits()<<position)
	}
}

// warnOfDefaults names the outputs that a description leaves switched on in STOP:
// the user may never have looked at that file.
func (p *planner) warnOfDefaults(d *device, first int) {
	var live []string
	for i := first; i < len(p.plan.Tags); i++ {
		tag := &p.plan.Tags[i]
		stop := tag.Stop.Bits()
		for _, bit := range tag.Bits {
			stop &^= 1 << bit.Index // the warning is given for the bit's own tag
		}
		if !tag.OwnStop && (stop != 0 || tag.Stop.Text() != "") && !p.plan.Devices[tag.Device].Channels[tag.Channel].Report {
			live = append(live, fmt.Sprintf("%s = %s", tag.Name, tag.Stop))
		}
	}
	if live != nil {
		p.problems.Warnf(d.pos, "the description of %s gives a stop value that is not zero: %s; confirm or change that with stopValue under channels", d.name, diag.Names(live))
	}
}

// vetStopValues finds the outputs that a stop would leave as they are.
func (p *planner) vetStopValues(d *device) {
	for _, index := range p.plan.Devices[d.index].Tags {
		tag := &p.plan.Tags[index]
		if d.draft.Vetter == nil || tag.Direction != iodrv.Output {
			continue
		}
		stop, report := cmp.Or(tag.Stop, iec.Zero(tag.Type.Kind)), p.problems.Warnf
		if tag.OwnStop {
			report = p.problems.Errorf
		}
		if err := d.draft.Vetter.Vet(tag.Channel, stop); err != nil {
			report(d.draft.Channels[tag.Channel].Pos, "%s would keep running in STOP, since it cannot be sent its stop value %s: %v; give it a stopValue that it can take", tag.Name, stop, err)
		}
	}
}
