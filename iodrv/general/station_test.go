package general

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv"
)

func TestALostStationComesBackWithItsOutputsFirst(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.add(Options{Retries: 2}, "input a poll=1s", "input b", "output x")
		b.with(func() { d.memory["a"] = 7 })
		b.expect(100*ms, "x=0 a b")
		d.rig.SetOutput("x", "1", 0)
		b.expect(100*ms, "x=1")
		d.says(true, "")
		shows(t, b.rig, "comm.connected", "TRUE good")

		b.with(func() { d.dead = true })
		b.expect(1350*ms, "a a a b x=1")
		d.shows("a", "7 bad")
		d.shows("comm.connected", "FALSE good")
		d.says(false, "no answer")
		shows(t, b.rig, "comm.connected", "FALSE good")
		outcome(t, d.rig.Query("a"), "no answer")
		d.rig.SetOutput("x", "0", iodrv.Stopped)
		// Attempts at 1.6, 1.9, 2.4, 3.4, 5.1 and 7.2 s; every third has a second request.
		b.expect(5900*ms, "x=0 x=0 x=0 a x=0 x=0 x=0 b")
		if d.Delivered() {
			t.Error("the stop value counts as delivered")
		}
		d.shows("comm.errors", "11 good")

		b.with(func() { d.dead = false })
		b.expect(2100*ms, "x=0 a b")
		d.shows("a", "7 good")
		if !d.Delivered() {
			t.Error("the stop value does not count as delivered")
		}
		d.says(true, "")
	})
}

func TestDeadStationsTakeATenthOfASharedWire(t *testing.T) {
	onWire(t, func(b *bench) {
		b.add(Options{}, "input live poll=idle")
		var dead []*device
		for range 3 {
			d := b.settled(Options{Retries: 1}, "input dead poll=100ms")
			dead = append(dead, d)
		}
		b.with(func() { dead[0].dead, dead[1].dead, dead[2].dead = true, true, true })
		time.Sleep(2 * time.Second)
		b.traffic()
		time.Sleep(20 * time.Second)
		if log := b.traffic(); count(log, "live") < 1800 || count(log, "dead") < 15 {
			t.Errorf("in the time of 2000 polls there were %d, and %d tries", count(log, "live"), count(log, "dead"))
		}
		b.with(func() { dead[2].dead = false })
		b.run(3500 * ms)
		dead[2].says(true, "")
	})
}

func TestDeadStationsCostTheOthersNothingOnWiresOfTheirOwn(t *testing.T) {
	onBench(t, LinkOptions{}, func(b *bench) {
		for range 9 {
			d := b.add(Options{Retries: 1}, "input dead poll=20ms")
			b.with(func() { d.dead = true })
		}
		b.settled(Options{}, "input live poll=20ms")
		time.Sleep(10 * time.Second)
		synctest.Wait()
		if count(b.traffic(), "live") != 500 {
			t.Error("polls were left out")
		}
	})
}

func TestSettings(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "setting s tolerance=100")
		outcome(t, d.rig.Write("s", "5"), "")
		b.expect(0, "s=5 s")
		d.shows("s", "5 good")

		b.with(func() { d.limit = 20 })
		outcome(t, d.rig.Write("s", "50"), "now holds 20")
		d.shows("s", "20 good")

		b.with(func() { d.refuse = true })
		outcome(t, d.rig.Write("s", "6"), "refused")
		d.shows("comm.lastError", "'s: refused' good")

		b.with(func() { d.refuse, d.dead = false, true })
		time.AfterFunc(time.Second, func() { b.with(func() { d.dead = false }) })
		outcome(t, d.rig.Write("s", "7"), "")
		d.shows("s", "7 good")

		outcome(t, b.rig.Write("comm.commandsDisabled", "TRUE"), "")
		outcome(t, d.rig.Write("s", "8"), "commands are disabled")
		d.rig.SendStop("s", "1")
		b.run(50 * ms)
		d.shows("s", "1 good")
	})
}

