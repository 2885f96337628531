//go:build system

package web

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/testenv"
)

func TestFromADroppedDescriptionToAForcedOutputInStop(t *testing.T) {
	p := newPlant(t, "# An empty cabinet.\nversion: 1\n").as("engineer")

	p.drop("testdata/relays.devdesc.xml")
	p.fill("Name", "Relays")
	p.sees("dialog", "A new takt/modbus-tcp")
	p.choose("Connected to", "A new takt/modbus-tcp")
	p.photograph("add-device")
	p.click("Add to takt.yaml")

	p.edit("takt.yaml", "device: Relay box", fmt.Sprintf("device: Relay box\n        params: {Adress: %q}", p.stationAddress))
	p.sees(".problems", `did you mean "Address"`)
	p.sees(".problems", "takt.yaml:9")
	p.sees(".decor .bad b", "9")
	p.photograph("mistake")
	if value[bool](p, "Boolean("+control("Apply")+")") {
		t.Error("a project with a mistake can be applied")
	}
	p.edit("takt.yaml", "Adress", "Address")
	p.sees(".changes", "device Modbus_tcp_1, Relays")
	if strings.Contains(p.read("takt.yaml"), "Relays") {
		t.Error("the edit was stored before it was applied")
	}
	p.apply()

	p.goTo("Devices")
	p.sees(".tree li:nth-child(2) .good", "ok")
	p.click("Stop")
	p.click("Stop")
	p.sees(".state", "STOP")

	p.goTo("Tags")
	p.sees(row("Relays.supply"), "24000")
	p.pick(row("Relays.relay2"))
	p.click("Set TRUE")
	p.sees(".panel .failure", "STOP")
	p.click("Force TRUE")
	p.awaitCoil(11, 1)
	p.sees(row("Relays.relay2"), "FORCED")
	p.sees(".forces", "Relays.relay2")
	p.await("the title to tell of the force", `document.title.startsWith('1 FORCED · STOP')`)
	if p.station.Get(modbus.Coils, 10) != 0 {
		t.Error("the other relay is on")
	}

	p.goTo("Log")
	p.choose("Kind of log", "Audit")
	p.sees(".lines", "force Relays.relay2")
	p.click("Release all")
	p.awaitCoil(11, 0)
	p.seesNo(".forces *")
}

func (p *page) apply() {
	p.Helper()
	p.click("Apply")
	p.sees("dialog", "The PLC stays in")
	p.click("Apply")
	p.sees(".beside", "This is what runs")
}

func TestABrokenDescriptionIsRefusedWithItsLine(t *testing.T) {
	p := newPlant(t, "version: 1\n").as("engineer")
	file := filepath.Join(t.TempDir(), "broken.xml")
	p.check(os.WriteFile(file, []byte("<DeviceDescription>\n<Device>\n</Devise>\n"), 0o644))
	p.drop(file)
	p.sees(".notice.bad", "broken.xml was not stored")
	p.sees(".notice.bad", "broken.xml:3")
}

func TestAProgramIsEditedBesideItsLiveVariables(t *testing.T) {
	p := newPlant(t, "").as("engineer")
	const well = "programs/well.st"
	p.goTo("Project")
	p.choose("File", well)
	p.await("the cycles to be counted", script(`Number(document.querySelector(%s).children[1].innerText) > 0`, row("Well.cycles")))

	p.edit(well, "cycles + 1", "cycles + step")
	p.sees(".decor .bad b", "8")
	p.edit(well, "END_VAR", "    step : UDINT := 4711;\nEND_VAR")
	p.sees(".changes", "program Well")
	p.apply()
	p.sees(".variables "+row("Well.step"), "4711")
	p.sees(".variables "+row("startAt"), "70")
	p.photograph("program")

	// A colleague is quicker.
	p.edit(well, "made up", "mine")
	theirs := strings.Replace(p.read(well), "made up", "theirs", 1)
	p.write(well, theirs)
	p.click("Save")
	p.sees("dialog", "Changed on the gateway")
	if p.read(well) != theirs {
		t.Error("the colleague's change is lost")
	}
	p.click("Overwrite")
	p.sees(".notice", "Saved. It runs when")
	if !strings.Contains(p.read(well), "mine") {
		t.Error("the edit is not stored")
	}

	p.edit(well, "cycles + step", "cycles / (step - 4711)")
	p.apply()
	p.sees(".state", "FAULT")
	p.sees(".fault", " programs/well.st:9")
	p.photograph("fault")
	p.click("Reset")
	p.sees(".state", "STOP")
	p.seesNo(".fault *")

	p.click("New program")
	p.fill("Name", "Spare")
	p.click("Create")
	p.click("Save")
	p.sees(".notice", "Saved. It runs when")
	if got := p.read("programs/Spare.st"); !strings.HasPrefix(got, "PROGRAM Spare\n") {
		t.Errorf("the new program is %q", got)
	}
	p.click("Remove")
	p.click("Remove")
	p.click("Save")
	testenv.Eventually(t, "the program to go", func() bool {
		_, err := os.Stat(filepath.Join(p.project, "programs/Spare.st"))
		return os.IsNotExist(err)
	})
}
