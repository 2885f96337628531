package mqtt

import (
	"context"
	"time"
)

// The versions of the protocol, as the key protocol names them.
const mqtt5, mqtt311 = "5", "3.1.1"

// maxIncoming is the size in bytes of the largest packet that the gateway takes.
const maxIncoming = 256 << 10

// A message is one that is published, in either direction.
type message struct {
	Topic   string
	Payload []byte
	QoS     byte
	Retain  bool
}

// terms are what a session may use of MQTT. They start as the project allows, and
// are lowered to what the broker offers.
type terms struct {
	protocol  string
	qos       byte // the highest
	retain    bool
	maxPacket int // bytes; 0 for any size
}

// lower returns the message as the terms allow it.
func (t terms) lower(m *message) *message {
	return &message{m.Topic, m.Payload, min(m.QoS, t.qos), m.Retain && t.retain}
}

// fits reports whether the broker takes a message of that size. Paho does not
// check (MQTT 5.0, 3.2.2.3.6), and a broker hangs up on a larger one.
func (t terms) fits(m *message) bool {
	// The longest that the type, the lengths and the identifier of a PUBLISH can be.
	const header = 1 + 4 + 2 + 2 + 1
	return t.maxPacket == 0 || header+len(m.Topic)+len(m.Payload) <= t.maxPacket
}

// A lowerTermsError is a failure to connect that lower terms may mend.
type lowerTermsError struct {
	error
	next terms
}

func (e lowerTermsError) Unwrap() error { return e.error }

// A login is what a CONNECT packet holds. Every session starts clean, so that no
// write waits in the broker for the gateway's return.
type login struct {
	clientID, username, password string
	keepAlive                    time.Duration
	will                         *message
}

// events are how a client tells its session what comes from the broker.
type events struct {
	received func(*message) // must not wait
	lost     func(cause error)
}

// A client is one connection, in one version of the protocol. It never reconnects.
// Any goroutine may call post; the other methods belong to the session's.
type client interface {
	// connect returns the terms as the broker has accepted them.
	connect(ctx context.Context, l login, asked terms) (terms, error)
	subscribe(ctx context.Context, topic string, qos byte) error
	// publish returns when the broker has acknowledged each message of QoS 1.
	publish(ctx context.Context, messages []*message) error
	// post publishes without waiting for an acknowledgement.
	post(ctx context.Context, m *message)
	// unsubscribe returns when the broker has answered, also with a refusal.
	unsubscribe(ctx context.Context, topic string) error
	// disconnect leaves in good order, after the session has published its will itself.
	disconnect()
	// close ends a connection that was made. No message is received after it.
	close()
}
