package modbus

import "encoding/binary"

const coilOn = 0xFF00 // 6.5

var be = binary.BigEndian

// A Span is Count registers or bits from Start on.
type Span struct{ Start, Count int }

// A Request is the PDU that a client sends. Whatever the function, Read is what
// it reads and Write what it writes; the other one is empty.
type Request struct {
	Function    Function
	Read, Write Span
	// Data holds the written registers, or packed coils even if there is only
	// one. For MaskWriteRegister it holds the AND mask and then the OR mask.
	Data []byte
	// Wide says that the device has registers of four bytes, as flow computers
	// with "Enron Modbus" do. The specification knows only two.
	Wide bool
}

func (s Span) append(dst []byte) []byte {
	return be.AppendUint16(be.AppendUint16(dst, uint16(s.Start)), uint16(s.Count))
}

func spanAt(b []byte) Span { return Span{int(be.Uint16(b)), int(be.Uint16(b[2:]))} }

// Append appends the request's PDU.
func (r *Request) Append(dst []byte) []byte {
	dst = append(dst, byte(r.Function))
	switch r.Function {
	case WriteCoil:
		return Span{r.Write.Start, coilOn * int(r.Data[0]&1)}.append(dst)
	case WriteRegister, MaskWriteRegister:
		return append(be.AppendUint16(dst, uint16(r.Write.Start)), r.Data...)
	case ReadWriteRegisters:
		dst = r.Read.append(dst)
		fallthrough
	case WriteCoils, WriteRegisters:
		return append(append(r.Write.append(dst), byte(len(r.Data))), r.Data...)
	}
	return r.Read.append(dst)
}

// ParseRequest decodes a PDU, which must not be empty. If the exception is not
// 0, it is what the state diagrams of section 6 have a server answer.
func ParseRequest(pdu []byte) (Request, Exception) {
	r := Request{Function: Function(pdu[0])}
	size, known := Requests.pduSize(pdu)
	if !known {
		return r, IllegalFunction
	}
	if size != len(pdu) {
		return r, IllegalDataValue
	}
	table, first, valid := r.Function.Table(), spanAt(pdu[1:]), true
	switch r.Function {
	case ReadCoils, ReadDiscretes:
		r.Read, valid = first, first.within(MaxReadBits)
	case ReadHoldings, ReadInputs:
		r.Read, valid = first, first.within(MaxReadRegisters)
	case WriteCoil:
		r.Write, r.Data, valid = Span{first.Start, 1}, pdu[3:4], first.Count == 0 || first.Count == coilOn
	case WriteRegister, MaskWriteRegister:
		r.Write, r.Data = Span{first.Start, 1}, pdu[3:]
	case WriteCoils:
		r.Write, r.Data = first, pdu[6:]
		valid = first.within(MaxWriteBits) && len(r.Data) == table.Bytes(first.Count)
	case WriteRegisters:
		r.Write, r.Data = first, pdu[6:]
		valid = first.within(MaxWriteRegisters) && len(r.Data) == table.Bytes(first.Count)
	case ReadWriteRegisters:
		r.Read, r.Write, r.Data = first, spanAt(pdu[5:]), pdu[10:]
		valid = first.within(MaxReadRegisters) && r.Write.within(MaxReadWriteRegisters) && len(r.Data) == table.Bytes(r.Write.Count)
	}
	switch {
	case !valid:
		return r, IllegalDataValue
	case max(r.Read.Start+r.Read.Count, r.Write.Start+r.Write.Count) > 1<<16:
		return r, IllegalDataAddress
	}
	return r, 0
}

func (s Span) within(limit int) bool { return 1 <= s.Count && s.Count <= limit }

// AppendReply appends the PDU of a successful reply. data is what was read.
func (r *Request) AppendReply(dst, data []byte) []byte {
	switch r.Function {
	case WriteCoil, WriteRegister, MaskWriteRegister:
		return r.Append(dst)
	case WriteCoils, WriteRegisters:
		return r.Write.append(append(dst, byte(r.Function)))
	}
	return append(append(dst, byte(r.Function), byte(len(data))), data...)
}

// AppendException appends the PDU of a refusal.
func (r *Request) AppendException(dst []byte, e Exception) []byte {
	return append(dst, byte(r.Function|exceptionFlag), byte(e))
}

// A Direction tells requests from replies, which nothing in a frame does.
type Direction uint8

// The directions.
const (
	Requests Direction = iota
	Replies
)

// pduSize returns the size of the PDU that begins b or, if b is too short to
// tell, a size that is greater than len(b).
func (d Direction) pduSize(b []byte) (size int, known bool) {
	counted := func(at int) (int, bool) {
		if len(b) <= at {
			return at + 1, true
		}
		return at + 1 + int(b[at]), true
	}
	f := Function(b[0])
	switch f {
	case WriteCoil, WriteRegister:
		return 5, true
	case MaskWriteRegister:
		return 7, true
	case WriteCoils, WriteRegisters:
		if d == Requests {
			return counted(5)
		}
		return 5, true
	case ReadCoils, ReadDiscretes, ReadHoldings, ReadInputs:
		if d == Requests {
			return 5, true
		}
		return counted(1)
	case ReadWriteRegisters:
		if d == Requests {
			return counted(9)
		}
		return counted(1)
	}
	return 2, d == Replies && f > exceptionFlag
}
