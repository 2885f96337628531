package modbus

import (
	"errors"
	"testing"
)

func TestSpareBytesAfterPackedBitsCanBeTolerated(t *testing.T) {
	r, reply := Request{Function: ReadCoils, Read: Span{Count: 8}}, unhex("01 02 A5 00")
	if _, err := r.ParseReply(reply); !errors.Is(err, WrongByteCount) {
		t.Errorf("strictly: %v", err)
	}
	if data, err := r.ParseTolerantly(reply, Tolerance{Length: true}); err != nil || string(data) != "\xA5" {
		t.Errorf("tolerantly: % X, %v", data, err)
	}
}

// FuzzTolerantReplies checks that no tolerance gives a read another amount of
// data than it asked for.
func FuzzTolerantReplies(f *testing.F) {
	f.Add(unhex("0001 0000 0006 01 03 02 0007 5F"), uint8(2), uint8(1))
	f.Add(unhex("01 03 02 0007 F986"), uint8(2), uint8(1))
	f.Fuzz(func(t *testing.T, wire []byte, table, count uint8) {
		all := Tolerance{Transaction: true, Protocol: true, Unit: true, Length: true, Echo: true}
		r := Request{Function: Table(table % 4).Read(), Read: Span{Count: 1 + int(count%60)}, Wide: table > 127}
		check := func(frame Frame, n int, err error) {
			if n > len(wire) || (n == 0) != errors.Is(err, ErrShort) {
				t.Fatalf("took %d of %d bytes: %v", n, len(wire), err)
			}
			if data, err := r.ParseTolerantly(frame.PDU, all); err == nil && len(data) != r.ReadBytes() {
				t.Fatalf("got %d bytes for %d", len(data), r.ReadBytes())
			}
		}
		check(r.CutTCPReply(wire, all))
		check(r.CutRTUReply(wire))
	})
}
