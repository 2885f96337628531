package general

// A block of outputs or settings that fails is divided: each of its points gets a
// message of its own, until that has been answered.

import "github.com/taktplc/takt/iodrv"

// maxDivisions is how often in a row a block is divided before it is left so. The
// device then takes no blocks, it seems.
const maxDivisions = 3

// Divide has the items of this turn sent one at a time, because the device has
// refused them together. It returns false if they cannot be divided: there is
// only one, or they must arrive together.
func (j *Job) Divide() bool {
	if j.divisible() {
		j.fate = divided
	}
	return j.fate == divided
}

func (j *Job) divisible() bool { return j.end-j.first > 1 && j.separable() }

// separable reports whether the items of this turn may leave their block. Those
// of a group stay together, but that must not hold back a stop value.
func (j *Job) separable() bool {
	items := j.message.items
	if !j.station.options.Divisible || len(items) < 2 || items[0].Point.Pipeline.Partial() {
		return false
	}
	for _, it := range items[j.first:j.end] {
		if it.Due && it.stop {
			return true
		}
	}
	return !items[0].Point.writtenWithGroup()
}

func (p *Point) writtenWithGroup() bool { return p.Group != nil && p.Group.writeTogether }

// detach gives a point a message of its own.
func (s *Station) detach(channel int) *message {
	p := &s.points[channel]
	if p.alone == nil {
		p.alone = s.newMessage(Message{Write: true, Channels: []int{channel}, Data: p.block.Data})
	}
	p.write = p.alone
	return p.alone
}

// rejoin puts a detached point back into its block.
func (s *Station) rejoin(p *point) {
	m := p.write
	if m == p.block || m.active {
		return
	}
	lv := min(m.level, m.wanted)
	s.withdraw(m)
	m.forgetFailure()
	p.write = p.block
	if p.inDoubt != nil {
		p.inDoubt.Retry()
		p.inDoubt = nil
	}
	if lv != unqueued {
		s.enqueue(p.block, lv)
	}
	s.intake.pending = s.intake.pending || p.Direction == iodrv.Setting
}

// rejoinAfterWrite follows a write that the device has taken.
func (j *Job) rejoinAfterWrite() {
	s, m := j.station, j.message
	if len(m.Channels) != 1 {
		if j.end-j.first > 1 {
			m.divisions = 0
		}
		return
	}
	if p := &s.points[m.Channels[0]]; p.block.divisions < maxDivisions {
		s.rejoin(p)
	}
}

// rejoinAfterLoss undoes the divisions that were made while nothing answered.
func (s *Station) rejoinAfterLoss() {
	for i := range s.points {
		if p := &s.points[i]; p.write != p.block && !p.write.odd() && p.refused == nil {
			p.block.divisions = 0
			s.rejoin(p)
		}
	}
}
