package monarco

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/internal/chiptest"
)

// The example transfer in the vendor's protocol manual.
const (
	manualRequest = "0000000001FF0100007D00000000000080" + "0C00009909CC04E1C6"
	manualReply   = "CDAB000080000000FFFF00005F030000" + "443322119409C7040F66"
)

func TestCRCOfTheManualsFrames(t *testing.T) {
	for _, text := range []string{manualRequest, manualReply} {
		frame, _ := hex.DecodeString(text)
		if got := modbus.CRC(frame[:24]); got != binary.LittleEndian.Uint16(frame[24:]) {
			t.Errorf("%s has the CRC %04X", text, got)
		}
	}
}

// A hat behaves as the manual says, with the process data of its example.
type hat struct {
	registers       map[uint16]uint16
	next, got       [26]byte
	transfers       int
	corrupt, frozen bool
}

func (h *hat) reset() { h.registers = map[uint16]uint16{0x00A: 0, 0x00F: 1500, 0x024: 0, 0x025: 0} }

func (h *hat) exchange(_ int, send, reply []byte) {
	binary.LittleEndian.PutUint16(h.next[24:], modbus.CRC(h.next[:24]))
	copy(reply, h.next[:])
	if h.corrupt {
		reply[20]++
	}
	h.transfers++
	if h.frozen || len(send) != 26 || modbus.CRC(send) != 0 {
		return
	}
	copy(h.got[:], send)
	word := binary.LittleEndian.Uint16(send[2:])
	value, known := h.registers[word&0xFFF]
	switch {
	case !known:
		value, word = 0xFFFF, word|1<<13
	case word&(1<<12) != 0:
		value = binary.LittleEndian.Uint16(send)
		h.registers[word&0xFFF] = value
	}
	binary.LittleEndian.PutUint16(h.next[0:], value)
	binary.LittleEndian.PutUint16(h.next[2:], word)
	h.next[4] += 0x40
}

func onBench(t *testing.T, params string, test func(*chiptest.Bench, *hat, func(got any, want string))) {
	synctest.Test(t, func(t *testing.T) {
		b, h := chiptest.New(t, Library()), new(hat)
		h.reset()
		_, _ = hex.Decode(h.next[:], []byte(manualReply))
		b.Exchange = h.exchange
		b.Vendor("monarco/MonarcoHAT2.0.0.1.devdesc.xml")
		b.File("takt.yaml", "version: 1\ndevices: [{name: Spi, device: takt/spi, children: [{name: Hat, device: Monarco HAT, params: {"+params+"}}]}]")
		b.Run(100 * time.Millisecond)
		test(b, h, func(got any, want string) {
			t.Helper()
			if text := fmt.Sprint(got); text != want && (len(want) < 20 || !strings.HasPrefix(text, want)) {
				t.Errorf("got %s, want %s", text, want)
			}
		})
	})
}

func TestExchange(t *testing.T) {
	onBench(t, "100: 1, 10: 1, Counter2: 2", func(b *chiptest.Bench, h *hat, expect func(any, string)) {
		expect(b.Clocks, "map[1:4MHz Mode0]")
		expect(b.Take()[0][:18], "01: 64 00 0F 10 01")
		expect(h.registers, "map[10:0 15:100 36:0 37:2]")
		expect(b.Get("Hat.AI0")+" "+b.Get("Hat.AI1")+" "+b.Get("Hat.Counter2"), "2452 1223 863")

		h.next[7], h.transfers = 0xF5, 0
		expect(b.Set("Hat.AO0", "2457", "Hat.AO1", "5000", "Hat.DigOut", "16#19"), "<nil>")
		expect(b.Device("Hat").Driver.(iodrv.Confirmer).Delivered(), "false")
		b.Run(time.Second)
		expect(h.transfers, "100")
		expect(fmt.Sprintf("%X", h.got[4:24]), "01000009"+"000000000000000000000000"+"9909FF0F")
		expect(b.Get("Hat.DigIn"), "5")
		expect(b.Device("Hat").Driver.(iodrv.Confirmer).Delivered(), "true")
		expect(b.Query("Hat.AI0"), "<nil>")
	})
}

