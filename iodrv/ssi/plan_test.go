package ssi_test

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
	"github.com/taktplc/takt/iodrv/ssi"
)

func TestMistakesAreFoundWhilePlanning(t *testing.T) {
	const out = ", direction: output"
	for _, c := range []struct{ params, points, want string }{
		{"", "address: '13:2.255.3'", `7: p0: the address "13:2.255.3" is missing the module, value and subaddress`},
		{"", "type: INT", "7: p0 has no address"},
		{"", "address: 20.1.1.1.1.0", `type 20 has no data format; add it to Formats`},
		{"", "address: '4:1.1.1.1.1.0'", "only a command has a pulse time"},
		{"PulseTimes: 1s", "address: '13:2.1.1.1.1.0'", "picks pulse time 2, but PulseTimes lists 1"},
		{"", "address: 10.1.1.1.1.0, index: 28", "has no index 28; it has 0 to 15, 20 to 27, 30"},
		{"", "address: 9.1.1.1.1.0, index: 12, type: 'ARRAY[1..8] OF BOOL'", "p0[5] would be index 16"},
		{"", "address: 10.1.1.1.1.0, index: 20, type: BOOL", "four states"},
		{"", "address: 7.1.1.1.1.0, type: INT", "that index of DF 7 is a STRING"},
		{"", "address: 8.1.1.1.1.0, type: INT", "STRING(8) or an LWORD"},
		{"", "address: 1.1.1.1.1.0, order: CDAB", "cannot have order"},
		{"", "address: 1.1.1.1.1.0, poll: 1s", `no key "poll"`},
		{"", "address: 13.1.1.1.1.0" + out, "must never be repeated"},
		{"", "address: 13.1.1.1.1.0, type: INT", "make it a BOOL"},
		{"", "address: 10.1.1.1.1.0, index: 21" + out + "|address: 10.1.1.1.1.0, index: 3" + out, "8: Sub.p1 overlaps p0"},
		{"", "address: 5.1.1.1.1.0, index: 1" + out, "false 0 as the message's measurement"},
		{"Listen: 2073", "", "5: Sub: Listen cannot be"},
		{"Formats: '5=14'", "", `Formats cannot have "5=14"`},
		{"Formats: '5=1, 5=2'", "", "type 5 twice"},
		{"PulseTimes: 75ms", "", `"75ms" is no pulse time`},
		{"BigEndian: ints", "", `BigEndian cannot have "ints"`},
		{"TimeZone: Vienna", "", "such as Europe/Vienna"},
		{"MaxString: 1001", "", "from 1 to 1000"},
		{"AliveInterval: 1s", "", "give an AliveAddress"},
		{"AliveAddress: 4.1.1.1.1.0", "", "the alive signal is a command"},
		{"Peer: 192.0.2.1", "", "on a link with Listen"},
	} {
		var points []string
		for p := range strings.FieldsFuncSeq(c.points, func(r rune) bool { return r == '|' }) {
			points = append(points, "name: p"+string(rune('0'+len(points)))+", "+p)
		}
		p, problems := project("Connect: 192.0.2.10, "+c.params, points...)
		if p != nil || len(problems) != 1 || !strings.Contains(problems.String(), c.want) {
			t.Errorf("%s %s:\n got %v\nwant %s", c.params, c.points, problems, c.want)
		}
	}
	if _, problems := project(""); !strings.Contains(problems.String(), "neither Connect nor Listen") {
		t.Errorf("without an end: %v", problems)
	}
}

func TestAnAliveCommandNeedsItsAddress(t *testing.T) {
	p, problems := project("Connect: 192.0.2.10, AliveCommand: 3")
	if p == nil || len(problems) != 1 || !problems[0].Strict || !strings.Contains(problems[0].Message, "AliveCommand has no effect") {
		t.Error(problems)
	}
}

func TestTwoLinksCannotListenOnOnePort(t *testing.T) {
	for second, taken := range map[string]bool{"127.0.0.1:2073": true, "0.0.0.0:2073": true, "127.0.0.1:2074": false} {
		problems := drivertest.Project{Libraries: iodrv.Registry{ssi.Library()}, Text: "version: 2\ndevices:\n" +
			"- {name: A, device: takt/ssi, params: {Listen: ':2073'}}\n" +
			"- {name: B, device: takt/ssi, params: {Listen: '" + second + "'}}"}.Check()
		if problems.Failed() != taken || strings.Contains(problems.String(), "like A") != taken {
			t.Errorf("%s: %v", second, problems)
		}
	}
}

func TestAPlantsTableMayBeAMapping(t *testing.T) {
	p, problems := project("Listen: ':2073', Formats: {5: 104, 6: 13}", "name: f, address: 5.1.1.1.1.0", "name: c, address: 6.1.1.1.1.0")
	if p == nil {
		t.Fatal(problems)
	}
	if f, c := p.Devices[0].Channels[0], p.Devices[0].Channels[1]; f.Type.String() != "REAL" || c.Direction.String() != "command" {
		t.Errorf("got %+v and %+v", f, c)
	}
}
