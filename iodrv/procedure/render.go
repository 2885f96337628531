package procedure

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/taktplc/takt/iec"
)

var (
	errTooBig    = errors.New("the value does not fit its place in the message")
	errNoWord    = errors.New("the device has no word for that value")
	errForbidden = errors.New("the text holds the terminator, a control character or another that the device would take for the end of a command; leave that out")
)

// render makes the format's frame from the values of its fields.
func (f *format) render() (err error) {
	f.frame = f.frame[:0]
	for _, v := range f.fields {
		f.frame, err = v.append(f.frame, f.forbidden)
		if err != nil {
			return err
		}
	}
	f.frame = append(f.frame, f.terminator...)
	return nil
}

// append adds the field to the beginning of a frame.
func (v *field) append(frame, forbidden []byte) ([]byte, error) {
	switch v.verb {
	case 0:
		return append(frame, v.literal...), nil
	case '<':
		return v.appendSum(frame, frame), nil
	case '{':
		return v.appendWord(frame)
	case 's', 'c':
		return v.appendText(frame, forbidden)
	case 'r', 'R':
		bits, ok := v.rawBits()
		if !ok {
			return frame, errTooBig
		}
		return v.appendRaw(frame, bits, v.size()), nil
	}
	return v.appendNumber(frame)
}

// integer returns the field's value, rounded, as a sign and a magnitude.
func (v *field) integer() (negative bool, n uint64, ok bool) {
	value, ok := v.value, true
	if value.Kind().IsFloat() {
		value, ok = value.Convert(iec.LINT)
	}
	if value.Kind().IsSigned() && value.Int() < 0 {
		return true, -value.Bits(), ok
	}
	return false, value.Bits(), ok
}

func (v *field) float() float64 {
	if k := v.value.Kind(); k.IsFloat() || k.IsSigned() {
		return v.value.Float()
	}
	return float64(v.value.Bits())
}

func (v *field) appendWord(frame []byte) ([]byte, error) {
	negative, n, ok := v.integer()
	if negative {
		n = -n
	}
	for _, w := range v.words {
		if v.isText && bytes.Equal(w.text, v.text) || !v.isText && ok && uint64(w.value) == n {
			return append(frame, w.text...), nil
		}
	}
	return frame, errNoWord
}

func isControl(c byte) bool { return c < ' ' || c == 0x7f }

// appendText refuses each byte of the terminator, not just the whole: a device
// that is sent CR LF seldom waits for both.
func (v *field) appendText(frame, forbidden []byte) ([]byte, error) {
	start := len(frame)
	if v.isText {
		frame = append(frame, v.text...)
	} else if negative, n, ok := v.integer(); ok && !negative && n <= math.MaxUint8 {
		frame = append(frame, byte(n))
	} else {
		return frame, errTooBig
	}
	for _, c := range frame[start:] {
		if v.isText && isControl(c) || bytes.IndexByte(forbidden, c) >= 0 {
			return frame, errForbidden
		}
	}
	if v.precision >= 0 && len(frame)-start > v.precision {
		return frame, errTooBig
	}
	return v.pad(frame, start, start)
}

func (v *field) rawBits() (bits uint64, ok bool) {
	if v.verb == 'R' {
		if v.size() == 8 {
			return math.Float64bits(v.float()), true
		}
		return uint64(math.Float32bits(float32(v.float()))), math.Abs(v.float()) <= math.MaxFloat32
	}
	negative, n, ok := v.integer()
	switch size := 8 * v.size(); {
	case v.unsigned || v.has('0'):
		return n, ok && !negative && n>>size == 0
	case negative:
		return -n, ok && (n-1)>>(size-1) == 0
	default:
		return n, ok && n>>(size-1) == 0
	}
}

// appendRaw puts the high byte first, or with the flag # the low one.
func (v *field) appendRaw(dst []byte, bits uint64, size int) []byte {
	for i := range size {
		if !v.has('#') {
			i = size - 1 - i
		}
		dst = append(dst, byte(bits>>(8*i)))
	}
	return dst
}

func (v *field) base() int {
	switch v.verb {
	case 'x', 'X':
		return 16
	case 'o':
		return 8
	case 'b':
		return 2
	}
	return 10
}

func (v *field) appendNumber(frame []byte) ([]byte, error) {
	negative, n, ok := v.integer()
	if v.is(floatVerbs) {
		negative, ok = v.float() < 0, true
	}
	start := len(frame)
	switch {
	case !ok || negative && v.is("uxXob"):
		return frame, errTooBig
	case negative:
		frame = append(frame, '-')
	case v.has('+'):
		frame = append(frame, '+')
	case v.has(' '):
		frame = append(frame, ' ')
	}
	digits := len(frame)
	if v.is(floatVerbs) {
		return v.pad(v.appendFloat(frame), start, digits)
	}
	if v.has('#') && v.is("xX") {
		frame, digits = append(frame, '0', v.verb), digits+2
	}
	frame = strconv.AppendUint(frame, n, v.base())
	for i := digits; v.verb == 'X' && i < len(frame); i++ {
		frame[i] = hexDigits[digitOf(frame[i])]
	}
	for len(frame)-digits < v.precision {
		frame = slices.Insert(frame, digits, '0')
	}
	return v.pad(frame, start, digits)
}

// appendFloat is C's, but that a plain %g has as many digits as the value needs.
func (v *field) appendFloat(frame []byte) []byte {
	precision, bits := v.precision, 64
	if precision < 0 && !v.is("gG") {
		precision = 6
	}
	if v.value.Kind() == iec.REAL {
		bits = 32
	}
	return strconv.AppendFloat(frame, math.Abs(v.float()), v.verb, precision, bits)
}

// pad widens the field that begins at start; zeros go in at digits. A width that
// is meant to be exact refuses a longer value, which would shift all after it.
func (v *field) pad(frame []byte, start, digits int) ([]byte, error) {
	width := max(v.width, v.size())
	if width > 0 && len(frame)-start > width && (v.has('0') || v.size() > 0) {
		return frame, errTooBig
	}
	for len(frame)-start < width {
		switch {
		case v.has('-'):
			frame = append(frame, ' ')
		case v.has('0'):
			frame = slices.Insert(frame, digits, '0')
		default:
			frame = slices.Insert(frame, start, ' ')
		}
	}
	return frame, nil
}
