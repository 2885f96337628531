package mqtt

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
)

const (
	maxWrites = 256 // that wait for their turn

	// writeWait is how long after its arrival a write may still begin, and how
	// long it may then take.
	writeWait = 10 * time.Second
)

// A write is a request to set a tag.
type write struct {
	tag   string
	value func(*plan.Tag) (iec.Value, error)

	refusal error // if it is refused whatever the tag
	arrived time.Time
}

var errRetained = errors.New("the message is retained, so it could be an old one; publish a write without retain")

// receive runs in the client's goroutine, which must not wait for the broker.
func (s *session) receive(m *message, writes chan<- write) {
	for _, w := range s.format.hear(m) {
		w.arrived = time.Now()
		if m.Retain {
			w.refusal = errRetained
		}
		select {
		case writes <- w:
		default:
			s.audit(w.tag, iec.Value{}, fmt.Errorf("%d writes are waiting already", maxWrites))
		}
	}
}

// carryOut does the writes until the connection ends, and refuses the rest.
func (s *session) carryOut(ctx context.Context, writes <-chan write) {
	for {
		select {
		case w := <-writes:
			err := s.set(ctx, w)
			if answer := s.format.answer(w.tag, err); answer != nil && ctx.Err() == nil {
				s.client.post(ctx, s.terms.lower(answer))
			}
		case <-ctx.Done():
			if len(writes) == 0 {
				return
			}
		}
	}
}

func (s *session) set(ctx context.Context, w write) (err error) {
	var v iec.Value
	defer func() { s.audit(w.tag, v, err) }()
	if w.refusal != nil {
		return w.refusal
	}
	if ctx.Err() != nil || time.Since(w.arrived) > writeWait {
		return errors.New("the write has expired while it waited for others")
	}
	ctx, cancel := context.WithTimeout(ctx, writeWait)
	defer cancel()
	tag, err := s.Mirror.Tag(ctx, w.tag)
	if errors.Is(err, plan.ErrNoTag) || err == nil && !s.backlog.publishes(tag) {
		return fmt.Errorf("no tag %.60q is published", w.tag) // with no hint at those that are not
	} else if err != nil {
		return err
	}
	w.tag = tag.Name
	asked, err := w.value(tag)
	if err == nil {
		v = asked
	}
	switch {
	case !tag.Writable:
		return fmt.Errorf("%s is not writable; mark it so in takt.yaml", tag.Name)
	case err != nil:
		return err
	}
	err = s.Set(ctx, tag.Name, v)
	if err != nil && ctx.Err() != nil {
		return errors.New("the PLC had not answered when the time or the connection ended, so the outcome is unknown")
	}
	return err
}

func (s *session) audit(tag string, v iec.Value, outcome error) {
	entry := api.AuditEntry{Who: "mqtt", Via: "mqtt", From: s.Address, Action: "set", Target: tag}
	if !v.IsZero() {
		entry.Value = v.String()
	}
	s.Audit(entry, outcome)
	if outcome == nil {
		s.writes.Add(1)
	} else {
		s.refused.Add(1)
	}
}
