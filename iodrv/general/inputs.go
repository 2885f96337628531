package general

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// Inputs takes values from a device to their tags. It holds the link's lock, so
// close it soon, with defer, and do no IO meanwhile.
type Inputs struct {
	station *Station
	job     *Job // nil for what came unasked
}

// Inputs opens the station's inputs for values that came unasked. That also
// counts as a sign of life.
func (s *Station) Inputs() Inputs {
	in := s.OwnInputs()
	s.answered(true)
	return in
}

// OwnInputs is Inputs for what is no sign of life: a value that the driver makes
// by itself, or a fault in what came.
func (s *Station) OwnInputs() Inputs {
	in := s.inputs(nil)
	if s.link.countersChanged() || s.state != up {
		s.link.wakeup.Send()
	}
	return in
}

// Inputs opens the station's inputs for the values of a reply.
func (j *Job) Inputs() Inputs {
	j.heard = true
	return j.station.inputs(j)
}

func (s *Station) inputs(j *Job) Inputs {
	now := time.Now()
	s.link.mu.Lock()
	s.link.now = max(s.link.now, now.Sub(s.link.epoch))
	s.status.in.Stamp(now)
	s.status.batch++
	return Inputs{s, j}
}

// Close hands the values to the cycle, all at once.
func (in Inputs) Close() {
	s := in.station
	defer s.link.mu.Unlock()
	in.endReply()
	s.status.post()
	if in.job == nil && s.state == up {
		if s.diagnosis.stale {
			s.diagnose()
		}
		if s.intake.pending { // a write may have waited for one of the values
			s.alert()
		}
	}
}

// Begin names the BOOLs of a message that may have come before since the inputs
// were opened. Their earlier edges then go to the cycle now, rather than in the
// middle of the message.
func (in Inputs) Begin(bools []int) {
	in.endReply()
	for _, channel := range bools {
		in.station.status.saveEdge(channel)
	}
}

// Fault counts an error that the connection survives, and shows it in the tags.
func (in Inputs) Fault(err error) { in.station.fail("", err) }

// Restamp gives a good value that came again the time of the last Stamp, unless
// its point is smoothed.
func (in Inputs) Restamp(channel int) {
	if p := in.point(channel); p != nil && !p.Pipeline.Smoothed() && in.station.status.in.Quality(channel) == iodrv.Good {
		in.station.status.in.Touch(channel)
	}
}

// Stamp gives the values that follow the device's time instead of ours.
func (in Inputs) Stamp(t time.Time) { in.station.status.in.Stamp(t) }

// point returns a channel's point, or nil if its value must not be taken: the
// station was lost meanwhile, the reply may be to another request, or the read
// began before the point's last write had taken effect.
func (in Inputs) point(channel int) *point {
	s, j := in.station, in.job
	p := &s.points[channel]
	switch {
	case s.state == closed || j != nil && (j.session != s.session || j.unreliable):
		return nil
	case j == nil || p.written < j.clock && p.readableAt <= j.since:
	case p.write != j.message:
		return nil
	default:
		j.message.items[slices.Index(j.message.Channels, channel)].readBack = true
		p.expect()
	}
	if p.unread != nil {
		s.setFault(&p.unread, nil)
		in.explain(channel, p, "")
	}
	return p
}

// Decode takes a point's bytes as they were on the wire. For an output, it
// compares them and has the output written again if they differ.
func (in Inputs) Decode(channel int, src []byte) {
	switch p := in.point(channel); {
	case p == nil:
	case p.Direction == iodrv.Output:
		out := in.station.out
		in.compared(channel, in.holds(p, src, iec.FromBits(p.Type.Kind, out.Bits(channel)), out.Text(channel)))
	case p.ScaleFrom != nil:
		in.hold(channel, p, src[:p.Pipeline.Size()], iec.Value{})
	default:
		v, verdict := p.Pipeline.Decode(src, in.station.link.now)
		if verdict == pipeline.Pass && p.Direction == iodrv.Input && v.Kind() == p.Type.Kind && v.Kind().IsInteger() {
			in.putInteger(channel, p, v.Bits())
			return
		}
		in.take(channel, p, v, verdict)
		if p.request != nil {
			p.check(verdict != pipeline.Pass || in.holds(p, src, p.request.Value(), p.request.Text()), v)
		}
	}
}

// holds reports whether writing a value would leave the device's bytes as they
// are. That is exact where comparing converted values is not.
func (in Inputs) holds(p *point, src []byte, v iec.Value, text []byte) bool {
	s := in.station
	src = src[:p.Pipeline.Size()]
	s.scratch = append(s.scratch[:0], src...)
	it := Item{Point: p.Point, Value: v, Text: text}
	return it.Encode(s.scratch) != nil || bytes.Equal(s.scratch, src)
}

