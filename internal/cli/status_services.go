package cli

import (
	"fmt"

	"github.com/taktplc/takt/internal/api"
)

// addServices adds a row for the link to a broker, and one for each Modbus server.
func addServices(head *table, s api.Status) {
	if m := s.MQTT; m.Broker != "" {
		head.add("MQTT", fmt.Sprintf("%s at %s%s, %d sent, %d buffered, %d dropped, %s",
			m.Node, m.Broker, mqttLimits(m), m.Sent, m.Buffered, m.Dropped, okOrWhy(m.OK, m.Message)))
	}
	for _, m := range s.ModbusServers {
		head.add("Modbus server", fmt.Sprintf("%s, %d requests, %d exceptions, %d substituted, %d dropped, %s",
			m.Address, m.Requests, m.Exceptions, m.Substituted, m.Dropped, okOrWhy(m.OK, m.Message)))
	}
}

// mqttLimits names what the connection lacks of MQTT 5.
func mqttLimits(m api.MQTT) (limits string) {
	if m.Protocol != "" && m.Protocol != "5" {
		limits += ", MQTT " + m.Protocol
	}
	if m.NoRetain {
		limits += ", nothing retained"
	}
	if m.NoQoS1 {
		limits += ", QoS 0"
	}
	return limits
}

func okOrWhy(ok bool, message string) string {
	if ok {
		return "ok"
	}
	return "FAILED: " + message
}
