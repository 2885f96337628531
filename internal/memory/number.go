package memory

// A Number is all that a cell holds which is no string. Moving one costs half as
// much as the general Put and Copy, and most values are numbers or BOOLs.
type Number struct {
	Bits  uint64 // not extended by their sign
	Time  int64
	State State
}

// Number returns what cell i holds.
func (m *Image) Number(i int) Number {
	c := m.cells[i]
	return Number{m.words[c.word] & c.mask() >> (c.shift & 63), m.times[i], m.states[i] &^ marks}
}

// Update gives cell i what n holds, and reports whether that is a change; a new time
// alone is none. A change is also made in twin, unless that is nil. It has the same Shape.
func (m *Image) Update(i int, n Number, twin *Image) bool {
	c := m.cells[i]
	word := &m.words[c.word]
	differs := (*word ^ n.Bits<<(c.shift&63)) & c.mask()
	if differs == 0 && m.states[i]&^marks == n.State {
		return false
	}
	*word ^= differs
	m.change(i, n.State, n.Time)
	if twin != nil {
		twin.words[c.word] = *word
		twin.change(i, n.State, n.Time)
	}
	return true
}
