package pipeline

import (
	"math"

	"github.com/taktplc/takt/iec"
)

// maxExponent bounds a power of ten that another point gives. Devices send
// numbers far beyond it, such as 16#8000, to say that they have none.
const maxExponent = 30

// An exponent is the power of ten that a point takes from another one.
type exponent struct {
	power  int
	reason string // why there is none at present, or ""
}

// apply divides for a negative power, since 0.1 has no exact binary form.
func (e *exponent) apply(x float64) float64 {
	if e.power < 0 {
		return x / math.Pow10(-e.power)
	}
	return x * math.Pow10(e.power)
}

// ScaleFrom takes the power of ten for the next value from the value that source
// has just taken in. source is nil if it was not in the same reply. It is for a
// Pipeline whose [Point] was Scaled.
func (p *Pipeline) ScaleFrom(source *Pipeline) {
	if p.convert == nil || p.convert.exponent == nil {
		return
	}
	e := p.convert.exponent
	next := exponent{power: e.power}
	switch {
	case source == nil:
		next.reason = scaleUnread
	case !source.known:
		next.reason = scaleInvalid
	case !source.latest().Within(iec.Int(-maxExponent), iec.Int(maxExponent)):
		next.reason = scaleTooBig
	default:
		next.power = int(source.latest().Int())
	}
	if next.power != e.power && p.convert.counter != nil {
		p.convert.counter.restart()
	}
	p.settled = p.settled && next == *e
	*e = next
}

// latest returns the last value before smoothing.
func (p *Pipeline) latest() iec.Value {
	if p.plain {
		return p.raw
	}
	return p.converted
}
