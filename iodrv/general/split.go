package general

// A read that keeps going unanswered while its station answers others is halved, and
// so is the half that then fails, until only the silent address is left out.

// A Splitter is a Service that can read a message's channels with two others.
type Splitter interface {
	// Split returns false if the message cannot be split. It runs under the link's
	// lock, while neither the message nor Start is under way.
	Split(m *Message) (halves [2]Message, ok bool)
}

// split replaces an odd read by its halves. If both fail, it is the whole block that
// the device ignores, and they stay as they are.
func (s *Station) split(m *message) {
	splitter, ok := s.options.Service.(Splitter)
	if !ok || m.Write || !m.paused || m.failures < 2 || m.otherHalf != nil && m.otherHalf.failure != nil {
		return
	}
	halves, ok := splitter.Split(&m.Message)
	if !ok {
		return
	}
	for _, given := range halves {
		half := s.newMessage(given)
		half.idleFor, half.wanted, half.failedAt = m.idleFor, m.wanted, m.failedAt
		half.failure, half.refusal, half.failures = m.failure, m.failure, m.failures
		for _, ch := range half.Channels {
			s.points[ch].read = half
		}
		s.pause(half, 0)
		m.halves = append(m.halves, half)
	}
	m.halves[0].otherHalf, m.halves[1].otherHalf = m.halves[1], m.halves[0]
	s.withdraw(m)
	m.failure, m.failures = nil, 0
}
