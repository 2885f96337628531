package pipeline

import "github.com/taktplc/takt/iec"

// A counter adds up a device's count, which starts again from zero at modulus.
// Its total never falls. A count falls for four reasons, and only the first may
// add a round to the total:
//
//   - It has overflowed.
//   - It has stepped back a little, as when a meter rounds. The total waits.
//   - It is wrong for a moment, as while a meter starts. The total is unknown.
//   - The device was reset or replaced. That looks like the last case until the
//     count rises from its new level. Then the total goes on from where it was.
type counter struct {
	modulus uint64 // 0 stands for 2^64
	signed  bool   // the register's type, so that -1 is a step back from 0

	started  bool
	total    uint64
	last     uint64 // the count that total stands for
	step     uint64 // the last rise
	pace     uint64 // the smaller of the last two rises, so that one jump does not pass for speed
	wrapped  bool   // the count has overflowed before
	doubting bool   // it has fallen, and it is not yet known why
	low      uint64 // the count while doubting
}

const (
	// A fall of up to minStepBack counts, or a hundredth of the count, is a step back.
	minStepBack = 2
	// A count of 0 is an overflow at once if it was this near, or two rises away.
	nearOverflow = 16
	// An overflow from afar seldom ends within this fraction of its way, and a reset does.
	nearZero = 1024
)

// add takes a reading and returns the total, or the reason why there is none.
// The same reading again gives the same result.
func (c *counter) add(raw iec.Value) (total iec.Value, reason string) {
	n := uint64(raw.Int())
	switch {
	case c.modulus&(c.modulus-1) == 0:
		n &= c.modulus - 1 // a signed register counts on through its negative half
	case n >= c.modulus:
		return raw, beyondCounter
	}
	if !c.started {
		c.started, c.total, c.last = true, n, n
	}
	c.doubting = !c.follow(n)
	if c.doubting {
		c.low = n
		return raw, countFell
	}
	return iec.Uint(c.total), ""
}

// follow moves the total on to the count n, and reports false if n is in doubt.
func (c *counter) follow(n uint64) bool {
	half, sixteenth := (c.modulus-1)/2+1, (c.modulus-1)/16
	if n >= c.last {
		if back := c.modulus - n + c.last; n == c.last || back > sixteenth || !c.wrapped && !c.signed {
			c.rise(n, n-c.last)
		} // or else it has stepped back across its overflow
		return true
	}
	ahead, back := c.modulus-c.last+n, c.last-n
	switch {
	case n == 0 && ahead > min(max(nearOverflow, 2*c.pace), half):
		return false
	case !c.doubting && n <= ahead/nearZero && ahead > max(2*sixteenth, 2*c.pace) && back > minStepBack:
		return false
	case ahead <= sixteenth || ahead <= half && !c.doubting:
		c.wrapped = true
		c.rise(n, ahead)
	case c.doubting && n > c.low && n-c.low < back:
		c.wrapped = false
		c.rise(n, n-c.low)
	case back > max(minStepBack, c.last/100):
		return false
	}
	return true
}

func (c *counter) rise(to, by uint64) {
	if by > 0 {
		c.total, c.last = c.total+by, to
		c.pace, c.step = min(c.step, by), by
	}
}

// restart forgets the total, for a count whose unit has changed.
func (c *counter) restart() { *c = counter{modulus: c.modulus, signed: c.signed} }
