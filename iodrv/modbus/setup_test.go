package modbus

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
	"github.com/taktplc/takt/taskcfg"
)

// drive plans a description that has a parameter with a Point.
func drive(version int, address, point, custom string) (*plan.Plan, diag.List) {
	return taskcfg.LoadFS(fstest.MapFS{
		"takt.yaml": {Data: fmt.Appendf(nil, `version: %d
devices:
  - {name: Net, device: takt/modbus-tcp, children: [{name: S, device: Drive, params: {Address: %q, Timeout: 20s, Refresh: 0s, Ramps: "[7, 8]"}}]}
`, version, address)},
		"devices/drive.xml": {Data: fmt.Appendf(nil, `<DeviceDescription xmlns:t="urn:takt:io:1"><Device>
<DeviceIdentification><Type>40001</Type><Id>FFFF 0009</Id><Version>1.0.0.0</Version></DeviceIdentification>
<DeviceInfo><Name>Drive</Name><Vendor>Test</Vendor></DeviceInfo>
<Connector moduleType="40001" interface="takt.Modbus" role="child">
<DriverInfo><RequiredLib libname="takt.Modbus" vendor="takt" version="*"><FBInstance fbname="Station"/></RequiredLib></DriverInfo>
<HostParameterSet>
<Parameter ParameterId="1" type="std:REAL"><Default>2.5</Default><Name>Watchdog</Name><Custom><t:Point %s/></Custom></Parameter>
<Parameter ParameterId="2" type="std:ARRAY[0..1] OF UINT"><Name>Ramps</Name><Custom><t:Point address="holding:110"/></Custom></Parameter>
<Parameter ParameterId="3" type="std:UINT"><Attributes channel="output"/><Name>x</Name><Custom><t:Point address="holding:0"/></Custom></Parameter>
</HostParameterSet><Custom>%s</Custom></Connector></Device></DeviceDescription>`, point, custom)},
	}, "", taskcfg.Options{Libraries: Libraries()})
}

func TestParametersAndSetupAreWrittenAtEveryConnect(t *testing.T) {
	server := modbustest.New(t, modbus.TCP)
	planned, problems := drive(2, server.Listen(t), `address="holding:101" raw="UINT" scale="0.1"`, `<t:Setup address="coil:4" value="TRUE"/>`)
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	bus := drivertest.Load(t, new(tcpBus), &planned.Devices[0].Config, nil)
	p := &plant{Rig: drivertest.Load(t, new(station), &planned.Devices[1].Config, bus), t: t, server: server}
	const connect = "6:101+1 6:110+1 6:111+1 5:4+1 6:0+1"
	p.deliver()
	p.sent(connect)
	p.holds(modbus.Holdings, 101, 25)
	p.holds(modbus.Holdings, 110, 7, 8)

	server.Hangup() // as a device does that restarts
	p.deliver("x", "1")
	p.sent(connect)
}

func TestAParameterThatCannotBeWrittenIsAnErrorFromVersion2(t *testing.T) {
	for point, want := range map[string]string{
		`address="input:5"`:              "cannot be written",
		`address="nowhere"`:              "no Modbus address",
		`address="holding:0" raw="UINT"`: "overlaps x",
		`address="holding:5" max="1"`:    "cannot be sent the value 2.5",
	} {
		for version := 1; version <= 2; version++ {
			_, problems := drive(version, "host", point, "")
			if len(problems) != 1 || problems.Failed() != (version == 2) || !strings.Contains(problems.String(), want) {
				t.Errorf("%s in version %d: %v", point, version, problems)
			}
		}
	}
}

func TestTheHeartbeatCounts(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		p := w.load("", "\nheartbeat: {address: \"holding:100\", every: 200ms}\nsetup: [{address: \"holding:101\", value: 2000}]")
		p.Until("three beats", func() bool { return w.Get(modbus.Holdings, 100) == 3 })
		p.sent("6:101+1 6:100+1 6:100+1 6:100+1")
	})
}

func TestABusyDeviceIsAskedAgain(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		busy := func(t *turn) { t.Exception = modbus.DeviceBusy }
		w.Script(first(busy))
		p := w.load("", "\na holding:0 poll: once\nc holding:5 direction: command")
		p.Until("a value", func() bool { return p.state("a") != "0 initial" })
		p.await("a", "0 good")
		w.Script(first(busy))
		p.outcome(p.Write("c", "1"), "")
		p.sent("3:0+1 3:0+1 6:5+1 6:5+1")
		w.Script(busy)
		p.outcome(p.Write("c", "1"), "device busy")
		p.sent("6:5+1 6:5+1 6:5+1 6:5+1")
	})
}

