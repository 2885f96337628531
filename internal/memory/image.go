package memory

import (
	"bytes"
	"unsafe"

	"github.com/taktplc/takt/iec"
)

// A State is a cell's quality in the lowest two bits, and its flags in the high
// byte. Package iodrv gives them their names.
type State uint16

// The qualities, and two marks that only this package sees.
const (
	Good State = 1
	Bad  State = 2

	qualities State = 3
	listed    State = 4 // it is in the list of changes, or the image keeps none
	untracked State = 8 // see Untrack
	marks           = listed | untracked
)

// NewState puts a quality and flags together.
func NewState(quality, flags uint8) State { return State(quality)&qualities | State(flags)<<8 }

// Quality returns the quality alone.
func (s State) Quality() uint8 { return uint8(s & qualities) }

// Flags returns the flags alone.
func (s State) Flags() uint8 { return uint8(s >> 8) }

// An Image holds a value, a State and a time for each cell of a Shape.
type Image struct {
	cells   []cell
	words   []uint64
	states  []State
	times   []int64
	changed []int32
	now     int64
}

// New returns an image of zeros, which keeps a list of its changes.
func New(s *Shape) *Image {
	m := blank(s)
	m.changed = make([]int32, 0, len(s.cells))
	return m
}

// NewUnlisted returns an image of zeros, which keeps no such list.
func NewUnlisted(s *Shape) *Image {
	m := blank(s)
	for i := range m.states {
		m.states[i] = listed
	}
	return m
}

func blank(s *Shape) *Image {
	n := len(s.cells)
	m := &Image{cells: s.cells, words: make([]uint64, Words(s.end)), states: make([]State, n), times: make([]int64, n)}
	for _, t := range s.texts {
		m.words[t.word] = uint64(t.capacity) << capacityShift
	}
	return m
}

// Len returns the number of cells.
func (m *Image) Len() int { return len(m.cells) }

// Kind returns the type of cell i.
func (m *Image) Kind(i int) iec.Kind { return m.cells[i].kind }

// State returns the quality and flags of cell i.
func (m *Image) State(i int) State { return m.states[i] &^ marks }

// Time returns when cell i last changed.
func (m *Image) Time(i int) int64 { return m.times[i] }

// Words returns the memory itself. What is written there is not listed as a change.
func (m *Image) Words() []uint64 { return m.words }

// Place returns the word in which cell i lies, and its bits in that word.
func (m *Image) Place(i int) (word int, mask uint64) { return int(m.cells[i].word), m.cells[i].mask() }

// Bytes returns words as the bytes that they are in memory.
func Bytes(words []uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), 8*len(words))
}

// Bits returns the bit pattern of cell i; that of a signed integer is extended.
func (m *Image) Bits(i int) uint64 {
	c := m.cells[i]
	top := m.words[c.word] << ((c.unused - c.shift) & 63)
	if c.signed {
		return uint64(int64(top) >> (c.unused & 63))
	}
	return top >> (c.unused & 63)
}

// Text returns the string in cell i with the capacity of its type, or nil.
func (m *Image) Text(i int) []byte {
	if !m.cells[i].kind.IsString() {
		return nil
	}
	return m.text(int(m.cells[i].word))
}

func (m *Image) text(word int) []byte {
	head := m.words[word]
	return Bytes(m.words[word+1:])[: uint32(head)>>lengthShift : head>>capacityShift]
}

// Stamp sets the time that later changes get.
func (m *Image) Stamp(now int64) { m.now = now }

// Now returns that time.
func (m *Image) Now() int64 { return m.now }

// SetBits makes cell i good, with a bit pattern of its type.
func (m *Image) SetBits(i int, bits uint64) {
	c, state := m.cells[i], m.states[i]
	word := &m.words[c.word]
	if differs := (*word ^ bits<<(c.shift&63)) & c.mask(); differs != 0 || state&qualities != Good {
		*word ^= differs
		m.change(i, state&^(qualities|marks)|Good, m.now)
	}
}

// Put sets all of cell i, and reports whether that is a change. A new time alone
// is none, and is not kept. A text that is too long is cut, and makes the cell bad.
func (m *Image) Put(i int, bits uint64, text []byte, state State, time int64) bool {
	c := m.cells[i]
	if c.kind.IsString() {
		return m.putText(i, text, state, time)
	}
	word := &m.words[c.word]
	differs := (*word ^ bits<<(c.shift&63)) & c.mask()
	if differs == 0 && m.State(i) == state {
		return false
	}
	*word ^= differs
	m.change(i, state, time)
	return true
}

func (m *Image) putText(i int, text []byte, state State, time int64) bool {
	word := int(m.cells[i].word)
	own := m.text(word)
	if len(text) > cap(own) {
		text, state = text[:cap(own)], state&^qualities|Bad
	}
	if bytes.Equal(own, text) && m.State(i) == state {
		return false
	}
	copy(own[:len(text)], text)
	m.words[word] = uint64(cap(own))<<capacityShift | uint64(len(text))<<lengthShift
	m.change(i, state, time)
	return true
}

// Copy makes cell i equal to cell j of src, which has the same type, and counts
// it as changed.
func (m *Image) Copy(i int, src *Image, j int) {
	state := src.State(j)
	if c := m.cells[i]; c.kind.IsString() {
		if m.putText(i, src.Text(j), state, src.times[j]) {
			return
		}
	} else {
		word := &m.words[c.word]
		*word ^= (*word ^ src.Bits(j)<<(c.shift&63)) & c.mask()
	}
	m.change(i, state, src.times[j])
}

// SetState gives cell i a state and a time, and counts it as changed.
func (m *Image) SetState(i int, state State, time int64) { m.change(i, state, time) }

func (m *Image) change(i int, state State, time int64) {
	was := m.states[i]
	m.states[i], m.times[i] = state|listed, time
	if was&listed == 0 {
		n := len(m.changed) // there is room for every cell
		m.changed = m.changed[:n+1]
		m.changed[n] = int32(i)
	}
}

// Changed lists the cells that have changed since ClearChanged, each once.
func (m *Image) Changed() []int32 { return m.changed }

// IsChanged reports whether Changed lists cell i.
func (m *Image) IsChanged(i int) bool { return m.states[i]&listed != 0 }

// ClearChanged empties the list of changes.
func (m *Image) ClearChanged() {
	for _, i := range m.changed {
		m.states[i] &^= listed
	}
	m.changed = m.changed[:0]
}

// CopyAll makes an image equal to src, which has the same Shape. That does not
// count as a change.
func (m *Image) CopyAll(src *Image) {
	copy(m.words, src.words)
	copy(m.times, src.times)
	for i, state := range src.states {
		m.states[i] = state&^marks | m.states[i]&listed
	}
}

// Untrack lets a [Ref] write a good cell without listing it or giving it a time,
// until anything else changes it. The caller then takes the value from Words.
func (m *Image) Untrack(i int) { m.states[i] |= untracked }
