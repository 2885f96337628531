package ssi

import (
	"math"
	"time"
)

// A Frame is one message. Given only its Format, it has every item zero and valid.
type Frame struct {
	Address                   Address
	MessageStatus, DataStatus uint16
	Format                    Format
	Type                      uint8
	// Time counts from midnight, if the format has one; see [Frame.When].
	Time time.Duration
	// Command and Pulse are the data of a command.
	Command uint8
	Pulse   Pulse

	bits, invalid uint64 // see layout
	text          []byte
}

// A Value is what an item holds.
type Value struct {
	// Number is exact for every kind but Text. A bit is 0 or 1.
	Number float64
	// Text is not copied: it is part of what was decoded, or what Set was given.
	Text []byte
	// Invalid is true for a combined item if it is for any part of it.
	Invalid bool
}

// Value returns an item's value, if the frame has that index. A command has only
// the index that is its number, with the value 1.
func (f *Frame) Value(index int) (Value, bool) {
	it := f.Format.item(index)
	switch {
	case it == nil:
		return Value{}, false
	case f.Format.Base() == Command && index != int(f.Command):
		return Value{}, false
	case f.Format.Base() == Command:
		return Value{Number: 1, Invalid: f.invalid != 0}, true
	}
	v := Value{Invalid: f.invalid&it.mask() != 0}
	switch bits := uint32(f.bits & it.mask() >> it.shift); it.Kind {
	case Text:
		v.Text = f.text
	case Real:
		v.Number = float64(math.Float32frombits(bits))
	case Integer:
		v.Number = float64(int32(bits))
	default:
		v.Number = float64(bits)
	}
	return v, true
}

// Set gives an item a value. One that does not fit is refused with [ErrRange]
// and changes nothing. A Real is rounded to 32 bits, and a text of fewer than
// the format's 8 bytes is sent with zeros after it.
func (f *Frame) Set(index int, v Value) error {
	it := f.Format.item(index)
	if it == nil {
		return ErrIndex
	}
	bits, fits := it.pack(v.Number)
	mask := it.mask()
	switch size := f.Format.layout().size; {
	case it.Kind == Text:
		if size > 0 && len(v.Text) > size || size == 0 && (len(v.Text) == 0 || len(v.Text) > MaxString) {
			return ErrRange
		}
		f.text = v.Text
	case !fits || f.Format.Base() == Command && bits != 1:
		return ErrRange
	case f.Format.Base() == Command:
		f.Command, f.invalid = uint8(index), 0
	default:
		f.bits = f.bits&^mask | uint64(bits)<<it.shift
	}
	f.invalid &^= mask
	if v.Invalid {
		f.invalid |= mask
	}
	return nil
}

// Invalidate marks an item as invalid, and leaves it its value.
func (f *Frame) Invalidate(index int) {
	if it := f.Format.item(index); it != nil {
		f.invalid |= it.mask()
	}
}

func (it *Item) pack(n float64) (bits uint32, fits bool) {
	switch whole := n == math.Trunc(n); it.Kind {
	case Real:
		return math.Float32bits(float32(n)), math.IsInf(n, 0) || !math.IsInf(float64(float32(n)), 0)
	case Integer:
		return uint32(int32(n)), whole && math.Abs(n) <= math.MaxInt32
	default:
		return uint32(n), whole && 0 <= n && n < float64(uint64(1)<<it.Bits)
	}
}
