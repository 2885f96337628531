package machine

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/literal"
)

// These conversions share their syntax with package iec, through package literal.
// Unlike iec they allocate nothing and refuse nothing, as STRING_TO_INT must.

// FormatLen is the greatest length of a result of [Format].
const FormatLen = 40

// format appends a value as a literal. A date or time counts in ticks of so many nanoseconds.
func format(b []byte, k iec.Kind, bits uint64, tick int32) []byte {
	switch {
	case k.IsBool() && bits != 0:
		return append(b, "TRUE"...)
	case k.IsBool():
		return append(b, "FALSE"...)
	case k.IsSigned():
		return strconv.AppendInt(b, int64(bits), 10)
	case k.IsInteger():
		return strconv.AppendUint(b, bits, 10)
	case k.IsFloat():
		return formatFloat(b, iec.FromBits(k, bits).Float(), k.Bits())
	}
	ns := bits * uint64(tick)
	if tick == 1 {
		b = append(b, 'L')
	}
	switch t := time.Unix(0, int64(ns)).UTC(); k {
	case iec.DATE:
		return t.AppendFormat(append(b, "D#"...), "2006-01-02")
	case iec.TOD:
		return t.AppendFormat(append(b, "TOD#"...), "15:04:05.999999999")
	case iec.DT:
		return t.AppendFormat(append(b, "DT#"...), "2006-01-02-15:04:05.999999999")
	}
	return literal.AppendDuration(append(b, "T#"...), ns)
}

func formatFloat(b []byte, f float64, bits int) []byte {
	if size := math.Abs(f); size != 0 && !(size >= 1e-4 && size < 1e15) {
		return strconv.AppendFloat(b, f, 'g', -1, bits)
	}
	b = strconv.AppendFloat(b, f, 'f', -1, bits)
	if f == math.Trunc(f) {
		b = append(b, ".0"...)
	}
	return b
}

// scan reads the value at the start of s, and gives zero if there is none.
func scan(text []byte, k iec.Kind, tick int32) uint64 {
	s := strings.TrimSpace(unsafe.String(unsafe.SliceData(text), len(text))) // no reference outlives this call, so the bytes need no copy
	switch {
	case k.IsBool():
		return truth(strings.EqualFold(s, "TRUE") || s == "1")
	case k.IsInteger():
		return widths[k].wrap(scanInteger(s))
	case k == iec.REAL:
		return b32(float32(scanFloat(s)))
	case k == iec.LREAL:
		return b64(scanFloat(s))
	}
	s = s[strings.IndexByte(s, '#')+1:]
	if k == iec.TIME || k == iec.LTIME {
		return scanDuration(s) / uint64(tick)
	}
	return scanDate(s, k) / uint64(tick)
}

func scanInteger(s string) uint64 {
	negative, s := literal.Sign(s)
	n, s := literal.Digits(s, 10)
	if s != "" && s[0] == '#' && (n.N == 2 || n.N == 8 || n.N == 16) {
		n, _ = literal.Digits(s[1:], n.N)
	}
	return pick(negative, -n.N, n.N)
}

// scanFloat hands strconv only what it will accept, because its errors allocate.
func scanFloat(s string) float64 {
	const decimal = "0123456789"
	negative, unsigned := literal.Sign(s)
	rest := strings.TrimLeft(unsigned, decimal)
	count := len(unsigned) - len(rest)
	magnitude := int64(len(strings.TrimLeft(unsigned[:count], "0")))
	if len(rest) > 0 && rest[0] == '.' {
		after := strings.TrimLeft(rest[1:], decimal)
		count, rest = count+len(rest)-1-len(after), after
	}
	if count == 0 {
		return 0
	}
	if len(rest) > 0 && rest[0]|0x20 == 'e' {
		_, number := literal.Sign(rest[1:])
		if after := strings.TrimLeft(number, decimal); len(after) < len(number) && len(number)-len(after) < 5 {
			magnitude += int64(scanInteger(rest[1 : len(rest)-len(after)]))
			rest = after
		}
	}
	switch {
	case magnitude > 308 && negative:
		return math.Inf(-1)
	case magnitude > 308:
		return math.Inf(1)
	}
	f, _ := strconv.ParseFloat(s[:len(s)-len(rest)], 64)
	return f
}

func scanDuration(s string) (ns uint64) {
	for {
		part, rest, ok := literal.DurationPart(s, "")
		if !ok {
			return ns
		}
		ns, s = ns+part.N, rest
	}
}

func scanDate(s string, k iec.Kind) (ns uint64) {
	field := [6]uint64{1970, 1, 1}
	first, last := 0, 5
	switch k {
	case iec.TOD:
		first = 3
	case iec.DATE:
		last = 2
	}
	for i := first; i <= last && len(s) > 0; i++ {
		if i > first {
			s = s[1:]
		}
		n, rest := literal.Digits(s, 10)
		field[i], s = n.N, rest
	}
	if field[0] < 1970 || field[0] > 2261 || field[1] > 12 || field[2] > 31 || field[3] > 23 || field[4] > 59 || field[5] > 59 {
		return 0
	}
	ns, _ = literal.Fraction(s, uint64(time.Second))
	t := time.Date(int(field[0]), time.Month(field[1]), int(field[2]), int(field[3]), int(field[4]), int(field[5]), 0, time.UTC)
	return uint64(max(t.UnixNano(), 0)) + ns
}
