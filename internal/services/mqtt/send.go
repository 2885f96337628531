package mqtt

import (
	"context"
	"fmt"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	pahosession "github.com/eclipse/paho.golang/paho/session"
)

// A ledger keeps the broker's answers to the messages that Paho sends without
// waiting, which it would throw away.
type ledger struct{ pahosession.SessionManager }

// receiptKey is that of a context's *receipt, which the ledger fills in.
type receiptKey struct{}

type receipt struct{ answer <-chan packets.ControlPacket }

func (l ledger) AddToSession(ctx context.Context, p pahosession.Packet) (<-chan packets.ControlPacket, error) {
	answer, err := l.SessionManager.AddToSession(ctx, p)
	if r, wanted := ctx.Value(receiptKey{}).(*receipt); wanted {
		r.answer = answer
	}
	return answer, err
}

// send returns when the broker has all the messages. It answers in order (MQTT
// 5.0, 4.6), but it may refuse any one of them.
func (s *session) send(ctx context.Context, messages ...*paho.Publish) error {
	for _, m := range messages {
		if !s.fits(m) {
			return fmt.Errorf("a message on %s is too large for the broker, which takes %d bytes; raise its limit, or list fewer tags", m.Topic, s.limit)
		}
	}
	var latest receipt
	noted := context.WithValue(ctx, receiptKey{}, &latest)
	last, receipts := messages[len(messages)-1], make([]receipt, len(messages)-1)
	for i := range receipts {
		if _, err := s.client.PublishWithOptions(noted, messages[i], paho.PublishOptions{Method: paho.PublishMethod_AsyncSend}); err != nil {
			return err
		}
		receipts[i] = latest
	}
	answer, err := s.client.Publish(ctx, last)
	switch {
	case err != nil && answer != nil:
		return refusedMessage(last, answer.ReasonCode)
	case err != nil:
		return err
	case last.QoS == 0:
		// Sparkplug prescribes QoS 0, which has no answer. Leaving a topic that we
		// never joined has one, and no effect. A refusal serves as well.
		if answer, err := s.client.Unsubscribe(ctx, &paho.Unsubscribe{Topics: []string{last.Topic}}); answer == nil {
			return err
		}
		return nil
	}
	for i, r := range receipts {
		select {
		case p := <-r.answer:
			if ack, ok := p.Content.(*packets.Puback); !ok {
				return paho.ErrConnectionLost
			} else if ack.ReasonCode >= packets.PubackUnspecifiedError {
				return refusedMessage(messages[i], ack.ReasonCode)
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

func refusedMessage(m *paho.Publish, code byte) error {
	return fmt.Errorf("the broker refuses messages on %s (16#%02X); check its access list and its limits", m.Topic, code)
}

// fits reports whether the broker takes a message of that size. Paho does not
// look (MQTT 5.0, 3.2.2.3.6), and a broker hangs up on a larger one.
func (s *session) fits(m *paho.Publish) bool {
	// The longest that the type, the lengths and the identifier of a PUBLISH can be.
	const header = 1 + 4 + 2 + 2 + 1
	return s.limit == 0 || header+len(m.Topic)+len(m.Payload) <= s.limit
}
