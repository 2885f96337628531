package devdesc

import (
	"fmt"
	"strings"
	"testing"

	"github.com/taktplc/takt/diag"
)

func lenient(t *testing.T, text string) (*Device, diag.List) {
	t.Helper()
	devices, problems := Parse("x.xml", []byte(text))
	if devices == nil {
		t.Fatal(problems)
	}
	return devices[0], problems
}

func TestAVendorsDefaults(t *testing.T) {
	const sloppy = `<RangeType name="Speed" basetype="std:real"><Min>1</Min><Max>3000</Max><Default>0</Default></RangeType>`
	for _, c := range []struct {
		typ, initial, want, warning string
		inDoubt                     bool
	}{
		{"ARRAY[0..2] OF TIME", "t#1s</Default><Default>t#2s", "[0]=T#1s [1]=T#2s [2]=T#0ms", "", false},
		{"ARRAY[0..1] OF INT", "12", "[0]=12 [1]=0", "", false},
		{"ARRAY[0..2] OF INT", "0,50,100", "[0]=0 [1]=50 [2]=100", "", false},
		{"local:Grid", "1</Default><Default/><Default>3", "[0][-1]=1 [0][0]=0 [1][-1]=3 [1][0]=0", "", false},
		{"ARRAY[0..0] OF INT", "1</Default><Default>2", "[0]=1", "the array holds 1 values", false},
		{"INT", "1</Default><Default>2", "=1", "the first one counts", false},
		{"REAL", "0,50,100", "=0", "this Default is ignored", true},
		{"ARRAY[0..1] OF REAL", "0,5", "[0]=0 [1]=0", "this Default is ignored", true},
		{"local:Level", "10", "=5", `"10" is out of range`, true},
		{"local:Speed", "", "=1", "x.xml:1: warning: this Default is ignored", true},
		{"local:Speed", "7", "=7", "x.xml:1: warning: this Default is ignored", false},
	} {
		types := someTypes
		if c.typ == "local:Speed" {
			types = sloppy
		}
		d, problems := lenient(t, withParameter(types, c.typ, c.initial))
		p := d.Parameters[0]
		equal(t, []any{show(p.Leaves()), p.Doubts() != nil, problems != nil}, []any{c.want, c.inDoubt, c.warning != ""})
		contains(t, problems, c.warning)
	}
}

func TestOneNumberIsNoStopValueForAnArray(t *testing.T) {
	d, problems := lenient(t, strings.Replace(withParameter("", "ARRAY[0..1] OF BYTE", "17"), "input", "output", 1))
	equal(t, show(d.Parameters[0].Leaves()), "[0]=0 [1]=0")
	contains(t, problems, "one number for a whole array")
}

func TestAVendorsOdditiesAreWarnings(t *testing.T) {
	vendors := strings.Replace(coupler(t), `<t:Point address="register:1"/>`, "", 1)
	for _, c := range []struct{ old, new, want string }{
		{` role="parent"`, "", `35: warning: this Connector lacks "role"`},
		{` role="child" connectorId`, " connectorId", `13: warning: this Connector lacks "role"`},
		{`interface="takt.I2C"`, "", `13: warning: this Connector lacks "interface"`},
		{"<Version>1.2.0.0</Version>", "", `10: warning: this Device lacks "Version"`},
		{` whentocall="afterReadInputs"`, "", `18: warning: this CyclicCall lacks "whentocall"`},
		{`ParameterId="2"`, `ParameterId="1"`, "28: warning: ParameterId 1 is also"},
		{`ParameterId="2"`, "", "28: warning: the parameter has no ParameterId"},
		{"local:Percent", "local:Precent", `26: warning: unknown type`},
		{"<Min>1", "<Min>one", `4: warning: Min: `},
		{"<DefaultModule><LocalModuleId>DI", "<DefaultModule><LocalModuleId>DO", `38: warning: the file has no module "DO"`},
		{`channel="input"`, `channel="input" createInChildConnector="true"`, "28: warning: createInChildConnector has no effect"},
	} {
		d, problems := lenient(t, strings.Replace(vendors, c.old, c.new, 1))
		contains(t, problems, "x.xml:"+c.want)
		equal(t, []any{d.Connectors[0].Role, d.Connectors[1].Role, len(d.Doubts())}, []any{Child, Parent, 0})
	}
	devices, problems := Parse("x.xml", []byte(strings.Replace(vendors, `"input"`, `"inptu"`, 1)))
	equal(t, devices, nil)
	equal(t, problems.String(), "x.xml:29: channel cannot be \"inptu\"; did you mean \"input\"?\n")
}

func TestManyWarningsAreFolded(t *testing.T) {
	var set strings.Builder
	for i := range 500 {
		fmt.Fprintf(&set, "<Parameter ParameterId='%d' type='BYTE'><Default>%d</Default></Parameter>\n", i, 256+i)
	}
	d, problems := lenient(t, description("", "<DeviceParameterSet>"+set.String()+"</DeviceParameterSet>"))
	equal(t, len(problems), 3)
	contains(t, problems[2], "(and 497 more like this, from line 6 to 502)")
	contains(t, d.Parameters[499].Doubts(), `x.xml:502: Default: "755" is out of range`)
}

func TestAGuessedCodePageIsAWarning(t *testing.T) {
	d, problems := lenient(t, strings.NewReplacer("ü", "\xfc", "°", "\xb0").Replace(coupler(t)))
	equal(t, d.Vendor, "Müller")
	contains(t, problems, "x.xml:12: warning: the file is not UTF-8")
}

func TestFixedModulesThatDoubleAreRefused(t *testing.T) {
	twice := func(id int) string {
		return "<Connector interface='r' role='parent'><Fixed>" + strings.Repeat(fmt.Sprintf("<Module><LocalModuleId>%d</LocalModuleId></Module>", id), 2) + "</Fixed></Connector>"
	}
	modules := "<Module><ModuleId>80</ModuleId></Module>"
	for id := range 80 {
		modules += fmt.Sprintf("<Module><ModuleId>%d</ModuleId>%s</Module>", id, twice(id+1))
	}
	devices, problems := Parse("x.xml", []byte(description("", twice(0)+"<Modules>"+modules+"</Modules>")))
	equal(t, devices, nil)
	contains(t, problems, "come to more than 100000 modules")
}
