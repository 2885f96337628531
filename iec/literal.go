package iec

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/taktplc/takt/internal/literal"
)

var (
	decimal      = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)
	decimalComma = regexp.MustCompile(`^(\w+#)?[+-]?[\d.]*\d,\d[\d.]*\w*$`)
)

// maxNumber bounds the text of a literal that is not a string.
const maxNumber = 400

// Parse reads a literal as a value of type t. It takes the standard's forms
// (16#3F, INT#5, 1_000, T#1m30s, 'a$R') and those that people also write (0x3F,
// False, on, 500ms, text without quotes). The error says what would be right.
func Parse(t Type, s string) (Value, error) {
	if t.Kind.IsString() {
		return parseString(t, s)
	}
	if len(s) > maxNumber {
		return Value{}, fmt.Errorf("%.20q… is too long for a %s; write a plain value", s, t)
	}
	text := strings.TrimSpace(s)
	if name, rest, typed := strings.Cut(text, "#"); typed {
		if k, ok := kindNamed(name); ok && Convertible(k, t.Kind) {
			text = rest
		}
	}
	v, err := parseScalar(t.Kind, text)
	switch {
	case err == nil:
		return v, nil
	case decimalComma.MatchString(text):
		err = errors.New("has a comma; write a decimal point, and no separator of thousands")
	case strings.ContainsAny(text, "“”„‘’‚«»"):
		err = errors.New("has a typographic quote, as pasted from a manual; remove the quotes")
	case strings.ContainsAny(text, "−–—‐‑‒－"):
		err = errors.New("has a typographic dash, as pasted from a manual; write a plain -")
	}
	return Value{}, fmt.Errorf("%q %w", s, err)
}

func parseScalar(k Kind, s string) (Value, error) {
	switch {
	case k.IsBool():
		return parseBool(k, s)
	case k.isNumber():
		return parseNumber(k, strings.ReplaceAll(s, "_", ""))
	case k == TIME || k == LTIME:
		d, err := parseDuration(s)
		if err != nil {
			return Value{}, err
		}
		v, ok := Duration(d).Convert(k)
		if !ok || v.Duration() != d {
			return v, errors.New("does not fit a TIME; use whole milliseconds, up to 49 days")
		}
		return v, nil
	}
	return parseDate(k, s)
}

func parseBool(k Kind, s string) (Value, error) {
	switch strings.ToLower(s) {
	case "true", "1", "on", "yes", "2#1", "16#1":
		return FromBits(k, 1), nil
	case "false", "0", "off", "no", "2#0", "16#0":
		return Zero(k), nil
	}
	return Value{}, errors.New("is no BOOL; write TRUE or FALSE")
}

func parseNumber(k Kind, s string) (Value, error) {
	negative, unsigned := literal.Sign(s)
	n, base, whole := parseWhole(unsigned)
	fits := whole && !n.Overflow
	var exact Value
	switch {
	case fits && base != 10 && k.IsSigned() && !negative && bits.Len64(n.N) == k.Bits():
		return FromBits(k, n.N), nil // a bit pattern: 16#FF is the SINT -1
	case k.IsFloat() && decimal.MatchString(s):
		f, err := strconv.ParseFloat(s, k.Bits())
		if err != nil {
			return Value{}, outOfRange(k)
		}
		exact = Float(f)
	case fits && !negative:
		exact = Uint(n.N)
	case fits && n.N <= 1<<63:
		exact = Int(-int64(n.N))
	case whole:
		return Value{}, outOfRange(k)
	case decimal.MatchString(s):
		f, err := strconv.ParseFloat(s, 64)
		if err != nil || f != math.Trunc(f) || math.Abs(f) > 1<<53 {
			return Value{}, fmt.Errorf("is no whole number; a %s needs one", k)
		}
		exact = Float(f)
	default:
		return Value{}, fmt.Errorf("is no %s; write a number such as 42 or 16#2A", k)
	}
	v, ok := exact.Convert(k)
	if !ok {
		return Value{}, outOfRange(k)
	}
	return v, nil
}

var bases = [...]struct {
	prefix string
	base   uint64
}{{"2#", 2}, {"8#", 8}, {"10#", 10}, {"16#", 16}, {"0x", 16}, {"0X", 16}}

// parseWhole reads all of s, which has no sign.
func parseWhole(s string) (n literal.Whole, base uint64, ok bool) {
	base = 10
	for _, b := range bases {
		if digits, found := strings.CutPrefix(s, b.prefix); found {
			base, s = b.base, digits
			break
		}
	}
	n, rest := literal.Digits(s, base)
	return n, base, s != "" && rest == ""
}

