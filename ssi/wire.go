package ssi

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"time"
)

// Sizes, in bytes.
const (
	MaxString = 1000
	MaxFrame  = headerSize + timeSize + MaxString

	usualString = 57
	lengthSize  = 2
	headerSize  = 14
	timeSize    = 5
)

// The header: where each field starts.
const (
	atID            = 2
	atAddress       = 3
	atMessageStatus = 8
	atDataStatus    = 10
	atFormat        = 12
	atType          = 13

	id = 0x21
)

const signBit = 1 << 31

// A Dialect settles what the manual leaves open. The zero Dialect is the likeliest.
type Dialect struct {
	// Which fields have their high byte first. Words are the 16-bit fields of
	// DF 9 to 11. Integers and milliseconds always have their low byte first.
	BigLength, BigStatus, BigFloats, BigWords bool
	// TwosComplement is for signed values that are not sign and magnitude.
	TwosComplement bool
	// ShortSingles sends DF 9 without its invalid bits. Both forms are accepted.
	ShortSingles bool
	// HighBitFirst is for words that have index 0 in bit 15, and not in bit 0.
	HighBitFirst bool
	// ValidBits is for a second word whose ones mark the valid messages.
	ValidBits bool
	// InvalidMask has the bits of the data status that make a message invalid.
	InvalidMask uint16
	// StringLimit is the longest string that is sent; 0 stands for 57 bytes.
	StringLimit int
}

var little = binary.LittleEndian

func word(b []byte, big bool) uint16 {
	if big {
		return binary.BigEndian.Uint16(b)
	}
	return little.Uint16(b)
}

func appendWord(dst []byte, w uint16, big bool) []byte {
	if big {
		return binary.BigEndian.AppendUint16(dst, w)
	}
	return little.AppendUint16(dst, w)
}

// signed converts between the wire's form and two's complement, either way.
func (d Dialect) signed(n uint32) uint32 {
	if d.TwosComplement || n < signBit {
		return n
	}
	return -(n &^ signBit)
}

func (d Dialect) float(n uint32) uint32 {
	if d.BigFloats {
		return bits.ReverseBytes32(n)
	}
	return n
}

// ordered converts between the wire's order of a word's bits and that of their
// indices, either way.
func (d Dialect) ordered(w uint16) uint16 {
	if d.HighBitFirst {
		return bits.Reverse16(w)
	}
	return w
}

// invalid converts between the second word and the invalid bits, either way.
func (d Dialect) invalid(w uint16) uint16 {
	if d.ValidBits {
		w = ^w
	}
	return d.ordered(w)
}

// size returns how long a frame says it is, and whether its format allows that.
func (d Dialect) size(header []byte) (size int, possible bool) {
	size = lengthSize + int(word(header, d.BigLength))
	format, data := Format(header[atFormat]), size-headerSize
	if format.HasTime() {
		data -= timeSize
	}
	switch {
	case !format.IsData():
		return size, 0 <= data && size <= MaxFrame
	case format.Base() == String:
		return size, 0 < data && data <= MaxString
	}
	return size, data == format.layout().size || format.Base() == Singles && data == 2
}

// Decode reads b, which is exactly one frame, into f. After an error f is of no use.
func (d Dialect) Decode(f *Frame, b []byte) error {
	if len(b) < headerSize {
		return ErrShort
	}
	switch size, possible := d.size(b); {
	case b[atID] != id:
		return ErrID
	case !possible || size < len(b):
		return ErrLength
	case size > len(b):
		return ErrShort
	}
	return d.decode(f, b)
}

