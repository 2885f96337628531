package pipeline

import (
	"errors"
	"testing"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/testenv"
)

func TestTextsAsDevicesSendThem(t *testing.T) {
	for _, c := range []struct{ typ, attrs, wire, want, reason string }{
		{"STRING(8)", "", "AB12\xff\xff\xff\xff", "AB12", ""},
		{"STRING(8)", "", "Kü \xff\xff\x00x", "Kü", ""},
		{"STRING(4)", "", "\xff\xff\xff\xff", "", ""},
		{"STRING(9)", "raw=STRING(8)", "K\xfchlraum", "Kühlraum", ""},
		{"WSTRING(8)", "", "K\xfchlraum", "Kühlraum", ""},
		{"STRING(8)", "", "K\xfchlraum", "K\xfchlraum", ""}, // no room for UTF-8
		{"STRING(4)", "encoding=latin-1", "\xc3\xa9  ", "Ã©", ""},
		{"STRING(8)", "", "\x00A\x00B\x001\x002", "AB12", ""},
		{"STRING(8)", "order=BADC", "A\x00B\x00 \x00\xff\xff", "AB", ""},
		{"STRING(8)", "", "A\x00B\x001\x002\x00", "", maybeWide},
		{"STRING(4)", "encoding=utf8", "A\x00C\x00", "A", ""},
		{"STRING(4)", "", "A\x00\x00\x00", "A", ""},
		{"STRING(4)", "", "\x00old", "", ""},
		{"WSTRING(2)", "encoding=utf16", "\x03\xa9\x00m", "Ωm", ""},
		{"STRING(2)", "encoding=utf16", "\x03\xa9\x00m", "", tooLongForTag},
		{"STRING(2)", "raw=STRING(4)", "abcd", "", tooLongForTag},
	} {
		pipe := build(t, point(t, c.typ, c.attrs))
		if pipe.Size() != len(c.wire) {
			t.Fatalf("%q: it takes %d bytes", c, pipe.Size())
		}
		got, verdict := pipe.Decode([]byte(c.wire), 0)
		if got.Text() != c.want || pipe.Reason() != c.reason || (verdict == Pass) != (c.reason == "") {
			t.Errorf("%q: %q, verdict %d, %s", c, got.Text(), verdict, pipe.Reason())
		}
	}
}

func TestTextsAreWrittenInTheirEncoding(t *testing.T) {
	for _, c := range []struct {
		attrs, text, want string
		err               error
	}{
		{"raw=STRING(4)", "Kü", "K\xc3\xbc\x00", nil},
		{"raw=STRING(4) encoding=latin1", "Kühl", "K\xfchl", nil},
		{"raw=STRING(4) encoding=latin1", "Ω", "....", errNoCharacter},
		{"raw=STRING(2) encoding=utf16 order=BADC", "Ωm", "\xa9\x03m\x00", nil},
		{"raw=STRING(2) encoding=utf16", "abc", "....", errTooLong},
	} {
		pipe, dst := build(t, point(t, "STRING", c.attrs)), []byte("....")
		var err error
		testenv.NoAllocations(t, 1, func() { err = pipe.Encode(dst, iec.Text(c.text)) })
		if string(dst) != c.want || !errors.Is(err, c.err) {
			t.Errorf("%v: %q, %v", c, dst, err)
		}
	}
}
