package general

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/iodrv"
)

// ignore makes the device silent to every message that has one of these points.
func (d *device) ignore(names ...string) { d.bench.with(func() { d.ignored = names }) }

func (d *device) holds(name string, want int64) {
	d.bench.t.Helper()
	d.bench.with(func() {
		if d.memory[name] != want {
			d.bench.t.Errorf("the device holds %s=%d, want %d", name, d.memory[name], want)
		}
	})
}

// stop gives outputs their stop value 0, as the PLC does.
func (d *device) stop(names ...string) {
	for _, name := range names {
		d.rig.SetOutput(name, "0", iodrv.Stopped)
	}
	d.rig.Cycle()
	d.RetryNow()
}

func (d *device) switchOn(names ...string) {
	for _, name := range names {
		d.rig.SetOutput(name, "1", 0)
	}
	d.bench.run(200 * ms)
	d.bench.traffic()
}

// owesOnly checks which outputs are pending.
func (d *device) owesOnly(want ...string) {
	d.bench.t.Helper()
	var got []string
	for i, ch := range d.Config().Channels {
		if ch.Direction == iodrv.Output && d.Pending(i) {
			got = append(got, ch.Name)
		}
	}
	if !slices.Equal(got, want) || d.Delivered() != (len(want) == 0) {
		d.bench.t.Errorf("pending are %v, want %v; delivered is %t", got, want, d.Delivered())
	}
}

// awaitRounds runs until no station is retrying, and returns the traffic.
func (b *bench) awaitRounds() string {
	b.t.Helper()
	for end := time.Now().Add(10 * time.Second); slices.ContainsFunc(b.devices, (*device).Retrying); b.run(ms) {
		if time.Now().After(end) {
			b.t.Fatalf("it is still retrying, after %v", b.traffic())
		}
	}
	return strings.Join(b.traffic(), " ")
}

func (b *bench) expectRounds(want string) {
	b.t.Helper()
	if got := b.awaitRounds(); got != want {
		b.t.Errorf("sent %q, want %q", got, want)
	}
}

// staysGood runs, and fails if one of the inputs is ever bad.
func (d *device) staysGood(duration time.Duration, names ...string) {
	d.bench.t.Helper()
	for end := time.Now().Add(duration); time.Now().Before(end); d.bench.run(5 * ms) {
		for _, name := range names {
			if _, q := d.rig.Input(name); q != iodrv.Good {
				d.bench.t.Fatalf("%s is %v, after %v", name, q, d.bench.traffic())
			}
		}
	}
}

func TestSilentReadsMakeOnlyTheirOwnPointsBad(t *testing.T) {
	for _, options := range []Options{{Retries: 1}, {}, {Retries: 1, MaxRequests: 5}, {Retries: 1, Settle: 2 * timeout}, {Retries: 1, InOrder: true}} {
		for _, silent := range [][]string{{"a"}, {"c"}, {"a", "b"}, {"a", "e"}, {"b", "c", "d", "e"}} {
			onBench(t, LinkOptions{}, func(b *bench) {
				d := b.settled(options, "device poll=200ms", "input a", "input b", "input c", "input d", "input e")
				d.ignore(silent...)
				d.staysGood(4*time.Second, slices.DeleteFunc([]string{"a", "b", "c", "d", "e"}, func(name string) bool { return slices.Contains(silent, name) })...)
				for _, name := range silent {
					d.shows(name, "0 bad")
				}
				d.says(true, silent[0]+": no answer")
				d.ignore()
				b.run(3 * time.Second)
				d.shows(silent[0], "0 good")
				d.says(true, "")
			})
		}
	}
}

func TestAStationIsFoundWhateverAnswersOnIt(t *testing.T) {
	names := []string{"a", "b", "c", "d", "x", "y", "z"}
	for i, working := range names {
		onWire(t, func(b *bench) {
			fault := func(d *device) { d.ignored, d.memory[working] = slices.Delete(slices.Clone(names), i, i+1), 5 }
			d := b.addFaulty(Options{Retries: 1, Divisible: true}, fault, "input a poll=1s", "input b", "input c", "input d", "output x at=1", "output y at=2", "output z at=3")
			time.Sleep(time.Minute)
			b.run(2 * ms)
			if i < 4 {
				d.shows(working, "5 good")
			} else {
				d.holds(working, 0)
			}
			d.shows("comm.connected", "TRUE good")
		})
	}
}

