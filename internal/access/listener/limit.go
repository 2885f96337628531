package listener

import (
	"net"
	"net/netip"
	"sync"
)

const (
	maxConnections = 400 // well below the usual 1024 descriptors
	maxPerAddress  = 200 // so that one machine cannot shut the others out
	// sendBuffer bounds what the kernel holds for a client that does not read.
	// Left alone, it grows to megabytes of stale values.
	sendBuffer = 128 << 10
)

// A limiter closes the connections that are too many.
type limiter struct {
	net.Listener
	mu    sync.Mutex
	total int
	open  map[netip.Addr]int
}

func limit(l net.Listener) net.Listener { return &limiter{Listener: l, open: map[netip.Addr]int{}} }

func (l *limiter) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		from := addressOf(conn.RemoteAddr())
		if !l.enter(from) {
			conn.Close()
			continue
		}
		tcp := conn.(*net.TCPConn)
		_ = tcp.SetWriteBuffer(sendBuffer) // it fails only if the client has gone
		return &counted{tcp, sync.OnceFunc(func() { l.leave(from) })}, nil
	}
}

func (l *limiter) enter(from netip.Addr) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.total == maxConnections || l.open[from] == maxPerAddress {
		return false
	}
	l.total++
	l.open[from]++
	return true
}

func (l *limiter) leave(from netip.Addr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.total--
	l.open[from]--
	if l.open[from] == 0 {
		delete(l.open, from)
	}
}

type counted struct {
	*net.TCPConn
	leave func()
}

func (c *counted) Close() error {
	c.leave()
	return c.TCPConn.Close()
}