func outOfRange(k Kind) error {
	switch unused := 64 - k.Bits(); {
	case k.IsFloat():
		return fmt.Errorf("is out of range for a %s; use a smaller value", k)
	case k.IsSigned():
		return fmt.Errorf("is out of range; a %s goes from %d to %d", k, int64(math.MinInt64)>>unused, int64(math.MaxInt64)>>unused)
	default:
		return fmt.Errorf("is out of range; a %s goes from 0 to %d", k, uint64(math.MaxUint64)>>unused)
	}
}

func finite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }

// ParseDuration reads a duration that is not negative: 10ms, 1.5s, t#1m30s.
func ParseDuration(s string) (time.Duration, error) {
	v, err := Parse(LTIME.Type(), s)
	return v.Duration(), err
}

func parseDuration(s string) (time.Duration, error) {
	malformed := errors.New("is no duration; write a number with its unit, such as 10ms, 1.5s or t#1m30s")
	s = strings.NewReplacer("_", "", "µ", "u", "μ", "u").Replace(strings.ToLower(s))
	s = strings.TrimPrefix(strings.TrimPrefix(s, "lt#"), "t#")
	switch s {
	case "":
		return 0, malformed
	case "0":
		return 0, nil
	}
	var total literal.Whole
	for s != "" {
		part, rest, ok := literal.DurationPart(s, " \t\n\f\r")
		if !ok || s[0] < '0' || s[0] > '9' {
			return 0, malformed
		}
		total, s = total.Plus(part), rest
	}
	if total.Overflow || total.N > math.MaxInt64 {
		return 0, errors.New("is too long a duration; the longest is 292 years")
	}
	return time.Duration(total.N), nil
}

func parseDate(k Kind, s string) (Value, error) {
	s = strings.TrimPrefix(strings.ToUpper(s), "D#")
	layouts := map[Kind][]string{
		DATE: {"2006-1-2"},
		TOD:  {"15:4:5", "15:4"},
		DT:   {"2006-1-2-15:4:5", "2006-1-2-15:4"},
	}
	for _, layout := range layouts[k] {
		t, err := time.Parse(layout, s)
		switch {
		case err != nil:
		case k == TOD:
			return FromBits(k, uint64(t.AddDate(1970, 0, 0).UnixMilli())), nil
		case t.Unix() < 0 || t.Unix() > math.MaxUint32:
			return Value{}, errors.New("is out of range; dates go from 1970 to 2106")
		default:
			return FromBits(k, uint64(t.Unix())), nil
		}
	}
	return Value{}, fmt.Errorf("is no %s; write it like %s", k, FromBits(k, 86399000))
}

func parseString(t Type, s string) (Value, error) {
	text := s
	if n := len(s); n >= 2 && s[0] == s[n-1] && (s[0] == '\'' || s[0] == '"' && t.Kind == WSTRING) {
		var ok bool
		text, ok = unescape(s[1:n-1], s[0] == '"')
		if !ok {
			return Value{}, fmt.Errorf("%q has a $ that starts no escape; write $$ for a dollar sign", s)
		}
	}
	v := Value{kind: t.Kind, text: text}
	if !t.Holds(v) {
		return Value{}, fmt.Errorf("%.40q is too long; a %s holds %d characters", text, t, t.Len)
	}
	return v, nil
}

// Holds reports whether the string v is short enough for t. The length of a
// STRING counts bytes and that of a WSTRING characters.
func (t Type) Holds(v Value) bool {
	if t.Kind == WSTRING {
		return utf8.RuneCountInString(v.text) <= t.Len
	}
	return len(v.text) <= t.Len
}

// unescape resolves the $ escapes, whose codes have four digits in a wide string.
func unescape(s string, wide bool) (string, bool) {
	const letters, meanings = `$'"LNPRTlnprt`, "$'\"\n\n\f\r\t\n\n\f\r\t"
	digits := 2
	if wide {
		digits = 4
	}
	var b []byte
	for {
		before, after, found := strings.Cut(s, "$")
		b = append(b, before...)
		if !found {
			return string(b), true
		}
		if after != "" && strings.IndexByte(letters, after[0]) >= 0 {
			b, s = append(b, meanings[strings.IndexByte(letters, after[0])]), after[1:]
			continue
		}
		code, err := strconv.ParseUint(after[:min(digits, len(after))], 16, 16)
		switch {
		case err != nil || len(after) < digits:
			return "", false
		case wide:
			b = utf8.AppendRune(b, rune(code))
		default:
			b = append(b, byte(code))
		}
		s = after[digits:]
	}
}
