package procedure

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/taktplc/takt/iec"
)

// formatOf parses a format in which every converter has the value v.
func formatOf(source string, out bool, v iec.Value) (*format, error) {
	f, err := parseFormat(source, out, func(field *field) error {
		k := v.Kind()
		field.channel, field.value, field.isText, field.unsigned = 0, v, k.IsString(), !k.IsSigned() && !k.IsFloat()
		if field.isText {
			field.text = []byte(v.Text())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return f, f.complete(out)
}

const refused = "refused"

// What is not refused is what C's printf gives, or StreamDevice for its own converters.
func TestRender(t *testing.T) {
	n, x, s := iec.Int, iec.Float, iec.Text
	for _, c := range []struct {
		format string
		value  iec.Value
		want   string
	}{
		{"%f", x(1.5), "1.500000"}, {"%.3f", n(2), "2.000"}, {"%+08.2f", x(1.5), "+0001.50"}, {"%7.2f", x(-1.5), "  -1.50"},
		{"%-6.1f|", x(1), "1.0   |"}, {"%.2E", x(1234), "1.23E+03"}, {"% .0f", x(3), " 3"}, {"%3.1f", x(1000), "1000.0"},
		{"%g", iec.FromBits(iec.REAL, uint64(math.Float32bits(0.1))), "0.1"}, {"%05.1f", x(1000), refused},
		{"%d", x(2.6), "3"}, {"%04d", n(-5), "-005"}, {"%.3d", n(7), "007"}, {"%02d", n(100), refused}, {"%d", x(1e30), refused},
		{"%d", n(math.MinInt64), "-9223372036854775808"}, {"%u", iec.Uint(math.MaxUint64), "18446744073709551615"},
		{"%x", n(255), "ff"}, {"%#06X", n(171), "0X00AB"}, {"%o", n(8), "10"}, {"%08b", n(5), "00000101"}, {"%x", n(-1), refused},
		{"%d", iec.Bool(true), "1"}, {"%{OFF|ON}", iec.Bool(true), "ON"}, {"%{A|B}", n(2), refused},
		{"%#{LOW=-1|MID|HIGH=10}", n(0), "MID"}, {"%#{LOW=-1|HIGH=10}", n(-1), "LOW"}, {`%{a\|b|c=d}`, n(0), "a|b"},
		{"%{AC|DC}", s("DC"), "DC"}, {"%{AC|DC}", s("RST"), refused},
		{"%s", s("a b"), "a b"}, {"%-4s|", s("ab"), "ab  |"}, {"%.2s", s("abc"), refused}, {"%3c", s("a"), "  a"}, {"%2c", s("abc"), refused},
		{"%c", n(65), "A"}, {"%c", n(256), refused},
		{"%r", n(-128), "\x80"}, {"%r", n(128), refused}, {"%0r", n(255), "\xff"}, {"%0r", n(-1), refused}, {"%r", iec.Uint(255), "\xff"},
		{"%2r", n(0x0102), "\x01\x02"}, {"%#3r", n(-2), "\xfe\xff\xff"}, {"%8r", iec.Uint(math.MaxUint64), strings.Repeat("\xff", 8)},
		{"%R", x(1), "\x3f\x80\x00\x00"}, {"%#8R", x(1), "\x00\x00\x00\x00\x00\x00\xf0\x3f"}, {"%R", x(1e39), refused},
		{`\x02\r\n\t\e\\%%\%\\%d`, n(1), "\x02\r\n\t\x1b\\%%\\1"},
	} {
		f, err := formatOf(c.format, true, c.value)
		if err != nil {
			t.Fatal(err)
		}
		got := refused
		if f.render() == nil {
			got = string(f.frame)
		}
		if got != c.want {
			t.Errorf("%s of %v is %q, want %q", c.format, c.value, got, c.want)
		}
	}
}

func TestMatch(t *testing.T) {
	for _, c := range []struct{ format, frame, want string }{
		{"%f", "+1.5E+01", "15"}, {"%f", "  -.5", "-0.5"}, {"%f", "-  0.03", "-0.03"}, {"%f", "3.", "3"}, {"%fE", "3E", "3"},
		{"%f", "", refused}, {"%f", ".", refused}, {"%f", "1e999", refused}, {"%f", "nan", refused}, {"%f", "1,5", refused}, {"%f", "1 ", refused},
		{"%*f,%f", "1,2", "2"}, {"%6f%6f", "  12.31234.5", "12.3 1234.5"},
		{"%d", "007", "7"}, {"%d", "1.5", refused}, {"%d", "-9223372036854775808", "-9223372036854775808"}, {"%u", "-1", refused},
		{"%d", "18446744073709551615", "18446744073709551615"}, {"%d", "18446744073709551616", refused},
		{"%2d%2d", "1234", "12 34"}, {"%!3d", "12", refused}, {"%x", "0xfF", "255"}, {"%i", "0x10", "16"}, {"%o", "8", refused}, {"%b", "101", "5"},
		{"%{ON|ONCE}", "ONCE", "1"}, {"%#{A=5|B}", "B", "6"}, {"%{OFF|ON}", "on", refused},
		{"%r", "\xff", "-1"}, {"%0r", "\xff", "255"}, {"%#2r", "\x01\x02", "513"}, {"%2r", "\x01", refused}, {"%c", "A", "65"},
		{"%R", "\x3f\xc0\x00\x00", "1.5"}, {"%*3c%d", "abc4", "4"},
		{"%d%0<sum8>", "1263", "12"}, {"%d%0<xor>", "9:39", refused}, {"%x%0<sum8>", "Z5A", refused}, {"%d%0<sum8>", "11293", refused}, {"%d%0<sum8>", "996b", refused},
		{"%d%0<sum8>", "286a", "28"},
		{"$%s", "$HP 6632B ", "'HP 6632B'"}, {"$%s,%s", "$a b,c", "'a b' 'c'"}, {"$%s%s", "$a b", "'a' 'b'"}, {"$%s", "$a\x00b", refused},
		{"$%#s", "$a\x1db", "'a$1Db'"}, {"$%s", "$\xb0C", "'°C'"}, {"$%4c", "$ab\x00\x00", "'ab'"},
		{"$%[a-c]%[^;];", "$abxy;", "'ab' 'xy'"}, {"$%[a-c]", "$", refused}, {"$%{AC|DC}", "$DC", "'DC'"},
	} {
		v := iec.Int(0)
		if c.format[0] == '$' {
			v = iec.Text("")
		}
		f, err := formatOf(c.format, false, v)
		if err != nil {
			t.Fatal(err)
		}
		var values []string
		if !f.match([]byte(c.frame)).ok {
			values, f.variables = []string{refused}, nil
		}
		for _, v := range f.variables {
			if v.isText {
				v.value = iec.Text(string(v.text))
			}
			values = append(values, v.value.String())
		}
		if got := strings.Join(values, " "); got != c.want {
			t.Errorf("%s of %q is %s, want %s", c.format, c.frame, got, c.want)
		}
	}
}

// The sums of 123456789 are the check values of the catalogues of CRCs.
func TestChecksums(t *testing.T) {
	for converter, sum := range map[string]string{
		"%0<sum8>": "DD", "%0<sum16>": "01DD", "%0<xor>": "31", "%0<lrc>": "23", "%0<modbus>": "4B37",
		"%0<ccitt16>": "29B1", "%0<xmodem>": "31C3", "%0<crc32>": "CBF43926",
		"%<modbus>": "\x4b\x37", "%#<modbus>": "\x37\x4b", "%#0<XMODEM>": "C331", "%+<xor>": "049", "%+<sum16>": "00477",
		"%07.1<sum8>": "38", "%020<sum8>": "00",
	} {
		f, err := formatOf("123456789"+converter, true, iec.Value{})
		if err != nil {
			t.Fatal(err)
		}
		if got := string(f.frame[9:]); got != sum {
			t.Errorf("%s is %q, want %q", converter, got, sum)
		}
		right := f.match([]byte("123456789" + sum)).ok
		f.frame[9] ^= 1
		if !right || f.match(f.frame).ok {
			t.Errorf("%s does not tell the right sum from a wrong one", converter)
		}
	}
}

var seeds = []string{"FREQ %(f).3f", `\x02%#2r%1<xor>\x03`, "%{OFF|ON},%*f", "%!6u%+<sum8>", "%[^,],%s", "%#{a=1|b}%%", "%04X%0<crc32>", "%8R%c"}

// FuzzFormat checks that whatever parses can be sent, and that no text brings
// the terminator into a frame.
func FuzzFormat(f *testing.F) {
	for _, s := range seeds {
		f.Add(s, "text", int64(-7))
	}
	f.Fuzz(func(t *testing.T, source, text string, n int64) {
		for _, v := range []iec.Value{iec.Int(n), iec.Float(float64(n) / 8), iec.Text(text)} {
			if f, err := formatOf(source, true, v); err == nil {
				_ = f.render() // refusing is right too
			}
		}
		f, _ := formatOf("SAY %s", true, iec.Text(text))
		f.terminator, f.forbidden = []byte(";\n"), []byte(";\n")
		if f.render() == nil && bytes.IndexAny(f.frame, ";\r\n") != len(f.frame)-2 {
			t.Errorf("sent %q", f.frame)
		}
		if b, err := unescape(string(appendEscaped(nil, []byte(text)))); err != nil || string(b) != text {
			t.Errorf("%q comes back from its escapes as %q, %v", text, b, err)
		}
	})
}

// FuzzMatch checks that a mismatch lies within its frame, that a format of a fixed
// length matches no other, and that a checksum notices any one wrong bit.
func FuzzMatch(f *testing.F) {
	for _, s := range seeds {
		f.Add(s, []byte("ON,1.5e3"), uint(3))
	}
	f.Fuzz(func(t *testing.T, source string, frame []byte, bit uint) {
		for _, v := range []iec.Value{iec.Int(0), iec.Text("")} {
			f, err := formatOf(source, false, v)
			if err != nil {
				continue
			}
			r := f.match(frame)
			if f.cut(frame, true) > len(frame) || r.at > len(frame) || r.ok && f.length > 0 && f.length != len(frame) {
				t.Fatalf("%+v for %d bytes; the length is %d", r, len(frame), f.length)
			}
			f.appendMismatch(nil, frame, r)
		}
		guarded, _ := formatOf("%#s%<modbus>", false, iec.Text(""))
		sent := guarded.fields[1].appendSum(bytes.Clone(frame), frame)
		whole := guarded.match(sent).ok
		sent[bit/8%uint(len(sent))] ^= 1 << (bit % 8)
		if !whole || guarded.match(sent).ok {
			t.Errorf("the checksum of %q fails", frame)
		}
	})
}
