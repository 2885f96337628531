package ssi_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/ssi"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// values lists a frame's items as index=value, with ! after an invalid one.
func values(f *ssi.Frame) string {
	var words []string
	for it := range f.Format.Items() {
		v, has := f.Value(it.Index)
		word := fmt.Sprintf("%d=%.10g", it.Index, v.Number)
		if it.Kind == ssi.Text {
			word = fmt.Sprintf("%d=%q", it.Index, v.Text)
		}
		if v.Invalid {
			word += "!"
		}
		if has {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}

// The data areas are worked out from the manual's tables. Each lists every index
// of its format.
var areas = []struct {
	df         ssi.Format
	data, want string
}{
	{1, "78563412", "0=305419896"},
	{1, "ffffffff", "0=4294967295"},
	{2, "05000080", "0=-5"},
	{2, "ffffff7f", "0=2147483647"},
	{2, "ffffffff", "0=-2147483647"},
	{3, "13 01", "0=19 1=1 2=0"},
	{3, "ff 02", "0=255 1=0 2=1"},
	{4, "0000c03f", "0=1.5"},
	{4, "000020c1", "0=-10"},
	{5, "e8030080 0b 02", "0=-1000 1=1 2=1 3=0 4=1 5=0 6=1 10=-1000 11=11 12=2 20=-1000 21=43"},
	{6, "0001020304050607", `0="\x00\x01\x02\x03\x04\x05\x06\a"`},
	{7, "41", `0="A"`},
	{7, "54726166 6f2031", `0="Trafo 1"`},
	{8, "3132333435363738", `0="12345678"`},
	{9, "0580 0000", "0=1 1=0 2=1 3=0 4=0 5=0 6=0 7=0 8=0 9=0 10=0 11=0 12=0 13=0 14=0 15=1 20=32773"},
	{9, "0001 0002", "0=0 1=0 2=0 3=0 4=0 5=0 6=0 7=0 8=1 9=0! 10=0 11=0 12=0 13=0 14=0 15=0 20=256!"},
	{10, "e400 0800", "0=0 1=0 2=1 3=0! 4=0 5=1 6=1 7=1 8=0 9=0 10=0 11=0 12=0 13=0 14=0 15=0 " +
		"20=0 21=1! 22=2 23=3 24=0 25=0 26=0 27=0 30=228!"},
	{10, "001b 0040", "0=0 1=0 2=0 3=0 4=0 5=0 6=0 7=0 8=1 9=1 10=0 11=1 12=1 13=0 14=0! 15=0 " +
		"20=0 21=0 22=0 23=0 24=3 25=2 26=1 27=0! 30=6912!"},
	{11, "2184 0001", "0=1 1=0 2=0 3=0 4=0 5=1 6=0 7=0 8=0! 9=0 10=1 11=0 12=0 13=0 14=0 15=1 " +
		"20=1 21=2 22=4! 23=8 30=33825!"},
	{12, "0d", "0=1 1=0 2=1 3=1 10=13"},
	{13, "03 08", "3=1"},
	{13, "0f 08", "15=1"},
}

const noon = 12*time.Hour + 34*time.Minute + 56789*time.Millisecond

// wire frames a data area from 255.3.4.1.0, with the type equal to the DF.
func wire(df ssi.Format, data string) []byte {
	if df.HasTime() {
		data = "1503 38 22 0c" + data
	}
	return unhex(fmt.Sprintf("%02x00 21 ff03040100 0000 0000 %02x %02[2]x %s", 12+len(unhex(data)), uint8(df), data))
}

func TestEveryIndexOfEveryFormat(t *testing.T) {
	for _, area := range areas {
		for _, df := range []ssi.Format{area.df, area.df + 100} {
			var f ssi.Frame
			b := wire(df, area.data)
			if err := (ssi.Dialect{}).Decode(&f, b); err != nil || values(&f) != area.want {
				t.Errorf("% x: %v\n got %s\nwant %s", b, err, values(&f), area.want)
			}
			if f.Address.String() != "255.3.4.1.0" || f.Format != df || f.Type != uint8(df) || (f.Time == noon) != df.HasTime() {
				t.Errorf("% x has the header %+v", b, f)
			}
			// Combined items go first, so that their parts have the last word on validity.
			made := ssi.Frame{Address: f.Address, Format: df, Type: uint8(df), Time: noon, Pulse: ssi.DefaultPulse}
			for _, it := range slices.Backward(slices.Collect(df.Items())) {
				if v, has := f.Value(it.Index); has {
					if err := made.Set(it.Index, v); err != nil {
						t.Errorf("DF %d, index %d: %v", df, it.Index, err)
					}
				}
			}
			if got, err := (ssi.Dialect{}).Append([]byte{7}, &made); err != nil || !bytes.Equal(got[1:], b) {
				t.Errorf("encoded % x (%v), want % x", got[1:], err, b)
			}
		}
	}
}

func TestWholeFramesInEachDialect(t *testing.T) {
	for _, c := range []struct {
		dialect     ssi.Dialect
		frame, want string
	}{
		{ssi.Dialect{}, "1000 21 ff03040100 0000 0000 01 01 78563412", "0=305419896"},
		{ssi.Dialect{}, "1000 21 ff03040100 0000 0000 02 02 05000080", "0=-5"},
		{ssi.Dialect{}, "1500 21 ff03040100 0000 0000 68 68 1503 38 22 0c 0000c03f", "0=1.5"},
		{ssi.Dialect{}, "1000 21 ff03040100 0000 0000 0a 0a e400 0800", "20=0 21=1! 22=2 23=3 "},
		{ssi.Dialect{}, "0e00 21 ff03040100 0000 0000 0d 0d 03 08", "3=1"},
		{ssi.Dialect{BigLength: true}, "0010 21 ff03040100 0000 0000 01 01 01000000", "0=1"},
		{ssi.Dialect{BigFloats: true}, "1000 21 ff03040100 0000 0000 04 04 3fc00000", "0=1.5"},
		{ssi.Dialect{BigWords: true}, "1000 21 ff03040100 0000 0000 09 09 0102 0001", "0=0! 1=1 "},
		{ssi.Dialect{TwosComplement: true}, "1000 21 ff03040100 0000 0000 02 02 fbffffff", "0=-5"},
		{ssi.Dialect{ShortSingles: true}, "0e00 21 ff03040100 0000 0000 09 09 0201", "20=258"},
		{ssi.Dialect{HighBitFirst: true}, "1000 21 ff03040100 0000 0000 09 09 0080 0040", "0=1 1=0! 2=0 "},
		{ssi.Dialect{HighBitFirst: true}, "1000 21 ff03040100 0000 0000 0a 0a 0027 0010", "20=0 21=1! 22=2 23=3 "},
		{ssi.Dialect{ValidBits: true}, "1000 21 ff03040100 0000 0000 0a 0a e400 f7ff", "20=0 21=1! 22=2 23=3 24=0 "},
		{ssi.Dialect{InvalidMask: 0x10}, "1000 21 ff03040100 0000 1000 01 01 07000000", "0=7!"},
		{ssi.Dialect{InvalidMask: 0x10, BigStatus: true}, "0e00 21 ff03040100 1234 0010 03 03 0700", "0=7! 1=0! 2=0!"},
	} {
		var f ssi.Frame
		if err := c.dialect.Decode(&f, unhex(c.frame)); err != nil || !strings.Contains(values(&f), c.want) {
			t.Errorf("%s is %s (%v), want %s", c.frame, values(&f), err, c.want)
		}
		if got, err := c.dialect.Append(nil, &f); err != nil || !bytes.Equal(got, unhex(c.frame)) {
			t.Errorf("%s came back as % x (%v)", c.frame, got, err)
		}
	}
}

func TestBadFrames(t *testing.T) {
	for frame, want := range map[string]error{
		"1000 22 ff03040100 0000 0000 01 01 78563412":               ssi.ErrID,
		"0f00 21 ff03040100 0000 0000 01 01 785634":                 ssi.ErrLength,
		"1000 21 ff03040100 0000 0000 01 01 78563412 00":            ssi.ErrLength,
		"0c00 21 ff03040100 0000 0000 07 07":                        ssi.ErrLength,
		"f503 21 ff03040100 0000 0000 07 07":                        ssi.ErrLength,
		"1000 21 ff03040100 0000 0000 01 01 785634":                 ssi.ErrShort,
		"1000 21 ff03040100 0000 0000 0e 0e 78563412":               ssi.ErrFormat,
		"1500 21 ff03040100 0000 0000 68 68 e803 38 22 0c 0000c03f": ssi.ErrTime,
		"1500 21 ff03040100 0000 0000 68 68 1503 3c 22 0c 0000c03f": ssi.ErrTime,
		"1500 21 ff03040100 0000 0000 68 68 1503 38 3c 0c 0000c03f": ssi.ErrTime,
		"1500 21 ff03040100 0000 0000 68 68 1503 38 22 18 0000c03f": ssi.ErrTime,
		"0e00 21 ff03ffffff 0000 0000 00 00 0102":                   nil,
		"0c00 21 ff03ffffff 0000 0000 64 00":                        nil,
	} {
		if err := (ssi.Dialect{}).Decode(new(ssi.Frame), unhex(frame)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", frame, err, want)
		}
	}
}

func TestWhatDoesNotFitIsRefused(t *testing.T) {
	for _, c := range []struct {
		df    ssi.Format
		index int
		v     ssi.Value
		want  error
	}{
		{1, 0, ssi.Value{Number: -1}, ssi.ErrRange},
		{1, 0, ssi.Value{Number: 1 << 32}, ssi.ErrRange},
		{1, 0, ssi.Value{Number: 0.5}, ssi.ErrRange},
		{1, 0, ssi.Value{Number: math.NaN()}, ssi.ErrRange},
		{1, 1, ssi.Value{}, ssi.ErrIndex},
		{2, 0, ssi.Value{Number: math.MinInt32}, ssi.ErrRange},
		{3, 0, ssi.Value{Number: 256}, ssi.ErrRange},
		{4, 0, ssi.Value{Number: 1e39}, ssi.ErrRange},
		{4, 0, ssi.Value{Invalid: true}, ssi.ErrInvalid},
		{5, 11, ssi.Value{Number: 16}, ssi.ErrRange},
		{7, 0, ssi.Value{}, ssi.ErrRange},
		{7, 0, ssi.Value{Text: make([]byte, 57)}, nil},
		{7, 0, ssi.Value{Text: make([]byte, 58)}, ssi.ErrRange},
		{8, 0, ssi.Value{Text: make([]byte, 9)}, ssi.ErrRange},
		{10, 27, ssi.Value{Number: 4}, ssi.ErrRange},
		{10, 28, ssi.Value{}, ssi.ErrIndex},
		{13, 16, ssi.Value{Number: 1}, ssi.ErrIndex},
	} {
		f := ssi.Frame{Format: c.df}
		err := f.Set(c.index, c.v)
		if err == nil {
			_, err = ssi.Dialect{}.Append(nil, &f)
		}
		if !errors.Is(err, c.want) {
			t.Errorf("DF %d, index %d, %v: got %v, want %v", c.df, c.index, c.v, err, c.want)
		}
	}
}

func TestFramesDoNotAllocate(t *testing.T) {
	var stream []byte
	for _, area := range areas {
		stream = append(stream, wire(area.df+100, area.data)...)
	}
	buffer, now := make([]byte, 0, ssi.MaxFrame), time.Now()
	testenv.NoAllocations(t, 10, func() {
		var d ssi.Decoder
		var f ssi.Frame
		for rest := stream; len(rest) > 0; {
			_, rest, _ = d.Next(&f, rest)
			v, _ := f.Value(0)
			_ = f.Set(0, v) // a command may have no index 0
			f.Stamp(f.When(now))
			if _, err := d.Dialect.Append(buffer, &f); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestPeripheralAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"13:2.255.3.4.1.0":  "13:2.255.3.4.1.0",
		"4. 010.3.4.1.0":    "4.10.3.4.1.0",
		"13:2.255.3":        "is missing the module, value and subaddress;",
		"4.255.3.4.1":       "is missing the subaddress;",
		"4.255..4.1.0":      "is missing the component;",
		"4.256.3.4.1.0":     "has a region that is no number from 0 to 255",
		"4.255.3.4.1.0.0":   "goes on after the subaddress",
		"13:0.255.3.4.1.0":  "has a pulse that is no number from 1 to 255",
		"13.255.3.4.-1.0.x": "goes on",
	} {
		p, err := ssi.ParsePeripheral(text)
		if got := fmt.Sprint(p, err); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestPulses(t *testing.T) {
	for p, want := range map[ssi.Pulse]string{8: "100ms", 0b0_00011_01: "1.5s", 0b1_00001_10: "1s overwrite", 0b0_11111_11: "5m10s"} {
		if p.String() != want {
			t.Errorf("%08b is %v, want %s", uint8(p), p, want)
		}
	}
	for d, want := range map[time.Duration]ssi.Pulse{100 * time.Millisecond: 8, 2 * time.Second: 0b00100_01, 17 * time.Second: 0b10001_10, 0: 0, 75 * time.Millisecond: 0, 32 * time.Second: 0} {
		if p, ok := ssi.PulseOf(d); p != want || ok != (want != 0) {
			t.Errorf("%v is %08b, want %08b", d, uint8(p), uint8(want))
		}
	}
}
