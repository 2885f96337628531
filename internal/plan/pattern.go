package plan

import (
	"strings"

	"github.com/taktplc/takt/iec"
)

// A Pattern is a name in which * stands for any text. Letter case does not count.
// path.Match is of no use here, since it takes the brackets of "level[3]" for a class.
type Pattern struct {
	parts []string // the folded text between the stars
}

// NewPattern returns the pattern that a user wrote.
func NewPattern(text string) Pattern { return Pattern{strings.Split(iec.Fold(text), "*")} }

// HasWildcard reports whether the pattern is more than a name.
func (p Pattern) HasWildcard() bool { return len(p.parts) > 1 }

// Matches reports whether the pattern stands for the whole of a name, which must
// be folded with [iec.Fold].
func (p Pattern) Matches(name string) bool {
	rest, ok := strings.CutPrefix(name, p.parts[0])
	if !p.HasWildcard() {
		return ok && rest == ""
	}
	for _, part := range p.parts[1 : len(p.parts)-1] {
		if ok {
			_, rest, ok = strings.Cut(rest, part)
		}
	}
	return ok && strings.HasSuffix(rest, p.parts[len(p.parts)-1])
}

// Covers reports whether the pattern matches a folded name, or the device,
// program, array or structure that the name is a member of.
func (p Pattern) Covers(name string) bool {
	for end := len(name); end > 0; end = strings.LastIndexAny(name[:end], ".[") {
		if p.Matches(name[:end]) {
			return true
		}
	}
	return false
}
