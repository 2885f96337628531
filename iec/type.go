// Package iec holds the elementary types of IEC 61131-3, their values and
// their literals. Everything in it is a plain value, safe to copy and share.
package iec

import (
	"fmt"
	"strconv"
	"strings"
)

// Kind is an elementary type. The zero Kind is none.
type Kind uint8

// The elementary types. BIT is a BOOL that takes one bit in the IO image.
const (
	BOOL Kind = iota + 1
	BIT
	BYTE
	WORD
	DWORD
	LWORD
	USINT
	UINT
	UDINT
	ULINT
	SINT
	INT
	DINT
	LINT
	REAL
	LREAL
	TIME  // milliseconds
	LTIME // nanoseconds
	DATE  // seconds since 1970, at midnight
	TOD   // milliseconds since midnight
	DT    // seconds since 1970
	STRING
	WSTRING
)

var kinds = [...]struct {
	name string
	bits int
}{
	BOOL: {"BOOL", 8}, BIT: {"BIT", 1},
	BYTE: {"BYTE", 8}, WORD: {"WORD", 16}, DWORD: {"DWORD", 32}, LWORD: {"LWORD", 64},
	USINT: {"USINT", 8}, UINT: {"UINT", 16}, UDINT: {"UDINT", 32}, ULINT: {"ULINT", 64},
	SINT: {"SINT", 8}, INT: {"INT", 16}, DINT: {"DINT", 32}, LINT: {"LINT", 64},
	REAL: {"REAL", 32}, LREAL: {"LREAL", 64},
	TIME: {"TIME", 32}, LTIME: {"LTIME", 64},
	DATE: {"DATE", 32}, TOD: {"TOD", 32}, DT: {"DT", 32},
	STRING: {"STRING", 8}, WSTRING: {"WSTRING", 16},
}

// otherNames holds the long forms of type names.
var otherNames = map[string]Kind{"TIME_OF_DAY": TOD, "DATE_AND_TIME": DT}

func (k Kind) String() string { return kinds[k].name }

// Bits is the size of a value in the IO image; for a string, of one character.
func (k Kind) Bits() int { return kinds[k].bits }

// IsBool reports whether k is BOOL or BIT.
func (k Kind) IsBool() bool { return k == BOOL || k == BIT }

// IsInteger reports whether k is an integer or a bit string.
func (k Kind) IsInteger() bool { return BYTE <= k && k <= LINT }

// IsSigned reports whether k is a signed integer.
func (k Kind) IsSigned() bool { return SINT <= k && k <= LINT }

// IsFloat reports whether k is REAL or LREAL.
func (k Kind) IsFloat() bool { return k == REAL || k == LREAL }

// IsString reports whether k is STRING or WSTRING.
func (k Kind) IsString() bool { return k == STRING || k == WSTRING }

func (k Kind) isNumber() bool { return k.IsInteger() || k.IsFloat() }

// Lengths of strings, in characters.
const (
	DefaultLen = 80
	MaxLen     = 32767
)

// Type is an elementary type with, for a string, its greatest length.
type Type struct {
	Kind Kind
	Len  int
}

// Type returns k as a Type; a string gets [DefaultLen].
func (k Kind) Type() Type {
	if k.IsString() {
		return Type{k, DefaultLen}
	}
	return Type{Kind: k}
}

// ParseType reads a type's name in any letter case: "INT", "String(20)".
func ParseType(s string) (Type, error) {
	name, length := strings.TrimSpace(s), ""
	if i := strings.IndexAny(name, "(["); i >= 0 {
		name, length = strings.TrimSpace(name[:i]), name[i:]
	}
	k, ok := kindNamed(name)
	if !ok || length != "" && !k.IsString() {
		return Type{}, fmt.Errorf("%q is no elementary type; use one such as BOOL, INT, UDINT, REAL or STRING(20)", s)
	}
	if length == "" {
		return k.Type(), nil
	}
	n, err := strconv.Atoi(strings.Trim(length, "()[] "))
	if err != nil || n < 1 || n > MaxLen {
		return Type{}, fmt.Errorf("%q has no usable length; give one from 1 to %d", s, MaxLen)
	}
	return Type{k, n}, nil
}

func kindNamed(name string) (Kind, bool) {
	name = strings.ToUpper(name)
	for k := BOOL; k <= WSTRING; k++ {
		if k.String() == name {
			return k, true
		}
	}
	k, ok := otherNames[name]
	return k, ok
}

func (t Type) String() string {
	if t.Kind.IsString() && t.Len != DefaultLen {
		return fmt.Sprintf("%s(%d)", t.Kind, t.Len)
	}
	return t.Kind.String()
}

// Bits is the size of a value in the IO image, with a string's final zero.
func (t Type) Bits() int { return t.Kind.Bits() * (t.Len + 1) }

// MarshalText returns the type's name.
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (t *Type) UnmarshalText(text []byte) (err error) {
	*t = (Type{})
	if len(text) > 0 {
		*t, err = ParseType(string(text))
	}
	return err
}
