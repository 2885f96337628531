package general

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
)

// replace does to a station what a reload does, and keeps the device's memory and x.
func (d *device) replace(lines ...string) *device {
	b := d.bench
	left := d.HandOver()
	d.rig.Close()
	b.devices = slices.DeleteFunc(b.devices, func(other *device) bool { return other == d })
	return b.load(Options{ReadBackDelay: d.options.ReadBackDelay}, lines, func(r *drivertest.Rig) {
		next := r.Driver.(*device)
		next.memory = d.memory
		next.TakeOver(left)
		r.SetOutput("x", d.rig.Out.Value(d.rig.Channel("x")).String(), 0)
	})
}

func TestASuccessorGoesOnWhereItsPredecessorEnded(t *testing.T) {
	onWire(t, func(b *bench) {
		same := []string{"setup value=5", "input total at=1 counter=100 poll=100ms", "input calm at=3 tolerance=5 poll=100ms", "output x"}
		d := b.settled(Options{}, same...)
		d.switchOn("x")
		for _, count := range []int64{40, 80, 20} {
			b.with(func() { d.memory["total"], d.memory["calm"] = count, 3 })
			b.run(500 * ms)
		}
		d.shows("total", "120 good")
		outcome(t, d.rig.Write("comm.commandsDisabled", "TRUE"), "")
		b.traffic()

		d = d.replace(append(same, "input new")...)
		b.run(0)
		d.shows("total", "120 good")
		d.shows("comm.connected", "TRUE good")
		d.shows("comm.commandsDisabled", "TRUE good")
		b.with(func() { d.memory["total"] = 30 })
		b.expect(60*ms, "x=1 total calm new")
		d.shows("total", "130 good")
		d.shows("calm", "0 good")

		d = d.replace("setup value=6", "input calm at=3 tolerance=4", "output x")
		b.expect(60*ms, "setup=6 x=1 calm")
		d.shows("calm", "3 good")
	})
}

func TestASuccessorWaitsOutAReadBackDelay(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{ReadBackDelay: time.Second}, "setting s", "output x")
		b.with(func() { d.limit = -1 }) // what it shows while it is at work
		d.send("s", 2)
		b.run(100 * ms)
		d = d.replace("setting s", "output x", "input new")
		b.run(500 * ms)
		d.shows("s", "0 good")
		b.with(func() { d.memory["s"] = 2 })
		b.run(500 * ms)
		d.shows("s", "2 good")
	})
}

func TestAWriteOnlySettingSaysWhyItIsBadAfterAnOutage(t *testing.T) {
	onWire(t, func(b *bench) {
		lines := []string{"setting w writeOnly=true", "input a poll=100ms", "output x"}
		d := b.settled(Options{}, lines...)
		outcome(t, d.rig.Write("w", "4"), "")
		b.with(func() { d.unplugged = true })
		b.run(200 * ms)
		b.with(func() { d.unplugged = false })
		for range 2 {
			b.run(time.Second)
			if _, quality := d.rig.Input("w"); quality != iodrv.Bad || !strings.HasSuffix(d.rig.Reason("w"), "set it again") {
				t.Errorf("w is %v, with the reason %q", quality, d.rig.Reason("w"))
			}
			d = d.replace(lines...)
		}
		outcome(t, d.rig.Write("w", "4"), "")
		d.shows("w", "4 good")
		if reason := d.rig.Reason("w"); reason != "" {
			t.Errorf("w still has the reason %q", reason)
		}
	})
}

func TestACommandUnderWayEndsBeforeAHandOver(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "command c", "output x")
		time.AfterFunc(latency/2, func() {
			d.HandOver()
			_ = d.Close()
		})
		outcome(t, d.rig.Write("c", "1"), "")
		b.expect(time.Second, "c=1")
	})
}

func TestARetiredStationWritesOnlyWhatItOwes(t *testing.T) {
	onWire(t, func(b *bench) {
		lines := []string{
			"setup value=5", "heartbeat every=100ms", "group name=g", "input a poll=100ms", "setting s",
			"output x at=1 group=g", "output kept at=2 group=g poll=100ms", "output odd",
		}
		d := b.load(Options{Divisible: true, Refresh: 100 * ms}, lines, func(r *drivertest.Rig) {
			drivertest.Retired(r)
			r.SetOutput("kept", "1", iodrv.Excluded)
			r.Driver.(*device).ignored = []string{"odd"}
		})
		b.run(3 * time.Second)
		if got := slices.Compact(b.traffic()); !slices.Equal(got, []string{"x=0", "odd=0"}) {
			t.Errorf("sent %v", got)
		}
		d.owesOnly("odd")
		d.rig.SetOutput("odd", "0", iodrv.Excluded)
		b.run(timeout + ms)
		b.traffic()
		b.expect(5*time.Second, "")
		d.owesOnly()
	})
}
