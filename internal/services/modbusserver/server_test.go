package modbusserver_test

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/services/modbusserver"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/taskcfg"
)

// variables are on line 2, so that the servers begin on line 3. A variable
// without an initial value stands for a bad tag.
const variables = `version: 1
variables: [{name: level, type: REAL, initial: 1.5}, {name: count, type: DINT, initial: -2}, {name: broken, type: INT}, ` +
	`{name: text, type: STRING(4), initial: "'ok'"}, {name: on, type: BOOL, initial: true}, {name: limit, type: SINT, initial: 7, writable: true}, ` +
	`{name: goal, type: REAL, initial: 0, writable: true}, {name: a, type: BOOL, initial: false, writable: true}, ` +
	`{name: b, type: BOOL, initial: true, writable: true}, {name: stuck, type: INT, initial: 0, writable: true}]
`

const points = `points: [
  {tag: level, address: "input:10"}, {tag: count, address: "input:12", order: CDAB},
  {tag: level, address: "input:15", raw: INT, scale: 0.1}, {tag: text, address: "input:16"},
  {tag: broken, address: "input:18"}, {tag: count, address: "input:19", raw: UINT},
  {tag: on, address: "discrete:0"}, {tag: a, address: "discrete:1", invert: true}, {tag: b, address: "discrete:9"},
  {tag: a, address: "coil:0"}, {tag: b, address: "coil:1"}, {tag: on, address: "coil:2"},
  {tag: limit, address: 40001}, {tag: goal, address: "holding:1"},
  {tag: a, address: "holding:3.0"}, {tag: b, address: "holding:3.15"},
  {tag: a, address: "holding:5.0"}, {tag: on, address: "holding:5.1"}, {tag: stuck, address: "holding:6"}]`

func TestMain(m *testing.M) {
	section.Register(new(modbusserver.Set))
	m.Run()
}

func try(servers string) (*plan.Plan, diag.List) {
	return taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(variables + "modbusServers: [" + servers + "]")}}, "", taskcfg.Options{})
}

// A plant is a PLC of variables, with its servers.
type plant struct {
	testing.TB
	servers *modbusserver.Set

	mu     sync.Mutex
	values map[string]iec.Value
	sets   []string
	bad    []string
	noCore bool
}

func newPlant(tb testing.TB) *plant {
	p := &plant{TB: tb, values: map[string]iec.Value{}}
	p.servers = modbusserver.NewSet(p, slog.New(slog.DiscardHandler))
	tb.Cleanup(p.servers.Close)
	return p
}

func (p *plant) follow(format string, args ...any) diag.List {
	p.Helper()
	planned, problems := try(fmt.Sprintf(format, args...))
	if planned == nil {
		p.Fatal(problems)
	}
	p.mu.Lock()
	for _, tag := range planned.Tags {
		if !tag.Initial.IsZero() {
			p.values[tag.Name] = tag.Initial
		}
	}
	p.mu.Unlock()
	return p.servers.Follow(planned)
}

func (p *plant) Read(context.Context, []string) (map[string]modbusserver.Reading, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.noCore {
		return nil, errors.New("there is no core")
	}
	readings := map[string]modbusserver.Reading{}
	for tag, v := range p.values {
		readings[tag] = modbusserver.Reading{Value: v, Good: !slices.Contains(p.bad, tag)}
	}
	return readings, nil
}

func (p *plant) Set(_ context.Context, _, tag string, v iec.Value) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if tag == "stuck" {
		return errors.New("not in this state")
	}
	p.values[tag], p.sets = v, append(p.sets, fmt.Sprint(tag, "=", v))
	return nil
}

// written returns the writes since it was last called.
func (p *plant) written() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer func() { p.sets = nil }()
	return strings.Join(p.sets, " ")
}

func (p *plant) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *plant) occupy() (l net.Listener, address string) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	p.check(err)
	return l, l.Addr().String()
}

func (p *plant) freeAddress() string {
	l, address := p.occupy()
	l.Close()
	return address
}

