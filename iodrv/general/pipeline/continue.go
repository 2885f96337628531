package pipeline

import "time"

// Continue takes over the running total and the threshold's state from the
// pipeline that a reload replaces by this one.
func (p *Pipeline) Continue(old *Pipeline) {
	now, was := p.convert, old.convert
	if now == nil || was == nil {
		return
	}
	if now.counter != nil && was.counter != nil && now.counter.modulus == was.counter.modulus {
		*now.counter = *was.counter
		if now.exponent != nil && was.exponent != nil {
			now.exponent.power = was.exponent.power // the unit of the total
		}
	}
	if now.threshold != nil && was.threshold != nil {
		now.threshold.on = was.threshold.on
	}
}

// ContinueSmoothing follows Continue if the keys are unchanged and the tag keeps its
// value. The times that this pipeline is given are shift more than the old one's.
func (p *Pipeline) ContinueSmoothing(old *Pipeline, shift time.Duration) {
	if p.smooth != nil && old.smooth != nil && old.known {
		p.known = true
		p.smooth.passed(old.smooth.last, old.smooth.at+shift)
	}
}
