package procedure

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
)

// cut returns the length of the frame with which data begins, as the format
// would end it, or 0 if more must come. quiet says that nothing more does.
func (f *format) cut(data []byte, quiet bool) int {
	switch {
	case f.length > len(data):
	case f.length > 0:
		return f.length
	case len(f.terminator) > 0:
		if i := bytes.Index(data, f.terminator); i >= 0 {
			return i + len(f.terminator)
		}
	case quiet:
		return len(data)
	}
	return 0
}

// A matchResult says how far a frame matches a format.
type matchResult struct {
	ok      bool
	at      int    // the first byte that differs
	field   *field // the one that it differs from, or nil for the end
	literal int    // how many bytes the format spelt out
}

// match gives the fields their values. They count only if the result is ok.
func (f *format) match(frame []byte) (r matchResult) {
	body, ended := bytes.CutSuffix(frame, f.terminator)
	for i, v := range f.fields {
		var next *field
		if i+1 < len(f.fields) {
			next = f.fields[i+1]
		}
		n, ok := v.scan(body[:r.at], body[r.at:max(r.at, len(body)-v.reserve)], next)
		v.absent = v.has('?') && (!ok || n == 0)
		if v.absent {
			v.value, v.text = iec.Int(0), v.text[:0]
			continue
		}
		r.at += n
		if !ok {
			r.field = v
			return r
		}
		if v.verb == 0 || v.verb == '{' {
			r.literal += n
		}
	}
	// Many an instrument ends with LF on one interface, and CR LF on another.
	r.ok = ended && (r.at == len(body) || string(frame[r.at:]) == "\r\n")
	return r
}

// lacks reports whether the latest frame gave a variable no value.
func (f *format) lacks(v *field) bool { return v.absent && !f.zeroIfAbsent }

// appendMismatch says where and how a frame differs from the format.
func (f *format) appendMismatch(dst, frame []byte, r matchResult) []byte {
	const shown = 24
	dst = append(append(append(dst, "no match for "...), f.source...), ": at byte "...)
	dst = append(strconv.AppendInt(dst, int64(r.at+1), 10), " expected "...)
	switch {
	case r.field == nil:
		dst = append(dst, "the end"...)
	case r.field.verb == '<':
		dst = append(appendEscaped(append(dst, `the checksum "`...), r.field.text), '"')
	default:
		dst = append(dst, r.field.wanted...)
	}
	rest := bytes.TrimSuffix(frame[r.at:], f.terminator)
	if len(rest) == 0 {
		return append(dst, ", but the frame ends"...)
	}
	return append(appendEscaped(append(dst, `, but got "`...), rest[:min(len(rest), shown)]), '"')
}

// scan reads the field from the beginning of data, and returns how many bytes
// are its own or, if it fails, were right.
func (v *field) scan(before, data []byte, next *field) (n int, ok bool) {
	switch v.verb {
	case 0:
		for n < len(data) && n < len(v.literal) && data[n] == v.literal[n] {
			n++
		}
		return n, n == len(v.literal)
	case '<':
		return v.scanSum(before, data)
	case '{':
		return v.scanWord(data)
	case 'r', 'R', 'c':
		n = v.rawSize()
		if len(data) < n {
			return 0, false
		}
		v.scanRaw(data[:n])
		return n, true
	}
	if v.width > 0 {
		data = data[:min(len(data), v.width)]
	}
	switch {
	case v.isText:
		n, ok = v.scanText(data, next)
	case v.is(floatVerbs):
		n, ok = v.scanFloat(data)
	default:
		n, ok = v.scanInteger(data)
	}
	if !ok || v.has('!') && n != v.width {
		return 0, false
	}
	return n, true
}

func (v *field) scanSum(before, data []byte) (n int, ok bool) {
	v.text = v.appendSum(v.text[:0], before)
	data = data[:min(len(data), len(v.text))]
	if bytes.Equal(data, v.text) || v.has('0') && bytes.EqualFold(data, v.text) {
		return len(data), true
	}
	return 0, false
}

// scanWord takes the longest word that fits, so that ON does not hide ONCE.
func (v *field) scanWord(data []byte) (n int, ok bool) {
	for _, w := range v.words {
		if (!ok || len(w.text) > n) && bytes.HasPrefix(data, w.text) {
			n, ok = len(w.text), true
			v.value = iec.Int(w.value)
		}
	}
	v.keep(data[:n])
	return n, ok
}

