package pipeline

import (
	"math"
	"slices"
)

// A shape is the part of a conversion that need not be linear. Where it has no
// value, at returns NaN, and inverse the nearer end of its range.
type shape interface {
	at(x float64) float64
	inverse(y float64) (x float64, ok bool)
}

// A curve joins points by straight lines, and has no value beyond its ends: a
// 4–20 mA input that reads 0 mA has a broken wire, not a low level.
type curve struct{ x, y []float64 }

func (c curve) at(x float64) float64 { return interpolate(c.x, c.y, x) }

func (c curve) inverse(y float64) (float64, bool) {
	first, last := c.y[0], c.y[len(c.y)-1]
	reachable := min(max(y, min(first, last)), max(first, last))
	return interpolate(c.y, c.x, reachable), reachable == y
}

func interpolate(from, to []float64, v float64) float64 {
	for i := range len(from) - 1 {
		if a, b := from[i], from[i+1]; min(a, b) <= v && v <= max(a, b) {
			return to[i] + (to[i+1]-to[i])*(v-a)/(b-a)
		}
	}
	return math.NaN()
}

// monotonic reports whether the values only rise or only fall.
func monotonic(values []float64) bool {
	for i := range len(values) - 1 {
		if (values[i+1]-values[i])*(values[1]-values[0]) <= 0 {
			return false
		}
	}
	return true
}

// A polynomial is inverted by bisection between low and high.
type polynomial struct {
	coefficients []float64 // the constant first
	low, high    float64
}

func (p polynomial) at(x float64) (y float64) {
	for _, c := range slices.Backward(p.coefficients) {
		y = y*x + c
	}
	return y
}

func (p polynomial) inverse(y float64) (float64, bool) {
	below, above := p.low, p.high
	if p.at(below) > p.at(above) {
		below, above = above, below
	}
	switch {
	case y < p.at(below):
		return below, false
	case y > p.at(above):
		return above, false
	}
	for {
		middle := below/2 + above/2
		switch at := p.at(middle); {
		case at == y || middle == below || middle == above:
			return middle, true
		case at < y:
			below = middle
		default:
			above = middle
		}
	}
}

// turns returns the places between low and high where the polynomial changes
// between rising and falling. Between two turns of its derivative, the
// derivative crosses zero at most once.
func (p polynomial) turns() (places []float64) {
	if len(p.coefficients) < 3 {
		return nil
	}
	slope := polynomial{low: p.low, high: p.high}
	for i, c := range p.coefficients[1:] {
		slope.coefficients = append(slope.coefficients, float64(i+1)*c)
	}
	for _, end := range append(slope.turns(), p.high) {
		slope.high = end
		if slope.at(slope.low)*slope.at(slope.high) < 0 {
			x, _ := slope.inverse(0)
			places = append(places, x)
		}
		slope.low = end
	}
	return places
}

// A logarithm is its base.
type logarithm float64

func (base logarithm) at(x float64) float64 { return math.Log2(x) / math.Log2(float64(base)) }

func (base logarithm) inverse(y float64) (float64, bool) { return math.Pow(float64(base), y), true }
