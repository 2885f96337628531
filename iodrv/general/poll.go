package general

import (
	"slices"
	"time"

	"github.com/taktplc/takt/iodrv"
)

// refusalPause is how long a refused output waits for its next try.
const refusalPause = time.Second

// schedule starts the station's timers.
func (s *Station) schedule() {
	s.start.resume.fire = func() { s.link.deferred = append(s.link.deferred, &s.start) }
	s.silence.fire, s.round.delay.fire = s.checkSilence, s.beginRound
	s.settled.fire, s.nextTry.fire = func() {}, func() {} // they only wake a worker
	s.direct.check.fire = s.checkDirect
	s.timers = append(s.timers, &s.direct.check, &s.start.resume, &s.silence, &s.round.delay, &s.settled, &s.nextTry)
	for _, m := range s.messages {
		switch {
		case s.retired:
		case m.Every > 0:
			s.every(Poll{Period: m.Every}, func(uint64) { s.beat(m) })
		case !m.Write:
			s.schedulePolls(m)
		}
	}
	if !slices.ContainsFunc(s.points, func(p point) bool { return p.Direction == iodrv.Output }) {
		return
	}
	s.every(Poll{Period: refusalPause}, func(uint64) {
		s.rewrite(func(p *point) bool { return p.refused != nil })
	})
	if s.options.Refresh > 0 && !s.retired {
		s.every(Poll{Period: s.options.Refresh}, func(uint64) {
			s.rewrite(func(p *point) bool { return p.read == nil || p.Poll.Period == 0 && !p.Poll.Idle || p.unread != nil })
		})
	}
}

// schedulePolls starts a timer for each period among a message's points.
func (s *Station) schedulePolls(m *message) {
	type source struct {
		Poll
		group *Group
	}
	var seen []source
	for _, ch := range m.Channels {
		p := &s.points[ch]
		from := source{p.Poll, p.Group}
		if slices.Contains(seen, from) {
			continue
		}
		seen = append(seen, from)
		switch pg := s.groupOf(p.Group); {
		case p.Poll.Idle:
			pg.idle = append(pg.idle, m)
			m.idleFor = pg
		case p.Poll.Period > 0:
			s.every(p.Poll, func(missed uint64) { s.poll(m, pg, missed) })
		}
	}
}

// every calls fire at a period. Calls that are late are never made up for: one
// stands for them all, and is told how many were left out. All timers of a period
// fire together, so that the workers wake once for them.
func (s *Station) every(poll Poll, fire func(missed uint64)) {
	l, t := s.link, &timer{rank: len(s.timers)}
	t.fire = func() {
		missed := (l.now - t.at) / poll.Period
		l.timers.set(t, l.now+poll.Period-(l.now-t.at)%poll.Period)
		fire(uint64(missed))
	}
	phase := l.now % poll.Period
	if poll.Aligned {
		now := time.Now()
		_, zone := now.Zone()
		phase = time.Duration(now.UnixNano()+int64(zone)*int64(time.Second)) % poll.Period
	}
	s.timers = append(s.timers, t)
	l.timers.set(t, l.now+poll.Period-phase)
}

func (s *Station) poll(m *message, pg *pollGroup, missed uint64) {
	if !s.polls(pg) || s.state != up || m.paused && m.wanted != unqueued {
		s.notePolls(0, 0)
		return
	}
	due := missed + 1
	if m.level != unqueued && !m.partway || m.wanted != unqueued {
		missed++
	}
	s.notePolls(due, missed)
	if missed > 0 {
		s.count(tagSkipped, missed)
	}
	s.enqueue(m, routine)
}

func (s *Station) notePolls(due, skipped uint64) {
	if s.diagnosis.overload.note(s.link.now, due, skipped) && s.state == up {
		s.diagnose()
	}
}

func (s *Station) polls(pg *pollGroup) bool {
	return s.link.status.polling() && s.status.polling() && (pg.pollSwitch < 0 || s.status.in.Bool(pg.pollSwitch))
}

// resumeIdle starts the idle reads again after polling was off.
func (s *Station) resumeIdle() {
	for _, pg := range s.groups {
		for _, m := range pg.idle {
			if s.polls(pg) {
				s.enqueue(m, routine)
			}
		}
	}
}

// rewrite queues the outputs that are due, although they have not changed.
func (s *Station) rewrite(due func(*point) bool) {
	for i := range s.points {
		if p := &s.points[i]; s.rewritable(i) && due(p) {
			p.dirty = true
			s.enqueue(p.write, routine)
		}
	}
}
