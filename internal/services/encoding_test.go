package services

import (
	"encoding/json"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/services/mirror"
	"github.com/taktplc/takt/internal/testenv"
)

func TestAppendTagAgreesWithEncodingJSON(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		text := func() string { return rapid.OneOf(rapid.String(), rapid.StringMatching(`[ -~]{0,4}`)).Draw(t, "text") }
		kind := iec.Kind(rapid.IntRange(1, int(iec.WSTRING)).Draw(t, "kind"))
		value := iec.Text(text())
		if !kind.IsString() {
			value = iec.FromBits(kind, rapid.OneOf(rapid.Uint64(), rapid.Just(uint64(math.MaxUint64))).Draw(t, "bits"))
		}
		r := &mirror.Reading{
			Name: text(), Tag: &plan.Tag{Type: kind.Type(), Unit: text(), Alias: text()},
			Sample: bridge.Sample{Value: value, Time: rapid.Int64().Draw(t, "time"), Forced: rapid.Bool().Draw(t, "forced")},
		}
		want, err := json.Marshal(asTag(r))
		if got := appendTag(nil, r); err != nil || string(got) != string(want) {
			t.Fatalf("got %s\nwant %s (%v)", got, want, err)
		}
	})
}

func TestTextStaysTextInASpreadsheet(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "@SUM(A1)": "'@SUM(A1)", " +A1": "' +A1", "-1+A1": "'-1+A1", "a;=A1": "a;'=A1", "\t=A1": `\t=A1`, "a\n=A1": `a\n=A1`,
		"-5.5": "-5.5", "a = b": "a = b",
	} {
		if got := escapeFormula(text); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}
