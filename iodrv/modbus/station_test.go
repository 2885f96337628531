package modbus

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/taskcfg"
)

func TestEveryKindOfPointIsRead(t *testing.T) {
	for framing, params := range map[modbus.Framing]string{modbus.RTU: "", modbus.ASCII: "Framing: ascii, DataBits: 7"} {
		onWire(t, framing, func(t *testing.T, w wire) {
			w.Set(modbus.Holdings, 0, 0xfffe, 0x0000, 0x3fc0, 0x8001, 0x1234, 0x7461, 0x6b74, 1, 0, 0, 2)
			w.Set(modbus.Inputs, 4, 10, 20)
			w.Set(modbus.Coils, 9, 1)
			w.Set(modbus.Discretes, 2, 0, 1)
			p := w.load(params, `MaxGap: 8
				int 40001 type: INT
				real holding:1 type: REAL, order: CDAB
				bits holding:3.15 type: "ARRAY[0..1] OF BOOL"
				bcd holding:4 raw: BCD
				text holding:5 type: STRING(4)
				long holding:7 type: ULINT
				list input:4 type: "ARRAY[1..2] OF REAL", raw: UINT, scale: 0.1
				off coil:0
				lamp coil:9
				contact 10004`)
			p.await("int", "-2 good", "real", "1.5 good", "bits[0]", "TRUE good", "bits[1]", "FALSE good", "bcd", "1234 good",
				"text", "'takt' good", "long", "281474976710658 good", "list[2]", "2 good", "off", "FALSE good", "lamp", "TRUE good", "contact", "TRUE good")
			p.sent("3:0+11 4:4+2 1:0+10 2:3+1")
		})
	}
}

func TestEachOrderIsTheSameBothWays(t *testing.T) {
	for order, want := range map[string][]uint16{
		"ABCD": {0x0102, 0x0102, 0x0304, 0x0102, 0x0304, 0x0506, 0x0708},
		"CDAB": {0x0102, 0x0304, 0x0102, 0x0708, 0x0506, 0x0304, 0x0102},
		"BADC": {0x0201, 0x0201, 0x0403, 0x0201, 0x0403, 0x0605, 0x0807},
		"DCBA": {0x0201, 0x0403, 0x0201, 0x0807, 0x0605, 0x0403, 0x0201},
	} {
		onWire(t, modbus.RTU, func(t *testing.T, w wire) {
			w.Set(modbus.Inputs, 0, want...)
			p := w.load("", "\norder: "+order+`
				a input:0 type: INT
				b input:1 type: DINT
				c input:3 type: LINT
				x holding:0 type: INT, direction: output
				y holding:1 type: DINT, direction: output
				z holding:3 type: LINT, direction: output`)
			p.await("a", "258 good", "b", "16909060 good", "c", "72623859790382856 good")
			p.deliver("x", "16#0102", "y", "16#01020304", "z", "16#0102030405060708")
			p.holds(modbus.Holdings, 0, want...)
		})
	}
}

func TestBlocksKeepTheLimitsAndNeverDivideAValue(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		p := w.load("", `
			out holding:1000 type: "ARRAY[1..62] OF DINT", direction: output
			in holding:0 type: "ARRAY[1..63] OF DINT"
			bits coil:0 type: "ARRAY[1..2001] OF BOOL"`)
		p.await("bits[2001]", "FALSE good")
		p.sent("16:1000+122 16:1122+2 3:0+124 3:124+2 1:0+2000 1:2000+1")
	})
}

