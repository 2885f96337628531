package procedure

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// The escapes that are a letter, and their bytes.
const (
	escapeLetters = `rnte\`
	escapedBytes  = "\r\n\t\x1b\\"
)

func cutUnescaped(s string, end byte) (before, after string, found bool) {
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case end:
			return s[:i], s[i+1:], true
		}
	}
	return s, "", false
}

func unescape(s string) (b []byte, err error) {
	for {
		plain, rest, found := strings.Cut(s, `\`)
		b = append(b, plain...)
		if !found {
			return b, nil
		}
		if rest == "" {
			return b, errors.New(`it ends in a backslash; write \\ for one`)
		}
		c := rest[0]
		switch i := strings.IndexByte(escapeLetters, c); {
		case i >= 0:
			c, s = escapedBytes[i], rest[1:]
		case strings.IndexByte(`%|{}[]=" `, c) >= 0:
			s = rest[1:]
		default:
			n, err := strconv.ParseUint(rest[1:min(len(rest), 3)], 16, 8)
			if c != 'x' || len(rest) < 3 || err != nil {
				return b, fmt.Errorf(`\%.1s begins no escape here; use \r, \n, \t, \e, \\, or \x with two hex digits`, rest)
			}
			c, s = byte(n), rest[3:]
		}
		b = append(b, c)
	}
}

// appendEscaped is the inverse of unescape.
func appendEscaped(dst, b []byte) []byte {
	for _, c := range b {
		switch i := strings.IndexByte(escapedBytes, c); {
		case i >= 0:
			dst = append(dst, '\\', escapeLetters[i])
		case c < ' ' || c > '~':
			dst = append(dst, '\\', 'x', hexDigits[c>>4], hexDigits[c&15])
		default:
			dst = append(dst, c)
		}
	}
	return dst
}
