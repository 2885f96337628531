package regmap

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/attr"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// settingPoll is how often a setting is read back, unless it says otherwise.
const settingPoll = time.Second

// A point is where a channel lives among the registers.
type point struct {
	*iodrv.Channel
	span
	index   int // of the channel
	bit     int // or -1
	value   *pipeline.Pipeline
	poll    time.Duration // 0 is every bus cycle
	measure int           // counts from 1; 0 is none
	formula formula

	location string // for the channel

	// activeLow is the board's polarity. It is apart from the pipeline's
	// invert, so that a project which sets that turns the channel round.
	activeLow    bool
	atMin, atMax []byte // whole registers that stand for the ends of the range
	least        *floor // or nil
	scratch      []byte

	variants []*variant
	inUse    *pipeline.Pipeline // value, or that of a variant
	reason   string             // why it is bad

	readTwice bool
	steady    []byte // the bits in which two readings must agree
	agreed    bool   // they have, in this run

	reader        *sequence // that reads it
	before, write frame     // of a setting or command
	health                  // of those two
}

// A floor is the least raw value that an output's register takes.
type floor struct {
	raw    int64
	data   []byte
	number *pipeline.Pipeline // reads the register
}

// readPoint returns nil after an error. previous is the point of the channel
// before, which a later element of an array or a structure follows.
func (c *compilation) readPoint(index int, previous *point) *point {
	ch := &c.cfg.Channels[index]
	if ch.Point == nil {
		c.problems.Errorf(ch.Pos, `%s has no address; add <Custom><t:Point address="register:N"/></Custom> to it`, ch.Name)
		return nil
	}
	r := attr.Read(ch.Point, ch.Name, ch.Pos, c.problems)
	p := &point{Channel: ch, index: index, bit: -1}
	if a, given := ch.Point.Attr(measureKey); given {
		p.measure = int(r.Int(a.Name, 0, 1, maxElements))
		if ch.Direction != iodrv.Input {
			r.Errorf("direction", "only an input can be measured; move it out of Measure")
		}
	}
	switch {
	case ch.Direction == iodrv.Setting:
		p.poll = r.Duration("poll", settingPoll)
	case ch.Direction == iodrv.Input && p.measure == 0:
		p.poll = r.Duration("poll", c.poll)
	}
	if !c.locate(p, r, previous) {
		return nil
	}
	p.value = c.pipelineOf(p, ch.Point)
	p.to, p.scratch = p.from+p.value.Size(), make([]byte, p.value.Size())
	if p.size() > maxBurst {
		r.Errorf("address", "it takes %d bytes, and a transfer holds %d; shorten it", p.size(), maxBurst)
		return nil
	}
	p.activeLow = r.Bool("activeLow", false)
	if ch.Direction == iodrv.Output {
		p.atMin, p.atMax = c.code(r, "atMin", p.size()), c.code(r, "atMax", p.size())
		if ch.Min.IsZero() {
			r.Ignored("atMin", "the output has no min")
		}
		if ch.Max.IsZero() {
			r.Ignored("atMax", "the output has no max")
		}
		if least := r.Value("rawMin", iec.LINT.Type()); !least.IsZero() {
			p.least = &floor{least.Int(), c.encode(r, "rawMin", least, r.String("raw", p.Type.String())), c.number(r, p.bit)}
			if len(p.least.data) != p.size() || p.value.Partial() {
				r.Errorf("rawMin", "rawMin is for an output that has whole registers; give it a raw type, and no bits")
			}
		}
	} else if c.readTwice && p.formula == nil {
		p.readTwice, p.steady = true, p.mask()
		for i, bits := range c.code(r, "noise", min(p.size(), 8)) {
			p.steady[i] &^= bits
		}
	}
	c.readCases(p, r)
	r.Allow(pipeline.Keys()...)
	r.Finish()
	p.location = c.location(p)
	return p
}

func (c *compilation) pipelineOf(p *point, own *iodrv.Node) *pipeline.Pipeline {
	return pipeline.Parse(pipeline.Point{
		Type: p.Type, Written: p.Direction != iodrv.Input, Decoded: p.formula != nil,
		WriteOnly: p.Direction == iodrv.Output || p.Direction == iodrv.Command,
		Own:       own, Above: []*iodrv.Node{c.cfg.Options, c.order},
		Word: c.width, Bit: p.bit, HasBit: p.bit >= 0,
	}, c.problems)
}

