package buscycle_test

// Two buses with the same terminals and the same wiring: M hands over process data,
// and L lists its changes. Whatever happens, nobody may be able to tell them apart.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/st/machine"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/logic"
	"github.com/taktplc/takt/taskcfg"
)

// twins is the hardware of both buses, under the plant's lock. A terminal is named
// by its bus and a digit, and a signal by that digit and its channel: "0.i1".
type twins struct {
	*plant
	running  atomic.Pointer[buscycle.PLC]
	signals  map[string]uint64 // inputs, by signal
	coils    map[string]uint64 // outputs, by tag
	gone     map[string]bool   // by digit; "" stands for the port of both buses
	seen     map[string]string // what the Go programs last read, by tag
	slow     bool              // the next pass of program G1 takes long
	restored time.Time         // when the last outage was over
	settled  time.Time         // when the last reload or start has had its effects
}

var errPortGone = errors.New("the port is gone")

func (p *plant) twins() *twins {
	w := &twins{plant: p, signals: map[string]uint64{}, coils: map[string]uint64{}, gone: map[string]bool{}, seen: map[string]string{}}
	p.options.Compiled = func(pou *plan.POU) (logic.Program, error) { return machine.New(pou.Code) }
	p.options.Libraries = append(p.options.Libraries, iodrv.Library{
		Name: "Fieldbus", Vendor: "Test", FB: "Fieldbus", Points: true,
		Plan: func(d *iodrv.Draft) {
			d.Location = d.Name
			for i := range d.Channels {
				d.Channels[i].Location = d.Channels[i].Name
			}
		},
		Complete: func(bus *iodrv.Draft, below []*iodrv.Draft) {
			end := map[iodrv.Direction]int{}
			for _, d := range below {
				for i := range d.Channels {
					ch := &d.Channels[i]
					address, _ := ch.Point.Attr("address")
					gap, _ := strconv.Atoi(address.Value)
					ch.Mapped, ch.BitOffset = bus.Name == "M", end[ch.Direction]+gap
					end[ch.Direction] = ch.BitOffset + plan.MappedBits(ch)
				}
			}
		},
		New: func() iodrv.Driver { return &twinMaster{twins: w} },
	})
	return w
}

type twinMaster struct {
	iodrv.Base
	*twins
	terminals []*twinTerminal
	closed    bool
	noise     byte
}

type twinTerminal struct {
	iodrv.Base
	*twins
	master *twinMaster
	cfg    *iodrv.Config
	link   iodrv.Connector
}

// A listedTerminal has its own calls in place of process data.
type listedTerminal struct{ *twinTerminal }

func (m *twinMaster) Serve(cfg *iodrv.Config) iodrv.Driver {
	t := &twinTerminal{twins: m.twins, master: m, cfg: cfg}
	m.terminals = append(m.terminals, t)
	if cfg.Name[0] == 'L' {
		return listedTerminal{t}
	}
	return t
}

func (m *twinMaster) Complete() error { return nil }

// eachMapped visits the mapped channels of the terminals that are there.
func (m *twinMaster) eachMapped(direction iodrv.Direction, visit func(t *twinTerminal, ch *iodrv.Channel)) {
	for _, t := range m.terminals {
		for i := range t.cfg.Channels {
			if ch := &t.cfg.Channels[i]; ch.Mapped && ch.Direction == direction && t.there() {
				m.with(func() { visit(t, ch) })
			}
		}
	}
}

func (m *twinMaster) ReadInputs(*iodrv.Image) error   { return m.port() }
func (m *twinMaster) WriteOutputs(*iodrv.Image) error { return m.port() }

func (m *twinMaster) ReadProcessData(inputs []byte) error {
	for _, t := range m.terminals {
		t.report()
	}
	for i := range inputs { // the bits between the values mean nothing
		m.noise += 77
		inputs[i] = m.noise
	}
	m.eachMapped(iodrv.Input, func(t *twinTerminal, ch *iodrv.Channel) {
		for bit := range plan.MappedBits(ch) {
			at := ch.BitOffset + bit
			inputs[at/8] = inputs[at/8]&^(1<<(at%8)) | byte(m.signals[t.cfg.Name[1:]+"."+ch.Name]>>bit&1)<<(at%8)
		}
	})
	return m.port()
}

