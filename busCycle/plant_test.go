package buscycle_test

import (
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/sim"
	"github.com/taktplc/takt/logic"
	"github.com/taktplc/takt/taskcfg"
)

const ms = time.Millisecond

// description returns a device of the test's library that takes children.
func description(name, driverInfo, instance, parameters string) string {
	return `<DeviceDescription>
<Types namespace="local"><BitfieldType name="Pair" basetype="std:BYTE">
  <Component identifier="a" type="std:BOOL"/><Component identifier="b" type="std:BOOL"/></BitfieldType>
  <RangeType name="Small" basetype="std:INT"><Min>0</Min><Max>10</Max></RangeType></Types>
<Device>
<DeviceIdentification><Type>40000</Type><Id>1</Id><Version>1.0.0.0</Version></DeviceIdentification>
<DeviceInfo><Name>` + name + `</Name></DeviceInfo>
<Connector moduleType="40000" interface="takt.Host" role="child" connectorId="1" hostpath="-1">
  <DriverInfo ` + driverInfo + `><RequiredLib libname="Bench" vendor="Test" version="*">
    <FBInstance basename="$(DeviceName)" fbname="Bench">` + instance + `</FBInstance></RequiredLib></DriverInfo>
  <HostParameterSet>` + parameters + `</HostParameterSet>
</Connector>
<Connector moduleType="40001" interface="takt.Host" role="parent" connectorId="2" hostpath="1"><Var/></Connector>
</Device></DeviceDescription>`
}

var descriptions = map[string]string{
	"Bench": description("Bench", `needsBusCycle="false"`, "", ""),
	"Hooked": description("Hooked", `needsBusCycle="true"`, `
		<CyclicCall methodname="After" task="#buscycletask" whentocall="afterReadInputs"/>
		<CyclicCall methodname="Before" task="#buscycletask" whentocall="beforeWriteOutputs"/>`, ""),
	"Early":    description("Early", `needsBusCycle="true" needsBusCycleBeforeReadInputs="true"`, "", ""),
	"Ranged":   description("Ranged", "", "", `<Parameter ParameterId="1" type="local:Small"><Attributes channel="input"/><Name>x</Name></Parameter>`),
	"Fieldbus": strings.ReplaceAll(description("Fieldbus", "", "", ""), `"Bench"`, `"Fieldbus"`),
	"Terminal": regexp.MustCompile(`(?s)<RequiredLib.*</RequiredLib>`).ReplaceAllString(description("Terminal", "", "", ""), ""),
	"Typed": description("Typed", "", "", `
		<Parameter ParameterId="1" type="local:Pair"><Attributes channel="input"/><Name>in</Name></Parameter>
		<Parameter ParameterId="2" type="local:Pair"><Attributes channel="output"/><Name>out</Name></Parameter>
		<Parameter ParameterId="3" type="std:INT"><Attributes channel="output"/><Default>7</Default><Name>speed</Name></Parameter>`),
}

// A plant is a PLC on a virtual clock, with the hardware that it drives.
type plant struct {
	*testing.T
	*buscycle.PLC
	options buscycle.Options
	mirror  buscycle.Mirror

	mu         sync.Mutex
	inputs     map[string]string // by tag; "bad" fails the read
	flags      map[string]iodrv.Flags
	wire       []string // what devices were sent, as "Tag=value"
	calls      []string
	away       map[string]bool   // devices that do not answer
	connecting map[string]bool   // devices that have yet to
	faulty     map[string]bool   // devices that answer, but refuse something
	faults     map[string]func() // called in "Device.Method"; may panic
	broken     map[string]error  // returned by "Device.Method"
	links      map[string]iodrv.Connector
	log        strings.Builder
	states     []string
}

// bubble runs a test on a virtual clock.
func bubble(t *testing.T, test func(*plant)) {
	synctest.Test(t, func(t *testing.T) {
		p := &plant{
			T: t, inputs: map[string]string{}, flags: map[string]iodrv.Flags{}, away: map[string]bool{},
			connecting: map[string]bool{}, faulty: map[string]bool{}, faults: map[string]func(){}, broken: map[string]error{}, links: map[string]iodrv.Connector{},
		}
		p.options = buscycle.Options{
			State: buscycle.Run, Programs: plan.Programs{}, Log: slog.New(slog.NewTextHandler(p, nil)),
			Libraries: iodrv.Registry{sim.Library(), {
				Name: "Bench", Vendor: "Test", FB: "Bench", Points: true,
				New: func() iodrv.Driver { return &bench{plant: p} },
				Plan: func(d *iodrv.Draft) {
					d.Location = d.Name
					for i := range d.Channels {
						address, _ := d.Channels[i].Point.Attr("address")
						d.Channels[i].Location = address.Value
						d.Channels[i].Event = d.Channels[i].Direction == iodrv.Input
					}
				},
			}},
			OnState: func(s buscycle.State, _ string) { p.with(func() { p.states = append(p.states, s.String()) }) },
			OnStuck: func(string) { p.with(func() { p.states = append(p.states, "stuck") }) },
		}
		test(p)
	})
}

