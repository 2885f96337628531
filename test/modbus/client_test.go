//go:build system

package modbus

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/modbus/peers"
)

// oneStation takes the kind of bus, its parameters, the station's device, its
// parameters and its points.
const oneStation = `
devices:
- name: Bus
  device: takt/modbus-%s
  params: {%s}
  children:
  - {name: S, device: %s, params: {%s}, poll: 20ms, %s}
`

const freePoints = "takt/modbus-station"

func overTCP(t *testing.T, server *peers.Server, device, params, keys string) *plc {
	t.Helper()
	return run(t, oneStation, "tcp", "", device, fmt.Sprintf("Address: %q, %s", server.Address, params), keys)
}

const everyKind = `points: [
    {name: lamp, address: "coil:20"}, {name: contacts, address: "10001", type: "ARRAY[0..9] OF BOOL"},
    {name: real, address: "input:0", type: REAL, order: CDAB}, {name: long, address: "input:2", type: LINT},
    {name: bcd, address: "input:6", raw: BCD}, {name: text, address: "input:7", type: STRING(4)},
    {name: last, address: "holding:99", type: INT}, {name: beyond, address: "holding:100"},
    {name: relay, address: "coil:0", type: "ARRAY[0..9] OF BOOL", direction: output},
    {name: speed, address: "holding:0", type: INT, direction: output},
    {name: total, address: "holding:1", type: UDINT, order: DCBA, direction: output},
    {name: flag, address: "holding:5.15", direction: output},
    {name: limit, address: "holding:10", type: REAL, direction: setting},
    {name: nowhere, address: "holding:200", direction: command}]`

// The points take the functions 1 to 6, 15, 16, 22 and 23.
func TestEveryFunctionAgainstEveryPeer(t *testing.T) {
	for name, c := range map[string]struct {
		start           func(testing.TB, peers.Options) *peers.Server
		framing, params string
	}{
		"libmodbus TCP":       {start: peers.Libmodbus, params: "MaxRequests: 4,"},
		"libmodbus pipelined": {start: peers.Libmodbus, params: "MaxRequests: 4, Pipeline: true,"},
		"libmodbus RTU":       {start: peers.Libmodbus, framing: "rtu"},
		"pymodbus TCP":        {start: peers.Pymodbus},
		"pymodbus RTU":        {start: peers.Pymodbus, framing: "rtu"},
		"pymodbus ASCII":      {start: peers.Pymodbus, framing: "ascii"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			options, bus, busParams, params := peers.Options{Size: 100, ASCII: c.framing == "ascii"}, "tcp", "", c.params+"Timeout: 5s, ReadWrite: true"
			if c.framing != "" {
				var near string
				near, options.Port = peers.Cable(t)
				bus, busParams = "serial", fmt.Sprintf("Port: %q, Baud: 115200, Framing: %s", near, c.framing)
			}
			server := c.start(t, options)
			if c.framing == "" {
				params += fmt.Sprintf(", Address: %q", server.Address)
			}
			server.Set(modbus.Coils, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1)
			server.Set(modbus.Discretes, 8, 0, 1)
			server.Set(modbus.Inputs, 0, 0x0000, 0x3fc0, 0xffff, 0xffff, 0xffff, 0xfffd, 0x1234, 0x7461, 0x6b74)
			server.Set(modbus.Holdings, 5, 0x80f0)
			server.Set(modbus.Holdings, 99, 0xfffe)
			p := run(t, oneStation, bus, busParams, freePoints, params, everyKind)

			p.await("S.lamp", "true", "S.contacts[8]", "false", "S.contacts[9]", "true", "S.real", "1.5", "S.long", "-3",
				"S.bcd", "1234", "S.text", "takt", "S.last", "-2", "S.beyond", "bad")
			holds(t, server, modbus.Coils, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1)
			holds(t, server, modbus.Holdings, 5, 0x00f0)
			contains(t, p.do("status"), "beyond: exception 2, illegal data address")

			for tag, value := range map[string]string{"relay[8]": "true", "speed": "300", "total": "16#01020304", "flag": "true", "limit": "2.5"} {
				p.do("set", "S."+tag, value)
			}
			holds(t, server, modbus.Holdings, 10, 0x4020, 0)
			comesToHold(t, server, modbus.Coils, 7, 0, 1, 0)
			comesToHold(t, server, modbus.Holdings, 0, 300, 0x0403, 0x0201, 0, 0, 0x80f0)
			refusal, _ := p.try("set", "S.nowhere", "1")
			contains(t, refusal, "exception 2, illegal data address")
		})
	}
}

func TestStopValuesReachTheCoils(t *testing.T) {
	const points = `points: [
    {name: pump, address: "coil:0", direction: output},
    {name: vent, address: "coil:1", direction: output, stopValue: true},
    {name: level, address: "input:0"}]`
	for name, cut := range map[string]func(*peers.Server){"link up": nil, "server gone": (*peers.Server).Down, "server silent": (*peers.Server).Freeze} {
		for _, bus := range []string{"tcp", "serial"} {
			t.Run(name+" "+bus, func(t *testing.T) {
				t.Parallel()
				var p *plc
				var server *peers.Server
				if bus == "tcp" {
					server = peers.Libmodbus(t, peers.Options{})
					p = overTCP(t, server, freePoints, "Timeout: 500ms, Refresh: 0s", points)
				} else {
					near, far := peers.Cable(t)
					server = peers.Libmodbus(t, peers.Options{Port: far})
					p = run(t, oneStation, bus, fmt.Sprintf("Port: %q, Baud: 115200", near), freePoints, "Timeout: 500ms, Refresh: 0s", points)
				}
				comesToHold(t, server, modbus.Coils, 0, 0, 1)
				p.do("set", "S.pump", "true")
				p.do("set", "S.vent", "false")
				comesToHold(t, server, modbus.Coils, 0, 1, 0)
				if cut == nil {
					p.do("stop")
					holds(t, server, modbus.Coils, 0, 0, 1)
					return
				}
				cut(server)
				output, _ := p.try("stop")
				contains(t, output, "STOP", "S ")
				holds(t, server, modbus.Coils, 0, 1, 0)
				server.Up()
				comesToHold(t, server, modbus.Coils, 0, 0, 1)
				p.await("S.level", "0")
			})
		}
	}
}