func TestOddRequestsTakeATenthOfTheWire(t *testing.T) {
	for _, neighbour := range []bool{false, true} {
		onWire(t, func(b *bench) {
			d := b.settled(Options{Retries: 1}, "input live poll=idle", "input a poll=50ms", "input b poll=50ms", "output x")
			if neighbour {
				b.settled(Options{}, "input live poll=idle")
			}
			d.ignore("a", "b", "x")
			for i := range 2500 {
				if i == 500 {
					b.traffic()
				}
				d.rig.SetOutput("x", []string{"1", "2"}[i%2], 0)
				d.rig.Cycle()
				time.Sleep(10 * ms)
			}
			if log := b.traffic(); count(log, "live") < 1780 || count(log, "a") < 5 || count(log, "b") < 5 {
				t.Errorf("in the time of 2000 polls there were %d, with %d and %d tries", count(log, "live"), count(log, "a"), count(log, "b"))
			}
		})
	}
}

func TestAnOddOutputIsDividedFromItsBlock(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{Retries: 1, Divisible: true}, "input a poll=1h", "output x at=1", "output odd at=2", "output z at=3")
		d.switchOn("x", "odd", "z")
		d.ignore("odd")
		d.stop("x", "odd", "z")
		b.expectRounds("x=0,odd=0,z=0 x=0 odd=0 z=0 odd=0 a")
		d.owesOnly("odd")
		b.run(50 * ms)
		d.says(false, "odd: no answer")
		d.rig.SetOutput("x", "7", 0)
		d.staysGood(time.Second, "a")
		d.holds("x", 7)

		d.ignore()
		b.run(3 * time.Second)
		d.owesOnly()
		d.says(true, "")
		b.traffic()
		for _, name := range []string{"x", "odd", "z"} {
			d.rig.SetOutput(name, "2", 0)
		}
		b.expect(50*ms, "x=2,odd=2,z=2")
	})
}

func TestAGroupIsDividedOnlyForItsStopValues(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{Divisible: true}, "group name=g", "input a", "output odd at=1 group=g", "output y at=2 group=g")
		d.switchOn("odd", "y")
		d.ignore("odd")
		d.rig.SetOutput("odd", "2", 0)
		d.rig.SetOutput("y", "2", 0)
		b.run(2 * time.Second)
		d.holds("y", 1)
		d.stop("odd", "y")
		b.awaitRounds()
		d.holds("y", 0)
		d.owesOnly("odd")
	})
}

func TestHealthyStopValuesGoBeforeAllThatFails(t *testing.T) {
	onWire(t, func(b *bench) {
		lost := b.settled(Options{Retries: 1}, "output lost")
		dying := b.settled(Options{Retries: 1}, "output d1", "output d2")
		healthy := b.settled(Options{Retries: 1}, "input a", "output odd", "output h1", "output h2")
		dying.switchOn("d1", "d2")
		healthy.switchOn("h1", "h2")
		b.with(func() { lost.dead = true })
		healthy.ignore("odd")
		lost.switchOn("lost")
		healthy.switchOn("odd")
		for b.run(5 * time.Second); lost.underWay()+healthy.underWay() > 0; {
			b.run(ms)
		}
		b.traffic()

		b.with(func() { dying.dead = true })
		lost.stop("lost")
		b.run(ms)
		dying.stop("d1", "d2")
		healthy.stop("odd", "h1", "h2")
		got := strings.Fields(b.awaitRounds())
		if want := []string{"d1=0", "h1=0", "h2=0"}; !slices.Equal(got[:3], want) {
			t.Errorf("it began with %v, want %v", got, want)
		}
		if first := slices.Sorted(slices.Values(got[3:6])); !slices.Equal(first, []string{"d2=0", "lost=0", "odd=0"}) {
			t.Errorf("a retry went before a first try: %v", got)
		}
		lost.owesOnly("lost")
		dying.owesOnly("d1", "d2")
		healthy.owesOnly("odd")
	})
}

