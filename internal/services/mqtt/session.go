package mqtt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/taktplc/takt/internal/services/service"
	"github.com/taktplc/takt/internal/sys/rt"
)

const (
	batchSize = 500 // changes that the broker confirms at once

	goodbyeWait = 500 * time.Millisecond // for the last changes and the will to get out
	reasonWait  = time.Second            // for the broker to say why it hangs up

	// countEvery bounds how often a count of drops is reported while it rises.
	countEvery = time.Second
)

// A format is how a session's messages look: plain or edgeNode. The client's
// goroutine calls hear, the one that writes calls answer, and the session's own
// calls the other methods.
type format interface {
	// begin prepares a connection. It returns the will, and the topics to subscribe to.
	begin(s *session) (will *message, topics []string)
	// accepted says that the broker has taken the connection, and its will.
	accepted()
	// await returns when there is someone to send to.
	await(ctx context.Context) error
	birth(c condition, values []change) []*message
	// birthArrived says that the broker has all of the last birth.
	birthArrived()
	data(changes []change, historical bool) []*message
	condition(c condition) *message
	// hear returns the writes that a message asks for. It must not wait.
	hear(m *message) []write
	// answer tells of a write's outcome, or is nil.
	answer(tag string, outcome error) *message
}

// A session is one connection to the broker.
type session struct {
	*service.Host
	*peer
	format format
	terms  terms
	client client
	leave  context.CancelCauseFunc // ends the session in good order

	told   condition
	toldAt time.Time
}

// run connects, and sends until the connection is lost or ctx ends.
func (s *session) run(ctx context.Context) error {
	password, err := s.password()
	if err != nil {
		return err
	}
	conn, err := s.dial(ctx)
	if err != nil {
		return err
	}
	var writing sync.WaitGroup
	defer writing.Wait()
	// The connection outlasts its work by the time for a goodbye.
	alive, lose := context.WithCancelCause(context.WithoutCancel(ctx))
	defer lose(nil)
	context.AfterFunc(alive, func() { conn.Close() })
	ctx, s.leave = context.WithCancelCause(ctx)
	defer s.leave(nil)
	context.AfterFunc(ctx, func() { time.AfterFunc(goodbyeWait, func() { lose(context.Cause(ctx)) }) })

	will, topics := s.format.begin(s)
	writes := make(chan write, maxWrites)
	newClient := newClient5
	if s.terms.protocol == mqtt311 {
		newClient = newClient311
	}
	s.client = newClient(conn, s.timeout(), events{received: func(m *message) { s.receive(m, writes) }, lost: lose})
	accepted, err := s.client.connect(alive, login{s.clientID(), s.Username, password, s.KeepAlive, s.terms.lower(will)}, s.terms)
	if err != nil {
		return err
	}
	s.terms = accepted
	s.agreed.Store(&accepted)
	s.format.accepted()
	defer func() {
		lose(nil)
		s.client.close() // so that the format hears one session at a time
	}()
	writing.Go(func() { s.carryOut(alive, writes) })
	stop := context.AfterFunc(alive, func() { s.leave(context.Cause(alive)) })
	defer stop()

	err = s.subscribe(alive, topics)
	if err == nil {
		err = s.serve(ctx, alive)
	}
	if ctx.Err() == nil {
		rt.Pause(alive, reasonWait)
	}
	err = cmp.Or(context.Cause(ctx), err)
	if alive.Err() == nil {
		s.leave(err)
		if s.send(alive, will) == nil { // otherwise the broker sends it
			s.client.disconnect()
		}
	}
	return err
}

func (s *session) subscribe(ctx context.Context, topics []string) error {
	for _, topic := range topics {
		if err := s.client.subscribe(ctx, topic, s.terms.qos); err != nil {
			return err
		}
	}
	return nil
}

// send returns when the broker has all the messages, which are of one QoS.
func (s *session) send(ctx context.Context, messages ...*message) error {
	lowered := make([]*message, len(messages))
	for i, m := range messages {
		if !s.terms.fits(m) {
			return fmt.Errorf("a message on %s is too large for the broker, which takes %d bytes; raise its limit, or list fewer tags", m.Topic, s.terms.maxPacket)
		}
		lowered[i] = s.terms.lower(m)
	}
	last := lowered[len(lowered)-1]
	if err := s.client.publish(ctx, lowered); err != nil || last.QoS > 0 {
		return err
	}
	// QoS 0 has no acknowledgement. Leaving a topic that was never joined has one,
	// and no effect, and it shows that the broker has read all that came before.
	return s.client.unsubscribe(ctx, last.Topic)
}

// serve sends a birth, and then what changes until ctx ends. What is due by then
// still goes out, while the connection is alive.
func (s *session) serve(ctx, alive context.Context) error {
	if err := s.format.await(ctx); err != nil {
		return err
	}
	s.backlog.wantBirth()
	var recount <-chan time.Time
	for ctx.Err() == nil {
		select {
		case <-s.backlog.due:
		case <-recount:
		case <-ctx.Done():
			if !errors.Is(context.Cause(ctx), context.Canceled) {
				return nil // nobody is there to get it
			}
		}
		r := s.backlog.take()
		if err := s.deliver(alive, r); err != nil {
			return err
		}
		recount = nil
		if s.told != r.condition {
			recount = time.After(countEvery)
		}
	}
	return nil
}

func (s *session) deliver(ctx context.Context, r report) error {
	defer func() { s.backlog.settle(r.changes) }()
	if err := s.announce(ctx, r); err != nil {
		return err
	}
	for batch := range slices.Chunk(r.changes, batchSize) {
		if err := s.send(ctx, s.format.data(batch, r.birth)...); err != nil {
			return err
		}
		r.changes = r.changes[len(batch):]
		s.sent.Add(uint64(len(batch)))
		if s.backlog.birthIsDue() {
			break // tck-id-operational-behavior-data-commands-rebirth-action-1
		}
	}
	return nil
}

// announce sends a report's birth, or else its condition if that is news.
func (s *session) announce(ctx context.Context, r report) (err error) {
	switch {
	case r.birth:
		err = s.send(ctx, s.format.birth(r.condition, r.values)...)
		if err == nil {
			s.format.birthArrived()
		}
	case r.state != s.told.state, r.cause != s.told.cause, r.dropped != s.told.dropped && time.Since(s.toldAt) >= countEvery:
		err = s.send(ctx, s.format.condition(r.condition))
	default:
		return nil
	}
	s.told, s.toldAt = r.condition, time.Now()
	if err == nil && s.trouble.Swap(nil) != nil {
		s.connects.Add(1)
		s.Log.Info("publishing to the MQTT broker", "broker", s.Address, "protocol", s.terms.protocol, "qos", s.terms.qos, "retain", s.terms.retain,
			"buffered", len(r.changes), "dropped", r.dropped)
	}
	return err
}