func (p *plant) with(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f()
}

func (p *plant) Write(line []byte) (int, error) {
	p.with(func() { p.log.Write(line) })
	return len(line), nil
}

func (p *plant) load(project string, simulate bool) (*plan.Plan, diag.List) {
	files := fstest.MapFS{"takt.yaml": {Data: []byte("version: 1\n" + project)}}
	for name, text := range descriptions {
		files["devices/"+name+".xml"] = &fstest.MapFile{Data: []byte(text)}
	}
	return taskcfg.LoadFS(files, ".", taskcfg.Options{Libraries: p.options.Libraries, Programs: p.options.Programs, Simulate: simulate})
}

func (p *plant) plan(project string, simulate bool) *plan.Plan {
	p.Helper()
	made, problems := p.load(project, simulate)
	if problems.Failed() {
		p.Fatal(problems)
	}
	return made
}

// run starts the PLC, and lets it make its first cycle.
func (p *plant) run(project string) {
	p.Helper()
	plc, err := buscycle.New(p.plan(project, false), p.options)
	p.ok(err)
	p.PLC = plc
	p.Cleanup(func() { plc.Close(p.Context()) })
	p.wait(ms)
}

func (p *plant) reload(project string) {
	p.Helper()
	p.ok(p.Reload(p.Context(), p.plan(project, false)))
}

func (p *plant) wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (p *plant) ok(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *plant) refused(err error, words string) {
	p.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		p.Errorf("got %v, want a refusal with %q", err, words)
	}
}

func (p *plant) tag(name string) int {
	p.Helper()
	tag, err := p.Plan().Index().Find(name)
	p.ok(err)
	return tag
}

func (p *plant) value(name, literal string) (int, iec.Value) {
	p.Helper()
	tag := p.tag(name)
	v, err := iec.Parse(p.Plan().Tags[tag].Type, literal)
	p.ok(err)
	return tag, v
}

func (p *plant) set(name, literal string) error {
	tag, v := p.value(name, literal)
	return p.Set(p.Context(), tag, v)
}

func (p *plant) force(name, literal string) error {
	tag, v := p.value(name, literal)
	return p.Force(p.Context(), tag, v)
}

// feed changes an input, and waits for two cycles of 10 ms.
func (p *plant) feed(name, literal string) {
	p.with(func() { p.inputs[name] = literal })
	p.wait(20 * ms)
}

// shows checks a tag: its value, then its quality unless good, then "forced".
func (p *plant) shows(name, want string) {
	p.Helper()
	p.Collect(&p.mirror)
	tag, image := p.tag(name), p.mirror.Image
	got := image.Value(tag).String()
	if q := image.Quality(tag); q != iodrv.Good {
		got += " " + q.String()
	}
	if image.Flags(tag)&iodrv.Forced != 0 {
		got += " forced"
	}
	if got != want {
		p.Errorf("%s is %s, want %s", name, got, want)
	}
}

func (p *plant) drain(list *[]string) (taken []string) {
	synctest.Wait()
	p.with(func() { taken, *list = *list, nil })
	return taken
}

// sent checks all that devices were sent since the last check, in any order.
func (p *plant) sent(want ...string) {
	p.Helper()
	got := p.drain(&p.wire)
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		p.Errorf("the devices were sent %q, want %q", got, want)
	}
}

func (p *plant) isIn(want buscycle.State, cause string) {
	p.Helper()
	if got, why := p.State(); got != want || !strings.Contains(why, cause) {
		p.Errorf("the PLC is in %s (%s), want %s (%s)", got, why, want, cause)
	}
}

func (p *plant) logged(words string) {
	p.Helper()
	p.with(func() {
		if !strings.Contains(p.log.String(), words) {
			p.Errorf("the log lacks %q:\n%s", words, &p.log)
		}
	})
}

func (p *plant) status() (s buscycle.Status) {
	p.Status(&s)
	return s
}

// A script is a program that names its tags in a string; "=" marks those that it writes.
type script struct {
	names string
	tags  map[string]logic.Output
	run   func(tags map[string]logic.Output, c *logic.Cycle)
}

func (p *plant) program(name, tags string, run func(map[string]logic.Output, *logic.Cycle)) {
	p.options.Programs[name] = func() logic.Program { return &script{names: tags, run: run} }
}

