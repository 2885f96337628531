package pipeline

import (
	"fmt"
	"strings"
)

// Layout says how the point lies in its bytes, such as "DINT CDAB" or
// "UINT AB bits 4..7". Spellings that give the same bytes give the same words.
func (p *Pipeline) Layout() string {
	w := &p.wire
	var b strings.Builder
	b.WriteString(w.kind.String())
	if w.bcd {
		b.WriteString(" BCD")
	}
	switch {
	case w.kind.IsString():
		fmt.Fprintf(&b, "(%d)", w.size)
		switch w.encoding {
		case inLatin1:
			b.WriteString(" Latin-1")
		case inUTF16:
			b.WriteString(" UTF-16")
		}
		if w.order.swapBytes {
			b.WriteString(" BA")
		}
	case w.size > 1:
		letters := make([]byte, w.size)
		for i := range letters {
			letters[w.order.index(i, w.size)] = byte('A' + i)
		}
		b.WriteString(" " + string(letters))
	}
	if w.partial() && w.size > 1 {
		fmt.Fprintf(&b, " bits %d..%d", w.shift, w.shift+w.width-1)
	}
	return b.String()
}