func TestAnOutputWithAWrongEchoHoldsBackNothing(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Set(modbus.Holdings, 0, 9, 9, 9)
		w.Script(func(t *turn) {
			if t.Write.Start <= 1 && 1 < t.Write.Start+t.Write.Count {
				t.Ignore = t.Write.Count > 1
				t.Alter = func(f *modbus.Frame) { f.PDU[4]++ }
			}
		})
		p := w.load("", "\nout holding:0 type: \"ARRAY[0..2] OF INT\", direction: output\na input:0")
		p.await("a", "0 good", "comm.connected", "TRUE good")
		if w.Get(modbus.Holdings, 0) != 0 || w.Get(modbus.Holdings, 2) != 0 || !strings.HasPrefix(p.message(), "out[1]: ") {
			t.Errorf("after %s the station says %q", p.traffic(), p.message())
		}
	})
}

func TestARetiredStationOwesNothingToAnAddressThatIsGone(t *testing.T) {
	server := modbustest.New(t, modbus.TCP)
	server.Set(modbus.Holdings, 0, 9, 9, 0xffff)
	server.Script(func(t *turn) {
		if t.Write.Start == 0 {
			t.Exception = modbus.IllegalDataAddress
		}
	})
	planned, _ := project("tcp", "", fmt.Sprintf(`Address: %q, Timeout: 20s
		gone holding:0 direction: output
		pump holding:1 direction: output
		lamp holding:2.0 direction: output
		kept holding:2.1 direction: output
		a input:0`, server.Listen(t)))
	bus := drivertest.Load(t, new(tcpBus), &planned.Devices[0].Config, nil)
	p := &plant{t: t, server: server, Rig: drivertest.Load(t, new(station), &planned.Devices[1].Config, bus, drivertest.Retired, func(r *drivertest.Rig) {
		r.SetOutput("kept", "FALSE", iodrv.Excluded)
	})}
	p.deliver()
	p.holds(modbus.Holdings, 0, 9, 0, 0xfffe)
	p.sent("16:0+2 22:2+1 6:0+1 6:1+1")
}

func TestASuccessorKeepsTheConnection(t *testing.T) {
	server := modbustest.New(t, modbus.TCP)
	p := overTCP(t, server, "\na holding:0 poll: once")
	p.await("a", "0 good")
	left := p.Driver.(*station).HandOver()
	p.Close()
	server.Set(modbus.Holdings, 0, 1)
	next := new(station)
	next.TakeOver(left)
	p.Rig = drivertest.Load(t, next, p.Config, p.bus)
	p.await("a", "1 good")
	if server.Clients() != 1 {
		t.Error("it has connected anew")
	}
}

func TestALocationIsAddressAndLayoutAlone(t *testing.T) {
	for point, want := range map[string]string{
		`40010 type: INT, poll: 5s, order: CDAB`:          "holding:9 INT AB",
		`holding:9 type: REAL, raw: INT, scale: 0.1`:      "holding:9 INT AB",
		`holding:9 type: DINT, order: CDAB, tolerance: 1`: "holding:9 DINT CDAB",
		`holding:9 bits: 4..7`:                            "holding:9 UINT AB bits 4..7",
		`coil:3 direction: output`:                        "coil:3 BOOL",
	} {
		planned, problems := project("tcp", "", "Address: host\na "+point)
		if problems.Failed() {
			t.Fatal(problems)
		}
		if got := planned.Devices[1].Config.Channels[0].Location; got != want {
			t.Errorf("%s lies at %q, want %q", point, got, want)
		}
	}
}

func TestASilentRegisterIsSplitFromItsBlock(t *testing.T) {
	onWire(t, modbus.RTU, func(t *testing.T, w wire) {
		w.Script(func(t *turn) { t.Ignore = t.Function == 3 && t.Read.Start <= 5 && 5 < t.Read.Start+t.Read.Count })
		p := w.load("", "\nr holding:0 type: \"ARRAY[0..7] OF INT\"\nother input:0")
		p.await("r[0]", "0 good", "r[4]", "0 good", "r[7]", "0 good", "r[5]", "0 bad", "other", "0 good")
		p.outcome(p.Write("comm.query", "TRUE"), "no answer")
		w.Script(nil)
		p.await("r[5]", "0 good")
		p.outcome(p.Write("comm.query", "TRUE"), "")
	})
}
