package pipeline

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

const (
	maxDegree      = 4
	maxCurvePoints = 256
)

func (r reader) conversion(w *wire) *conversion {
	c := conversion{scale: 1}
	fromNumber := isNumber(w.kind)
	if a, ok := r.attr("invalid", fromNumber, "numbers"); ok {
		c.invalid = r.invalidCodes(a, w)
	}
	if a, ok := r.attr("counter", w.kind.IsInteger() && !r.Written, "inputs that are integers on the wire"); ok {
		c.counter = r.counter(a, w)
	}
	if a, ok := r.attr("threshold", fromNumber && r.Type.Kind.IsBool() && !r.Written, "a BOOL input whose raw type is a number"); ok {
		c.threshold = &threshold{level: r.number(a, 0, nil, "give a number")}
	}
	if a, ok := r.attr("hysteresis", c.threshold != nil, "a point with a threshold"); ok {
		c.threshold.hysteresis = r.number(a, 0, func(h float64) bool { return h >= 0 }, "give a number from 0 up")
	}
	r.arithmetic(&c, w, fromNumber && (c.threshold != nil || !r.Type.Kind.IsBool()))
	// An invert that stands above is meant for the BOOLs, and not for the integers beside them.
	_, own := r.Own.Attr("invert")
	if a, ok := r.attr("invert", r.Type.Kind.IsBool() || own && r.Type.Kind.IsInteger(), "a BOOL or an integer"); ok {
		v, err := iec.Parse(iec.BOOL.Type(), a.Value)
		c.invert = v.Bool()
		if err != nil {
			r.refuse(a, "use true or false")
		}
	}
	r.limits(&c)
	if c.changesNothing() {
		return nil
	}
	return &c
}

func (r reader) counter(a iodrv.Attr, w *wire) *counter {
	switch strings.ToLower(strings.TrimSpace(a.Value)) {
	case "false":
		return nil
	case "true":
		if _, high := w.limits(); w.bcd {
			return &counter{modulus: uint64(high) + 1}
		}
		return &counter{modulus: w.ones() + 1, signed: w.kind.IsSigned()}
	}
	whole := func(n float64) bool { return n >= 2 && n <= 1<<53 && n == math.Trunc(n) }
	return &counter{modulus: uint64(r.number(a, 2, whole, "use true, or the count at which the device starts again from 0"))}
}

func (r reader) arithmetic(c *conversion, w *wire, suits bool) {
	attr := func(name string) (iodrv.Attr, bool) {
		a, ok := r.attr(name, suits, "numbers")
		c.arithmetic = c.arithmetic || ok
		return a, ok
	}
	c.shape = r.shape(attr, w)
	if suits {
		r.pipeline.suited |= keyBit("curve") | keyBit("polynomial") | keyBit("log")
	}
	if r.Scaled {
		c.exponent, c.arithmetic = &exponent{reason: scaleUnread}, true
	}
	if a, ok := attr("scale"); ok {
		c.scale = r.number(a, 1, func(f float64) bool { return f != 0 }, "give a factor other than 0, such as 0.1")
	}
	if a, ok := attr("offset"); ok {
		c.offset = r.number(a, 0, nil, "give a number such as -40")
	}
	if a, ok := attr("zero"); ok {
		c.zero = r.interval(a, c.zero, "give the range that counts as zero, such as [-0.2, 0.2]")
	}
	if a, ok := attr("round"); ok {
		c.step = r.number(a, 0, func(f float64) bool { return f > 0 }, "give the step to round to, such as 0.1 or 5")
	}
}

func (r reader) interval(a iodrv.Attr, otherwise [2]float64, remedy string) [2]float64 {
	if list, ok := numbers(a.Value); ok && len(list) == 2 && list[0] < list[1] {
		return [2]float64(list)
	}
	r.refuse(a, remedy)
	return otherwise
}

