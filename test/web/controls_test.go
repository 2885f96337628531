//go:build system

package web

import (
	"archive/zip"
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/dom"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
)

func TestABusIsScannedReadAndTraced(t *testing.T) {
	plant := newPlant(t, `version: 1
devices:
  - name: Plant
    device: takt/modbus-tcp
    children:
      - name: Meter
        device: takt/modbus-station
        params: {Address: "STATION", Unit: 1, Timeout: 5s}
        points: [{name: power, address: "input:4", poll: 1h}]
`)
	plant.station.Script(func(turn *modbustest.Turn) {
		if turn.Unit != 1 && turn.Unit != 17 {
			turn.Exception = 0x0B
		}
	})
	p := plant.as("engineer")
	p.sees(row("Meter.power"), "2950")
	p.goTo("Frames")
	p.choose("Device", "Meter")
	p.click("Trace")
	p.sees("[role=status]", "Tracing Meter")

	p.goTo("Tags")
	p.station.Set(modbus.Inputs, 4, 0x1234)
	p.pick(row("Meter.power"))
	p.click("Read now")
	p.sees(row("Meter.power"), "4660")

	p.goTo("Frames")
	p.sees(".frames li:has(.received) code", "01 04 02 12 34")
	if frames := p.download(); len(frames) != 3 || frames[1][2] != "sent" || !strings.HasSuffix(frames[2][3], "01 04 02 12 34") {
		t.Errorf("the frames are %q", frames)
	}

	p.goTo("Devices")
	p.pick(".tree li:nth-child(1) button")
	p.click("Scan")
	p.sees(".panel [role=status]", "takt/modbus-station")
	if units := value[[]string](p, `[...document.querySelectorAll('.panel [role=status] dt')].map((e) => e.innerText)`); !slices.Equal(units, []string{"1", "17"}) {
		t.Errorf("the scan shows the units %q", units)
	}
	p.photograph("scan")
}

// pickFile answers the dialog of the Upload button, which belongs to the desktop.
func (p *page) pickFile(path string) {
	p.Helper()
	value[bool](p, `(window.picker = null, HTMLInputElement.prototype.click = function () { window.picker = this; }, true)`)
	p.click("Upload")
	p.await("the dialog", `window.picker`)
	picker, err := chromedp.Call(p.ctx, runtime.Evaluate, runtime.EvaluateParams{Expression: "window.picker"})
	p.check(err)
	command(p, dom.SetFileInputFiles, dom.SetFileInputFilesParams{Files: []string{path}, ObjectID: picker.Result.ObjectID})
}

func TestDescriptionsArePickedReplacedAndDroppedInPackages(t *testing.T) {
	p := newPlant(t, "version: 1\n").as("engineer")
	original, err := os.ReadFile("testdata/relays.devdesc.xml")
	p.check(err)
	file := filepath.Join(t.TempDir(), "relays.xml")
	p.check(os.WriteFile(file, original, 0o644))
	p.goTo("Project")
	p.pickFile(file)
	p.sees("dialog", "Add a device")
	p.click("Cancel")

	p.check(os.WriteFile(file, bytes.ReplaceAll(original, []byte("relay2"), []byte("horn")), 0o644))
	p.pickFile(file)
	p.sees("dialog", "devices/ has another relays.xml")
	if strings.Contains(p.read("devices/relays.xml"), "horn") {
		t.Error("the file was replaced without asking")
	}
	p.click("Replace")
	p.sees("dialog", "Add a device")
	if !strings.Contains(p.read("devices/relays.xml"), "horn") {
		t.Error("the file was not replaced")
	}
	p.click("Cancel")

	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	member, err := archive.Create("Devices/valves.devdesc.xml")
	p.check(err)
	_, err = strings.NewReplacer("Relay box", "Valve box", "7C01", "7C02").WriteString(member, string(original))
	p.check(err)
	p.check(archive.Close())
	file = filepath.Join(t.TempDir(), "Valves 1.0.package")
	p.check(os.WriteFile(file, packed.Bytes(), 0o644))
	p.drop(file)
	p.click("Add to takt.yaml")
	p.await("the device to be in the text", control("takt.yaml")+`.value.includes('device: Valve box')`)

	p.click("Discard")
	p.sees("dialog", "takt.yaml")
	p.click("Discard")
	p.sees(".beside", "This is what runs")
	if text := value[string](p, control("takt.yaml")+".value"); text != "version: 1\n" {
		t.Errorf("after discarding, the text is %q", text)
	}
}

func TestAVariableIsForcedUntilTheStart(t *testing.T) {
	p := newPlant(t, "").as("engineer")
	p.call("POST", "/stop", nil)
	p.pick(row("stopAt"))
	p.fill("New value", "12")
	p.click("Force")
	p.sees(row("stopAt"), "FORCED")
	p.click("Release")
	p.seesNo(".forces *")

	p.call("POST", "/force", api.Write{Tag: "stopAt", Value: 13})
	p.sees(".forces", "stopAt")
	p.click("Start")
	p.sees("dialog", "This releases 1 force")
	p.click("Start")
	p.sees(".state", "RUN")
	p.seesNo(".forces *")

	p.goTo("Log")
	if events := p.download(); events[0][2] != "text" || !slices.ContainsFunc(events, func(e []string) bool { return e[2] == "STOP" }) {
		t.Errorf("the events are %q", events)
	}
	p.choose("Kind of log", "Audit")
	if newest := p.download()[1]; newest[1] != "engineer" || newest[4] != "start" {
		t.Errorf("the newest audit entry is %q", newest)
	}
}

func TestTheScopesCursorStepsByCycles(t *testing.T) {
	p := newPlant(t, "").as("viewer")
	p.goTo("Scope")
	value[bool](p, `(CanvasRenderingContext2D.prototype.fillText = new Proxy(CanvasRenderingContext2D.prototype.fillText, {
		apply(draw, pen, args) {
			if (args[0].startsWith('Well.cycles')) window.reading = Number(args[0].trim().split(' ').pop());
			return draw.apply(pen, args);
		},
	}), true)`)
	p.choose("Width", "500 ms") // first, since it starts the recording anew
	p.plot("Well.cycles")
	p.await("a first sample", `window.reading > 0`)
	p.await("the plot to fill", "window.reading > 60 + "+strconv.Itoa(value[int](p, `window.reading`)))
	p.click("Hold")
	p.sees(".foot", "Held")

	last := value[int](p, `new Promise(requestAnimationFrame).then(() => window.reading)`)
	p.pick("canvas")
	p.await("the cursor to be on an earlier cycle", script(`window.reading < %s`, last))
	middle := value[int](p, `window.reading`)
	p.press(kb.ArrowRight + kb.ArrowRight + kb.ArrowRight + kb.ArrowLeft)
	p.await("the cursor to be two cycles on", script(`window.reading === %s`, middle+2))
	p.photograph("cursor")
}
