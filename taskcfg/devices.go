package taskcfg

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/sys/ram"
	"github.com/taktplc/takt/iodrv"
)

// planDevices plans each device with its driver, parents first.
func (p *planner) planDevices() {
	p.plan.Devices = make([]plan.Device, len(p.devices))
	var usable []*device
	for _, d := range p.devices {
		p.plan.Devices[d.index].Name, p.plan.Devices[d.index].Parent = d.name, d.parent.index
		d.incomplete = d.incomplete || d.description == nil || d.name == ""
		if !d.incomplete {
			p.refuseDoubtful(d)
		}
		if !d.incomplete {
			d.required = p.requirements(d.description, d.parent)
			d.binding = p.bind(d.description, d.required)
			if b, served := d.servedByParent(); served {
				d.binding = b
			}
			usable = append(usable, d)
		}
	}
	expected, fit := p.measure(usable)
	if !fit {
		for _, d := range usable {
			d.incomplete = true
		}
		return
	}
	large := false
	makeRoom := func() {
		if !large && expected.channels > manyChannels {
			large, p.finish = true, ram.CollectOften()
		}
		if expected.channels > cap(p.plan.Tags) {
			spare := min(expected.channels, spareChannels*len(usable), manyChannels)
			p.plan.Tags = slices.Grow(p.plan.Tags, expected.channels+spare-len(p.plan.Tags))
		}
	}
	makeRoom()
	instances := map[int]int{}
	for _, d := range usable {
		if !fit || p.errors.tooMany() {
			d.incomplete = true
			continue
		}
		planned := &p.plan.Devices[d.index]
		p.planDriver(d, planned)
		planned.Instance = instances[planned.ModuleType]
		instances[planned.ModuleType]++

		settings, bits := p.configure(d)
		planned.Config = d.draft.Config
		fit = p.revise(expected, d)
		if fit {
			makeRoom()
		}
		p.planTags(d, bits, settings)
		p.refuseDoubtfulStops(d)
		d.draft.Vetter = nil // it may hold all that the driver has worked out
		if large {
			p.share(d, planned)
		}
	}
	if fit && !p.errors.tooMany() {
		p.completeBuses(usable)
	}
}

// share gives d the channels and the additions of the last device of its
// description, if they are equal and nothing will change them any more.
func (p *planner) share(d *device, planned *plan.Device) {
	if library := d.binding.library; library == nil || library.Complete != nil {
		return
	}
	if last := p.lastOf[d.description]; last != nil {
		if reflect.DeepEqual(last.Channels, planned.Channels) {
			planned.Channels, d.draft.Channels = last.Channels, last.Channels
		} else {
			shareTexts(planned.Channels, last.Channels)
		}
		if reflect.DeepEqual(last.Custom, planned.Custom) {
			planned.Custom, d.draft.Custom = last.Custom, last.Custom
		}
	}
	p.lastOf[d.description] = planned
}

// shareTexts frees the names and locations of channels that another device has too,
// as one does that lists the same points on other lines.
func shareTexts(channels, others []iodrv.Channel) {
	for i := range min(len(channels), len(others)) {
		if ch, other := &channels[i], &others[i]; ch.Name == other.Name && ch.Location == other.Location {
			ch.Name, ch.Location = other.Name, other.Location
		}
	}
}

// leavesOf is [devdesc.Parameter.Leaves], once for all the devices of a description.
func (p *planner) leavesOf(param *devdesc.Parameter) []devdesc.Leaf {
	if p.leaves[param] == nil {
		p.leaves[param] = param.Leaves()
	}
	return p.leaves[param]
}

// planWithDriver runs the planning half of d's driver.
func (p *planner) planWithDriver(d *device) {
	var problems diag.List
	draft, library := d.draft, d.binding.library
	draft.Problems = &problems
	if library != nil {
		draft.Library = library.Name
	}
	switch {
	case d.binding.missing != "":
	case library == nil || library.Plan == nil:
		refuseKeys(draft.Options, deviceKeys, &problems)
		for i := range draft.Channels {
			refuseKeys(draft.Channels[i].Point, channelKeys, &problems)
		}
	default:
		safely(library, draft, func() { library.Plan(draft) })
	}
	d.incomplete = d.incomplete || problems.Failed()

	// A driver would report its missing parent, but the planner has already done so.
	orphan := d.misplaced || d.parent != p.root && d.parent.binding.library == nil && d.parent.incomplete
	if orphan && !p.offline(d) {
		return
	}
	for _, problem := range problems {
		problem.Warning = problem.Warning || orphan
		p.problems = append(p.problems, p.withPlannersKeys(problem))
	}
}

// safely turns a panic in a driver's planning half into a problem.
func safely(library *iodrv.Library, draft *iodrv.Draft, step func()) {
	defer func() {
		if cause := recover(); cause != nil {
			draft.Problems.Errorf(draft.Pos, "the driver %s failed while planning %s (%v); report this to its maker", library.Name, draft.Name, cause)
		}
	}()
	step()
}

// refuseKeys reports every key of a node that no driver will read.
func refuseKeys(n *iodrv.Node, known []string, problems *diag.List) {
	if n == nil {
		return
	}
	refuse := func(key string, at diag.Pos) {
		problems.Errorf(at, "unknown key %.60q; %s", key, diag.Suggest(key, known, "the keys here are"))
	}
	for _, a := range n.Attrs {
		refuse(a.Name, a.Pos)
	}
	for _, child := range n.Children {
		refuse(child.Name, child.Pos)
	}
}

var (
	unknownKey  = regexp.MustCompile(`^([^;]* key "(\w+)"); `)
	plannerKeys = slices.Concat(deviceKeys, pointKeys)
)

// withPlannersKeys improves a driver's remedy for a key that it does not know, where that
// is a misspelling of one of the planner's keys, such as stopValu: a driver never sees those.
func (p *planner) withPlannersKeys(problem diag.Problem) diag.Problem {
	m := unknownKey.FindStringSubmatch(problem.Message)
	if m == nil || problem.File != p.root.pos.File || strings.Contains(problem.Message, "did you mean") {
		return problem
	}
	if remedy := diag.Suggest(m[2], plannerKeys, ""); strings.HasPrefix(remedy, "did you mean") && !strings.Contains(remedy, `"`+m[2]+`"`) {
		problem.Message = m[1] + "; " + remedy
	}
	return problem
}
