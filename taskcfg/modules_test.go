package taskcfg_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/taskcfg"
)

func inVersion(version int, simulate bool, project string, descriptions ...string) (*plan.Plan, diag.List) {
	o := options
	o.Simulate = simulate
	return taskcfg.LoadFS(folder(fmt.Sprintf("version: %d\n%s", version, project), descriptions...), "", o)
}

func defaultModule(id string) string {
	return "<DefaultModule><LocalModuleId>" + id + "</LocalModuleId></DefaultModule>"
}

func rack(children string) string {
	return "devices: [{name: K, device: Coupler, children: [" + children + "]}]\n"
}

func TestDefaultModules(t *testing.T) {
	two := defaultModule("P") + defaultModule("DI")
	for _, c := range []struct{ places, children, version1, version2 string }{
		{`<Slot count="2">` + two + `</Slot>`, "", "Power_supply<0 Power_supply_1<0", "Power_supply<0 DI8<0"},
		{`<Slot count="3">` + two + `</Slot>`, "{name: A, device: Empty}", "A<0 Power_supply<0 Power_supply_1<0", "A<0 DI8<0"},
		{`<Slot count="1">` + two + `</Slot>`, "", "Power_supply<0", "Power_supply<0"},
		{`<Var max="unbounded">` + two + `</Var>`, "", "", "Power_supply<0 DI8<0"},
		{`<Var max="2">` + two + `</Var>`, "{name: A, device: Empty}", "A<0", "A<0"},
		{`<Var><DefaultModule basename="$(DeviceName)_in"><LocalModuleId>DI</LocalModuleId></DefaultModule></Var>`, "", "", "K_in<0"},
	} {
		for i, want := range []string{c.version1, c.version2} {
			p, problems := inVersion(i+1, false, rack(c.children), coupler(c.places))
			if p == nil {
				t.Fatal(problems)
			}
			equal(t, c.places, tree(p), strings.TrimSpace("K<-1 "+want))
			if want == c.version2 {
				says(t, problems)
			} else {
				says(t, problems, "takt.yaml:2: warning: in version 1 …devices/1.xml:5…version: 2")
			}
		}
	}
}

func TestAProjectWithoutItsDriversHasNoTagsToKeep(t *testing.T) {
	driverless := box("Box", parameters(parameter(1, "input", "std:BYTE", "x", "")))
	p, _ := inVersion(1, true, "devices: [{name: K, device: Coupler}, {name: A, device: Box}]",
		coupler(`<Slot count="2">`+defaultModule("P")+defaultModule("DI")+`</Slot>`), driverless)
	equal(t, "tree", tree(p), "K<-1 Power_supply<0 DI8<0 A<-1")
}

func TestConstraints(t *testing.T) {
	limited := coupler(`<Var/><Constraint MaxNumber="1"><LocalModuleId>DI</LocalModuleId></Constraint>`)
	_, problems := inVersion(2, false, rack("{name: A, device: DI8}, {name: B, device: Empty}"), limited)
	says(t, problems)
	twice := rack("{name: A, device: DI8}, {name: B, device: DI8}")
	_, problems = inVersion(1, false, twice, limited)
	says(t, problems, "takt.yaml:2: warning: Coupler takes at most 1 of DI8 (devices/1.xml:5)")
	_, problems = inVersion(2, false, twice, limited)
	says(t, problems, "takt.yaml:2: Coupler takes at most 1 of DI8")
}

func TestBitChannels(t *testing.T) {
	create := section("deviceconfiguration", targetSetting("createBitChannels", "1"))
	card := box("Box", driverInfo("", needs("Plain", "*", "Plain"))+parameters(parameter(1, "input", "std:BYTE", "a", ""), parameter(2, "input", "std:INT", "b", ""), parameter(3, "input", "std:REAL", "c", "")))
	own := strings.Replace(card, "</Device>", "<ExtendedSettings><ts:TargetSettings>"+create+"</ts:TargetSettings></ExtendedSettings></Device>", 1)
	for project, descriptions := range map[string][]string{oneBox: {own}, ownPLC + oneBox: {card, plc("", create)}} {
		p, problems := inVersion(2, false, project, descriptions...)
		says(t, problems)
		equal(t, "tags", len(p.Tags), 3+8+16)
		equal(t, "address", tag(t, p, "A.b.Bit9").Address, "%IX3.1")
		p, problems = inVersion(1, false, project, descriptions...)
		says(t, problems, "takt.yaml:2: warning: in version 1 createBitChannels")
		equal(t, "tags in version 1", len(p.Tags), 3)
	}
}

func TestADefaultInDoubtIsAnErrorOnlyWhereItReachesTheDevice(t *testing.T) {
	sloppy := box("Box", driverInfo("", needs("Plain", "*", "Plain"))+parameters(
		parameter(1, "none", "std:USINT", "gain", "<Default>300</Default>"),
		parameter(2, "input", "std:INT", "in", "<Default>0,5</Default>"),
		parameter(3, "output", "std:BYTE", "out", "<Default>-1</Default>")))
	warnings := []string{"devices/1.xml:4: warning: this Default is ignored", "devices/1.xml:5: warning: ", "devices/1.xml:6: warning: "}
	_, problems := try(false, oneBox, sloppy)
	says(t, problems, append(warnings,
		"takt.yaml:2: gain of A needs a value under params, because of devices/1.xml:4",
		"takt.yaml:2: A.out needs a stopValue under channels, because of devices/1.xml:6")...)
	_, problems = try(true, oneBox, sloppy)
	says(t, problems, warnings...)
	p := load(t, "devices: [{name: A, device: Box, params: {gain: 3}, channels: {out: {stopValue: 9}}}]", sloppy)
	equal(t, "stop value", tag(t, p, "A.out").Stop, iec.FromBits(iec.BYTE, 9))
}

func TestABrokenModuleIsAnErrorOnlyWhereItIsUsed(t *testing.T) {
	broken := strings.Replace(coupler("<Var/>"), `role="child"/>`, `role="child">`+parameters(parameter(1, "input", "local:Gone", "x", ""))+"</Connector>", 1)
	load(t, rack("{name: A, device: DI8}"), broken)
	_, problems := try(true, rack("{name: A, device: Power supply}"), broken)
	says(t, problems, "devices/1.xml:5: warning: unknown type", "takt.yaml:2: Power supply cannot be used, because of devices/1.xml:5: unknown type")
}

func TestWhatHasNoEffectIsSaid(t *testing.T) {
	_, problems := try(false, oneBox, box("Box", driverInfo("", `<RequiredLib libname="Plain" vendor="Test">
<FBInstance fbname="Plain"><Initialize methodName="Setup"/>
<CyclicCall methodname="Poll" whentocall="afterReadInputs" task="Fast"/></FBInstance>
<FBInstance basename="Second" fbname="Plain"/></RequiredLib>`)))
	says(t, problems, `devices/1.xml:5: warning: methodName "Setup" has no effect`, `devices/1.xml:6: warning: task "Fast" has no effect`,
		"devices/1.xml:7: warning: takt creates only the first FBInstance")
}
