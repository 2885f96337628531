//go:build system

package qemu_test

import (
	"strings"
	"testing"
)

// A signed 32-bit count of seconds ends in January 2038.
func TestTheClockIsSetPast2038(t *testing.T) {
	const thirtyYears = "262980h0.5s"
	b := board(t)
	b.Run(t, "date -s '2000-07-01 00:00'")
	got := b.Run(t, "stepclock "+strings.Join([]string{thirtyYears, thirtyYears, "8766h", "-" + thirtyYears, "-" + thirtyYears}, " "))
	if want := "2030\n2060\n2061\n2031\n2001"; got != want {
		t.Errorf("the years are %q, want %q", got, want)
	}
}
