//go:build system

package web

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/internal/testenv"
)

func TestTheDemosLinkLogsIn(t *testing.T) {
	demo := &plant{T: t, state: t.TempDir()}
	output := demo.launch("demo")
	var link []byte
	testenv.Eventually(t, "the demo to print its link", func() bool {
		text, _ := os.ReadFile(output)
		link = regexp.MustCompile(`http://127\.0\.0\.1:\S+\s`).Find(text)
		return link != nil
	})
	p := demo.open(strings.TrimSpace(string(link)))
	p.sees(".row:not(.stale)", "level")
	if address := value[string](p, "location.href"); strings.Contains(address, "token") {
		t.Errorf("the token stays in the address %s", address)
	}
}

// answerPasswordLate lets a poll find the old session ended before the new one arrives.
const answerPasswordLate = `(window.fetch = ((fetch, polled) => async (path, init) => {
	if (path.endsWith('/password')) await new Promise((resolve) => (polled = resolve));
	if (!polled || !path.endsWith('/status')) return fetch(path, init);
	const refusal = await fetch(path, {...init, credentials: 'omit'});
	polled = polled();
	return refusal;
})(window.fetch), true)`

func TestAViewerOnlyLooks(t *testing.T) {
	plant := newPlant(t, "")
	plant.addAccount("viewer")
	p := plant.open("http://" + plant.address)
	p.logIn("viewer", "a wrong guess")
	p.sees(".login .failure", "password")
	p.logIn("viewer", password)

	p.call("POST", "/force", api.Write{Tag: "standby", Value: true})
	p.sees(".forces", "1 tag forced")
	p.pick(row("Pumps.flush"))
	p.sees(".panel", "BOOL, output")
	for _, label := range []string{"Stop", "Set TRUE", "Force TRUE", "Release all", "Project", "Frames"} {
		if value[bool](p, "Boolean("+control(label)+")") {
			t.Errorf("a viewer is offered %q", label)
		}
	}

	const changed = "another long password"
	p.click("Account")
	p.click("Change password")
	p.fill("Present password", password)
	p.fill("New password", changed)
	p.fill("New password again", changed)
	value[bool](p, answerPasswordLate)
	p.click("Change")
	p.sees(".notice", "The password is changed.")
	p.click("Log out")
	p.logIn("viewer", changed)
	p.sees(".state", "RUN")

	p.call("DELETE", "/accounts/viewer", nil)
	p.sees(".login", "The session has ended.")
	p.seesNo(".row")
}

func TestALostConnectionGreysEveryValue(t *testing.T) {
	plant := newPlant(t, "")
	cable := plant.useCable()
	p := plant.as("operator")
	p.pick(row("Pumps.pressure"))
	p.sees(".reading", "4.12")
	// The page's inks all have a tint, so that only true grey has three equal parts.
	const coloured = `[...document.querySelectorAll('.row:not(.head) > *, .reading *, .tree span, .task *')]
		.some((e) => new Set(getComputedStyle(e).color.match(/\d+/g)).size > 1)`
	for _, view := range []string{"Devices", "Tasks", "Tags"} {
		p.goTo(view)
		p.await(view+" in colour", `!document.querySelector('.stale') && `+coloured)
	}

	plugIn := cable.pull()
	defer plugIn()
	p.station.Set(modbus.Inputs, 1, 555)
	p.sees(".offline", "No connection")
	p.photograph("lost")
	for _, view := range []string{"Devices", "Tasks", "Tags"} {
		p.goTo(view)
		if value[bool](p, coloured) {
			t.Errorf("%s still shows values in colour", view)
		}
	}
	p.sees(".reading", "4.12")

	plugIn()
	p.seesNo(".offline *")
	p.sees(row("Pumps.pressure"), "5.55")
	p.await("the colours to return", coloured)
}

func TestAFailedDeviceIsExplained(t *testing.T) {
	p := newPlant(t, "").as("engineer")
	p.choose("Show", "Not good")
	p.failMeter()
	p.sees(row("Meter.power"), "bad")
	p.sees("nav .alarm", "Devices")
	p.goTo("Devices")
	p.pick(".tree li:nth-child(3) button")
	p.sees(".panel", "exception")
	p.pick(".panel a[href^='#frames']")
	p.sees(".frames li:has(.sent) code", "02 04 00 04 00 01") // unit 2 reads one input register, at 4
	p.sees(".frames li:has(.received) code", "02 84 0B")
}

