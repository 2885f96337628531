package mirror

import (
	"testing"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
)

func TestEachTagThatIsNotGoodHasAReason(t *testing.T) {
	l := &layout{plan: &plan.Plan{
		Devices: []plan.Device{{Config: iodrv.Config{Name: "Meter"}}},
		Tags: []plan.Tag{
			{Name: "Meter.power"}, {Name: "Meter.late"}, {Name: "Meter.relay", Direction: iodrv.Output},
			{Name: "speed", Direction: iodrv.Variable, Device: plan.None, Max: iec.Int(5)},
		},
	}}
	m := New(nil)
	change := func(tag int, q iodrv.Quality) bridge.Change {
		return bridge.Change{Tag: tag, Sample: bridge.Sample{Quality: q}}
	}
	after := func(u bridge.Update, bad int, want ...string) {
		t.Helper()
		m.apply(l, u)
		for tag := range want {
			if got, _ := m.reason(tag); got != want[tag] {
				t.Errorf("%s: %q, want %q", l.plan.Tags[tag].Name, got, want[tag])
			}
		}
		if got := m.Bad(); len(got) != bad {
			t.Errorf("bad are %v, want %d", got, bad)
		}
	}
	after(bridge.Update{
		Plan: []byte{0}, State: api.Run, Changes: []bridge.Change{change(0, iodrv.Bad), change(2, iodrv.Good), change(3, iodrv.Bad)},
		Reasons: []bridge.Reason{{Tag: 0, Text: "NaN"}},
	}, 2, "NaN", "not read yet", "", "a program has given it a value that is not at most 5")
	after(bridge.Update{State: api.Run, Reasons: []bridge.Reason{{Tag: 0, Text: "no answer", OfDevice: true}}}, 2, "Meter: no answer")
	after(bridge.Update{State: api.Stop}, 2, "IO is not updated in STOP, since updateIoInStop is off")
	after(bridge.Update{State: api.Run, Changes: []bridge.Change{change(0, iodrv.Good)}}, 1, "")
	m.lose(bridge.ErrNoCore)
	if bad := m.Bad(); len(bad) != 4 || bad[0].Reason != bridge.ErrNoCore.Error() {
		t.Errorf("without a core: %v", bad)
	}
}

func TestATextInLatin1IsShownInUTF8(t *testing.T) {
	if got := inUTF8(&plan.Tag{}, iec.Text("K\xfchlraum")).Text(); got != "Kühlraum" {
		t.Errorf("%q", got)
	}
}