func (c *compilation) locate(p *point, r *attr.Reader, previous *point) (ok bool) {
	if r.Has("formula") {
		names := slices.Sorted(maps.Keys(formulas))
		p.formula = formulas[r.Choice("formula", "", names...)]
		if p.measure == 0 {
			r.Errorf("formula", "a formula needs the registers that a Measure reads; move the channel into one")
		}
		return p.formula != nil && p.measure > 0
	}
	p.from, p.bit, ok = c.address(r)
	if !ok || p.Element == 0 {
		return ok
	}
	switch {
	case previous == nil:
		return false
	case p.bit < 0:
		p.from = previous.to
	case previous.bit+1 < 8*previous.size():
		p.from, p.bit = previous.from, previous.bit+1
	default:
		p.from, p.bit = previous.to, 0
	}
	return true
}

// code returns the bytes on the wire of a bit pattern, or nil if none is given.
func (c *compilation) code(r *attr.Reader, name string, size int) []byte {
	v := r.Value(name, iec.ULINT.Type())
	if v.IsZero() {
		return nil
	}
	return c.encode(r, name, v, fmt.Sprintf("UINT%d", 8*min(size, 8)))
}

// encode returns v as a raw type, in the byte order that holds for r's element.
func (c *compilation) encode(r *attr.Reader, name string, v iec.Value, raw string) []byte {
	own := &iodrv.Node{Pos: r.Node.Pos, Attrs: []iodrv.Attr{{Name: "raw", Value: raw, Pos: r.Node.Pos}}}
	if a, given := r.Attr("order"); given {
		own.Attrs = append(own.Attrs, a)
	}
	var problems diag.List
	wire := pipeline.Parse(pipeline.Point{Type: v.Kind().Type(), Written: true, Own: own, Above: []*iodrv.Node{c.cfg.Options, c.order}, Word: c.width}, &problems)
	*c.problems = append(*c.problems, problems...)
	data := make([]byte, wire.Size())
	if err := wire.Encode(data, v); err != nil && problems == nil {
		r.Errorf(name, "%v does not fit into %d bits; correct it, or give a wider raw type", v, 8*len(data))
	}
	return data
}

// location is where the point lies, as an iodrv.Channel has it.
func (c *compilation) location(p *point) string {
	if p.formula != nil {
		return ""
	}
	words := []string{fmt.Sprintf("%s bits %X", c.name(p.from), p.mask())}
	for _, key := range []string{"raw", "order"} {
		if a, given := c.order.With(c.cfg.Options).With(p.Point).Attr(key); given && p.size() > 1 {
			words = append(words, strings.ToUpper(a.Value))
		}
	}
	if p.activeLow {
		words = append(words, "active low")
	}
	return strings.Join(words, " ")
}

// mask returns the bits of its span that the point writes.
func (p *point) mask() []byte {
	mask := make([]byte, p.size())
	p.value.Mask(mask)
	if p.atMin != nil || p.atMax != nil {
		clear(mask)
		flip(mask)
	}
	return mask
}

func flip(data []byte) {
	for i := range data {
		data[i] ^= 0xFF
	}
}

// store puts an output into its registers, and reports whether it was within
// its range. If not it gets the nearest value, rather than keep an old one.
func (p *point) store(registers []byte, v iec.Value) (exact bool) {
	if p.atMin != nil || p.atMax != nil {
		clear(registers)
	}
	if p.activeLow {
		flip(registers)
	}
	exact = p.value.Saturate(registers, v)
	if p.activeLow {
		flip(registers)
	}
	switch x := v.Float(); {
	case p.least != nil && integer(p.least.number, registers) < p.least.raw:
		copy(registers, p.least.data)
		return false
	case p.atMax != nil && !p.Max.IsZero() && x >= p.Max.Float():
		copy(registers, p.atMax)
		return x == p.Max.Float()
	case p.atMin != nil && !p.Min.IsZero() && !(x > p.Min.Float()):
		copy(registers, p.atMin)
		return x == p.Min.Float()
	}
	return exact
}

// request puts a setting or command into its frame, or refuses it.
func (p *point) request(v iec.Value) error {
	if p.activeLow {
		flip(p.write.data)
		defer flip(p.write.data)
	}
	return p.value.Encode(p.write.data, v)
}
