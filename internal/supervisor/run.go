// Package supervisor is the process that `takt run` becomes. It starts the
// core and the services, replaces either when it dies or falls silent, and
// holds what must outlive them: the state folder, the listeners, and as bytes the
// running Plan, the retained values and the ledger of stop values. It also writes
// the core's files and log, so that no disk can keep a core from dying.
//
// One goroutine, in [Run], owns all of that and never waits for a child or the
// disk. Each child has one goroutine that listens to it, one that speaks to
// it, and one that watches its heartbeat; the store has one that writes.
package supervisor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"sync"
	"syscall"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/access/listener"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/logs"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/internal/sys/statedir"
	"github.com/taktplc/takt/internal/sys/unixsock"
)

// How long the core may be silent.
const (
	DefaultCoreTimeout = 500 * time.Millisecond
	MinCoreTimeout     = 200 * time.Millisecond
)

// servicesTimeout is longer: they have no priority, and no output waits for them.
const servicesTimeout = 3 * time.Second

// Options says what to run, and how.
type Options struct {
	Project  string // folder
	State    string // folder
	Simulate bool
	// Ephemeral starts afresh and stores nothing; the state folder then only
	// holds the lock and the sockets.
	Ephemeral bool
	Records   string // the folder for logs, accounts and the certificate; "" means State
	Network   listener.Options
	// GuestToken, if set, logs an engineer in who has no account.
	GuestToken string
	// Listening, if set, is told the address of the TCP port, before Ready.
	Listening   func(net.Addr)
	CoreTimeout time.Duration // 0 means DefaultCoreTimeout
	CPUs        []int         // to pin the tasks to
	DeepIdle    bool          // leaves the processors their deep idle states, at the cost of later wake-ups
	Log         io.Writer     // of all three processes; nil means standard error
	// Ready, if set, is called once, when the cycle runs and the API answers.
	// It must not block.
	Ready func()
}

// A ProjectError lists the mistakes that kept a project from starting.
type ProjectError struct{ Problems diag.List }

func (e *ProjectError) Error() string { return "the project has mistakes, so nothing was started" }

// rename names the files as the user named their folder.
func (e *ProjectError) rename(absolute, named string) {
	for i, p := range e.Problems {
		if rest, err := filepath.Rel(absolute, p.File); err == nil && filepath.IsLocal(rest) {
			e.Problems[i].File = filepath.Join(named, rest)
		}
	}
}

// Run runs a project until ctx ends, and returns nil once the stop values are
// out and both children are gone. It fails with a [*ProjectError], with
// [statedir.ErrTaken], or with whatever else prevents the first start. After
// that it outlasts every failure, and fails only if it has to end while a device
// is still owed its stop values. A start that fails writes those of an earlier run.
//
// The children are this binary with the command [child.Core] or
// [child.Services].
func Run(ctx context.Context, o Options) error {
	o.CoreTimeout = cmp.Or(o.CoreTimeout, DefaultCoreTimeout)
	if o.CoreTimeout < MinCoreTimeout {
		return fmt.Errorf("a core timeout of %v would be missed by chance; give at least %v", o.CoreTimeout, MinCoreTimeout)
	}
	project, err := filepath.Abs(o.Project)
	if err != nil {
		return err
	}

	// A pump must not stop because the reader of the log went away.
	brokenPipes := make(chan os.Signal, 1)
	signal.Notify(brokenPipes, syscall.SIGPIPE)
	defer signal.Stop(brokenPipes)
	out := shareable(o.Log)
	log := logs.New(out)
	defer log.Close()

	bridgePath := filepath.Join(o.State, "core.sock")
	earlier := orphan{socket: bridgePath, timeout: o.CoreTimeout, mayKill: !o.Simulate && !o.Ephemeral, log: log.Logger()}
	dir, err := statedir.LockAfter(ctx, o.State, func(lock string) bool { return earlier.killIfSilent(ctx, lock) })
	if err != nil {
		if errors.Is(err, ctx.Err()) {
			return nil
		}
		return err
	}
	defer dir.Close()
	dir.Simulated = o.Simulate
	o.Records = cmp.Or(o.Records, o.State)
	log.KeepIn(o.Records)

	// The listeners stay open here, so a client that connects while a child is
	// being replaced waits in the backlog and is not refused.
	bridge, err := unixsock.Listen(bridgePath, 0o600)
	if err != nil {
		return err
	}
	defer withdraw(bridge)
	public, err := unixsock.Listen(api.Socket(o.State), 0o660)
	if err != nil {
		return err
	}
	defer withdraw(public)
	served := []*os.File{public}
	port, failure := listen(o)
	if port != nil {
		defer port.Close()
		served = append(served, port)
	}

	// The watch on the core must find a free processor of Go's scheduler even
	// when our other threads are starved while they hold theirs.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), 4))

	settings := child.Settings{Project: project, Bridge: bridgePath, Simulate: o.Simulate, CPUs: o.CPUs, DeepIdle: o.DeepIdle}
	settings.Records, settings.Network, settings.GuestToken = o.Records, o.Network, o.GuestToken
	if !o.Ephemeral {
		settings.State = o.State
	}
	coreFiles := []*os.File{bridge, dir.Hardware}
	if file, ok := out.(*os.File); ok {
		coreFiles, settings.LogFile = append(coreFiles, file), true
	}
	s := &supervisor{
		log:     log.Logger(),
		systemd: newNotifier(),
		onReady: o.Ready,
		core: newSlot(command{
			name: child.Core, files: coreFiles, settings: settings,
			output: log, log: log, timeout: o.CoreTimeout, priority: rt.Supervisor,
		}),
		services: newSlot(command{
			name: child.Services, files: served, settings: settings,
			output: out, log: log, timeout: max(servicesTimeout, o.CoreTimeout),
		}),
	}
	defer s.systemd.close()
	disk := openDisk(dir, o, s.log)
	defer disk.close()
	s.kept, s.lost = disk.stored, disk.lost
	s.store = newStore(disk.save, s.log)
	defer s.store.close()
	if earlier.killed {
		s.coreDied = true
		s.fault("the core of an earlier run was silent and was killed")
	}
	if failure == nil {
		failure = s.supervise(ctx)
	}
	if e, ok := errors.AsType[*ProjectError](failure); ok {
		e.rename(project, o.Project)
	}
	return errors.Join(failure, s.shutDown(failure == nil))
}

// listen opens the TCP port. It returns nil if none is wanted.
func listen(o Options) (*os.File, error) {
	if o.Network.Listen == "" {
		return nil, nil
	}
	l, err := listener.Listen(o.Network)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	if o.Listening != nil {
		o.Listening(l.Addr())
	}
	return l.File()
}

func withdraw(listener *os.File) {
	_ = os.Remove(listener.Name())
	listener.Close()
}

// shareable returns a writer that we and the services can log to. A file is
// inherited; for anything else os/exec copies from a pipe for each child.
func shareable(w io.Writer) io.Writer {
	switch w.(type) {
	case nil:
		return os.Stderr
	case *os.File:
		return w
	}
	return &lockedWriter{w: w}
}

type lockedWriter struct {
	mu sync.Mutex
	w  io.Writer
}

func (l *lockedWriter) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.w.Write(p)
}
