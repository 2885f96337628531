package modbusserver_test

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/proto/modbus"
)

// spoil makes tags bad, and lets them keep their values.
func (p *plant) spoil(tags ...string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.bad = tags
}

func (p *plant) status() api.ModbusServer {
	var status api.Status
	p.servers.Status(&status)
	return status.ModbusServers[0]
}

func TestABadTagIsServedAsThePointSays(t *testing.T) {
	p := newPlant(t)
	address := p.freeAddress()
	// level is 1.5, count is -2, on is TRUE, text is 'ok', and broken has never had a value.
	for _, c := range []struct{ keys, point, good, bad string }{
		{"", "tag: level", "3FC00000", "exception"},
		{"onBad: hold,", "tag: level", "3FC00000", "3FC00000"},
		{"onBad: hold,", "tag: level, onBad: exception", "3FC00000", "exception"},
		{"onBad: substitute,", "tag: level", "3FC00000", "00000000"},
		{"onBad: hold,", "tag: level, substitute: -1", "3FC00000", "BF800000"},
		{"order: CDAB,", "tag: level, substitute: NaN", "00003FC0", "00007FC0"},
		{"", "tag: level, raw: INT, scale: 0.1, substitute: -32768", "000F0000", "80000000"},
		{"", "tag: limit, raw: UINT, substitute: 16#FFFF", "00070000", "FFFF0000"},
		{"", "tag: limit, raw: UINT, bits: 4..11, substitute: 255", "00700000", "0FF00000"},
		{"", "tag: on, invert: true, substitute: true", "00000000", "00010000"},
		{"", `tag: text, raw: STRING(3), substitute: "?"`, "6F6B0000", "3F000000"},
	} {
		p.follow(`{listen: %q, %s points: [{%s, address: "input:0", quality: "input:2"}, {tag: stuck, address: "input:3"}]}`, address, c.keys, c.point)
		conn, block := p.dial(address), frame(modbus.TCP, 1, "04 0000 0004")
		p.spoil()
		if err := ask(conn, frame(modbus.TCP, 1, "04 08"+c.good+"0001 0000"), block); err != nil {
			t.Fatalf("%s %s, while good: %v", c.keys, c.point, err)
		}
		p.spoil("level", "limit", "on", "text")
		want := "04 08" + c.bad + "0000 0000"
		if c.bad == "exception" {
			want = "84 0B"
		}
		if err := ask(conn, frame(modbus.TCP, 1, want), block); err != nil {
			t.Fatalf("%s %s, while bad: %v", c.keys, c.point, err)
		}
		p.check(ask(conn, frame(modbus.TCP, 1, "04 02 0000"), frame(modbus.TCP, 1, "04 0002 0001"))) // the quality alone
		p.hangUp(conn)
	}
}

func TestWhatHasNoValueToServeIsNeverGood(t *testing.T) {
	p := newPlant(t)
	address := p.freeAddress()
	p.follow(`{listen: %q, onBad: hold, points: [{tag: broken, address: "holding:0", quality: "holding:2.0"},
		{tag: limit, address: "holding:1", raw: UINT, quality: "holding:2.15"}, {tag: a, address: "coil:0", quality: "coil:1"}]}`, address)
	conn := p.dial(address)
	exchange := func(request, reply string) {
		t.Helper()
		p.check(ask(conn, frame(modbus.TCP, 1, reply), frame(modbus.TCP, 1, request)))
	}
	exchange("03 0000 0003", "03 06 0000 0007 8000")
	exchange("01 0000 0002", "01 01 02")

	p.check(p.Set(t.Context(), "", "limit", iec.FromBits(iec.SINT, 0xFF))) // -1 is no UINT
	exchange("03 0000 0003", "03 06 0000 0007 0000")

	p.written()
	exchange("05 0001 FF00", "85 02") // a quality cannot be written
	p.spoil("limit")
	exchange("16 0001 FFFE 0001", "96 0B") // and no write is built on a held value
	if sets := p.written(); sets != "" {
		t.Errorf("%s was set", sets)
	}
	if s := p.status(); !s.OK || s.Clients != 1 || s.Requests != 5 || s.Exceptions != 2 || s.Substituted != 3 {
		t.Errorf("the status is %+v", s)
	}

	p.mu.Lock()
	p.noCore = true
	p.mu.Unlock()
	exchange("03 0000 0003", "03 06 0000 0007 0000")
	exchange("01 0000 0002", "01 01 00")
}

func TestMistakesOfOnBadAndKeysWithoutEffect(t *testing.T) {
	const tcp = `{listen: "127.0.0.1", points: [` + "\n"
	for servers, want := range map[string]string{
		tcp + `{tag: level, address: "input:0", raw: INT, substitute: 65535}]}`:    `4: substitute cannot be "65535", since level is served as INT`,
		tcp + `{tag: level, address: "input:0", raw: INT, substitute: 1.5}]}`:      "4: substitute cannot be",
		tcp + `{tag: count, address: "input:0", substitute: NaN}]}`:                "4: substitute cannot be",
		tcp + `{tag: level, address: "input:0", onBad: hold, substitute: 1}]}`:     "4: substitute has no effect",
		tcp + `{tag: level, address: "input:0", onBad: keep}]}`:                    "hold",
		tcp + `{tag: level, address: "input:0", quality: "input:1"}]}`:             "4: the quality of level overlaps level",
		tcp + `{tag: level, address: "input:0", quality: true}]}`:                  `4: "true" is no Modbus address`,
		tcp + `{tag: on, address: "coil:0", order: CDAB}]}`:                        "4: warning: order has no effect",
		`{listen: 127.0.0.1, order: CDAB, points: [{tag: on, address: "coil:0"}]}`: "3: warning: order has no effect",
		`{listen: 127.0.0.1, allow: "::1", points: []}`:                            "3: warning: allow lists ::1/128, which cannot reach",
		`{serial: {Port: /dev/x, EndTimeout: 1s}, framing: ascii, points: []}`:     "3: warning: EndTimeout has no effect",
	} {
		if _, problems := try(servers); len(problems) != 1 || !strings.Contains(problems.String(), want) {
			t.Errorf("%s:\n%swant %s", servers, problems, want)
		}
	}
}