func (p *plant) dial(address string) net.Conn {
	p.Helper()
	conn, err := net.Dial("tcp", address)
	p.check(err)
	p.Cleanup(func() { conn.Close() })
	p.check(conn.SetDeadline(time.Now().Add(testenv.Patience)))
	return conn
}

func unhex(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return b
}

func frame(f modbus.Framing, unit byte, pdu string) []byte {
	return f.Append(nil, modbus.Frame{ID: 0xBEEF, Unit: unit, PDU: unhex(pdu)})
}

// ask sends the pieces, and reports unless just that reply comes.
func ask(stream io.ReadWriter, want []byte, pieces ...[]byte) error {
	for _, piece := range pieces {
		if _, err := stream.Write(piece); err != nil {
			return err
		}
	}
	got := make([]byte, len(want))
	if n, err := io.ReadAtLeast(stream, got, len(got)); err != nil || !slices.Equal(got, want) {
		return fmt.Errorf("got % X (%w), want % X", got[:n], err, want)
	}
	return nil
}

func askLimit(conn net.Conn) error {
	return ask(conn, frame(modbus.TCP, 1, "03 02 0007"), frame(modbus.TCP, 1, "03 0000 0001"))
}

func TestRequestsGetTheSpecificationsReplies(t *testing.T) {
	p := newPlant(t)
	address := p.freeAddress()
	for _, c := range []struct{ name, request, reply, sets string }{
		{"types, with a gap", "04 000A 0008", "04 10 3FC00000 FFFEFFFF 0000 000F 6F6B0000", ""},
		{"halves of values", "04 000B 0002", "04 04 0000 FFFE", ""},
		{"only a gap", "04 000E 0001", "04 02 0000", ""},
		{"bits", "02 0000 000A", "02 02 03 02", ""},
		{"bits of a register", "03 0003 0001", "03 02 8000", ""},
		{"a bad tag", "04 0011 0002", "84 0B", ""},
		{"a value that its register cannot hold", "04 0013 0001", "84 04", ""},
		{"before the first point", "04 0009 0002", "84 02", ""},
		{"past the last", "01 0000 0004", "81 02", ""},
		{"too many", "03 0000 007E", "83 03", ""},
		{"an unknown function", "2B 0E 01 00", "AB 01", ""},
		{"a coil", "05 0000 FF00", "05 0000 FF00", "a=TRUE"},
		{"a coil that is neither on nor off", "05 0000 0001", "85 03", ""},
		{"coils", "0F 0000 0002 01 01", "0F 0000 0002", "a=TRUE b=FALSE"},
		{"one of them not writable", "0F 0000 0003 01 07", "8F 02", ""},
		{"a register", "06 0000 FFFB", "06 0000 FFFB", "limit=-5"},
		{"registers", "10 0000 0004 08 0001 40200000 0001", "10 0000 0004", "limit=1 goal=2.5 a=TRUE b=FALSE"},
		{"too big for its tag", "06 0000 0080", "86 03", ""},
		{"NaN after a good value", "10 0000 0003 06 0001 7FC00000", "90 03", ""},
		{"the first half of a value", "06 0001 4020", "86 02", ""},
		{"the second half", "06 0002 0000", "86 02", ""},
		{"into a gap", "10 0003 0002 04 0000 0000", "90 02", ""},
		{"a register with a bit that is not writable", "06 0005 0001", "86 02", ""},
		{"a mask that spares that bit", "16 0005 FFFE 0001", "16 0005 FFFE 0001", "a=TRUE"},
		{"a mask on part of a value", "16 0000 00F2 0025", "16 0000 00F2 0025", "limit=7"},
		{"another", "16 0000 FFFC 0011", "16 0000 FFFC 0011", "limit=5"},
		{"write, then read", "17 0000 0001 0000 0001 02 0009", "17 02 0009", "limit=9"},
		{"write, with a read of nothing", "17 0100 0001 0000 0001 02 0009", "97 02", ""},
		{"the PLC says no", "06 0006 0001", "86 04", ""},
	} {
		p.follow("{listen: %q, %s}", address, points)
		conn := p.dial(address)
		if err := ask(conn, frame(modbus.TCP, 255, c.reply), frame(modbus.TCP, 255, c.request)); err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		if got := p.written(); got != c.sets {
			t.Errorf("%s: set %q, want %q", c.name, got, c.sets)
		}
		p.hangUp(conn)
	}
}

