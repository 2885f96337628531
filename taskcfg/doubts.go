package taskcfg

import (
	"slices"
	"strings"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
)

// refuseDoubtful reports the mistakes in a vendor's file that d cannot be planned with.
func (p *planner) refuseDoubtful(d *device) {
	doubts := d.description.Doubts()
	if len(doubts) > 0 {
		d.incomplete = true
		p.refuseDoubt(d, doubts[0], "%s cannot be used, because of %s: %s", d.description.Name)
	}
}

func (p *planner) refuseDoubt(d *device, doubt diag.Problem, format, subject string) {
	p.problems.Errorf(d.pos, format, subject, doubt.Pos, doubt.Message)
}

// refuseDoubtfulDefault reports a default in doubt that d's driver would be given.
func (p *planner) refuseDoubtfulDefault(d *device, param *parameter) {
	// With a stand-in, the driver reads only what that declares too.
	passed := len(param.declared) > 1 || len(param.declared) == 1 && d.binding.standIn == nil && d.binding.library != nil
	if !passed || param.Given || p.offline(d) {
		return
	}
	if doubts := param.declared[0].Doubts(); len(doubts) > 0 {
		p.refuseDoubt(d, doubts[0], "%s needs a value under params, because of %s: %s", param.Name+" of "+d.name)
	}
}

// refuseDoubtfulStops reports the outputs whose stop value would be a default in doubt.
func (p *planner) refuseDoubtfulStops(d *device) {
	doubtful := map[string]diag.Problem{}
	for _, param := range d.wiring().AllParameters() {
		if param.Channel == devdesc.Output && len(param.Doubts()) > 0 {
			doubtful[param.Identifier] = param.Doubts()[0]
		}
	}
	if len(doubtful) == 0 || p.offline(d) {
		return
	}
	for _, index := range p.plan.Devices[d.index].Tags {
		tag := &p.plan.Tags[index]
		name := p.plan.Devices[d.index].Channels[tag.Channel].Name
		name = name[:strings.IndexAny(name+".", ".[")]
		if doubt, found := doubtful[name]; found && tag.Direction == iodrv.Output && !tag.OwnStop {
			p.refuseDoubt(d, doubt, "%s needs a stopValue under channels, because of %s: %s", tag.Name)
			delete(doubtful, name)
		}
	}
}

// withoutEffect warns of what a DriverInfo asks for, and takt does not do.
func withoutEffect(description *devdesc.Device) (warnings diag.List) {
	var instances []devdesc.Instance
	for _, info := range description.DriverInfos() {
		for _, lib := range info.Libraries {
			instances = append(instances, lib.Instances...)
		}
	}
	for i, fb := range instances {
		if i > 0 {
			warnings.Warnf(fb.Pos, "takt creates only the first FBInstance of %s, so %s does not run and its name stands for the device; "+
				"describe it as a device of its own if you need it", description.Name, fb.FB)
			continue
		}
		if fb.Initialize != "" && !strings.EqualFold(fb.Initialize, "Initialize") {
			warnings.Warnf(fb.Pos, "methodName %.60q has no effect, since takt always calls the driver's Initialize; check that the device needs nothing else", fb.Initialize)
		}
		for _, call := range fb.Calls {
			if !slices.Contains([]string{devdesc.BusCycleTask, devdesc.EachTask}, call.Task) {
				warnings.Warnf(call.Pos, "task %.60q has no effect, since the bus cycle task makes every CyclicCall; choose that with busCycleTask", call.Task)
			}
		}
	}
	return warnings
}
