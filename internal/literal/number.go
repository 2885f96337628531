// Package literal has the syntax of IEC 61131-3 literals: numbers, durations and
// lists. It knows no types. Package iec builds its strict parser from it, the
// Structured Text machine its lenient conversions, and devdesc the values of
// arrays and structures.
//
// The functions for numbers and durations do not allocate, so a task may call them.
package literal

import (
	"math/bits"
	"strings"
)

// A Whole is a whole number without a sign. Like all arithmetic in a PLC it
// wraps, and Overflow says that it has.
type Whole struct {
	N        uint64
	Overflow bool
}

// timesPlus returns w*factor + addend.
func (w Whole) timesPlus(factor, addend uint64) Whole {
	high, low := bits.Mul64(w.N, factor)
	sum, carry := bits.Add64(low, addend, 0)
	return Whole{sum, w.Overflow || high != 0 || carry != 0}
}

// Plus returns the sum.
func (w Whole) Plus(other Whole) Whole {
	w.Overflow = w.Overflow || other.Overflow
	return w.timesPlus(1, other.N)
}

// Sign cuts a leading + or - off s.
func Sign(s string) (negative bool, rest string) {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		return s[0] == '-', s[1:]
	}
	return false, s
}

// Digits reads the digits and underscores at the start of s, in a base up to 16.
func Digits(s string, base uint64) (w Whole, rest string) {
	for ; s != ""; s = s[1:] {
		digit := base
		switch c := s[0]; {
		case c == '_':
			continue
		case '0' <= c && c <= '9':
			digit = uint64(c - '0')
		case 'a' <= c|0x20 && c|0x20 <= 'f':
			digit = uint64(c|0x20-'a') + 10
		}
		if digit >= base {
			break
		}
		w = w.timesPlus(base, digit)
	}
	return w, s
}

// Fraction reads a point and the digits after it, as that part of unit, rounded down.
func Fraction(s string, unit uint64) (n uint64, rest string) {
	digits, found := strings.CutPrefix(s, ".")
	if !found {
		return 0, s
	}
	rest = strings.TrimLeft(digits, "0123456789")
	for i := len(digits) - len(rest) - 1; i >= 0; i-- {
		n = (n + unit*uint64(digits[i]-'0')) / 10
	}
	return n, rest
}