func (m *twinMaster) WriteProcessData(outputs []byte) error {
	m.eachMapped(iodrv.Output, func(t *twinTerminal, ch *iodrv.Channel) {
		var value uint64
		for bit := range plan.MappedBits(ch) {
			at := ch.BitOffset + bit
			value |= uint64(outputs[at/8]>>(at%8)&1) << bit
		}
		m.coils[t.cfg.Name+"."+ch.Name] = value
	})
	return m.port()
}

// port fails for good once the port has gone; only a new driver opens it again.
func (m *twinMaster) port() (err error) {
	m.with(func() {
		m.closed = m.closed || m.gone[""]
		if m.closed {
			err = errPortGone
		}
	})
	return err
}

func (t *twinTerminal) Initialize(_, _ int, c iodrv.Connector) error {
	t.link = c
	t.report()
	return nil
}

func (t *twinTerminal) there() (there bool) {
	t.with(func() { there = !t.gone[""] && !t.master.closed && !t.gone[t.cfg.Name[1:]] })
	return there
}

func (t *twinTerminal) report() {
	if t.there() {
		t.link.Report(iodrv.Healthy, "")
	} else {
		t.link.Report(iodrv.Unreachable, "no answer")
	}
}

func (t listedTerminal) Delivered() bool { return t.there() }

func (t listedTerminal) ReadInputs(in *iodrv.Image) error {
	t.report()
	if !t.there() {
		in.InvalidateAll()
		return nil
	}
	// M does not look at a frame while the inputs are frozen, and so would have an
	// older last value of a terminal that is lost meanwhile.
	if plc := t.running.Load(); plc != nil && !plc.Plan().PLC.UpdateIOInStop {
		if state, _ := plc.State(); state != buscycle.Run {
			return nil
		}
	}
	for i, ch := range t.cfg.Channels {
		if ch.Direction == iodrv.Input {
			t.with(func() { in.SetBits(i, t.signals[t.cfg.Name[1:]+"."+ch.Name]&ones(&ch)) })
		}
	}
	return nil
}

func (t listedTerminal) WriteOutputs(out *iodrv.Image) error {
	for i, ch := range t.cfg.Channels {
		if ch.Direction == iodrv.Output && t.there() {
			t.with(func() { t.coils[t.cfg.Name+"."+ch.Name] = out.Bits(i) & ones(&ch) })
		}
	}
	return nil
}

func ones(ch *iodrv.Channel) uint64 { return ^uint64(0) >> (64 - plan.MappedBits(ch)) }

// A loop is an input and an output of one type, with what connects them.
type loop struct {
	terminal     int
	kind         string
	gaps         [2]int // the unused bits before each
	limited, own bool   // the input has a range; the output has a stop value
	owner        string // a program, "rule", "hold", or "" for the operator
}

