package memory

// A Ref is one cell of an image, with its place looked up once. It has four
// fields at most, so that the compiler keeps it in registers.
type Ref struct {
	word  *uint64
	state *State
	image *Image
	// The cell's index is the high half. The low bytes are how far to shift the word
	// up and then down to get the value, and 1 if the value is signed.
	form uint64
}

const (
	downShift  = 8
	signedFlag = 1 << 16
	indexShift = 32
)

// Ref returns a reference to cell i.
func (m *Image) Ref(i int) Ref {
	c := m.cells[i]
	form := uint64(i)<<indexShift | uint64(c.unused)<<downShift | uint64(c.unused-c.shift)
	if c.signed {
		form |= signedFlag
	}
	return Ref{&m.words[c.word], &m.states[i], m, form}
}

// Cell returns the image and the index that r refers to.
func (r Ref) Cell() (*Image, int) { return r.image, int(r.form >> indexShift) }

// Bits is [Image.Bits].
func (r Ref) Bits() uint64 {
	top, down := *r.word<<(r.form&63), r.form>>downShift&63
	if r.form&signedFlag != 0 {
		return uint64(int64(top) >> down)
	}
	return top >> down
}

// SetBits is [Image.SetBits], but see [Image.Untrack].
func (r Ref) SetBits(bits uint64) {
	if *r.state&untracked == 0 {
		r.image.SetBits(int(r.form>>indexShift), bits)
		return
	}
	up, down := r.form&63, r.form>>downShift&63
	mask := ^uint64(0) << down >> up
	*r.word = *r.word&^mask | bits<<down>>up
}
