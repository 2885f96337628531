package sparkplug

import (
	"testing"

	"github.com/taktplc/takt/iec"
)

// The tests in test/mqtt have protoc judge payloads that are well formed.

func TestAMalformedPayloadGivesNoCommand(t *testing.T) {
	const good = "\x12\x05\x0a\x01a\x50\x07" // a: 7
	if commands, err := Commands([]byte(good)); err != nil || len(commands) != 1 {
		t.Fatal(commands, err)
	}
	for what, payload := range map[string]string{
		"a cut metric":         good[:6],
		"a cut number":         "\x08\x80",
		"a cut float":          "\x12\x03\x65\x00\x00",
		"a length of 2^64-1":   "\x12\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01",
		"field 0":              "\x00\x00",
		"a group":              "\x0b",
		"bytes for an integer": "\x12\x03\x52\x01x",
	} {
		if commands, err := Commands([]byte(good + payload)); err == nil || commands != nil {
			t.Errorf("%s gives %v", what, commands)
		}
	}
}

func TestTimesThatTheTypeCannotHoldAreRefused(t *testing.T) {
	for k, n := range map[iec.Kind]uint64{iec.TIME: 1 << 32, iec.TOD: 86_400_001, iec.DATE: 1486144502000, iec.DT: 1 << 60} {
		if v, err := (Command{value: field{number: metricValue + longValue, bits: n}}).Value(k); err == nil {
			t.Errorf("%d as %s gives %s", n, k, v)
		}
	}
}
