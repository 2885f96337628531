//go:build system

package modbus

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/modbus/peers"
)

// gateway takes the field device's address, whether goal is writable, and the server's keys.
const gateway = `
variables:
- {name: goal, type: REAL, initial: 1.5, writable: %[2]v}
- {name: secret, type: INT, initial: 5}
devices:
- name: Bus
  device: takt/modbus-tcp
  children:
  - name: S
    device: takt/modbus-station
    params: {Address: %[1]q, Timeout: 5s}
    poll: 20ms
    points:
    - {name: level, address: "input:0", type: "ARRAY[1..3] OF INT"}
    - {name: pump, address: "coil:0", direction: output, writable: true}
    - {name: start, address: "coil:1", direction: command, writable: true}
    - {name: limit, address: "holding:0", direction: setting, writable: true}
modbusServers:
- {%[3]s, points: [
    {tag: S.level, address: "input:0"}, {tag: S.comm.connected, address: "discrete:0"},
    {tag: S.pump, address: "coil:0"}, {tag: S.start, address: "coil:1"},
    {tag: S.limit, address: "holding:0"}, {tag: goal, address: "holding:1"}, {tag: secret, address: "holding:3"}]}
`

// A scada is mbpoll, with its way to takt.
type scada struct {
	*testing.T
	flags  []string
	server string
}

// ask takes mbpoll's flags, and after "=" the values to write.
func (s scada) ask(request string) string {
	flags, values, _ := strings.Cut(request, "=")
	got, err := peers.Mbpoll(s, slices.Concat(s.flags, strings.Fields(flags), []string{s.server}, strings.Fields(values))...)
	if err != nil {
		return err.Error()
	}
	return got
}

// expect takes pairs of a request and its values, or the end of mbpoll's complaint.
func (s scada) expect(pairs ...string) {
	s.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		if got := s.ask(pair[0]); got != pair[1] && (pair[1] == "" || !strings.HasSuffix(got, ": "+pair[1])) {
			s.Errorf("mbpoll %s gave %q, want %q", pair[0], got, pair[1])
		}
	}
}

func onTCP(t *testing.T) (s scada, keys string) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return scada{t, []string{"-p", fmt.Sprint(l.Addr().(*net.TCPAddr).Port)}, "127.0.0.1"}, fmt.Sprintf("listen: %q", l.Addr())
}

func onRTU(t *testing.T) (s scada, keys string) {
	near, far := peers.Cable(t)
	return scada{t, strings.Fields("-m rtu -b 115200 -P none -a 17"), far}, fmt.Sprintf("unit: 17, serial: {Port: %q, Baud: 115200}", near)
}

// libmodbus's words for the exceptions 2, 4 and 11.
const (
	illegalAddress = "Illegal data address"
	failure        = "Slave device or server failure"
	targetFailed   = "Target device failed to respond"
)

func TestMbpollReadsAndWritesTags(t *testing.T) {
	for name, connect := range map[string]func(*testing.T) (scada, string){"TCP": onTCP, "RTU": onRTU} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			field := peers.Libmodbus(t, peers.Options{})
			field.Set(modbus.Inputs, 0, 10, 20, 30)
			s, keys := connect(t)
			p := run(t, gateway, field.Address, true, keys)
			contains(t, p.do("check", p.project), "WRITABLE FROM OUTSIDE")
			p.await("S.level[3]", "30", "S.limit", "0")
			s.expect(
				"-t 3 -r 0 -c 3", "10 20 30",
				"-t 1 -r 0", "1",
				"-t 0 -r 0 -c 2", "0 0",
				"-t 4:float -B -r 1", "1.5",
				"-t 4:float -B -r 1 = 2.25", "",
				"-t 4 -r 0 = 70", "",
				"-t 0 -r 0 = 1 1", "",
				"-t 4 -r 0 -c 4", "70 16400 0 5",
				"-t 4 -r 3 = 6", illegalAddress,
				"-t 3 -r 0 -c 4", illegalAddress)
			holds(t, field, modbus.Holdings, 0, 70)
			comesToHold(t, field, modbus.Coils, 0, 1, 1)
			p.await("goal", "2.25", "secret", "5")

			p.do("stop")
			s.expect("-t 0 -r 0 = 1", failure, "-t 0 -r 1 = 1", failure, "-t 4 -r 0 = 71", "", "-t 0 -r 0", "0")
			holds(t, field, modbus.Coils, 0, 0)
			holds(t, field, modbus.Holdings, 0, 71)

			field.Down()
			p.await("S.level[1]", "bad")
			s.expect("-t 3 -r 0", targetFailed, "-t 1 -r 0", "0")
		})
	}
}

