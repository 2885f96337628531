package yamlfile

import "strings"

// Count estimates the keys and values of a text from its punctuation, without
// building any: the parser takes about 200 bytes for each, and cannot be stopped
// halfway. It ends at the line on which the count passes most.
//
// It takes no notice of quotes, so a mistake in them cannot hide the rest of the
// file. Punctuation inside text therefore counts too, and an entry such as the a
// of {a, b}, which is a key with an empty value, counts only once.
func Count(text string, most int) (values, lastLine int) {
	inEntry := false // between brackets, in an entry that has not been counted
	for line := range strings.Lines(text) {
		lastLine++
		if isComment(line) {
			continue
		}
		for i := range len(line) {
			switch c := line[i]; c {
			case ':', '?':
				if endsIndicator(line[i+1:]) {
					values, inEntry = values+2, false
				}
			case '-':
				if endsIndicator(line[i+1:]) {
					values++
				}
			case ',', '[', '{', ']', '}':
				if inEntry {
					values++
				}
				inEntry = c != ']' && c != '}'
			}
		}
		if values > most {
			break
		}
	}
	return values, lastLine
}

// isComment is false for a line that may be the end of a quoted text.
func isComment(line string) bool {
	return strings.HasPrefix(strings.TrimLeft(line, " "), "#") && !strings.ContainsAny(line, "\"'\r\u0085\u2028\u2029")
}

// endsIndicator reports whether rest may start with white space, also with one outside ASCII.
func endsIndicator(rest string) bool { return rest == "" || rest[0] <= ' ' || rest[0] > '~' }