// failMeter has the station answer as a gateway whose second unit is silent.
func (p *plant) failMeter() {
	p.station.Script(func(turn *modbustest.Turn) {
		if turn.Unit == 2 {
			turn.Exception = 0x0B
		}
	})
}

func TestTheScopeCapturesEveryCycleAroundItsTrigger(t *testing.T) {
	p := newPlant(t, "").as("operator")
	p.goTo("Scope")
	p.plot("Well.cycles", "standby")
	p.choose("Width", "500 ms")
	p.choose("Trigger", "Pumps.run2")
	p.sees(".foot", "Waiting for the trigger")

	p.goTo("Tags")
	p.pick(row("Pumps.run2"))
	p.click("Set TRUE")
	p.goTo("Scope")
	p.sees(".foot", "Captured")

	records := p.download()
	if want := []string{"time", "ms", "Well.cycles", "Pumps.run2"}; !slices.Equal(records[0], want) {
		t.Fatalf("the header is %q, want %q", records[0], want)
	}
	first, _ := strconv.Atoi(records[1][2])
	for i, record := range records[1:] {
		ms, err := strconv.ParseFloat(record[1], 64)
		p.check(err)
		if record[2] != strconv.Itoa(first+i) || (record[3] == "1") != (ms >= 0) || ms < -100 || ms > 400 {
			t.Fatalf("row %d is %q, after a first cycle of %d", i+1, record, first)
		}
	}
	if !slices.ContainsFunc(records, func(record []string) bool { return record[1] == "0" }) {
		t.Errorf("the cycle of the trigger is not in %q", records)
	}
}

func (p *page) plot(tags ...string) {
	p.Helper()
	for _, tag := range tags {
		p.fill("Add tag", tag)
		p.press(kb.Enter)
	}
	p.sees(".foot", "Every cycle of Control, 10 ms")
}

func TestHostileTextStaysText(t *testing.T) {
	const markup = `<img src=x onerror="document.title='run'">`
	escaped := strings.NewReplacer("<", "&lt;", ">", "&gt;").Replace(markup)
	description, err := os.ReadFile("testdata/relays.devdesc.xml")
	p := newPlant(t, "").as("engineer")
	p.check(err)
	file := filepath.Join(t.TempDir(), "hostile.xml")
	p.check(os.WriteFile(file, []byte(strings.NewReplacer(
		"Relay box", escaped+": #box", "Example", escaped, "Coil supply", escaped, "mV", "&lt;b&gt;;=1+1").Replace(string(description))), 0o644))

	p.drop(file)
	p.sees("dialog", markup)
	p.fill("Name", "Box")
	p.click("Add to takt.yaml")
	p.edit("takt.yaml", `#box"`, fmt.Sprintf("#box\"\n        params: {Address: %q, <i>: 1}", p.stationAddress))
	p.sees(".problems", "<i>")
	p.sees(".decor", "<i>")
	p.edit("takt.yaml", "<i>", "Unit")
	p.apply()

	p.goTo("Devices")
	p.sees(".tree", markup)
	p.goTo("Tags")
	p.pick(row("note"))
	p.fill("New value", "'<script>1</script>'")
	p.click("Set")
	p.sees(row("note"), "<script>1</script>")
	p.pick(row("Box.supply"))
	p.sees(".panel", markup)
	p.sees(row("Box.supply"), "<b>")
	p.click("Plot in the scope")
	p.sees(".foot", "Every cycle")
	if got, want := p.download()[0][2], "Box.supply (<b>;'=1+1)"; got != want {
		t.Errorf("the column is headed %q, want %q", got, want)
	}
	p.goTo("Log")
	p.choose("Kind of log", "Audit")
	p.sees(".lines", "<script>1</script>")
	p.seesNo("main img, main script")
}

func TestTheKeyboardAloneForcesAndStops(t *testing.T) {
	p := newPlant(t, "").as("engineer")
	p.sees(row("Pumps.flush"), "FALSE")
	// chromedp types a key's character even if the page has taken the key, so this one is sent bare.
	command(p, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeRawKeyDown, Key: "/"})
	p.press("pumps run" + kb.ArrowDown + kb.ArrowDown + kb.Enter + kb.Enter)
	p.sees(".panel h2", "Pumps.run2")
	p.tabTo("Force TRUE")
	if p.station.Get(modbus.Coils, 1) != 0 {
		t.Error("pressing Enter twice has switched the output")
	}
	p.press(kb.Enter)
	p.awaitCoil(1, 1)
	p.press(kb.Escape + kb.ArrowUp)
	p.sees(".panel h2", "Pumps.run1")

	p.sees(".forces", "1 tag forced")
	p.tabTo("Stop")
	p.press(kb.Enter)
	p.sees("dialog", "This releases 1 force.")
	p.press(kb.Tab + kb.Enter)
	p.awaitCoil(1, 0)
	p.sees(".state", "STOP")

	p.tabTo("Project")
	p.press(kb.Enter)
	p.tabTo("takt.yaml")
	p.press(kb.Tab)
	p.sees(".project select", "takt.yaml •")
	p.press(kb.Escape + kb.Tab)
	if value[bool](p, `document.activeElement.matches('textarea')`) {
		t.Error("the editor traps the keyboard")
	}
}