// decode is Decode for a frame of the right size.
func (d Dialect) decode(f *Frame, b []byte) error {
	a, data := b[atAddress:], b[headerSize:]
	*f = Frame{
		Address:       Address{a[0], a[1], a[2], a[3], a[4]},
		MessageStatus: word(b[atMessageStatus:], d.BigStatus),
		DataStatus:    word(b[atDataStatus:], d.BigStatus),
		Format:        Format(b[atFormat]),
		Type:          b[atType],
	}
	if !f.Format.known() {
		return ErrFormat
	}
	if f.Format.HasTime() {
		milli, second, minute, hour := int(little.Uint16(data)), int(data[2]), int(data[3]), int(data[4])
		if milli > 999 || second > 59 || minute > 59 || hour > 23 {
			return ErrTime
		}
		f.Time = time.Duration(((hour*60+minute)*60+second)*1000+milli) * time.Millisecond
		data = data[timeSize:]
	}
	switch f.Format.Base() {
	case Unsigned:
		f.bits = uint64(little.Uint32(data))
	case Signed:
		f.bits = uint64(d.signed(little.Uint32(data)))
	case TapPosition:
		f.bits = uint64(data[0]) | uint64(data[1]&0x3)<<8
	case Float:
		f.bits = uint64(d.float(little.Uint32(data)))
	case Combination:
		f.bits = uint64(d.signed(little.Uint32(data))) | uint64(data[4]&0xf)<<32 | uint64(data[5]&0x3)<<36
	case Singles, Doubles, Feedbacks:
		f.bits = uint64(d.ordered(word(data, d.BigWords)))
		if len(data) > 2 {
			f.invalid = uint64(d.invalid(word(data[2:], d.BigWords)))
		}
	case Feedback:
		f.bits = uint64(data[0] & 0xf)
	case Command:
		f.Command, f.Pulse = data[0], Pulse(data[1])
	default:
		f.text = data
	}
	if f.DataStatus&d.InvalidMask != 0 {
		for it := range f.Format.Items() {
			f.invalid |= it.mask()
		}
	}
	return nil
}

// Append appends the frame's bytes to dst. After an error it returns dst as it was.
func (d Dialect) Append(dst []byte, f *Frame) ([]byte, error) {
	if err := d.check(f); err != nil {
		return dst, err
	}
	start, a, status := len(dst), f.Address, f.DataStatus
	if f.invalid != 0 && !d.hasInvalidBits(f.Format) && status&d.InvalidMask == 0 {
		status |= d.InvalidMask
	}
	dst = append(dst, 0, 0, id, a.Region, a.Component, a.Module, a.Value, a.Subaddress)
	dst = appendWord(dst, f.MessageStatus, d.BigStatus)
	dst = appendWord(dst, status, d.BigStatus)
	dst = append(dst, byte(f.Format), f.Type)
	if f.Format.HasTime() {
		dst = little.AppendUint16(dst, uint16(f.Time/time.Millisecond%1000))
		dst = append(dst, byte(f.Time/time.Second%60), byte(f.Time/time.Minute%60), byte(f.Time/time.Hour))
	}
	dst = d.appendData(dst, f)
	appendWord(dst[:start], uint16(len(dst)-start-lengthSize), d.BigLength)
	return dst, nil
}

func (d Dialect) hasInvalidBits(f Format) bool {
	return f.Base() == Doubles || f.Base() == Feedbacks || f.Base() == Singles && !d.ShortSingles
}

func (d Dialect) check(f *Frame) error {
	switch base := f.Format.Base(); {
	case !f.Format.known():
		return ErrFormat
	case f.Format.HasTime() && (f.Time < 0 || f.Time >= day):
		return ErrTime
	case f.invalid != 0 && !d.hasInvalidBits(f.Format) && d.InvalidMask == 0:
		return ErrInvalid
	case base == String && (len(f.text) == 0 || len(f.text) > cmp.Or(d.StringLimit, usualString)),
		(base == ComputerLink || base == Transparent) && len(f.text) > f.Format.layout().size,
		(base == Signed || base == Combination) && uint32(f.bits) == signBit && !d.TwosComplement:
		return ErrRange
	}
	return nil
}

func (d Dialect) appendData(b []byte, f *Frame) []byte {
	switch low := uint32(f.bits); f.Format.Base() {
	case Unsigned:
		return little.AppendUint32(b, low)
	case Signed:
		return little.AppendUint32(b, d.signed(low))
	case TapPosition:
		return append(b, byte(low), byte(low>>8))
	case Float:
		return little.AppendUint32(b, d.float(low))
	case Combination:
		return append(little.AppendUint32(b, d.signed(low)), byte(f.bits>>32&0xf), byte(f.bits>>36))
	case Singles, Doubles, Feedbacks:
		b = appendWord(b, d.ordered(uint16(low)), d.BigWords)
		if d.hasInvalidBits(f.Format) {
			b = appendWord(b, d.invalid(uint16(f.invalid)), d.BigWords)
		}
		return b
	case Feedback:
		return append(b, byte(low))
	case Command:
		return append(b, f.Command, byte(f.Pulse))
	case ComputerLink, Transparent:
		var padded [8]byte
		copy(padded[:], f.text)
		return append(b, padded[:]...)
	}
	return append(b, f.text...)
}