func (d *device) underWay() (n int) {
	d.bench.with(func() { n = d.under })
	return n
}

func TestAStopEndsTheBackOff(t *testing.T) {
	onBench(t, LinkOptions{}, func(b *bench) {
		d := b.settled(Options{}, "input a poll=100ms", "output x")
		d.switchOn("x")
		b.with(func() { d.unplugged = true })
		b.run(4 * time.Second)
		d.owesOnly()
		d.stop("x")
		b.expectRounds("")
		d.owesOnly("x")

		b.with(func() { d.unplugged = false })
		d.RetryNow()
		began := time.Now()
		b.run(latency)
		if d.Retrying() {
			t.Errorf("it is still retrying after %v", time.Since(began))
		}
		d.holds("x", 0)
		d.owesOnly()
	})
}

func TestAnAttemptThatBeganEarlierDoesNotCount(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "output x")
		d.switchOn("x")
		b.with(func() { d.dead = true })
		d.rig.SetOutput("x", "0", iodrv.Stopped)
		b.expect(50*ms, "x=0")
		b.with(func() { d.dead = false })
		d.RetryNow()
		b.expectRounds("x=0")
		d.owesOnly()
	})
}

func TestADeadStationDoesNotHoldAStopForEachOutput(t *testing.T) {
	onWire(t, func(b *bench) {
		var names, lines []string
		for name := 'a'; name <= 'l'; name++ {
			names, lines = append(names, string(name)), append(lines, "output "+string(name))
		}
		d := b.settled(Options{Retries: 1}, lines...)
		d.switchOn(names...)
		b.with(func() { d.dead = true })
		d.stop(names...)
		if got := strings.Fields(b.awaitRounds()); len(got) != maxStopFailures {
			t.Errorf("sent %v, want %d requests", got, maxStopFailures)
		}
	})
}

func TestARefusedStopValueStaysOwed(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "output x", "setting s")
		d.switchOn("x")
		b.with(func() { d.refuse, d.memory["s"] = true, 9 })
		d.rig.SendStop("s", "0")
		d.stop("x")
		b.awaitRounds()
		d.owesOnly("x")
		d.holds("s", 9)
		b.with(func() { d.refuse = false })
		b.run(1100 * ms)
		d.owesOnly()
		d.holds("s", 0)
		d.says(true, "")
	})
}

func TestAnOddSettingDoesNotBarTheCommands(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{Retries: 1}, "input a", "setting odd poll=request", "command c")
		d.ignore("odd")
		outcome(t, d.rig.Write("odd", "1"), "outcome unknown: no answer")
		d.send("odd", 2)
		outcome(t, d.rig.Write("c", "1"), "")
		d.shows("a", "0 good")
	})
}

func TestADeviceThatWasAwayForAMomentIsSetUpAgain(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "setup value=5 at=9", "input a poll=1s", "input b", "output x")
		d.switchOn("x")
		b.with(func() { d.dead = true })
		b.expect(650*ms, "a")
		b.with(func() { d.dead = false })
		b.expect(400*ms, "b a setup=5 x=1 b a")
	})
}

func TestAStopWaitsSomeSecondsForABusyDevice(t *testing.T) {
	for busy, owed := range map[time.Duration][]string{5 * time.Second: nil, time.Minute: {"x"}} {
		onWire(t, func(b *bench) {
			d := b.settled(Options{}, "output x")
			d.switchOn("x")
			began := time.Now()
			b.with(func() { d.busyUntil = began.Add(busy) })
			d.stop("x")
			for d.Retrying() && time.Since(began) < 6*time.Second {
				b.run(10 * ms)
			}
			if d.Retrying() {
				t.Errorf("a device that is busy for %v holds the stop up", busy)
			}
			d.owesOnly(owed...)
		})
	}
}
