//go:build system

package web

import (
	"slices"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
)

const twoPumps = `version: 1
devices:
  - name: Plant
    device: takt/modbus-tcp
    children:
      - name: Pumps
        device: takt/modbus-station
        params: {Address: "STATION", Unit: 1, Timeout: 5s}
        points:
          - {name: run1, address: "coil:0", direction: output, tag: pump}
          - {name: run2, address: "coil:1", direction: output, tag: standby}
`

func TestWhatIsOwedShowsInEveryViewUntilItIsWrittenOff(t *testing.T) {
	plant := newPlant(t, twoPumps)
	plant.call("POST", "/set", api.Write{Tag: "standby", Value: true})
	plant.awaitCoil(1, 1)
	plant.station.Script(func(turn *modbustest.Turn) { turn.Exception = 0x0B })
	text := plant.read("takt.yaml")
	shorter, _, _ := strings.Cut(text, "          - {name: run2")
	plant.write("takt.yaml", shorter)
	plant.call("POST", "/reload", nil)

	operator := plant.as("operator")
	operator.sees(".banner.owed", "Pumps: standby (no longer in the project)")
	operator.seesNo(".banner.owed button")

	p := plant.as("engineer")
	for _, view := range []string{"Devices", "Project", "Tags"} {
		p.goTo(view)
		p.sees(".banner.owed", "Outputs may still be on")
	}
	p.photograph("owed")
	p.click("Write off Pumps")
	p.fill("Type the name of the device", "Plant")
	p.click("Write off")
	p.sees("dialog .failure", "The name is Pumps.")
	p.photograph("write-off")
	p.fill("Type the name of the device", "Pumps")
	p.click("Write off")
	p.sees(".notice", "written off")

	audit, err := api.Local(plant.state).Audit(t.Context(), 5)
	plant.check(err)
	if !slices.ContainsFunc(audit, func(e api.AuditEntry) bool {
		return e.Who == "engineer" && e.Action == "write off" && e.Target == "Pumps" && e.Value == "standby"
	}) {
		t.Errorf("the audit log has %+v", audit)
	}
	p.await("the banner to go", `!document.querySelector('.banner.owed').textContent.includes('standby')`)
}

func TestApplyAsksWithWhatItWouldDisturb(t *testing.T) {
	plant := newPlant(t, twoPumps)
	plant.call("POST", "/force", api.Write{Tag: "standby", Value: true})
	plant.awaitCoil(1, 1)
	p := plant.as("engineer")
	p.goTo("Project")
	p.edit("takt.yaml", "coil:1", "coil:5")
	p.sees(".effects", "readdressed")
	p.click("Apply")
	p.sees("dialog", "Forces that are released")
	p.photograph("apply")
	p.click("Apply")
	p.sees(".notice", "Saved and applied: 1 change.")
	plant.awaitCoil(1, 0)
}