func TestWritesUseTheirFunctions(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Set(modbus.Holdings, 20, 0xf0f0)
		p := w.load("ScanTimeout: 1s", `ReadWrite: true
			relay coil:0 type: "ARRAY[0..9] OF BOOL", direction: output
			a holding:0 direction: output
			b holding:1 type: UDINT, order: DCBA, direction: output
			c holding:3 direction: output
			low holding:20.0 direction: output
			high holding:20.15 direction: output
			limit holding:30 direction: setting, poll: once`)
		p.await("limit", "0 good")
		p.sent("15:0+10 16:0+4 22:20+1 3:30+1")
		p.holds(modbus.Holdings, 20, 0x70f0)
		p.deliver("relay[1]", "TRUE", "relay[8]", "TRUE", "relay[9]", "TRUE", "a", "7", "c", "9", "low", "TRUE")
		p.sent("5:1+1 15:8+2 6:0+1 6:3+1 22:20+1")
		p.deliver("b", "16#01020304")
		p.sent("16:1+2")
		p.outcome(p.Write("limit", "5"), "")
		p.sent("23:30+1")
		p.await("limit", "5 good")
		p.holds(modbus.Coils, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 1)
		p.holds(modbus.Holdings, 0, 7, 0x0403, 0x0201, 9)
		p.holds(modbus.Holdings, 20, 0x70f1)
	})
}

func TestAGroupLeavesAsOneMessage(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		p := w.load("", `
			groups: [{name: g}]
			out holding:0 type: "ARRAY[0..2] OF INT", direction: output, group: g`)
		p.deliver()
		p.deliver("out[1]", "1")
		p.sent("16:0+3 16:0+3")
	})
}

func TestADeviceThatKnowsFunction16Alone(t *testing.T) {
	for params, want := range map[string]string{
		"Writes: multiple, MaskWrite: false": "16:0+1 3:5+1 16:5+1 16:0+1 3:5+1 16:5+1",
		"":                                   "6:0+1 16:0+1 22:5+1 3:5+1 16:5+1 16:0+1 3:5+1 16:5+1",
	} {
		onWire(t, modbus.RTU, func(t *testing.T, w wire) {
			w.Set(modbus.Holdings, 5, 0x0100)
			w.Script(func(t *turn) {
				if t.Function != 3 && t.Function != 16 {
					t.Exception = modbus.IllegalFunction
				}
			})
			p := w.load("", params+"\na holding:0 direction: output\nb holding:5.1 direction: output")
			p.deliver()
			p.deliver("a", "3", "b", "TRUE")
			p.sent(want)
			p.holds(modbus.Holdings, 5, 0x0102)
		})
	}
}

func TestABlockWithAHoleIsSplitAndRemembered(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Script(func(t *turn) {
			for _, hole := range []int{3, 12} {
				if t.Read.Start <= hole && hole < t.Read.Start+t.Read.Count {
					t.Exception = modbus.IllegalDataAddress
				}
			}
		})
		p := w.load("", `MaxGap: 10
			a holding:0 type: "ARRAY[0..1] OF INT"
			b holding:10 type: "ARRAY[0..3] OF INT"`)
		p.await("a[0]", "0 good", "a[1]", "0 good", "b[0]", "0 good", "b[1]", "0 good", "b[2]", "0 bad", "b[3]", "0 good")
		if got := p.message(); got != "b[2]: exception 2, illegal data address" || !p.OK() {
			t.Errorf("the station says %q", got)
		}
		p.traffic()
		time.Sleep(time.Second)
		p.sent("3:0+2 3:10+2 3:12+1 3:13+1")
		p.outcome(p.Query("b[2]"), "illegal data address")
		w.Script(nil)
		p.await("b[2]", "0 good", "comm.connected", "TRUE good")
		p.Until("the message to go", func() bool { return p.message() == "" })
	})
}

func TestARefusedValueDoesNotHoldUpItsNeighbours(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Set(modbus.Holdings, 0, 9, 9, 9, 9)
		w.Script(func(t *turn) {
			if t.Write.Start <= 1 && 1 < t.Write.Start+t.Write.Count {
				t.Exception = modbus.IllegalDataValue
			}
		})
		p := w.load("", `
			out holding:0 type: "ARRAY[0..2] OF INT", direction: output
			ranged holding:3 direction: output, min: 5, stopValue: 5
			limit holding:9 type: REAL, raw: UINT, scale: 0.1, direction: setting`)
		p.await("limit", "0 good")
		p.holds(modbus.Holdings, 0, 0, 9, 0, 9)
		if got := p.message(); got != "out[1]: exception 3, illegal data value" || p.Delivered() {
			t.Errorf("the station says %q", got)
		}
		p.outcome(p.Write("limit", "-1"), "does not fit")
		p.outcome(p.Write("limit", "21.53"), "")
		p.await("limit", "21.5 good")
	})
}

