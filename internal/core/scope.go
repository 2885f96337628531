package core

import (
	"fmt"
	"slices"
	"sync"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
)

// A scope follows a task and tags by their names, over reloads, and never waits
// for one. The core has a fixed number, which keep their buffers from one viewer
// to the next.
type scope struct {
	taken  sync.Mutex // by the viewer, who owns the rest
	plc    *plc
	number int
	task   string
	names  []string
	in     *loaded // the Plan to which the indexes in tags refer
	resets uint64  // plc.coldResets at that time
	tags   []int
	rows   []buscycle.ScopeRow
}

func (p *plc) Scope(task string, names []string) (bridge.Sampling, error) {
	for i := range p.scopes {
		if s := &p.scopes[i]; s.taken.TryLock() {
			s.plc, s.number, s.task, s.names, s.in = p, i, task, names, nil
			if err := s.follow(); err != nil {
				s.taken.Unlock()
				return nil, err
			}
			s.rows = slices.Grow(s.rows[:0], buscycle.ScopeRows)
			return s, nil
		}
	}
	return nil, fmt.Errorf("all %d scopes are in use; close one", len(p.scopes))
}

func (s *scope) follow() error {
	for {
		now, resets := s.plc.running(), s.plc.coldResets.Load()
		if s.in == now && s.resets == resets {
			return nil
		}
		s.resets = resets
		// If a reload has come between, the numbers meant other tags, and are set again.
		if err := s.recordIn(now); err != nil && s.plc.running() == now {
			return err
		}
	}
}

func (s *scope) recordIn(now *loaded) error {
	task := slices.IndexFunc(now.Tasks, func(t plan.Task) bool { return t.Name == s.task })
	if task < 0 {
		return removed(s.task)
	}
	s.in, s.tags = now, make([]int, len(s.names))
	for i, name := range s.names {
		var found bool
		s.tags[i], found = now.index.Lookup(name)
		if !found {
			return removed(name)
		}
	}
	return s.plc.run.SetScope(s.number, task, s.tags)
}

func (s *scope) Pull(answer bridge.Passes) error {
	if err := s.follow(); err != nil {
		return err
	}
	rows, lost := s.plc.run.ReadScope(s.number, s.rows)
	answer.Begin(lost)
	for r := range rows {
		answer.Pass(rows[r].Time)
		for i, tag := range s.tags {
			answer.Value(iec.FromBits(s.in.Tags[tag].Type.Kind, rows[r].Bits[i]), rows[r].Bad&(1<<i) == 0)
		}
	}
	return nil
}

func (s *scope) Close() {
	_ = s.plc.run.SetScope(s.number, plan.None, nil) // ending cannot fail
	s.taken.Unlock()
}
