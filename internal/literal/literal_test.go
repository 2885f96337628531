package literal

import (
	"slices"
	"testing"
	"time"
)

func TestDigitsWrapAndSaySo(t *testing.T) {
	for _, c := range []struct {
		text string
		base uint64
		want Whole
		rest string
	}{
		{"1_000x", 10, Whole{N: 1000}, "x"},
		{"1021", 2, Whole{N: 2}, "21"},
		{"FFFF_ffff_FFFF_ffff", 16, Whole{N: 1<<64 - 1}, ""},
		{"18446744073709551617", 10, Whole{N: 1, Overflow: true}, ""},
	} {
		if got, rest := Digits(c.text, c.base); got != c.want || rest != c.rest {
			t.Errorf("%q: got %+v and %q", c.text, got, rest)
		}
	}
}

func TestDurationPart(t *testing.T) {
	for text, want := range map[string]time.Duration{"1.5s": 1500 * time.Millisecond, "2MS": 2 * time.Millisecond, "0.33333333333333333333d": 8*time.Hour - 1} {
		if got, rest, ok := DurationPart(text, ""); !ok || rest != "" || got != (Whole{N: uint64(want)}) {
			t.Errorf("%q: got %+v, %q, %v", text, got, rest, ok)
		}
	}
	if _, _, ok := DurationPart("1 s", ""); ok {
		t.Error("a space was taken without being allowed")
	}
}

func TestEntries(t *testing.T) {
	got, err := Entries(`['a,$'', [1, 2], , x := (3, 4)]`, 10)
	if want := []string{`'a,$''`, "[1, 2]", "", "x := (3, 4)"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := Entries("[1, 2, 3, 4]", 2); err == nil {
		t.Error("a list past its limit was taken")
	}
}
