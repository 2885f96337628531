package pipeline

import (
	"encoding/hex"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

// node reads "key=value key=value"; the n-th attribute stands on line n.
func node(attrs string) *iodrv.Node {
	n := &iodrv.Node{}
	for i, field := range strings.Fields(attrs) {
		name, value, _ := strings.Cut(field, "=")
		n.Attrs = append(n.Attrs, iodrv.Attr{Name: name, Value: value, Pos: diag.Pos{File: "f", Line: i + 1}})
	}
	return n
}

func point(t *testing.T, typ, attrs string) Point {
	t.Helper()
	tag, err := iec.ParseType(typ)
	if err != nil {
		t.Fatal(err)
	}
	return Point{Type: tag, Own: node(attrs), Word: 2}
}

func build(t *testing.T, p Point) *Pipeline {
	t.Helper()
	var problems diag.List
	pipe := Parse(p, &problems)
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	return pipe
}

func literal(t *testing.T, typ iec.Type, s string) iec.Value {
	t.Helper()
	v, err := iec.Parse(typ, s)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestBothWays(t *testing.T) {
	for _, c := range []struct{ typ, attrs, wire, value string }{
		{"UINT", "order=ABCD", "0102", "16#0102"},
		{"UINT", "order=CDAB", "0102", "16#0102"},
		{"UINT", "order=BADC", "0201", "16#0102"},
		{"UINT", "order=dcba", "0201", "16#0102"},
		{"UDINT", "", "01020304", "16#01020304"},
		{"UDINT", "order=CDAB", "03040102", "16#01020304"},
		{"UDINT", "order=BADC", "02010403", "16#01020304"},
		{"UDINT", "order=DCBA", "04030201", "16#01020304"},
		{"ULINT", "", "0102030405060708", "16#0102030405060708"},
		{"ULINT", "order=CDAB", "0708050603040102", "16#0102030405060708"},
		{"ULINT", "order=BADC", "0201040306050807", "16#0102030405060708"},
		{"ULINT", "order=DCBA", "0807060504030201", "16#0102030405060708"},
		{"REAL", "order=CDAB", "00003fc0", "1.5"},
		{"LREAL", "", "c004000000000000", "-2.5"},
		{"SINT", "", "fffb", "-5"},
		{"LINT", "raw=INT48", "fffffffffffe", "-2"},
		{"UDINT", "raw=BCD", "00123456", "123456"},
		{"BOOL", "", "0001", "TRUE"},
		{"BOOL", "invert=true", "0001", "FALSE"},
		{"WORD", "invert=true", "00ff", "16#FF00"},
		{"TIME", "raw=UINT scale=1000", "0003", "T#3s"},
		{"STRING(5)", "order=CDAB", "74616b740000", "takt"},
		{"STRING(4)", "order=BADC", "6174746b", "takt"},
		{"LREAL", "raw=INT bits=4..15 scale=0.0625", "e700", "-25"},
		{"LREAL", "raw=UINT scale=0.1", "0003", "0.3"},
		{"LREAL", "raw=UINT scale=0.5 offset=-40", "0064", "10"},
		{"LREAL", "raw=UINT curve=[[4,0],[12,10],[20,100]]", "0010", "55"},
		{"LREAL", "raw=UINT curve=0:100,10:0", "0002", "80"},
		{"LREAL", "raw=UINT polynomial=[1,2,3,4,5]", "0002", "129"},
		{"LREAL", "raw=INT polynomial=[0,0,1] rawRange=[0,100]", "0009", "81"},
		{"REAL", "raw=UINT log=10 scale=20", "03e8", "60"},
	} {
		p := point(t, c.typ, c.attrs)
		p.Written = true
		pipe, want := build(t, p), literal(t, p.Type, c.value)
		src, _ := hex.DecodeString(c.wire)
		if got, verdict := pipe.Decode(src, 0); got != want || verdict != Pass {
			t.Errorf("%v: decoded %v, verdict %d", c, got, verdict)
		}
		dst := make([]byte, pipe.Size())
		if err := pipe.Encode(dst, want); err != nil || hex.EncodeToString(dst) != c.wire {
			t.Errorf("%v: encoded %x, %v", c, dst, err)
		}
	}
}

// Each step is a second after the last. "-" is dropped and "!" is invalid.
func TestSequences(t *testing.T) {
	for _, c := range []struct{ typ, attrs, raw, want string }{
		{"LREAL", "", "1 1 2", "1 - 2"},
		{"LREAL", "smoothing=off", "1 1", "1 1"},
		{"LREAL", "tolerance=0.5", "20.5 20.9 21.1", "20.5 - 21.1"},
		{"LREAL", "tolerance=0.5", "20.5 19.9", "20.5 19.9"},
		{"LREAL", "tolerance=2%", "20.5 20.8 20.92", "20.5 - 20.92"},
		{"LREAL", "tolerance=2%", "20.5 20.08", "20.5 20.08"},
		{"LREAL", "tolerance=1", "0 0.6 1.2", "0 - 1.2"},
		{"LREAL", "within=3s", "1 2 2 2 2", "1 - - 2 -"},
		{"LREAL", "tolerance=1 within=3s", "1 5 5.5 5.5 5.5", "1 5 - - 5.5"},
		{"LREAL", "tolerance=1 within=2s smoothing=or", "1 5 1.5 1.5 5", "1 - - - 5"},
		{"LREAL", "round=5 smoothing=unchanged", "11 12 13", "10 - 15"},
		{"LREAL", "zero=[-0.2,0.2]", "0.1 0.3", "0 0.3"},
		{"LREAL", "curve=4:0,20:100 tolerance=50", "4 3 5", "0 ! 6.25"},
		{"LREAL", "log=e", "0 -1 1", "! ! 0"},
		{"INT", "invalid=16#8000", "-32768 7", "! 7"},
		{"USINT", "raw=UINT", "256", "!"},
		{"BOOL", "raw=INT threshold=10 hysteresis=2", "9 10 8 7 9", "FALSE TRUE TRUE FALSE FALSE"},
		{"INT", "invalid=[16#8000,16#7FFF,-1]", "-32768 32767 -1 0", "! ! ! 0"},
		{"UINT", "raw=BCD invalid=16#9999", "9999 16#9999", "! 16#9999"},
		{"REAL", "invalid=[16#7F7FFFFF,0xFF7FFFFF,16#FFFF]", "3.4028235E38 -3.4028235E38 65535 2139095039", "! ! ! 2139095039"},
		{"LREAL", "invalid=16#C0C3880000000000", "-10000 1", "! 1"},
		{"REAL", "raw=INT scale=0.1 min=-50 max=150 tolerance=5", "1500 1501 1499 -501", "150 ! 149.9 !"},
		{"UDINT", "raw=UINT counter=true", "65530 4 30000 65535 0", "65530 65540 95536 131071 131072"},
		// A zero for a moment, also where an overflow is nearer than half a round.
		{"ULINT", "raw=UDINT counter=true", "100000 0 0 100001", "100000 ! ! 100001"},
		{"ULINT", "raw=UDINT counter=true", "4294000000 0 4294000001", "4294000000 ! 4294000001"},
		{"ULINT", "raw=UDINT counter=true", "100000 34464 100002", "100000 ! 100002"},
		// The jump of a meter that has just started does not make a later zero an overflow.
		{"ULINT", "raw=UDINT counter=true", "0 3000000000 0 0 3000000001", "0 3000000000 ! ! 3000000001"},
		{"UDINT", "raw=UINT counter=true", "0 20000 45536 0", "0 20000 45536 65536"},
		// A fall to next to zero is doubted like a zero, unless the count runs that fast.
		{"ULINT", "raw=UDINT counter=true", "3000000000 1 1 3000000002", "3000000000 ! ! 3000000002"},
		{"UDINT", "raw=UINT counter=true", "40000 3 4", "40000 ! 40001"},
		{"UDINT", "raw=UINT counter=true", "60000 3", "60000 65539"},
		{"UDINT", "raw=UINT counter=true", "0 20000 40000 3", "0 20000 40000 65539"},
		// Steps back, also across an overflow.
		{"ULINT", "raw=UDINT counter=true", "100001 100000 100002", "100001 100001 100002"},
		{"UDINT", "raw=UINT counter=true", "65535 1 65535 2", "65535 65537 65537 65538"},
		{"UDINT", "raw=INT counter=true", "0 -1 1", "0 0 1"},
		// An overflow that lands on zero from afar, a reset, and a replaced meter.
		{"UDINT", "raw=UINT counter=true", "65000 0 10", "65000 ! 65546"},
		{"ULINT", "raw=UDINT counter=true", "3000000000 0 5 6", "3000000000 ! 3000000005 3000000006"},
		{"ULINT", "raw=UDINT counter=true", "100000 0 60000 60001", "100000 ! ! 100001"},
		{"ULINT", "counter=true", "18446744073709551615 0 7", "18446744073709551615 0 7"},
		{"UDINT", "raw=UINT counter=10000", "5 10000 6", "5 ! 6"},
		{"UDINT", "raw=INT counter=true", "32767 -32768 -2 1", "32767 32768 65534 65537"},
		{"UDINT", "raw=UINT counter=10000", "9999 1", "9999 10001"},
	} {
		p := point(t, c.typ, c.attrs)
		pipe, want := build(t, p), strings.Fields(c.want)
		for i, raw := range strings.Fields(c.raw) {
			got, verdict := pipe.In(literal(t, pipe.wire.kind.Type(), raw), time.Duration(i)*time.Second)
			wanted, special := map[string]Verdict{"-": Drop, "!": Invalid}[want[i]]
			if special && verdict != wanted || !special && got != literal(t, p.Type, want[i]) {
				t.Errorf("%v: step %d gave %v, verdict %d", c, i, got, verdict)
			}
		}
	}
}

func TestForgetPassesComparisonAndSmoothing(t *testing.T) {
	pipe := build(t, point(t, "INT", "tolerance=5 within=1h smoothing=or"))
	pipe.Decode([]byte{0, 1}, 0)
	pipe.Forget()
	if _, verdict := pipe.Decode([]byte{0, 1}, 0); verdict != Pass {
		t.Errorf("verdict %d", verdict)
	}
}

func TestWhatIsNoValueIsInvalid(t *testing.T) {
	for attrs, src := range map[string][]byte{"": {0x7f, 0xc0, 0, 0}, "raw=BCD16": {0x12, 0x3a}} {
		if v, verdict := build(t, point(t, "REAL", attrs)).Decode(src, 0); verdict != Invalid {
			t.Errorf("%x gave %v", src, v)
		}
	}
}

func TestWritesOutOfRangeAreRefused(t *testing.T) {
	for _, c := range []struct{ typ, attrs, value, want string }{
		{"INT", "min=0 max=10", "11", "at least 0 and at most 10"},
		{"REAL", "raw=UINT scale=0.1", "-1", "does not fit"},
		{"REAL", "raw=INT scale=0.1", "3276.8", "does not fit"},
		{"UINT", "raw=BCD", "10000", "does not fit"},
		{"INT", "bits=0..3", "8", "does not fit"},
		{"REAL", "raw=UINT curve=0:0,10:100", "101", "outside"},
		{"STRING", "raw=STRING(2)", "abc", "longer"},
	} {
		p, dst := point(t, c.typ, c.attrs), []byte{1, 2}
		err := build(t, p).Encode(dst, literal(t, p.Type, c.value))
		if err == nil || !strings.Contains(err.Error(), c.want) || string(dst) != "\x01\x02" {
			t.Errorf("%v: %x, %v", c, dst, err)
		}
	}
}

func TestSaturateWritesTheNearestValue(t *testing.T) {
	for _, c := range []struct {
		attrs string
		value float64
		want  string
	}{
		{"raw=UINT scale=0.001 max=10", 10.2, "2710"},
		{"raw=UINT scale=0.1", -3, "0000"},
		{"raw=INT bits=4..15", math.Inf(1), "7ff0"},
		{"raw=UINT offset=-5", math.NaN(), "0005"},
		{"raw=UINT curve=4:100,20:0", 101, "0004"},
		{"raw=UINT polynomial=0,2,1 rawRange=0,10", 500, "000a"},
		{"raw=LINT", 1e30, "7ffffffffffffc00"},
	} {
		p := point(t, "LREAL", c.attrs)
		p.Written = true
		pipe := build(t, p)
		dst := make([]byte, pipe.Size())
		if exact := pipe.Saturate(dst, iec.Float(c.value)); exact || hex.EncodeToString(dst) != c.want {
			t.Errorf("%v: %x, exact %t", c, dst, exact)
		}
	}
}

func TestABitLeavesItsNeighboursAlone(t *testing.T) {
	p := point(t, "BOOL", "")
	p.Bit, p.HasBit = 9, true
	pipe, dst, mask := build(t, p), []byte{0xff, 0xff}, make([]byte, 2)
	pipe.Mask(mask)
	if err := pipe.Encode(dst, iec.Bool(false)); err != nil || string(dst) != "\xfd\xff" || string(mask) != "\x02\x00" {
		t.Errorf("register %x, mask %x, %v", dst, mask, err)
	}
}

func TestSettingsFromAboveApplyWhereTheySuit(t *testing.T) {
	above := []*iodrv.Node{node("scale=10"), node("scale=5 offset=1 invert=true tolerance=1")}
	for _, c := range []struct{ typ, attrs, want string }{{"INT", "", "21"}, {"INT", "scale=2", "5"}, {"BOOL", "", "FALSE"}} {
		p := point(t, c.typ, c.attrs)
		p.Above = above
		if got, _ := build(t, p).Decode([]byte{0, 2}, 0); got != literal(t, p.Type, c.want) {
			t.Errorf("%v: %v", c, got)
		}
	}
}

func TestMistakesAreReportedAtTheirLines(t *testing.T) {
	for _, c := range []struct{ typ, attrs, want string }{
		{"INT", "offset=1 scale=0,1", `f:2: scale cannot be "0,1"; a comma cannot be part of a number`},
		{"INT", "offset=1,250.5", "no separator of thousands"},
		{"INT", "tolerance=0,5%", "a comma cannot be part of a number"},
		{"INT", "within=1,5s", "a comma cannot be part of a number"},
		{"INT", "offset=−40", "− is a typographic dash"},
		{"INT", "zero=[–1,1]", "– is a typographic dash"},
		{"INT", "bits=4,16", "within 0..15"},
		{"INT", "order=ACBD", "f:1: order cannot be"},
		{"INT", "raw=FLOAT", "f:1: raw cannot be"},
		{"INT", "raw=STRING", "cannot become the tag's INT"},
		{"INT", "bits=4..16", "within 0..15"},
		{"BOOL", "scale=2", "f:1: scale is for numbers"},
		{"INT", "hysteresis=2", "with a threshold"},
		{"INT", "counter=true", "is for inputs"},
		{"INT", "curve=0:0,1:1,2:0", "only rise or only fall"},
		{"INT", "curve=0:0,0:1", "sort the pairs"},
		{"INT", "log=2 curve=0:0,1:1", "keep one"},
		{"INT", "polynomial=[0,-6,1]", "turns at the raw value 3 "},
		{"INT", "polynomial=[1,1,1,1,1,1]", "2 to 5 coefficients"},
		{"INT", "invalid=0,5", "a comma cannot be part of a number"},
		{"INT", "invalid=[1,none]", "or a list"},
		{"STRING(4)", "encoding=ebcdic", "use utf8, latin1"},
		{"INT", "min=5 max=1", "above max"},
		{"INT", "tolerance=-1", "share such as 2%"},
		{"INT", "within=soon", "a time such as"},
	} {
		var problems diag.List
		p := point(t, c.typ, c.attrs)
		p.Written = true
		Parse(p, &problems)
		if len(problems) != 1 || !strings.Contains(problems.String(), c.want) {
			t.Errorf("%v: %v", c, problems)
		}
	}
}

func TestNothingIsAllocated(t *testing.T) {
	testenv.SkipUnderRace(t)
	number := build(t, point(t, "REAL", "raw=INT curve=0:0,255:10 tolerance=1% max=5"))
	text := build(t, point(t, "STRING(2)", "smoothing=off"))
	src, dst, same := make([]byte, 2), make([]byte, 2), []byte("ok")
	testenv.NoAllocations(t, 255, func() {
		src[1]++
		number.Decode(src, 0)
		text.Decode(same, 0)
		_ = number.Encode(dst, iec.Float(float64(src[1])))
	})
}
