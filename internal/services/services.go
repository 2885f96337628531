// Package services is the process that does all that allocates or may take
// long: it reads the project, and serves the HTTP API and the page. The cycle
// does not depend on it, and but for the sessions and the MQTT buffer it keeps
// nothing that it cannot get back from the core or the disk.
//
// It also runs each [service.Service], such as the link to an MQTT broker. They
// have goroutines of their own, and are given each Plan that runs.
package services

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"sync"
	"syscall"
	"time"

	"github.com/taktplc/takt/internal/access/account"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/logs"
	"github.com/taktplc/takt/internal/services/mirror"
	"github.com/taktplc/takt/internal/services/service"
	"github.com/taktplc/takt/internal/sys/unixsock"
	"github.com/taktplc/takt/taskcfg"
)

type services struct {
	log     *slog.Logger
	project *project
	core    *bridge.Client
	mirror  *mirror.Mirror
	audit   *logs.Audit
	events  logs.RollingFile[api.Event]

	accounts         *account.Store
	auth             *account.Authenticator
	streams, watched budget

	ctx       context.Context // ends with the process
	following sync.Mutex      // so that an older Plan never comes after a newer one
	all       []service.Service

	reloading  sync.Mutex // whoever holds it may receive from answers
	supervisor *child.Line
	answers    chan child.Message // closed when the supervisor says to end, or has died
}

// Main is the services process, and returns its exit status.
func Main(planning taskcfg.Options) int {
	parent, err := child.Attach("takt-services")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 2
	}
	log := logs.New(os.Stderr)
	defer log.Close()
	log.KeepIn(parent.Records)
	ctx, end := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT)
	defer end()

	planning.Simulate, planning.ToRun = parent.Simulate, true
	core := bridge.NewClient(func(ctx context.Context) (net.Conn, error) { return unixsock.Dial(ctx, parent.Bridge) })
	accounts := account.Open(parent.Records)
	s := &services{
		ctx:        ctx,
		log:        log.Logger(),
		project:    &project{Options: planning, dir: parent.Project, folder: folderOf(parent.Project, filepath.Dir(parent.Bridge))},
		core:       core,
		mirror:     mirror.New(core.Feed()),
		audit:      logs.OpenAudit(parent.Records, log.Logger()),
		events:     logs.Events(parent.Records),
		accounts:   accounts,
		auth:       account.NewAuthenticator(accounts, parent.GuestToken),
		supervisor: parent.Line,
		answers:    make(chan child.Message, 1),
	}
	defer s.audit.Flush()
	s.all = newServices(service.Host{
		Mirror: s.mirror, Set: core.Set, Audit: s.audit.Record, Log: s.log,
		ProjectDir: parent.Project, StateDir: parent.Records,
	})
	defer s.closeServices()
	go func() {
		s.receiveAnswers()
		end()
	}()
	go s.mirror.Run(ctx)
	go func() {
		for beat := time.Tick(parent.Beat); ; <-beat {
			s.mirror.Ping()
			parent.Pulse()
		}
	}()

	booted := make(chan struct{})
	go func() {
		if !parent.First || s.boot(ctx) {
			close(booted)
		}
	}()
	select {
	case <-booted:
	case <-ctx.Done(): // ending must not wait until a large project has been read
		return 0
	}
	s.follow()
	var serving sync.WaitGroup
	serving.Go(func() { s.serve(ctx, s.socketServer(), parent.Listener); end() })
	if parent.Network.Listen != "" {
		if port, err := s.openPort(parent); err != nil {
			s.log.Error("the page and the API are not served on the network", "error", err)
		} else {
			serving.Go(func() { s.serve(ctx, s.networkServer(port), port); end() })
		}
	}
	parent.Send(child.Message{Kind: child.Ready})
	time.AfterFunc(time.Second, debug.FreeOSMemory) // what planning left, once the first clients are served
	go s.watchCatalogue(ctx)
	go s.logBad(ctx)
	serving.Wait()
	return 0
}

// receiveAnswers passes on the supervisor's answers. It returns when the supervisor says to end, or has died.
func (s *services) receiveAnswers() {
	defer close(s.answers)
	for m, ok := s.supervisor.Receive(); ok && m.Kind != child.End; m, ok = s.supervisor.Receive() {
		s.answers <- m
	}
}

// boot makes the first Plan, and waits until the core runs it.
func (s *services) boot(ctx context.Context) bool {
	// Go collects when the heap has doubled. These bytes are never touched, so they
	// take no memory, and a small project is planned before the first collection.
	defer runtime.KeepAlive(make([]byte, 16<<20))
	encoded, problems := s.project.plan()
	if problems.Failed() {
		s.supervisor.Send(child.Message{Kind: child.Failed, Problems: problems})
		return false
	}
	if _, err := s.offer(encoded, problems); err != nil {
		return false
	}
	for s.mirror.Sync(ctx) != nil && ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	return ctx.Err() == nil
}
