package machine

import (
	"slices"
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
)

// A string is a cell with its length, then a cell for each character: a byte of
// UTF-8 in a STRING, a code point in a WSTRING.

func textAt(m []uint64, address uint64) []uint64 { return m[address+1:][:m[address]] }

// clamp brings a position or count from the program within 0 to n.
func clamp(x uint64, n int) int { return int(min(max(int64(x), 0), int64(n))) }

// span returns where the count characters from the position-th lie in s. It is
// empty if s has no such position.
func span(s []uint64, count, position uint64) (from, to int) {
	if int64(position) < 1 {
		return 0, 0
	}
	from = clamp(position-1, len(s))
	return from, from + clamp(count, len(s)-from)
}

func join(m []uint64, at int32, parts ...[]uint64) {
	n := 0
	for _, part := range parts {
		n += copy(m[int(at)+1+n:], part)
	}
	m[at] = uint64(n)
}

// text executes an instruction on strings.
func (p *Program) text(in *Instruction) {
	m := p.memory
	switch in.Op {
	case Format:
		p.scratch = format(p.scratch[:0], in.Kind, m[in.A], in.N)
		putText(m[in.Dst:], p.scratch, false)
		return
	case Character:
		m[in.Dst], m[in.Dst+1] = 1, pick(in.Kind == iec.STRING, m[in.A]&0xFF, m[in.A]&0x1FFFFF)
		return
	}
	switch s := textAt(m, m[in.A]); in.Op {
	case CopyText:
		join(m, int32(m[in.Dst]), s[:min(len(s), int(in.N))])
	case Length:
		m[in.Dst] = uint64(len(s))
	case FirstCode:
		m[in.Dst] = 0
		if len(s) > 0 {
			m[in.Dst] = s[0]
		}
	case Compare:
		m[in.Dst] = uint64(slices.Compare(s, textAt(m, m[in.B])))
	case Find:
		m[in.Dst] = find(s, textAt(m, m[in.B]))
	case Concat:
		join(m, in.Dst, s, textAt(m, m[in.B]))
	case Left:
		join(m, in.Dst, s[:clamp(m[in.B], len(s))])
	case Right:
		join(m, in.Dst, s[len(s)-clamp(m[in.B], len(s)):])
	case Middle:
		from, to := span(s, m[in.B], m[in.C])
		join(m, in.Dst, s[from:to])
	case Delete:
		from, to := span(s, m[in.B], m[in.C])
		join(m, in.Dst, s[:from], s[to:])
	case Splice:
		at := clamp(m[in.C], len(s))
		join(m, in.Dst, s[:at], textAt(m, m[in.B]), s[at:])
	case Replace:
		from, to := span(s, m[in.C], m[in.N])
		join(m, in.Dst, s[:from], textAt(m, m[in.B]), s[to:])
	case Encode, Decode:
		p.scratch = appendText(p.scratch[:0], s, in.Op == Encode)
		putText(m[in.Dst:], p.scratch, in.Op == Decode)
	case Scan:
		p.scratch = appendText(p.scratch[:0], s, false)
		m[in.Dst] = scan(p.scratch, in.Kind, in.N)
	}
}

func find(s, part []uint64) uint64 {
	for i := 0; len(part) > 0 && i+len(part) <= len(s); i++ {
		if slices.Equal(s[i:i+len(part)], part) {
			return uint64(i + 1)
		}
	}
	return 0
}

func appendText(b []byte, s []uint64, wide bool) []byte {
	for _, c := range s {
		if wide {
			b = utf8.AppendRune(b, rune(c))
		} else {
			b = append(b, byte(c))
		}
	}
	return b
}

// putText stores as much of text as cells has room for.
func putText(cells []uint64, text []byte, wide bool) {
	n := 1
	for ; len(text) > 0 && n < len(cells); n++ {
		r, size := rune(text[0]), 1
		if wide {
			r, size = utf8.DecodeRune(text)
		}
		cells[n], text = uint64(r), text[size:]
	}
	cells[0] = uint64(n - 1)
}

// Cells returns a string as the machine holds it.
func Cells(text string, wide bool) []uint64 {
	cells := make([]uint64, len(text)+1)
	putText(cells, []byte(text), wide)
	return cells[:cells[0]+1]
}

// Text is the inverse of [Cells].
func Text(cells []uint64, wide bool) string {
	return string(appendText(nil, textAt(cells, 0), wide))
}