type twinProject struct {
	loops         []loop
	mode          string
	updatesInStop bool
	second        string // the interval of the second task
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func randomLoop(r *rand.Rand) loop {
	l := loop{
		terminal: r.IntN(2), kind: pick(r, "BOOL", "BOOL", "SINT", "USINT", "INT", "UINT", "DINT", "LINT", "ULINT"),
		gaps: [2]int{pick(r, 0, 0, 1, 5, 40), pick(r, 0, 0, 3, 8, 1500)}, own: r.IntN(3) == 0,
		owner: pick(r, "G0", "G1", "G1", "S0", "S1", "rule", "hold", ""),
	}
	l.limited = l.kind != "BOOL" && r.IntN(5) == 0
	return l
}

// plan makes the project. Terminal 2 of each bus has bitfields with named bits.
func (w *twins) plan(project twinProject) *plan.Plan {
	var devices strings.Builder
	text, pairs := map[string]string{}, map[string][][2]string{}
	for _, bus := range []string{"M", "L"} {
		fmt.Fprintf(&devices, "- {name: %s, device: Fieldbus, busCycleTask: A, children: [{name: %[1]s2, device: Bits},\n", bus)
		pairs["G0"] = append(pairs["G0"], [2]string{bus + "2.in.a", bus + "2.out.b"})
		for terminal := range 2 {
			fmt.Fprintf(&devices, "  {name: %s%d, device: Terminal, points: [\n", bus, terminal)
			for i, l := range project.loops {
				if l.terminal != terminal {
					continue
				}
				in, out := fmt.Sprintf("%s%d.i%d", bus, terminal, i), fmt.Sprintf("%s%d.q%d", bus, terminal, i)
				var inKeys, outKeys string
				if l.limited {
					inKeys = ", min: 0, max: 100"
				}
				if l.own {
					outKeys = ", stopValue: " + map[bool]string{true: "true", false: "9"}[l.kind == "BOOL"]
				} else {
					pairs["Park"] = append(pairs["Park"], [2]string{in, out})
				}
				outKeys += map[string]string{"rule": ", from: " + in, "hold": ", onBad: hold, from: " + in}[l.owner]
				pairs[l.owner] = append(pairs[l.owner], [2]string{in, out})
				text[l.owner] += fmt.Sprintf("%s := %s;\n", out, in)
				fmt.Fprintf(&devices, "    {name: i%d, type: %s, address: %d%s}, {name: q%[1]d, type: %[2]s, direction: output, address: %[5]d%[6]s},\n",
					i, l.kind, l.gaps[0], inKeys, l.gaps[1], outKeys)
			}
			devices.WriteString("  ]},\n")
		}
		devices.WriteString("  ]}\n")
	}
	for _, name := range []string{"G0", "G1", "Park"} {
		w.options.Programs[name] = func() logic.Program { return &copier{twins: w, name: name, names: pairs[name]} }
	}
	mode := project.mode
	if mode == "program" {
		mode += ", stopProgram: Park"
	}
	files := fstest.MapFS{
		"takt.yaml": {Data: fmt.Appendf(nil, `version: 1
plc: {outputsInStop: %s, updateIoInStop: %t}
tasks: [{name: A, interval: 9700us, programs: [G0, S0]}, {name: B, interval: %s, watchdog: off, programs: [G1, S1]}]
devices:
%s`, mode, project.updatesInStop, project.second, &devices)},
		"programs/copy.st":     {Data: fmt.Appendf(nil, "PROGRAM S0\n;%sEND_PROGRAM\nPROGRAM S1\n;%sEND_PROGRAM\n", text["S0"], text["S1"])},
		"devices/Fieldbus.xml": {Data: []byte(descriptions["Fieldbus"])},
		"devices/Terminal.xml": {Data: []byte(descriptions["Terminal"])},
		"devices/Bits.xml": {Data: []byte(strings.NewReplacer(">Terminal<", ">Bits<", "<HostParameterSet>", `<HostParameterSet>
			<Parameter ParameterId="1" type="local:Pair"><Attributes channel="input"/><Name>in</Name></Parameter>
			<Parameter ParameterId="2" type="local:Pair"><Attributes channel="output"/><Name>out</Name></Parameter>`,
		).Replace(descriptions["Terminal"]))},
	}
	made, problems := taskcfg.LoadFS(files, ".", taskcfg.Options{Libraries: w.options.Libraries, Programs: w.options.Programs})
	if problems.Failed() {
		w.Fatal(problems)
	}
	return made
}

// A copier copies inputs to outputs. For some values it writes nothing, or what does not fit.
type copier struct {
	*twins
	name  string
	names [][2]string
	in    []logic.Input
	out   []logic.Output
}

func (c *copier) Declare(d logic.Declaration) {
	fresh := c.options.Programs[c.name]().(*copier) // after a reload it may have other tags
	c.names, c.in, c.out = fresh.names, nil, nil
	for _, pair := range c.names {
		c.in, c.out = append(c.in, d.Reads(pair[0])), append(c.out, d.Writes(pair[1]))
	}
}

func (c *copier) Run(*logic.Cycle) error {
	var slow bool
	c.with(func() {
		for i, in := range c.in {
			c.seen[c.names[i][0]+" in "+c.name] = fmt.Sprint(in.Bits(), in.Quality())
			c.seen[c.names[i][1]+" in "+c.name] = fmt.Sprint(c.out[i].Bits(), c.out[i].Quality())
			switch in.Bits() % 8 {
			case 5:
			case 6:
				c.out[i].Set(iec.Text("no number"))
			default:
				c.out[i].SetBits(in.Bits())
			}
		}
		if c.name == "G1" {
			slow, c.slow = c.slow, false
		}
	})
	if slow {
		time.Sleep(61 * ms)
	}
	return nil
}

// both does the same to a tag of M and to its twin, at the same moment.
func (w *twins) both(name string, do func(tag int) error) {
	var group sync.WaitGroup
	var errs [2]error
	for i, tag := range []int{w.tag(name), w.tag("L" + name[1:])} {
		group.Go(func() { errs[i] = do(tag) })
	}
	group.Wait()
	if (errs[0] == nil) != (errs[1] == nil) {
		w.Errorf("%s answers %v, and its twin %v", name, errs[0], errs[1])
	}
}

var twinSteps = strings.Fields("wire wire wire wire wire wire wire force force force unforce set set stop stop start start start fault slow slow reload reload reload away away back back outage")

// do takes a step with details at random, and describes it.
func (w *twins) do(what string, r *rand.Rand, project *twinProject) string {
	tags := slices.DeleteFunc(slices.Clone(w.Plan().Tags), func(t plan.Tag) bool { return t.Name[0] != 'M' })
	tag := pick(r, tags...)
	value := iec.FromBits(tag.Type.Kind, r.Uint64N(2))
	switch what {
	case "wire":
		for _, t := range tags {
			if t.Direction == iodrv.Input && r.IntN(2) == 0 {
				w.with(func() { w.signals[t.Name[1:]] = pick(r, r.Uint64(), r.Uint64N(8)) })
			}
		}
	case "force":
		w.both(tag.Name, func(tag int) error { return w.Force(w.Context(), tag, value) })
		return what + " " + tag.Name
	case "unforce":
		w.UnforceAll(w.Context())
	case "set":
		w.both(tag.Name, func(tag int) error { return w.Set(w.Context(), tag, value) })
		return what + " " + tag.Name
	case "stop":
		var owed [2][]string
		for _, name := range w.Stop(w.Context()) {
			side := strings.IndexByte("ML", name[0])
			owed[side] = append(owed[side], name[1:])
		}
		if !slices.Equal(owed[0], owed[1]) {
			w.Errorf("M is owed stop values at %v, and L at %v", owed[0], owed[1])
		}
	case "start":
		_ = w.Reset() // refused in RUN
		w.ok(w.Start())
		w.settled = time.Now().Add(30 * ms)
	case "fault":
		w.Trip("a test")
	case "slow":
		w.with(func() { w.slow = true })
	case "reload":
		l := &project.loops[r.IntN(len(project.loops))]
		switch change := randomLoop(r); r.IntN(6) {
		case 0:
			project.loops = append(project.loops, change)
		case 1:
			l.gaps, l.own = change.gaps, change.own
		case 2:
			l.owner = change.owner
		case 3:
			if len(w.gone) == 0 { // see TestTerminalThatLeftTheFrameStaysOwed
				l.terminal = change.terminal
			}
		case 4:
			project.second = pick(r, "7013us", "23017us")
		}
		w.ok(w.Reload(w.Context(), w.plan(*project)))
		w.settled = time.Now().Add(30 * ms)
		return fmt.Sprintf("reload %+v", *project)
	case "away":
		who := pick(r, "0", "1", "2")
		w.with(func() { w.gone[who] = true })
		w.wait(10 * ms) // a driver without a Confirmer learns of it from the next frame
		return what + " " + who
	case "outage":
		// The loader takes the two buses in turn, so they agree only when it is over.
		w.with(func() { w.gone[""] = true })
		w.wait(20 * ms)
		meanwhile := w.do(pick(r, "stop", "start", "force", "slow", "unforce"), r, project)
		w.with(func() { delete(w.gone, "") })
		w.wait(2500 * ms)
		w.settled, w.restored = time.Now(), time.Now()
		return what + " with " + meanwhile
	case "back":
		w.with(func() { clear(w.gone) })
		w.wait(10 * ms)
	}
	return what
}

// readAll reads every tag, or returns nil if a reload came between.
func (w *twins) readAll(pl *plan.Plan) *iodrv.Image {
	image, all := iodrv.NewImageOf(len(pl.Tags), func(i int) iec.Type { return pl.Tags[i].Type }), make([]int, len(pl.Tags))
	for i := range all {
		all[i] = i
	}
	if !w.Read(pl, all, image) {
		return nil
	}
	return image
}

func (w *twins) watch(ctx context.Context) {
	for rt.Pause(ctx, 9700*time.Microsecond); ctx.Err() == nil; rt.Pause(ctx, 9700*time.Microsecond) {
		w.readAll(w.Plan())
	}
}

// compare checks that M and L agree, on the wire and to programs and observers.
func (w *twins) compare(r *rand.Rand, last map[string]iodrv.Sample) {
	w.with(func() {
		for _, name := range slices.Sorted(maps.Keys(w.coils)) {
			if m, l := w.coils["M"+name[1:]], w.coils["L"+name[1:]]; m != l {
				w.Errorf("the wire has %#x at M%s, and %#x at its twin", m, name[1:], l)
			}
		}
		for name := range w.seen {
			if m, l := w.seen["M"+name[1:]], w.seen["L"+name[1:]]; m != l {
				w.Errorf("M%s is %s, and its twin %s", name[1:], m, l)
			}
		}
	})
	pl := w.Plan()
	var read *iodrv.Image
	var images []*iodrv.Image
	if r.IntN(3) == 0 {
		read = w.readAll(pl)
		images = append(images, read)
	}
	if r.IntN(2) == 0 {
		w.Collect(&w.mirror)
		images = append(images, w.mirror.Image)
	}
	for _, image := range images {
		for i, tag := range pl.Tags {
			if tag.Name[0] != 'M' {
				continue
			}
			m, l := image.Sample(i), image.Sample(w.tag("L"+tag.Name[1:]))
			if before := last[tag.Name]; image != read {
				last[tag.Name] = m
				if m.Time < before.Time {
					w.Errorf("%s has gone from %+v back to %+v", tag.Name, before, m)
				}
			}
			// An input on L takes its driver's time again after a reload or a start.
			if tag.Direction == iodrv.Input && min(m.Time, l.Time) < w.settled.UnixNano() || max(m.Time, l.Time) < w.restored.UnixNano() {
				m.Time = l.Time
			}
			if m != l {
				w.Errorf("%s is %+v, and its twin %+v (read: %t)", tag.Name, m, l, image == read)
			}
		}
	}
}

// To explore further, set TAKT_SEEDS to the number of projects.
func TestProcessDataBehavesAsListedChannelsDo(t *testing.T) {
	seeds, err := strconv.Atoi(cmp.Or(os.Getenv("TAKT_SEEDS"), "12"))
	if err != nil {
		t.Fatal(err)
	}
	for seed := range seeds {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			bubble(t, func(p *plant) {
				r, w := rand.New(rand.NewPCG(uint64(seed), 0)), p.twins()
				project := twinProject{mode: pick(r, "default", "keep", "program"), updatesInStop: r.IntN(3) > 0, second: "7013us"}
				for range 2 + r.IntN(10) {
					project.loops = append(project.loops, randomLoop(r))
				}
				steps, last := []string{fmt.Sprintf("%+v", project)}, map[string]iodrv.Sample{}
				plc, err := buscycle.New(w.plan(project), p.options)
				p.ok(err)
				p.PLC = plc
				w.running.Store(plc)
				defer plc.Close(p.Context())
				defer time.Sleep(100 * ms) // for a slow pass to end
				if seed%2 == 1 {           // an observer that meets the task, for the race detector
					ctx, cancel := context.WithCancel(p.Context())
					defer cancel()
					go w.watch(ctx)
				}
				for range 40 {
					// The odd nanosecond keeps each step apart from the tasks' passes.
					p.wait(pick(r, ms, 11*ms, 11*ms, 30*ms, 250*ms) + 1)
					if w.compare(r, last); p.Failed() {
						p.Fatalf("after:\n%s", strings.Join(steps, "\n"))
					}
					steps = append(steps, time.Now().Format("05.0000 ")+w.do(pick(r, twinSteps...), r, &project))
				}
			})
		})
	}
}