func TestFaults(t *testing.T) {
	onBench(t, "HardwareConfig: 6", func(b *chiptest.Bench, h *hat, expect func(any, string)) {
		h.corrupt = true
		b.Run(chiptest.Interval)
		expect(b.Get("Hat.AI0"), "2452,bad")
		expect(b.Device("Hat").Message(), "the reply has a wrong CRC")

		h.corrupt = false
		b.Run(time.Second)
		expect(b.Get("Hat.AI0"), "2452")
		h.reset()
		b.Run(time.Second)
		expect(h.registers, "map[10:6 15:100 36:0 37:0]")

		h.frozen = true
		b.Run(time.Second)
		expect(b.Get("Hat.AI0"), "2452,bad")
		expect(b.Device("Hat").Message(), "the board's sign of life stands still")
	})
	onBench(t, "RS485Baud: 96", func(b *chiptest.Bench, _ *hat, expect func(any, string)) {
		expect(b.Device("Hat").Message(), "the board refuses service register 16#010; check RS485Baud")
	})
}

// The board counts in 16 bits (the vendor's monarco_struct.h).
func TestCountersGoOnPastSixteenBits(t *testing.T) {
	const params = "HardwareConfig: 4, Counter1: 1, Counter2: 2"
	onBench(t, params, func(b *chiptest.Bench, h *hat, expect func(any, string)) {
		count := func(pulses, position uint16) string {
			binary.LittleEndian.PutUint16(h.next[8:], pulses)
			binary.LittleEndian.PutUint16(h.next[12:], position)
			b.Run(200 * time.Millisecond)
			return b.Get("Hat.Counter1") + " " + b.Get("Hat.Counter2")
		}
		expect(count(0, 30000), "65536 30000")
		expect(count(40000, 60000), "105536 60000")
		expect(count(40001, 10), "105537 65546")
		expect(count(40002, 65535), "105538 65535")

		h.registers[0x024] = 0xEE // writing it again would show
		b.Replace("Hat", "takt.yaml")
		expect(count(40003, 65534), "105539 65534")
		expect(h.registers[0x024], "238")

		h.reset()
		h.next[2], h.next[3] = 0, 0
		expect(count(0, 0), "105539 65534")
		expect(count(5, 1), "105544 65535")

		p, _ := b.Plan()
		cfg := p.Devices[1].Config
		expect(cfg.Channels[cfg.Channel("AI0")].Description+"|"+cfg.Channels[cfg.Channel("AI1")].Description, "|4095 is 52.475 mA")
	})
}

func TestAStopDoesNotWaitForTheBusCycle(t *testing.T) {
	onBench(t, "", func(b *chiptest.Bench, h *hat, expect func(any, string)) {
		b.Run(time.Millisecond)
		expect(b.Set("Hat.DigOut", "3"), "<nil>")
		b.RetryNow()
		expect(h.got[digitalAt], "3")
		expect(b.Device("Hat").Driver.(iodrv.Retrier).Retrying(), "false")
	})
}

func TestWatchdogIsFedWhenTheTaskIsTooSlow(t *testing.T) {
	onBench(t, "1: 4", func(b *chiptest.Bench, h *hat, expect func(any, string)) {
		b.Stopped, h.transfers = true, 0
		b.Run(time.Second)
		expect(h.transfers >= 500, "true")
	})
}

func TestAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	onBench(t, "", func(b *chiptest.Bench, h *hat, _ func(any, string)) {
		b.Quiet = true
		testenv.NoAllocations(t, 4, func() {
			h.corrupt = !h.corrupt
			b.Run(time.Second)
		})
	})
}
