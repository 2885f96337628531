package regmap

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general/pipeline"
	"github.com/taktplc/takt/iodrv/internal/chipbus"
)

const (
	// checkPeriod is how often the setup is read back. A reset must be noticed,
	// and mended, within a second.
	checkPeriod = 500 * time.Millisecond
	maxWait     = time.Minute
)

// A program is a register map, ready to run.
type program struct {
	points    []*point // by channel
	outputs   outputs
	setup     sequence
	outputsAt int         // the step of the setup that writes the outputs
	check     []*step     // what shows that the setup still holds
	jobs      []*sequence // all that comes after the setup
	checking  *sequence   // the job that runs check, or nil
	clock     chipbus.Clock
	reads     bool // there are inputs or settings
}

type compilation struct {
	*layout
	program
	cfg *iodrv.Config
	// volatile are the registers that change after the setup.
	volatile []span
}

// compile reads an expanded description. After an error, the program is not to be run.
func compile(cfg *iodrv.Config, problems *diag.List) *program {
	c := compilation{layout: readLayout(cfg, problems), cfg: cfg}
	c.program.clock = c.layout.clock
	top := read(cfg.Custom, problems)
	top.Allow("Registers", "Channel", "Setup", "Measure", "Idle", "Limit", "Provides")
	top.Finish()
	options := attr.Read(cfg.Options, cfg.Name, cfg.Pos, problems)
	c.poll, c.refresh = options.Duration("poll", c.poll), options.Duration("refresh", c.refresh)
	options.Allow(pipeline.Keys()...)
	options.Finish()

	var previous *point
	for i := range cfg.Channels {
		previous = c.readPoint(i, previous)
		c.points = append(c.points, previous)
	}
	if slices.Contains(c.points, nil) {
		return nil
	}
	c.compileOutputs()
	c.compileRequests()
	c.compilePolls()
	for i, n := range cfg.Custom.All("Measure") {
		c.compileMeasure(n, i+1, options)
	}
	c.compileSetup()
	c.checkOptions(options)
	for _, job := range c.jobs {
		if job.makesTransfers() {
			job.health = c.health(job.steps[len(job.steps)-1].span, "read")
		}
	}
	if len(cfg.Channels) == 0 && len(cfg.Custom.All("Setup")) == 0 {
		problems.Errorf(cfg.Pos, "%s has no channels; add points to it, or Channel elements to its description", cfg.Name)
	}
	return &c.program
}

// checkOptions reports the device's keys that no point has a use for.
func (c *compilation) checkOptions(options *attr.Reader) {
	if len(c.outputs.groups) == 0 {
		options.Ignored("refresh", "the device has no outputs")
	}
	if len(c.where(func(p *point) bool { return p.Direction == iodrv.Input })) == 0 {
		options.Ignored("poll", "the device has no inputs")
	}
	var pipelines []*pipeline.Pipeline
	for _, p := range c.points {
		pipelines = append(pipelines, p.value)
	}
	pipeline.CheckDefaults(c.cfg.Options, pipelines, c.problems)
}

func (c *compilation) where(keep func(*point) bool) []*point {
	return slices.DeleteFunc(slices.Clone(c.points), func(p *point) bool { return !keep(p) })
}

func (c *compilation) compileRequests() {
	for _, p := range c.where(func(p *point) bool { return p.Direction == iodrv.Setting || p.Direction == iodrv.Command }) {
		if slices.ContainsFunc(c.outputs.groups, func(g *group) bool { return g.overlaps(p.span) }) {
			c.problems.Errorf(p.Pos, "%s shares %s with outputs, which are written as a whole; make it an output too", p.Name, c.name(p.from))
		}
		p.before, p.write, p.health = c.reading(p.span), c.writing(p.span, p.Pos), c.health(p.span, "written")
		c.volatile = append(c.volatile, p.span)
	}
}

// compilePolls makes a job of each run of neighbours that are due together.
func (c *compilation) compilePolls() {
	byPeriod := map[time.Duration][]*point{}
	for _, p := range c.points {
		if p.measure == 0 && (p.Direction == iodrv.Input || p.Direction == iodrv.Setting) {
			byPeriod[p.poll] = append(byPeriod[p.poll], p)
		}
	}
	for _, period := range slices.Sorted(maps.Keys(byPeriod)) {
		for _, s := range c.readSteps(byPeriod[period]) {
			c.addReader(&sequence{steps: c.withConditions(s), period: period})
		}
	}
}

func (c *compilation) readSteps(points []*point) (steps []*step) {
	var spans []span
	for _, p := range points {
		spans = append(spans, p.span)
		if c.addressBits == 0 {
			spans = append(spans, span{0, p.to})
		}
	}
	for _, run := range join(spans, c.maxRead) {
		inside := slices.DeleteFunc(slices.Clone(points), func(p *point) bool { return !p.overlaps(run) })
		s := &step{action: reads, frame: c.reading(run), points: inside}
		s.earlier = make([]byte, len(s.data))
		steps = append(steps, s)
	}
	return steps
}

func (c *compilation) addReader(job *sequence) {
	for _, s := range job.steps {
		for _, p := range s.points {
			p.reader, c.reads, job.reads = job, true, true
		}
	}
	c.jobs = append(c.jobs, job)
}

func (c *compilation) compileMeasure(n *iodrv.Node, number int, options *attr.Reader) {
	r := read(n, c.problems)
	r.Allow("Channel")
	job := &sequence{steps: c.readSequence(r), period: options.Duration("poll", r.Duration("poll", c.poll)), converts: true}
	for _, s := range job.steps {
		if s.action == writes {
			c.volatile = append(c.volatile, s.span)
		}
	}
	computed := c.where(func(p *point) bool { return p.measure == number && p.formula != nil })
	if len(computed) > 0 {
		s := c.rememberStep(r)
		s.points = computed
		job.steps = append(job.steps, s)
	}
	for _, s := range c.readSteps(c.where(func(p *point) bool { return p.measure == number && p.formula == nil })) {
		job.steps = append(job.steps, c.withConditions(s)...)
	}
	if len(job.steps) > 0 {
		c.addReader(job)
	}
	r.Finish()
}

