package devdesc

import (
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/taktplc/takt/diag"
)

func coupler(tb testing.TB) string {
	tb.Helper()
	data, err := os.ReadFile("testdata/coupler.devdesc.xml")
	if err != nil {
		tb.Fatal(err)
	}
	return string(data)
}

// description has the types on line 1, the device on line 2, and its body from line 3.
func description(types, body string) string {
	return `<DeviceDescription><Types namespace="local">` + types + "</Types>\n" +
		`<Device><DeviceIdentification><Type>500</Type><Id>1</Id><Version>1.0</Version></DeviceIdentification><DeviceInfo><Name>Box</Name></DeviceInfo>` +
		"\n" + body + "</Device></DeviceDescription>"
}

func withParameter(types, typ, initial string) string {
	return description(types, `<DeviceParameterSet><Parameter ParameterId="1" type="`+typ+`"><Attributes channel="input"/><Default>`+initial+`</Default></Parameter></DeviceParameterSet>`)
}

func mustParse(tb testing.TB, text string) *Device {
	tb.Helper()
	devices, problems := Parse("x.xml", []byte(text))
	if len(problems) > 0 {
		tb.Fatal(problems)
	}
	return devices[0]
}

func line(n int) diag.Pos { return diag.Pos{File: "x.xml", Line: n} }

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func contains(t *testing.T, got any, want string) {
	t.Helper()
	if text := fmt.Sprint(got); !strings.Contains(text, want) {
		t.Errorf("got  %.600s\nwant %s", text, want)
	}
}

func TestModel(t *testing.T) {
	d := mustParse(t, coupler(t))
	equal(t, d.Identity, Identity{Type: 40100, ID: "FFFF 7B01", Version: "1.2.0.0"})
	equal(t, []string{d.Name, d.Vendor}, []string{"Coupler", "Müller"})
	equal(t, *d.Connectors[0].DriverInfo, DriverInfo{
		Pos: line(14), NeedsBusCycle: true, DefaultBusCycleTask: "Field",
		Libraries: []Library{
			{Pos: line(15), Name: "FieldLib", Vendor: "Example", Version: "2.0.0.0", Placeholder: "Field", Instances: []Instance{{
				Pos: line(16), BaseName: "$(DeviceName)_abc", FB: "Coupler", Initialize: "Init",
				Calls: []Call{{line(18), "Poll", EachTask, AfterReadInputs}},
			}}},
			{Pos: line(21), Name: "IoStandard", Vendor: "System", Version: "3.5.11.0", LoadAsSystemLibrary: true},
		},
		Tasks: []Task{
			{Pos: line(22), Name: "Field", Priority: 2, Interval: 2 * time.Millisecond, Programs: []Program{{line(22), "Scan"}}},
			{Pos: line(23), Name: "Edge", External: true, Priority: -1, Event: "irq"},
		},
	})
	duty, heat := d.AllParameters()[0], d.AllParameters()[1]
	equal(t, []any{duty.Identifier, duty.Channel, duty.Type, duty.Leaves()[0].Value.Int()}, []any{"Duty_cycle", None, "Percent", int64(50)})
	equal(t, []any{heat.Name, heat.Channel, heat.Unit, len(heat.Custom.Children)}, []any{"heat", Input, "°C", 1})
	address, _ := heat.Custom.Child("point").Attr("address")
	equal(t, []any{address.Value, address.Pos}, []any{"register:1", line(30)})

	rail, di := d.Connectors[1], Identity{ModuleID: "DI"}
	equal(t, rail.Places, []Place{
		{Pos: line(37), Kind: Fixed, Count: 1, Modules: []ModuleRef{{line(37), di}}},
		{Pos: line(38), Kind: Slot, Count: 2, Modules: []ModuleRef{{line(38), di}}},
		{Pos: line(39), Kind: Var, Count: 8},
	})
	module := d.Modules[0]
	equal(t, module.Identity, Identity{40100, "FFFF 7B01", "1.2.0.0", "DI"})
	equal(t, []bool{module.Connectors[0].Fits(rail), d.Connectors[0].Fits(rail)}, []bool{true, false})
}

