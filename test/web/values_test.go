//go:build system

package web

import (
	"testing"

	"github.com/taktplc/takt/internal/proto/modbus"
)

const halfWired = `version: 2
devices:
  - name: Net
    device: takt/modbus-tcp
    children:
      - name: Boiler
        device: takt/modbus-station
        params: {Address: "STATION"}
        poll: 50ms
        points: [{name: pressure, address: "input:1", type: INT, max: 400, invalid: 0}]
      - name: Tank
        device: takt/modbus-station
        simulate: true
        params: {Address: "STATION"}
        points: [{name: level, address: "input:0", type: INT}]
      - name: Spare
        device: takt/modbus-station
        enabled: false
        params: {Address: "STATION"}
        points: [{name: level, address: "input:0", type: INT}]
`

func TestSimulatedAndDisabledDevicesAndBadTagsAreExplained(t *testing.T) {
	p := newPlant(t, halfWired).as("engineer")

	p.goTo("Devices")
	p.sees(".banner.off-hardware span:nth-of-type(1)", "Tank")
	p.sees(".banner.off-hardware span:nth-of-type(2)", "Spare")
	p.sees(".tree li:nth-child(2) .good", "ok")
	p.sees(".tree li:nth-child(3) .health", "simulated")
	p.sees(".tree li:nth-child(4) .health", "disabled")
	p.photograph("off-hardware")

	p.goTo("Tags")
	p.pick(row("Boiler.pressure"))
	p.sees(".panel .reason", "at most 400")
	p.photograph("bad-tag")
	p.station.Set(modbus.Inputs, 1, 0) // it stays bad, for another reason
	p.sees(".panel .reason", "no reading")
	p.station.Set(modbus.Inputs, 1, 399)
	p.sees(".panel .reading", "good")
	p.seesNo(".panel .reason:not(:empty)")

	p.pick(row("Tank.level"))
	p.fill("New value", "42")
	p.click("Set")
	p.sees(row("Tank.level"), "42")
}
