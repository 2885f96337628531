package modbus

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

// A server is an address, with the connections that its stations share. There
// are only as many as have been in use at once, since gateways accept few.
type server struct {
	address string
	ended   atomic.Uint64 // counts the connections that the device has ended

	mu          sync.Mutex
	stations    []*pooled
	connections []*connection
	pauses      pauses // the strictest of its stations'
	// oneAtATime makes the stations take turns, and so keep to one connection. A
	// Silence needs that, and so does a retired station beside its successor,
	// since the device may accept no second connection.
	oneAtATime bool

	turn    chan struct{} // holds a token during an exchange, if oneAtATime
	lastEnd time.Time     // of an exchange; it belongs to who has the turn
}

// servers holds those of all buses, since the limits of a device do not depend
// on where the project lists its stations.
var servers = struct {
	sync.Mutex
	byAddress map[string]*server
}{byAddress: map[string]*server{}}

// joinServer adds a station to the server at an address.
func joinServer(address string, p *pooled) {
	servers.Lock()
	defer servers.Unlock()
	s := servers.byAddress[address]
	if s == nil {
		s = &server{address: address, turn: make(chan struct{}, 1)}
		servers.byAddress[address] = s
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	p.server, s.stations = s, append(s.stations, p)
	s.suit(p)
}

func (s *server) suit(p *pooled) {
	s.pauses = s.pauses.strictest(p.own)
	s.oneAtATime = s.oneAtATime || p.retired || p.own.silence > 0
}

// leave closes the connections after the last station.
func (s *server) leave(p *pooled) {
	servers.Lock()
	defer servers.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stations = slices.DeleteFunc(s.stations, func(other *pooled) bool { return other == p })
	s.pauses, s.oneAtATime = pauses{}, false
	for _, other := range s.stations {
		s.suit(other)
	}
	if len(s.stations) > 0 || servers.byAddress[s.address] != s {
		return
	}
	for _, c := range s.connections {
		c.Close()
	}
	delete(servers.byAddress, s.address)
}

// acquire returns a connection for p alone, which need not be open. Unless it
// fails, release must follow.
func (s *server) acquire(ctx context.Context, p *pooled) (*connection, error) {
	s.mu.Lock()
	hasTurn, silence := s.oneAtATime, s.pauses.silence
	if hasTurn {
		s.mu.Unlock()
		if err := s.takeTurn(ctx, silence); err != nil {
			return nil, err
		}
		s.mu.Lock()
	}
	defer s.mu.Unlock()
	var free *connection
	for _, c := range s.connections {
		if c.user == nil && (free == nil || c.IsOpen() && !free.IsOpen()) {
			free = c
		}
	}
	if free == nil {
		free = &connection{Line: p.bus.newTCPLine(s.address)}
		s.connections = append(s.connections, free)
	}
	free.user, free.hasTurn, free.connectDelay = p, hasTurn, s.pauses.connectDelay
	free.idle.begin()
	return free, nil
}

// takeTurn waits for the exchanges under way, and then for the silence.
func (s *server) takeTurn(ctx context.Context, silence time.Duration) (err error) {
	select {
	case s.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	// An exchange that began before oneAtATime was set has no turn to give back.
	for err == nil && s.inUse() {
		err = rt.Sleep(ctx, time.Millisecond)
	}
	if err == nil {
		err = rt.Sleep(ctx, silence-time.Since(s.lastEnd))
	}
	if err != nil {
		<-s.turn
	}
	return err
}

func (s *server) inUse() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(s.connections, func(c *connection) bool { return c.user != nil })
}

func (s *server) release(c *connection) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c.user = nil
	c.idle.end(c.Line, s.pauses.idleClose)
	if c.hasTurn {
		s.lastEnd = time.Now()
		<-s.turn
	}
}

// abort closes the connections that p is using.
func (s *server) abort(p *pooled) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.connections {
		if c.user == p {
			c.Close()
		}
	}
}
