package pipeline

import "slices"

// Clone returns an equal pipeline with a state of its own. The elements of an
// array get theirs this way, which is much quicker than parsing each.
func (p *Pipeline) Clone() *Pipeline {
	clone := *p
	clone.convert, clone.smooth, clone.text = copyOf(p.convert), copyOf(p.smooth), slices.Clone(p.text)
	if c := clone.convert; c != nil {
		c.counter, c.exponent, c.threshold = copyOf(c.counter), copyOf(c.exponent), copyOf(c.threshold)
	}
	return &clone
}

func copyOf[T any](p *T) *T {
	if p == nil {
		return nil
	}
	return new(*p)
}
