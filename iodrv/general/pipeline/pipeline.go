// Package pipeline takes a point's value between the wire and its tag.
//
//	inbound:  old/new comparison → decoding → conversion → range check → smoothing
//	outbound: range check → inverse conversion → encoding
//
// A driver calls [Parse] for each point, while planning and again when it
// opens. A [Pipeline] remembers what it last passed on, so its inbound methods
// belong to one goroutine at a time; the outbound ones change nothing and may
// be called from any. None allocates, except for a string that has changed.
package pipeline

import (
	"bytes"
	"math"
	"time"

	"github.com/taktplc/takt/iec"
)

// A Verdict says what to do with a value that has come in.
type Verdict uint8

const (
	// Drop leaves the tag as it is.
	Drop Verdict = iota
	// Pass gives the tag the value, with good quality.
	Pass
	// Invalid makes the tag bad: the device sent something that is no value,
	// such as NaN, a digit that is not BCD or a number that the tag cannot hold.
	// [Pipeline.Reason] says which.
	Invalid
)

// A Pipeline converts one point's values, in both directions.
type Pipeline struct {
	tag     iec.Type
	wire    wire
	convert *conversion // nil if there is none, as for most points
	smooth  *smoothing  // likewise
	always  bool        // no old/new comparison
	plain   bool        // a whole integer that is the tag's value as it comes

	suited keySet // the keys that suit the point's type
	idle   keySet // those that have no effect on it all the same

	known      bool      // the tag holds what was last passed on
	settled    bool      // the same raw value again would be dropped
	raw        iec.Value // the last value that came in
	converted  iec.Value // the same after conversion
	reason     string    // for the last Invalid verdict
	text       []byte    // a string's bytes when it was last read
	textReason string    // why those bytes are no text, or ""
}

// Size returns the number of bytes that the point takes on the wire.
func (p *Pipeline) Size() int { return p.wire.size }

// Partial reports whether the point takes only some bits of its bytes.
func (p *Pipeline) Partial() bool { return p.wire.partial() }

// Mask sets, in the first Size bytes of dst, the bits that belong to the point.
func (p *Pipeline) Mask(dst []byte) { p.wire.mask(dst[:p.wire.size]) }

// Unfiltered reports whether an equal value is to be reported again.
func (p *Pipeline) Unfiltered() bool { return p.always }

// Smoothed reports whether the point has smoothing.
func (p *Pipeline) Smoothed() bool { return p.smooth != nil }

// Limits returns the point's min and max. One that is not set is the zero Value.
func (p *Pipeline) Limits() (low, high iec.Value) {
	if p.convert != nil {
		low, high = p.convert.min, p.convert.max
	}
	return low, high
}

// Forget lets the next value pass comparison and smoothing. Call it for a
// general query, for the read-back of a write, and when the tag turns bad.
func (p *Pipeline) Forget() { p.known = false }

// Decode takes in the first Size bytes of src. now is any monotonic time.
func (p *Pipeline) Decode(src []byte, now time.Duration) (iec.Value, Verdict) {
	src = src[:p.wire.size]
	if p.plain {
		return p.decodePlain(src)
	}
	if p.wire.kind.IsString() {
		return p.decodeText(src, now)
	}
	raw, ok := p.wire.decode(src)
	if !ok {
		return p.invalid(notBCD)
	}
	return p.In(raw, now)
}

// decodePlain skips conversion and smoothing. Most registers of a large plant need neither.
func (p *Pipeline) decodePlain(src []byte) (iec.Value, Verdict) {
	v := iec.FromBits(p.wire.kind, p.wire.load(src))
	if p.known && v == p.raw {
		return iec.Value{}, Drop
	}
	p.raw, p.known, p.settled = v, true, true
	return v, Pass
}

// decodeText makes a new string only when the bytes have changed.
func (p *Pipeline) decodeText(src []byte, now time.Duration) (iec.Value, Verdict) {
	if p.raw.IsZero() || !bytes.Equal(src, p.text) {
		text, reason := p.wire.decodeText(src, p.tag)
		p.text, p.textReason = append(p.text[:0], src...), reason
		p.settled = p.settled && text == p.raw.Text()
		p.raw = iec.Text(text)
	}
	if p.textReason != "" {
		return p.invalid(p.textReason)
	}
	return p.In(p.raw, now)
}

// In is Decode for a protocol that has decoded the raw value by itself.
func (p *Pipeline) In(raw iec.Value, now time.Duration) (iec.Value, Verdict) {
	if p.known && p.settled && raw == p.raw && !p.always {
		return iec.Value{}, Drop
	}
	p.raw = raw
	v, reason := p.convert.in(raw, p.tag)
	if reason != "" {
		return p.invalid(reason)
	}
	p.converted = v
	if p.known {
		if drop, final := p.smooth.drops(v, now); drop {
			p.settled = final
			return iec.Value{}, Drop
		}
	}
	p.smooth.passed(v, now)
	p.known, p.settled = true, true
	return v, Pass
}

func (p *Pipeline) invalid(reason string) (iec.Value, Verdict) {
	p.known, p.reason = false, reason
	return iec.Value{}, Invalid
}

// Encode puts a tag's value into the first Size bytes of dst, and leaves alone
// the bits that are not the point's. A value that is out of range, or does not
// fit the raw type, is refused and dst is not changed.
func (p *Pipeline) Encode(dst []byte, v iec.Value) error {
	raw, err := p.Out(v)
	if err != nil {
		return err
	}
	return p.wire.encode(dst[:p.wire.size], raw)
}

// EncodeText is Encode for a string that is at hand as bytes.
func (p *Pipeline) EncodeText(dst, text []byte) error {
	return p.wire.encodeText(dst[:p.wire.size], text)
}

// Saturate is Encode that writes the nearest value that it can instead of
// refusing a number, and then returns false. NaN counts as 0.
func (p *Pipeline) Saturate(dst []byte, v iec.Value) (exact bool) {
	if err := p.Encode(dst, v); err == nil || !isNumber(v.Kind()) {
		return err == nil
	}
	raw := p.convert.nearestRaw(v.Float())
	low, high := p.wire.limits()
	// The greatest 64-bit integers are rounded up as floats, and do not fit.
	high = min(high, math.Nextafter(high+1, 0))
	_ = p.wire.encode(dst[:p.wire.size], iec.Float(min(max(raw, low), high))) // it fits now
	return false
}

// Out is Encode for a protocol that encodes the raw value by itself. The
// result is v itself or, after a conversion, an LREAL or BOOL.
func (p *Pipeline) Out(v iec.Value) (iec.Value, error) { return p.convert.out(v) }
