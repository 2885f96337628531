package machine

import (
	"bytes"
	"math"
	"strconv"
	"time"
	"unsafe"

	"github.com/taktplc/takt/iec"
)

// Package iec reads and writes literals too, but it allocates, and refuses what
// STRING_TO_INT must make the best of.

// FormatLen is the room that the result of [Format] needs.
const FormatLen = 40

var units = []struct {
	name string
	size time.Duration
}{
	{"d", 24 * time.Hour}, {"h", time.Hour}, {"m", time.Minute}, {"s", time.Second},
	{"ms", time.Millisecond}, {"us", time.Microsecond}, {"ns", time.Nanosecond},
}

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
	b = append(b, "T#"...)
	if ns == 0 {
		return append(b, "0ms"...)
	}
	for _, u := range units {
		if n := ns / uint64(u.size); n > 0 {
			b = append(strconv.AppendUint(b, n, 10), u.name...)
		}
		ns %= uint64(u.size)
	}
	return b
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
func scan(s []byte, k iec.Kind, tick int32) uint64 {
	s = bytes.TrimSpace(s)
	switch {
	case k.IsBool():
		return truth(bytes.EqualFold(s, []byte("TRUE")) || string(s) == "1")
	case k.IsInteger():
		return widths[k].wrap(scanInteger(s))
	case k == iec.REAL:
		return b32(float32(scanFloat(s)))
	case k == iec.LREAL:
		return b64(scanFloat(s))
	}
	s = s[bytes.IndexByte(s, '#')+1:]
	if k == iec.TIME || k == iec.LTIME {
		return scanDuration(s) / uint64(tick)
	}
	return scanDate(s, k) / uint64(tick)
}

func sign(s []byte) (negative bool, rest []byte) {
	if len(s) > 0 && (s[0] == '-' || s[0] == '+') {
		return s[0] == '-', s[1:]
	}
	return false, s
}

// digits reads a whole number. Like all arithmetic, it wraps.
func digits(s []byte, base uint64) (n uint64, rest []byte) {
	for ; len(s) > 0; s = s[1:] {
		d := base
		switch c := s[0]; {
		case c == '_':
			continue
		case '0' <= c && c <= '9':
			d = uint64(c - '0')
		case 'a' <= c|0x20 && c|0x20 <= 'f':
			d = uint64(c|0x20-'a') + 10
		}
		if d >= base {
			break
		}
		n = n*base + d
	}
	return n, s
}

// fraction reads a point and digits, as that part of whole.
func fraction(s []byte, whole uint64) (n uint64, rest []byte) {
	if len(s) == 0 || s[0] != '.' {
		return 0, s
	}
	for s = s[1:]; len(s) > 0 && '0' <= s[0] && s[0] <= '9'; s = s[1:] {
		whole /= 10
		n += whole * uint64(s[0]-'0')
	}
	return n, s
}

func scanInteger(s []byte) uint64 {
	negative, s := sign(s)
	n, s := digits(s, 10)
	if len(s) > 0 && s[0] == '#' && (n == 2 || n == 8 || n == 16) {
		n, _ = digits(s[1:], n)
	}
	return pick(negative, -n, n)
}

// scanFloat hands strconv only what it will accept, because its errors allocate.
func scanFloat(s []byte) float64 {
	const decimal = "0123456789"
	negative, unsigned := sign(s)
	rest := bytes.TrimLeft(unsigned, decimal)
	count := len(unsigned) - len(rest)
	magnitude := int64(len(bytes.TrimLeft(unsigned[:count], "0")))
	if len(rest) > 0 && rest[0] == '.' {
		after := bytes.TrimLeft(rest[1:], decimal)
		count, rest = count+len(rest)-1-len(after), after
	}
	if count == 0 {
		return 0
	}
	if len(rest) > 0 && rest[0]|0x20 == 'e' {
		_, number := sign(rest[1:])
		if after := bytes.TrimLeft(number, decimal); len(after) < len(number) && len(number)-len(after) < 5 {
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
	f, _ := strconv.ParseFloat(unsafe.String(&s[0], len(s)-len(rest)), 64)
	return f
}

func scanDuration(s []byte) (ns uint64) {
	for len(s) > 0 {
		whole, point := digits(s, 10)
		_, unit := fraction(point, 0)
		s = bytes.TrimLeft(unit, "dhmsunDHMSUN")
		size := uint64(0)
		for _, u := range units {
			if bytes.EqualFold(unit[:len(unit)-len(s)], []byte(u.name)) {
				size = uint64(u.size)
			}
		}
		if size == 0 {
			break
		}
		part, _ := fraction(point, size)
		ns += whole*size + part
	}
	return ns
}

func scanDate(s []byte, k iec.Kind) (ns uint64) {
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
		field[i], s = digits(s, 10)
	}
	if field[0] < 1970 || field[0] > 2261 || field[1] > 12 || field[2] > 31 || field[3] > 23 || field[4] > 59 || field[5] > 59 {
		return 0
	}
	ns, _ = fraction(s, uint64(time.Second))
	t := time.Date(int(field[0]), time.Month(field[1]), int(field[2]), int(field[3]), int(field[4]), int(field[5]), 0, time.UTC)
	return uint64(max(t.UnixNano(), 0)) + ns
}