func TestSameModelHoweverTheFileIsSaved(t *testing.T) {
	clean := coupler(t)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	latin1, _ := charmap.ISO8859_1.NewEncoder().String(strings.Replace(clean, "utf-8", "ISO-8859-1", 1))
	for name, text := range map[string]string{
		"mark and CRLF":    "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":           utf16,
		"Latin-1":          latin1,
		"no namespace":     regexp.MustCompile(` xmlns="[^"]*"`).ReplaceAllString(clean, ""),
		"another prefix":   strings.NewReplacer("xmlns:t=", "xmlns:io=", "<t:", "<io:").Replace(clean),
		"other case":       strings.NewReplacer("ParameterId", "parameterid", "methodName", "methodname", "DriverInfo", "driverinfo", `"input"`, `"Input"`, `"true"`, `"TRUE"`).Replace(clean),
		"stray text":       strings.Replace(clean, "<Device>", "<Device>> <Unknown a='1'><Name/></Unknown>", 1),
		"comment in value": strings.Replace(clean, "16#32", " 16#<!-- half -->32 ", 1),
	} {
		t.Run(name, func(t *testing.T) { equal(t, mustParse(t, text), mustParse(t, clean)) })
	}
}

func TestTargetSettings(t *testing.T) {
	d := mustParse(t, description("", `<ExtendedSettings><ts:TargetSettings xmlns:ts="urn:x">
		<ts:section name="taskconfiguration">
			<ts:setting name="maxnumoftasks"><ts:value>2</ts:value></ts:setting>
			<ts:setting name="maxnumoftasks"><ts:value>3</ts:value></ts:setting>
		</ts:section>
		<ts:section name="library-management"><ts:section name="placeholder-libraries">
			<ts:setting name="Field"><ts:value>Field Lib, 2.5.0.0 (Example (UK))</ts:value></ts:setting>
		</ts:section></ts:section></ts:TargetSettings></ExtendedSettings>`))
	s, _ := d.Setting("taskconfiguration", "MaxNumOfTasks")
	equal(t, s.Value, "3")
	lib, _ := d.Placeholder("field")
	equal(t, lib, Library{Pos: line(9), Name: "Field Lib", Vendor: "Example (UK)", Version: "2.5.0.0"})
}

func TestRepeatedNames(t *testing.T) {
	names := []string{"in", "IN", "in 1", "in", "2nd"}
	makeIdentifiers([]*string{&names[0], &names[1], &names[2], &names[3], &names[4]})
	equal(t, names, []string{"in", "IN_2", "in_1", "in_3", "_2nd"})
}