// shape reads the curve, polynomial or logarithm that stands nearest to the point.
func (r reader) shape(attr func(string) (iodrv.Attr, bool), w *wire) shape {
	for _, n := range append([]*iodrv.Node{r.Own}, r.Above...) {
		names := slices.DeleteFunc([]string{"curve", "polynomial", "log"}, func(name string) bool {
			_, ok := n.Attr(name)
			return !ok
		})
		if len(names) == 0 {
			continue
		}
		switch a, ok := attr(names[0]); {
		case !ok:
		case len(names) > 1:
			r.refuse(a, "there is a "+names[1]+" too, so keep one of them")
		case names[0] == "curve":
			return r.curve(a)
		case names[0] == "polynomial":
			return r.polynomial(a, w)
		case strings.EqualFold(a.Value, "e"):
			return logarithm(math.E)
		default:
			return logarithm(r.number(a, 10, func(f float64) bool { return f > 1 }, "give the base: 10, 2 or e"))
		}
		break
	}
	return nil
}

func (r reader) curve(a iodrv.Attr) shape {
	list, ok := numbers(a.Value)
	if !ok || len(list) < 4 || len(list) > 2*maxCurvePoints || len(list)%2 == 1 {
		r.refuse(a, fmt.Sprintf("give 2 to %d pairs of raw value and result, such as [[4, 0], [20, 100]]", maxCurvePoints))
		return nil
	}
	var c curve
	for pair := range slices.Chunk(list, 2) {
		c.x, c.y = append(c.x, pair[0]), append(c.y, pair[1])
	}
	switch {
	case !monotonic(c.x):
		r.refuse(a, "sort the pairs by their raw values, and give each of those once")
	case r.Written && !monotonic(c.y):
		r.refuse(a, "for a point that is written the results must only rise or only fall")
	}
	return c
}

func (r reader) polynomial(a iodrv.Attr, w *wire) shape {
	list, ok := numbers(a.Value)
	if !ok || len(list) < 2 || len(list) > maxDegree+1 {
		r.refuse(a, fmt.Sprintf("give 2 to %d coefficients, the constant first", maxDegree+1))
		return nil
	}
	p := polynomial{coefficients: list}
	p.low, p.high = w.limits()
	if a, ok := r.attr("rawRange", true, ""); ok {
		bounds := r.interval(a, [2]float64{p.low, p.high}, "give the least and the greatest raw value, such as [0, 4095]")
		p.low, p.high = bounds[0], bounds[1]
	}
	if turns := p.turns(); r.Written && len(turns) > 0 {
		r.refuse(a, fmt.Sprintf("it turns at the raw value %.6g and so cannot be written; give a rawRange that leaves that out", turns[0]))
	}
	return p
}

func (r reader) limits(c *conversion) {
	var bounds []string
	limit := func(name, words string) iec.Value {
		a, ok := r.attr(name, isNumber(r.Type.Kind), "numbers")
		if !ok {
			return iec.Value{}
		}
		bounds = append(bounds, words+strings.TrimSpace(a.Value))
		// In the tag's own type, so that a REAL of 0.1 is not above a max of 0.1.
		if v, err := iec.Parse(r.Type, a.Value); err == nil {
			return v
		}
		return iec.Float(r.number(a, 0, nil, "give a number"))
	}
	c.min, c.max = limit("min", "at least "), limit("max", "at most ")
	if len(bounds) > 0 {
		allowed := strings.Join(bounds, " and ")
		c.errRange = fmt.Errorf("the value must be %s", allowed)
		// A setting shows what its device holds, even if that could not be written.
		if !r.Written {
			c.outOfRange = "the value is outside its limits, " + allowed + "; check the sensor, or min and max"
		}
	}
	if len(bounds) == 2 && !c.min.Within(iec.Value{}, c.max) {
		a, _ := r.attr("min", true, "")
		r.refuse(a, "it is above max, so swap them")
	}
}