func TestAWriteGoesAheadOfARoundOfPolls(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Script(func(t *turn) { t.Delay = 50 * ms })
		p := w.load("", "MaxBlock: 1\nx coil:0 direction: output\nin input:0 type: \"ARRAY[0..3] OF INT\"")
		p.await("in[0]", "0 good")
		p.deliver("x", "TRUE")
		p.await("in[3]", "0 good")
		p.sent("5:0+1 4:0+1 4:1+1 5:0+1 4:2+1 4:3+1")
	})
}

func TestAStationBehindAGatewayIsLostWhenNoBlockGetsThrough(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Script(func(t *turn) {
			if t.Read.Start == 5 {
				t.Exception = modbus.GatewayTarget
			}
		})
		p := w.load("", "\na input:0\nb input:5")
		time.Sleep(3500 * ms)
		p.await("a", "0 good", "b", "0 bad", "comm.connected", "TRUE good")
		w.Script(func(t *turn) { t.Exception = modbus.GatewayTarget })
		p.await("a", "0 bad", "comm.connected", "FALSE good")
	})
}

func TestTracedFramesAreDecoded(t *testing.T) {
	planned, _ := project("serial", "Port: /dev/x, Framing: ascii", "")
	got := decode(&planned.Devices[1].Config, iodrv.Sent, []byte(":1103006B00037E\r\n"))
	if got != "unit 17: read holding:107..109 (function 3)" {
		t.Error(got)
	}
}

func TestTheExampleIsPlanned(t *testing.T) {
	if _, problems := taskcfg.Load("../../examples/meter", taskcfg.Options{Libraries: Libraries()}); len(problems) > 0 {
		t.Error(problems)
	}
}

func TestMistakesAreReportedAtTheirLines(t *testing.T) {
	const port, address = "serial Port: /dev/x", "Address: host"
	for _, c := range []struct {
		bus, station string
		line         int
		want         string
	}{
		{"tcp", "", 7, "has no Address"},
		{"tcp", `Address: "host:99999"`, 8, "a host and a port"},
		{"tcp", address + ", Timeout: 0s", 8, "from 1ms"},
		{"tcp", address + ", Writes: mutliple", 8, `did you mean "multiple"?`},
		{port, address, 8, "only a Unit"},
		{port, "Unit: 256", 8, "0 to 255"},
		{port, "Unit: 0\na coil:0", 10, "no device answers Unit 0"},
		{port + ", DataBits: 7", "", 5, "RTU needs 8"},
		{port + ", Framing: tcp", "", 5, "rtu and ascii"},
		{port, "\na holding:0\nb register:1", 11, "no Modbus address"},
		{port, "\na coil:0 type: INT", 10, "make it a BOOL"},
		{port, "\na holding:0.1 type: REAL", 10, "a single bit"},
		{port, "\na input:0 direction: output", 10, "cannot be written"},
		{port, "\na holding:65535 type: DINT", 10, "past address 65535"},
		{port, "\na holding:0 type: STRING(255)", 10, "one request"},
		{port, "Writes: single\na holding:0 type: DINT, direction: setting", 10, "at once"},
		{port, "\na holding:0 type: DINT, direction: output\nb holding:1.3 direction: command", 11, "overlaps a"},
		{port, "\na holding:0 direction: output, min: 4, max: 20", 10, "cannot be sent its stop value 0: the value must be at least 4"},
		{port, "\na holding:0 direction: output, raw: BCD, stopValue: 10000", 10, "cannot be sent its stop value 10000"},
		{port, "\na holding:0 direction: setting, max: 90, stopValue: 91", 10, "its maximum is 90"},
		{port, "\ngroups: [{name: g}]\na coil:0 direction: output, group: g\nb coil:2 direction: output, group: g", 11, "another request"},
	} {
		bus, params, _ := strings.Cut(c.bus, " ")
		_, problems := project(bus, params, c.station)
		if len(problems) != 1 || problems[0].Line != c.line || !strings.Contains(problems[0].Message, c.want) {
			t.Errorf("%s: %v", fmt.Sprint(c), problems)
		}
	}
}
