// Package modbusserver is the Modbus server, which lets a SCADA system read tags and
// set those that are marked writable.
//
// The services process owns the one [Set] of servers, and gives it each Plan that
// runs. Each listener, TCP connection and serial line has a goroutine, which serves
// one request at a time.
package modbusserver

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/services/service"
	"github.com/taktplc/takt/internal/sys/rt"
)

// retryPause is how long a server waits before it opens its address or port again.
const retryPause = time.Second

// A Set is the servers of the running Plan. It is safe for concurrent use.
type Set struct {
	plc PLC
	log *slog.Logger

	mu      sync.Mutex
	running map[string]*server // by config.endpoint

	listed atomic.Pointer[[]*server] // in the project's order, so that Status does not wait for Follow
}

// A server is one address or serial port. It outlives a reload that changes
// only what it serves, so that its clients keep their connections.
type server struct {
	plc    PLC
	log    *slog.Logger
	config atomic.Pointer[config]
	wire   wire
	end    context.CancelFunc
	ended  chan struct{}

	trouble atomic.Pointer[string] // nil while the wire is open
	// These are the counts of [api.ModbusServer].
	requests, exceptions, substituted, dropped, turnedAway atomic.Uint64
}

// A wire is how requests reach a server.
type wire interface {
	open(ctx context.Context) error
	// serve returns, with the wire closed, when ctx ends or the wire fails.
	serve(ctx context.Context) error
	// review acts on a new config.
	review()
	// connections counts the clients that are connected.
	connections() int
}

// New returns the service, without servers.
func New(host service.Host) *Set { return NewSet(hostPLC{host}, host.Log) }

// NewSet is New for any PLC.
func NewSet(plc PLC, log *slog.Logger) *Set {
	return &Set{plc: plc, log: log, running: map[string]*server{}}
}

// Follow makes the servers those of p. It warns of each that cannot be opened
// now, which keeps trying by itself.
func (set *Set) Follow(p *plan.Plan) (warnings diag.List) {
	set.mu.Lock()
	defer set.mu.Unlock()
	configs, wanted := configsOf(p), map[string]bool{}
	for _, c := range configs {
		wanted[c.endpoint()] = true
	}
	for endpoint, s := range set.running {
		if !wanted[endpoint] {
			s.end()
			<-s.ended
			delete(set.running, endpoint)
		}
	}
	var listed []*server
	for _, c := range configs {
		if s := set.running[c.endpoint()]; s != nil {
			s.config.Store(c)
			s.wire.review()
		} else if err := set.start(c); err != nil {
			warnings.Warnf(c.pos, "%v", err)
		}
		listed = append(listed, set.running[c.endpoint()])
	}
	set.listed.Store(&listed)
	return warnings
}

// Status adds each server's health and counts.
func (set *Set) Status(status *api.Status) {
	listed := set.listed.Load()
	if listed == nil {
		return
	}
	for _, s := range *listed {
		now := api.ModbusServer{
			Address: s.config.Load().where(), OK: true, Clients: s.wire.connections(),
			Requests: s.requests.Load(), Exceptions: s.exceptions.Load(), Substituted: s.substituted.Load(),
			Dropped: s.dropped.Load(), TurnedAway: s.turnedAway.Load(),
		}
		if trouble := s.trouble.Load(); trouble != nil {
			now.OK, now.Message = false, *trouble
		}
		status.ModbusServers = append(status.ModbusServers, now)
	}
}

// Close ends every server.
func (set *Set) Close() { set.Follow(new(plan.Plan)) }

func (set *Set) start(c *config) error {
	ctx, end := context.WithCancel(context.Background())
	s := &server{plc: set.plc, log: set.log.With("modbusServer", c.where()), end: end, ended: make(chan struct{})}
	s.config.Store(c)
	if c.Listen.IsValid() {
		s.wire = &tcpWire{server: s, clients: map[*client]bool{}}
	} else {
		s.wire = newSerialWire(s)
	}
	set.running[c.endpoint()] = s
	err := s.wire.open(ctx)
	if err != nil {
		s.fail(err)
		err = fmt.Errorf("the Modbus server is not running yet: %w", err)
	}
	go s.run(ctx, err == nil)
	return err
}

// run serves until ctx ends, and opens the wire again whenever it has failed.
func (s *server) run(ctx context.Context, isOpen bool) {
	defer close(s.ended)
	for {
		if isOpen {
			s.trouble.Store(nil)
			s.log.Info("the Modbus server is running")
			if err := s.wire.serve(ctx); ctx.Err() == nil {
				s.fail(err)
			}
		}
		rt.Pause(ctx, retryPause)
		if ctx.Err() != nil {
			return
		}
		err := s.wire.open(ctx)
		if err != nil && ctx.Err() == nil {
			s.fail(err)
		}
		isOpen = err == nil
	}
}

// fail notes why the wire is closed, and logs each new reason once.
func (s *server) fail(err error) {
	why := err.Error()
	if before := s.trouble.Swap(&why); before == nil || *before != why {
		s.log.Warn(why)
	}
}
