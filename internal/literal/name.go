package literal

import "unicode"

// InName reports whether a name may hold r: an underscore, or a letter, digit or
// accent of any script.
func InName(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || r > unicode.MaxASCII && unicode.IsMark(r)
}
