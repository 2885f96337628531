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
		if !l.acquire(from) {
			conn.Close()
			continue
		}
		tcp := conn.(*net.TCPConn)
		_ = tcp.SetWriteBuffer(sendBuffer) // it fails only if the client has gone
		return &countedConn{tcp, sync.OnceFunc(func() { l.release(from) })}, nil
	}
}

func (l *limiter) acquire(from netip.Addr) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.total == maxConnections || l.open[from] == maxPerAddress {
		return false
	}
	l.total++
	l.open[from]++
	return true
}

func (l *limiter) release(from netip.Addr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.total--
	l.open[from]--
	if l.open[from] == 0 {
		delete(l.open, from)
	}
}

// A countedConn counts against the limits until it is closed.
type countedConn struct {
	*net.TCPConn
	release func()
}

func (c *countedConn) Close() error {
	c.release()
	return c.TCPConn.Close()
}