// compileSetup orders the start of a chip: what it needs before it can take
// outputs; the outputs; the rest, which may connect them to the pins; the check.
func (c *compilation) compileSetup() {
	var before, after []*step
	for i, n := range c.cfg.Custom.All("Setup") {
		r := read(n, c.problems)
		steps := c.readSequence(r)
		if r.Bool("onlyAfterReset", false) {
			steps = slices.Insert(steps, 0, &step{action: skipsIfSetUp, skip: len(steps)})
		}
		for _, s := range steps {
			s.element = i + 1
		}
		if r.Choice("when", "afterOutputs", "beforeOutputs", "afterOutputs") == "beforeOutputs" {
			before = append(before, steps...)
		} else {
			after = append(after, steps...)
		}
		r.Finish()
	}
	c.setup.steps, c.outputsAt = slices.Concat(before, []*step{{action: refreshes}}, after), len(before)

	var readBacks []*step
	for _, s := range slices.Backward(c.setup.steps) {
		if s.action != writes && s.action != expects || slices.ContainsFunc(c.volatile, s.overlaps) {
			continue
		}
		if s.action == expects {
			c.check = append(c.check, s)
			continue
		}
		c.volatile = append(c.volatile, s.span) // of two writes, only the last can be found
		if c.addressBits > 0 && slices.ContainsFunc(s.mask, func(b byte) bool { return b != 0 }) {
			readBacks = append(readBacks, c.readBack(s))
		}
	}
	c.setup.steps = append(c.setup.steps, readBacks...)
	c.check = append(c.check, readBacks...)
	if len(c.check) > 0 {
		c.checking = &sequence{steps: c.check, period: checkPeriod}
		c.jobs = append(c.jobs, c.checking)
	}
}

// readBack returns the step that reads a write back. On SPI it is the only sign
// of the chip, so it is never given up.
func (c *compilation) readBack(write *step) *step {
	return &step{
		action: expects, frame: c.reading(write.span), want: write.data, mask: write.mask,
		unproven: !c.onSPI, register: c.name(write.from),
		fault: &chipbus.ChipError{Message: c.name(write.from) + " does not hold what the setup wrote, as after a reset; check the chip's supply and wiring"},
	}
}

// readSequence reads the steps among the children of r's element.
func (c *compilation) readSequence(parent *attr.Reader) (steps []*step) {
	parent.Allow("Write", "Wait", "Expect", "Read")
	for _, n := range parent.Node.Children {
		r := read(n, c.problems)
		switch strings.ToLower(n.Name) {
		case "write":
			steps = append(steps, c.writeStep(r))
		case "expect":
			at, want, mask := c.constant(r)
			steps = append(steps, &step{action: expects, frame: c.reading(at), want: want, mask: mask, fault: &chipbus.ChipError{
				Message: fmt.Sprintf("%s does not hold %s; check the chip's supply, and that its description is the right one", c.name(at.from), r.String("value", "")),
			}})
		case "read":
			steps = append(steps, c.rememberStep(r))
		case "wait":
			s := &step{action: waits, wait: r.Duration("time", 0)}
			if !r.Has("time") || s.wait > maxWait {
				r.Errorf("time", "give a time of up to a minute, such as 10ms")
			}
			steps = append(steps, s)
		default:
			continue
		}
		r.Finish()
	}
	return steps
}

func (c *compilation) writeStep(r *attr.Reader) *step {
	if a, given := r.Attr("bytes"); given {
		s := &step{action: writes, frame: frame{send: bytesOf(a, c.problems)}}
		if strings.TrimSpace(a.Value) == "" {
			r.Errorf("bytes", `there is nothing to write; give bytes such as "16#24 16#00"`)
		}
		return s
	}
	at, value, mask := c.constant(r)
	s := &step{action: writes, frame: c.writing(at, r.Node.Pos), mask: mask}
	copy(s.data, value)
	return s
}

// constant reads an element that gives registers a value, and the mask of the
// bits that count when it is compared.
func (c *compilation) constant(r *attr.Reader) (at span, value, mask []byte) {
	offset, bit, _ := c.address(r)
	if bit >= 0 {
		r.Errorf("address", "it is about whole registers; drop the bit, and put it into value")
	}
	raw, kind := r.String("raw", "USINT"), iec.LINT
	if t, err := iec.ParseType(raw); err == nil && t.Kind.IsFloat() {
		kind = iec.LREAL
	}
	v := r.Value("value", kind.Type())
	if !r.Has("value") {
		r.Errorf("value", "the value is missing; add one, such as value=\"16#00\"")
	}
	if v.IsZero() {
		v = iec.Int(0)
	}
	value = c.encode(r, "value", v, raw)
	mask = c.code(r, "mask", len(value))
	if mask == nil {
		mask = make([]byte, len(value))
		flip(mask)
	}
	return span{offset, offset + len(value)}, value, mask
}

// rememberStep returns the step that reads registers for the formulas.
func (c *compilation) rememberStep(r *attr.Reader) *step {
	offset, _, _ := c.address(r)
	size := int(r.Int("size", int64(c.width), 1, maxBurst))
	if offset+size > len(memory{}) {
		r.Errorf("address", "formulas see only the first %d bytes of the registers; read within them", len(memory{}))
	}
	return &step{action: reads, frame: c.reading(span{offset, offset + size}), remembered: true}
}