// hangUp returns when the server has let go of the connection.
func (p *plant) hangUp(conn net.Conn) {
	p.Helper()
	p.check(conn.(*net.TCPConn).CloseWrite())
	p.closed(conn)
}

func (p *plant) closed(conn net.Conn) {
	p.Helper()
	if n, err := conn.Read(make([]byte, 1)); n > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
		p.Fatal("the connection is still served")
	}
}

func TestATCPStreamIsCutByLength(t *testing.T) {
	p := newPlant(t)
	address := p.freeAddress()
	p.follow("{listen: %q, %s}", address, points)
	conn, request, reply := p.dial(address), frame(modbus.TCP, 0, "03 0000 0001"), frame(modbus.TCP, 0, "03 02 0007")
	p.check(ask(conn, slices.Repeat(reply, 100), slices.Repeat(request, 100)))
	p.check(ask(conn, reply, slices.Collect(slices.Chunk(request, 1))...))
	p.check(ask(conn, nil, []byte("GET / HTTP/1.1\r\n\r\n")))
	p.closed(conn)
}

func TestClientsAreListedAndLimitedThroughReloads(t *testing.T) {
	p := newPlant(t)
	address := p.freeAddress()
	p.follow("{listen: %q, allow: [192.0.2.7, 127.0.0.0/8], maxConnections: 2, %s}", address, points)
	first, second := p.dial(address), p.dial(address)
	p.check(errors.Join(askLimit(first), askLimit(second)))
	p.closed(p.dial(address))

	p.follow(`{listen: %q, maxConnections: 1, points: [{tag: limit, address: "holding:0"}, {tag: on, address: "holding:1"}]}`, address)
	p.closed(first)
	p.check(ask(second, frame(modbus.TCP, 1, "03 02 0001"), frame(modbus.TCP, 1, "03 0001 0001")))

	p.follow("{listen: %q, allow: 192.0.2.7, %s}", address, points)
	p.closed(second)
	p.closed(p.dial(address))
	if s := p.status(); s.TurnedAway != 2 {
		t.Errorf("the status is %+v", s)
	}

	p.follow("")
	l, err := net.Listen("tcp", address)
	p.check(err)
	l.Close()
}

func TestAnAddressThatIsTakenIsTriedAgain(t *testing.T) {
	t.Parallel()
	p := newPlant(t)
	rival, address := p.occupy()
	if warnings := p.follow("{listen: %q, %s}", address, points); !strings.Contains(warnings.String(), "end the program that has the port") {
		t.Errorf("the warnings are %q", warnings)
	}
	if s := p.status(); s.OK || s.Address != address || !strings.Contains(s.Message, "end the program") {
		t.Errorf("the status is %+v", s)
	}
	rival.Close()
	testenv.Eventually(t, "the server", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && errors.Join(askLimit(conn), conn.Close()) == nil
	})
}

func (p *plant) serial(keys string) *os.File {
	path := filepath.Join(p.TempDir(), "ttyUSB0")
	master := testenv.PlugPTY(p, path)
	p.check(master.SetDeadline(time.Now().Add(testenv.Patience)))
	p.follow("{serial: {Port: %q, Baud: 115200}, unit: 17, %s %s}", path, keys, points)
	return master
}

