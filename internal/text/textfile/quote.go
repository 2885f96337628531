package textfile

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// What word processors and web pages put in place of straight quotes.
const (
	doubleQuotes = "“”„‟″«»＂"
	singleQuotes = "‘’‚‛′‹›"
)

// TypographicQuote looks for a typographic quote on a line of text, counted
// from 1. If there is one, it returns a message that names it, with the remedy.
func TypographicQuote(text string, line int) (message string, found bool) {
	for s := range strings.Lines(text) {
		line--
		if line > 0 {
			continue
		}
		i := strings.IndexAny(s, doubleQuotes+singleQuotes)
		if i < 0 {
			break
		}
		r, _ := utf8.DecodeRuneInString(s[i:])
		straight := '"'
		if strings.ContainsRune(singleQuotes, r) {
			straight = '\''
		}
		return fmt.Sprintf("%c is a typographic quote, as pasted from a manual; replace each with a straight quote (%c)", r, straight), true
	}
	return "", false
}
