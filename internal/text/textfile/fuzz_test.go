package textfile

import (
	"testing"
	"unicode/utf8"
)

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"\xef\xbb\xbfa\r\n", "\xff\xfea\x00", "\x00a\x00b", "Gr\xfc\xdfe \xc3\xa4"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text := Decode(data); !utf8.ValidString(text) {
			t.Errorf("%q gives %q", data, text)
		}
	})
}
