package regmap

import (
	"reflect"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/diag"
	planpkg "github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/taskcfg"
)

// planWith plans a project with another planning half for register maps.
func planWith(yaml, own string, half func(*iodrv.Draft)) (*planpkg.Plan, diag.List) {
	libraries := Libraries()
	libraries[len(libraries)-1].Plan = half
	files := fstest.MapFS{"takt.yaml": {Data: []byte(yaml)}, "devices/own.xml": {Data: []byte(describe(own))}}
	return taskcfg.LoadFS(files, "", taskcfg.Options{Libraries: libraries})
}

func TestSharedWorkChangesNeitherPlanNorProblems(t *testing.T) {
	const own = `<t:Channel name="in" type="USINT" address="register:{Address}"/>`
	for name, c := range map[string]struct {
		devices []string
		lines   []int // of the problems; 0 is one in a description
	}{
		"equal and unequal": {devices: []string{
			"{name: A, device: takt/mcp23017, params: {Address: 32, Outputs: 255}}",
			"{name: B, device: takt/mcp23017, params: {Address: 33, Outputs: 255}}",
			"{name: C, device: takt/mcp23017, params: {Address: 34, Outputs: 15}}",
			"{name: D, device: takt/mcp23017, params: {Address: 35, Outputs: 255}, channels: {a0: {activeLow: true}}}",
			"{name: E, device: takt/mcp23017, params: {Address: 36, Outputs: 255}, channels: {a0: {activeLow: true}}}",
			"{name: F, device: takt/mcp23017, params: {Address: 37, Outputs: 255}}",
		}},
		"a description that uses the address": {devices: []string{
			"{name: A, device: Own, params: {Address: 32}}",
			"{name: B, device: Own, params: {Address: 33}}",
		}},
		"mistakes after a sound device": {lines: []int{7, 8, 9, 10, 11, 12}, devices: []string{
			"{name: A, device: takt/mcp23017, params: {Address: 32}}",
			"{name: B, device: takt/mcp23017, params: {Address: 33}, poll: soon}",
			"{name: C, device: takt/mcp23017, params: {Address: 34}, poll: soon}",
			"{name: D, device: takt/mcp23017, params: {Address: 35}, channels: {a0: {scal: 2}}}",
			"{name: E, device: takt/mcp23017, params: {Address: 36}, refresh: 1s}",
			"{name: F, device: takt/mcp23017, params: {Address: 37}, refresh: 1s}",
			"{name: G, device: takt/mcp23017, params: {Address: 32}}",
		}},
		"a point with the name of a channel": {lines: []int{0}, devices: []string{
			"{name: A, device: takt/lm75}",
			`{name: B, device: takt/lm75, params: {Address: 16#49}, points: [{name: temperature, address: "register:1"}]}`,
		}},
	} {
		yaml := project(c.devices...)
		got, problems := planWith(yaml, own, plan)
		want, wanted := planWith(yaml, own, func(d *iodrv.Draft) { d.Memo = nil; plan(d) })
		if !reflect.DeepEqual(got, want) || problems.String() != wanted.String() {
			t.Errorf("%s: the result differs from that of planning each device alone; got\n%swant\n%s", name, problems, wanted)
		}
		var lines []int
		for _, p := range problems {
			if p.File != "takt.yaml" {
				p.Line = 0
			}
			lines = append(lines, p.Line)
		}
		if !reflect.DeepEqual(lines, c.lines) {
			t.Errorf("%s: got\n%swant problems at the lines %v", name, problems, c.lines)
		}
	}
}

func TestEqualDevicesShareTheirExpansion(t *testing.T) {
	p, problems := planWith(project("{name: A, device: takt/mcp23017}", "{name: B, device: takt/mcp23017, params: {Address: 33}}"), "", plan)
	if p == nil {
		t.Fatal(problems)
	}
	if a, b := p.Devices[1], p.Devices[2]; a.Custom != b.Custom || a.Channels[0].Point != b.Channels[0].Point {
		t.Error("the description was expanded twice")
	}
}
