package iolist

import (
	"encoding/xml"
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"

	"github.com/taktplc/takt/diag"
)

// projectWith returns a project of one Modbus station that is the device named.
func projectWith(device string) string {
	return `version: 1
devices:
  - name: Bus
    device: takt/modbus-tcp
    children:
      - name: Station
        device: ` + strconv.Quote(device) + `
        params: {Address: "192.0.2.1"}
`
}

// A Description is a register list as a device description.
type Description struct {
	XML     string
	Changes []Change // one for each point
	// Trial is a takt.yaml that uses the description, with which to check it before it is stored.
	Trial string
}

// Describe turns the register list in text into the description of a device
// called name. It imports the list into a project of its own, so that the
// points are checked as in any other import.
func Describe(name, file, text string, o Options, planner Planner) (Description, diag.List) {
	l, problems := Open(file, projectWith("takt/modbus-station"), planner)
	if l == nil {
		return Description{}, problems
	}
	result, problems := l.Import(file, text, o)
	if !problems.Failed() && len(result.Changes) == 0 {
		problems.Errorf(diag.Pos{File: file}, "the list has no registers to describe; check that this is the right file")
	}
	if problems.Failed() {
		return Description{}, problems
	}
	// The plan has the types that the list leaves to the driver.
	l, mistakes := Open(file, result.Text, planner)
	if l == nil {
		return Description{}, mistakes
	}
	var parameters strings.Builder
	for i, ch := range l.byName[nameKey("Station")].channels {
		if ch.isPoint {
			writeParameter(&parameters, 1001+i, ch)
		}
		if ch.cell(keyTag)+ch.cell(keyStop)+ch.cell(keyFrom) != "" {
			problems.Warnf(diag.Pos{File: file}, "the tag, stop value and source of %s are left out; give them to each device under channels", ch.name)
		}
	}
	for i := range result.Changes {
		result.Changes[i].Tag = strings.TrimPrefix(result.Changes[i].Tag, "Station.")
	}
	id := crc32.ChecksumIEEE([]byte(name)) & 0xFFFF
	return Description{fmt.Sprintf(descriptionFrame, id, escape(name), &parameters), result.Changes, projectWith(name)}, problems
}

// descriptionFrame takes an id, a name and the parameters.
const descriptionFrame = `<?xml version="1.0" encoding="utf-8"?>
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>40001</Type><Id>FFFF %04X</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>%s</Name></DeviceInfo>
    <Connector moduleType="40001" interface="takt.Modbus" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.Modbus" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="Station"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
%s      </HostParameterSet>
    </Connector>
  </Device>
</DeviceDescription>
`

func writeParameter(b *strings.Builder, id int, ch *channel) {
	direction, side := ch.cell(keyDirection), "output"
	if direction == "input" {
		side = "input"
	}
	fmt.Fprintf(b, "        <Parameter ParameterId=\"%d\" type=\"std:%s\">\n", id, escape(ch.cell(keyType)))
	fmt.Fprintf(b, "          <Attributes channel=%q/><Name>%s</Name>", side, escape(ch.name))
	if unit := ch.cell(keyUnit); unit != "" {
		fmt.Fprintf(b, "<Unit>%s</Unit>", escape(unit))
	}
	if text := ch.cell(keyDescription); text != "" {
		fmt.Fprintf(b, "<Description>%s</Description>", escape(text))
	}
	b.WriteString("\n          <Custom><t:Point")
	for _, key := range []string{keyAddress, keyRaw, keyOrder, keyBits, keyScaleFrom, keyScale, keyOffset, keyPoll} {
		if value := ch.cell(key); value != "" {
			fmt.Fprintf(b, ` %s="%s"`, key, escape(value))
		}
	}
	if direction != side {
		fmt.Fprintf(b, " direction=%q", direction)
	}
	b.WriteString("/></Custom>\n        </Parameter>\n")
}

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder does not fail
	return b.String()
}
