//go:build system

package mqtt

import (
	"fmt"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/proto/sparkplug"
)

const (
	nbirth, ndata = "spBv1.0/plant/NBIRTH/gw", "spBv1.0/plant/NDATA/gw"
	ndeath, ncmd  = "spBv1.0/plant/NDEATH/gw", "spBv1.0/plant/NCMD/gw"
)

var (
	milliseconds = regexp.MustCompile(`timestamp: \d{13}\b`)
	properties   = regexp.MustCompile(`properties \{ .*? \} \} `)
)

// decoded takes a message, and returns what protoc makes of it on one line, with T for each time.
func (l *listener) decoded(topic string) string {
	l.Helper()
	m := l.next(topic)
	// tck-id-payloads-nbirth-qos, -nbirth-retain, -ndata-qos, -ndata-retain,
	// -ndeath-will-message-qos, -ndeath-will-message-retain
	if m.Retain || (m.QoS == 1) != (m.Topic == ndeath) {
		l.Errorf("%s has QoS %d and retain %t", m.Topic, m.QoS, m.Retain)
	}
	text := pipe(l, string(m.Payload), "protoc", "--decode=Payload", "testdata/sparkplug.proto")
	return milliseconds.ReplaceAllString(strings.Join(strings.Fields(text), " "), "timestamp: T")
}

func bare(payload string) string { return properties.ReplaceAllString(payload, "") }

func (l *listener) command(metrics string, retain bool) {
	l.Helper()
	l.publish(ncmd, pipe(l, "timestamp: 1486144502122 "+metrics, "protoc", "--encode=Payload", "testdata/sparkplug.proto"), retain)
}

// dies expects a death: tck-id-payloads-ndeath-bdseq, tck-id-payloads-ndeath-seq.
func (l *listener) dies(bdSeq int) {
	l.Helper()
	if got := l.decoded(ndeath); got != "timestamp: T "+session(bdSeq) {
		l.Errorf("the death of session %d is %s", bdSeq, got)
	}
}

// session is the metric of tck-id-message-flow-edge-node-birth-publish-nbirth-payload-bdSeq.
func session(bdSeq int) string {
	return fmt.Sprintf(`metrics { name: "bdSeq" timestamp: T datatype: 4 long_value: %d }`, bdSeq)
}

func TestAnEdgeNodeIsBornReportsAndDies(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	l := listen(t, b, "spBv1.0/#")
	g := run(t, project(b, ", format: sparkplug"))
	contains(t, l.decoded(""), // tck-id-payloads-ndata-order
		"timestamp: T metrics {", "} seq: 0", session(0),
		// tck-id-operational-behavior-data-commands-rebirth-name, -name-aliases, -datatype, -value
		`{ name: "Node Control/Rebirth" timestamp: T datatype: 11 boolean_value: false }`,
		// tck-id-payloads-metric-datatype-req, -name-birth-data-requirement,
		// -propertyset-quality-value-type, -propertyset-quality-value-value
		`{ name: "level" timestamp: T datatype: 2 properties { keys: "Quality" keys: "forced" keys: "readOnly" `+
			`values { type: 3 int_value: 192 } values { type: 11 boolean_value: false } values { type: 11 boolean_value: true } } int_value: 7 }`)

	// tck-id-payloads-ndata-timestamp, -ndata-seq, -name-requirement, -metric-datatype-not-req
	g.set("level", 8)
	if got := bare(l.decoded(ndata)); got != `timestamp: T metrics { name: "level" timestamp: T int_value: 8 } seq: 1` {
		t.Errorf("a change is reported as %s", got)
	}

	// tck-id-operational-behavior-data-commands-rebirth-action-2, -action-3
	l.command(`metrics { name: "Node Control/Rebirth" datatype: 11 boolean_value: true }`, false)
	contains(t, bare(l.decoded(nbirth)), session(0), `"level" timestamp: T datatype: 2 int_value: 8`, "} seq: 0")

	// tck-id-payloads-ndeath-will-message
	check(t, syscall.Kill(g.awaitLink().ServicesPid, syscall.SIGKILL))
	l.dies(0)
	contains(t, l.decoded(nbirth), session(1)) // tck-id-topics-nbirth-bdseq-increment

	// tck-id-operational-behavior-edge-node-intentional-disconnect-ndeath, and then the will, by
	// tck-id-payloads-ndeath-will-message-publisher-disconnect-mqtt50
	g.end()
	l.dies(1)
	l.dies(1)

	g.start()
	contains(t, l.decoded(nbirth), session(2))
}

// tck-id-payloads-sequence-num-incrementing, tck-id-payloads-ndata-seq-inc
func TestSequenceNumbersWrap(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	l := listen(t, b, ndata)
	g := run(t, project(b, ", format: sparkplug"))
	g.awaitLink()
	for n := 1; n <= 257; n++ {
		g.set("level", 1000+n)
		g.holds("level", fmt.Sprint(1000+n)) // which spares the wait for the mirror's next pull
		if n < 254 {
			l.next(ndata)
		} else if got := l.decoded(ndata); !strings.HasSuffix(got, fmt.Sprintf(" seq: %d", n%256)) {
			t.Errorf("message %d is %s", n, got)
		}
	}
}

