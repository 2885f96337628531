package modbus

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
)

// strictly checks that a project has one mistake that version 1 lets pass and
// version 2 refuses, or with an empty want none at all.
func strictly(t *testing.T, p drivertest.Project, want string) {
	t.Helper()
	devices := p.Text
	for version := 1; version <= 2; version++ {
		p.Text, p.Libraries = fmt.Sprintf("version: %d\ndevices:\n%s", version, devices), Libraries()
		problems := p.Check()
		if len(problems) != min(len(want), 1) || !strings.Contains(problems.String(), want) || problems.Failed() != (want != "" && version == 2) {
			t.Errorf("%s\ngives %v\nwant %q", p.Text, problems, want)
		}
	}
}

// busOf writes a bus on one line. A station is its parameters, a semicolon, and
// the keys of its one point, x.
func busOf(name, kind, params string, stations ...string) string {
	var children []string
	for i, s := range stations {
		params, point, _ := strings.Cut(s, ";")
		children = append(children, fmt.Sprintf("{name: %s%d, device: takt/modbus-station, params: {%s}, points: [{name: x, %s}]}", name, i+1, params, point))
	}
	return fmt.Sprintf("- {name: %s, device: takt/modbus-%s, params: {%s}, children: [%s]}\n", name, kind, params, strings.Join(children, ", "))
}

func TestTwoStationsMustNotWriteOneRegister(t *testing.T) {
	const out, clash = "; direction: output, address: ", "B1.x writes holding:4 of the same device as A1.x"
	for _, c := range []struct{ a, b, want string }{
		{`Address: "192.0.2.1"` + out + `"holding:4"`, `Address: " 192.0.2.1:0502"` + out + `"40005"`, clash},
		{`Address: "PLC.example"` + out + `"holding:3", type: REAL`, `Address: "plc.example.:502"` + out + `"holding:16#4.7"`, clash},
		{`Address: "localhost"` + out + `"holding:4"`, `Address: "[::ffff:127.0.0.1]:502"; direction: setting, address: "holding:4"`, clash},
		{`Address: "[2001:db8:0::1]", Unit: 0` + out + `"holding:4"`, `Address: "2001:DB8::1", Unit: 255` + out + `"holding:4"`, clash},
		{`Address: a` + out + `"coil:4"`, `Address: a` + out + `"coil:4"`, "B1.x writes coil:4"},

		{`Address: a` + out + `"holding:4.1"`, `Address: a` + out + `"holding:4.2"`, ""},
		{`Address: a` + out + `"holding:4"`, `Address: a` + out + `"coil:4"`, ""},
		{`Address: a` + out + `"holding:4"`, `Address: a; address: "holding:4"`, ""},
		{`Address: a` + out + `"holding:4"`, `Address: a, Unit: 2` + out + `"holding:4"`, ""},
		{`Address: a` + out + `"holding:4"`, `Address: "a:503"` + out + `"holding:4"`, ""},
		{`Address: a; direction: command, address: "holding:4"`, `Address: a; direction: command, address: "holding:4"`, ""},
	} {
		strictly(t, drivertest.Project{Text: busOf("A", "tcp", "", c.a) + busOf("B", "tcp", "", c.b)}, c.want)
	}
	const four = out + `"holding:4"`
	for text, want := range map[string]string{
		busOf("A", "tcp", "", "Address: a"+four, "Address: a"+four):                                           "A2.x writes holding:4",
		busOf("A", "serial", "Port: /dev/x", "Unit: 7"+four, "Unit: 0"+four):                                  "A2.x writes holding:4",
		busOf("A", "serial", "Port: /dev/x", "Unit: 0"+four, "Unit: 7"+four):                                  "A2.x writes holding:4",
		busOf("A", "serial", `Port: "tcp://a:1"`, four) + busOf("B", "serial", `Port: "TCP://A:01"`, four):    clash,
		busOf("A", "serial", "Port: /dev/x", four) + busOf("B", "serial", "Port: /dev/y", four):               "",
		busOf("A", "serial", "Port: /dev/x", ";address: 40001") + busOf("B", "serial", "Port: /dev//x", four): "A has it already",
	} {
		strictly(t, drivertest.Project{Text: text}, want)
	}
}

func TestAStationBelowAStationIsRefused(t *testing.T) {
	const station = `<Connector moduleType="40001" interface="%s" role="child" connectorId="1"><DriverInfo>` +
		`<RequiredLib libname="takt.Modbus" vendor="takt" version="*"><FBInstance fbname="Station"/></RequiredLib></DriverInfo></Connector>`
	description := `<DeviceDescription><Device><DeviceIdentification><Type>40100</Type><Id>FFFF 0100</Id><Version>1.0.0.0</Version></DeviceIdentification>` +
		`<DeviceInfo><Name>Coupler</Name></DeviceInfo>` + fmt.Sprintf(station, "takt.Modbus") +
		`<Connector moduleType="40101" interface="Rack" role="parent" connectorId="2" hostpath="1"><Slot count="4" allowEmpty="true"/></Connector></Device>` +
		`<Modules><Module><ModuleId>DI</ModuleId><DeviceInfo><Name>DI</Name></DeviceInfo>` + fmt.Sprintf(station, "Rack") + `</Module></Modules></DeviceDescription>`
	project := drivertest.Project{Descriptions: fstest.MapFS{"coupler.xml": {Data: []byte(description)}}}
	const coupler = "- {name: Net, device: takt/modbus-tcp, children: [{name: Rack, device: Coupler, params: {Address: a, %s}, children: [%s]}]}"

	project.Text = fmt.Sprintf(coupler, "", "{name: In, device: DI, params: {Address: a}}")
	strictly(t, project, "In cannot run, since Rack is no Modbus bus")
	// A description has the parameters for quirks without declaring them.
	project.Text = fmt.Sprintf(coupler, "ConnectDelay: 1s, Silence: 50ms, IdleClose: 1s, IgnoreTransactionId: true, IgnoreUnit: true", "")
	strictly(t, project, "")
}

