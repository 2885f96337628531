package taskcfg

import (
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

// A mode says whether a device's entry lets takt reach its hardware. A device
// has the greater of its own mode and its parent's.
type mode uint8

const (
	onHardware  mode = iota
	simulated        // simulate: true
	switchedOff      // enabled: false
)

// readMode gives d its mode. Its parent has one already.
func (p *planner) readMode(d *device) {
	simulate, enabled := d.entry.get("simulate"), d.entry.get("enabled")
	switch {
	case !enabled.boolean(true):
		d.mode = switchedOff
	case simulate.boolean(false):
		d.mode = simulated
	}
	d.mode = max(d.mode, d.parent.mode)
	switch {
	case d.parent.mode == switchedOff && enabled.boolean(false):
		p.problems.Warnf(enabled.pos(), "%s is disabled all the same, since %s is; enable that too", d.name, d.parent.name)
	case d.parent.mode == simulated && !simulate.boolean(true):
		p.problems.Errorf(simulate.pos(), "%s cannot be real, since it is reached through %s, which is simulated; move simulate: true from there to single devices", d.name, d.parent.name)
	}
}

// offline reports whether d's own driver stays unloaded, so that the project can run without one.
func (p *planner) offline(d *device) bool { return p.Simulate || d.mode != onHardware }

// competitors returns the earlier children of d's parent that compete with d for
// addresses, ports and lines. A device that is off the hardware claims none of
// them, so a spare may have the address of the device that it would replace.
func (d *device) competitors() []*iodrv.Draft {
	if d.mode != d.parent.mode {
		return nil
	}
	return slices.Clip(d.parent.children)
}

// warnOfModes names what is simulated or disabled, and the real outputs that
// rules copy from there. These warnings are also logged at each start and reload.
func (p *planner) warnOfModes() {
	for _, d := range p.devices {
		if d.mode == d.parent.mode {
			continue
		}
		below := ""
		if next := d.index + 1; next < len(p.devices) && p.devices[next].parent == d {
			below = ", and so is every device below it"
		}
		if d.mode == switchedOff {
			p.problems.Warnf(d.entry.get("enabled").pos(), "%s is DISABLED%s: its inputs are bad, and its outputs and stop values are not sent; remove enabled: false to use it", d.name, below)
		} else {
			p.problems.Warnf(d.entry.get("simulate").pos(), "%s is SIMULATED%s: its inputs are not measured, and its outputs and stop values are not sent; remove simulate: true before the plant relies on it", d.name, below)
		}
	}
	if !p.Simulate {
		p.warnOfSimulatedSources()
	}
}

func (p *planner) warnOfSimulatedSources() {
	modeOf := func(tag int) mode {
		if device := p.plan.Tags[tag].Device; device != plan.None {
			return p.devices[device].mode
		}
		return onHardware
	}
	var targets []string
	var at diag.Pos
	for _, r := range p.rules {
		if tag := &p.plan.Tags[r.target]; tag.Rule != nil && modeOf(r.target) == onHardware && modeOf(tag.Rule.Source) == simulated {
			if targets == nil {
				at = r.pos
			}
			targets = append(targets, tag.Name)
		}
	}
	if targets != nil {
		p.problems.Warnf(at, "simulated values are copied to real hardware, at %s; make sure that this is safe", diag.Names(targets))
	}
}
