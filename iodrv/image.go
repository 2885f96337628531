package iodrv

import (
	"bytes"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
)

// Quality says whether a value can be trusted.
type Quality uint8

// The qualities.
const (
	Initial Quality = iota // never read or written
	Good
	Bad // the last known value, which may no longer hold
)

var qualityNames = []string{"initial", "good", "bad"}

func (q Quality) String() string { return qualityNames[q] }

// MarshalText returns the quality's name.
func (q Quality) MarshalText() ([]byte, error) { return []byte(q.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (q *Quality) UnmarshalText(text []byte) error {
	i := slices.Index(qualityNames, string(text))
	if i < 0 {
		return fmt.Errorf("%q is no quality", text)
	}
	*q = Quality(i)
	return nil
}

// Flags say where a value comes from, if not from its usual source.
type Flags uint8

// The flags.
const (
	Forced Flags = 1 << iota
	// Stopped marks an output that has its stop value. It is sent first.
	Stopped
	// Substitute marks an output's value that nobody asked for: a stop value
	// that is not its own, or the held value of a bad source. An output that
	// reports to a control centre must not pass it on as valid.
	Substitute
	// Excluded marks an output of a [Connector.Retired] device that is owed
	// nothing, or that another driver now serves. It should not be written, and
	// counts as delivered. A driver that cannot leave it out may write its value,
	// which follows the one that the other driver has.
	Excluded
)

// A Sample is the state of one cell of an Image, but for a string's text.
type Sample struct {
	Bits    uint64 // as iec.Value.Bits
	Time    int64  // of the last change, in nanoseconds since 1970
	Quality Quality
	Flags   Flags
}

type cell struct {
	bits    uint64
	time    int64
	quality Quality
	flags   Flags
	kind    iec.Kind
	changed bool
	text    int32 // a string's index in Image.texts
}

// An Image is a row of values with their quality and time, and a list of those
// that have changed. Work on it is therefore in proportion to the changes. It
// belongs to one goroutine at a time. Only Value, for a string, allocates.
type Image struct {
	cells   []cell
	texts   [][]byte // each has the capacity that its type can need
	changed []int32
	now     int64
}

// NewImage returns an image with a cell for each channel, holding its default.
func NewImage(channels []Channel) *Image {
	m := NewImageOf(len(channels), func(i int) iec.Type { return channels[i].Type })
	for i, ch := range channels {
		if !ch.Default.IsZero() {
			m.Set(i, ch.Default)
			m.cells[i].quality = Initial
		}
	}
	m.ClearChanged()
	return m
}

// NewImageOf returns an image of n cells, each holding the zero of its type.
func NewImageOf(n int, typeOf func(i int) iec.Type) *Image {
	m := &Image{cells: make([]cell, n), changed: make([]int32, 0, n)}
	for i := range m.cells {
		t := typeOf(i)
		m.cells[i].kind = t.Kind
		if t.Kind.IsString() {
			if t.Kind == iec.WSTRING {
				t.Len *= utf8.UTFMax
			}
			m.cells[i].text = int32(len(m.texts))
			m.texts = append(m.texts, make([]byte, 0, t.Len))
		}
	}
	return m
}

// Len returns the number of cells.
func (m *Image) Len() int { return len(m.cells) }

// Kind returns the type of cell i.
func (m *Image) Kind(i int) iec.Kind { return m.cells[i].kind }

// Quality returns the quality of cell i.
func (m *Image) Quality(i int) Quality { return m.cells[i].quality }

// Flags returns the flags of cell i.
func (m *Image) Flags(i int) Flags { return m.cells[i].flags }

// Bits returns the bit pattern of cell i, as iec.Value.Bits does.
func (m *Image) Bits(i int) uint64 { return m.cells[i].bits }

// Bool reports whether the BOOL or integer in cell i is not zero.
func (m *Image) Bool(i int) bool { return m.cells[i].bits != 0 }

// Value returns the value of cell i.
func (m *Image) Value(i int) iec.Value {
	c := &m.cells[i]
	if c.kind.IsString() {
		v, _ := iec.Text(string(m.texts[c.text])).Convert(c.kind)
		return v
	}
	return iec.FromBits(c.kind, c.bits)
}

// Text returns the string in cell i, valid until it is set again, or nil if
// the cell holds none.
func (m *Image) Text(i int) []byte {
	if c := &m.cells[i]; c.kind.IsString() {
		return m.texts[c.text]
	}
	return nil
}

// Sample returns the state of cell i.
func (m *Image) Sample(i int) Sample {
	c := &m.cells[i]
	return Sample{c.bits, c.time, c.quality, c.flags}
}

// Stamp sets the time that later changes get. In the cycle the PLC does that.
func (m *Image) Stamp(t time.Time) { m.now = t.UnixNano() }

// SetBits makes cell i good, with a bit pattern of the cell's own type.
func (m *Image) SetBits(i int, bits uint64) {
	if c := &m.cells[i]; c.bits != bits || c.quality != Good {
		c.bits, c.quality, c.time = bits, Good, m.now
		m.note(c, i)
	}
}

// SetBool makes the BOOL in cell i good, with that value.
func (m *Image) SetBool(i int, b bool) { m.SetBits(i, iec.Bool(b).Bits()) }

// Set makes cell i good, with v converted to its type. If v does not fit, the
// cell becomes bad instead, and Set returns false.
func (m *Image) Set(i int, v iec.Value) bool {
	v, fits := v.Convert(m.cells[i].kind)
	switch {
	case !fits:
		m.Invalidate(i)
	case v.Kind().IsString():
		return m.SetText(i, []byte(v.Text()))
	default:
		m.SetBits(i, v.Bits())
	}
	return fits
}

// SetText is Set for a string.
func (m *Image) SetText(i int, text []byte) bool {
	c := &m.cells[i]
	if !c.kind.IsString() || len(text) > cap(m.texts[c.text]) {
		m.Invalidate(i)
		return false
	}
	m.Put(i, Sample{Time: m.now, Quality: Good, Flags: c.flags}, text)
	return true
}

// Invalidate makes cell i bad. It keeps its value.
func (m *Image) Invalidate(i int) {
	if m.cells[i].quality != Bad {
		m.cells[i].quality = Bad
		m.Touch(i)
	}
}

// InvalidateAll makes every cell bad.
func (m *Image) InvalidateAll() {
	for i := range m.cells {
		m.Invalidate(i)
	}
}

// Touch counts cell i as changed now, so that an equal value is reported too.
func (m *Image) Touch(i int) {
	c := &m.cells[i]
	c.time = m.now
	m.note(c, i)
}

// Put sets the whole state of cell i, and reports whether that is a change. A
// new time alone is none, and is not kept. A text that is too long is cut, and
// makes the cell bad.
func (m *Image) Put(i int, s Sample, text []byte) bool {
	c := &m.cells[i]
	if c.kind.IsString() {
		return m.putText(i, s, text)
	}
	if c.bits == s.Bits && c.quality == s.Quality && c.flags == s.Flags {
		return false
	}
	c.bits, c.time, c.quality, c.flags = s.Bits, s.Time, s.Quality, s.Flags
	m.note(c, i)
	return true
}

func (m *Image) putText(i int, s Sample, text []byte) bool {
	c := &m.cells[i]
	own := m.texts[c.text]
	if len(text) > cap(own) {
		text, s.Quality = text[:cap(own)], Bad
	}
	if bytes.Equal(own, text) && c.quality == s.Quality && c.flags == s.Flags {
		return false
	}
	m.texts[c.text] = append(own[:0], text...)
	c.time, c.quality, c.flags = s.Time, s.Quality, s.Flags
	m.note(c, i)
	return true
}

// Copy makes cell i equal to cell j of src, which has the same type, and counts
// it as changed.
func (m *Image) Copy(i int, src *Image, j int) {
	c, from := &m.cells[i], &src.cells[j]
	c.bits, c.time, c.quality, c.flags = from.bits, from.time, from.quality, from.flags
	if c.kind.IsString() {
		m.putText(i, src.Sample(j), src.texts[from.text])
	}
	m.note(c, i)
}

func (m *Image) note(c *cell, i int) {
	if !c.changed {
		c.changed = true
		n := len(m.changed) // there is room for every cell
		m.changed = m.changed[:n+1]
		m.changed[n] = int32(i)
	}
}

// Changed lists the cells that have changed since ClearChanged, each once.
func (m *Image) Changed() []int32 { return m.changed }

// IsChanged reports whether Changed lists cell i.
func (m *Image) IsChanged(i int) bool { return m.cells[i].changed }

// ClearChanged empties the list of changes. In the cycle the PLC does that.
func (m *Image) ClearChanged() {
	for _, i := range m.changed {
		m.cells[i].changed = false
	}
	m.changed = m.changed[:0]
}

// TakeChanges copies the changed cells of src, which has the same cells, and
// clears its list.
func (m *Image) TakeChanges(src *Image) {
	for _, i := range src.changed {
		m.Copy(int(i), src, int(i))
	}
	src.ClearChanged()
}
