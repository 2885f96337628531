package st

import (
	"strings"
	"time"
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/st/syntax"
)

// shortPrefixes can start a literal, as in T#5s, but are not names of types.
var shortPrefixes = map[string]string{"T": "TIME", "LT": "LTIME", "D": "DATE", "LD": "LDATE"}

func (c *checker) literal(x *syntax.Literal) *expr {
	if x.Prefix != nil {
		return c.typedLiteral(x)
	}
	switch first := x.Text[0]; {
	case first == '\'':
		return c.parse(x, elementary["STRING"])
	case first == '"':
		return c.parse(x, elementary["WSTRING"])
	case first > '9':
		return c.parse(x, boolType)
	}
	if n, ok := smallInteger(x.Text); ok {
		return integerLiteral(x.Pos, n)
	}
	if _, err := iec.ParseDuration(x.Text); err == nil {
		return c.errorf(x.Pos, "a duration starts with T#; write T#%s", x.Text)
	}
	based := strings.ContainsAny(x.Text, "#xX")
	t := ulintType
	if !based && strings.ContainsAny(x.Text, ".eE") {
		t = lrealType
	}
	e := c.parse(x, t)
	if e.typ == ulintType && int64(e.bits) >= 0 {
		e.typ = lintType
	}
	e.literal, e.pattern = true, based
	return e
}

// smallInteger is a short cut for the commonest literal.
func smallInteger(text string) (n int64, ok bool) {
	for _, digit := range []byte(text) {
		if digit < '0' || digit > '9' {
			return 0, false
		}
		n = n*10 + int64(digit-'0')
	}
	return n, len(text) < 19
}

func (c *checker) typedLiteral(x *syntax.Literal) *expr {
	name := *x.Prefix
	if long, ok := shortPrefixes[name.Key]; ok {
		name.Key = long
	}
	if d, ok := c.global(name.Key).(*typeName); ok && c.resolve(d).isEnum() {
		return c.valueOf(d, syntax.Name{Pos: x.Pos, Text: x.Text, Key: syntax.Key(x.Text)})
	}
	switch t := c.typeNamed(&syntax.NamedType{Name: name}); {
	case t == invalid:
		return &expr{typ: invalid}
	case t.kind == 0:
		return c.errorf(x.Pos, "%s has no literals; write its members one by one", t)
	case t.clock == iec.TIME && strings.HasPrefix(x.Text, "-"):
		return c.errorf(x.Pos, "a duration cannot be negative; subtract it instead")
	case t.clock != 0 && t.kind == iec.ULINT:
		return c.longDate(x, t)
	case t.isString() && !strings.ContainsAny(x.Text, `'"`):
		return c.errorf(x.Pos, "a string needs quotes; write a character's code as '$41'")
	default:
		return c.parse(x, t.plain())
	}
}

func (c *checker) parse(x *syntax.Literal, t *typ) *expr {
	v, err := iec.Parse(iec.Type{Kind: t.kind, Len: iec.MaxLen}, x.Text)
	switch {
	case err != nil:
		return c.errorf(x.Pos, "%v", err)
	case t.isString():
		return textConstant(x.Pos, t.kind, v.Text())
	}
	return number(x.Pos, t, v.Bits())
}

func textConstant(at syntax.Pos, k iec.Kind, text string) *expr {
	length := len(text)
	if k == iec.WSTRING {
		length = utf8.RuneCountInString(text)
	}
	return &expr{form: constantForm, typ: stringType(k, length), pos: at, text: text}
}

// longDate reads the dates and times of day that count nanoseconds.
func (c *checker) longDate(x *syntax.Literal, t *typ) *expr {
	layout := map[iec.Kind]string{iec.DATE: "2006-1-2", iec.TOD: "15:4:5", iec.DT: "2006-1-2-15:4:5"}[t.clock]
	at, err := time.Parse(layout, x.Text)
	if t.clock == iec.TOD {
		at = at.AddDate(1970, 0, 0)
	}
	if err != nil || at.Year() < 1970 || at.Year() > 2261 {
		return c.errorf(x.Pos, "%q is no %s; write it like LDT#2030-12-31-23:59:59.5, from 1970 to 2261", x.Text, t)
	}
	return number(x.Pos, t, uint64(at.UnixNano()))
}
