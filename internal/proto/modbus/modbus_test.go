package modbus

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// The examples of section 6 of the specification.
var examples = []struct {
	request              Request
	pdu, reply, read, as string
}{
	{Request{Function: 1, Read: Span{19, 19}}, "01 0013 0013", "01 03 CD6B05", "CD6B05", "read coil:19..37"},
	{Request{Function: 2, Read: Span{196, 22}}, "02 00C4 0016", "02 03 ACDB35", "ACDB35", "read discrete:196..217"},
	{Request{Function: 3, Read: Span{107, 3}}, "03 006B 0003", "03 06 022B 0000 0064", "022B00000064", "read holding:107..109"},
	{Request{Function: 4, Read: Span{8, 1}}, "04 0008 0001", "04 02 000A", "000A", "read input:8 "},
	{Request{Function: 5, Write: Span{172, 1}, Data: []byte{0xff}}, "05 00AC FF00", "05 00AC FF00", "", "write coil:172 = 1 "},
	{Request{Function: 6, Write: Span{1, 1}, Data: unhex("0003")}, "06 0001 0003", "06 0001 0003", "", "write holding:1 = 0003"},
	{Request{Function: 15, Write: Span{19, 10}, Data: unhex("CD01")}, "0F 0013 000A 02 CD01", "0F 0013 000A", "", "= 10110011 10 "},
	{Request{Function: 16, Write: Span{1, 2}, Data: unhex("000A0102")}, "10 0001 0002 04 000A 0102", "10 0001 0002", "", "= 000A 0102"},
	{Request{Function: 22, Write: Span{4, 1}, Data: unhex("00F20025")}, "16 0004 00F2 0025", "16 0004 00F2 0025", "", "and 00F2, or 0025"},
	{
		Request{Function: 23, Read: Span{3, 6}, Write: Span{14, 3}, Data: unhex("00FF00FF00FF")}, "17 0003 0006 000E 0003 06 00FF00FF00FF",
		"17 0C 00FE0ACD00010003000D00FF", "00FE0ACD00010003000D00FF", "00FF, read holding:3..8",
	},
}

func TestTheSpecificationsExamples(t *testing.T) {
	for _, e := range examples {
		pdu, reply := unhex(e.pdu), unhex(e.reply)
		if got := e.request.Append(nil); !bytes.Equal(got, pdu) {
			t.Errorf("%s: encoded as %X", e.pdu, got)
		}
		if got, refused := ParseRequest(pdu); refused != 0 || !reflect.DeepEqual(got, e.request) {
			t.Errorf("%s: decoded as %v, %d", e.pdu, got, refused)
		}
		if got := e.request.AppendReply(nil, unhex(e.read)); !bytes.Equal(got, reply) {
			t.Errorf("%s: answered with %X", e.pdu, got)
		}
		if got, err := e.request.ParseReply(reply); err != nil || !bytes.Equal(got, unhex(e.read)) {
			t.Errorf("%s: read %X, %v", e.pdu, got, err)
		}
		if _, err := e.request.ParseReply(e.request.AppendException(nil, 2)); !errors.Is(err, IllegalDataAddress) {
			t.Errorf("%s: an exception gave %v", e.pdu, err)
		}
		reply[1]++
		if _, err := e.request.ParseReply(reply); !errors.Is(err, ErrMismatch) {
			t.Errorf("%s: another count or address gave %v", e.pdu, err)
		}
		if got := RTU.Describe(RTU.Append(nil, Frame{PDU: pdu}), Requests); !strings.Contains(got, e.as) {
			t.Errorf("%s: described as %q", e.pdu, got)
		}
	}
}

func TestBadRequestsGetTheirExceptions(t *testing.T) {
	for pdu, want := range map[string]Exception{
		"2B 0E 01 00": 1, "83 02": 1, "03 0000": 3, "03 0000 0000": 3, "03 0000 007E": 3, "01 0000 07D1": 3,
		"05 0000 1234": 3, "10 0000 0002 02 0000": 3, "0F 0000 0009 01 00": 3, "03 FFFF 0002": 2, "03 FFFF 0001": 0,
	} {
		if _, got := ParseRequest(unhex(pdu)); got != want {
			t.Errorf("%s: exception %d, want %d", pdu, got, want)
		}
	}
}