func (p *page) tabTo(label string) {
	p.Helper()
	testenv.Eventually(p, "Tab to reach "+label, func() bool {
		p.press(kb.Tab)
		return value[bool](p, "document.activeElement === "+control(label))
	})
}

func TestFiftyThousandTagsCostNoMoreThanAScreenful(t *testing.T) {
	var yaml strings.Builder
	yaml.WriteString("version: 1\nvariables:\n")
	for i := range 50_000 {
		fmt.Fprintf(&yaml, "  - {name: block%d_%d, type: DINT}\n", i/1000, i%1000)
	}
	p := newPlant(t, yaml.String()).as("viewer")
	p.sees(".total", "50,000 tags")
	p.pick(".row:not(.head)")
	p.press(kb.End)
	p.call("POST", "/set", api.Write{Tag: "block49_999", Value: 4711})
	p.sees(row("block49_999"), "4711")

	// A change that happens off the screen is there when its row is.
	p.call("POST", "/set", api.Write{Tag: "block25_500", Value: 815})
	p.fill("Search tags", "_50 K25")
	p.sees(".total", "11 of 50,000")
	p.sees(row("block25_500"), "815")

	p.fill("Search tags", "block")
	p.sees(row("block0_0"), "0")
	if elements := value[int](p, `document.querySelectorAll('*').length`); elements > 1000 {
		t.Errorf("the page has %d elements", elements)
	}
	streamed := value[[]int](p, `performance.getEntriesByType('resource').filter((r) => r.name.includes('/api/v1/changes')).map((r) => new URL(r.name).searchParams.size)`)
	if len(streamed) == 0 || slices.Min(streamed) == 0 || slices.Max(streamed) > 100 {
		t.Errorf("the streams were of %v tags, where 0 is all", streamed)
	}
}

func TestEveryViewFits(t *testing.T) {
	p := newPlant(t, "").as("engineer")
	p.goTo("Frames")
	p.click("Trace")
	p.goTo("Scope")
	p.plot("Well.level", "pump")
	p.choose("Width", "2 s")
	p.call("POST", "/force", api.Write{Tag: "standby", Value: true})
	p.failMeter()

	for _, screen := range []struct {
		name, scheme string
		size         chromedp.Action[chromedp.Void]
	}{
		{"laptop", "light", chromedp.EmulateViewport(1100, 620)},
		{"phone", "dark", chromedp.EmulateViewport(360, 700, chromedp.EmulateMobile, chromedp.EmulateTouch)},
	} {
		p.do(screen.size)
		p.useScheme(screen.scheme)
		for _, view := range []struct{ name, pick, selector, text string }{
			{"Tags", "", row("Pumps.run2"), "FORCED"},
			{"Tags", row("Pumps.run2"), ".panel", "Release"},
			{"Devices", ".tree li:nth-child(3) button", ".panel .bad", ""},
			{"Tasks", "", ".task", "p99"},
			{"Frames", "", ".frames", "received"},
			{"Log", "", ".lines", "Meter"},
			{"Project", "", ".beside", "This is what runs"},
			{"Scope", "", "canvas", ""},
		} {
			p.goTo(view.name)
			name := screen.name + "-" + strings.ToLower(view.name)
			if view.pick != "" {
				p.pick(view.pick)
				name += "-chosen"
			}
			p.sees(view.selector, view.text)
			p.photograph(name)
			if cut := value[[]string](p, `[...document.querySelectorAll('button, a, input, select, canvas, .state, .row, .card')]
				.filter((e) => e.getBoundingClientRect().right > document.documentElement.clientWidth).map((e) => e.outerHTML.slice(0, 80))`); len(cut) > 0 {
				t.Errorf("%s: these reach past the edge: %q", name, cut)
			}
			p.await("the force to be in sight in "+name, `document.elementFromPoint(20, document.querySelector('.forces').offsetTop + 10).closest('.forces')`)
			if view.pick != "" {
				p.click("Close")
			}
		}
	}
}
