package pipeline

import (
	"errors"
	"math"
	"slices"

	"github.com/taktplc/takt/iec"
)

var (
	errTooBig = errors.New("the value does not fit the point's type on the wire")
	errNaN    = errors.New("the value is no finite number")
)

// An order says how a value's bytes, A being the most significant, lie on the
// wire. The two swaps are independent, which extends the four names to every
// even size.
type order struct{ swapWords, swapBytes bool }

var orders = map[string]order{
	"ABCD": {}, "AB": {}, "BIG": {},
	"CDAB": {swapWords: true},
	"BADC": {swapBytes: true},
	"DCBA": {true, true}, "BA": {true, true}, "LITTLE": {true, true},
}

// index returns where the i-th most significant of n bytes lies.
func (o order) index(i, n int) int {
	switch {
	case o.swapWords && o.swapBytes:
		return n - 1 - i
	case n%2 == 1:
		return i
	case o.swapWords:
		return n - 2 - i&^1 + i&1
	case o.swapBytes:
		return i ^ 1
	}
	return i
}

// A wire says how a value lies in its size bytes. A number is a field of width
// bits, which begins shift bits from the least significant end.
type wire struct {
	kind         iec.Kind
	bcd          bool
	order        order
	encoding     encoding // of a text
	shift, width uint8
	size         int
}

func (w *wire) partial() bool { return !w.kind.IsString() && int(w.width) < 8*w.size }

func (w *wire) ones() uint64 { return math.MaxUint64 >> (64 - w.width) }

func (w *wire) load(src []byte) (bits uint64) {
	if len(src) == 2 && !w.order.swapBytes {
		return uint64(src[0])<<8 | uint64(src[1])
	}
	for i := range src {
		bits = bits<<8 | uint64(src[w.order.index(i, len(src))])
	}
	return bits
}

func (w *wire) store(dst []byte, bits uint64) {
	for i := range slices.Backward(dst) {
		dst[w.order.index(i, len(dst))] = byte(bits)
		bits >>= 8
	}
}

func (w *wire) mask(dst []byte) {
	if w.partial() {
		w.store(dst, w.load(dst)|w.ones()<<w.shift)
		return
	}
	for i := range dst {
		dst[i] = 0xff
	}
}

func (w *wire) decode(src []byte) (iec.Value, bool) {
	return w.value(w.load(src) >> w.shift & w.ones())
}

// value returns the raw value of the field's bits, and false for a digit that is not BCD.
func (w *wire) value(bits uint64) (iec.Value, bool) {
	switch unused := 64 - w.width; {
	case w.bcd:
		n, ok := fromBCD(bits)
		return iec.Uint(n), ok
	case w.kind.IsSigned():
		bits = uint64(int64(bits<<unused) >> unused)
	}
	return iec.FromBits(w.kind, bits), true
}

func (w *wire) encode(dst []byte, v iec.Value) error {
	if w.kind.IsString() {
		return w.encodeText(dst, []byte(v.Text()))
	}
	bits, err := w.pattern(v)
	if err == nil {
		w.store(dst, w.load(dst)&^(w.ones()<<w.shift)|bits<<w.shift)
	}
	return err
}

// pattern returns the field's bits for a raw value.
func (w *wire) pattern(v iec.Value) (uint64, error) {
	v, ok := cast(v, w.kind)
	bits, unused := v.Bits(), 64-w.width
	switch {
	case !ok:
	case w.bcd:
		bits, ok = toBCD(bits)
		ok = ok && bits <= w.ones()
	case w.kind.IsSigned():
		ok = int64(bits<<unused)>>unused == int64(bits)
	default:
		ok = bits <= w.ones()
	}
	if !ok {
		return 0, errTooBig
	}
	return bits & w.ones(), nil
}

// limits returns the least and the greatest raw value.
func (w *wire) limits() (low, high float64) {
	switch {
	case w.kind.IsFloat():
		return -math.MaxFloat32, math.MaxFloat32
	case w.bcd:
		return 0, math.Pow10(int(w.width)/4) - 1
	case w.kind.IsSigned():
		return -math.Ldexp(1, int(w.width)-1), math.Ldexp(1, int(w.width)-1) - 1
	}
	return 0, float64(w.ones())
}

func fromBCD(bits uint64) (n uint64, ok bool) {
	for weight := uint64(1); bits != 0; bits, weight = bits>>4, weight*10 {
		if bits&0xf > 9 {
			return 0, false
		}
		n += bits & 0xf * weight
	}
	return n, true
}

func toBCD(n uint64) (bits uint64, ok bool) {
	for shift := 0; shift < 64; shift, n = shift+4, n/10 {
		bits |= n % 10 << shift
	}
	return bits, n == 0
}

// cast is [iec.Value.Convert] that also crosses between numbers and the types
// that devices send as numbers: booleans, times and dates.
func cast(v iec.Value, k iec.Kind) (iec.Value, bool) {
	switch from := v.Kind(); {
	case iec.Convertible(from, k) || from.IsString() || k.IsString():
		return v.Convert(k)
	case k.IsBool():
		return iec.Bool(v.Bool()).Convert(k)
	case isNumber(k):
		return iec.Uint(v.Bits()).Convert(k)
	}
	n, ok := v.Convert(iec.ULINT)
	w := iec.FromBits(k, n.Bits())
	return w, ok && w.Bits() == n.Bits()
}

func isNumber(k iec.Kind) bool { return k.IsInteger() || k.IsFloat() }
