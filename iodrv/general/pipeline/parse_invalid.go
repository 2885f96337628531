package pipeline

import (
	"math"
	"strings"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/textfile"
	"github.com/taktplc/takt/iodrv"
)

const maxInvalidCodes = 64

// invalidCodes reads the raw values by which a device says that it has no reading.
func (r reader) invalidCodes(a iodrv.Attr, w *wire) (codes []iec.Value) {
	const remedy = "give the raw value by which the device says that it has no reading, or a list of up to 64 such as [16#8000, 16#7FFF]"
	list := fields(a.Value)
	_, mistyped := textfile.MistypedNumber(a.Value)
	if len(list) == 0 || len(list) > maxInvalidCodes || mistyped && !strings.Contains(a.Value, "[") {
		r.refuse(a, remedy)
		return nil
	}
	_, own := r.Own.Attr("invalid")
	for _, text := range list {
		code, ok := w.code(text)
		if !ok {
			r.refuse(a, remedy)
			return nil
		}
		if _, err := w.pattern(code); err != nil && own && !w.bcd && !r.Decoded {
			r.problems.Strictf(a.Pos, "invalid: %s has no effect, since the point's %d bits on the wire cannot hold it; correct it, or the point's raw and bits", text, w.width)
		}
		codes = append(codes, code)
	}
	return codes
}

// code reads a raw value, or the bit pattern by which manuals name it: 16#8000
// for an INT, 16#7F7FFFFF for a REAL.
func (w *wire) code(text string) (iec.Value, bool) {
	pattern, err := iec.Parse(iec.ULINT.Type(), text)
	if bits := pattern.Bits(); err == nil && bits <= w.ones() {
		hexadecimal := strings.ContainsAny(text, "#xX")
		switch v, ok := w.value(bits); {
		case w.kind.IsFloat():
			// 16#FFFF as a float's bits is nearly zero, so the number 65535 is meant.
			if hexadecimal && !subnormal(v) {
				return v, true
			}
			return pattern.Convert(w.kind)
		case !w.bcd || hexadecimal && ok:
			return v, true
		}
	}
	v, err := iec.Parse(w.kind.Type(), text)
	return v, err == nil
}

func subnormal(v iec.Value) bool {
	least := 0x1p-1022
	if v.Kind() == iec.REAL {
		least = 0x1p-126
	}
	return math.Abs(v.Float()) < least
}
