package general

import (
	"fmt"
	"math"
	"slices"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
)

// beingWritten is later than any time on a station's clock.
const beingWritten = math.MaxUint64

// An Item is a point of a message that writes, with its value as it is now.
type Item struct {
	Point   *Point
	Channel int       // -1 in a setup write or a heartbeat
	Value   iec.Value // in the tag's type; for a string, see Text
	Text    []byte
	Sample  iodrv.Sample // of an output: its time, quality and flags
	// Due says that the message is sent for its sake. Known says that it has a
	// value: it is due, an output, or a setting that has been read or written. With
	// [Options.Divisible], one that is not due is known only if it is to go along.
	Due, Known bool

	stop     bool // the value is a stop value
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
	if m.fixed != nil {
		m.fixed.fill(&m.items[0])
		return true
	}
	due := m.Every > 0
	for i := range m.items {
		it := &m.items[i]
		p := &s.points[it.Channel]
		*it = Item{Point: it.Point, Channel: it.Channel, Sample: s.out.Sample(it.Channel), Text: append(it.Text[:0], s.out.Text(it.Channel)...)}
		it.Value, it.stop = iec.FromBits(p.Type.Kind, it.Sample.Bits), s.isStop(it.Channel)
		it.Known = p.Direction == iodrv.Output || p.Direction == iodrv.Setting && it.Sample.Quality == iodrv.Good
		if p.write == m && p.dirty {
			it.Due, due = true, true
			p.dirty, p.renewed, p.written = false, false, beingWritten
		} else if s.options.Divisible && (p.write != m || !p.writtenWithGroup() || it.Sample.Flags&iodrv.Excluded != 0) {
			it.Known = false
		}
	}
	j.takeRequests()
	return due || len(j.taken) > 0
}

// takeRequests gives a write the requests that wait for it.
func (j *Job) takeRequests() {
	s, m := j.station, j.message
	for s.intake.message = m; s.intake.pending; {
		r := s.intake.next(s.intake.collect)
		if r == nil {
			return
		}
		item := slices.Index(m.Channels, r.Channel())
		p, it := &s.points[r.Channel()], &m.items[item]
		if r.Stop() {
			p.done(errStoppedFirst)
		}
		p.done(nil) // an earlier write, which now needs no read-back
		p.request, p.written = r, beingWritten
		it.Value, it.Text, it.Due, it.Known, it.stop = r.Value(), append(it.Text[:0], r.Text()...), true, true, r.Stop()
		j.taken = append(j.taken, item)
		if it.stop {
			s.stopsUnderWay++
		}
	}
}

func (j *Job) covers(item int) bool { return j.first <= item && item < j.end }

func (j *Job) carriesCommand() bool {
	return len(j.taken) > 0 && j.message.items[j.taken[0]].Point.Direction == iodrv.Command
}

// settle deals with the items of a write that has ended.
func (j *Job) settle(err error) {
	s, m := j.station, j.message
	if m.fixed != nil {
		return
	}
	detach := j.fate == divided || j.fate == givenUp && j.sent && j.end-j.first == 1 && j.separable()
	if j.fate == divided {
		m.divisions++
	}
	for i := range m.items {
		it := &m.items[i]
		p := &s.points[it.Channel]
		if p.write != m || p.written != beingWritten {
			continue
		}
		p.written = s.clock
		if s.options.ReadBackDelay > 0 {
			p.readableAt = s.link.now + s.options.ReadBackDelay
		}
		if j.sent && j.covers(i) && !it.stop && j.fate != answered {
			s.noteUnansweredWrite()
		}
		if p.Direction == iodrv.Output {
			j.settleOutput(i)
		}
		if detach && j.covers(i) && it.refusal == nil {
			j.alone = s.detach(it.Channel)
			s.enqueue(j.alone, j.level)
		}
	}
	// Retry puts a request at the head, so the oldest must go back last.
	for _, i := range slices.Backward(j.taken) {
		j.settleRequest(i, err)
	}
	s.confirm()
}

// noteUnansweredWrite tells the PLC that the device may hold a value from it, even
// if it has never been heard: a broken receive wire lets every write through.
func (s *Station) noteUnansweredWrite() {
	if c, ok := s.connector.(interface{ NoteContact() }); ok {
		c.NoteContact()
	}
}

func (j *Job) settleOutput(item int) {
	s, it := j.station, &j.message.items[item]
	p := &s.points[it.Channel]
	switch failed := it.refusal != nil || j.covers(item) && j.fate == givenUp; {
	case s.out.Flags(it.Channel)&iodrv.Excluded != 0:
	case failed && !s.followsChanges(it.Channel):
		// Its trigger gets the error. A later try would send values that nobody has released.
		s.setFault(&p.refused, it.refusal)
		s.delivered(it.Channel)
	case it.refusal != nil:
		s.setFault(&p.refused, it.refusal)
		p.dirty = p.dirty || j.clock < s.round.since // a stop has asked for another try
	case !j.covers(item) || j.fate != answered || s.receiver != nil && j.session != s.session:
		p.dirty, j.more = true, true
	default:
		s.setFault(&p.refused, nil)
		if !p.renewed {
			s.delivered(it.Channel)
		}
	}
}

func (j *Job) settleRequest(item int, err error) {
	s, it := j.station, &j.message.items[item]
	p := &s.points[it.Channel]
	if it.stop {
		s.stopsUnderWay--
	}
	switch covered := j.covers(item); {
	case it.refusal != nil && it.stop:
		j.refusedStop = true
		s.setFault(&p.refused, it.refusal)
		s.putBack(p)
	case it.refusal != nil:
		p.done(it.refusal)
	case covered && j.fate == answered && p.Direction == iodrv.Setting:
		s.setFault(&p.refused, nil)
		j.awaitReadBack(p, it)
	case covered && j.fate == answered:
		p.done(nil)
	case covered && err != nil && j.sent && p.Direction == iodrv.Command:
		p.done(outcomeUnknown(err))
	case covered && j.fate == givenUp && j.sent && !it.stop && p.inDoubt == nil:
		p.inDoubt, p.request = p.request, nil
		p.expect()
	default:
		s.putBack(p)
	}
}

func outcomeUnknown(err error) error { return fmt.Errorf("outcome unknown: %w", err) }

// putBack returns a point's request to the PLC, to be sent again.
func (s *Station) putBack(p *point) {
	p.request.Retry()
	p.request, s.intake.pending = nil, true
	p.expect()
}

// finishWrite follows the answer to a write. A setup write or a setting's stop value
// that was refused is tried again after a pause, like an output.
func (j *Job) finishWrite() {
	s, m := j.station, j.message
	switch {
	case j.refusedStop && j.clock > s.round.since, m.isSetup() && j.refusal != nil:
		m.wanted = min(m.wanted, routine)
		s.pause(m, refusalPause)
	case j.refusal == nil && j.fate == answered && len(m.Channels) > 0:
		j.rejoinAfterWrite()
		j.offerDirect()
	}
}

func (it *Item) store(image *iodrv.Image) {
	if it.Point.Type.Kind.IsString() {
		image.SetText(it.Channel, it.Text)
	} else {
		image.Set(it.Channel, it.Value)
	}
}
