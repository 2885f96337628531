package supervisor

import (
	"context"
	"log/slog"
	"time"

	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/sys/unixsock"
)

// orphanTimeout is the least time that an orphan gets to answer. It answers from
// a thread without priority.
const orphanTimeout = time.Second

// An orphan is a core that has outlived its supervisor and still holds the state
// folder. One that answers is writing its stop values, and ends by itself. One that
// is silent never will, so it is killed and our core takes over.
type orphan struct {
	socket  string
	timeout time.Duration
	mayKill bool // false for a simulation, whose core would not write the stop values
	log     *slog.Logger

	told, killed bool
}

// killIfSilent kills an orphan that does not answer, and reports whether it is still at work.
func (o *orphan) killIfSilent(ctx context.Context, lock string) (working bool) {
	if o.killed {
		return false
	}
	if o.answers(ctx) {
		if !o.told {
			o.log.Info("waiting for the core of an earlier run to write its stop values")
		}
		o.told = true
		return true
	}
	if !o.mayKill || ctx.Err() != nil {
		return false
	}
	if core := child.FindCore(lock); core != nil {
		o.log.Error("the core of an earlier run is silent; it is killed, and its successor starts in FAULT", "process", core.Pid)
		o.killed = core.Kill() == nil
		_ = core.Release()
	}
	return false
}

// answers waits for the greeting with which a core opens each connection.
func (o *orphan) answers(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, max(o.timeout, orphanTimeout))
	defer cancel()
	conn, err := unixsock.Dial(ctx, o.socket)
	if err == nil {
		defer conn.Close()
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		_, err = conn.Read(make([]byte, 1))
	}
	return err == nil
}
