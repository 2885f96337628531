package textfile

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// What word processors and data sheets put in place of a hyphen or minus.
const dashes = "−–—‐‑‒－"

// TypographicDash looks for a dash in text that only looks like "-". If there is
// one, it returns a message that names it, with the remedy.
func TypographicDash(text string) (message string, found bool) {
	i := strings.IndexAny(text, dashes)
	if i < 0 {
		return "", false
	}
	r, _ := utf8.DecodeRuneInString(text[i:])
	return fmt.Sprintf("%c is a typographic dash, as pasted from a manual; replace it with a plain -", r), true
}

var decimalComma = regexp.MustCompile(`^\s*(\w+#)?[+-]?[\d.]*\d,\d[\d.]* ?[\w%]*\s*$`)

// MistypedNumber says what keeps text from being one number, with or without a
// unit, if that is a comma or a typographic dash.
func MistypedNumber(text string) (remedy string, found bool) {
	if decimalComma.MatchString(text) {
		return "a comma cannot be part of a number; write a decimal point, and no separator of thousands", true
	}
	return TypographicDash(text)
}
