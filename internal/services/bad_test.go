package services

import (
	"fmt"
	"slices"
	"testing"

	"github.com/taktplc/takt/internal/services/mirror"
)

func TestTheLogGetsEachReasonOnceAndFolded(t *testing.T) {
	bad := []mirror.BadTag{{Name: "Lost.a", Device: "Lost", Reason: "no answer", General: true}, {Name: "M.t", Device: "M", Reason: "NaN"}}
	for i := range 8 {
		bad = append(bad, mirror.BadTag{Name: fmt.Sprintf("M.v%d", i), Device: "M", Reason: "refused"})
	}
	lines, logged := newlyBad(nil, slices.Clone(bad))
	if want := []string{"M.t is bad: NaN", "M.v0, M.v1, M.v2, M.v3, M.v4 and 3 more are bad: refused"}; !slices.Equal(lines, want) {
		t.Errorf("at first: %q", lines)
	}
	bad[1].Reason = "too big"
	if lines, _ := newlyBad(logged, bad); !slices.Equal(lines, []string{"M.t is bad: too big"}) {
		t.Errorf("after one reason has changed: %q", lines)
	}
}
