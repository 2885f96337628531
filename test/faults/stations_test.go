package faults

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"
)

type faultKind string

const (
	away           faultKind = "is away"
	refusing       faultKind = "refuses connections" // on a shared wire it is away
	slow           faultKind = "answers just in time"
	late           faultKind = "answers too late"
	losesRequest   faultKind = "misses one request"
	losesReply     faultKind = "takes one write without a reply"
	silentRegister faultKind = "ignores"
	wrongEcho      faultKind = "gives a wrong echo for"
	driverFails    faultKind = "has a driver that fails in"
	driverPanics   faultKind = "has a driver that panics in"
	busPanics      faultKind = "a worker of the bus panics"
	slowTask       faultKind = "the task is slow"
	frozenDisk     faultKind = "the disk is frozen"
)

type fault struct {
	kind     faultKind
	unit     int // 0 for a fault of the gateway
	register int
	method   string
}

func (f fault) String() string {
	switch f.kind {
	case busPanics, slowTask, frozenDisk:
		return string(f.kind)
	case silentRegister, wrongEcho:
		return fmt.Sprintf("unit %d %s register %d", f.unit, f.kind, f.register)
	case driverFails, driverPanics:
		return fmt.Sprintf("unit %d %s %s", f.unit, f.kind, f.method)
	}
	return fmt.Sprintf("unit %d %s", f.unit, f.kind)
}

// isLocal reports whether a station's fault concerns single requests, and not all of it.
func (f fault) isLocal() bool {
	return f.kind == losesRequest || f.kind == losesReply || f.kind == silentRegister || f.kind == wrongEcho
}

// hidesWrites reports whether a station acts on writes that seem to have failed.
func (f fault) hidesWrites() bool {
	return f.kind == late || f.kind == losesReply || f.kind == wrongEcho
}

func (w *world) has(kind faultKind, unit int) bool {
	return slices.Contains(w.faults, fault{kind: kind, unit: unit})
}

// hasAt reports whether a fault concerns one of count registers.
func (w *world) hasAt(kind faultKind, first address, count int) bool {
	return slices.ContainsFunc(w.faults, func(f fault) bool {
		return f.kind == kind && f.unit == first.unit && f.register >= first.register && f.register < first.register+count
	})
}

// spend ends a fault that strikes once, and reports whether it was there.
func (w *world) spend(kind faultKind, unit int) bool {
	had := w.has(kind, unit)
	if had {
		w.endFault(fault{kind: kind, unit: unit})
	}
	return had
}

// The functions of Modbus that the stations serve.
const (
	readRegisters  = 3
	writeRegister  = 6
	writeRegisters = 16
)

// serve is the stations' side of Modbus. request and answer are a unit and a PDU.
func (w *world) serve(request []byte) (answer []byte, delay time.Duration, proper bool) {
	word := func(i int) uint16 { return binary.BigEndian.Uint16(request[i:]) }
	first, function, count := address{int(request[0]), int(word(2))}, request[1], int(word(4))
	values := 7 // where they begin in a write
	if function == writeRegister {
		count, values = 1, 4
	}
	unit := first.unit
	if w.has(away, unit) || w.has(refusing, unit) || w.hasAt(silentRegister, first, count) || w.spend(losesRequest, unit) {
		w.note("%v ignores function %d", first, function)
		return nil, 0, false
	}

	proper = true
	switch function {
	case readRegisters:
		answer = []byte{request[0], function, byte(2 * count)}
		for i := range count {
			answer = binary.BigEndian.AppendUint16(answer, w.memory[address{unit, first.register + i}])
		}
	case writeRegister, writeRegisters:
		for i := range count {
			at, value := address{unit, first.register + i}, word(values+2*i)
			w.note("%v takes %d", at, value)
			w.checkWrite(at, value)
			w.memory[at] = value
		}
		if w.spend(losesReply, unit) {
			return nil, 0, false
		}
		answer = slices.Clone(request[:6])
		if w.hasAt(wrongEcho, first, count) {
			answer[5], proper = answer[5]^0x40, false
		}
	default:
		w.fail("unit %d got function %d", unit, function)
	}

	switch {
	case w.has(late, unit):
		return answer, stationTimeout * 3 / 2, false
	case w.has(slow, unit):
		return answer, stationTimeout * 3 / 4, proper
	}
	return answer, 2 * ms, proper
}
