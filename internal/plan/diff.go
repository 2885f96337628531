package plan

// This file compares two Plans. A reload asks it which devices go on
// running, and the services ask it what a reload would change, so the preview
// cannot disagree with the deed. It keeps no state.

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/taktplc/takt/iodrv"
)

// A Change is a part of a project that is added, removed or changed.
type Change struct{ Kind, Name, Change, Detail string }

// Changes lists what differs between the running Plan and the next.
func Changes(running, next *Plan) []Change {
	var changes []Change
	was, will := partsOf(running), partsOf(next)
	restarted := map[string]bool{}
	for _, id := range will.order {
		if was.aspects[id] == nil {
			changes = append(changes, Change{id.kind, id.name, "added", ""})
			continue
		}
		detail := differences(was.aspects[id], will.aspects[id])
		if after := will.devices[id]; after != nil {
			parent := will.deviceName(after.Parent)
			if restarted[parent] || parent != was.deviceName(was.devices[id].Parent) || !sameDevice(was.devices[id], after) {
				restarted[id.name] = true
				detail = append(detail, "it gets its stop values and starts afresh")
			}
		}
		if len(detail) > 0 {
			changes = append(changes, Change{id.kind, id.name, "changed", strings.Join(detail, "; ")})
		}
	}
	for _, id := range was.order {
		if will.aspects[id] == nil {
			changes = append(changes, Change{id.kind, id.name, "removed", ""})
		}
	}
	return changes
}

// aspects are what is compared of a part, by the words for them. They hold
// names where the Plan has indexes, which shift with every addition.
type aspects map[string]any

func differences(was, will aspects) (found []string) {
	for _, name := range slices.Sorted(maps.Keys(will)) {
		switch _, short := will[name].(string); {
		case same(was[name], will[name]):
		case short:
			found = append(found, fmt.Sprintf("%s: %s → %s", name, shown(was[name]), shown(will[name])))
		default:
			found = append(found, name)
		}
	}
	return found
}

func shown(aspect any) any {
	if aspect == nil || aspect == "" {
		return "none"
	}
	return aspect
}

type partID struct{ kind, name string }

// parts is a Plan taken apart.
type parts struct {
	*Plan
	order   []partID
	aspects map[partID]aspects
	devices map[partID]*Device
}

func partsOf(whole *Plan) *parts {
	p := &parts{Plan: whole, aspects: map[partID]aspects{}, devices: map[partID]*Device{}}
	p.add("plc", "PLC", p.settings())
	for _, t := range p.Tasks {
		p.add("task", t.Name, p.task(t))
	}
	for i, d := range p.Devices {
		p.devices[partID{"device", d.Name}] = &p.Devices[i]
		p.add("device", d.Name, p.device(d))
	}
	for _, pou := range p.POUs {
		p.add("program", pou.Name, aspects{"code": pou.Code})
	}
	for _, t := range p.Tags {
		if t.Direction == iodrv.Variable && !strings.Contains(t.Name, ".") { // the others are a program's
			p.add("variable", t.Name, aspects{"type": t.Type.String(), "initial value": t.Initial, "retain": fmt.Sprint(t.Retain), "unit": t.Unit})
		}
	}
	return p
}

func (p *parts) add(kind, name string, a aspects) {
	id := partID{kind, name}
	p.order, p.aspects[id] = append(p.order, id), a
}

// settings takes every section that is no list of parts as it comes, so that
// one that the Plan gains is compared too.
func (p *parts) settings() aspects {
	a := aspects{}
	for _, section := range []any{*p.Plan, p.PLC} {
		for field, value := range reflect.ValueOf(section).Fields() {
			switch value.Interface().(type) {
			case Settings, []Task, []Device, []Tag, []POU:
			default:
				a[field.Name] = value.Interface()
				if value.Kind() == reflect.String || value.Kind() == reflect.Bool {
					a[field.Name] = fmt.Sprint(value)
				}
			}
		}
	}
	return a
}

func (p *parts) task(t Task) aspects {
	var programs []string
	for _, i := range t.POUs {
		programs = append(programs, p.POUs[i].Name)
	}
	a := aspects{
		"type": string(t.Type), "interval": t.Interval.String(), "priority": fmt.Sprint(t.Priority),
		"watchdog": t.Watchdog, "processors": t.CPUs, "programs": strings.Join(programs, ", "), "trigger": "",
	}
	if t.Type != Cyclic && t.Type != Freewheeling {
		a["trigger"] = p.tagName(t.Trigger) + p.deviceName(t.Device)
	}
	return a
}

func (p *parts) device(d Device) aspects {
	var names, stops, owners []string
	for _, i := range d.Tags {
		whole := []int{i}
		for _, bit := range p.Tags[i].Bits {
			whole = append(whole, bit.Tag)
		}
		for _, i := range whole {
			t := &p.Tags[i]
			names, stops = append(names, t.Name, t.Alias), append(stops, fmt.Sprint(t.Stop, t.OwnStop))
			owners = append(owners, t.Owner)
			if t.Rule != nil {
				owners = append(owners, fmt.Sprint(p.tagName(t.Rule.Source), t.Rule.Hold))
			}
		}
	}
	a := aspects{
		"parent": p.deviceName(d.Parent), "bus cycle task": p.Tasks[d.Task].Name, "description": d.Description,
		"channels": d.Channels, "tag names": names, "stop values": stops, "who writes its outputs": owners,
	}
	for _, param := range d.Params {
		a["parameter "+param.Name] = cmp.Or(param.Symbol, param.Value.String())
	}
	return a
}

func (p *parts) tagName(i int) string {
	if i == None {
		return ""
	}
	return p.Tags[i].Name
}

func (p *parts) deviceName(i int) string {
	if i == None || i >= len(p.Devices) {
		return ""
	}
	return p.Devices[i].Name
}
