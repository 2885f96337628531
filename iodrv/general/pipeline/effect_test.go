package pipeline

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

func TestKeysWithoutEffectAreReported(t *testing.T) {
	for _, c := range []struct{ kind, typ, attrs, key string }{
		{"output", "INT", "invalid=1", "invalid"},
		{"output", "INT", "zero=[-1,1]", "zero"},
		{"output", "INT", "tolerance=1", "tolerance"},
		{"output", "INT", "smoothing=off", "smoothing"},
		{"input", "INT", "within=1s smoothing=off", "within"},
		{"input", "INT", "rawRange=[0,9]", "rawRange"},
		{"input", "INT", "polynomial=[0,1] rawRange=[0,9]", "rawRange"},
		{"input", "UINT", "bits=0..11 invalid=16#8000", "invalid: 16#8000"},
		{"decoded", "REAL", "order=CDAB", "order"},
		{"decoded", "STRING", "within=1s", "within"},
	} {
		var problems diag.List
		p := point(t, c.typ, c.attrs)
		p.Written, p.WriteOnly, p.Decoded = c.kind == "output", c.kind == "output", c.kind == "decoded"
		Parse(p, &problems)
		if len(problems) != 1 || !problems[0].Strict || !strings.HasPrefix(problems[0].Message, c.key+" has no effect") {
			t.Errorf("%v: %v", c, problems)
		}
	}
}

func TestDefaultsThatSuitNoPointAreReported(t *testing.T) {
	device := node("poll=1s scale=2 invert=true tolerance=1 encoding=latin1")
	input, output := point(t, "BOOL", ""), point(t, "INT", "")
	output.Written, output.WriteOnly = true, true
	input.Above, output.Above = []*iodrv.Node{device}, []*iodrv.Node{device}
	var problems diag.List
	CheckDefaults(device, []*Pipeline{build(t, input), build(t, output)}, &problems)
	if len(problems) != 2 || problems[0].Line != 4 || problems[1].Line != 5 {
		t.Errorf("want tolerance and encoding, not\n%v", problems)
	}
}

func TestAScaleComesFromAnotherPoint(t *testing.T) {
	scaled := point(t, "LREAL", "raw=INT offset=1")
	scaled.Scaled = true
	pipe, source := build(t, scaled), build(t, point(t, "INT", "invalid=-99 tolerance=5"))
	for _, c := range []struct {
		raw, power int64
		want       float64
		reason     string
	}{
		{5000, -1, 501, ""}, {500, 0, 501, ""}, {500, 2, 50001, ""},
		{500, -99, 0, scaleInvalid}, {500, -32768, 0, scaleTooBig}, {3, -1, 1.3, ""},
	} {
		source.In(iec.Int(c.power), 0)
		pipe.ScaleFrom(source)
		v, verdict := pipe.In(iec.Int(c.raw), 0)
		if v.Float() != c.want || c.reason != "" && (verdict != Invalid || pipe.Reason() != c.reason) {
			t.Errorf("%v: %v, verdict %d, %s", c, v, verdict, pipe.Reason())
		}
	}
	pipe.ScaleFrom(nil)
	if _, verdict := pipe.In(iec.Int(3), 0); verdict != Invalid || pipe.Reason() != scaleUnread {
		t.Errorf("without its scale: verdict %d, %s", verdict, pipe.Reason())
	}
}

// A protocol of text hands over an LREAL, whatever the point's type.
func TestAnInvalidCodeIsFoundInAnotherFloatType(t *testing.T) {
	pipe := build(t, point(t, "REAL", "invalid=999.9"))
	if _, verdict := pipe.In(iec.Float(999.9), 0); verdict != Invalid || pipe.Reason() != markedInvalid {
		t.Errorf("verdict %d, %s", verdict, pipe.Reason())
	}
}
