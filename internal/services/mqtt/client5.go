package mqtt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	pahosession "github.com/eclipse/paho.golang/paho/session"
	"github.com/eclipse/paho.golang/paho/session/state"
)

// A client5 speaks MQTT 5.
type client5 struct {
	conn net.Conn
	paho *paho.Client
}

func newClient5(conn net.Conn, timeout time.Duration, on events) client {
	return &client5{conn, paho.NewClient(paho.ClientConfig{
		Conn:               &packetConn{Conn: conn, timeout: timeout},
		Session:            ackKeeper{state.NewInMemory()},
		PacketTimeout:      timeout,
		OnClientError:      on.lost,
		OnServerDisconnect: func(d *paho.Disconnect) { on.lost(refusal5(d.ReasonCode)) },
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(m paho.PublishReceived) (bool, error) {
			on.received(&message{m.Packet.Topic, m.Packet.Payload, m.Packet.QoS, m.Packet.Retain})
			return true, nil
		}},
	})}
}

func (c *client5) connect(ctx context.Context, l login, asked terms) (terms, error) {
	answer, err := c.paho.Connect(ctx, &paho.Connect{
		ClientID: l.clientID, CleanStart: true, KeepAlive: uint16(l.keepAlive / time.Second),
		Username: l.username, UsernameFlag: l.username != "", Password: []byte(l.password), PasswordFlag: l.password != "",
		WillMessage: &paho.WillMessage{Topic: l.will.Topic, Payload: l.will.Payload, QoS: l.will.QoS, Retain: l.will.Retain},
		Properties:  &paho.ConnectProperties{MaximumPacketSize: new(uint32(maxIncoming)), ReceiveMaximum: new(uint16(maxWrites)), RequestProblemInfo: true},
	})
	if err != nil {
		return asked, connectFailure(answer, err, asked)
	}
	offer, accepted := answer.Properties, asked
	accepted.retain = asked.retain && offer.RetainAvailable
	if offer.MaximumQoS != nil {
		accepted.qos = min(asked.qos, *offer.MaximumQoS)
	}
	if offer.MaximumPacketSize != nil {
		accepted.maxPacket = int(min(*offer.MaximumPacketSize, math.MaxInt32))
	}
	return accepted, nil
}

// connectFailure finds the terms that the broker may take instead. It tells its
// limits only to a client that it accepts, and it refuses one whose will is beyond
// them (MQTT 5.0, 3.2.2.3.4 and 3.2.2.3.5).
func connectFailure(answer *paho.Connack, err error, asked terms) error {
	next := asked
	switch {
	case answer == nil && isTimeout(err):
	case answer == nil: // an older broker hangs up, or sends a CONNACK that is too short for MQTT 5
		next.protocol, err = mqtt311, fmt.Errorf("%w (%w)", errNotMQTT5, err)
	case answer.ReasonCode == packets.ConnackUnsupportedProtocolVersion:
		next.protocol = mqtt311
	case answer.ReasonCode == packets.ConnackRetainNotSupported:
		next.retain = false
	case answer.ReasonCode == packets.ConnackQoSNotSupported:
		next.qos = 0
	}
	if answer != nil {
		err = refusal5(answer.ReasonCode)
	}
	if next != asked {
		return lowerTermsError{err, next}
	}
	return err
}

var errNotMQTT5 = errors.New(`the broker did not answer in MQTT 5; remove protocol or write protocol: "3.1.1", and check whether the port needs mqtts://`)

// refusal5 words a reason code of CONNACK or DISCONNECT (MQTT 5.0, 2.4).
func refusal5(code byte) error {
	switch code {
	case packets.ConnackBadUsernameOrPassword, packets.ConnackNotAuthorized:
		return errNotAuthorized
	case packets.ConnackInvalidClientID:
		return errors.New("the broker refuses the client id; give the one that it prescribes as clientId")
	case packets.DisconnectSessionTakenOver:
		return errors.New("another client has connected under this name; give each gateway a node and a clientId of its own")
	case packets.DisconnectPacketTooLarge:
		return errors.New("a message is too large for the broker; raise its limit, or list fewer tags")
	case packets.ConnackUnsupportedProtocolVersion:
		return errNotMQTT5
	}
	reason := cmp.Or((&packets.Disconnect{ReasonCode: code}).Reason(), (&packets.Connack{ReasonCode: code}).Reason())
	reason, _, _ = strings.Cut(reason, " - ")
	return fmt.Errorf("the broker has ended the connection: %s (16#%02X)", reason, code)
}

