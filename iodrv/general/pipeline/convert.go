package pipeline

import (
	"errors"
	"math"

	"github.com/taktplc/takt/iec"
)

var errNoRaw = errors.New("the value is outside what the point's conversion can give")

// A conversion takes raw values to engineering values, in the order of its
// fields. A nil conversion changes the type alone.
type conversion struct {
	invalid iec.Value // the raw value by which the device says "no reading"
	counter *counter

	arithmetic    bool // one of the steps from here to step is in use
	shape         shape
	scale, offset float64
	zero          [2]float64
	step          float64

	threshold *threshold
	invert    bool

	min, max iec.Value
	errRange error
}

func (c *conversion) in(v iec.Value, tag iec.Type) (iec.Value, bool) {
	if c != nil {
		if c.isInvalid(v) {
			return v, false
		}
		if c.counter != nil {
			v = c.counter.total(v)
		}
		if c.arithmetic {
			v = iec.Float(c.forward(v.Float()))
		}
	}
	if !finite(v) {
		return v, false
	}
	if c != nil && c.threshold != nil {
		v = iec.Bool(c.threshold.exceeded(v.Float()))
	}
	v, ok := cast(v, tag.Kind)
	if c != nil && c.invert {
		v = inverted(v)
	}
	return v, ok && (!tag.Kind.IsString() || tag.Holds(v))
}

func (c *conversion) isInvalid(raw iec.Value) bool {
	if c.invalid.IsZero() {
		return false
	}
	marker, ok := c.invalid.Convert(raw.Kind())
	return ok && marker == raw
}

func (c *conversion) forward(x float64) float64 {
	if c.shape != nil {
		x = c.shape.at(x)
	}
	x = scaled(x, c.scale) + c.offset
	if c.zero[0] <= x && x <= c.zero[1] {
		return 0
	}
	if c.step != 0 {
		x = scaled(math.Round(x/c.step), c.step)
	}
	return x
}

// scaled returns x*factor. It divides by 10 rather than multiply by 0.1, which
// has no exact binary form and would show 3 tenths as 0.30000000000000004.
func scaled(x, factor float64) float64 {
	if divisor := math.Round(1 / factor); 1/divisor == factor {
		return x / divisor
	}
	return x * factor
}

func (c *conversion) out(v iec.Value) (iec.Value, error) {
	switch {
	case !finite(v):
		return v, errNaN
	case c == nil:
		return v, nil
	case !v.Within(c.min, c.max):
		return v, c.errRange
	case c.invert:
		v = inverted(v)
	}
	if !c.arithmetic {
		return v, nil
	}
	x, ok := c.backward(v.Float())
	v = iec.Float(x)
	if !ok || !finite(v) {
		return v, errNoRaw
	}
	return v, nil
}

func (c *conversion) backward(x float64) (raw float64, exact bool) {
	if c.step != 0 {
		x = scaled(math.Round(x/c.step), c.step)
	}
	x = scaled(x-c.offset, 1/c.scale)
	if c.shape != nil {
		return c.shape.inverse(x)
	}
	return x, true
}

func (c *conversion) nearestRaw(x float64) float64 {
	if math.IsNaN(x) {
		x = 0
	}
	if c == nil {
		return x
	}
	if !c.min.IsZero() {
		x = max(x, c.min.Float())
	}
	if !c.max.IsZero() {
		x = min(x, c.max.Float())
	}
	x, _ = c.backward(x)
	return x
}

func finite(v iec.Value) bool {
	return !v.Kind().IsFloat() || !math.IsNaN(v.Float()) && !math.IsInf(v.Float(), 0)
}

func inverted(v iec.Value) iec.Value {
	if v.Kind().IsBool() {
		return iec.FromBits(v.Kind(), v.Bits()^1)
	}
	return iec.FromBits(v.Kind(), ^v.Bits())
}

// A counter adds up a raw count that starts again from zero at modulus.
type counter struct{ modulus, last, carried uint64 }

func (c *counter) total(raw iec.Value) iec.Value {
	n := uint64(raw.Int())
	if c.modulus&(c.modulus-1) == 0 {
		n &= c.modulus - 1 // so that a signed register counts on through its negative half
	}
	if n < c.last {
		c.carried += c.modulus
	}
	c.last = n
	return iec.Uint(c.carried + n)
}

// A threshold switches on at level, and off again below level - hysteresis.
type threshold struct {
	level, hysteresis float64
	on                bool
}

func (t *threshold) exceeded(x float64) bool {
	t.on = x >= t.level || t.on && x >= t.level-t.hysteresis
	return t.on
}