func TestScanAndTrace(t *testing.T) {
	t.Parallel()
	server := peers.Libmodbus(t, peers.Options{Units: []int{1, 17, 200}})
	server.Set(modbus.Holdings, 107, 0x022B, 0, 0x64)
	p := run(t, oneStation, "tcp", "ScanTimeout: 10s", freePoints, fmt.Sprintf("Address: %q, Unit: 17", server.Address),
		`points: [{name: a, address: "holding:107", type: "ARRAY[1..3] OF INT"}]`)
	for _, device := range []string{"Bus", "S"} {
		found := p.do("scan", device, "--json")
		contains(t, found, `"1"`, `"17"`, `"200"`)
		if strings.Count(found, "takt/modbus-station") != 3 {
			t.Errorf("a scan of %s found:\n%s", device, found)
		}
		ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
		trace := p.command(ctx, "trace", device)
		stdout, err := trace.StdoutPipe()
		p.check(err)
		p.check(trace.Start())
		var frames string
		for lines := bufio.NewScanner(stdout); strings.Count(frames, "\n") < 4 && lines.Scan(); {
			frames += lines.Text() + "\n"
		}
		cancel()
		_ = trace.Wait()
		contains(t, frames, "unit 17: read holding:107..109 (function 3)", "unit 17: registers 022B 0000 0064")
	}
}

func TestTheExampleMeterRuns(t *testing.T) {
	t.Parallel()
	server := peers.Libmodbus(t, peers.Options{})
	server.Set(modbus.Inputs, 0, 2305)
	server.Set(modbus.Inputs, 12, 0x8000, 0x44bb)
	p := &plc{t, t.TempDir(), t.TempDir()}
	p.check(os.CopyFS(p.project, os.DirFS(testenv.Path(t, "examples", "meter"))))
	text, err := os.ReadFile(filepath.Join(p.project, "takt.yaml"))
	p.check(err)
	before, after, found := strings.Cut(string(text), "127.0.0.1:1502")
	if !found {
		t.Fatal("the example has another address")
	}
	p.check(os.WriteFile(filepath.Join(p.project, "takt.yaml"), []byte(before+server.Address+after), 0o600))
	p.launch()
	p.await("Meter.voltage", "230.5", "Meter.power", "1500")
	p.do("set", "Meter.demandPeriod", "15")
	holds(t, server, modbus.Holdings, 2, 15)
}

// The registers are those of the sources that docs/modbus.md names. Those of
// Eastron's floats that are left out are 0.
func TestTheDescriptionsOfRealDevices(t *testing.T) {
	t.Parallel()
	near, far := peers.Cable(t)
	sdm120, sdm630, pzem := peers.Libmodbus(t, peers.Options{}), peers.Libmodbus(t, peers.Options{}), peers.Libmodbus(t, peers.Options{Size: 10})
	relays := peers.Libmodbus(t, peers.Options{Port: far, Size: 8})
	for at, high := range map[int]uint16{0x00: 0x4366, 0x06: 0x4020, 0x0C: 0x4410, 0x46: 0x4248, 0x4A: 0x4040, 0x156: 0x4480} {
		sdm120.Set(modbus.Inputs, at, high)
	}
	for at, high := range map[int]uint16{0x04: 0x4366, 0x08: 0x4020, 0x34: 0xC410, 0x46: 0x4248, 0xCA: 0x43C8, 0x156: 0x4480} {
		sdm630.Set(modbus.Inputs, at, high)
	}
	pzem.Set(modbus.Inputs, 0, 2205, 0x1170, 1, 2200, 0, 0x86A0, 1, 500, 75, 0xffff)
	relays.Set(modbus.Discretes, 7, 1)
	p := run(t, `
devices:
- name: Net
  device: takt/modbus-tcp
  children:
  - {name: One, device: takt/eastron-sdm120, params: {Address: %q}}
  - {name: Three, device: takt/eastron-sdm630, params: {Address: %q}}
  - {name: Pzem, device: takt/peacefair-pzem-016, params: {Address: %q}}
- name: Line
  device: takt/modbus-serial
  params: {Port: %q, Baud: 115200}
  children: [{name: Relays, device: takt/waveshare-relay-d}]
`, sdm120.Address, sdm630.Address, pzem.Address, near)
	p.await("One.voltage", "230", "One.current", "2.5", "One.power", "576", "One.frequency", "50", "One.exportEnergy", "3", "One.energy", "1024",
		"Three.voltage[3]", "230", "Three.current[2]", "2.5", "Three.totalPower", "-576", "Three.frequency", "50", "Three.lineVoltage[2]", "400", "Three.energy", "1024",
		"Pzem.voltage", "220.5", "Pzem.current", "70", "Pzem.power", "220", "Pzem.energy", "100", "Pzem.frequency", "50", "Pzem.powerFactor", "0.75", "Pzem.alarm", "true",
		"Relays.input7", "false", "Relays.input8", "true")
	p.do("set", "Pzem.alarmPower", "2300")
	holds(t, pzem, modbus.Holdings, 1, 2300)
	p.do("set", "Relays.relay8", "true")
	comesToHold(t, relays, modbus.Coils, 0, 0, 0, 0, 0, 0, 0, 0, 1)
}