func TestAReadBegunBeforeAWriteDoesNotOverwriteIt(t *testing.T) {
	onBench(t, LinkOptions{}, func(b *bench) {
		d := b.settled(Options{MaxRequests: 2}, "setting s poll=1s")
		b.with(func() { d.memory["s"], d.slowRead = 3, 100*ms })
		b.expect(810*ms, "s")
		d.send("s", 5)
		b.expect(150*ms, "s=5 s")
		d.shows("s", "0 good")
		b.run(100 * ms)
		d.shows("s", "5 good")
	})
}

func TestACommandIsSentAgainOnlyIfNothingLeft(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{Retries: 3}, "command c")
		b.with(func() { d.dead = true })
		outcome(t, d.rig.Write("c", "1"), "outcome unknown")
		b.with(func() { d.dead = false })
		b.expect(time.Second, "c=1")

		b.with(func() { d.unplugged = true })
		time.AfterFunc(time.Second, func() { b.with(func() { d.unplugged = false }) })
		outcome(t, d.rig.Write("c", "2"), "")
		b.expect(time.Second, "c=2")

		b.with(func() { d.unplugged = true })
		outcome(t, d.rig.Write("c", "3"), "not sent in time")
		b.with(func() { d.unplugged = false })
		b.expect(3*time.Second, "")
	})
}

func TestOutputsAreRefreshedOrCompared(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{Refresh: time.Second}, "output x", "output y poll=700ms")
		b.expect(900*ms, "y x=0")
		b.with(func() { d.memory["y"] = 4 })
		b.expect(400*ms, "y y=0")
	})
}

func TestARefusedOutputIsAFaultUntilItIsTaken(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "output x")
		b.with(func() { d.refuse = true })
		d.rig.SetOutput("x", "1", 0)
		b.expect(900*ms, "x=1 x=1")
		d.says(false, "x: refused")
		if d.Delivered() {
			t.Error("it counts as delivered")
		}
		b.with(func() { d.refuse = false })
		b.expect(2*time.Second, "x=1")
		d.says(true, "")
		if !d.Delivered() {
			t.Error("it does not count as delivered")
		}
	})
}

func TestAGeneralQueryPassesSmoothing(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "input a poll=50ms tolerance=5", "input b")
		b.with(func() { d.memory["a"] = 3 })
		b.run(200 * ms)
		d.shows("a", "0 good")
		before := d.rig.In.Sample(d.rig.Channel("b")).Time
		outcome(t, d.rig.Write("comm.query", "TRUE"), "")
		d.shows("a", "3 good")
		if d.rig.In.Sample(d.rig.Channel("b")).Time == before {
			t.Error("an unchanged value was not reported")
		}
	})
}

func TestReadsWaitForALateReplyToPass(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{Retries: 1, Settle: 200 * ms}, "input a", "input b", "output x")
		b.with(func() { d.dead = true })
		d.send("comm.query", 1)
		b.expect(50*ms, "a")
		b.with(func() { d.dead = false })
		b.expect(100*ms, "a")
		d.rig.SetOutput("x", "1", 0)
		b.expect(159*ms, "x=1")
		b.expect(ms, "b")
	})
}

func TestSpontaneousValuesAndAliveSignals(t *testing.T) {
	onWire(t, func(b *bench) {
		r := &receiver{frames: make(chan func(Inputs))}
		d := b.settled(Options{Service: r, Silence: time.Second, Messages: []Message{{Write: true, Every: 400 * ms}}}, "input a scale=2", "input pulse?")
		stamp := time.Unix(1000, 0)
		r.frames <- func(in Inputs) {
			in.Stamp(stamp)
			in.Set(0, iec.Int(4))
			in.Set(1, iec.Bool(true))
			in.Set(1, iec.Bool(false))
		}
		b.run(0)
		d.shows("pulse?", "TRUE good")
		b.expect(999*ms, "alive alive")
		d.shows("pulse?", "FALSE good")
		d.shows("a", "8 good")
		if d.rig.In.Sample(0).Time != stamp.UnixNano() {
			t.Error("the device's time was lost")
		}
		outcome(t, d.rig.Query("a"), "cannot be asked")

		// Sending an alive signal is no sign of the peer's life.
		b.run(time.Second)
		d.shows("a", "8 bad")
		d.says(false, errSilent.Error())
		r.frames <- func(in Inputs) { in.Set(0, iec.Int(4)) }
		b.run(0)
		d.shows("a", "8 good")
		d.says(true, "")

		r.frames <- nil
		b.run(ms)
		d.shows("a", "8 bad")
		b.run(200 * ms)
		d.says(true, "")
	})
}

