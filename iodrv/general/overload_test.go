package general

import (
	"testing"
	"time"

	"github.com/taktplc/takt/iodrv"
)

func TestAStationThatKeepsSkippingPollsIsOverloaded(t *testing.T) {
	onWire(t, func(b *bench) {
		d := b.settled(Options{}, "input a poll=100ms")
		for _, c := range []struct {
			read, lasting time.Duration
			overloaded    bool
		}{{300 * ms, time.Second, false}, {0, 5 * time.Second, false}, {300 * ms, 9 * time.Second, true}, {0, 5 * time.Second, false}} {
			b.with(func() { d.slowRead = c.read })
			b.run(c.lasting)
			if flags, message := d.rig.Status(); flags&iodrv.Overloaded != 0 != c.overloaded || (message != "") != c.overloaded || !flags.OK() {
				t.Errorf("after %v of reads that take %v, the station says %#x %q", c.lasting, c.read, flags, message)
			}
		}
	})
}
