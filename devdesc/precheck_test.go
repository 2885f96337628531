package devdesc

import (
	"fmt"
	"strings"
	"testing"
)

func TestPrecheckAgreesWithTheReader(t *testing.T) {
	const row = `<ArrayType name="Row" basetype="std:INT"><FirstDimension><LowerBorder>1</LowerBorder><UpperBorder>1000</UpperBorder></FirstDimension></ArrayType>`
	parameter := func(id int, typ, channel string) string {
		return fmt.Sprintf("<Parameter note='a > b' ParameterId=\"%d\" TYPE = '%s'><Attributes channel=%q/></Parameter>\n", id, typ, channel)
	}
	set := func(parameters ...string) string {
		return "<DeviceParameterSet>" + strings.Join(parameters, "") + "</DeviceParameterSet>"
	}
	million := parameter(1, "ARRAY[1..1000] OF local:Row", "input")
	nested := func(levels int) string { return strings.Repeat("<a>\n", levels) + strings.Repeat("</a>", levels) }
	for name, c := range map[string]struct{ body, want string }{
		"a million channels":   {set(million, parameter(2, "std:BOOL", "none")), ""},
		"one more":             {set(million, parameter(2, "std:BOOL", "Output")), "x.xml:4: with this parameter the device has more than a million channels"},
		"other values":         {set(parameter(1, "ARRAY[0..1000000] OF INT", "none")), "x.xml:3: with this parameter the device has more than a million values"},
		"a million in each":    {set(million) + "<Modules><Module><ModuleId>m</ModuleId>" + set(million) + "</Module></Modules>", ""},
		"what is no parameter": {set(million, "<!--"+million+"-->", "<![CDATA["+million+"]]>", "<Other>"+million+"</Other>"), ""},
		"nested types":         {set(parameter(1, strings.Repeat("ARRAY[0..0] OF ", 300)+"INT", "none")), "x.xml:3: types are nested more than 200"},
		"200 levels":           {nested(198), ""},
		"201 levels":           {nested(199), "x.xml:201: elements are nested more than 200"},
	} {
		text := description(row, c.body)
		got := precheck("x.xml", text)
		if !strings.HasPrefix(got.String(), c.want) || got.Failed() != (c.want != "") {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
		if _, read := Parse("x.xml", []byte(text)); read.Failed() != got.Failed() || got.Failed() && read[0].Pos != got[0].Pos {
			t.Errorf("%s: the precheck says %q, the reader %q", name, got, read)
		}
	}
}

func TestPrecheckPassesWhatIsCutShort(t *testing.T) {
	text := coupler(t)
	for end := 0; end < len(text); end += 37 {
		if problems := precheck("x.xml", text[:end]); problems != nil {
			t.Fatalf("after %d bytes: %v", end, problems)
		}
	}
}

// Building the tree would allocate several times for each element.
func TestALateLimitIsRefusedWithoutATree(t *testing.T) {
	const elements = 300_000
	text := description("", strings.Repeat("<b c='d'/>", elements)+strings.Repeat("<a>", maxDepth))
	var s contents
	allocations := testing.AllocsPerRun(1, func() { s = readCODESYS("x.xml", text, false) })
	if allocations > elements || !strings.Contains(s.problems.String(), "nested more than") || s.names[0] != "Box" {
		t.Errorf("%v allocations, names %q, problems %q", allocations, s.names, s.problems)
	}
}

func TestFaultyConnectorsStopTheValidator(t *testing.T) {
	good := strings.Repeat(`<Connector interface="a" role="child"/>`+"\n", 150)
	_, problems := Parse("x.xml", []byte(description("", good+strings.Repeat(`<Connector interface="a" role="odd"/>`+"\n", 2000))))
	if len(problems) != maxProblems+1 || problems[0].Line != 153 {
		t.Errorf("%d problems, the first %v", len(problems), problems[:min(len(problems), 1)])
	}
}