func TestMistakes(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`taskname="Field"`, `taskname=”Field”`, `22: ” is a typographic quote`},
		{`taskname="Field"`, `taskname="”Field”"`, `22: taskname has a typographic quote`},
		{"Müller", "A & B", `12: invalid character entity & (no semicolon); write &amp;`},
		{"</FBInstance>", "", `20: element <FBInstance> closed by </RequiredLib>; close the <FBInstance> of line 16`},
		{"</DeviceDescription>\n", "", `49: the file ends inside the <DeviceDescription> of line 2`},
		{"</DeviceDescription>", "</DeviceDescription><DeviceDescription/>", `49: <DeviceDescription> follows the end`},
		{"<DeviceDescription ", `<!DOCTYPE d [<!ENTITY a "b">]><DeviceDescription `, `2: the file declares an entity`},
		{"DeviceDescription", "Project", `2: this is no device description`},
		{"40100", "70000", `11: Type cannot be 70000; give <DeviceIdentification> a <Type> from 0 to 65535`},
		{"<Id>FFFF 7B01</Id>", "", `10: this Device lacks "Id"`},
		{`role="parent"`, `role="father"`, `35: role cannot be "father"; write role="child" or`},
		{`interface="takt.I2C"`, "", `13: this Connector lacks "interface"`},
		{`"input"`, `"inptu"`, `29: channel cannot be "inptu"; did you mean "input"?`},
		{"afterReadInputs", "afterReadInput", `18: whentocall cannot be "afterReadInput"; did you mean "afterReadInputs"?`},
		{`fbname="Coupler"`, "", `16: this FBInstance lacks "fbname"`},
		{`priority="2"`, `priority="32"`, `22: priority cannot be 32; write one from 0`},
		{`priority="2"`, `priority="-1"`, `22: priority cannot be -1`},
		{"t#0.002s", "2", `22: cycletime: "2" is no duration`},
		{`needsBusCycle="true"`, `needsBusCycle="ture"`, `14: needsBusCycle: "ture" is no BOOL`},
		{`needsBusCycle="true"`, `StopResetBehaviour="SetToDefaults"`, `14: StopResetBehaviour cannot be "SetToDefaults"; did you mean`},
		{`max="8"`, `max="-1"`, `39: count cannot be -1`},
		{`ParameterId="2"`, `ParameterId="1"`, `28: ParameterId 1 is also that of "Duty cycle" at line 26`},
		{`ParameterId="2"`, ``, `28: the parameter has no ParameterId`},
		{"16#32", "101", `26: Default: "101" is out of range; write a value from 1 to 100`},
		{"<Min>1", "<Min>200", `4: the range's Min, 200, is above its Max, 100`},
		{"local:Percent", "local:Precent", `26: unknown type "local:Precent"; did you mean "Percent"?`},
		{"std:REAL", "std:RAEL", `28: unknown type "std:RAEL"; did you mean "REAL"?`},
		{"std:REAL", "std:ARRAY[3..1] OF INT", `28: an array cannot go from "3" to "1"`},
		{"std:USINT", "local:Percent", `4: the type "Percent" is recursive`},
		{"<ModuleId>DI", "<ModuleId>DO", `37: the file has no module "DI"`},
		{`role="child"/>`, `role="parent"><Fixed><Module><LocalModuleId>DI</LocalModuleId></Module></Fixed></Connector>`, `46: the module "DI" contains itself`},
		{"urn:takt:io:1", "urn:takt:io:2", `30: <Point> is in the namespace "urn:takt:io:2"`},

		{` xmlns:t="urn:takt:io:1"`, "", `30: warning: <Point> is ignored, because it is not in takt's namespace`},
		{`needsBusCycle="true"`, `UpdateIosInStop="true"`, `14: warning: UpdateIosInStop and StopResetBehaviour count only on a PLC`},
		{"RequiredExternalEventTask", "RequiredEventTask", `23: warning: takt does not support <RequiredEventTask>`},
		{`<Var max="8"/>`, `<Constraints><Constraint max="1"/></Constraints>`, `39: warning: takt does not support <Constraints>`},
	} {
		t.Run(c.want, func(t *testing.T) {
			devices, problems := Parse("x.xml", []byte(strings.ReplaceAll(coupler(t), c.old, c.new)))
			contains(t, problems, "x.xml:"+c.want)
			equal(t, devices != nil, strings.Contains(c.want, "warning"))
			for _, p := range problems {
				contains(t, p.Message, "; ")
			}
		})
	}
}

func TestAllMistakesInOnePass(t *testing.T) {
	text := strings.NewReplacer("16#32", "0", `"parent"`, `""`, "std:REAL", "x", `priority="2"`, `priority="99"`).Replace(coupler(t))
	_, problems := Parse("x.xml", []byte(text))
	var lines []int
	for _, p := range problems {
		lines = append(lines, p.Line)
	}
	equal(t, lines, []int{22, 26, 28, 35})
}

// chain declares types T0 to Tn, each a struct with width components of the next.
func chain(n, width int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, `<StructType name="T%d">%s</StructType>`, i, strings.Repeat(fmt.Sprintf(`<Component identifier="c" type="local:T%d"/>`, i+1), width))
	}
	return b.String() + fmt.Sprintf(`<StructType name="T%d"/>`, n)
}

