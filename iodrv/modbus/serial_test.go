package modbus

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

// wrongReplies are what no framing may take for a value.
var wrongReplies = map[string]func(*turn){
	"another unit":     func(t *turn) { t.Alter = func(f *modbus.Frame) { f.Unit++ } },
	"another function": func(t *turn) { t.Alter = func(f *modbus.Frame) { f.PDU[0] = 4 } },
	"another length":   func(t *turn) { t.Alter = func(f *modbus.Frame) { f.PDU = []byte{3, 4, 0, 9, 0, 9} } },
	"cut short":        func(t *turn) { t.Garble = func(b []byte) []byte { return b[:len(b)-1] } },
	"endless":          func(t *turn) { t.Garble = func([]byte) []byte { return slices.Repeat([]byte{0x55}, 10_000) } },
	"silence":          func(t *turn) { t.Ignore = true },
}

func TestAWrongReplyOnASerialLineIsNoValue(t *testing.T) {
	faults := map[string]func(*turn){"a flipped bit": func(t *turn) {
		t.Garble = func(b []byte) []byte {
			b[len(b)/2+1] ^= 1
			return b
		}
	}}
	for framing, params := range map[modbus.Framing]string{modbus.RTU: "", modbus.ASCII: "Framing: ascii"} {
		for _, list := range []map[string]func(*turn){wrongReplies, faults} {
			for name, fault := range list {
				onWire(t, framing, func(t *testing.T, w wire) {
					w.Set(modbus.Holdings, 0, 7)
					w.Script(fault)
					p := w.load(params, "\na holding:0")
					p.Until("a verdict", func() bool { return p.state("a") != "0 initial" })
					if got := p.state("a"); got != "0 bad" {
						t.Errorf("%s %s: the point is %s", name, params, got)
					}
					w.Script(nil)
					p.await("a", "7 good")
				})
			}
		}
	}
}

func TestALateReplyOnASerialLineIsNotTakenForTheNext(t *testing.T) {
	for _, retries := range []string{"0", "1"} {
		for late := 110 * ms; late < 300*ms; late += 30 * ms {
			onWire(t, modbus.RTU, func(t *testing.T, w wire) {
				w.Set(modbus.Holdings, 0, 1, 0, 2)
				slow := first(func(t *turn) { t.Delay = late })
				w.Script(func(t *turn) {
					t.Delay = 20 * ms
					slow(t)
				})
				p := w.load("", "Retries: "+retries+"\na holding:0\nb holding:2")
				p.Until("both values", func() bool {
					if p.state("a") == "2 good" || p.state("b") == "1 good" {
						t.Fatalf("%v late with %s retries: the replies were mixed up", late, retries)
					}
					return p.state("a") == "1 good" && p.state("b") == "2 good"
				})
			})
		}
	}
}

func TestAReplyIsFoundInPiecesAfterNoiseAndAfterAnEcho(t *testing.T) {
	for params, fault := range map[string]func(*turn){
		"":               func(t *turn) { t.Piecemeal = 40 * ms },
		"Baud: 19200":    func(t *turn) { t.Garble = func(b []byte) []byte { return append([]byte{0, 1, 0xff, 1}, b...) } },
		"Echo: true":     func(t *turn) { t.Echo = true },
		"Framing: ascii": func(t *turn) { t.Garble = func(b []byte) []byte { return append([]byte("\x00:01"), b...) } },
	} {
		framing := map[bool]modbus.Framing{false: modbus.RTU, true: modbus.ASCII}[strings.Contains(params, "ascii")]
		onWire(t, framing, func(t *testing.T, w wire) {
			w.Script(fault)
			p := w.load(params, "Retries: 0\na holding:0 direction: setting, poll: once")
			p.await("a", "0 good")
			p.outcome(p.Write("a", "7"), "")
			p.await("a", "7 good")
			p.sent("3:0+1 6:0+1 3:0+1")
		})
	}
}

func TestAnEchoDoesNotConfirmAWrite(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Script(func(t *turn) { t.Echo, t.Ignore = true, true })
		p := w.load("Echo: true", "\nc coil:0 direction: command")
		p.outcome(p.Write("c", "TRUE"), "outcome unknown")
	})
}

