package modbusserver

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// The choices of the key onBad, which says what a client gets of a tag that has no
// value to trust. Without the key, it gets an exception.
const (
	onBadException  = "exception"
	onBadHold       = "hold"
	onBadSubstitute = "substitute"
)

// A point is a tag, or the quality of one, at its place. To treat all tables alike,
// a coil or a discrete input is held as a register whose value is 0 or 1.
type point struct {
	tag        *plan.Tag
	start, end int    // its registers
	mask       []byte // its bits of them
	pos        diag.Pos
	pipeline   *pipeline.Pipeline
	onBad      string
	qualityOf  *point // if not nil, this point is 1 while that one serves a good value

	mu      sync.Mutex // also for decoding, which the pipeline remembers
	standIn []byte     // the substitute, or with hold the registers that were last served
}

// newPoint returns nil after a mistake. The point starts at the register start,
// which for the members of an array is further on than at.
func newPoint(tag *plan.Tag, typ iec.Type, keys *iodrv.Node, at modbus.Address, start int, problems *diag.List) *point {
	given := pipeline.Point{Type: typ, Written: true, Own: keys, Word: 2, Bit: at.Bit, HasBit: at.HasBit}
	if at.Table.HoldsBits() {
		given.Bit, given.HasBit = 0, true
		if _, raw := keys.Attr("raw"); raw || !typ.Kind.IsBool() {
			problems.Errorf(keys.Pos, "%s is of type %s, and %v holds a plain BOOL; use holding or input", tag.Name, typ, at)
			return nil
		}
		// A single bit has no byte order.
		given.Own = withAttr(keys, "order", "ABCD")
	}
	before := len(*problems)
	p := &point{tag: tag, start: start, pos: keys.Pos, pipeline: pipeline.Parse(given, problems)}
	size := p.pipeline.Size()
	p.end, p.mask, p.standIn = start+size/2, make([]byte, size), make([]byte, size)
	p.pipeline.Mask(p.mask)
	if p.end > 1<<16 {
		problems.Errorf(p.pos, "%s reaches past address 65535; give it a lower address", tag.Name)
	}
	if substitute, ok := keys.Attr("substitute"); ok && !(*problems)[before:].Failed() {
		p.encodeSubstitute(given, substitute, problems)
	}
	if (*problems)[before:].Failed() {
		return nil
	}
	return p
}

func withAttr(keys *iodrv.Node, name, value string) *iodrv.Node {
	return keys.With(&iodrv.Node{Pos: keys.Pos, Attrs: []iodrv.Attr{{Name: name, Value: value, Pos: keys.Pos}}})
}

// encodeSubstitute skips the point's conversion: a substitute is a mark that the
// client looks for, such as -32768, so it is given as it stands on the wire.
func (p *point) encodeSubstitute(given pipeline.Point, substitute iodrv.Attr, problems *diag.List) {
	converts := func(a iodrv.Attr) bool {
		return slices.Contains([]string{"scale", "offset", "invert"}, strings.ToLower(a.Name))
	}
	given.Own = &iodrv.Node{Pos: p.pos, Attrs: slices.DeleteFunc(slices.Clone(given.Own.Attrs), converts)}
	raw, _ := given.Own.Attr("raw")
	wireType := strings.ToUpper(cmp.Or(strings.TrimSpace(raw.Value), given.Type.String()))

	var v iec.Value
	var err error
	switch isNaN := strings.EqualFold(strings.TrimSpace(substitute.Value), "NaN"); {
	// A pipeline sends no NaN, so it gets the bits of the usual quiet one.
	case isNaN && wireType == "REAL":
		v, given.Own = iec.Uint(0x7FC0_0000), withAttr(given.Own, "raw", "DWORD")
	case isNaN && wireType == "LREAL":
		v, given.Own = iec.Uint(0x7FF8<<48), withAttr(given.Own, "raw", "LWORD")
	default:
		v, err = parseSubstitute(given.Type, substitute.Value)
	}
	if err == nil {
		err = pipeline.Parse(given, new(diag.List)).Encode(p.standIn, v) // these keys have been checked
	}
	rounded := v.Kind().IsFloat() && !strings.HasSuffix(wireType, "REAL") && v.Float() != math.Trunc(v.Float())
	if err != nil || rounded {
		problems.Errorf(substitute.Pos, "substitute cannot be %.60q, since %s is served as %s; write the value that the client is to read, without scale or offset",
			substitute.Value, p.tag.Name, wireType)
	}
}

// parseSubstitute lets a number be beyond the tag's type, since its raw type may be wider.
func parseSubstitute(typ iec.Type, text string) (iec.Value, error) {
	if typ.Kind.IsInteger() || typ.Kind.IsFloat() {
		for _, k := range []iec.Kind{iec.LINT, iec.ULINT, iec.LREAL} {
			if v, err := iec.Parse(k.Type(), text); err == nil {
				return v, nil
			}
		}
	}
	return iec.Parse(typ, text)
}

func (p *point) name() string {
	if p.qualityOf != nil {
		return "the quality of " + p.tag.Name
	}
	return p.tag.Name
}

func (p *point) writable() bool { return p.tag.Writable && p.qualityOf == nil }

// encode returns the registers of a value. The bits that are not the point's are 0.
func (p *point) encode(v iec.Value) ([]byte, error) {
	registers := make([]byte, len(p.mask))
	return registers, p.pipeline.Encode(registers, v)
}

// serve returns the registers for a reading, which is the zero Reading if the tag
// has no value. If good is false they stand in for the value, and err says whether
// that is because the point's type cannot hold it.
func (p *point) serve(r Reading) (registers []byte, good bool, err error) {
	if p.qualityOf != nil {
		_, good, _ = p.qualityOf.serve(r)
		registers, err = p.encode(iec.Bool(good))
		return registers, true, err
	}
	usable := r.Good || p.onBad == onBadHold && !r.Value.IsZero()
	if usable {
		registers, err = p.encode(r.Value)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !usable || err != nil {
		return p.standIn, false, err
	}
	if p.onBad == onBadHold {
		p.standIn = registers
	}
	return registers, r.Good, nil
}

// decode returns the value that src gives the tag, and whether it can have it.
func (p *point) decode(src []byte) (iec.Value, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.pipeline.Forget()
	v, verdict := p.pipeline.Decode(src, 0)
	v, err := p.tag.Fit(v)
	return v, verdict == pipeline.Pass && err == nil
}
