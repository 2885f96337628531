package iec

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/taktplc/takt/internal/literal"
)

// Identifier turns any text into a name: each character that a name cannot
// hold becomes "_", and a leading digit gets one in front. Letters of every
// script are kept.
func Identifier(s string) string {
	name := strings.Map(func(r rune) rune {
		if literal.InName(r) {
			return r
		}
		return '_'
	}, norm.NFC.String(strings.TrimSpace(s)))
	if name == "" || strings.IndexFunc(name, unicode.IsDigit) == 0 {
		return "_" + name
	}
	return name
}

// Fold returns the form in which names compare: neither letter case nor the
// way an accent is encoded tells two names apart.
func Fold(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII }) {
		return strings.ToLower(name)
	}
	return strings.ToLower(strings.ToUpper(norm.NFC.String(name)))
}
