package mqtt

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	protocolLevel311    = 4    // MQTT 3.1.1, 3.1.2.2
	subscriptionFailure = 0x80 // 3.9.3
)

// A client311 speaks MQTT 3.1.1. In that version a broker cannot say why it hangs
// up, nor what its limits are, and it acknowledges even a message that it refuses.
type client311 struct {
	conn    net.Conn
	timeout time.Duration
	on      events
	paho    paho.Client

	receiving sync.Mutex
	closed    bool
}

func newClient311(conn net.Conn, timeout time.Duration, on events) client {
	return &client311{conn: conn, timeout: timeout, on: on}
}

func (c *client311) connect(ctx context.Context, l login, asked terms) (terms, error) {
	if l.username == "" && l.password != "" { // 3.1.2.9; Paho would leave the password out
		return asked, errors.New("in MQTT 3.1.1 a password needs a name; add username")
	}
	c.paho = paho.NewClient(paho.NewClientOptions().
		AddBroker("tcp://broker"). // Paho wants one, though it gets the connection ready made
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return c.conn, nil }).
		SetProtocolVersion(protocolLevel311).SetCleanSession(true).SetAutoReconnect(false).
		SetClientID(l.clientID).SetUsername(l.username).SetPassword(l.password).
		SetBinaryWill(l.will.Topic, l.will.Payload, l.will.QoS, l.will.Retain).
		SetKeepAlive(l.keepAlive).SetPingTimeout(l.keepAlive).SetConnectTimeout(c.timeout).SetWriteTimeout(c.timeout).
		SetMaxIncomingPacketSize(maxIncoming).
		SetDefaultPublishHandler(c.receive).
		SetConnectionLostHandler(func(_ paho.Client, err error) { c.on.lost(explain311(err)) }))
	err := c.await(ctx, c.paho.Connect())
	if err != nil {
		c.close()
	}
	return asked, explain311(err)
}

var errHungUp311 = errors.New("the broker has closed the connection, and in MQTT 3.1.1 it cannot say why; " +
	"if that recurs, try retain: false and qos: 0, and check its limit on a message's size, whether the port needs mqtts://, and that no other client has this clientId")

func explain311(err error) error {
	switch {
	case errors.Is(err, packets.ErrorRefusedBadProtocolVersion):
		return errors.New(`the broker does not speak MQTT 3.1.1; try protocol: "5"`)
	case errors.Is(err, packets.ErrorRefusedIDRejected):
		return errors.New("the broker refuses the client id; give the one that it prescribes as clientId")
	case errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword), errors.Is(err, packets.ErrorRefusedNotAuthorised):
		return errNotAuthorized
	case errors.Is(err, packets.ErrPacketTooLarge):
		return fmt.Errorf("someone has sent the gateway a message of more than %d KiB; if it is retained, clear it", maxIncoming>>10)
	case isHangUp(err), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, net.ErrClosed):
		return errHungUp311
	}
	return err
}

func (c *client311) receive(_ paho.Client, m paho.Message) {
	c.receiving.Lock()
	defer c.receiving.Unlock()
	if !c.closed {
		c.on.received(&message{m.Topic(), m.Payload(), m.Qos(), m.Retained()})
	}
}

// await waits for the outcome of a request.
func (c *client311) await(ctx context.Context, request paho.Token) error {
	select {
	case <-request.Done():
		return request.Error()
	case <-time.After(c.timeout):
		return context.DeadlineExceeded
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// interruptibly makes requests in a goroutine of their own, since Paho's calls take
// no context and can block until their timeout when the connection has just ended.
func (c *client311) interruptibly(ctx context.Context, requests func() error) error {
	done := make(chan error, 1)
	go func() { done <- requests() }()
	select {
	case err := <-done:
		if err != nil && !c.paho.IsConnectionOpen() { // Paho words this in several ways
			return errHungUp311
		}
		return explain311(err)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (c *client311) subscribe(ctx context.Context, topic string, qos byte) error {
	return c.interruptibly(ctx, func() error {
		request := c.paho.Subscribe(topic, qos, nil)
		err := c.await(ctx, request)
		if err == nil && request.(*paho.SubscribeToken).Result()[topic] == subscriptionFailure {
			return refusedSubscription(topic)
		}
		return err
	})
}

// maxInFlight bounds the messages that wait for their acknowledgement. A broker
// cannot announce its own bound; this is mosquitto's default.
const maxInFlight = 20

func (c *client311) publish(ctx context.Context, messages []*message) error {
	return c.interruptibly(ctx, func() error {
		var inFlight []paho.Token
		for len(messages)+len(inFlight) > 0 {
			if len(messages) > 0 && len(inFlight) < maxInFlight {
				messages, inFlight = messages[1:], append(inFlight, c.start(messages[0]))
				continue
			}
			if err := c.await(ctx, inFlight[0]); err != nil {
				return err
			}
			inFlight = inFlight[1:]
		}
		return nil
	})
}

func (c *client311) start(m *message) paho.Token {
	return c.paho.Publish(m.Topic, m.QoS, m.Retain, m.Payload)
}

func (c *client311) post(ctx context.Context, m *message) {
	_ = c.interruptibly(ctx, func() error { return c.start(m).Error() }) // the session hears of a lost connection
}

func (c *client311) unsubscribe(ctx context.Context, topic string) error {
	return c.interruptibly(ctx, func() error { return c.await(ctx, c.paho.Unsubscribe(topic)) })
}

// disconnect makes the broker discard the will (3.14.4).
func (c *client311) disconnect() { c.paho.Disconnect(uint(goodbyeWait.Milliseconds())) }

// close closes the connection first, so that no DISCONNECT gets out and the broker publishes the will.
func (c *client311) close() {
	c.conn.Close()
	c.paho.Disconnect(0) // ends Paho's goroutines
	c.receiving.Lock()
	defer c.receiving.Unlock()
	c.closed = true
}
