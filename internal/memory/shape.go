// Package memory is where values lie: flat, each at its own width, with their
// quality and time in arrays beside them. It is the inside of iodrv.Image and of
// a program's handles, and package buscycle moves whole words of it.
//
// The memory is a row of 64-bit words, and no value lies in two of them. Read as
// bytes it is little-endian, as every processor is that takt runs on.
//
// An Image belongs to one goroutine at a time. A Shape is not changed once an
// Image has it, and so may be shared.
package memory

import (
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
)

// WordBits is the size of a word.
const WordBits = 64

// A cell is the place of a value in the memory.
type cell struct {
	word   uint32
	shift  uint8 // the bits below it in its word
	unused uint8 // WordBits less its width
	kind   iec.Kind
	signed bool
}

func (c cell) mask() uint64 { return ^uint64(0) >> (c.unused & 63) << (c.shift & 63) }

// A string takes a word with its length and its capacity, and then its bytes.
// The lowest bit of that word is always zero, and is what reads as its Bits.
const (
	lengthShift   = 8
	capacityShift = 32
)

// A Shape says where each cell of an image lies. The zero Shape has no cells.
type Shape struct {
	cells []cell
	texts []text
	end   int // in bits
}

type text struct{ word, capacity uint32 }

// NewShape returns a shape with room for that many cells.
func NewShape(cells int) *Shape { return &Shape{cells: make([]cell, 0, cells)} }

// Add adds a cell behind all others, at the next multiple of its own width.
func (s *Shape) Add(t iec.Type) {
	if t.Kind.IsString() {
		capacity := t.Len
		if t.Kind == iec.WSTRING {
			capacity *= utf8.UTFMax
		}
		word := s.Reserve(1 + Words(8*capacity))
		s.texts = append(s.texts, text{uint32(word), uint32(capacity)})
		s.AddAt(t.Kind, word, 0, 1)
		return
	}
	width := max(t.Kind.Bits(), 8)
	at := (s.end + width - 1) &^ (width - 1)
	s.end = at + width
	s.AddAt(t.Kind, at/WordBits, at%WordBits, width)
}

// Reserve sets whole words aside for AddAt, and returns the first.
func (s *Shape) Reserve(words int) (first int) {
	first = Words(s.end)
	s.end = (first + words) * WordBits
	return first
}

// AddAt adds a cell within a reserved word.
func (s *Shape) AddAt(kind iec.Kind, word, shift, width int) {
	s.cells = append(s.cells, cell{uint32(word), uint8(shift), uint8(WordBits - width), kind, kind.IsSigned()})
}

// Words returns how many words hold that many bits.
func Words(bits int) int { return (bits + WordBits - 1) / WordBits }
