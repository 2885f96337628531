package gpio

import (
	"log/slog"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/driver/connector"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
)

// The flags are those of linux/gpio.h: 2 active low, 4 input, 8 output, 16#10
// rising, 16#20 falling, 16#40 open drain, 16#100 pull-up.
func TestLinesAreRequestedWithTheirLevels(t *testing.T) {
	m := newModel("soc")
	r := m.load(t, `
		{name: pump, address: 1, direction: output}, {name: vent, address: 2, direction: output},
		{name: relay, address: 3, direction: output, activeLow: true, drive: open-drain},
		{name: door, address: 4, bias: pull-up, debounce: 5ms}, {name: meter, address: 5, type: UINT, edge: falling}`,
		func(r *drivertest.Rig) { r.SetOutput("vent", "TRUE", iodrv.Stopped) })
	want := []string{"[soc:4] flags=0x104 debounce=5000/1", "[soc:5] flags=0x24", "[soc:1] flags=0x8 values=0/1", "[soc:2] flags=0x8 values=1/1", "[soc:3] flags=0x4a values=0/1"}
	if !slices.Equal(m.log, want) {
		t.Errorf("the requests are\n%q, want\n%q", m.log, want)
	}

	r.SetOutput("pump", "TRUE", 0)
	m.of("soc:4").levels = 1
	r.Cycle()
	if door, quality := r.Input("door"); !door.Bool() || quality != iodrv.Good || m.of("soc:1").levels != 1 {
		t.Errorf("door is %v and %v, and the outputs are %b", door, quality, m.of("soc:1").levels)
	}
	m.gone = "soc"
	if err := r.Driver.ReadInputs(r.In); err == nil {
		t.Error("a chip that has gone is no error")
	}
	r.Close()
	if len(m.granted) > 0 {
		t.Errorf("%d requests were not released", len(m.granted))
	}
}

func TestALostChipLeavesNoOutputOfAnotherOn(t *testing.T) {
	m := newModel("soc", "usb")
	r := m.load(t, `{name: lamp, address: 1, chip: usb, direction: output}, {name: door, address: 2, chip: usb},
		{name: pump, address: 1, direction: output}`)
	expect := func(when string, door iodrv.Quality, lamp uapi.LineBitmap, trouble string) {
		t.Helper()
		r.Cycle()
		_, message := r.Status()
		if _, quality := r.Input("door"); quality != door || m.of("usb:1").levels != lamp || m.of("soc:1").levels != 1 ||
			!strings.Contains(message, trouble) || (message == "") != (trouble == "") {
			t.Errorf("%s: door is %v, lamp %d and pump %d, with %q", when, quality, m.of("usb:1").levels, m.of("soc:1").levels, message)
		}
	}
	r.SetOutput("lamp", "TRUE", 0)
	r.SetOutput("pump", "TRUE", 0)
	m.gone = "usb"
	expect("without the chip", iodrv.Bad, 0, "usb no longer answers")
	m.gone = ""
	expect("with it again", iodrv.Good, 1, "")

	m.gone = "usb"
	r.Cycle()
	r.SetOutput("pump", "FALSE", iodrv.Stopped)
	if err := r.Driver.WriteOutputs(r.Out); err == nil || m.of("soc:1").levels != 0 {
		t.Errorf("a stop gives %v and leaves the pump at %d; want it off, and the device to be loaded anew", err, m.of("soc:1").levels)
	}
}

func TestRenumberedChips(t *testing.T) {
	for _, labels := range [][]string{{"soc", "expander"}, {"expander", "soc"}} {
		m := newModel(labels...)
		m.names["expander:7"] = "LAMP"
		drivertest.Load(t, library(m).New(), planned(t, "linux", "points: [{name: a, address: 3, chip: soc}, {name: b, address: lamp}]"), nil)
		if want := []string{"[soc:3] flags=0x4", "[expander:7] flags=0x4"}; !slices.Equal(m.log, want) {
			t.Errorf("with %v the requests are %q", labels, m.log)
		}
	}
}

func TestCounterCountsEdgesThatTheQueueDropped(t *testing.T) {
	m := newModel("soc")
	r := m.load(t, "{name: wide, address: 1, type: ULINT}, {name: narrow, address: 2, type: USINT}")
	for _, step := range []struct {
		numbers      []uint32
		wide, narrow uint64
	}{{nil, 0, 0}, {[]uint32{1, 2}, 2, 2}, {[]uint32{299, 300}, 300, 44}, {[]uint32{math.MaxUint32, 4}, 1<<32 + 4, 4}} {
		for _, n := range step.numbers {
			m.of("soc:1").edge(n)
			m.of("soc:2").edge(n)
			r.Cycle()
		}
		r.Cycle()
		if r.In.Bits(0) != step.wide || r.In.Bits(1) != step.narrow || r.In.Quality(0) != iodrv.Good {
			t.Errorf("after the edges %v the counts are %d and %d", step.numbers, r.In.Bits(0), r.In.Bits(1))
		}
	}
}

func TestEdgesAreRaisedWithoutACycle(t *testing.T) {
	m := newModel("soc")
	r := m.load(t, "{name: plain, address: 1}, {name: button, address: 2, edge: rising}")
	m.of("soc:2").edge(1)
	m.of("soc:2").edge(4)
	testenv.Eventually(t, "two events", func() bool { return len(r.Events) == 2 })
	if channel, lost := <-r.Events, r.Connector.Counter("lostEdges").Load(); channel != 1 || lost != 2 {
		t.Errorf("channel %d was raised and %d edges were lost, want 1 and 2", channel, lost)
	}
}

