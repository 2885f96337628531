package regmap

import (
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// maxReadings is how often a register is read for two readings that agree.
const maxReadings = 10

const (
	reasonNoAgreement   = "no two readings in a row agree; check the bus's wiring, and lower its clock"
	reasonNoMeasurement = "the chip has made no measurement of it; check its oversampling"
)

// loadPoints takes the points from a step that has been read, and reports whether
// the step is complete. If not, it is to be read again.
func (c *chip) loadPoints(s *step, now time.Duration) (complete bool) {
	for _, k := range s.conditions {
		k.load(&s.frame)
	}
	s.readings++
	complete = true
	for _, p := range s.points {
		switch {
		case !p.readTwice:
			c.load(p, s, now)
		case s.readings == 1:
			p.agreed, complete = false, false
		case p.agreed:
		case p.agrees(s):
			p.agreed = true
			c.load(p, s, now)
		case s.readings == maxReadings:
			c.invalidate(p, reasonNoAgreement)
		default:
			complete = false
		}
	}
	if complete {
		s.readings = 0
	} else {
		copy(s.earlier, s.data)
	}
	return complete
}

// agrees reports whether the step's last two readings are the same for the point.
func (p *point) agrees(s *step) bool {
	for i, bits := range p.steady {
		if at := p.from - s.from + i; (s.data[at]^s.earlier[at])&bits != 0 {
			return false
		}
	}
	return true
}

func (c *chip) load(p *point, s *step, now time.Duration) {
	value, variant := p.value, p.variant()
	if variant != nil {
		if variant.value == nil {
			c.invalidate(p, variant.bad)
			return
		}
		value = variant.value
	}
	if value != p.inUse || c.In.Quality(p.index) != iodrv.Good {
		value.Forget()
	}
	p.inUse = value

	var v iec.Value
	var verdict pipeline.Verdict
	if p.formula == nil {
		copy(p.scratch, s.data[p.from-s.from:])
		if p.activeLow {
			flip(p.scratch)
		}
		v, verdict = value.Decode(p.scratch, now)
	} else if x, measured := p.formula(&c.memory); measured {
		v, verdict = value.In(iec.Float(x), now)
	} else {
		c.invalidate(p, reasonNoMeasurement)
		return
	}
	switch verdict {
	case pipeline.Pass:
		c.explain(p, "")
		c.In.Set(p.index, v)
		if value.Unfiltered() {
			c.In.Touch(p.index)
		}
	case pipeline.Invalid:
		c.invalidate(p, value.Reason())
	}
}

func (c *chip) invalidate(p *point, reason string) {
	c.explain(p, reason)
	c.In.Invalidate(p.index)
}

func (c *chip) explain(p *point, reason string) {
	if reason != p.reason {
		p.reason = reason
		c.Connector.Explain(p.index, reason)
	}
}
