package pipeline

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/textfile"
	"github.com/taktplc/takt/iodrv"
)

var keys = []string{
	"raw", "order", "bits", "encoding", "invalid",
	"counter", "curve", "polynomial", "log", "scale", "offset", "zero", "round",
	"threshold", "hysteresis", "invert", "min", "max", "rawRange",
	"tolerance", "within", "smoothing",
}

// Keys returns the names of the attributes that [Parse] reads.
func Keys() []string { return slices.Clone(keys) }

// A Point is what a driver knows of a point when it asks for its Pipeline.
type Point struct {
	Type    iec.Type // the tag's
	Written bool     // an output, setting or command: its conversion needs an inverse
	// WriteOnly says that no value of the device ever reaches the tag, as for an
	// output or a command.
	WriteOnly bool
	// Decoded says that the protocol does not use Decode and Encode, but In and Out.
	Decoded bool
	// Scaled says that the driver calls [Pipeline.ScaleFrom] before each value.
	Scaled bool

	// Own holds the point's attributes; one that does not suit it is an error.
	// Above holds those of its group and device, nearest first; one that does
	// not suit this point, such as a scale on a BOOL, is meant for others.
	Own   *iodrv.Node
	Above []*iodrv.Node

	// Word is the size in bytes of what an address names: 2 for a Modbus
	// register. A smaller type is widened to it. 0 counts as 1.
	Word int
	// Bit is the bit that the address names, if HasBit.
	Bit    int
	HasBit bool
}

// Parse returns the point's Pipeline, and adds every mistake to problems. After
// an error the Pipeline is still safe to call.
func Parse(point Point, problems *diag.List) *Pipeline {
	p := &Pipeline{tag: point.Type}
	r := reader{point, p, problems}
	p.wire = r.wire()
	p.convert = r.conversion(&p.wire)
	p.smooth, p.always = r.smoothing()
	r.checkEffects()
	whole := p.wire.kind == p.tag.Kind && p.wire.kind.IsInteger() && !p.wire.bcd && int(p.wire.width) == p.wire.kind.Bits() && !p.wire.partial()
	p.plain = whole && p.convert == nil && p.smooth == nil && !p.always
	return p
}

// A reader makes a Pipeline of a Point's attributes.
type reader struct {
	Point
	pipeline *Pipeline
	problems *diag.List
}

// attr finds an attribute. If it does not suit, needs says what it is for.
func (r reader) attr(name string, suits bool, needs string) (iodrv.Attr, bool) {
	if suits {
		r.pipeline.suited |= keyBit(name)
	}
	if a, ok := r.Own.Attr(name); ok {
		if !suits {
			r.problems.Errorf(a.Pos, "%s is for %s; remove it, or change the point", name, needs)
		}
		return a, suits
	}
	for _, n := range r.Above {
		if a, ok := n.Attr(name); ok {
			return a, suits
		}
	}
	return iodrv.Attr{}, false
}

// listKeys are those in whose values a comma belongs.
var listKeys = []string{"bits", "curve", "polynomial", "zero", "rawRange"}

// refuse reports a bad value once, however many points inherit it.
func (r reader) refuse(a iodrv.Attr, remedy string) {
	explain := textfile.MistypedNumber
	if strings.HasPrefix(a.Value, "[") || slices.ContainsFunc(listKeys, func(key string) bool { return strings.EqualFold(key, a.Name) }) {
		explain = textfile.TypographicDash
	}
	if cause, mistyped := explain(a.Value); mistyped {
		remedy = cause
	}
	var found diag.List
	found.Errorf(a.Pos, "%s cannot be %q; %s", a.Name, a.Value, remedy)
	if !slices.Contains(*r.problems, found[0]) {
		*r.problems = append(*r.problems, found...)
	}
}

func (r reader) pos() diag.Pos {
	if r.Own == nil {
		return diag.Pos{}
	}
	return r.Own.Pos
}

// number returns otherwise unless the attribute holds a number that is valid.
func (r reader) number(a iodrv.Attr, otherwise float64, valid func(float64) bool, remedy string) float64 {
	if list, ok := numbers(a.Value); ok && len(list) == 1 && (valid == nil || valid(list[0])) {
		return list[0]
	}
	r.refuse(a, remedy)
	return otherwise
}

// fields splits a list, nested or not: "[[4, 0], [20, 100]]" or "4:0 20:100".
func fields(s string) []string {
	return strings.FieldsFunc(s, func(c rune) bool { return strings.ContainsRune("[],:; \t\r\n", c) })
}

// numbers reads a list of finite numbers.
func numbers(s string) (list []float64, ok bool) {
	for _, field := range fields(s) {
		f, err := strconv.ParseFloat(field, 64)
		if err != nil {
			v, err := iec.Parse(iec.LINT.Type(), field)
			f = v.Float()
			if err != nil {
				return nil, false
			}
		}
		if math.IsNaN(f) || math.IsInf(f, 0) {
			return nil, false
		}
		list = append(list, f)
	}
	return list, true
}

var (
	sizedType = regexp.MustCompile(`^(INT|UINT|BCD)(8|16|24|32|40|48|56|64)$`)
	bitRange  = regexp.MustCompile(`^\[?(\d{1,2})\s*(?:(?:\.\.|-|,)\s*(\d{1,2}))?\]?$`)
)

