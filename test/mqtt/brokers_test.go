//go:build system

package mqtt

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/test/mqtt/mosquitto"
)

// only311 puts a door before a broker that answers any CONNECT but one of MQTT
// 3.1.1 with refusal, and hangs up.
func only311(t *testing.T, b *mosquitto.Broker, refusal string) *mosquitto.Broker {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { l.Close() })
	admit := func(client net.Conn) {
		defer client.Close()
		r := bufio.NewReader(client)
		if head, _ := r.Peek(12); !bytes.Contains(head, []byte("MQTT\x04")) {
			_, _ = io.WriteString(client, refusal)
			return
		}
		broker, err := net.Dial("tcp", b.Address)
		if err != nil {
			return
		}
		go func() {
			defer broker.Close()
			_, _ = io.Copy(broker, r)
		}()
		_, _ = io.Copy(client, broker)
	}
	go func() {
		for client, err := l.Accept(); err == nil; client, err = l.Accept() {
			go admit(client)
		}
	}()
	return &mosquitto.Broker{Address: l.Addr().String()}
}

// unacceptableVersion is the CONNACK of MQTT 3.1.1, 3.1.2.2.
const unacceptableVersion = "\x20\x02\x00\x01"

func TestValuesWritesAndTheWillPassThroughLimitedBrokers(t *testing.T) {
	t.Parallel()
	const noRetain, noQoS1, old = "retain_available false", "max_qos 0", `, protocol: "3.1.1"`
	for name, c := range map[string]struct {
		settings []string
		door     func(*testing.T, *mosquitto.Broker) *mosquitto.Broker
		keys     string
		want     api.MQTT
	}{
		"3.1.1 as asked": {keys: old, want: api.MQTT{Protocol: "3.1.1"}},
		"3.1.1 after a refusal": {
			door: func(t *testing.T, b *mosquitto.Broker) *mosquitto.Broker { return only311(t, b, unacceptableVersion) },
			want: api.MQTT{Protocol: "3.1.1"},
		},
		"3.1.1 after a hang-up": {
			door: func(t *testing.T, b *mosquitto.Broker) *mosquitto.Broker { return only311(t, b, "") },
			want: api.MQTT{Protocol: "3.1.1"},
		},
		"no retain":          {settings: []string{noRetain}, want: api.MQTT{Protocol: "5", NoRetain: true}},
		"no QoS 1":           {settings: []string{noQoS1}, want: api.MQTT{Protocol: "5", NoQoS1: true}},
		"neither":            {settings: []string{noRetain, noQoS1}, want: api.MQTT{Protocol: "5", NoRetain: true, NoQoS1: true}},
		"a short keep-alive": {settings: []string{"max_keepalive 10"}, want: api.MQTT{Protocol: "5"}},
		"neither, in 3.1.1": {
			settings: []string{noRetain, noQoS1}, keys: old + ", retain: false, qos: 0",
			want: api.MQTT{Protocol: "3.1.1", NoRetain: true, NoQoS1: true},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := startBroker(t, c.settings...)
			l, front := listen(t, b, "plant/gw/#"), b
			if c.door != nil {
				front = c.door(t, b)
			}
			g := run(t, project(front, c.keys))
			s := g.awaitLink()
			if got := (api.MQTT{Protocol: s.MQTT.Protocol, NoRetain: s.MQTT.NoRetain, NoQoS1: s.MQTT.NoQoS1}); got != c.want {
				t.Errorf("the link uses %+v, want %+v", got, c.want)
			}
			if m := l.next("plant/gw/tags/level"); m.Retain == c.want.NoRetain || (m.QoS == 0) != c.want.NoQoS1 {
				t.Errorf("a value has QoS %d and retain %t", m.QoS, m.Retain)
			}
			l.expect("plant/gw/tags/setpoint", `"value":0`)
			host, port, _ := net.SplitHostPort(b.Address)
			pipe(t, "", "mosquitto_pub", "-h", host, "-p", port, "-k", "10", "-t", "plant/gw/set/setpoint", "-m", "5")
			l.expect("plant/gw/result", `"ok":true`)
			l.expect("plant/gw/tags/setpoint", `"value":5`)
			g.await("the change to be confirmed", func(s api.Status) bool { return s.MQTT.Sent > 0 && s.MQTT.Buffered == 0 })

			l = listen(t, b, "plant/gw/status")
			check(t, syscall.Kill(s.ServicesPid, syscall.SIGKILL))
			l.skipTo(`{"online":false}`)
			l.skipTo(`"online":true`)
			g.end()
			l.skipTo(`{"online":false}`)
		})
	}
}

// skipTo takes messages up to one that holds the text.
func (l *listener) skipTo(text string) {
	l.Helper()
	for found := false; !found; {
		found = strings.Contains(string(l.next("").Payload), text)
	}
}

func TestTheStatusNamesTheKeyThatHelps(t *testing.T) {
	t.Parallel()
	plain, limited := startBroker(t), startBroker(t, "retain_available false")
	g := run(t, project(only311(t, plain, unacceptableVersion), ", protocol: 5"))
	g.awaitTrouble(`protocol: "3.1.1"`)
	g.reload(project(limited, ", protocol: 3.1.1"))
	g.awaitTrouble("retain: false")
	g.reload(project(startBroker(t, "allow_anonymous false"), ", protocol: 3.1.1"))
	g.awaitTrouble("check username")
}

func TestTheClientIDIsTheOnePrescribed(t *testing.T) {
	t.Parallel()
	b := startBroker(t, "clientid_prefixes meter")
	g := run(t, project(b, ""))
	g.awaitTrouble("clientId")
	g.reload(project(b, ", clientId: meter7"))
	g.awaitLink()
	g.reload(project(b, ", clientId: meter/8, protocol: 3.1.1"))
	g.awaitLink()
	contains(t, b.Log(), " as meter7 (p5,", " as meter/8 (p")
}

// A broker of MQTT 3.1.1 marks a message as retained only when it is an old one (3.3.1.3).
func TestIn311AnOutageLosesNothingAndRepeatsNoWrite(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	g := run(t, project(b, ", protocol: 3.1.1"))
	g.awaitLink()
	check(t, b.Freeze())
	const changes = 25 // more than are in flight at once
	for n := range changes {
		g.buffer("level", 100+n)
	}
	var l *listener
	g.unheard(func() {
		check(t, b.Restart())
		l = listen(t, b, "plant/gw/history/level")
		l.publish("plant/gw/set/setpoint", "1", true)
	})
	for n := range changes {
		l.expect("", `"value":`+strconv.Itoa(100+n))
	}
	contains(t, g.audited(1), "retained")
	g.holds("setpoint", "0")

	l.publish("plant/gw/set/note", strings.Repeat("x", 300<<10), true)
	g.awaitTrouble("more than 256 KiB")
	l.publish("plant/gw/set/note", "", true)
	g.awaitLink()
}

// tck-id-payloads-ndeath-will-message-publisher-disconnect-mqtt311
func TestAnEdgeNodeSpeaks311(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	l := listen(t, b, nbirth, ndata, ndeath)
	g := run(t, project(b, ", format: sparkplug, protocol: 3.1.1"))
	contains(t, l.decoded(nbirth), session(0))
	l.command(`metrics { name: "setpoint" datatype: 2 int_value: 65531 }`, false) // as Eclipse Tahu's Python library sends -5
	contains(t, bare(l.decoded(ndata)), `"setpoint" timestamp: T int_value: 4294967291`)
	g.holds("setpoint", "-5")
	g.end()
	l.dies(0)
}
