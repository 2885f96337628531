package supervisor

import (
	"log/slog"
	"time"

	"github.com/taktplc/takt/internal/sys/statedir"
)

const (
	// storeRetry is the pause after the disk has refused something.
	storeRetry = time.Second
	// slowDisk is how long the end waits for the disk before it says so.
	slowDisk = 2 * time.Second
)

// contents is all that outlasts a restart. Nobody changes the bytes.
type contents struct {
	state    statedir.Record
	ledger   []byte
	retained []byte
}

// A store writes to the disk from a goroutine of its own, so that a slow card
// never delays a core's successor.
type store struct {
	save   func(contents) error
	log    *slog.Logger
	latest chan saving // holds at most the newest
	closed chan struct{}
}

type saving struct {
	contents contents
	then     func(error)
}

func newStore(save func(contents) error, log *slog.Logger) *store {
	s := &store{save: save, log: log, latest: make(chan saving, 1), closed: make(chan struct{})}
	go s.run()
	return s
}

func (s *store) run() {
	defer close(s.closed)
	var wanted contents
	var failure error
	for open := true; open; {
		var retry <-chan time.Time
		if failure != nil {
			retry = time.After(storeRetry)
		}
		var next saving
		select {
		case next, open = <-s.latest:
		case <-retry:
		}
		if next.then != nil {
			wanted = next.contents
		} else if failure == nil {
			continue
		}
		err := s.save(wanted)
		switch {
		case err != nil && (failure == nil || err.Error() != failure.Error()):
			s.log.Error("a restart would bring back what was stored before; check the disk", "why", err)
		case err == nil && failure != nil:
			s.log.Info("the state folder is written again")
		}
		failure = err
		if next.then != nil {
			next.then(err)
		}
	}
}

// put stores c and calls then with the outcome, unless newer contents overtake
// it. What the disk refuses is tried again.
func (s *store) put(c contents, then func(error)) {
	select {
	case <-s.latest:
	default:
	}
	s.latest <- saving{c, then}
}

// close waits until the last contents are stored, or refused.
func (s *store) close() {
	close(s.latest)
	defer time.AfterFunc(slowDisk, func() { s.log.Warn("the PLC has ended; takt waits for the disk to take the state") }).Stop()
	<-s.closed
}