func (l *script) Declare(d logic.Declaration) {
	l.tags = map[string]logic.Output{}
	for name := range strings.FieldsSeq(l.names) {
		if written, ok := strings.CutPrefix(name, "="); ok {
			l.tags[written] = d.Writes(written)
		} else {
			l.tags[name] = logic.Output{Input: d.Reads(name)}
		}
	}
}

func (l *script) Run(c *logic.Cycle) error {
	l.run(l.tags, c)
	if c.Cancelled.Load() {
		return errors.New("cancelled")
	}
	return nil
}

// A bench is the driver of a plant's device.
type bench struct {
	*plant
	link    iodrv.Connector
	cfg     *iodrv.Config
	name    string
	waiting *iodrv.Image // outputs that the device does not have yet
}

func (b *bench) enter(method string) (err error) {
	b.with(func() {
		call := b.name + "." + method
		b.calls, err = append(b.calls, call), b.broken[call]
	})
	b.misbehave(method)
	return err
}

func (b *bench) misbehave(method string) {
	var fault func()
	b.with(func() { fault = b.faults[b.name+"."+method] })
	if fault != nil {
		fault()
	}
}

func (b *bench) Initialize(moduleType, instance int, c iodrv.Connector) error {
	b.link, b.name = c, fmt.Sprint(moduleType, "#", instance)
	return b.enter("Initialize")
}

func (b *bench) UpdateConfiguration(cfg *iodrv.Config) error {
	b.cfg, b.name, b.waiting = cfg, cfg.Name, iodrv.NewImage(cfg.Channels)
	b.with(func() { b.links[b.name] = b.link })
	return b.enter("UpdateConfiguration")
}

func (b *bench) UpdateMapping(outputs *iodrv.Image) error {
	if err := b.enter("UpdateMapping"); err != nil {
		return err
	}
	for i, ch := range b.cfg.Channels {
		if ch.Direction == iodrv.Output && outputs.Flags(i)&iodrv.Excluded == 0 {
			b.waiting.Copy(i, outputs, i)
		}
	}
	b.deliver()
	return nil
}

func (b *bench) ReadInputs(in *iodrv.Image) error {
	b.with(func() {
		for i, ch := range b.cfg.Channels {
			switch literal, given := b.inputs[b.name+"."+ch.Name]; {
			case literal == "bad":
				in.Invalidate(i)
			case given:
				v, _ := iec.Parse(ch.Type, literal)
				in.Set(i, v)
			}
		}
	})
	return b.enter("ReadInputs")
}

func (b *bench) WriteOutputs(out *iodrv.Image) error {
	for _, i := range out.Changed() {
		b.with(func() { b.flags[b.name+"."+b.cfg.Channels[i].Name] = out.Flags(int(i)) })
		if b.waiting.Value(int(i)) != out.Value(int(i)) && out.Flags(int(i))&iodrv.Excluded == 0 {
			b.waiting.Copy(int(i), out, int(i))
		}
	}
	b.deliver()
	return b.enter("WriteOutputs")
}

func (b *bench) deliver() {
	var away, connecting bool
	health := iodrv.Healthy
	b.with(func() {
		away, connecting = b.away[b.name], b.connecting[b.name]
		if b.faulty[b.name] {
			health = iodrv.Faulty | iodrv.Active
		}
	})
	if connecting {
		b.link.Report(iodrv.Connecting, "")
		return
	}
	if away {
		b.link.Report(iodrv.Unreachable, "no answer")
		return
	}
	b.link.Report(health, "")
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, i := range b.waiting.Changed() {
		b.wire = append(b.wire, fmt.Sprint(b.name, ".", b.cfg.Channels[i].Name, "=", b.waiting.Value(int(i))))
	}
	b.waiting.ClearChanged()
	for r := b.link.NextRequest(nil); r != nil; r = b.link.NextRequest(nil) {
		ch := b.cfg.Channels[r.Channel()]
		tag := b.name + "." + ch.Name
		if r.Query() {
			b.wire = append(b.wire, tag+"?")
		} else {
			b.wire, b.inputs[tag] = append(b.wire, fmt.Sprint(tag, "=", r.Value())), r.Value().String()
		}
		err := b.broken[tag]
		b.mu.Unlock() // Done may log
		r.Done(err)
		b.mu.Lock()
	}
}

func (b *bench) Delivered() bool {
	b.misbehave("Delivered")
	return len(b.waiting.Changed()) == 0
}

func (b *bench) Vet(int, iec.Value) error {
	b.misbehave("Vet")
	return nil
}

func (b *bench) StartBusCycle() error      { return b.enter("StartBusCycle") }
func (b *bench) Close() error              { return b.enter("Close") }
func (b *bench) Halt()                     { _ = b.enter("Halt") }
func (b *bench) Hook(method string) func() { return func() { _ = b.enter(method) } }
