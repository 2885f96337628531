package line

// SendNow sends as much of a frame as the kernel takes at once, and returns how much
// that was. It is for a real-time task on a line with neither Silence nor Echo: it
// never waits or allocates, and leaves an error for the next Send or Fill to find.
func (l *Line) SendNow(frame []byte) int {
	p := l.port.Load()
	if p == nil || p.raw == nil {
		return 0
	}
	p.out.data = frame
	if p.raw.Control(p.writeNow) != nil {
		return 0
	}
	return p.out.n
}

// ReceiveNow is to Poll what SendNow is to Send.
func (l *Line) ReceiveNow() {
	p := l.port.Load()
	if p == nil || p.raw == nil {
		return
	}
	l.start, l.end = 0, copy(l.buffer, l.Buffered())
	p.in.data = l.buffer[l.end:]
	if p.raw.Control(p.readNow) == nil {
		l.end += p.in.n
	}
}
