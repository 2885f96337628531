package iodrv

import (
	"fmt"
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/memory"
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

// An Image is a row of values with their quality and time, and a list of those
// that have changed. Work on it is therefore in proportion to the changes. It
// belongs to one goroutine at a time. Only Value, for a string, allocates.
type Image memory.Image

func (m *Image) memory() *memory.Image { return (*memory.Image)(m) }

// NewImage returns an image with a cell for each channel, holding its default.
func NewImage(channels []Channel) *Image {
	m := NewImageOf(len(channels), func(i int) iec.Type { return channels[i].Type })
	for i := range channels {
		if v := channels[i].Default; !v.IsZero() {
			m.Set(i, v)
			m.memory().SetState(i, 0, 0)
		}
	}
	m.ClearChanged()
	return m
}

// NewImageOf returns an image of n cells, each holding the zero of its type.
func NewImageOf(n int, typeOf func(i int) iec.Type) *Image {
	shape := memory.NewShape(n)
	for i := range n {
		shape.Add(typeOf(i))
	}
	return (*Image)(memory.New(shape))
}

// Len returns the number of cells.
func (m *Image) Len() int { return m.memory().Len() }

// Kind returns the type of cell i.
func (m *Image) Kind(i int) iec.Kind { return m.memory().Kind(i) }

// Quality returns the quality of cell i.
func (m *Image) Quality(i int) Quality { return Quality(m.memory().State(i).Quality()) }

// Flags returns the flags of cell i.
func (m *Image) Flags(i int) Flags { return Flags(m.memory().State(i).Flags()) }

// Bits returns the bit pattern of cell i, as iec.Value.Bits does.
func (m *Image) Bits(i int) uint64 { return m.memory().Bits(i) }

// Bool reports whether the BOOL or integer in cell i is not zero.
func (m *Image) Bool(i int) bool { return m.memory().Bits(i) != 0 }

// Value returns the value of cell i.
func (m *Image) Value(i int) iec.Value {
	kind := m.Kind(i)
	if kind.IsString() {
		v, _ := iec.Text(string(m.Text(i))).Convert(kind)
		return v
	}
	return iec.FromBits(kind, m.Bits(i))
}

// Text returns the string in cell i, valid until it is set again, or nil if
// the cell holds none.
func (m *Image) Text(i int) []byte { return m.memory().Text(i) }

// Sample returns the state of cell i.
func (m *Image) Sample(i int) Sample {
	state := m.memory().State(i)
	return Sample{m.memory().Bits(i), m.memory().Time(i), Quality(state.Quality()), Flags(state.Flags())}
}

// Stamp sets the time that later changes get. In the cycle the PLC does that.
func (m *Image) Stamp(t time.Time) { m.memory().Stamp(t.UnixNano()) }

// SetBits makes cell i good, with a bit pattern of the cell's own type.
func (m *Image) SetBits(i int, bits uint64) { m.memory().SetBits(i, bits) }

// SetBool makes the BOOL in cell i good, with that value.
func (m *Image) SetBool(i int, b bool) { m.SetBits(i, iec.Bool(b).Bits()) }

// Set makes cell i good, with v converted to its type. If v does not fit, the
// cell becomes bad instead, and Set returns false.
func (m *Image) Set(i int, v iec.Value) bool {
	v, fits := v.Convert(m.Kind(i))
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
	if !m.Kind(i).IsString() || len(text) > cap(m.Text(i)) {
		m.Invalidate(i)
		return false
	}
	m.Put(i, Sample{Time: m.memory().Now(), Quality: Good, Flags: m.Flags(i)}, text)
	return true
}

// Invalidate makes cell i bad. It keeps its value.
func (m *Image) Invalidate(i int) {
	if m.Quality(i) != Bad {
		m.memory().SetState(i, memory.NewState(uint8(Bad), uint8(m.Flags(i))), m.memory().Now())
	}
}

// InvalidateAll makes every cell bad.
func (m *Image) InvalidateAll() {
	for i := range m.Len() {
		m.Invalidate(i)
	}
}

// Touch counts cell i as changed now, so that an equal value is reported too.
func (m *Image) Touch(i int) { m.memory().SetState(i, m.memory().State(i), m.memory().Now()) }

// Put sets the whole state of cell i, and reports whether that is a change. A
// new time alone is none, and is not kept. A text that is too long is cut, and
// makes the cell bad.
func (m *Image) Put(i int, s Sample, text []byte) bool {
	return m.memory().Put(i, s.Bits, text, memory.NewState(uint8(s.Quality), uint8(s.Flags)), s.Time)
}

// Copy makes cell i equal to cell j of src, which has the same type, and counts
// it as changed.
func (m *Image) Copy(i int, src *Image, j int) { m.memory().Copy(i, src.memory(), j) }

// Changed lists the cells that have changed since ClearChanged, each once.
func (m *Image) Changed() []int32 { return m.memory().Changed() }

// IsChanged reports whether Changed lists cell i.
func (m *Image) IsChanged(i int) bool { return m.memory().IsChanged(i) }

// ClearChanged empties the list of changes. In the cycle the PLC does that.
func (m *Image) ClearChanged() { m.memory().ClearChanged() }

// TakeChanges copies the changed cells of src, which has the same cells, and
// clears its list.
func (m *Image) TakeChanges(src *Image) {
	for _, i := range src.Changed() {
		m.Copy(int(i), src, int(i))
	}
	src.ClearChanged()
}