// subscribe asks to be told of each message whether it was published as retained.
func (c *client5) subscribe(ctx context.Context, topic string, qos byte) error {
	answer, err := c.paho.Subscribe(ctx, &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{{Topic: topic, QoS: qos, RetainAsPublished: true}}})
	if err != nil && answer != nil {
		return refusedSubscription(topic)
	}
	return err
}

// publish sends all the messages before it waits. The broker answers in order
// (MQTT 5.0, 4.6), but it may refuse any one of them.
func (c *client5) publish(ctx context.Context, messages []*message) error {
	var latest receipt
	noted := context.WithValue(ctx, receiptKey{}, &latest)
	last, receipts := messages[len(messages)-1], make([]receipt, len(messages)-1)
	for i := range receipts {
		if _, err := c.paho.PublishWithOptions(noted, toPaho(messages[i]), withoutWaiting); err != nil {
			return err
		}
		receipts[i] = latest
	}
	answer, err := c.paho.Publish(ctx, toPaho(last))
	if err != nil && answer != nil {
		return refusedMessage(last, answer.ReasonCode)
	}
	if err != nil || last.QoS == 0 {
		return err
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

var withoutWaiting = paho.PublishOptions{Method: paho.PublishMethod_AsyncSend}

func toPaho(m *message) *paho.Publish {
	return &paho.Publish{Topic: m.Topic, Payload: m.Payload, QoS: m.QoS, Retain: m.Retain}
}

func refusedMessage(m *message, code byte) error {
	return fmt.Errorf("the broker refuses messages on %s (16#%02X); check its access list and its limits", m.Topic, code)
}

func (c *client5) post(ctx context.Context, m *message) {
	_, _ = c.paho.PublishWithOptions(ctx, toPaho(m), withoutWaiting) // the session hears of a lost connection
}

func (c *client5) unsubscribe(ctx context.Context, topic string) error {
	if answer, err := c.paho.Unsubscribe(ctx, &paho.Unsubscribe{Topics: []string{topic}}); answer == nil {
		return err
	}
	return nil
}

// disconnect has the broker publish the will too, for
// tck-id-payloads-ndeath-will-message-publisher-disconnect-mqtt50.
func (c *client5) disconnect() {
	_ = c.paho.Disconnect(&paho.Disconnect{ReasonCode: packets.DisconnectDisconnectWithWillMessage})
}

func (c *client5) close() {
	c.conn.Close()
	<-c.paho.Done()
}

// An ackKeeper keeps the broker's answers to the messages that Paho sends without
// waiting. Paho would throw them away, and a refusal with them.
type ackKeeper struct{ pahosession.SessionManager }

// receiptKey is that of a context's *receipt, which the ackKeeper fills in.
type receiptKey struct{}

type receipt struct{ answer <-chan packets.ControlPacket }

func (k ackKeeper) AddToSession(ctx context.Context, p pahosession.Packet) (<-chan packets.ControlPacket, error) {
	answer, err := k.SessionManager.AddToSession(ctx, p)
	if r, wanted := ctx.Value(receiptKey{}).(*receipt); wanted {
		r.answer = answer
	}
	return answer, err
}

// A packetConn sends each packet in one piece, and gives up on a broker that has
// stopped reading. Paho locks it for a packet, which it writes in several parts.
type packetConn struct {
	net.Conn
	sync.Mutex
	timeout time.Duration
	packet  []byte
}

func (c *packetConn) Write(part []byte) (int, error) {
	c.packet = append(c.packet, part...)
	return len(part), nil
}

func (c *packetConn) Unlock() {
	defer c.Mutex.Unlock()
	for part := range slices.Chunk(c.packet, 32<<10) {
		_ = c.SetWriteDeadline(time.Now().Add(c.timeout))
		if _, err := c.Conn.Write(part); err != nil {
			// The reader ends the session, once it has read why the broker left.
			_ = c.SetReadDeadline(time.Now().Add(reasonWait))
			break
		}
	}
	c.packet = nil
}