func TestEachTypeGoesBothWays(t *testing.T) {
	t.Parallel()
	cases := []struct{ typ, code, wire, value string }{
		{"BOOL", "11", "boolean_value: true", "TRUE"},
		{"SINT", "1", "int_value: 4294967168", "-128"},
		{"INT", "2", "int_value: 4294967295", "-1"},
		{"DINT", "3", "int_value: 2147483648", "-2147483648"},
		{"LINT", "4", "long_value: 18446744073709551614", "-2"},
		{"USINT", "5", "int_value: 255", "255"},
		{"UINT", "6", "int_value: 65535", "65535"},
		{"UDINT", "7", "int_value: 4294967295", "4294967295"},
		{"ULINT", "8", "long_value: 18446744073709551615", "18446744073709551615"},
		{"REAL", "9", "float_value: 12.3", "12.3"},
		{"LREAL", "10", "double_value: -0.1", "-0.1"},
		{"STRING", "12", `string_value: "a b"`, "'a b'"},
		{"TIME", "7", "int_value: 1500", "T#1s500ms"},
		{"DT", "13", "long_value: 1486144502000", "DT#2017-02-03-17:55:02"},
	}
	b := startBroker(t)
	l := listen(t, b, nbirth)
	var declared, metrics strings.Builder
	for _, c := range cases {
		fmt.Fprintf(&declared, "  - {name: a%s, type: %[1]s, writable: true}\n", c.typ)
		fmt.Fprintf(&metrics, "metrics { name: \"a%s\" %s }\n", c.typ, c.wire)
	}
	g := run(t, project(b, ", format: sparkplug")+declared.String())
	l.next(nbirth)
	l.command(metrics.String(), false)
	g.audited(len(cases))
	for _, c := range cases {
		g.holds("a"+c.typ, c.value)
	}
	g.reload(project(b, ", format: sparkplug") + declared.String() + "  - {name: added, type: BOOL}\n")
	birth := bare(l.decoded(nbirth))
	for _, c := range cases {
		contains(t, birth, fmt.Sprintf(`{ name: "a%s" timestamp: T datatype: %s %s }`, c.typ, c.code, c.wire))
	}
}

func TestCommandsAreRefused(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	l := listen(t, b)
	l.command(`metrics { name: "setpoint" int_value: 1 }`, true)
	g := run(t, project(b, ", format: sparkplug"))
	g.awaitLink()
	l.command(`metrics { name: "setpoint" int_value: 2 }`, true)
	l.command(`metrics { name: "level" int_value: 3 } metrics { name: "setpoint" int_value: 70000 }
		metrics { name: "setpoint" datatype: 7 int_value: 4294967295 } metrics { name: "setpoint" is_null: true int_value: 4 }
		metrics { name: "setpoint" bytes_value: "5" } metrics { alias: 1 int_value: 6 }`, false)
	l.publish(ncmd, `{"setpoint": 7}`, false)
	contains(t, g.audited(9), "retained", "level is not writable", "cannot hold 70000", "cannot hold 4294967295", "has no value", "is not Sparkplug B")
	g.holds("setpoint", "0")
	g.holds("level", "7")
	g.await("all to be counted", func(s api.Status) bool { return s.MQTT.Refused == 9 && s.MQTT.Writes == 0 })
}

// QoS 0 has no acknowledgement, and still nothing is lost to a line that has died unnoticed.
func TestWhatASilentBrokerSwallowedIsSentAgain(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	g := run(t, project(b, ", format: sparkplug"))
	g.awaitLink()
	check(t, b.Freeze())
	g.buffer("level", 1)
	g.buffer("level", 2)
	var l *listener
	g.unheard(func() {
		check(t, b.Restart())
		l = listen(t, b, "spBv1.0/#")
	})
	contains(t, bare(l.decoded("")), session(1), `"level" timestamp: T datatype: 2 int_value: 2`, `"Node Info/Dropped" timestamp: T datatype: 8 long_value: 0`)
	contains(t, bare(l.decoded("")), `is_historical: true int_value: 1 } metrics { name: "level" timestamp: T is_historical: true int_value: 2 } seq: 1`)
}

func TestThePrimaryHostIsWaitedFor(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	l := listen(t, b, nbirth, ndata, ndeath)
	state := func(online bool, time int) {
		l.publish("spBv1.0/STATE/scada", fmt.Sprintf(`{"online": %t, "timestamp": %d}`, online, time), true)
	}
	// tck-id-message-flow-edge-node-birth-publish-phid-wait, -phid-wait-id, -phid-wait-online
	state(false, 1000)
	l.publish(sparkplug.StateTopic("other"), `{"online": true, "timestamp": 1000}`, true)
	g := run(t, project(b, ", format: sparkplug, primaryHost: scada"))
	g.awaitTrouble("waiting for the primary host scada")
	g.buffer("level", 1)
	state(true, 2000)
	contains(t, bare(l.decoded("")), session(0), `"level" timestamp: T datatype: 2 int_value: 1`)
	contains(t, l.decoded(""), "is_historical: true")

	// tck-id-operational-behavior-edge-node-termination-host-offline-timestamp
	state(false, 1999)
	l.command(`metrics { name: "setpoint" int_value: 5 }`, false)
	contains(t, l.decoded(""), `"setpoint"`, "seq: 2")

	// tck-id-operational-behavior-edge-node-termination-host-offline, -host-offline-reconnect
	state(false, 2000)
	l.dies(0)
	g.awaitTrouble("waiting for the primary host")
	state(true, 3000)
	contains(t, l.decoded(nbirth), session(1))
}