func TestLimits(t *testing.T) {
	nested := func(n int) string { return description("", strings.Repeat("<a>", n-2)+strings.Repeat("</a>", n-2)) }
	mustParse(t, nested(200))
	mustParse(t, withParameter("", "ARRAY[1..1000000] OF BIT", "[1000000(1)]"))
	mustParse(t, withParameter(chain(150, 1), "local:T0", ""))
	for name, c := range map[string]struct{ text, want string }{
		"empty":          {" \n", "x.xml:1: the file holds no XML element"},
		"size":           {strings.Repeat(" ", 32<<20+1), "x.xml: the file is larger than 32 MB"},
		"nesting":        {nested(201), "x.xml:3: elements are nested more than 200 levels"},
		"nested types":   {withParameter(chain(300, 1), "local:T0", ""), "x.xml:1: types are nested more than 200 levels"},
		"nested arrays":  {withParameter("", strings.Repeat("ARRAY[0..0] OF ", 300)+"INT", ""), "x.xml:3: types are nested"},
		"channels":       {withParameter("", "ARRAY[0..1000000] OF BIT", ""), "x.xml:3: with \"Parameter1\" the device has more than a million channels"},
		"overflow":       {withParameter("", "ARRAY[-9223372036854775808..9223372036854775807, 1..4294967296] OF BIT", ""), "a million channels"},
		"doubling types": {withParameter(chain(100, 2), "local:T0", ""), "a million channels"},
		"long names":     {withParameter(`<StructType name="S"><Component type="BIT" identifier="`+strings.Repeat("x", 1000)+`"/></StructType>`, "ARRAY[1..500000] OF local:S", ""), "more than 128 MB"},
		"elements":       {description("", strings.Repeat("<a/>", 2_000_000)), "more than 2000000 elements"},
		"parts":          {description("", strings.Repeat("<Var/>", 100_000)), "more than 100000 devices, modules"},
		"errors":         {description("", strings.Repeat("<Connector role='odd'/>\n", 200)), "more than 100 errors"},
	} {
		t.Run(name, func(t *testing.T) {
			devices, problems := Parse("x.xml", []byte(c.text))
			contains(t, problems, c.want)
			equal(t, devices, nil)
		})
	}
}

func FuzzParse(f *testing.F) {
	f.Add(coupler(f), "7")
	for _, c := range leafCases {
		f.Add(withParameter(someTypes, c.typ, c.initial), c.initial)
	}
	f.Fuzz(func(t *testing.T, text, literal string) {
		devices, problems := Parse("x.xml", []byte(text))
		if problems.Failed() == (devices != nil) {
			t.Fatalf("%d devices with the problems %v", len(devices), problems)
		}
		for _, p := range problems {
			if p.Line < 1 {
				t.Errorf("no line in %v", p)
			}
		}
		for _, d := range devices {
			for _, p := range d.AllParameters() {
				leaves, err := p.LeavesOf(literal)
				if err != nil {
					leaves = p.Leaves()
				}
				for _, l := range leaves {
					if l.Value.Kind() != l.Type.Kind || !l.Value.Within(l.Min, l.Max) {
						t.Fatalf("a leaf does not hold its value: %+v", l)
					}
				}
			}
		}
	})
}

// BenchmarkParse reads a description of about 1 MB, the size of the largest public ones.
func BenchmarkMegabyte(b *testing.B) {
	for _, times := range []int{1, 10} {
		b.Run(fmt.Sprint(times, "x"), func(b *testing.B) {
			var set strings.Builder
			for i := 0; set.Len() < times<<20; i++ {
				fmt.Fprintf(&set, `<Parameter ParameterId="%d" type="local:Loop"><Attributes channel="input"/><Default>(gain := 2)</Default><Name>loop %[1]d</Name></Parameter>`+"\n", i)
			}
			text := description(someTypes, "<DeviceParameterSet>"+set.String()+"</DeviceParameterSet>")
			for b.Loop() {
				mustParse(b, text)
			}
		})
	}
}