func TestNothingAllocates(t *testing.T) {
	testenv.SkipUnderRace(t)
	m := newModel("soc")
	r := m.load(t, "{name: out, address: 0, direction: output}, {name: button, address: 1, edge: both}, {name: meter, address: 2, type: UDINT}")
	button, meter, n := m.of("soc:1"), m.of("soc:2"), uint32(0)
	testenv.NoAllocations(t, 100, func() {
		n++
		r.Out.SetBool(0, n%2 == 0)
		button.edge(n)
		meter.edge(n)
		<-r.Events
		r.Cycle()
	})
}

func TestAFailedLoadExplainsItselfAndClaimsNoOutput(t *testing.T) {
	for _, c := range []struct {
		point, want string
		spoil       func(*model)
	}{
		{"address: 5", `in: line 5 of soc is held by "gpioset"`, func(m *model) { m.holders["soc:5"] = "gpioset" }},
		{"address: 5", "no permission to open /model/gpiochip0", func(m *model) { m.denied = true }},
		{"address: 5", `there is no GPIO chip "soc", only other`, func(m *model) { m.labels[0] = "other" }},
		{"address: 5", "write one of gpiochip0", func(m *model) { m.labels = append(m.labels, "soc") }},
		{"address: 5, edge: both", "it has no interrupt", func(m *model) { m.refusal = unix.ENXIO }},
		{"address: 32", "soc has no line 32; it has 0 to 31", func(*model) {}},
		{"address: DOOR", "the kernel has no names", func(*model) {}},
		{"address: DOOOR", `did you mean "DOOR"`, func(m *model) { m.names["soc:5"] = "DOOR" }},
		{"address: NC", `are all called "NC"`, func(m *model) { m.names["soc:5"], m.names["soc:6"] = "NC", "NC" }},
		{"address: PUMP", "line 1 of soc is pump already", func(m *model) { m.names["soc:1"] = "PUMP" }},
	} {
		m := newModel("soc")
		c.spoil(m)
		cfg := planned(t, "linux", "params: {Chip: soc}, points: [{name: pump, address: 1, direction: output}, {name: in, "+c.point+"}]")
		d := &driver{kernel: m, handed: &handedClaims{}, connector: connector.New(cfg, slog.Default(), connector.Hooks{})}
		if err := d.UpdateConfiguration(cfg); err != nil {
			t.Fatal(err)
		}
		if err := d.UpdateMapping(iodrv.NewImage(cfg.Channels)); err == nil || !strings.Contains(err.Error(), c.want) || len(m.log) > 0 {
			t.Errorf("got %v after the requests %q, want %s", err, m.log, c.want)
		}
	}
}

func TestTargetsNamePins(t *testing.T) {
	for _, c := range []struct{ target, point, want string }{
		{"raspberry-pi-3", "address: PIN11", "pinctrl-bcm2835 17"},
		{"raspberry-pi-4", "address: pin40", "pinctrl-bcm2711 21"},
		{"raspberry-pi-4", "address: PIN29", "pinctrl-bcm2711 5"},
		{"raspberry-pi-4", "address: GPIO5, chip: expander", "expander gpio5"},
		{"raspberry-pi-5", "address: GPIO27", "pinctrl-rp1 27"},
		{"raspberry-pi-5", "address: PIN3, chip: pinctrl-rp1", "pinctrl-rp1 2"},
		{"imx6ul", "address: GPIO5_IO08", "20ac000.gpio 8"},
	} {
		if p, _ := readPoint(planned(t, c.target, "points: [{name: a, "+c.point+"}]"), 0, nil); !strings.EqualFold(p.place(), c.want) {
			t.Errorf("on %s, %s is %s, want %s", c.target, c.point, p.place(), c.want)
		}
	}
}

func TestMistakes(t *testing.T) {
	for keys, want := range map[string]string{
		"":               "it has no address",
		"address: 17":    "17 is an offset, but on which chip?",
		"address: PIN6":  "PIN6 is ground, not a GPIO line",
		"address: PIN41": "the target has no PIN41; it has PIN1 to PIN40",
		"address: PIN11}, {name: b, address: GPIO17":                                            "its line is Pins.a already",
		"address: PIN11}]}, {name: More, device: takt/gpio, points: [{name: b, address: GPIO17": "its line is Pins.a already",
		"address: PIN11, type: REAL":                                                            "cannot be of type REAL",
		"address: PIN11, type: INT, direction: output":                                          "cannot be of type INT",
		"address: PIN11, direction: command":                                                    "cannot be a command",
		"address: PIN11, drive: open-drain":                                                     "drive is for outputs",
		"address: PIN11, direction: output, edge: both":                                         "edge is for inputs",
		"address: PIN11, bias: pullup":                                                          `did you mean "pull-up"`,
		"address: PIN11, debounce: 1m":                                                          "write at most 10s",
		"address: PIN11, activLow: true":                                                        `did you mean "activeLow"`,
	} {
		if _, problems := check("raspberry-pi-4", "points: [{name: a, "+keys+"}]"); len(problems) != 1 || !strings.Contains(problems.String(), want) {
			t.Errorf("{%s} gives %q, want %s", keys, problems.String(), want)
		}
	}
}
