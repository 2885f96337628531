//go:build system

package mqtt

import (
	"fmt"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/test/mqtt/mosquitto"
)

// meters has a simulated device, and a real one that never answers.
func meters(t *testing.T) string {
	nobody, err := mosquitto.FreeAddress()
	check(t, err)
	return fmt.Sprintf(`devices:
  - name: Net
    device: takt/modbus-tcp
    children:
      - {name: Meter1, device: takt/modbus-station, simulate: true, params: {Address: 127.0.0.1:1}, points: [
          {name: power, address: "input:0", type: INT, tag: load}, {name: limit, address: "holding:0", type: INT, direction: output, writable: true}]}
      - {name: Meter2, device: takt/modbus-station, params: {Address: %q}, points: [{name: power, address: "input:0", type: INT}]}
`, nobody)
}

func TestADeviceIsReportedAsOneRecord(t *testing.T) {
	t.Parallel()
	b, devices := startBroker(t), meters(t)
	const keys = `, tags: "!*.comm", records: [{device: "Meter*", interval: 100ms}]`
	singles, first, second := listen(t, b, "plant/gw/tags/#"), listen(t, b, "plant/gw/records/Meter1"), listen(t, b, "plant/gw/records/Meter2")
	g := run(t, project(b, keys)+devices)
	g.awaitLink()
	g.set("load", 12)
	first.publish("plant/gw/set/Meter1.limit", "3", false)
	first.skipTo(`"quality":"good","values":{"limit":3,"power":12}}`)
	first.expect("", `"values":{"limit":3,"power":12}}`) // though nothing has changed
	second.expect("", `{"time":"20`, `"quality":"bad","values":{"power":null}}`)

	g.set("level", 8)
	for _, want := range []string{"level", "setpoint", "note", "level"} {
		if m := singles.next(""); m.Topic != "plant/gw/tags/"+want {
			t.Fatalf("%s came in place of %s", m.Topic, want)
		}
	}

	b.Stop()
	g.await("records to be buffered", func(s api.Status) bool { return !s.MQTT.OK && s.MQTT.Buffered >= 4 })
	var l *listener
	g.unheard(func() {
		check(t, b.Start())
		l = listen(t, b, "plant/gw/history/records/Meter1", "plant/gw/records/Meter2")
	})
	l.expect("plant/gw/history/records/Meter1", `"power":12`)

	// With nothing left but one record, the state is still reported.
	g.reload(fmt.Sprintf("mqtt: {broker: mqtt://%s, group: plant, node: gw, tags: [\"!*.comm\", \"!Meter2\"], records: [{device: Meter1, interval: 100ms}]}\n%s", b.Address, devices))
	for cleared := false; !cleared; {
		cleared = len(l.next("plant/gw/records/Meter2").Payload) == 0
	}
	l = listen(t, b, "plant/gw/status")
	_, err := g.Stop(t.Context())
	check(t, err)
	l.skipTo(`"state":"STOP"`)
}
