package ssi

import (
	"errors"
	"math"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/driver/ssilink"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general"
	"github.com/taktplc/takt/ssi"
)

// A sender belongs to the one Write that is under way.
type sender struct {
	buffer   []byte
	withheld *atomic.Uint64
}

// An outgoing message keeps its last valid values, so that a peer that ignores
// invalid bits at least sees no false zero.
type outgoing struct {
	frame ssi.Frame
	items []ssi.Item // for each of the message's channels
	text  []byte
}

var errIncomplete = errors.New("another point of its message has no valid value, and the message cannot say so; set that one too, or set InvalidMask")

func (s *station) messages(t *general.Table, places []place) (messages []general.Message) {
	s.buffer, s.withheld = make([]byte, 0, ssi.MaxFrame), s.Connector().Counter("withheld")
	for _, channels := range gather(t, places) {
		m := &outgoing{frame: places[channels[0]].frame}
		for _, ch := range channels {
			m.items = append(m.items, places[ch].item)
		}
		if base := m.frame.Format.Base(); base == ssi.Doubles || base == ssi.Feedbacks || base == ssi.Singles && !s.link.Dialect.ShortSingles {
			for it := range m.frame.Format.Items() {
				m.frame.Invalidate(it.Index) // an item that no point has stays invalid
			}
		}
		messages = append(messages, general.Message{Write: true, Channels: channels, Data: m})
	}
	if s.link.AliveInterval > 0 {
		messages = append(messages, general.Message{Write: true, Every: s.link.AliveInterval, Data: &outgoing{frame: s.link.Alive}})
	}
	return messages
}

func (s *station) Write(job *general.Job) error {
	m, items := job.Message().Data.(*outgoing), job.Items()
	if m.frame.Format.Base() == ssi.Command && len(items) > 0 && !items[0].Value.Bool() {
		return nil // FALSE is no pulse
	}
	if m.frame.Format.HasTime() {
		m.frame.Stamp(lastChange(items).In(s.link.Zone))
	}
	for i := range items {
		if err := m.set(m.items[i], &items[i], s.link.Dialect.StringLimit); err != nil {
			m.frame.Invalidate(m.items[i].Index)
			job.Refuse(i, err)
		}
	}
	frame, err := s.link.Dialect.Append(s.buffer, &m.frame)
	if err != nil { // it has an invalid item and no way to say so
		s.withheld.Add(1)
		for i := range items {
			if items[i].Point.Direction != iodrv.Output {
				job.Refuse(i, errIncomplete)
			}
		}
		return nil
	}
	s.Connector().Trace(iodrv.Sent, frame)
	return s.send(job, frame)
}

// lastChange returns when the outputs that are due last changed. The peer must guess
// the date, so a time that is too old for that gives way to now.
func lastChange(items []general.Item) time.Time {
	var newest int64
	for i := range items {
		if it := &items[i]; it.Due && it.Point.Direction == iodrv.Output {
			newest = max(newest, it.Sample.Time)
		}
	}
	now := time.Now()
	if t := time.Unix(0, newest); now.Sub(t).Abs() < 11*time.Hour {
		return t
	}
	return now
}

// hasValue reports whether the item has a value that a program or an operator
// has given it. A stop value or a substitute is none, and leaves as invalid.
func hasValue(it *general.Item) bool {
	if it.Point.Direction != iodrv.Output {
		return it.Known
	}
	return it.Sample.Quality == iodrv.Good && it.Sample.Flags&iodrv.Substitute == 0
}

// set puts a point's value into the frame.
func (m *outgoing) set(item ssi.Item, it *general.Item, stringLimit int) error {
	switch {
	case !hasValue(it):
		m.frame.Invalidate(item.Index)
		return nil
	case item.Kind == ssi.Text:
		return m.setText(it, textLimit(m.frame.Format, stringLimit))
	}
	return setNumber(&m.frame, item, it.Point, it.Value)
}

func setNumber(f *ssi.Frame, item ssi.Item, p *general.Point, v iec.Value) error {
	raw, err := p.Pipeline.Out(v)
	if err != nil {
		return err
	}
	n := raw.Float()
	if item.Kind != ssi.Real {
		n = math.Round(n)
	}
	return ssilink.Put(f, item.Index, ssi.Value{Number: n})
}

// Vet tries the value on a copy of its frame.
func (s *station) Vet(channel int, v iec.Value) error {
	switch p := s.places[channel]; {
	case p.item.Kind != ssi.Text:
		return setNumber(&p.frame, p.item, &s.table.Points[channel], v)
	case len(v.Text()) > textLimit(p.frame.Format, s.link.Dialect.StringLimit):
		return ssi.ErrRange
	}
	return nil
}

func textLimit(f ssi.Format, stringLimit int) int {
	if f.Base() == ssi.String {
		return stringLimit
	}
	return transparentSize
}

func (m *outgoing) setText(it *general.Item, limit int) error {
	switch {
	case !it.Point.Type.Kind.IsString():
		var data [transparentSize]byte
		if err := it.Encode(data[:]); err != nil {
			return err
		}
		m.text = append(m.text[:0], data[:]...)
	case len(it.Text) > limit:
		return ssi.ErrRange
	case len(it.Text) == 0:
		m.text = append(m.text[:0], 0) // there is no empty string
	default:
		m.text = append(m.text[:0], it.Text...)
	}
	return m.frame.Set(0, ssi.Value{Text: m.text})
}
