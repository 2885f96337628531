package ssi_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
	driver "github.com/taktplc/takt/iodrv/ssi"
)

const stopped = iodrv.Stopped | iodrv.Substitute

func TestOutputsOfAMessageLeaveAsOneFrame(t *testing.T) {
	t.Parallel()
	r := connect(t, "",
		"name: sw, address: 10.255.3.4.1.0, index: 20, type: 'ARRAY[0..1] OF USINT', direction: output",
		"name: z7, address: 10.255.3.4.1.0, index: 14, direction: output")
	r.expect(frame(10, "0000 ffff"))
	r.SetOutput("sw[0]", "1", 0)
	r.SetOutput("sw[1]", "2", 0)
	r.SetOutput("z7", "true", 0)
	r.expect(frame(10, "0940 f0bf"))

	r.SetOutput("sw[0]", "0", stopped)
	r.SetOutput("z7", "false", iodrv.Stopped) // its own stop value
	r.expect(frame(10, "0900 f3bf"))

	r.peer.Close()
	r.accept()
	r.expect(frame(10, "0900 f3bf"))

	r.SetOutput("sw[1]", "4", 0)
	r.expect(frame(10, "0900 ffbf"))
	r.Until("the refusal", func() bool {
		d, message := r.Status()
		return !d.OK() && message == "sw[1]: the value does not fit its data format"
	})
}

func TestNoFalseValueWithoutInvalidBits(t *testing.T) {
	points := []string{"name: p, address: 2.255.3.4.1.0, type: REAL, scale: 0.1, direction: output", "name: c, address: 13.255.3.4.1.0"}
	t.Run("withheld", func(t *testing.T) {
		r := connect(t, "", points...)
		r.Until("the start", r.Delivered)
		r.SetOutput("p", "-0.5", 0)
		r.expect(frame(2, "05000080"))
		r.SetOutput("p", "0", stopped)
		r.Until("the stop", r.Delivered)
		check(t, r.Write("c", "true"))
		r.expect(frame(13, "00 08"))
		if r.count("withheld") != 2 {
			t.Errorf("%d withheld", r.count("withheld"))
		}
	})
	t.Run("marked", func(t *testing.T) {
		r := connect(t, "InvalidMask: 16#0004", points...)
		r.expect(from("0000 0400 02 02 00000000"))
		r.SetOutput("p", "-0.5", 0)
		r.expect(frame(2, "05000080"))
		r.SetOutput("p", "-0.5", iodrv.Substitute) // held from a bad source
		r.expect(from("0000 0400 02 02 05000080"))
	})
}

func TestCommands(t *testing.T) {
	t.Parallel()
	r := connect(t, "PulseTimes: [500ms, 20s overwrite, 16#0D]",
		"name: a, address: 13.255.3.4.1.0, index: 3",
		"name: b, address: '13:2.255.3.4.1.0', index: 15, direction: command",
		"name: c, address: '13:3.255.3.4.1.0'")
	for _, write := range []string{"a true", "a false", "a true", "b true"} {
		name, value, _ := strings.Cut(write, " ")
		check(t, r.Write(name, value))
	}
	r.expect(frame(13, "03 08"))
	r.expect(frame(13, "03 08"))
	r.expect(frame(13, "0f d2"))

	r.peer.Close()
	r.accept()
	check(t, r.Write("c", "true"))
	r.expect(frame(13, "00 0d")) // and none of the others before it
}

func TestRequestsOfOtherFormats(t *testing.T) {
	r := connect(t, "MaxString: 3",
		"name: n, address: 2.255.3.4.1.0, direction: setting",
		"name: text, address: 7.255.3.4.1.0, type: STRING, direction: command",
		"name: data, address: 8.255.3.4.1.0, type: LWORD, direction: command",
		"name: tap, address: 3.255.3.4.1.0, direction: setting",
		"name: moving, address: 3.255.3.4.1.0, index: 2, direction: output")
	for _, c := range []struct{ name, value, refusal string }{
		{"n", "-2147483648", "does not fit"}, {"text", "abcd", "does not fit"}, {"tap", "1", "another point of its message"},
	} {
		if err := r.Write(c.name, c.value); err == nil || !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s = %s: %v", c.name, c.value, err)
		}
	}
	for _, c := range []struct{ name, value, frame string }{
		{"n", "-5", frame(2, "05000080")}, {"text", "abc", frame(7, "616263")}, {"text", "''", frame(7, "00")},
		{"data", "16#0102", frame(8, "0000000000000102")},
	} {
		check(t, r.Write(c.name, c.value))
		r.expect(c.frame)
	}
	r.await("n=-5")
}

func TestATimedOutputCarriesTheTimeOfItsChange(t *testing.T) {
	r := connect(t, "TimeZone: '+02:00'", "name: n, address: 101.255.3.4.1.0, direction: output")
	at := time.Now().Add(-time.Hour).Truncate(time.Second).Add(789 * time.Millisecond)
	r.Out.Put(0, iodrv.Sample{Bits: 7, Time: at.UnixNano(), Quality: iodrv.Good}, nil)
	hour, minute, second := at.UTC().Add(2 * time.Hour).Clock()
	r.expect(frame(101, fmt.Sprintf("1503 %02x %02x %02x 07000000", second, minute, hour)))
}

func TestTheOperatorIsRefusedWhatDoesNotFit(t *testing.T) {
	plc, p := run(t, slog.DiscardHandler, listen(t),
		"name: n, address: 2.255.3.4.1.0, direction: output",
		"name: sw, address: 10.255.3.4.1.0, index: 21, direction: output",
		"name: text, address: 7.255.3.4.1.0, type: STRING, direction: output")
	defer plc.Close(t.Context())
	for _, c := range []struct {
		tag          string
		fits, misfit iec.Value
	}{
		{"Sub.n", iec.Int(-1<<31 + 1), iec.Int(-1 << 31)},
		{"Sub.sw", iec.Int(3), iec.Int(4)},
		{"Sub.text", iec.Text(strings.Repeat("x", 57)), iec.Text(strings.Repeat("x", 58))},
	} {
		tag, _ := p.Index().Lookup(c.tag)
		check(t, plc.Set(t.Context(), tag, c.fits))
		if err := plc.Set(t.Context(), tag, c.misfit); err == nil || !strings.Contains(err.Error(), "does not fit") && !strings.Contains(err.Error(), "must be one of") {
			t.Errorf("%s = %v: %v", c.tag, c.misfit, err)
		}
	}
}

func TestTheWordsOfAnotherPlant(t *testing.T) {
	r := connect(t, "HighBitFirst: true, ValidBits: true", "name: a, address: 9.255.3.4.1.0, index: 1, direction: output")
	r.expect(frame(9, "0000 0000"))
	r.SetOutput("a", "true", 0)
	r.expect(frame(9, "0040 0040"))
}

func TestARetiredLinkSendsThroughItsSuccessor(t *testing.T) {
	t.Parallel()
	r := connect(t, "", "name: in, address: 10.255.3.4.1.0, index: 1")
	r.Until("the connection", func() bool { d, _ := r.Status(); return d.OK() })
	p, _ := project(fmt.Sprintf("Connect: %q", r.listener.Addr()), "name: z7, address: 10.255.3.4.1.0, index: 14, direction: output")
	retired := drivertest.Load(t, driver.Library().New(), &p.Devices[0].Config, nil, drivertest.Retired)
	r.expect(frame(10, "0000 ffff"))
	retired.Until("the delivery", retired.Delivered)
}