// A listener hears what is put into lines.
type listener struct {
	lines       chan func()
	interrupted rt.Wakeup
}

func (l listener) Interrupt() { l.interrupted.Send() }

func (l listener) Listen() bool {
	select {
	case line := <-l.lines:
		line()
	case <-l.interrupted:
	}
	return true
}

func TestAListenerHasTheLineBetweenRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := listener{make(chan func()), make(chan struct{}, 1)}
		b := newBench(t, LinkOptions{MaxRequests: 1, Listener: l})
		d := b.settled(Options{Messages: []Message{{Channels: []int{0}}}}, "input a poll=300ms", "input unasked")
		l.lines <- func() {
			in := d.Inputs()
			defer in.Close()
			in.Set(1, iec.Int(6))
		}
		b.expect(450*ms, "a a")
		d.shows("unasked", "6 good")
	})
}

func TestAPanicOrAnUnloadingLeavesTheOtherStationsRunning(t *testing.T) {
	onWire(t, func(b *bench) {
		b.settled(Options{}, "input a poll=100ms")
		gone, buggy := b.settled(Options{}, "input gone poll=idle"), b.settled(Options{}, "input panic")
		if !buggy.rig.Failed() || b.rig.Failed() {
			t.Error("the panic did not fail its device alone")
		}
		gone.rig.Close()
		buggy.rig.Close()
		b.run(50 * ms)
		b.traffic()
		b.expect(300*ms, "a a a")
	})
}

func TestASlowDeviceIsReadBackAfterItsDelay(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{ReadBackDelay: 500 * ms}, "setting s poll=100ms")
		b.with(func() { d.limit = -1 })
		time.AfterFunc(450*ms, func() { b.with(func() { d.memory["s"] = 2 }) })
		outcome(t, d.rig.Write("s", "2"), "")
		d.shows("s", "2 good")
	})
}

func TestAWriteWhoseReadBackIsCutShortDoesNotSucceed(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{ReadBackDelay: time.Second}, "setting s")
		time.AfterFunc(100*ms, func() { d.rig.SendStop("s", "1") })
		outcome(t, d.rig.Write("s", "2"), "could not be read back: it was given its stop value first")
		time.AfterFunc(100*ms, func() { _ = d.Close() })
		outcome(t, d.rig.Write("s", "3"), "could not be read back: a reload or the end of the PLC came first")
	})
}

func TestAReadBackOutlastsAnOutage(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{ReadBackDelay: 3 * time.Second}, "setting s", "input a poll=100ms")
		d.send("s", 2)
		b.run(100 * ms)
		b.with(func() { d.unplugged = true })
		b.run(200 * ms)
		d.shows("s", "0 bad")
		b.with(func() { d.unplugged = false })
		b.run(3 * time.Second)
		d.shows("s", "2 good")
	})
}

func TestAWriteThatCannotBeReadBackSaysSo(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "setting s", "setting w writeOnly=true")
		time.AfterFunc(latency/2, func() { b.with(func() { d.refuse = true }) })
		outcome(t, d.rig.Write("s", "4"), "could not be read back: refused; if it can only be written, give it writeOnly: true")
		b.with(func() { d.refuse = false })
		outcome(t, d.rig.Write("w", "4"), "")
		d.shows("w", "4 good")
		b.expect(time.Second, "s=4 s w=4")
	})
}

func TestAGroupsChoicesOfTriggerAndWrite(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{Divisible: true}, "group name=g trigger=change writeTogether=false", "group name=h",
			"input a group=g poll=request", "output x at=1 group=g", "output y at=2 group=g", "output u at=5 group=h", "output v at=6 group=h")
		outcome(t, d.rig.Write("g.read", "TRUE"), "")
		outcome(t, d.rig.Write("g.read", "FALSE"), "")
		b.expect(0, "a a")
		d.rig.SetOutput("y", "1", 0)
		d.rig.SetOutput("v", "1", 0)
		b.expect(50*ms, "y=1 u=0,v=1")
		outcome(t, d.rig.Write("g.write", "FALSE"), "")
		b.expect(0, "x=0,y=1")
	})
}