func TestASerialServerAnswersItsOwnRequestsOnly(t *testing.T) {
	t.Parallel()
	p := newPlant(t)
	master := p.serial("")
	rtu := func(unit byte, pdu string) []byte { return frame(modbus.RTU, unit, pdu) }
	request, reply, write := rtu(17, "03 0000 0001"), rtu(17, "03 02 0007"), rtu(17, "06 0000 0001")
	corrupt := slices.Clone(write)
	corrupt[5] ^= 2
	for name, before := range map[string][]byte{
		"nothing":                                 nil,
		"the request to a silent neighbour":       rtu(5, "03 0000 0001"),
		"a neighbour's request and reply":         append(rtu(5, "10 0000 0001 02 0001"), rtu(5, "10 0000 0001")...),
		"a neighbour's reply that is cut short":   rtu(5, "03 F0 0001")[:5],
		"a neighbour's unknown function":          rtu(5, "41 1234"),
		"a reply whose data looks like a request": rtu(5, "03 08"+hex.EncodeToString(write)),
		"a corrupted write":                       corrupt,
		"noise":                                   {0, 0xff, 17},
	} {
		if err := ask(master, reply, append(before, request...)); err != nil || p.written() != "" {
			t.Fatalf("after %s: %v", name, err)
		}
	}
	p.check(ask(master, rtu(17, "91 01"), rtu(17, "11")))
	p.check(ask(master, rtu(17, "03 02 0003"), rtu(0, "06 0000 0003"), request))
}

func TestASerialServerSpeaksASCII(t *testing.T) {
	p := newPlant(t)
	p.check(ask(p.serial("framing: ascii,"), []byte(":1103020007E3\r\n"), []byte("\x00:0503"), []byte(":110300"), []byte("000001EB\r\n")))
}

func TestMistakesAreReportedAtTheirLines(t *testing.T) {
	const tcp = `{listen: "127.0.0.1", points: [` + "\n"
	for servers, want := range map[string]string{
		`{points: []}`: "3: a Modbus server has either listen or serial",
		`{listen: 127.0.0.1, serial: {Port: /dev/x}, points: []}`:                     "3: a Modbus server has either",
		`{listen: ":502", points: []}`:                                                "3: listen cannot be",
		`{listen: "gateway:502", points: []}`:                                         "3: listen cannot be",
		`{listen: "::1", allow: [scada], points: []}`:                                 `3: allow cannot hold "scada"`,
		`{listen: 127.0.0.1, allow: [], points: []}`:                                  "3: allow lists nobody",
		`{listen: 127.0.0.1, unit: 3, points: []}`:                                    "3: unit is for a Modbus server with serial",
		`{listen: 0.0.0.0, points: [{tag: a, address: "coil:0"}]}`:                    "3: warning: Modbus has no passwords",
		"{listen: 0.0.0.0, points: []},\n{listen: 127.0.0.1, points: []}":             "4: the Modbus server on line 3 has 0.0.0.0:502",
		`{serial: {Baud: 9600}, points: []}`:                                          "3: the Modbus server has no Port",
		`{serial: {Port: /dev/x, Buad: 1}, points: []}`:                               `did you mean "Baud"?`,
		`{serial: {Port: /dev/x, Baud: fast}, points: []}`:                            "3: Baud: ",
		`{serial: {Port: /dev/x, DataBits: 7}, points: []}`:                           "3: RTU needs 8",
		`{serial: {Port: /dev/x}, unit: 248, points: []}`:                             "247",
		tcp + `{tag: levle, address: "input:0"}]}`:                                    `4: there is no tag "levle"`,
		tcp + `{tag: level}]}`:                                                        "address",
		tcp + `{tag: level, address: 12}]}`:                                           `4: "12" is no Modbus address`,
		tcp + `{tag: level, address: "coil:0"}]}`:                                     "4: level is of type REAL",
		tcp + `{tag: level, address: "input:65535"}]}`:                                "4: level reaches past",
		tcp + `{tag: level, address: "input:0", order: XY}]}`:                         "4: order cannot be",
		tcp + "{tag: level, address: \"input:0\"},\n{tag: a, address: 30002}]}":       "5: a overlaps level (line 4) at input:1",
		tcp + "{tag: a, address: \"input:0.1\"},\n{tag: b, address: \"input:0.1\"}]}": "5: b overlaps a",
	} {
		if _, problems := try(servers); len(problems) != 1 || !strings.Contains(problems.String(), want) {
			t.Errorf("%s:\n%swant %s", servers, problems, want)
		}
	}
}
