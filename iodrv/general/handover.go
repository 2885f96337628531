package general

// This file makes a Station an iodrv.Replaceable.

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/general/pipeline"
)

// maxDrain is how long a reload waits for the reads under way. For a write it
// waits as long as that takes, so that no command is left with an unknown outcome.
const maxDrain = 500 * time.Millisecond

// A handover is what a station passes to the one that replaces it.
type handover struct {
	from  *Station
	setUp bool // the device was up, and had taken its setup
}

// Close has nothing to release.
func (*handover) Close() error { return nil }

// HandOver lets the requests under way end, and passes on what the station knows.
func (s *Station) HandOver() io.Closer {
	l := s.link
	if l == nil {
		return nil
	}
	l.lock()
	defer l.mu.Unlock()
	s.draining = true
	l.wakeup.Send() // for a job that the cycle has begun
	late := false
	limit := time.AfterFunc(maxDrain, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		late = true
		l.idle.Broadcast()
	})
	defer limit.Stop()
	for s.writing || s.active > 0 && s.state == up && !late {
		l.idle.Wait()
	}
	for _, pg := range s.groups {
		pg.reading.putBack()
		pg.writing.putBack()
	}
	unsent := slices.ContainsFunc(s.messages, func(m *message) bool {
		return m.isSetup() && (m.level != unqueued || m.wanted != unqueued)
	})
	return &handover{from: s, setUp: s.state == up && !unsent && s.start.level == unqueued && !s.start.active}
}

// TakeOver keeps what HandOver has returned, for Attach.
func (s *Station) TakeOver(from io.Closer) { s.inherited, _ = from.(*handover) }

// inherit goes on where the station's predecessor has ended. A point that is read
// and converted as before keeps its value, its counter's total and its smoothing.
func (s *Station) inherit() {
	h := s.inherited
	if h == nil {
		return
	}
	old := h.from
	s.inherited, s.setUp = nil, h.setUp && s.setupSignature() == old.setupSignature()
	unchanged, named := map[string]int{}, map[string]int{}
	for j := range old.points {
		unchanged[old.table.identity(j)], named[iec.Fold(old.points[j].Name)] = j, j
	}
	for i := range s.points {
		p, id := &s.points[i], s.table.identity(i)
		if p.Direction != iodrv.Input && p.Direction != iodrv.Setting {
			continue
		}
		if j, ok := unchanged[id]; ok {
			s.inheritValue(i, old, j)
		} else if j, ok := named[iec.Fold(p.Name)]; ok && p.Location != "" && p.Location == old.points[j].Location {
			p.Pipeline.Continue(old.points[j].Pipeline) // a total outlives a new scale
		}
	}
	if now, was := s.table.heartbeat(), old.table.heartbeat(); now != nil && was != nil {
		now.beats = was.beats
	}
	for i := len(s.points); i < len(s.config.Channels); i++ {
		ch := &s.config.Channels[i]
		j := old.config.Channel(ch.Name)
		if ch.Direction == iodrv.Setting && j >= 0 && old.config.Channels[j].Type == ch.Type {
			s.status.in.Copy(i, old.status.in, j) // a switch, such as comm.commandsDisabled
		}
	}
	if old.status.base >= 0 && s.status.base >= 0 {
		s.status.in.Copy(s.status.base+tagConnected, old.status.in, old.status.base+tagConnected)
	}
}

func (s *Station) inheritValue(i int, old *Station, j int) {
	now, was := s.points[i].Pipeline, old.points[j].Pipeline
	shift := old.link.epoch.Sub(s.link.epoch)
	now.Continue(was)
	if at := old.points[j].readableAt; at > 0 {
		s.points[i].readableAt = at + shift
	}
	switch quality := old.status.in.Quality(j); {
	case quality == iodrv.Good:
		now.ContinueSmoothing(was, shift)
		s.status.in.Copy(i, old.status.in, j)
		s.out.Copy(i, old.out, j)
	case quality == iodrv.Bad && s.points[i].writeOnly:
		s.invalidatePoint(i) // no read will give the reason again
	}
}

// heartbeat returns the table's, which is the last of Fixed, or nil.
func (t *Table) heartbeat() *Fixed {
	if n := len(t.Fixed); n > 0 && !t.Fixed[n-1].IsSetup() {
		return t.Fixed[n-1]
	}
	return nil
}

// identity is equal for two points that yield the same values.
func (t *Table) identity(i int) string {
	p := &t.Points[i]
	where := p.Location
	if where == "" {
		where = iec.Fold(p.Name)
	}
	return fmt.Sprint(where, p.Direction, t.signature(p))
}

// signature lists the type of a point, and the keys that its pipeline was made of.
func (t *Table) signature(p *Point) string {
	nodes := []*iodrv.Node{p.Point, nil, t.device}
	if p.Group != nil {
		nodes[1] = p.Group.node
	}
	var b strings.Builder
	b.WriteString(p.Type.String())
	for _, key := range pipeline.Keys() {
		for _, n := range nodes {
			if a, given := n.Attr(key); given {
				fmt.Fprintf(&b, " %s=%q", key, a.Value)
				break
			}
		}
	}
	return b.String()
}

// putBack returns the trigger's request to the PLC.
func (t *trigger) putBack() {
	if t.request != nil {
		t.request.Retry()
		t.request = nil
	}
}
