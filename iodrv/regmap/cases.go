package regmap

import (
	"slices"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// A variant is a Case element: what an input is while other bits of the chip say
// so. It is either bad, or laid out in another way.
type variant struct {
	conditions []*condition
	bad        string
	value      *pipeline.Pipeline // nil if it is bad
}

// A condition is a When element.
type condition struct {
	span
	number    *pipeline.Pipeline
	low, high int64
	negated   bool
	holds     bool // when its register was last read
}

func (c *compilation) readCases(p *point, channel *attr.Reader) {
	for _, n := range channel.Children("Case") {
		r := read(n, c.problems)
		v := &variant{bad: r.String("bad", "")}
		for _, when := range r.Children("When") {
			v.conditions = append(v.conditions, c.readCondition(when))
		}
		bits, hasBits := r.Attr("bits")
		switch {
		case p.Direction != iodrv.Input || p.formula != nil:
			r.Errorf("", "it is for an input with an address; remove it")
		case len(v.conditions) == 0:
			r.Errorf("", `it does not say when it holds; add <t:When address="register:N.bit" is="1"/> to it`)
		case hasBits == (v.bad != ""):
			r.Errorf("", "it needs one of bad, with the reason, and bits")
		case hasBits:
			v.value = c.pipelineOf(p, p.Point.With(&iodrv.Node{Attrs: []iodrv.Attr{bits}}))
		}
		p.variants = append(p.variants, v)
		r.Finish()
	}
}

func (c *compilation) readCondition(n *iodrv.Node) *condition {
	r := read(n, c.problems)
	defer r.Finish()
	offset, bit, _ := c.address(r)
	k := &condition{number: c.number(r, bit), negated: r.Has("isNot")}
	k.span = span{offset, offset + k.number.Size()}
	key := "is"
	if k.negated {
		key = "isNot"
	}
	from, to, isRange := strings.Cut(r.String(key, ""), "..")
	if !isRange {
		to = from
	}
	low, errLow := iec.Parse(iec.LINT.Type(), strings.TrimSpace(from))
	high, errHigh := iec.Parse(iec.LINT.Type(), strings.TrimSpace(to))
	k.low, k.high = low.Int(), high.Int()
	if errLow != nil || errHigh != nil || k.low > k.high {
		r.Errorf(key, `it needs a number or a range, as in is="1" or isNot="0..3"`)
	}
	return k
}

// number returns the pipeline that gives the plain integer at an element's address.
func (c *compilation) number(r *attr.Reader, bit int) *pipeline.Pipeline {
	own := &iodrv.Node{Pos: r.Node.Pos, Attrs: []iodrv.Attr{{Name: "raw", Value: "USINT", Pos: r.Node.Pos}}}
	for _, key := range []string{"raw", "order", "bits"} {
		if a, given := r.Attr(key); given {
			own.Attrs = append(own.Attrs, a)
		}
	}
	kind := iec.LINT
	if bit >= 0 {
		kind = iec.BOOL
	}
	return pipeline.Parse(pipeline.Point{Type: kind.Type(), Own: own, Above: []*iodrv.Node{c.order}, Word: c.width, Bit: bit, HasBit: bit >= 0}, c.problems)
}

func integer(number *pipeline.Pipeline, data []byte) int64 {
	number.Forget()
	v, _ := number.Decode(data, 0)
	return v.Int()
}

// withConditions returns a step that reads points, after those that read the
// other registers that their cases depend on.
func (c *compilation) withConditions(s *step) (steps []*step) {
	var others []*condition
	var spans []span
	for _, p := range s.points {
		for _, v := range p.variants {
			for _, k := range v.conditions {
				if s.contains(k.span) {
					s.conditions = append(s.conditions, k)
				} else {
					others, spans = append(others, k), append(spans, k.span)
				}
			}
		}
	}
	for _, run := range join(spans, c.maxRead) {
		inside := slices.DeleteFunc(slices.Clone(others), func(k *condition) bool { return !run.contains(k.span) })
		steps = append(steps, &step{action: reads, frame: c.reading(run), conditions: inside})
	}
	return append(steps, s)
}

func (k *condition) load(f *frame) {
	n := integer(k.number, f.data[k.from-f.from:])
	k.holds = (k.low <= n && n <= k.high) != k.negated
}

// variant returns the first of a point's cases that holds, or nil.
func (p *point) variant() *variant {
	for _, v := range p.variants {
		if !slices.ContainsFunc(v.conditions, func(k *condition) bool { return !k.holds }) {
			return v
		}
	}
	return nil
}
