package taskcfg

import (
	"cmp"
	"fmt"
	"io/fs"
	"strconv"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st"
)

const defaultTarget = "takt/linux"

// A planner makes one plan. After a mistake it carries on with what is left,
// and keeps quiet about what only follows from that mistake.
type planner struct {
	Options
	version   int // of the project file
	files     fs.FS
	dir       string
	catalogue *devdesc.Catalogue
	standIns  []*devdesc.Device
	problems  diag.List
	errors    errorCount
	plan      *plan.Plan

	root    *device   // the PLC
	devices []*device // below it, each before its children
	found   map[[2]string]*devdesc.Device
	modules map[moduleKey]*devdesc.Device
	leaves  map[*devdesc.Parameter][]devdesc.Leaf
	lastOf  map[*devdesc.Device]*plan.Device
	memo    map[any]any // see iodrv.Draft
	tasks   []*task
	text    text

	added        int       // modules that have added themselves, also those not yet in devices
	firstRelease bool      // the tree is as the first release made it; see planTree
	differences  diag.List // where that is not as CODESYS makes it

	names     map[string]claim // the one namespace, by iec.Fold
	suffixes  map[string]int   // the last number that made a name unique
	index     *plan.Index      // of the tags' names
	aliases   map[string]int   // the tags, by the iec.Fold of their second names
	members   map[string][]int // see allMembers; made when first needed
	rules     []pendingRule
	marks     []mark
	owners    map[int]owner // by tag
	wholes    map[int]int   // the tag of a bitfield, by that of each bit
	addresses addresses
	suggested int
	finish    func() // undoes what planning has changed in the process
}

func newPlanner(files fs.FS, dir string, o Options) *planner {
	files = overlaid(files, o.Overlay)
	catalogue := openCatalogue(files, dir, o.Descriptions)
	p := &planner{
		Options: o, files: files, dir: dir, catalogue: catalogue, standIns: catalogue.StandIns(),
		plan:    &plan.Plan{Simulate: o.Simulate},
		found:   map[[2]string]*devdesc.Device{},
		modules: map[moduleKey]*devdesc.Device{},
		leaves:  map[*devdesc.Parameter][]devdesc.Leaf{},
		lastOf:  map[*devdesc.Device]*plan.Device{},
		memo:    map[any]any{},
		finish:  func() {},
		names:   map[string]claim{}, suffixes: map[string]int{}, aliases: map[string]int{},
		owners: map[int]owner{}, wholes: map[int]int{},
	}
	p.errors.problems, p.index = &p.problems, p.plan.Index()
	return p
}

// planProject takes the steps in the order in which they need each other.
func (p *planner) planProject(project element) {
	plc := project.get("plc")
	p.findTarget(project.get("target"))
	p.planSettings(plc)

	p.planTree(project.get("devices"))
	if len(p.devices) == maxDevices && p.problems.Failed() {
		return
	}
	p.planVariables(project.get("variables"))
	p.nameModules()
	p.planDevices()
	if p.errors.tooMany() {
		return
	}
	p.checkBetweenDevices()
	p.nameInstances()

	p.collectTasks(project.get("tasks"))
	p.assignBusCycleTasks(plc.get("busCycleTask"))
	programs := p.declarePrograms(plc.get("stopProgram"))

	// From here on every tag exists.
	p.planRules()
	p.bindPrograms(programs)
	p.planTasks()
	p.planWritable(project.get("writable"))
	p.planServices(project)
	p.warnOfModes()
	st.Quote(p.problems, p.text.sources)
}

// findTarget makes the root of the device tree. It has no description if the target is unusable.
func (p *planner) findTarget(target element) {
	p.root = &device{index: plan.None, pos: target.pos(), name: cmp.Or(target.word(), defaultTarget)}
	description := p.find(p.root.name, "", target.pos())
	switch {
	case description == nil:
	case !description.IsPLC():
		p.problems.Errorf(target.pos(), "%s describes no PLC; list it under devices, and leave target out to use %s", description.Name, defaultTarget)
	case len(description.Doubts()) > 0:
		p.refuseDoubt(p.root, description.Doubts()[0], "%s cannot be used, because of %s: %s", description.Name)
	default:
		p.root.description, p.plan.Target = description, description.Name
		p.root.required = p.requirements(description, nil)
		p.plan.Libraries = librariesOf(p.root.required)
	}
}

