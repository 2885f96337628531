package general

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"
)

var seeds = flag.Int("seeds", 20, "how many plants TestRandomFaults deals")

var (
	dealtInputs  = []string{"a", "b", "c"}
	dealtOutputs = []string{"x", "y", "z", "g1", "g2"}
)

// TestRandomFaults deals faults and outputs to two stations, and stops them at any moment.
func TestRandomFaults(t *testing.T) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 0))
			onBench(t, LinkOptions{MaxRequests: r.IntN(2)}, func(b *bench) { dealFaults(b, r) })
		})
	}
}

func dealFaults(b *bench, r *rand.Rand) {
	for range 2 {
		options := Options{
			Retries: r.IntN(3), MaxRequests: 1 + r.IntN(2), Divisible: true, InOrder: r.IntN(5) == 0,
			Settle: time.Duration(r.IntN(2)) * 2 * timeout, Refresh: time.Duration(r.IntN(2)) * time.Second,
		}
		b.add(options, "setup value=1", "heartbeat every=700ms", "group name=g", "input a poll=300ms", "input b poll=1s", "input c poll=3s", "setting s poll=3s", "command k",
			"output x at=1", "output y at=2", "output z", "output g1 at=11 group=g", "output g2 at=12 group=g")
	}
	pick := func(names ...string) string { return names[r.IntN(len(names))] }
	for range 25 {
		switch d := b.devices[r.IntN(2)]; r.IntN(8) {
		case 0:
			b.with(func() { d.dead, d.unplugged, d.refuse = r.IntN(4) == 0, r.IntN(6) == 0, r.IntN(8) == 0 })
		case 1:
			d.ignore(pick("a", "b", "c", "s", "k", "setup", "heartbeat"), pick(dealtOutputs...))
		case 2:
			d.send(pick("s", "k", "comm.query", "g.write"), 1)
		case 3:
			checkStop(b)
		default:
			d.rig.SetOutput(pick(dealtOutputs...), strconv.Itoa(1+r.IntN(9)), 0)
			d.rig.Cycle()
		}
		time.Sleep(time.Duration(r.IntN(400)) * ms)
	}
	checkStop(b)
	for _, d := range b.devices {
		b.with(func() { d.dead, d.unplugged, d.refuse, d.ignored = false, false, false, nil })
	}
	for range 100 {
		b.run(0)
		time.Sleep(200 * ms)
	}
	for _, d := range b.devices {
		d.owesOnly()
		d.says(true, "")
		d.holds("setup", 1)
		for _, name := range dealtInputs {
			d.shows(name, "0 good")
		}
	}
}

// checkStop stops the plant. When the attempts have ended, an output is pending unless
// the device has its stop value, and it has that unless something is wrong with it.
func checkStop(b *bench) {
	for _, d := range b.devices {
		d.stop(dealtOutputs...)
	}
	traffic := b.awaitRounds()
	for _, d := range b.devices {
		for _, name := range dealtOutputs {
			pending := d.Pending(d.rig.Channel(name))
			b.with(func() {
				healthy := !d.dead && !d.unplugged && !d.refuse && (d.ignored == nil || d.ignored[1] != name)
				if !pending && d.memory[name] != 0 || pending && healthy {
					b.t.Errorf("%s holds %d and pending is %t, with %v ignored, after %s", name, d.memory[name], pending, d.ignored, traffic[max(len(traffic)-300, 0):])
				}
			})
		}
	}
}