func (v *field) scanRaw(data []byte) {
	if v.isText {
		v.keep(bytes.Trim(data, " \x00"))
		return
	}
	var raw uint64
	for i := range data {
		if v.has('#') {
			i = len(data) - 1 - i
		}
		raw = raw<<8 | uint64(data[i])
	}
	switch unused := 64 - 8*len(data); {
	case v.verb == 'R' && len(data) == 4:
		v.value = iec.FromBits(iec.REAL, raw)
	case v.verb == 'R':
		v.value = iec.FromBits(iec.LREAL, raw)
	case v.verb == 'c' || v.unsigned || v.has('0'):
		v.value = iec.Uint(raw)
	default:
		v.value = iec.Int(int64(raw<<unused) >> unused)
	}
}

// keep copies a text, and takes one that is not UTF-8 for Latin-1.
func (v *field) keep(text []byte) {
	v.text = v.text[:0]
	switch {
	case !v.isText || v.channel < 0:
	case utf8.Valid(text):
		v.text = append(v.text, text...)
	default:
		for _, c := range text {
			v.text = utf8.AppendRune(v.text, rune(c))
		}
	}
}

func (v *field) scanText(data []byte, next *field) (n int, ok bool) {
	if v.set != nil {
		for n < len(data) && v.set[data[n]] {
			n++
		}
		v.keep(data[:n])
		return n, n > 0
	}
	n = skipSpaces(data, 0)
	end := -1
	switch {
	case next == nil || next.verb == '<' || v.has('!'):
	case next.verb == 0:
		end = bytes.Index(data[n:], next.literal)
	default:
		end = bytes.IndexByte(data[n:], ' ')
	}
	if end >= 0 {
		data = data[:n+end]
	}
	for n < len(data) && (v.has('#') || !isControl(data[n])) {
		n++
	}
	v.keep(bytes.Trim(data[:n], " "))
	return n, true
}

func skipSpaces(data []byte, i int) int {
	for i < len(data) && data[i] == ' ' {
		i++
	}
	return i
}

// skipSign also passes the spaces that scales put between a sign and its digits.
func skipSign(data []byte) (i int, negative bool) {
	i = skipSpaces(data, 0)
	if i < len(data) && (data[i] == '+' || data[i] == '-') {
		return skipSpaces(data, i+1), data[i] == '-'
	}
	return i, false
}

func digitOf(c byte) int {
	switch {
	case '0' <= c && c <= '9':
		return int(c - '0')
	case 'a' <= c|0x20 && c|0x20 <= 'f':
		return int(c|0x20-'a') + 10
	}
	return math.MaxInt
}

func skipDigits(data []byte, i int) int {
	for i < len(data) && digitOf(data[i]) < 10 {
		i++
	}
	return i
}

func (v *field) scanInteger(data []byte) (n int, ok bool) {
	start, negative := skipSign(data)
	base := v.base()
	if rest := data[start:]; v.is("xXi") && len(rest) > 2 && rest[0] == '0' && rest[1]|0x20 == 'x' {
		start, base = start+2, 16
	}
	var magnitude uint64
	for n = start; n < len(data) && digitOf(data[n]) < base; n++ {
		high, low := bits.Mul64(magnitude, uint64(base))
		magnitude = low + uint64(digitOf(data[n]))
		if high != 0 || magnitude < low {
			return 0, false
		}
	}
	switch {
	case negative:
		v.value = iec.Int(int64(-magnitude))
	case magnitude > math.MaxInt64:
		v.value = iec.Uint(magnitude)
	default:
		v.value = iec.Int(int64(magnitude))
	}
	return n, n > start && (!negative || v.is("di") && magnitude <= 1<<63)
}

func (v *field) scanFloat(data []byte) (n int, ok bool) {
	start, negative := skipSign(data)
	n = skipDigits(data, start)
	digits := n - start
	if n < len(data) && data[n] == '.' {
		n = skipDigits(data, n+1)
		digits = n - start - 1
	}
	if digits == 0 {
		return 0, false
	}
	if e := n + 1; e < len(data) && data[n]|0x20 == 'e' {
		if data[e] == '+' || data[e] == '-' {
			e++
		}
		if end := skipDigits(data, e); end > e {
			n = end
		}
	}
	x, err := strconv.ParseFloat(string(data[start:n]), 64)
	if negative && x != 0 {
		x = -x
	}
	v.value = iec.Float(x)
	return n, err == nil
}
