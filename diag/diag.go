// Package diag reports mistakes in users' files, in the one form that takt
// uses everywhere: "file:line: what is wrong; what to do".
//
// Whoever reads a file collects its findings in a [List], so that the user
// gets all of them in one pass. A List belongs to one goroutine.
package diag

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Pos is a place in a file. Line and Column count from 1; 0 means unknown.
type Pos struct {
	File   string `json:"file,omitempty"`
	Line   int    `json:"line,omitempty"`
	Column int    `json:"column,omitempty"`
}

// String returns "file:line:column", without the parts that are unknown.
func (p Pos) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
}

// A Problem is one finding. Its Message says what is wrong and what to do.
type Problem struct {
	Pos
	Warning bool   `json:"warning,omitempty"`
	Message string `json:"message"`
	// Source, if not empty, is the text of the line and, below it, a mark at the column.
	Source string `json:"source,omitempty"`
	// Strict marks a warning that is an error in a project of version 2.
	Strict bool `json:"-"`
}

// maxQuoted is how many characters are quoted on each side of the column.
const maxQuoted = 100

// Quote sets Source from the text of the problem's line.
func (p *Problem) Quote(line string) {
	text := []rune(line)
	at := min(max(p.Column-1, 0), len(text))
	show := func(part []rune) string { return Printable(strings.ReplaceAll(string(part), "\t", "    ")) }
	before := strings.TrimLeft(show(text[max(at-maxQuoted, 0):at]), " ")
	p.Source = strings.TrimSpace(before + show(text[at:min(at+maxQuoted, len(text))]))
	if p.Source != "" && p.Column > 0 {
		p.Source += "\n" + strings.Repeat(" ", utf8.RuneCountInString(before)) + "^"
	}
}

// String returns the problem as one line that is safe to print on a terminal.
func (p Problem) String() string {
	text := p.Message
	if p.Warning {
		text = "warning: " + text
	}
	if p.File != "" {
		text = p.Pos.String() + ": " + text
	}
	return Printable(text)
}

// A List holds problems in the order in which they were found.
type List []Problem

// Errorf adds a problem that makes the input unusable.
func (l *List) Errorf(at Pos, format string, args ...any) {
	*l = append(*l, Problem{Pos: at, Message: fmt.Sprintf(format, args...)})
}

// Warnf adds a problem that takt can work around.
func (l *List) Warnf(at Pos, format string, args ...any) {
	*l = append(*l, Problem{Pos: at, Warning: true, Message: fmt.Sprintf(format, args...)})
}

// Strictf adds a mistake that an earlier release let pass. It is a warning in a
// project of version 1, so that an update never stops a plant, and an error from
// version 2 on. Whoever calls it goes on as that release did.
func (l *List) Strictf(at Pos, format string, args ...any) {
	*l = append(*l, Problem{Pos: at, Warning: true, Strict: true, Message: fmt.Sprintf(format, args...)})
}

// Failed reports whether the list holds more than warnings.
func (l List) Failed() bool {
	return slices.ContainsFunc(l, func(p Problem) bool { return !p.Warning })
}

// String returns the problems, one on each line, each with its source indented below it.
func (l List) String() string {
	var b strings.Builder
	for _, p := range l {
		b.WriteString(p.String())
		b.WriteByte('\n')
		for line := range strings.Lines(p.Source) {
			b.WriteString("    " + Printable(strings.TrimSuffix(line, "\n")) + "\n")
		}
	}
	return b.String()
}

// Printable escapes control characters and bytes that are no UTF-8, so that text
// from a file or a device can neither forge a line of output nor steer a terminal.
func Printable(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, steers) {
		return s
	}
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if steers(r) || r == utf8.RuneError && size == 1 {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(s[:size]), `"`))
		} else {
			b.WriteRune(r)
		}
		s = s[size:]
	}
	return b.String()
}

func steers(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}