// planSettings lays the project's PLC settings over the target's.
func (p *planner) planSettings(plc element) {
	s := plan.Settings{OutputsInStop: plan.StopKeep}
	for _, info := range p.root.driverInfos() {
		s.UpdateIOInStop = s.UpdateIOInStop || info.UpdateIOsInStop
		s.OutputsInStop = cmp.Or(stopModes[info.StopResetBehaviour], s.OutputsInStop)
	}
	mode, program := plc.get("outputsInStop"), plc.get("stopProgram")
	s.UpdateIOInStop = plc.get("updateIoInStop").boolean(s.UpdateIOInStop)
	s.OutputsInStop = cmp.Or(plan.StopMode(mode.choice()), s.OutputsInStop)
	s.Start = cmp.Or(plan.StartMode(plc.get("start").choice()), plan.StartRun)
	s.RetainInterval = p.duration(plc.get("retainInterval"), 0)
	s.CPUs = cpus(plc.get("cpus"))
	switch runs := s.OutputsInStop == plan.StopProgram; {
	case mode.rejected(), program.rejected():
	case !runs && program.given():
		p.problems.Errorf(program.pos(), "the stop program would never run, since outputsInStop is %s; write outputsInStop: program, or remove stopProgram", s.OutputsInStop)
	case runs && !program.given() && mode.given():
		p.problems.Errorf(mode.pos(), "outputsInStop is program, but none is named; add stopProgram with its name")
	case runs && !program.given():
		p.lacksf(p.root, p.root.pos, "%s runs a program on leaving RUN, but none is named; under plc, add stopProgram or set outputsInStop", p.root.name)
		s.OutputsInStop = plan.StopDefault
	}
	p.plan.PLC = s
}

var stopModes = map[devdesc.StopBehaviour]plan.StopMode{
	devdesc.KeepCurrentValues: plan.StopKeep,
	devdesc.SetToDefault:      plan.StopDefault,
	devdesc.ExecuteProgram:    plan.StopProgram,
}

// lacksf reports something that d lacks. A device that is simulated or disabled can do without it.
func (p *planner) lacksf(d *device, at diag.Pos, format string, args ...any) {
	if p.offline(d) {
		p.problems.Warnf(at, format, args...)
	} else {
		p.problems.Errorf(at, format, args...)
	}
}

// maxSuggested bounds the names that suggestions look through in all: a large
// project with as many mistakes would otherwise take quadratic time.
const maxSuggested = 1_000_000

// suggest is [diag.Suggest] among the names that known returns.
func (p *planner) suggest(word, lead string, known func() []string) string {
	if p.suggested > maxSuggested {
		return "check its spelling"
	}
	names := known()
	p.suggested += len(names)
	return diag.Suggest(word, names, lead)
}

// A claim is a name in the namespace that devices, programs, variables and second names share.
type claim struct {
	what   string // such as "a device"
	pos    diag.Pos
	device *device // that has the name, if one does
}

// claim takes a name, or reports who has it.
func (p *planner) claim(name string, c claim) bool {
	key := iec.Fold(name)
	first, taken := p.names[key]
	if !taken {
		p.names[key] = c
		return true
	}
	if first.pos.File == c.pos.File && first.pos.Line > c.pos.Line {
		first, c = c, first
	}
	p.problems.Errorf(c.pos, "%s is already the name of %s (%s); choose another, which differs in more than letter case", name, first.what, place(first.pos, c.pos))
	return false
}

// unique returns name, or else the first free one of name_1, name_2 ….
func (p *planner) unique(name string, taken func(key string) bool) string {
	stem, key := name, iec.Fold(name)
	for taken(iec.Fold(name)) {
		p.suffixes[key]++
		name = stem + "_" + strconv.Itoa(p.suffixes[key])
	}
	return name
}

// place words a position for a message that stands at another.
func place(pos, from diag.Pos) string {
	if pos.File == from.File {
		return fmt.Sprintf("line %d", pos.Line)
	}
	return pos.String()
}

// name returns the IEC name that an element gives, or "".
func (p *planner) name(e element) string {
	if e.word() != "" {
		return iec.Identifier(e.word())
	}
	if e.given() {
		p.problems.Errorf(e.pos(), "%s is empty; write a name", e.key)
	}
	return ""
}
