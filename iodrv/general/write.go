package general

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// beingWritten is later than any time on a station's clock.
const beingWritten = math.MaxUint64

// An Item is a point of a message that writes, with its value as it is now.
type Item struct {
	Point   *Point
	Channel int
	Value   iec.Value // in the tag's type; for a string, see Text
	Text    []byte
	Sample  iodrv.Sample // of an output: its time, quality and flags
	// Due says that the message is sent for its sake. Known says that it has a
	// value: it is due, an output, or a setting that has been read or written.
	Due, Known bool

	refusal  error
	readBack bool
}

// Encode puts the item's value into dst, through its point's pipeline.
func (it *Item) Encode(dst []byte) error {
	if it.Point.Type.Kind.IsString() {
		return it.Point.Pipeline.EncodeText(dst, it.Text)
	}
	return it.Point.Pipeline.Encode(dst, it.Value)
}

// Items returns an item for each channel of a message that writes.
func (j *Job) Items() []Item { return j.message.items }

// Only says that this turn covers just the items from first up to end. Others
// that are due get another turn.
func (j *Job) Only(first, end int) { j.first, j.end = first, end }

// Refuse says that an item cannot be written, because its value does not fit or
// the device has said no. It is then neither due nor known.
func (j *Job) Refuse(item int, err error) {
	it := &j.message.items[item]
	if it.Due {
		it.refusal, j.refusal, j.refusedItem = err, err, it.Point.Name
	}
	it.Due, it.Known = false, false
}

// fill gives the items their values, and reports whether any is due.
func (j *Job) fill() bool {
	s, m := j.station, j.message
	due := m.Every > 0
	for i := range m.items {
		it := &m.items[i]
		p := &s.points[it.Channel]
		*it = Item{Point: it.Point, Channel: it.Channel, Sample: s.out.Sample(it.Channel), Text: append(it.Text[:0], s.out.Text(it.Channel)...)}
		it.Value = iec.FromBits(p.Type.Kind, it.Sample.Bits)
		it.Known = p.Direction == iodrv.Output || p.Direction == iodrv.Setting && it.Sample.Quality == iodrv.Good
		it.Due, p.dirty = p.dirty, false
		if it.Due {
			p.written, due = beingWritten, true
		}
	}
	for s.intake.message = m; s.intake.pending; {
		r := s.intake.next(s.intake.collect)
		if r == nil {
			break
		}
		p, it := &s.points[r.Channel()], &m.items[slices.Index(m.Channels, r.Channel())]
		p.done(nil) // an earlier write, which now needs no read-back
		p.request, p.written, due = r, beingWritten, true
		it.Value, it.Text, it.Due, it.Known = r.Value(), append(it.Text[:0], r.Text()...), true, true
		j.taken = append(j.taken, slices.Index(m.Channels, r.Channel()))
	}
	return due
}

// settle deals with the items of a write that has ended.
func (j *Job) settle(err error) {
	s, m := j.station, j.message
	for i := range m.items {
		it := &m.items[i]
		p := &s.points[it.Channel]
		if p.written != beingWritten {
			continue
		}
		p.written = s.clock
		switch {
		case p.Direction != iodrv.Output:
		case it.refusal != nil:
			s.blame(&p.refused, it.refusal)
		case err == nil && j.covers(i):
			s.blame(&p.refused, nil)
			s.owe(p, p.dirty)
		default:
			p.dirty, j.more = true, true
		}
	}
	// Retry puts a request at the head, so the oldest must go back last.
	for _, i := range slices.Backward(j.taken) {
		j.settleRequest(i, err)
	}
	if j.session == s.session {
		s.confirm()
	}
}

func (j *Job) covers(item int) bool { return j.first <= item && item < j.end }

func (j *Job) settleRequest(item int, err error) {
	s, it := j.station, &j.message.items[item]
	p := &s.points[it.Channel]
	switch covered := j.covers(item); {
	case it.refusal != nil:
		p.done(it.refusal)
	case covered && err == nil && p.Direction == iodrv.Setting:
		j.awaitReadBack(p, it)
	case covered && err == nil:
		p.done(nil)
	case covered && j.sent && p.Direction == iodrv.Command:
		p.done(fmt.Errorf("outcome unknown: %w", err))
	default:
		p.request.Retry()
		p.request, s.intake.pending = nil, true
		p.expect()
	}
}

// awaitReadBack leaves the request with the point until its value has been read.
// A setting that cannot be read shows what was written.
func (j *Job) awaitReadBack(p *point, it *Item) {
	s := j.station
	if it.readBack || j.session != s.session {
		p.done(p.mismatch)
		return
	}
	it.store(s.out)
	if p.read != nil {
		p.read.readsBack = true
		p.expect()
		s.enqueue(p.read, onChange)
		return
	}
	s.status.in.Stamp(time.Now())
	it.store(s.status.in)
	s.status.post()
	p.done(nil)
}

func (it *Item) store(image *iodrv.Image) {
	if it.Point.Type.Kind.IsString() {
		image.SetText(it.Channel, it.Text)
	} else {
		image.Set(it.Channel, it.Value)
	}
}
