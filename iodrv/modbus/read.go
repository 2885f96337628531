package modbus

import (
	"slices"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv/general"
)

// A readBlock is points that are read by one request, until the device says
// that it lacks an address among them. Then the block is split until that
// address is left out, or is a part of its own.
type readBlock struct {
	call     call
	channels []int
	points   []*general.Point
	parts    []part
	next     int  // the part that this run has come to
	failed   bool // the present part went unanswered
	retry    int  // of the missing parts, the one that this run tries
}

// A part is the points from first up to end.
type part struct {
	first, end int
	span       modbus.Span
	missing    bool
}

func newReadBlock(t *general.Table, channels []int) *readBlock {
	b := &readBlock{channels: channels}
	for _, ch := range channels {
		b.points = append(b.points, &t.Points[ch])
	}
	return b
}

func (b *readBlock) join() {
	b.parts, b.failed = append(b.parts[:0], b.part(0, len(b.points))), false
}

func (b *readBlock) part(first, end int) part {
	p := part{first: first, end: end, span: modbus.Span{Start: b.points[first].Start}}
	for _, point := range b.points[first:end] {
		p.span.Count = max(p.span.Count, point.End()-p.span.Start)
	}
	return p
}

// split divides the present part at its widest gap, which is the likeliest
// hole, or else nearest its middle. It parts a point from its scale only if there
// is no other way. It reports false if all its points have the same place.
func (b *readBlock) split() bool {
	whole := b.parts[b.next]
	at, best, reach := 0, 0, 0
	for i := whole.first + 1; i < whole.end; i++ {
		before, p := b.points[i-1], b.points[i]
		reach = max(reach, before.End())
		gap, balance := max(p.Start-reach, -1), min(i-whole.first, whole.end-i)
		score := (gap+1)*len(b.points) + balance + 1
		if partsScale(b.points[whole.first:i], b.points[i:whole.end]) {
			score = 1
		}
		if score > best && (p.Start != before.Start || p.Len != before.Len) {
			at, best = i, score
		}
	}
	if best > 0 {
		b.parts = slices.Replace(b.parts, b.next, b.next+1, b.part(whole.first, at), b.part(at, whole.end))
	}
	return best > 0
}

// partsScale reports whether a point on one side has its scale on the other.
func partsScale(left, right []*general.Point) bool {
	scaledIn := func(side []*general.Point) func(*general.Point) bool {
		return func(p *general.Point) bool { return p.ScaleFrom != nil && slices.Contains(side, p.ScaleFrom) }
	}
	return slices.ContainsFunc(left, scaledIn(right)) || slices.ContainsFunc(right, scaledIn(left))
}

// begin starts a run. Each run tries one of the missing parts, in turn, so that
// they cost little and still come back.
func (b *readBlock) begin() {
	for range b.parts {
		b.retry = (b.retry + 1) % len(b.parts)
		if b.parts[b.retry].missing {
			break
		}
	}
	b.next = -1
	b.advance()
}

// advance reports whether the run has another part.
func (b *readBlock) advance() bool {
	b.next++
	for b.next < len(b.parts) && b.parts[b.next].missing && b.next != b.retry {
		b.next++
	}
	return b.next < len(b.parts)
}

// Split divides a block that goes unanswered as it would one that is refused.
func (s *station) Split(m *general.Message) (halves [2]general.Message, ok bool) {
	b := m.Data.(*readBlock)
	trial := readBlock{points: b.points}
	trial.join()
	if !trial.split() {
		return halves, false
	}
	for i, part := range trial.parts {
		half := &readBlock{channels: b.channels[part.first:part.end], points: b.points[part.first:part.end]}
		half.call = call{unit: b.call.unit, timeout: b.call.timeout, tracers: b.call.tracers}
		half.join()
		halves[i], s.reads = general.Message{Channels: half.channels, Data: half}, append(s.reads, half)
	}
	return halves, true
}

func (s *station) Query(job *general.Job) error {
	b := job.Message().Data.(*readBlock)
	// A part that has failed goes first. All the block's points are bad until it is
	// answered, and would otherwise turn good and bad again at each try.
	if !job.Resumed() && !b.failed {
		b.begin()
	}
	table := tableOf(b.points[0])
	b.call.request = modbus.Request{Function: table.Read(), Read: b.parts[b.next].span}
	refusal, err := s.exchange(job, &b.call)
	again := b.failed && len(b.parts) > 1
	b.failed = err != nil
	e, _ := exceptionOf(refusal)
	switch {
	case err != nil:
		return err
	case e == modbus.DeviceBusy && job.Busy():
		return nil
	case again:
		b.begin()
		job.More()
		return nil
	}
	// Some devices say "illegal data value" of a block that is too long for them.
	if (e == modbus.IllegalDataAddress || e == modbus.IllegalDataValue) && b.split() {
		job.More()
		return nil
	}
	b.parts[b.next].missing = e == modbus.IllegalDataAddress
	b.deliver(job, refusal)
	if b.advance() {
		job.More()
	}
	return nil
}

func (b *readBlock) deliver(job *general.Job, refusal error) {
	in := job.Inputs()
	defer in.Close()
	part := b.parts[b.next]
	for i := part.first; i < part.end; i++ {
		if refusal != nil {
			in.Refuse(b.channels[i], refusal)
		} else {
			in.Decode(b.channels[i], b.call.bytesOf(b.points[i]))
		}
	}
}

// bytesOf returns a point's part of what has been read; for a coil, 0 or 1.
func (c *call) bytesOf(p *general.Point) []byte {
	offset := p.Start - c.request.Read.Start
	if p.Word > 0 {
		return c.data[p.Word*offset:]
	}
	c.pdu[0] = 0
	if modbus.Bit(c.data, offset) {
		c.pdu[0] = 1
	}
	return c.pdu[:1]
}
