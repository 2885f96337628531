package gpio

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
)

const (
	pump  = "{name: pump, address: 1, direction: output}, "
	vent  = "{name: vent, address: 2, direction: output}, "
	meter = "{name: meter, address: 3, type: UDINT}, "
)

// reload replaces a driver as the PLC does, while the pump is on.
func (m *model) reload(t *testing.T, old *drivertest.Rig, points string) *drivertest.Rig {
	t.Helper()
	m.moves = []string{}
	handed := old.Driver.(iodrv.Replaceable).HandOver()
	old.Close()
	return m.load(t, points, func(r *drivertest.Rig) {
		r.SetOutput("pump", "TRUE", 0)
		r.Driver.(iodrv.Replaceable).TakeOver(handed)
	})
}

func (m *model) runPump(t *testing.T) *drivertest.Rig {
	t.Helper()
	r := m.load(t, pump+vent+meter)
	r.SetOutput("pump", "TRUE", 0)
	m.of("soc:3").edge(7)
	r.Cycle()
	return r
}

func TestAReloadMovesNoOutputThatStays(t *testing.T) {
	for _, c := range []struct{ what, points, moves string }{
		{"an input is added", pump + vent + meter + "{name: door, address: 4}", ""},
		{"an output is added", "{name: lamp, address: 0, direction: output}, " + pump + vent + meter, ""},
		{"an output is removed", pump + meter, "soc:2 released"},
		{"an output becomes an input", pump + meter + "{name: vent, address: 2}", "soc:2 released"},
		{"the output gets a bias", "{name: pump, address: 1, direction: output, bias: pull-down}, " + vent + meter, ""},
		{"an input is added that does not exist", pump + vent + meter + "{name: door, address: 99}", ""},
	} {
		m := newModel("soc")
		old := m.runPump(t)
		m.of("soc:3").edge(9) // no cycle of the old driver sees it
		r := m.reload(t, old, c.points)
		r.Cycle()
		if count, _ := r.Input("meter"); strings.Join(m.moves, ", ") != c.moves || m.of("soc:1").levels != 1 || count.Int() != 9 {
			t.Errorf("when %s, the outputs do %q, want %q; the meter has %v, want 9", c.what, m.moves, c.moves, count)
		}
		r.Close()
		if len(m.granted) > 0 {
			t.Errorf("when %s, %d requests are never released", c.what, len(m.granted))
		}
	}
}

func TestAPointThatAReloadCannotClaimIsBadAlone(t *testing.T) {
	m := newModel("soc")
	m.holders["soc:4"] = "gpioset"
	r := m.reload(t, m.runPump(t), pump+"{name: door, address: 4}, {name: lamp, address: 99, direction: output}")
	r.Cycle()
	_, message := r.Status()
	confirmer := r.Driver.(iodrv.OutputConfirmer)
	if _, quality := r.Input("door"); quality != iodrv.Bad || !strings.Contains(message, `held by "gpioset"`) || confirmer.Pending(0) || !confirmer.Pending(2) {
		t.Errorf("door is %v, with %q; pending are pump: %v, lamp: %v", quality, message, confirmer.Pending(0), confirmer.Pending(2))
	}
	r.SetOutput("pump", "FALSE", iodrv.Stopped)
	if err := r.Driver.WriteOutputs(r.Out); err == nil || m.of("soc:1").levels != 0 {
		t.Errorf("a stop gives %v and leaves the pump at %d; want it off, and the device to be loaded anew", err, m.of("soc:1").levels)
	}
}

func TestARetiredDeviceClaimsOnlyWhatItOwes(t *testing.T) {
	m := newModel("soc")
	m.load(t, "{name: door, address: 5}")
	m.log = nil
	m.load(t, pump+vent+meter+"{name: lamp, address: 5, direction: output}", func(r *drivertest.Rig) {
		drivertest.Retired(r)
		r.SetOutput("vent", "TRUE", iodrv.Excluded)
	})
	if got := strings.Join(m.log, ", "); got != "[soc:1] flags=0x8 values=0/1" {
		t.Errorf("the requests are %s, want the pump's alone", got)
	}
}

func TestOffGoesBeforeOn(t *testing.T) {
	m := newModel("soc")
	r := m.load(t, pump+vent, func(r *drivertest.Rig) { r.SetOutput("vent", "TRUE", 0) })
	m.moves = []string{}
	r.SetOutput("pump", "TRUE", 0)
	r.SetOutput("vent", "FALSE", 0)
	r.Cycle()
	if got := strings.Join(m.moves, ", "); got != "soc:2=0, soc:1=1" {
		t.Errorf("the outputs do %s", got)
	}
}

func TestAHandedLineGoesOnlyToWhoeverContinuesIt(t *testing.T) {
	m := newModel("soc")
	m.names["soc:1"] = "PUMP"
	old := m.runPump(t)
	m.moves = []string{}
	defer old.Driver.(iodrv.Replaceable).HandOver().Close()
	load := func(point string) error {
		cfg := planned(t, "linux", "params: {Chip: soc}, points: ["+point+"]")
		cfg.Name = "Other"
		d := m.library.New()
		_, _ = d.Initialize(0, 0, old.Connector), d.UpdateConfiguration(cfg)
		return d.UpdateMapping(old.Out)
	}
	if err := load("{name: alias, address: PUMP}"); err == nil {
		t.Error("another name for the pump's line has taken it")
	}
	if err := load(pump); err != nil || len(m.moves) > 0 {
		t.Errorf("moving the pump to another device gives %v, and the outputs do %q", err, m.moves)
	}
}
