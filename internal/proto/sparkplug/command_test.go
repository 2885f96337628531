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

// The numbers are those of addMetric in Eclipse Tahu's sparkplug_b.py, and of its Java encoder.
func TestNegativeIntegersAreTakenInBothForms(t *testing.T) {
	const int8Code, int16Code, int32Code, uint16Code = 1, 2, 3, 6
	for _, c := range []struct {
		born           iec.Kind
		dataType, bits uint64
		want           string
	}{
		{iec.INT, int16Code, 65531, "-5"},
		{iec.INT, 0, 65531, "-5"},
		{iec.INT, int16Code, 4294967291, "-5"},
		{iec.INT, int16Code, 32767, "32767"},
		{iec.INT, int16Code, 32768, "-32768"},
		{iec.INT, int16Code, 65536, "65536"},
		{iec.INT, int32Code, 65531, "65531"},
		{iec.INT, uint16Code, 65531, "65531"},
		{iec.DINT, int16Code, 65531, "-5"},
		{iec.DINT, 0, 65531, "65531"},
		{iec.SINT, int8Code, 251, "-5"},
		{iec.SINT, 0, 4294967291, "-5"},
		{iec.SINT, 0, 256, "256"},
	} {
		command := Command{dataType: c.dataType, value: field{number: metricValue + intValue, bits: c.bits}}
		if v, err := command.Value(c.born); err != nil || v.String() != c.want {
			t.Errorf("%d with the data type %d, for an %s, is %s (%v), want %s", c.bits, c.dataType, c.born, v, err, c.want)
		}
	}
}