// Set is Decode for a protocol that has decoded the raw value by itself.
func (in Inputs) Set(channel int, raw iec.Value) {
	p := in.point(channel)
	if p == nil {
		return
	}
	if p.ScaleFrom != nil {
		in.hold(channel, p, nil, raw)
		return
	}
	if p.Direction == iodrv.Output {
		p.Pipeline.Forget()
	}
	v, verdict := p.Pipeline.In(raw, in.station.link.now)
	if p.Direction == iodrv.Output {
		in.compared(channel, verdict == pipeline.Pass && near(v, in.station.out.Value(channel)))
		return
	}
	in.take(channel, p, v, verdict)
	if p.request != nil {
		p.check(verdict != pipeline.Pass || near(v, p.request.Value()) || v.Kind().IsString() && v.Text() == string(p.request.Text()), v)
	}
}

// near allows for the rounding of a conversion there and back.
func near(a, b iec.Value) bool {
	return a == b || a.Kind().IsFloat() && math.Abs(a.Float()-b.Float()) <= 1e-7*math.Abs(b.Float())
}

// SetText is Set for a string. It passes no pipeline, and does not allocate.
func (in Inputs) SetText(channel int, text []byte) {
	s := in.station
	switch p := in.point(channel); {
	case p == nil:
	case p.Direction == iodrv.Output:
		in.compared(channel, bytes.Equal(text, s.out.Text(channel)))
	default:
		if !bytes.Equal(text, s.status.in.Text(channel)) {
			s.status.makeRoom(channel)
		}
		if s.status.in.SetText(channel, text) {
			in.passed(channel, p)
		} else {
			in.explain(channel, p, "the text is longer than the tag; give the point a longer STRING")
		}
		if p.request != nil && !bytes.Equal(text, p.request.Text()) {
			p.check(false, iec.Text(string(text)))
		}
	}
}

// Invalidate makes a point bad, because the device has marked its value so.
func (in Inputs) Invalidate(channel int) {
	if p := in.point(channel); p != nil && p.Direction != iodrv.Output {
		in.explain(channel, p, "the device says that it has no valid value, or has left it out of its reply")
		p.Pipeline.Forget()
		in.put(channel, p, iec.Value{}, pipeline.Invalid)
	}
}

// Refuse makes a point bad, because the device will not let it be read.
func (in Inputs) Refuse(channel int, err error) {
	s := in.station
	p := &s.points[channel]
	if s.state == closed || in.job != nil && (in.job.session != s.session || in.job.unreliable) {
		return
	}
	if p.Direction != iodrv.Output {
		if !p.explained || !errors.Is(err, p.unread) {
			in.explain(channel, p, err.Error())
		}
		p.Pipeline.Forget()
		in.put(channel, p, iec.Value{}, pipeline.Invalid)
	}
	s.setFault(&p.unread, err)
	if in.job != nil && in.job.refusal == nil {
		in.job.refusal, in.job.refusedItem = err, p.Name
	}
}

// take is put for what the point's pipeline has made of a value.
func (in Inputs) take(channel int, p *point, v iec.Value, verdict pipeline.Verdict) {
	if verdict == pipeline.Invalid {
		in.explain(channel, p, p.Pipeline.Reason())
	}
	in.put(channel, p, v, verdict)
}

func (in Inputs) explain(channel int, p *point, reason string) {
	p.explained = reason != ""
	in.station.connector.Explain(channel, reason)
}

func (in Inputs) put(channel int, p *point, v iec.Value, verdict pipeline.Verdict) {
	s := in.station
	p.reply, p.held.waiting = s.replies+1, false
	switch verdict {
	case pipeline.Pass:
		s.status.makeRoom(channel)
		if s.status.in.Set(channel, v) {
			in.passed(channel, p)
		}
	case pipeline.Invalid:
		if s.status.in.Quality(channel) != iodrv.Bad {
			s.status.makeRoom(channel)
		}
		s.status.in.Invalidate(channel)
		s.out.Invalidate(channel)
	}
}

// putInteger is put for an integer of the tag's own type, as most registers of a
// large plant are. It needs neither a conversion nor the care that a BOOL's edges do.
func (in Inputs) putInteger(channel int, p *point, bits uint64) {
	s := in.station
	p.reply = s.replies + 1
	if s.status.in.IsChanged(channel) {
		s.status.replaced++
	}
	s.status.in.SetBits(channel, bits)
	if p.explained || p.report || p.Pipeline.Unfiltered() {
		in.passed(channel, p)
	}
}

func (in Inputs) passed(channel int, p *point) {
	s := in.station
	if p.explained {
		in.explain(channel, p, "")
	}
	if p.report || p.Pipeline.Unfiltered() {
		p.report = false
		s.status.in.Touch(channel)
	}
	if p.Direction == iodrv.Setting {
		s.out.Copy(channel, s.status.in, channel)
	}
}

func (in Inputs) compared(channel int, same bool) {
	s := in.station
	if p := &s.points[channel]; !same && s.rewritable(channel) {
		p.dirty = true
		s.enqueue(p.write, onChange)
	}
}

// check notes what the read-back of a setting has found.
func (p *point) check(same bool, v iec.Value) {
	p.mismatch = nil
	if !same {
		p.mismatch = fmt.Errorf("the device took the write, but now holds %v; check its limits and its mode, or set ReadBackDelay if it is slow to show a new value", v)
	}
}
