package devdesc

import (
	"iter"
	"strings"
)

// A tag is the text from < to >.
type tag struct {
	name, attrs   string // the name has no prefix
	start, end    int
	closes, empty bool // </a> and <a/>
}

func (t tag) is(name string) bool { return len(name) == len(t.name) && strings.EqualFold(name, t.name) }

// attr returns a value as it is written.
func (t tag) attr(name string) string {
	for rest := t.attrs; ; {
		key, after, _ := strings.Cut(rest, "=")
		after = strings.TrimSpace(after)
		if after == "" {
			return ""
		}
		var value string
		value, rest, _ = strings.Cut(after[1:], after[:1])
		if strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.TrimSpace(value)
		}
	}
}

// tags yields the elements' tags, up to the first thing that it cannot be sure of.
func tags(text string) iter.Seq[tag] {
	return func(yield func(tag) bool) {
		for t, ok := nextTag(text, 0); ok && yield(t); {
			t, ok = nextTag(text, t.end)
		}
	}
}

// nextTag returns the first element's tag from an offset on.
func nextTag(text string, at int) (t tag, ok bool) {
	for {
		i := strings.IndexByte(text[at:], '<')
		if i < 0 {
			return t, false
		}
		size := markupSize(text[at+i:])
		if size < len("<a>") {
			return t, false
		}
		t = tag{start: at + i, end: at + i + size}
		inner := text[t.start+1 : t.end-1]
		at = t.end
		if inner[0] == '!' || inner[0] == '?' {
			continue
		}
		inner, t.closes = strings.CutPrefix(inner, "/")
		inner, t.empty = strings.CutSuffix(inner, "/")
		end := 0
		for end < len(inner) && inner[end] > ' ' {
			end++
		}
		t.name, t.attrs = inner[strings.IndexByte(inner[:end], ':')+1:end], inner[end:]
		return t, true
	}
}

// markupSize measures the tag, comment or other markup with which text starts, or returns 0.
func markupSize(text string) int {
	for _, marks := range [...][2]string{{"<!--", "-->"}, {"<![CDATA[", "]]>"}, {"<?", "?>"}} {
		if rest, found := strings.CutPrefix(text, marks[0]); found {
			if _, after, closed := strings.Cut(rest, marks[1]); closed {
				return len(text) - len(after)
			}
			return 0
		}
	}
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '>':
			return i + 1
		case '<':
			return 0
		case '"', '\'':
			size := strings.IndexByte(text[i+1:], text[i])
			if size < 0 {
				return 0
			}
			i += size + 1
		}
	}
	return 0
}