func TestEndTimeoutEndsAReplyThatStalls(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Script(func(t *turn) { t.Piecemeal = 40 * ms })
		p := w.load("EndTimeout: 30ms", "Retries: 0\na holding:0")
		p.await("a", "0 bad")
		if p.message() != errCutShort.Error() {
			t.Errorf("the station says %q", p.message())
		}
		time.Sleep(time.Second)
	})
}

func TestFramesKeepTheirSilence(t *testing.T) {
	for params, want := range map[string]time.Duration{
		"Baud: 1100, Parity: even": 35 * ms, "Baud: 1100": 35 * ms, "Baud: 1200, Parity: even, StopBits: 2": 35 * ms,
		"Baud: 115200": 1750 * time.Microsecond, "Silence: 20ms": 20 * ms,
	} {
		onWire(t, modbus.RTU, func(t *testing.T, w wire) {
			w.Script(func(t *turn) { t.Delay = 90 * ms })
			p := w.load(params, "\na holding:0\nb holding:2")
			p.await("b", "0 good")
			if seen := w.Seen(); seen[1].At.Sub(seen[0].At)-90*ms != want {
				t.Errorf("%s: the wire was silent for %v", params, seen[1].At.Sub(seen[0].At)-90*ms)
			}
		})
	}
}

func TestADeadUnitLeavesTheLineToTheOthers(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Script(func(t *turn) { t.Ignore, t.Delay = t.Unit == 2, 20*ms })
		w.load("Baud: 115200", "\na holding:0 poll: idle", "Unit: 2\na holding:0 poll: 10ms")
		time.Sleep(30 * time.Second)
		dead := slices.DeleteFunc(w.Seen(), func(t turn) bool { return t.Unit != 2 })
		if len(dead) < 10 || len(dead) > 30 {
			t.Errorf("the dead unit was tried %d times in the time of 300 timeouts", len(dead))
		}
	})
}

func TestABroadcastAwaitsNoReply(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		p := w.load("", "Unit: 0\nall holding:4 direction: command")
		p.outcome(p.Write("all", "6"), "")
		p.holds(modbus.Holdings, 4, 6)
	})
}

func TestAScanFindsTheUnitsThatAnswerOrRefuse(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Script(func(t *turn) {
			t.Exception = map[byte]modbus.Exception{17: modbus.IllegalDataAddress, 18: modbus.GatewayTarget}[t.Unit]
			t.Ignore = !slices.Contains([]byte{1, 17, 18, 247}, t.Unit)
		})
		p := w.load("", "\na holding:0 poll: once")
		found, err := p.bus.Driver.(iodrv.Scanner).Scan(t.Context())
		var units []string
		for _, f := range found {
			units = append(units, f.Params["Unit"])
		}
		if err != nil || strings.Join(units, " ") != "1 17 247" {
			t.Errorf("found %v, %v", found, err)
		}
	})
}

func TestARepluggedAdapterIsOpenedAgain(t *testing.T) {
	path, server := filepath.Join(t.TempDir(), "ttyUSB0"), modbustest.New(t, modbus.RTU)
	server.Set(modbus.Holdings, 0, 7)
	p := load(t, server, nil, "serial", "Baud: 115200, Port: "+path, "Timeout: 100ms, Retries: 5\na holding:0 poll: 5ms")
	p.await("a", "0 bad")
	if p.bus.OK() || !strings.Contains(p.message(), "plugged in") {
		t.Errorf("without a port the station says %q", p.message())
	}
	for range 2 {
		server.Serve(testenv.PlugPTY(t, path))
		p.await("a", "7 good")
		if !p.bus.OK() {
			t.Error("the bus is not ok")
		}
		server.Hangup()
		p.await("a", "7 bad")
	}
}

func TestWritesThatKeepFailingDoNotStarveTheReads(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		writes := 0
		w.Script(func(t *turn) {
			if t.Write.Count > 0 {
				writes++
				t.Ignore = writes%2 == 0
			}
		})
		p := w.load("", "Retries: 1\na input:0 poll: 10ms\nout holding:0 direction: output")
		for want := range uint16(5) {
			w.Set(modbus.Inputs, 0, want)
			began, n := time.Now(), 0
			p.Until("a new value", func() bool {
				n++
				p.SetOutput("out", strconv.Itoa(n), 0)
				return p.state("a") == strconv.Itoa(int(want))+" good" || time.Since(began) > time.Second
			})
			if time.Since(began) > time.Second {
				t.Fatalf("ten timeouts after the device had %d, the input is %s", want, p.state("a"))
			}
		}
	})
}
