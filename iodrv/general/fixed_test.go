package general

import (
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/iodrv"
)

func TestSetupIsWrittenAtEveryConnectBeforeTheOutputs(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.add(Options{}, "setup name=first value=5", "setup name=second value=6", "input a poll=1s", "output x")
		b.expect(100*ms, "first=5 second=6 x=0 a")
		for _, away := range []*bool{&d.unplugged, &d.dead} {
			b.with(func() { *away = true })
			for b.run(5 * time.Second); d.underWay() > 0; {
				b.run(ms)
			}
			b.with(func() { *away = false })
			b.traffic()
			b.run(2100 * ms)
			if got := strings.Join(b.traffic(), " "); !strings.HasPrefix(got, "first=5 second=6 x=0 a") {
				t.Errorf("sent %q", got)
			}
		}
	})
}

func TestAFailingSetupDoesNotHoldBackAStopValue(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.addFaulty(Options{Retries: 3}, func(d *device) { d.ignored = []string{"first", "second"} },
			"setup name=first value=5", "setup name=second value=6", "input a", "output x")
		b.expect(timeout+latency/2, "first=5 x=0")
		b.run(5 * time.Second)
		d.shows("a", "0 good")
		d.says(false, "first: no answer")
		d.ignore()
		b.run(5 * time.Second)
		d.holds("first", 5)
		d.holds("second", 6)
		d.says(true, "")
	})
}

func TestARefusedSetupIsAFaultUntilItIsTaken(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.addFaulty(Options{}, func(d *device) { d.refuse = true }, "setup name=first value=5")
		b.expect(1500*ms, "first=5 first=5")
		d.says(false, "first: refused")
		b.with(func() { d.refuse = false })
		b.expect(3*time.Second, "first=5")
		d.says(true, "")
	})
}

func TestAStopValueIsTriedAlthoughStartFails(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.addFaulty(Options{}, func(d *device) { d.badStart = true }, "input a", "output x")
		b.expect(5*time.Second, "x=0")
		d.owesOnly()
		d.says(false, "refused")
	})
}

func TestHeartbeat(t *testing.T) {
	for value, want := range map[string]string{"count": "1 2 3", "toggle": "1 0 1", "77": "77 77 77"} {
		onWire(t, func(b *bench) {
			b.add(Options{}, "heartbeat name=h every=100ms value="+value)
			b.expect(350*ms, "h="+strings.ReplaceAll(want, " ", " h="))
		})
	}
}

func TestTheHeartbeatPausesWhenOutputsAreOutOfControl(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "heartbeat name=h every=100ms value=1", "input a", "output x")
		beats := func(pass func(time.Duration), want int) {
			t.Helper()
			pass(500 * ms)
			b.traffic()
			pass(time.Second)
			if got := count(b.traffic(), "h=1"); got != want {
				t.Errorf("%d beats, want %d", got, want)
			}
		}
		beats(b.run, 10) // with the outputs at their stop values
		beats(time.Sleep, 0)
		d.switchOn("x")
		d.ignore("x")
		d.rig.SetOutput("x", "0", iodrv.Stopped)
		beats(b.run, 0)
		d.ignore()
		b.run(3 * time.Second)
		beats(b.run, 10)
	})
}

func TestMistakesInSetupAndHeartbeat(t *testing.T) {
	for line, want := range map[string]string{
		"setup at=1":                    "it has no value",
		"setup value=70000":             "value:",
		"setup value=7 max=5":           "cannot be sent the value 7",
		"setup value=1 poll=1s":         `has no key "poll"`,
		"setup value=1 type=FLOAT":      "FLOAT",
		"heartbeat every=0s":            "every cannot be",
		"heartbeat type=REAL":           "a REAL cannot count",
		"device setup=1":                "write keys with values",
		"group name=g triggerType=DINT": "add trigger: change",
	} {
		if d, _ := draft(line); len(*d.Problems) != 1 || !strings.Contains(d.Problems.String(), want) {
			t.Errorf("%s: %v", line, d.Problems)
		}
	}
}
