package buscycle

import (
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// A rule copies one tag to another, as "from:" asks.
type rule struct {
	target, source int32
	hold           bool // the last value of a bad source
	simple         bool // see simple.go
}

// applyRules runs those of a task's rules whose source has changed, under PLC.mu.
func (t *task) applyRules() {
	// Applying a rule can make another one due, so the list is copied.
	t.ruleList = append(t.ruleList[:0], t.dueRules.take()...)
	for _, i := range t.ruleList {
		if !t.applySimple(t.rules[i]) {
			t.layout.apply(t.rules[i])
		}
	}
}

func (t *task) reviewRules() {
	for i := range t.rules {
		t.dueRules.add(int32(i))
	}
}

func (l *layout) apply(r rule) {
	source, target, fits := int(r.source), int(r.target), true
	s, text := l.live.Sample(source), l.live.Text(source)
	if from, to := l.live.Kind(source), l.wanted.Kind(target); from != to {
		var v iec.Value
		v, fits = iec.FromBits(from, s.Bits).Convert(to)
		s.Bits = v.Bits()
	}
	s.Flags = 0
	if !fits || s.Quality != iodrv.Good || text != nil && len(text) > cap(l.wanted.Text(target)) {
		s.Quality = iodrv.Bad
	}

	written := l.wanted.Quality(target) == iodrv.Good
	switch {
	case l.routes[target].direction != iodrv.Output:
		l.change(target, s, text, !written)
	case s.Quality == iodrv.Good && l.admits(target, s.Bits):
		l.want(target, s, text)
	case !written:
		// It has its stop value already.
	case r.hold:
		held := iodrv.Sample{Bits: l.wanted.Bits(target), Time: l.now, Quality: iodrv.Good, Flags: iodrv.Substitute}
		l.want(target, held, l.wanted.Text(target))
	default:
		l.want(target, s, text)
	}
}
