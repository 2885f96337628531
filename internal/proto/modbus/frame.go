package modbus

import (
	"bytes"
	"encoding/hex"
	"errors"
	"time"
)

// A Framing is a way to put a PDU on a wire.
type Framing uint8

// The framings.
const (
	TCP Framing = iota
	RTU
	ASCII
)

const (
	tcpHeader = 7 // transaction, protocol, length, unit

	// MaxFrame is the size of the longest frame, which is an ASCII one (Serial
	// Line 2.5.2.1).
	MaxFrame = 1 + 2*(1+MaxPDU+1) + 2
)

// What [Framing.Cut] finds instead of a frame.
var (
	ErrShort    = errors.New("the frame is incomplete")
	ErrChecksum = errors.New("the frame has a wrong checksum")
	ErrGarbled  = errors.New("the bytes are no Modbus frame")
	// ErrFunction is an RTU frame whose length only the silence after it can
	// tell. Pass all that came before the silence to [CutAtSilence].
	ErrFunction = errors.New("the frame has an unknown function")
)

// Silence returns the pause between two RTU frames: 3.5 characters, and above
// 19200 baud a fixed time (Serial Line 2.5.1.1). A character has 11 bits (2.5.1),
// and devices count on that even where the line's have 10.
func Silence(baud int, character time.Duration) time.Duration {
	character = max(character, 11*time.Second/time.Duration(baud))
	return max(7*character/2, 1750*time.Microsecond)
}

// A Frame is a PDU with its addressing.
type Frame struct {
	ID   uint16 // the transaction, on TCP only
	Unit byte
	PDU  []byte
}

// Append appends a frame.
func (f Framing) Append(dst []byte, frame Frame) []byte {
	switch start := len(dst); f {
	case TCP:
		dst = be.AppendUint32(be.AppendUint16(dst, frame.ID), uint32(1+len(frame.PDU)))
		return append(append(dst, frame.Unit), frame.PDU...)
	case RTU:
		dst = append(append(dst, frame.Unit), frame.PDU...)
		sum := CRC(dst[start:])
		return append(dst, byte(sum), byte(sum>>8))
	}
	dst = appendHex(append(dst, ':'), frame.Unit)
	for _, b := range frame.PDU {
		dst = appendHex(dst, b)
	}
	return append(appendHex(dst, lrc(frame.PDU)-frame.Unit), '\r', '\n')
}

func appendHex(dst []byte, b byte) []byte {
	const digits = "0123456789ABCDEF"
	return append(dst, digits[b>>4], digits[b&0xf])
}

// Cut takes the frame that begins b, going by its length and not by timing, and
// returns how many bytes it took. The PDU is never empty, and points into b; an
// ASCII frame is decoded in place.
//
// With [ErrShort], n is 0: call again with more. With another error, skipping n
// bytes leads to the next place where a frame might begin. A TCP stream has no
// such place, and should be closed.
func (f Framing) Cut(b []byte, d Direction) (frame Frame, n int, err error) {
	switch f {
	case TCP:
		return cutTCP(b)
	case RTU:
		return cutRTU(b, d)
	}
	return cutASCII(b)
}

func cutTCP(b []byte) (Frame, int, error) {
	if len(b) < tcpHeader-1 {
		return Frame{}, 0, ErrShort
	}
	length := be.Uint32(b[2:]) // with the protocol, which must be 0
	if length < 2 || length > 1+MaxPDU {
		return Frame{}, len(b), ErrGarbled
	}
	n := tcpHeader - 1 + int(length)
	if len(b) < n {
		return Frame{}, 0, ErrShort
	}
	return Frame{ID: be.Uint16(b), Unit: b[tcpHeader-1], PDU: b[tcpHeader:n]}, n, nil
}

func cutRTU(b []byte, d Direction) (Frame, int, error) {
	if len(b) < 2 {
		return Frame{}, 0, ErrShort
	}
	size, known := d.pduSize(b[1:])
	n := 1 + size + 2
	switch {
	case !known:
		return Frame{}, 1, ErrFunction
	case size > MaxPDU:
		return Frame{}, 1, ErrGarbled
	case len(b) < n:
		return Frame{}, 0, ErrShort
	}
	frame, err := CutAtSilence(b[:n])
	if err != nil {
		n = 1
	}
	return frame, n, err
}

// CutAtSilence takes all of b as one RTU frame.
func CutAtSilence(b []byte) (Frame, error) {
	switch {
	case len(b) < 4 || len(b) > 1+MaxPDU+2:
		return Frame{}, ErrGarbled
	case CRC(b) != 0:
		return Frame{}, ErrChecksum
	}
	return Frame{Unit: b[0], PDU: b[1 : len(b)-2]}, nil
}

func cutASCII(b []byte) (Frame, int, error) {
	if len(b) == 0 {
		return Frame{}, 0, ErrShort
	}
	if b[0] != ':' {
		return Frame{}, 1, ErrGarbled
	}
	// A colon always begins a frame afresh (Serial Line 2.5.2.1).
	end := 1 + bytes.IndexAny(b[1:min(len(b), MaxFrame)], ":\n")
	switch {
	case end == 0 && len(b) < MaxFrame:
		return Frame{}, 0, ErrShort
	case end == 0:
		return Frame{}, MaxFrame, ErrGarbled
	case b[end] == ':':
		return Frame{}, end, ErrGarbled
	case end < len(":UUFFCC\r") || b[end-1] != '\r':
		return Frame{}, end + 1, ErrGarbled
	}
	size, err := hex.Decode(b, b[1:end-1])
	switch {
	case err != nil:
		return Frame{}, end + 1, ErrGarbled
	case lrc(b[:size]) != 0:
		return Frame{}, end + 1, ErrChecksum
	}
	return Frame{Unit: b[0], PDU: b[1 : size-1]}, end + 1, nil
}

// CRC is the checksum of Serial Line 6.2.2. Over a whole frame it is 0.
func CRC(b []byte) uint16 {
	sum := uint16(0xffff)
	for _, c := range b {
		sum ^= uint16(c)
		for range 8 {
			sum = sum>>1 ^ 0xA001*(sum&1)
		}
	}
	return sum
}

// lrc is the checksum of Serial Line 6.2.1. Over a whole frame it is 0.
func lrc(b []byte) (sum byte) {
	for _, c := range b {
		sum -= c
	}
	return sum
}
