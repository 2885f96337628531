package iec

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/taktplc/takt/internal/literal"
)

// Layouts of the literals of dates and times of day.
const (
	dateLayout = "2006-01-02"
	todLayout  = "15:04:05.999"
	dtLayout   = "2006-01-02-15:04:05"
)

// String returns v as a literal that [Parse] reads back: TRUE, -5, 1.5, T#1s500ms, 'text'.
func (v Value) String() string {
	switch k := v.kind; {
	case k == 0:
		return ""
	case k.IsBool():
		return strings.ToUpper(strconv.FormatBool(v.Bool()))
	case k.IsSigned():
		return strconv.FormatInt(v.Int(), 10)
	case k.IsInteger():
		return strconv.FormatUint(v.bits, 10)
	case k.IsFloat():
		return formatFloat(v.Float(), k.Bits())
	case k == TIME:
		return "T#" + formatDuration(v.Duration())
	case k == LTIME:
		return "LTIME#" + formatDuration(v.Duration())
	case k == DATE:
		return "D#" + time.Unix(v.Int(), 0).UTC().Format(dateLayout)
	case k == TOD:
		return "TOD#" + time.UnixMilli(v.Int()).UTC().Format(todLayout)
	case k == DT:
		return "DT#" + time.Unix(v.Int(), 0).UTC().Format(dtLayout)
	}
	return quote(v.text)
}

func formatFloat(f float64, bits int) string {
	if size := max(f, -f); size == 0 || size >= 1e-4 && size < 1e15 {
		return strconv.FormatFloat(f, 'f', -1, bits)
	}
	return strconv.FormatFloat(f, 'g', -1, bits)
}

func formatDuration(d time.Duration) string { return string(literal.AppendDuration(nil, uint64(d))) }

func quote(s string) string {
	b := []byte{'\''}
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == '\'' || r == '$':
			b = append(b, '$', s[0])
		case !unicode.IsGraphic(r) || r == utf8.RuneError:
			for i := range size {
				b = fmt.Appendf(b, "$%02X", s[i])
			}
		default:
			b = append(b, s[:size]...)
		}
		s = s[size:]
	}
	return string(append(b, '\''))
}

// JSON returns what users see of v in JSON: a boolean, a number, or a string
// for everything else, including floats that are not finite.
func (v Value) JSON() any {
	switch k := v.kind; {
	case k.IsBool():
		return v.Bool()
	case k.IsString():
		return v.text
	case k.IsInteger(), k.IsFloat() && finite(v.Float()):
		return json.Number(v.String())
	}
	return v.String()
}

// MarshalText returns v with its kind, exactly, for storing: "INT:-5".
func (v Value) MarshalText() ([]byte, error) {
	switch {
	case v.kind == 0:
		return nil, nil
	case v.kind.IsString(), v.kind.isNumber() && finite(v.Float()):
		return fmt.Appendf(nil, "%s:%s", v.kind, v), nil
	}
	return fmt.Appendf(nil, "%s=%d", v.kind, v.bits), nil
}

// UnmarshalText is the inverse of MarshalText.
func (v *Value) UnmarshalText(text []byte) error {
	s := string(text)
	*v = (Value{})
	if s == "" {
		return nil
	}
	i := strings.IndexAny(s, ":=")
	k, ok := kindNamed(s[:max(i, 0)])
	if !ok {
		return fmt.Errorf("%q is no stored value", s)
	}
	if s[i] == '=' {
		bits, err := strconv.ParseUint(s[i+1:], 10, 64)
		*v = FromBits(k, bits)
		return err
	}
	var err error
	*v, err = Parse(Type{k, len(s)}, s[i+1:])
	return err
}
