package devdesc

import (
	"slices"
	"strings"
	"testing"
)

func filesRead(c *Catalogue) (names []string) {
	for _, s := range c.project {
		if s.isRead.Load() {
			names = append(names, s.file)
		}
	}
	return names
}

func TestOnlyTheFilesThatAreNeededAreRead(t *testing.T) {
	c := NewCatalogue(nil, files(
		"a.xml", box("A", "1"), "b.xml", withParameter("", "BYTE", "256"), "coupler.xml", coupler(t), "cut.xml", box("Cut", "1")[:90],
		"kit.zip", zipped(t, 0, "pump.xml", box("Pump", "1"), "valve.xml", box("Valve", "1")),
	), "")
	equal(t, c.StandIns(), nil)
	c.Find("Pump", "", asked)
	c.Find("Pmup", "", asked)
	equal(t, filesRead(c), []string{"cut.xml", "kit.zip/pump.xml"})
	equal(t, len(c.WarningsSoFar()), 1)

	inputs, _ := c.Find("Inputs", "", asked)
	equal(t, []string{inputs.Format, c.Parents(inputs)[0].Name}, []string{"codesys", "Coupler"})
	equal(t, filesRead(c), []string{"coupler.xml", "cut.xml", "kit.zip/pump.xml"})
	equal(t, len(c.Warnings()), 2)
}

func TestTheIndexKnowsANameHoweverItIsWritten(t *testing.T) {
	for _, name := range []string{"R &amp; D", "R\n  &#38; D", "<![CDATA[R & D]]>", "R <!-- <b> -->&amp; D"} {
		if d, problems := NewCatalogue(nil, files("x.xml", box(name, "1")), "").Find("r & d", "", asked); d == nil {
			t.Errorf("%q: %v", name, problems)
		}
	}
}

// Whatever the reader finds in a file, the index must have listed.
func FuzzIndex(f *testing.F) {
	f.Add(coupler(f))
	f.Add(strings.Replace(coupler(f), "<DeviceInfo><Name>Inputs</Name></DeviceInfo>", "", 1))
	f.Fuzz(func(t *testing.T, text string) {
		c := NewCatalogue(nil, files("x.xml", text), "")
		for _, d := range c.Devices() {
			s := c.project[0]
			for _, named := range append([]*Device{d}, d.Modules...) {
				if named.Name != "" && !s.mayAnswerTo(key(named.Name)) {
					t.Errorf("the index lacks the name %q", named.Name)
				}
			}
			if s.index != nil && d.ID != "" && !slices.Contains(s.index.ids, key(d.ID)) {
				t.Errorf("the index lacks the id %q", d.ID)
			}
		}
	})
}
