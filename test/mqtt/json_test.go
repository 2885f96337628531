//go:build system

package mqtt

import (
	"fmt"
	"net"
	"strings"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/test/mqtt/mosquitto"
)

const variables = `variables:
  - {name: level, type: INT, initial: 7}
  - {name: setpoint, type: INT, writable: true}
  - {name: note, type: STRING, writable: true}
`

// project has further keys of mqtt in its last argument, each with a comma in front.
func project(b *mosquitto.Broker, keys string) string {
	return fmt.Sprintf("mqtt: {broker: \"mqtt://%s\", group: plant, node: gw, interval: 20ms%s}\n%s", b.Address, keys, variables)
}

func TestChangesAreReportedByException(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	l := listen(t, b, "plant/gw/#")
	g := run(t, project(b, ""))
	l.expect("plant/gw/status", `"online":true`, `"dropped":0`)
	l.expect("plant/gw/tags/level", `{"value":7,"quality":"good","time":"20`, `"forced":false`)
	g.set("level", 7)
	g.set("setpoint", 1)
	g.set("level", -8)
	l.expect("plant/gw/tags/level", `"value":-8`)

	// Mosquitto's own client, which comes late and speaks MQTT 3.1.1, gets the last value.
	host, port, _ := net.SplitHostPort(b.Address)
	contains(t, pipe(t, "", "mosquitto_sub", "-h", host, "-p", port, "-t", "plant/gw/tags/level", "-C", "1", "-W", "30"), `"value":-8`)

	l = listen(t, b, "plant/gw/status")
	l.expect("", `"state":"RUN"`)
	_, err := g.Stop(t.Context())
	check(t, err)
	l.expect("", `"state":"STOP"`)

	check(t, syscall.Kill(g.awaitLink().ServicesPid, syscall.SIGKILL))
	l.expect("", `{"online":false}`)
	l.expect("", `"online":true`)
	g.end()
	listen(t, b, "plant/gw/status").expect("", `{"online":false}`)
}

func TestOnlyFreshWritesToWritableTagsAreDone(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	l := listen(t, b, "plant/gw/result")
	l.publish("plant/gw/set/setpoint", "1", true)
	g := run(t, project(b, ", tags: [level, setpoint, note]")+"  - {name: hidden, type: INT, writable: true}\n")
	l.expect("", `"ok":false`, "retained")
	l.publish("plant/gw/set/setpoint", "2", true)
	l.expect("", `"ok":false`, "retained")
	l.publish("plant/gw/set/setpoint", "", true)
	g.holds("setpoint", "0")

	for _, c := range [][4]string{
		{"setpoint", "3", `{"tag":"setpoint","ok":true}`, "3"},
		{"SetPoint", `{"value": 4}`, `"ok":true`, "4"},
		{"setpoint", "\uFEFF16#10\r\n", `"ok":true`, "16"},
		{"setpoint", "40000", `"ok":false`, "16"},
		{"setpoint", `{"valu": 4}`, "holds no value", "16"},
		{"note", `{"value": `, "holds no value", "''"},
		{"note", `"Süd"`, `"ok":true`, "'Süd'"},
		{"level", "5", "level is not writable", "7"},
		{"hidden", "5", `no tag \"hidden\" is published`, "0"},
	} {
		l.publish("plant/gw/set/"+c[0], c[1], false)
		l.expect("", c[2])
		g.holds(c[0], c[3])
	}
	contains(t, g.audited(11), "set setpoint=: the message is retained", "set setpoint=3: \n", "set level=5: level is not writable")
}

// The fault of the field: the broker is away and memory grows, or the gap is silent.
func TestAnOutageIsBoundedAndCounted(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	g := run(t, project(b, ", buffer: 5"))
	g.awaitLink()
	b.Stop()
	g.awaitTrouble("refused")
	g.buffer("setpoint", 42)
	for n := 101; n <= 120; n++ {
		g.buffer("level", n)
	}
	g.await("five changes and the setpoint", func(s api.Status) bool { return s.MQTT.Buffered == 6 && s.MQTT.Dropped == 15 })

	var l *listener
	g.unheard(func() {
		check(t, b.Start())
		l = listen(t, b, "plant/gw/#")
	})
	l.expect("plant/gw/status", `"online":true`, `"dropped":15`)
	l.expect("plant/gw/tags/level", `"value":120`)
	l.expect("plant/gw/tags/setpoint", `"value":42`)
	l.expect("plant/gw/tags/note", `"value":""`) // which the broker had lost
	for n := 116; n <= 120; n++ {
		l.expect("plant/gw/history/level", fmt.Sprintf(`"value":%d`, n))
	}
	g.await("an empty buffer", func(s api.Status) bool { return s.MQTT.OK && s.MQTT.Buffered == 0 && s.MQTT.Connects == 2 })
}

func TestATagThatWasRemovedBetweenTwoRunsIsCleared(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	l := listen(t, b, "plant/gw/tags/note")
	g := run(t, project(b, ""))
	l.expect("", `"value":""`)
	g.end()
	g.save("takt.yaml", "version: 1\n"+strings.Replace(project(b, ""), "name: note", "name: remark", 1))
	g.start()
	m := l.next("")
	for len(m.Payload) > 0 { // the first run may have reported the tag as bad at its end
		m = l.next("")
	}
	if !m.Retain {
		t.Error("the broker was not told to forget the tag")
	}
}

func TestAReloadIsFollowed(t *testing.T) {
	t.Parallel()
	b, other := startBroker(t), startBroker(t)
	l := listen(t, b, "plant/gw/tags/#")
	g := run(t, project(b, ""))
	l.expect("plant/gw/tags/note", `"value":""`)
	g.reload(strings.Replace(project(b, ""), "name: note", "name: remark", 1))
	l.expect("plant/gw/tags/remark", `"value":""`)
	if m := l.next("plant/gw/tags/note"); len(m.Payload) > 0 || !m.Retain {
		t.Errorf("the broker was not told to forget a removed tag, but got %s", m.Payload)
	}
	if n := strings.Count(b.Log(), " as plant-gw "); n != 1 {
		t.Errorf("the gateway has connected %d times", n)
	}

	g.reload(project(other, ""))
	listen(t, b, "plant/gw/status").expect("", `{"online":false}`)
	l = listen(t, other, "plant/gw/status")
	l.expect("", `"online":true`)
	g.reload(variables)
	l.expect("", `{"online":false}`)
	g.await("no link", func(s api.Status) bool { return s.MQTT == api.MQTT{} })
}