func (r reader) wire() wire {
	w := wireOf(r.Type)
	// A raw type that stands above is meant for the numbers.
	_, own := r.Own.Attr("raw")
	if a, ok := r.attr("raw", own || isNumber(w.kind), ""); ok {
		r.rawType(a, &w)
	}
	if a, ok := r.attr("encoding", w.kind.IsString(), "strings"); ok {
		r.encoding(a, &w)
	}
	word := max(r.Word, 1)
	w.size = (w.size + word - 1) / word * word
	if !w.kind.IsString() {
		w.width = uint8(8 * w.size)
		if w.kind.IsInteger() && w.kind.Bits() < int(w.width) {
			w.kind = widest(w.kind.IsSigned())
		}
	}
	if a, ok := r.attr("order", true, ""); ok {
		o, known := orders[strings.ToUpper(strings.TrimSpace(a.Value))]
		w.order = o
		switch {
		case !known:
			r.refuse(a, "use ABCD (high byte first), CDAB (low word first), BADC or DCBA (low byte first)")
		case w.size > 1 && w.size%2 == 1 && o.swapBytes != o.swapWords:
			r.refuse(a, "an odd number of bytes is either ABCD or DCBA")
		}
	}
	r.field(&w)
	return w
}

func (r reader) encoding(a iodrv.Attr, w *wire) {
	e, known := encodings[strings.ToUpper(strings.ReplaceAll(strings.TrimSpace(a.Value), "-", ""))]
	if !known {
		r.refuse(a, "use utf8, latin1, or utf16 for one character a register")
	}
	w.encoding = e
	if e == inUTF16 {
		w.size *= 2
	}
}

func wireOf(t iec.Type) wire {
	if t.Kind.IsString() {
		return wire{kind: iec.STRING, size: t.Len}
	}
	return wire{kind: t.Kind, size: (t.Kind.Bits() + 7) / 8}
}

func widest(signed bool) iec.Kind {
	if signed {
		return iec.LINT
	}
	return iec.ULINT
}

func (r reader) rawType(a iodrv.Attr, w *wire) {
	name := strings.ToUpper(strings.TrimSpace(a.Value))
	if name == "BCD" {
		name = "BCD" + strconv.Itoa(8*min(w.size, 8))
	}
	var raw wire
	if m := sizedType.FindStringSubmatch(name); m != nil {
		bits, _ := strconv.Atoi(m[2])
		raw = wire{kind: widest(m[1] == "INT"), bcd: m[1] == "BCD", size: bits / 8}
	} else if t, err := iec.ParseType(name); err == nil {
		raw = wireOf(t)
	} else {
		r.refuse(a, "use a type such as INT, UDINT, REAL or STRING(20), or INT24, UINT48, BCD16 and the like")
		return
	}
	if raw.kind.IsString() != r.Type.Kind.IsString() {
		r.refuse(a, "it cannot become the tag's "+r.Type.String())
		return
	}
	*w = raw
}

// field narrows w to the bits that the address or the bits attribute names.
func (r reader) field(w *wire) {
	whole := w.kind.IsInteger() || w.kind.IsBool()
	if r.HasBit {
		switch {
		case !whole:
			r.problems.Errorf(r.pos(), "a single bit cannot hold a %s; make the point a BOOL, or drop the bit from its address", w.kind)
		case r.Bit < 0 || r.Bit >= int(w.width):
			r.problems.Errorf(r.pos(), "there is no bit %d; use one from 0 to %d", r.Bit, w.width-1)
		default:
			w.kind, w.bcd, w.shift, w.width = iec.BOOL, false, uint8(r.Bit), 1
		}
	}
	a, ok := r.attr("bits", whole && !r.HasBit, "an integer on the wire whose address names no bit")
	if !ok {
		return
	}
	low, high := 0, math.MaxInt
	if m := bitRange.FindStringSubmatch(strings.TrimSpace(a.Value)); m != nil {
		low, _ = strconv.Atoi(m[1])
		high = low
		if m[2] != "" {
			high, _ = strconv.Atoi(m[2])
		}
		low, high = min(low, high), max(low, high)
	}
	if high >= int(w.width) {
		r.refuse(a, "give the lowest and the highest bit, within 0.."+strconv.Itoa(int(w.width)-1))
		return
	}
	w.shift, w.width = uint8(low), uint8(high-low+1)
}

func (r reader) smoothing() (s *smoothing, always bool) {
	s = &smoothing{}
	if a, ok := r.attr("tolerance", isNumber(r.Type.Kind), "numbers"); ok {
		s.byValue = true
		amount, relative := strings.CutSuffix(strings.TrimSpace(a.Value), "%")
		if list, ok := numbers(amount); !ok || len(list) != 1 || list[0] < 0 {
			r.refuse(a, "give an amount such as 0.5, or a share such as 2%")
		} else if relative {
			s.tolerance, s.relative = list[0]/100, true
		} else {
			s.tolerance = list[0]
		}
	}
	if a, ok := r.attr("within", true, ""); ok {
		var err error
		s.within, err = iec.ParseDuration(a.Value)
		if err != nil || s.within < 0 {
			r.refuse(a, "give a time such as 500ms")
		}
	}
	if a, ok := r.attr("smoothing", true, ""); ok {
		switch strings.ToLower(strings.TrimSpace(a.Value)) {
		case "off", "false":
			return nil, true
		case "unchanged", "and":
			s.byValue = true
		case "or":
			s.byValue, s.either = true, true
		default:
			r.refuse(a, `use "and" or "or" to join tolerance and within, "unchanged" or "off"`)
		}
	}
	if !s.byValue && s.within == 0 {
		return nil, false
	}
	return s, false
}
