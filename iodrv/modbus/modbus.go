// Package modbus is the Modbus client: TCP, and RTU or ASCII on a serial line
// or through a device server. It supplies the requests; package general decides
// when they are sent, and its workers are the only callers of all but the scan.
package modbus

import (
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/line"
)

// Libraries returns those of the two buses and of a station.
func Libraries() iodrv.Registry {
	scanTimeout := duration("ScanTimeout", 100*time.Millisecond)
	return iodrv.Registry{{
		Name: "takt.Modbus", Vendor: "takt", FB: "TCP",
		Params: []iodrv.Param{number("MaxRequests", 0), scanTimeout},
		Plan:   planTCP,
		New:    func() iodrv.Driver { return new(tcpBus) },
		Decode: decode,
	}, {
		Name: "takt.Modbus", Vendor: "takt", FB: "Serial",
		Params: append(line.Params(), text("Framing", "rtu"), scanTimeout),
		Plan:   planSerial,
		New:    func() iodrv.Driver { return new(serialBus) },
		Decode: decode,
	}, {
		Name: "takt.Modbus", Vendor: "takt", FB: "Station",
		Params: []iodrv.Param{
			text("Address", ""), number("Unit", 1),
			duration("Timeout", time.Second), number("Retries", 1),
			number("MaxRequests", 1), flag("Pipeline", false),
			number("MaxBlock", 0), number("MaxGap", 0),
			text("Writes", writesAuto), flag("MaskWrite", true), flag("ReadWrite", false),
			duration("Refresh", 5*time.Second), duration("ReadBackDelay", 0),
			duration("ConnectDelay", 0), duration("Silence", 0), duration("UnitSilence", 0), duration("IdleClose", 0),
			flag("IgnoreTransactionId", false), flag("IgnoreProtocolId", false), flag("IgnoreUnit", false),
			flag("IgnoreLength", false), flag("IgnoreEcho", false), number("RegisterSize", 2),
		},
		Points: true,
		Plan:   planStation,
		Check:  checkStations,
		New:    func() iodrv.Driver { return new(station) },
		Decode: decode,
	}}
}

func number(name string, n uint64) iodrv.Param {
	return iodrv.Param{Name: name, Value: iec.FromBits(iec.UINT, n)}
}

func duration(name string, d time.Duration) iodrv.Param {
	return iodrv.Param{Name: name, Value: iec.FromBits(iec.TIME, uint64(d.Milliseconds()))}
}

func text(name, s string) iodrv.Param { return iodrv.Param{Name: name, Value: iec.Text(s)} }

func flag(name string, b bool) iodrv.Param { return iodrv.Param{Name: name, Value: iec.Bool(b)} }

func decode(cfg *iodrv.Config, kind iodrv.TraceKind, frame []byte) string {
	switch kind {
	case iodrv.Sent:
		return framingOf(cfg).Describe(frame, modbus.Requests)
	case iodrv.Received:
		return framingOf(cfg).Describe(frame, modbus.Replies)
	}
	return string(frame)
}
