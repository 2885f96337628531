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
	invalid []iec.Value // the raw values by which the device says "no reading"
	counter *counter

	arithmetic    bool // one of the steps from here to step is in use
	shape         shape
	exponent      *exponent
	scale, offset float64
	zero          [2]float64
	step          float64

	threshold *threshold
	invert    bool

	min, max   iec.Value
	errRange   error  // for a write outside them
	outOfRange string // the reason for an input outside them; "" if the point is no input
}

// changesNothing reports whether none of the steps is in use.
func (c *conversion) changesNothing() bool {
	return c.invalid == nil && c.counter == nil && !c.arithmetic && c.threshold == nil && !c.invert && c.errRange == nil
}

// in returns the tag's value for a raw one, or the reason why there is none.
func (c *conversion) in(v iec.Value, tag iec.Type) (_ iec.Value, reason string) {
	if c == nil {
		return toTag(v, tag)
	}
	v, reason = c.number(v)
	if reason != "" {
		return v, reason
	}
	if c.threshold != nil {
		v = iec.Bool(c.threshold.exceeded(v.Float()))
	}
	v, reason = toTag(v, tag)
	if c.invert {
		v = inverted(v)
	}
	if reason == "" && !v.Within(c.min, c.max) {
		reason = c.outOfRange
	}
	return v, reason
}

// number takes a raw value through the steps up to rounding.
func (c *conversion) number(v iec.Value) (_ iec.Value, reason string) {
	switch {
	case c.isInvalid(v):
		return v, markedInvalid
	case !finite(v):
		return v, notFinite
	case c.exponent != nil && c.exponent.reason != "":
		return v, c.exponent.reason
	case c.counter != nil:
		v, reason = c.counter.add(v)
	}
	if reason != "" || !c.arithmetic {
		return v, reason
	}
	v = iec.Float(c.forward(v.Float()))
	switch _, isCurve := c.shape.(curve); {
	case finite(v):
		return v, ""
	case isCurve:
		return v, beyondCurve
	}
	return v, noResult
}

func toTag(v iec.Value, tag iec.Type) (_ iec.Value, reason string) {
	if !finite(v) {
		return v, notFinite
	}
	v, fits := cast(v, tag.Kind)
	switch {
	case !fits:
		return v, tooBigForTag
	case tag.Kind.IsString() && !tag.Holds(v):
		return v, tooLongForTag
	}
	return v, ""
}

// isInvalid compares in the less exact of two types. A protocol of text gives an
// LREAL for a REAL point, and 999.9 is not the same number in both.
func (c *conversion) isInvalid(raw iec.Value) bool {
	for _, code := range c.invalid {
		from, to := code, raw
		if code.Kind().IsFloat() {
			from, to = raw, code
		}
		if same, fits := from.Convert(to.Kind()); fits && same == to {
			return true
		}
	}
	return false
}

func (c *conversion) forward(x float64) float64 {
	if c.shape != nil {
		x = c.shape.at(x)
	}
	if c.exponent != nil {
		x = c.exponent.apply(x)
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

// A threshold switches on at level, and off again below level - hysteresis.
type threshold struct {
	level, hysteresis float64
	on                bool
}

func (t *threshold) exceeded(x float64) bool {
	t.on = x >= t.level || t.on && x >= t.level-t.hysteresis
	return t.on
}
