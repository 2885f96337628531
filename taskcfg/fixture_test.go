package taskcfg_test

import (
	"fmt"
	"io/fs"
	"reflect"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/logic"
	"github.com/taktplc/takt/taskcfg"
)

// description wraps the content of a Device; before it may come Types, after it Modules.
func description(deviceType int, name, content string, around ...string) string {
	around = append(around, "", "")
	return fmt.Sprintf(`<DeviceDescription xmlns:t="urn:takt:io:1" xmlns:ts="ts">%s<Device>
<DeviceIdentification><Type>%d</Type><Id>FFFF 0001</Id><Version>1.0.0.0</Version></DeviceIdentification>
<DeviceInfo><Name>%s</Name><Vendor>Test</Vendor></DeviceInfo>
%s</Device>%s</DeviceDescription>`, around[0], deviceType, name, content, around[1])
}

// box describes a device that plugs into the PLC or another box.
func box(name, connector string, around ...string) string {
	return description(40000, name, `<Connector moduleType="77" interface="takt.Host" role="child" connectorId="1">`+connector+`</Connector>
<Connector moduleType="78" interface="takt.Host" role="parent" connectorId="2" hostpath="1"><Var/></Connector>`, around...)
}

// plc describes the target "Own PLC".
func plc(driverInfo, settings string) string {
	return description(4096, "Own PLC", driverInfo+`<Connector moduleType="1" interface="takt.Host" role="parent"><Var/></Connector>
<ExtendedSettings><ts:TargetSettings>`+settings+`</ts:TargetSettings></ExtendedSettings>`)
}

func section(name, content string) string {
	return `<ts:section name="` + name + `">` + content + `</ts:section>`
}

func targetSetting(name, value string) string {
	return `<ts:setting name="` + name + `"><ts:value>` + value + `</ts:value></ts:setting>`
}

func needs(library, version, fb string) string {
	return `<RequiredLib libname="` + library + `" vendor="Test" version="` + version + `"><FBInstance basename="$(DeviceName)" fbname="` + fb + `"/></RequiredLib>`
}

func driverInfo(attrs, content string) string {
	return `<DriverInfo ` + attrs + `>` + content + `</DriverInfo>`
}

func parameter(id int, channel, typ, name, more string) string {
	return fmt.Sprintf(`<Parameter ParameterId="%d" type="%s"><Attributes channel="%s"/><Name>%s</Name>%s</Parameter>`, id, typ, channel, name, more)
}

func parameters(all ...string) string {
	return "<HostParameterSet>" + strings.Join(all, "\n") + "</HostParameterSet>"
}

const cardTypes = `<Types namespace="local">
<BitfieldType name="Lamps" basetype="std:BYTE">
<Component identifier="red" type="std:BOOL"/><Component identifier="amber" type="std:BOOL"/><Component identifier="green" type="std:BOOL"/></BitfieldType>
<StructType name="Reading"><Component identifier="code" type="std:USINT"/><Component identifier="value" type="std:REAL"/></StructType>
<ArrayType name="Levels" basetype="std:INT"><FirstDimension><LowerBorder>1</LowerBorder><UpperBorder>3</UpperBorder></FirstDimension></ArrayType>
<RangeType name="Percent" basetype="std:USINT"><Min>0</Min><Max>100</Max></RangeType>
<EnumType name="Mode" basetype="std:INT"><Enum identifier="slow"><Value>0</Value></Enum><Enum identifier="fast"><Value>4</Value></Enum></EnumType>
</Types>`

// builtIn has Card, with channels of every kind, and Station, which takes points.
var builtIn = fstest.MapFS{
	"card.xml": {Data: []byte(box("Card", driverInfo("", needs("Card", "1.0.0.0", "Card"))+parameters(
		parameter(1, "none", "std:USINT", "Bus address", "<Default>16#27</Default>"),
		parameter(2, "none", "local:Mode", "Mode", ""),
		parameter(3, "none", "local:Levels", "Limits", ""),
		parameter(4, "none", "local:Percent", "Gain", ""),
		parameter(5, "none", "std:INT", "Gain", ""),
		parameter(10, "input", "std:BIT", "in1", ""),
		parameter(11, "input", "std:BIT", "in2", ""),
		parameter(12, "input", "local:Reading", "Last reading", ""),
		parameter(13, "input", "local:Levels", "level", ""),
		parameter(20, "output", "std:BIT", "relay1", ""),
		parameter(21, "output", "std:BIT", "relay2", ""),
		parameter(22, "output", "std:BIT", "relay3", ""),
		parameter(23, "output", "local:Lamps", "lamps", ""),
		parameter(24, "output", "local:Percent", "speed", `<Custom><t:Point address="7"/></Custom>`),
		parameter(25, "output", "local:Levels", "target", ""),
		parameter(26, "output", "std:DINT", "limit", `<Custom><t:Point address="9" direction="setting"/></Custom>`),
	), cardTypes))},
	"station.xml": {Data: []byte(box("Station", driverInfo("", needs("Station", "*", "Station"))))},
}

