package ssi_test

import (
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/taktplc/takt/ssi"
)

func TestATimeGetsTheNearestDate(t *testing.T) {
	vienna, err := time.LoadLocation("Europe/Vienna")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ now, clock, want string }{
		{"2025-06-01T12:00:00+02:00", "11h59m59.5s", "2025-06-01T11:59:59.5+02:00"},
		{"2025-01-01T00:00:01+01:00", "23h59m59s", "2024-12-31T23:59:59+01:00"},
		{"2024-12-31T23:59:59+01:00", "2s", "2025-01-01T00:00:02+01:00"},
		{"2025-06-01T06:00:00+02:00", "17h", "2025-06-01T17:00:00+02:00"},
		{"2025-06-01T06:00:00+02:00", "19h", "2025-05-31T19:00:00+02:00"},
		// The clocks go forward at 02:00 on 30 March, and back at 03:00 on 26 October.
		{"2025-03-30T03:00:01+02:00", "1h59m59s", "2025-03-30T01:59:59+01:00"},
		{"2025-10-26T02:00:01+01:00", "2h59m59s", "2025-10-26T02:59:59+02:00"},
		{"2025-10-26T02:30:00+01:00", "2h29m", "2025-10-26T02:29:00+01:00"},
		{"2025-10-26T02:59:59+02:00", "2h0m1s", "2025-10-26T02:00:01+01:00"},
	} {
		now, _ := time.Parse(time.RFC3339, c.now)
		clock, _ := time.ParseDuration(c.clock)
		f := ssi.Frame{Time: clock}
		got := f.When(now.In(vienna))
		f.Stamp(got)
		if got.Format(time.RFC3339Nano) != c.want || f.Time != clock {
			t.Errorf("%s at %s is %v and then %v, want %s", c.clock, c.now, got, f.Time, c.want)
		}
	}
}
