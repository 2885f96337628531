package modbusserver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
)

const (
	// A client that has asked nothing for staleAfter gives way to a new one when
	// there is no room: a SCADA system that lost its cable must get back in.
	staleAfter = 10 * time.Second
	// sendWait ends the connection of a client that reads no replies.
	sendWait = 10 * time.Second
)

type tcpWire struct {
	*server
	listener net.Listener

	mu      sync.Mutex
	clients map[*client]bool
}

type client struct {
	net.Conn
	from  netip.AddrPort
	heard time.Time // under the wire's mu
}

func (w *tcpWire) open(context.Context) (err error) {
	// With plain "tcp", 0.0.0.0 would open the IPv6 addresses too.
	address, network := w.config.Load().Listen, "tcp4"
	if address.Addr().Is6() {
		network = "tcp6"
	}
	w.listener, err = net.Listen(network, address.String())
	if err == nil {
		return nil
	}
	remedy := "check that the gateway has this address"
	if errors.Is(err, syscall.EADDRINUSE) {
		remedy = "end the program that has the port, or choose another"
	} else if errors.Is(err, syscall.EACCES) {
		remedy = "give takt CAP_NET_BIND_SERVICE, or choose a port above 1023"
	}
	return fmt.Errorf("%w; %s", err, remedy)
}

func (w *tcpWire) serve(ctx context.Context) error {
	var serving sync.WaitGroup
	defer serving.Wait()
	ctx, end := context.WithCancel(ctx)
	defer end()
	listener := w.listener
	defer listener.Close()
	context.AfterFunc(ctx, func() { listener.Close() })
	for {
		conn, err := listener.Accept()
		if err != nil {
			return err
		}
		if c := (&client{Conn: conn, from: conn.RemoteAddr().(*net.TCPAddr).AddrPort()}); w.admit(c) {
			serving.Go(func() { w.talk(ctx, c) })
		} else {
			w.turnedAway.Add(1)
			conn.Close()
		}
	}
}

func (w *tcpWire) admit(c *client) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	config := w.config.Load()
	if !config.allows(c.from.Addr()) {
		w.log.Warn("a client was refused, since allow does not list it", "client", c.from.Addr())
		return false
	}
	if len(w.clients) >= config.MaxConnections {
		quietest := w.quietest()
		if time.Since(quietest.heard) < staleAfter {
			w.log.Warn("a client was refused, since maxConnections are in use", "client", c.from.Addr())
			return false
		}
		w.drop(quietest)
	}
	w.clients[c], c.heard = true, time.Now()
	return true
}

func (w *tcpWire) review() {
	w.mu.Lock()
	defer w.mu.Unlock()
	config := w.config.Load()
	for c := range w.clients {
		if !config.allows(c.from.Addr()) {
			w.drop(c)
		}
	}
	for len(w.clients) > config.MaxConnections {
		w.drop(w.quietest())
	}
}

func (w *tcpWire) connections() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.clients)
}

func (w *tcpWire) quietest() (found *client) {
	for c := range w.clients {
		if found == nil || c.heard.Before(found.heard) {
			found = c
		}
	}
	return found
}

func (w *tcpWire) drop(c *client) {
	delete(w.clients, c)
	c.Close()
}

// hear notes a request, and reports whether the client is still admitted.
func (w *tcpWire) hear(c *client) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	c.heard = time.Now()
	return w.clients[c]
}

// talk answers a client's requests in their order, whatever unit they name.
func (w *tcpWire) talk(ctx context.Context, c *client) {
	defer context.AfterFunc(ctx, func() { c.Close() })()
	defer func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.drop(c)
	}()
	for received := make([]byte, 0, modbus.MaxFrame); ; {
		frame, n, err := modbus.TCP.Cut(received, modbus.Requests)
		switch {
		case errors.Is(err, modbus.ErrShort):
			n, err = c.Read(received[len(received):cap(received)])
			received = received[:len(received)+n]
		case err != nil:
			w.dropped.Add(1)
			w.log.Warn("a client sent something other than Modbus TCP", "client", c.from.Addr())
		case !w.hear(c):
			return
		default:
			frame.PDU = w.answer(ctx, c.from.String(), frame.PDU)
			received = received[:copy(received, received[n:])]
			_ = c.SetWriteDeadline(time.Now().Add(sendWait)) // if it fails, so does Write
			_, err = c.Write(modbus.TCP.Append(nil, frame))
		}
		if err != nil {
			return
		}
	}
}
