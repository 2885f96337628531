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
)

// retryPause is how long a server waits before it opens its address or port again.
const retryPause = time.Second

// A Set is the servers of the running Plan. It is safe for concurrent use.
type Set struct {
	plc PLC
	log *slog.Logger

	mu      sync.Mutex
	running map[string]*server // by config.endpoint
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
}

// A wire is how requests reach a server.
type wire interface {
	open(ctx context.Context) error
	// serve returns, with the wire closed, when ctx ends or the wire fails.
	serve(ctx context.Context) error
	// review acts on a new config.
	review()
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
	for _, c := range configs {
		if s := set.running[c.endpoint()]; s != nil {
			s.config.Store(c)
			s.wire.review()
		} else if err := set.start(c); err != nil {
			warnings.Warnf(c.pos, "%v", err)
		}
	}
	return warnings
}

// Status adds nothing: a server logs its trouble.
func (set *Set) Status(*api.Status) {}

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
	go s.run(ctx, err)
	if err != nil {
		return fmt.Errorf("the Modbus server is not running yet: %w", err)
	}
	return nil
}

// run serves until ctx ends. err is the outcome of the first attempt to open.
func (s *server) run(ctx context.Context, err error) {
	defer close(s.ended)
	for told := ""; ; err = s.wire.open(ctx) {
		if err == nil {
			s.log.Info("the Modbus server is running")
			told, err = "", s.wire.serve(ctx)
		}
		if ctx.Err() == nil && err.Error() != told {
			told = err.Error()
			s.log.Warn(told)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryPause):
		}
	}
}
