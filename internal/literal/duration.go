package literal

import (
	"strconv"
	"strings"
	"time"
)

var units = [...]struct {
	name string
	size time.Duration
}{
	{"d", 24 * time.Hour}, {"h", time.Hour}, {"m", time.Minute}, {"s", time.Second},
	{"ms", time.Millisecond}, {"us", time.Microsecond}, {"ns", time.Nanosecond},
}

// DurationPart reads a number and its unit, such as 1.5s, as nanoseconds. The
// characters in gap may stand before and after the unit. It reports false if there is no unit.
func DurationPart(s, gap string) (ns Whole, rest string, ok bool) {
	count, point := Digits(s, 10)
	_, unit := Fraction(point, 0)
	unit = strings.TrimLeft(unit, gap)
	rest = strings.TrimLeft(unit, "dhmsunDHMSUN")
	for _, u := range units {
		if strings.EqualFold(unit[:len(unit)-len(rest)], u.name) {
			part, _ := Fraction(point, uint64(u.size))
			return count.timesPlus(uint64(u.size), part), strings.TrimLeft(rest, gap), true
		}
	}
	return Whole{}, s, false
}

// AppendDuration appends nanoseconds as a literal without its prefix, such as 1m30s.
func AppendDuration(b []byte, ns uint64) []byte {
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
