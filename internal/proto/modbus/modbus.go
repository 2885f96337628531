// Package modbus encodes and decodes Modbus messages, for clients and servers.
// It does no IO and keeps no state. Only [Framing.Describe] and [ParseAddress]
// allocate; every other result points into the caller's buffer.
//
// Section numbers refer to the Modbus Application Protocol Specification
// V1.1b3 unless they name Modbus over Serial Line V1.02.
package modbus

import "strconv"

// The protocol's limits.
const (
	MaxPDU                = 253  // 4.1
	MaxReadBits           = 2000 // 6.1, 6.2
	MaxReadRegisters      = 125  // 6.3, 6.4
	MaxWriteBits          = 1968 // 6.11
	MaxWriteRegisters     = 123  // 6.12
	MaxReadWriteRegisters = 121  // 6.17, the part that is written
	Broadcast             = 0    // Serial Line 2.2
	MaxSerialUnit         = 247  // Serial Line 2.2
	DirectUnit            = 255  // of a TCP device that is no gateway, in the TCP implementation guide
	Port                  = 502
)

// A Function is a function code.
type Function uint8

// The functions that this package knows.
const (
	ReadCoils          Function = 1
	ReadDiscretes      Function = 2
	ReadHoldings       Function = 3
	ReadInputs         Function = 4
	WriteCoil          Function = 5
	WriteRegister      Function = 6
	WriteCoils         Function = 15
	WriteRegisters     Function = 16
	MaskWriteRegister  Function = 22
	ReadWriteRegisters Function = 23

	exceptionFlag Function = 0x80
)

// Table returns the table that f works on.
func (f Function) Table() Table {
	switch f {
	case ReadCoils, WriteCoil, WriteCoils:
		return Coils
	case ReadDiscretes:
		return Discretes
	case ReadInputs:
		return Inputs
	}
	return Holdings
}

// An Exception is a server's refusal (section 7).
type Exception uint8 //nolint:errname // the specification's name

// The exception codes.
//
//nolint:errname // the specification's names
const (
	IllegalFunction    Exception = 0x01
	IllegalDataAddress Exception = 0x02
	IllegalDataValue   Exception = 0x03
	DeviceFailure      Exception = 0x04
	Acknowledge        Exception = 0x05
	DeviceBusy         Exception = 0x06
	MemoryParityError  Exception = 0x08
	GatewayPath        Exception = 0x0A
	GatewayTarget      Exception = 0x0B
)

var exceptionText = [...]string{
	IllegalFunction:    "exception 1, illegal function",
	IllegalDataAddress: "exception 2, illegal data address",
	IllegalDataValue:   "exception 3, illegal data value",
	DeviceFailure:      "exception 4, server device failure",
	Acknowledge:        "exception 5, acknowledge",
	DeviceBusy:         "exception 6, server device busy",
	MemoryParityError:  "exception 8, memory parity error",
	GatewayPath:        "exception 10, gateway path unavailable",
	GatewayTarget:      "exception 11, gateway target device failed to respond",
}

func (e Exception) Error() string {
	if int(e) < len(exceptionText) && exceptionText[e] != "" {
		return exceptionText[e]
	}
	return "exception " + strconv.Itoa(int(e))
}

// Bit returns the i-th of packed coils or discrete inputs.
func Bit(data []byte, i int) bool { return data[i/8]>>(i%8)&1 != 0 }

// SetBit sets the i-th of packed coils or discrete inputs.
func SetBit(data []byte, i int, on bool) {
	data[i/8] &^= 1 << (i % 8)
	if on {
		data[i/8] |= 1 << (i % 8)
	}
}
