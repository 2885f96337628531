package mqtt

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan/section"
	"github.com/taktplc/takt/iodrv/modbus"
	"github.com/taktplc/takt/taskcfg"
)

func TestMain(m *testing.M) {
	section.Register(new(Link))
	m.Run()
}

const plant = `
variables: [{name: bdSeq, type: INT}, {name: level, type: REAL}]
tasks: [{name: T, interval: 1s, programs: Count}]
devices:
  - name: Net
    device: takt/modbus-tcp
    children:
      - {name: Meter1, device: takt/modbus-station, params: {Address: 127.0.0.1}, points: &points [
          {name: power, address: "input:0", type: INT}, {name: volts, address: "input:1", type: INT}]}
      - {name: Meter2, device: takt/modbus-station, params: {Address: 127.0.0.2}, points: [
          {name: power, address: "input:0", type: INT, tag: load}]}
`

// planned returns what the keys, which stand on line 2, make of the plant.
func planned(keys string) (s *settings, problems diag.List) {
	p, problems := taskcfg.LoadFS(fstest.MapFS{
		"takt.yaml":         {Data: []byte("version: 1\nmqtt: {" + keys + "}" + plant)},
		"programs/count.st": {Data: []byte("PROGRAM Count VAR n : ARRAY[1..2] OF INT; END_VAR n[1] := 1; END_PROGRAM")},
	}, "", taskcfg.Options{Libraries: modbus.Libraries()})
	if p != nil {
		for found := range section.Settings[settings](p, sectionKey) {
			s = found
		}
	}
	return s, problems
}

func TestTheLinkIsPlanned(t *testing.T) {
	s, problems := planned("broker: MQTTS://broker.example, node: 007")
	if s == nil {
		t.Fatal(problems)
	}
	if got := fmt.Sprintln(s.Address, s.TLS, s.Group, s.Node, s.Interval, s.Buffer, s.AllTags); got != "broker.example:8883 true takt 007 100ms 10000 true\n" {
		t.Error(got)
	}
}

func TestTagsTakeWildcardsAndExclusions(t *testing.T) {
	for list, want := range map[string]string{
		`[Count, LEVEL, Meter2.power]`:               "level load Count.n[1] Count.n[2]",
		`"meter*.power"`:                             "Meter1.power load",
		`["*.n", "l*"]`:                              "level load Count.n[1] Count.n[2]",
		`["*[2]"]`:                                   "Count.n[2]",
		`[Meter1, "!*.comm"]`:                        "Meter1.power Meter1.volts",
		`["!*.comm.*", Meter1, "!Meter1.volts"]`:     "Meter1.power",
		`["!*.comm", "!Count", "! load"]`:            "bdSeq level Meter1.power Meter1.volts",
		`["!*.comm", Meter2, Meter2.comm.connected]`: "load Meter2.comm.connected",
	} {
		s, problems := planned("broker: mqtt://b, tags: " + list)
		if len(problems) > 0 {
			t.Errorf("%s: %s", list, problems)
		} else if got := strings.Join(s.Tags, " "); got != want {
			t.Errorf("%s selects %s, want %s", list, got, want)
		}
	}
}

func TestATagInARecordIsReportedAloneOnlyIfItIsListed(t *testing.T) {
	for list, want := range map[string]string{
		`["!*.comm", "!Count"]`:         "[bdSeq level] [{Meter1 [Meter1.power Meter1.volts] 1m0s} {Meter2 [Meter2.power] 1m0s}]",
		`[load, "!*.comm", "!*.volts"]`: "[load] [{Meter1 [Meter1.power] 1m0s} {Meter2 [Meter2.power] 1m0s}]",
	} {
		s, problems := planned(`broker: mqtt://b, records: [{device: "meter*", interval: 1m}], tags: ` + list)
		if len(problems) > 0 {
			t.Errorf("%s: %s", list, problems)
		} else if got := fmt.Sprint(s.Tags, s.Records); got != want {
			t.Errorf("%s gives %s, want %s", list, got, want)
		}
	}
}

func TestMistakesAreReportedAtTheirLine(t *testing.T) {
	for keys, want := range map[string]string{
		`broker: "broker.example:1883"`:                                     "write mqtts://HOST:8883",
		`broker: "mqtt://b:70000"`:                                          "broker cannot be",
		`broker: "mqtt://me:secret@b"`:                                      "cannot hold a name or a password",
		`broker: "mqtt://b", node: a/b`:                                     "one level of a topic",
		`broker: "mqtt://b", ca: ca.pem`:                                    "ca is for TLS",
		`broker: "mqtt://b", password: x`:                                   "plain text",
		`broker: "mqtts://b", key: k.pem`:                                   "needs its certificate",
		`broker: "mqtts://b", passwordFile: ../../secret`:                   "put the file into",
		`broker: "mqtt://b", primaryHost: scada`:                            "is for Sparkplug",
		`broker: "mqtt://b", keepAlive: 100ms`:                              "from 1s to 1h",
		`broker: "mqtt://b", tags: ["Pump*"]`:                               `no tag matches "Pump*"`,
		`broker: "mqtt://b", tags: ["!Pump"]`:                               "excludes nothing",
		`broker: "mqtt://b", tags: ["!*"]`:                                  "excludes every tag",
		`broker: "mqtt://b", tags: [level, !Meter1 ]`:                       "quotes",
		`broker: "mqtt://b", tags: [level, *.power]`:                        "quotes",
		`broker: "mqtt://b", protocol: 3.1`:                                 `write "5" or "3.1.1"`,
		`broker: "mqtts://b", protocol: 3.1.1, password: x`:                 "add username",
		`broker: "mqtt://b", clientId: ""`:                                  "clientId cannot be",
		`broker: "mqtt://b", qos: 2`:                                        "write 1, or 0",
		`broker: "mqtt://b", keepAlive: 1500ms`:                             "counts as 1s",
		`broker: "mqtt://b", interval: 1ms`:                                 "shorter than the 20ms",
		`broker: "mqtt://b", format: sparkplug, tags: level, retain: false`: "retain is for format: json",
		`broker: "mqtt://b", format: sparkplug, tags: level, records: [{device: Net, interval: 1s}]`:           "records is for format: json",
		`broker: "mqtt://b", records: [{device: Metre1, interval: 1s}]`:                                        `did you mean "Meter1"`,
		`broker: "mqtt://b", records: [{device: Meter1}]`:                                                      "interval",
		`broker: "mqtt://b", records: [{device: Meter1, interval: 1ms}]`:                                       "100ms or more",
		`broker: "mqtt://b", records: [{device: Net, interval: 1s}], tags: "!*.comm"`:                          "is empty",
		`broker: "mqtt://b", records: [{device: "*", interval: 1s}, {device: net, interval: 2s}]`:              "has a record already",
		`broker: "mqtt://b", records: [{device: "*", interval: 1s}], tags: ["!level", "!bdSeq"], interval: 1s`: "interval has no effect",
		`broker: "mqtt://b", tags: []`:                                                                         "lists nothing",
		`broker: "mqtt://b", tags: [levle]`:                                                                    `no tag "levle"`,
		`broker: "mqtt://b", format: sparkplug`:                                                                "keeps the name bdSeq",
	} {
		if _, problems := planned(keys); len(problems) != 1 || problems[0].Line != 2 || !strings.Contains(problems[0].Message, want) {
			t.Errorf("%s:\n%swant %s", keys, problems, want)
		}
	}
}