// planPoints is a driver's planning half that knows a few keys, and declares a channel.
func planPoints(d *iodrv.Draft) {
	options := attr.Read(d.Options, d.Name, d.Pos, d.Problems)
	options.Allow("poll")
	options.Children("groups")
	options.Finish()
	d.Declare(iodrv.Channel{Name: "connected", Type: iec.BOOL.Type()})
	for i := range d.Channels {
		ch := &d.Channels[i]
		r := attr.Read(ch.Point, ch.Name, ch.Pos, d.Problems)
		ch.Event = r.Bool("edge", false)
		r.Allow("address", "scale", "curve")
		r.Children("smoothing")
		r.Finish()
	}
}

var libraries = iodrv.Registry{
	{Name: "Card", Vendor: "Test", FB: "Card", Version: "1.0.0.0", Plan: planPoints},
	{Name: "Station", Vendor: "Test", FB: "Station", Points: true, Plan: planPoints,
		Params: []iodrv.Param{{Name: "Address", Value: iec.Text("")}, {Name: "Timeout", Value: iec.Duration(1e9)}}},
	{Name: "Plain", Vendor: "Test", FB: "Plain"},
	{Name: "Typed", Vendor: "Test", FB: "Typed", ModuleTypes: []int{555}},
	{Name: "Panics", Vendor: "Test", FB: "Panics", Plan: func(*iodrv.Draft) { panic("out of order") }},
}

// A declares is a program that only declares.
type declares func(logic.Declaration)

func (f declares) Declare(d logic.Declaration) { f(d) }
func (declares) Run(*logic.Cycle) error        { return nil }

func program(declare declares) func() logic.Program { return func() logic.Program { return declare } }

var programs = plan.Programs{
	"Idle":   program(func(logic.Declaration) {}),
	"Other":  program(func(logic.Declaration) {}),
	"Pump":   program(func(d logic.Declaration) { d.Reads("C.in1"); d.Writes("C.relay1") }),
	"Boost":  program(func(d logic.Declaration) { d.Writes("c.RELAY1") }),
	"Lamps":  program(func(d logic.Declaration) { d.Writes("C.lamps") }),
	"Plant":  program(func(d logic.Declaration) { d.Writes("C.in1") }),
	"Watch":  program(func(d logic.Declaration) { d.Reads("Count.n"); d.Diagnosis("C") }),
	"Count":  program(func(d logic.Declaration) { d.Variable("n", iec.INT.Type(), iec.Int(3)) }),
	"Broken": program(func(logic.Declaration) { panic("out of order") }),
}

var options = taskcfg.Options{Libraries: libraries, Programs: programs, Descriptions: []fs.FS{builtIn}}

func folder(project string, descriptions ...string) fstest.MapFS {
	files := fstest.MapFS{"takt.yaml": {Data: []byte(project)}}
	for i, text := range descriptions {
		files[fmt.Sprintf("devices/%d.xml", i+1)] = &fstest.MapFile{Data: []byte(text)}
	}
	return files
}

// try plans a project whose first line, the version, is added here.
func try(simulate bool, project string, descriptions ...string) (*plan.Plan, diag.List) {
	o := options
	o.Simulate = simulate
	return taskcfg.LoadFS(folder("version: 1\n"+project, descriptions...), "", o)
}

func load(t *testing.T, project string, descriptions ...string) *plan.Plan {
	t.Helper()
	p, problems := try(false, project, descriptions...)
	if p == nil {
		t.Fatalf("no plan:\n%s", problems)
	}
	return p
}

func simulate(t *testing.T, project string, descriptions ...string) *plan.Plan {
	t.Helper()
	p, problems := try(true, project, descriptions...)
	if p == nil {
		t.Fatalf("no plan:\n%s", problems)
	}
	return p
}

// says checks that there is a problem for each of want, in order, that starts like it; "…" skips text.
func says(t *testing.T, problems diag.List, want ...string) {
	t.Helper()
	ok := len(problems) == len(want)
	for i := 0; ok && i < len(want); i++ {
		rest := problems[i].String()
		parts := strings.Split(want[i], "…")
		ok = strings.HasPrefix(rest, parts[0]) && strings.Contains(problems[i].Message, "; ")
		for _, part := range parts {
			_, after, found := strings.Cut(rest, part)
			rest, ok = after, ok && found
		}
	}
	if !ok {
		t.Errorf("the problems are\n%swant, each with a remedy,\n%s", problems, strings.Join(want, "\n"))
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func each[T, U any](all []T, f func(T) U) (mapped []U) {
	for _, v := range all {
		mapped = append(mapped, f(v))
	}
	return mapped
}

func tag(t *testing.T, p *plan.Plan, name string) plan.Tag {
	t.Helper()
	i, err := p.Index().Find(name)
	if err != nil {
		t.Fatal(err)
	}
	return p.Tags[i]
}

func busCycleTasks(p *plan.Plan) []string {
	return each(p.Devices, func(d plan.Device) string { return p.Tasks[d.Task].Name })
}

// tasks words each task: "Fast cyclic 2ms 1 [Pump]".
func tasks(p *plan.Plan) []string {
	return each(p.Tasks, func(t plan.Task) string {
		return fmt.Sprint(t.Name, " ", t.Type, " ", t.Interval, " ", t.Priority, " ", each(t.POUs, func(i int) string { return p.POUs[i].Name }))
	})
}