func TestFramesAreCutWhereverTheyAreSplit(t *testing.T) {
	if got := CRC([]byte("123456789")); got != 0x4B37 {
		t.Errorf("the CRC's check value is %04X", got)
	}
	want := Frame{Unit: 0x11, PDU: unhex("03 006B 0003")}
	for framing, wire := range map[Framing][]byte{
		TCP:   unhex("0000 0000 0006 11 03 006B 0003"),
		RTU:   unhex("11 03 006B 0003 7687"),
		ASCII: []byte(":1103006B00037E\r\n"),
	} {
		if got := framing.Append(nil, want); !bytes.Equal(got, wire) {
			t.Errorf("encoded %X, want %X", got, wire)
		}
		for i := range wire {
			if _, n, err := framing.Cut(wire[:i], Requests); n != 0 || !errors.Is(err, ErrShort) {
				t.Errorf("%X: took %d, %v", wire[:i], n, err)
			}
		}
		if got, n, err := framing.Cut(slices.Concat(wire, wire), Requests); err != nil || n != len(wire) || !reflect.DeepEqual(got, want) {
			t.Errorf("%X: took %d as %v, %v", wire, n, got, err)
		}
	}
}

func TestAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"holding:100": "holding:100", "Input: 16#0C": "input:12", "coil:010": "coil:10", "holding:0x10.15": "holding:16.15",
		"40101": "holding:100", "30001.2": "input:0.2", "10001": "discrete:0", "00001": "coil:0", "465536": "holding:65535",
		"40000": "count from 1", "20001": "use holding:N", "100": "use holding:N", "465537": "use holding:N", "": "use holding:N",
		"holding:65536": "0 to 65535", "holding:1.16": "bits 0 to 15", "coil:1.0": "only a register", "register:1": "use holding:N",
	} {
		a, err := ParseAddress(text)
		if err == nil && a.String() != want || err != nil && (!strings.Contains(err.Error(), want) || !strings.Contains(want, " ")) {
			t.Errorf("%q: %v, %v; want %q", text, a, err, want)
		}
	}
}

// Whatever is accepted must be exactly what encoding its content gives, so no
// input can yield a value that it does not hold.
func FuzzFrames(f *testing.F) {
	for _, e := range examples {
		for framing := range ASCII + 1 {
			f.Add(uint8(framing), false, framing.Append(nil, Frame{Unit: 1, PDU: unhex(e.pdu)}))
			f.Add(uint8(framing), true, framing.Append(nil, Frame{Unit: 1, PDU: unhex(e.reply)}))
		}
	}
	f.Fuzz(func(t *testing.T, kind uint8, reply bool, wire []byte) {
		framing, direction := Framing(kind%3), Requests
		if reply {
			direction = Replies
		}
		framing.Describe(wire, direction)
		frame, n, err := framing.Cut(slices.Clone(wire), direction)
		if short := errors.Is(err, ErrShort); n > len(wire) || short != (n == 0) || short && len(wire) >= MaxFrame {
			t.Fatalf("took %d of %d bytes, %v", n, len(wire), err)
		}
		if err != nil {
			return
		}
		if framing == ASCII {
			wire = bytes.ToUpper(wire[:n])
		}
		if again := framing.Append(nil, frame); !bytes.Equal(again, wire[:n]) {
			t.Fatalf("frame %X came from %X", again, wire[:n])
		}
		if r, refused := ParseRequest(frame.PDU); refused == 0 && !bytes.Equal(r.Append(nil), frame.PDU) {
			t.Fatalf("request %v came from %X", r, frame.PDU)
		}
		for _, e := range examples {
			data, err := e.request.ParseReply(frame.PDU)
			if err == nil && (len(data) != len(unhex(e.read)) || !bytes.Equal(e.request.AppendReply(nil, data), frame.PDU)) {
				t.Fatalf("%X was taken to answer %s", frame.PDU, e.pdu)
			}
		}
	})
}
