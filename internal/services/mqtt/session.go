package mqtt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	"github.com/eclipse/paho.golang/paho/session/state"

	"github.com/taktplc/takt/internal/services/service"
	"github.com/taktplc/takt/internal/sys/rt"
)

const (
	batchSize   = 500       // changes that the broker confirms at once
	maxIncoming = 256 << 10 // bytes; the broker keeps a larger message from us

	goodbyeWait = 500 * time.Millisecond
	lastWords   = time.Second // for the broker to say why it hangs up

	// countEvery bounds how often a count of drops is reported while it rises.
	countEvery = time.Second
)

// A form is how a session's messages look: plain or edgeNode. Methods hear and
// answer have goroutines of their own; the session's calls the others.
type form interface {
	// begin starts a session. It returns the will, and the topics to subscribe to.
	begin(s *session) (will *paho.Publish, topics []string)
	// await returns when there is someone to send to.
	await(ctx context.Context) error
	birth(c condition, values []change) []*paho.Publish
	data(changes []change, historical bool) []*paho.Publish
	condition(c condition) *paho.Publish
	// hear returns the writes that a message asks for. It must not wait.
	hear(m *paho.Publish) []write
	// answer tells of a write's outcome, or is nil.
	answer(tag string, outcome error) *paho.Publish
}

// A session is one connection to the broker.
type session struct {
	*service.Host
	*peer
	form   form
	client *paho.Client
	leave  context.CancelCauseFunc // ends the session in good order
	limit  int                     // the size of the largest packet that the broker takes; 0 for any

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

	will, topics := s.form.begin(s)
	writes := make(chan write, maxWrites)
	s.client = paho.NewClient(paho.ClientConfig{
		Conn:               conn,
		Session:            ledger{state.NewInMemory()},
		PacketTimeout:      s.patience(),
		OnClientError:      lose,
		OnServerDisconnect: func(d *paho.Disconnect) { lose(refusal(d.ReasonCode)) },
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(m paho.PublishReceived) (bool, error) {
			s.receive(m.Packet, writes)
			return true, nil
		}},
	})
	if err := s.connect(alive, will, password); err != nil {
		return err
	}
	defer func() { lose(nil); <-s.client.Done() }() // so that the form hears one session at a time
	writing.Go(func() { s.obey(alive, writes) })
	stop := context.AfterFunc(alive, func() { s.leave(context.Cause(alive)) })
	defer stop()

	err = s.subscribe(alive, topics)
	if err == nil {
		err = s.serve(ctx, alive)
	}
	if ctx.Err() == nil {
		rt.Pause(alive, lastWords)
	}
	err = cmp.Or(context.Cause(ctx), err)
	if alive.Err() == nil {
		s.leave(err)
		_ = s.send(alive, will) // and if that fails, the broker sends it
		_ = s.client.Disconnect(&paho.Disconnect{ReasonCode: packets.DisconnectDisconnectWithWillMessage})
	}
	return err
}

// connect starts clean, so that no write waits in the broker for the gateway's return.
func (s *session) connect(ctx context.Context, will *paho.Publish, password []byte) error {
	answer, err := s.client.Connect(ctx, &paho.Connect{
		ClientID: s.Group + "-" + s.node(), CleanStart: true, KeepAlive: uint16(s.KeepAlive / time.Second),
		Username: s.Username, UsernameFlag: s.Username != "", Password: password, PasswordFlag: len(password) > 0,
		WillMessage: &paho.WillMessage{Topic: will.Topic, Payload: will.Payload, QoS: will.QoS, Retain: will.Retain},
		Properties:  &paho.ConnectProperties{MaximumPacketSize: new(uint32(maxIncoming)), ReceiveMaximum: new(uint16(maxWrites)), RequestProblemInfo: true},
	})
	if err != nil && answer != nil {
		return refusal(answer.ReasonCode)
	}
	if err == nil && answer.Properties.MaximumPacketSize != nil {
		s.limit = int(min(*answer.Properties.MaximumPacketSize, math.MaxInt32))
	}
	return err
}

func (s *session) subscribe(ctx context.Context, topics []string) error {
	for _, topic := range topics {
		answer, err := s.client.Subscribe(ctx, &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{{Topic: topic, QoS: 1, RetainAsPublished: true}}})
		if err != nil && answer != nil {
			return fmt.Errorf("the broker refuses the subscription to %s; check its access list", topic)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// serve sends a birth, and then what changes until ctx ends. What is due by then
// still goes out, while the connection is alive.
func (s *session) serve(ctx, alive context.Context) error {
	if err := s.form.await(ctx); err != nil {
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
		if err := s.send(ctx, s.form.data(batch, r.birth)...); err != nil {
			return err
		}
		r.changes = r.changes[len(batch):]
		s.sent.Add(uint64(len(batch)))
		if s.backlog.owesBirth() {
			break // tck-id-operational-behavior-data-commands-rebirth-action-1
		}
	}
	return nil
}

// announce sends a report's birth, or else its condition if that is news.
func (s *session) announce(ctx context.Context, r report) (err error) {
	switch {
	case r.birth:
		err = s.send(ctx, s.form.birth(r.condition, r.values)...)
	case r.state != s.told.state, r.cause != s.told.cause, r.dropped != s.told.dropped && time.Since(s.toldAt) >= countEvery:
		err = s.send(ctx, s.form.condition(r.condition))
	default:
		return nil
	}
	s.told, s.toldAt = r.condition, time.Now()
	if err == nil && s.trouble.Swap(nil) != nil {
		s.connects.Add(1)
		s.Log.Info("publishing to the MQTT broker", "broker", s.Address, "buffered", len(r.changes), "dropped", r.dropped)
	}
	return err
}