func TestAParameterWithoutEffectIsReported(t *testing.T) {
	const point = "; address: 40001"
	for text, parameter := range map[string]string{
		busOf("A", "serial", `Port: "tcp://a:1", Parity: even`, point):                "Parity",
		busOf("A", "serial", `Port: "udp://a:1", RTS: rs485`, point):                  "RTS",
		busOf("A", "serial", "Port: /dev/x", "MaxRequests: 2"+point):                  "MaxRequests",
		busOf("A", "serial", "Port: /dev/x", "Pipeline: true"+point):                  "Pipeline",
		busOf("A", "serial", "Port: /dev/x", "IgnoreTransactionId: true"+point):       "IgnoreTransactionId",
		busOf("A", "tcp", "", "Address: a, UnitSilence: 1s"+point):                    "UnitSilence",
		busOf("A", "tcp", "", "Address: a, Pipeline: true"+point):                     "Pipeline",
		busOf("A", "tcp", "", "Address: a, Silence: 1ms, MaxRequests: 2"+point):       "MaxRequests",
		busOf("A", "tcp", "MaxRequests: 1", "Address: a, MaxRequests: 2"+point):       "MaxRequests",
		busOf("A", "tcp", "", "Address: a, MaxBlock: 1, MaxGap: 5"+point):             "MaxGap",
		busOf("A", "tcp", "", "Address: a, ReadWrite: true, ReadBackDelay: 1s"+point): "ReadWrite",
		busOf("A", "tcp", "", "Address: a, MaxBlock: 126"+point):                      "MaxBlock",
	} {
		strictly(t, drivertest.Project{Text: text}, parameter+" has no effect")
	}
}

func TestCheckWorksOutALinesLoad(t *testing.T) {
	// Ten registers are a request of 8 characters and a reply of 25, each after a
	// pause of 3.5. With 11 bits at 9600 baud that is 45.8 ms.
	station := func(params, poll string) string {
		return params + `; address: 30001, type: "ARRAY[1..10] OF INT", poll: ` + poll
	}
	const port = "Port: /dev/x, Parity: even"
	for text, want := range map[string]string{
		busOf("A", "serial", port, station("", "46ms")):                                                "",
		busOf("A", "serial", port, station("", "idle")):                                                "",
		busOf("A", "serial", port, station("", "50ms"), station("Unit: 2", "50ms")):                    "40 requests a second are a load of 183 % at 9600 baud; poll at least 1.9 times",
		busOf("A", "serial", port+", Baud: 19200", station("", "50ms"), station("Unit: 2", "50ms")):    "",
		busOf("A", "serial", port, station("Silence: 100ms", "100ms")):                                 "load of 142 %",
		busOf("A", "serial", port, station("UnitSilence: 100ms", "100ms")):                             "",
		busOf("A", "serial", port, station("UnitSilence: 100ms", "100ms"), station("Unit: 2", "once")): "load of 142 %",
		// 17 and 51 characters.
		busOf("A", "serial", port+", Framing: ascii", station("", "50ms")):           "load of 156 %",
		busOf("A", "serial", `Port: "tcp://a:1"`, station("", "20ms")):               "give the Baud of its device server",
		busOf("A", "serial", `Port: "tcp://a:1", Baud: 115200`, station("", "20ms")): "",
	} {
		problems := drivertest.Project{Text: "version: 2\ndevices:\n" + text, Libraries: Libraries()}.Check()
		if len(problems) != min(len(want), 1) || problems.Failed() || !strings.Contains(problems.String(), want) {
			t.Errorf("%sgives %v\nwant %q", text, problems, want)
		}
	}
}

func TestARunningLineShowsItsLoad(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		p := w.load("Baud: 115200", "\na holding:0 poll: 100ms\nb holding:9 poll: 100ms")
		for _, c := range []struct {
			delay      time.Duration // of each reply
			low, high  uint64
			overloaded bool
		}{{20 * ms, 40, 45, false}, {80 * ms, 99, 100, true}, {5 * ms, 10, 15, false}} {
			w.Script(func(t *turn) { t.Delay = c.delay })
			time.Sleep((fullWindows + 2) * loadWindow)
			load := p.bus.Connector.Counter("load").Load()
			diagnosis, message := p.bus.Status()
			if load < c.low || load > c.high || diagnosis&iodrv.Overloaded != 0 != c.overloaded || (message != "") != c.overloaded || !diagnosis.OK() {
				t.Errorf("with replies after %v the load is %d, and the bus says %#x %q", c.delay, load, diagnosis, message)
			}
		}
	})
}

func TestEastronMetersGetAPauseAfterAnotherUnit(t *testing.T) {
	rigs := drivertest.Project{Libraries: Libraries(), Text: `
version: 2
devices:
- name: Line
  device: takt/modbus-serial
  params: {Port: /dev/missing}
  children: [{name: A, device: takt/eastron-sdm120}, {name: B, device: takt/eastron-sdm630, params: {Unit: 2}}]`}.Load(t)
	for _, name := range []string{"A", "B"} {
		if pause := rigs[name].Driver.(*station).pauses.unitSilence; pause != 100*ms {
			t.Errorf("%s gets %v", name, pause)
		}
	}
}