func TestTheServerFollowsReloadsAndOutlivesItsProcess(t *testing.T) {
	t.Parallel()
	field := peers.Libmodbus(t, peers.Options{})
	s, keys := onTCP(t)
	p := run(t, gateway, field.Address, true, keys)
	s.expect("-t 4:float -B -r 1 = 3", "")

	p.save(gateway, field.Address, false, keys)
	p.do("reload")
	s.expect("-t 4:float -B -r 1 = 4", illegalAddress, "-t 4:float -B -r 1", "3")

	moved, keys := onTCP(t)
	p.save(gateway, field.Address, true, keys)
	p.do("reload")
	moved.expect("-t 4 -r 3", "5")

	services := p.status().ServicesPid
	if services <= 0 {
		t.Fatal("there is no services process")
	}
	p.check(syscall.Kill(services, syscall.SIGKILL))
	testenv.Eventually(t, "a new server", func() bool { return moved.ask("-t 4 -r 3") == "5" })

	p.save(gateway, field.Address, true, keys+", allow: [192.0.2.0/24]")
	p.do("reload")
	contains(t, moved.ask("-t 4 -r 3"), "Connection reset")
}

func TestAScanOfASerialLineFindsTheServer(t *testing.T) {
	t.Parallel()
	near, far := peers.Cable(t)
	p := run(t, oneStation+`
variables: [{name: x, type: INT, initial: 42}]
modbusServers: [{unit: 17, serial: {Port: %q, Baud: 115200}, points: [{tag: x, address: "input:0"}]}]
`, "serial", fmt.Sprintf("Port: %q, Baud: 115200, ScanTimeout: 1ms", near), freePoints, "Unit: 17, Timeout: 5s", `points: [{name: x, address: "input:0"}]`, far)
	p.await("S.x", "42")
	found := p.do("scan", "Bus", "--json")
	contains(t, found, `"17"`)
	if strings.Count(found, freePoints) != 1 {
		t.Errorf("it found:\n%s", found)
	}
}

// A 4 to 20 mA input whose wire breaks, beside an alarm word that the SCADA system reads with it.
func TestAWireBreakLeavesTheBlockReadable(t *testing.T) {
	const plant = `
variables: [{name: alarm, type: WORD, initial: 1}]
devices:
- name: Bus
  device: takt/modbus-tcp
  children:
  - name: AI
    device: takt/modbus-station
    params: {Address: %q, Timeout: 5s}
    points: [{name: level, address: "input:0", type: REAL, raw: UINT, curve: [[4000, 0], [20000, 5]], poll: 20ms}]
modbusServers:
- {%s, points: [
    {tag: AI.level, address: "input:0", raw: INT, scale: 0.01, onBad: hold, quality: "input:2"},
    {tag: AI.level, address: "input:1", raw: UINT, scale: 0.01, substitute: 9999, quality: "discrete:0"},
    {tag: alarm, address: "input:3"},
    {tag: AI.level, address: "input:4"}]}
`
	for name, connect := range map[string]func(*testing.T) (scada, string){"TCP": onTCP, "RTU": onRTU} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			field := peers.Libmodbus(t, peers.Options{})
			field.Set(modbus.Inputs, 0, 12000)
			s, keys := connect(t)
			p := run(t, plant, field.Address, keys)
			p.await("AI.level", "2.5")
			s.expect("-t 3 -r 0 -c 4", "250 250 1 1", "-t 1 -r 0", "1", "-t 3:float -B -r 4", "2.5")

			field.Set(modbus.Inputs, 0, 0)
			p.await("AI.level", "bad")
			s.expect("-t 3 -r 0 -c 4", "250 9999 0 1", "-t 1 -r 0", "0", "-t 3 -r 0 -c 6", targetFailed)
			contains(t, p.do("status"), "Modbus server", "6 requests, 1 exceptions, 2 substituted, 0 dropped, ok")

			field.Set(modbus.Inputs, 0, 20000)
			p.await("AI.level", "5")
			s.expect("-t 3 -r 0 -c 4", "500 500 1 1")
		})
	}
}
