package modbus

import (
	"fmt"
	"slices"
	"strings"
)

// Describe says in one line what a traced frame means.
func (f Framing) Describe(b []byte, d Direction) string {
	frame, _, err := f.Cut(slices.Clone(b), d)
	if err != nil {
		return err.Error()
	}
	text := fmt.Sprintf("unit %d: ", frame.Unit)
	if f == TCP {
		text = fmt.Sprintf("id %d, %s", frame.ID, text)
	}
	if d == Requests {
		return text + describeRequest(frame.PDU)
	}
	return text + describeReply(frame.PDU)
}

func describeRequest(pdu []byte) string {
	r, refused := ParseRequest(pdu)
	table := r.Function.Table()
	switch {
	case refused != 0:
		return fmt.Sprintf("function %d, which calls for %v", r.Function, refused)
	case r.Function == MaskWriteRegister:
		return fmt.Sprintf("mask %s, and %X, or %X (function 22)", r.Write.in(table), r.Data[:2], r.Data[2:])
	}
	var parts []string
	if r.Write.Count > 0 {
		parts = append(parts, "write "+r.Write.in(table)+" = "+items(table, r.Data, r.Write.Count))
	}
	if r.Read.Count > 0 {
		parts = append(parts, "read "+r.Read.in(table))
	}
	return fmt.Sprintf("%s (function %d)", strings.Join(parts, ", "), r.Function)
}

func describeReply(pdu []byte) string {
	f := Function(pdu[0])
	if size, known := Replies.pduSize(pdu); !known || size != len(pdu) {
		return fmt.Sprintf("function %d with %d bytes that do not suit it", f, len(pdu)-1)
	}
	switch table := f.Table(); {
	case f > exceptionFlag:
		return fmt.Sprintf("%v (function %d)", Exception(pdu[1]), f-exceptionFlag)
	case f == WriteCoils || f == WriteRegisters:
		return "wrote " + spanAt(pdu[1:]).in(table)
	case f == WriteCoil || f == WriteRegister || f == MaskWriteRegister:
		return "wrote " + Span{spanAt(pdu[1:]).Start, 1}.in(table)
	case table.HoldsBits():
		return "bits " + items(table, pdu[2:], 8*int(pdu[1]))
	default:
		return "registers " + items(table, pdu[2:], int(pdu[1])/2)
	}
}

func (s Span) in(t Table) string {
	if s.Count == 1 {
		return fmt.Sprintf("%s:%d", t, s.Start)
	}
	return fmt.Sprintf("%s:%d..%d", t, s.Start, s.Start+s.Count-1)
}

// items shows registers in hex, and bits in the order of their addresses.
func items(t Table, data []byte, count int) string {
	var text []byte
	for i := range count {
		if i > 0 && (!t.HoldsBits() || i%8 == 0) {
			text = append(text, ' ')
		}
		if t.HoldsBits() {
			text = append(text, '0'+data[i/8]>>(i%8)&1)
		} else {
			text = appendHex(appendHex(text, data[2*i]), data[2*i+1])
		}
	}
	return string(text)
}
