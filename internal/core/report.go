package core

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/sys/statedir"
)

// storeWait is the longest that anything in the core waits for the disk.
const storeWait = 1500 * time.Millisecond

var errSlowDisk = errors.New("the disk does not answer")

// A reporter sends the supervisor what is to be stored, and hears when it is on
// the disk. It is safe for concurrent use.
type reporter struct {
	send   func(child.Message)
	state  func() (r statedir.Record, counts bool)
	ledger atomic.Pointer[[]byte] // the newest; nil until the PLC has given one

	sending    sync.Mutex
	sentState  statedir.Record
	sentLedger *[]byte
	serial     uint64

	// confirm has a lock of its own, so that the listener never waits for a sender.
	hearing sync.Mutex
	stored  uint64        // the newest serial that the supervisor has answered
	failure string        // of that answer
	heard   chan struct{} // if not nil, is closed at the next answer
}

// report sends the state and the ledger if they are new, and returns the serial of
// the last message. It reads them itself, under its lock, so that an older one can
// never be sent after a newer.
func (r *reporter) report() uint64 {
	r.sending.Lock()
	defer r.sending.Unlock()
	if now, counts := r.state(); counts && now != r.sentState {
		r.sentState = now
		r.sendNext(child.Message{Kind: child.State, Record: now})
	}
	if now := r.ledger.Load(); now != r.sentLedger {
		r.sentLedger = now
		r.sendNext(child.Message{Kind: child.Ledger, Ledger: *now})
	}
	return r.serial
}

func (r *reporter) sendRetained(text []byte) {
	r.sending.Lock()
	defer r.sending.Unlock()
	r.sendNext(child.Message{Kind: child.Retained, Retained: text})
}

func (r *reporter) sendNext(m child.Message) {
	r.serial++
	m.Serial = r.serial
	r.send(m)
}

// persist reports, and returns nil when all that was sent would outlast a power cut.
// It waits no longer than storeWait, even for a supervisor that has stopped reading.
func (r *reporter) persist(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, storeWait, errSlowDisk)
	defer cancel()
	reported := make(chan uint64, 1)
	go func() { reported <- r.report() }()
	select {
	case serial := <-reported:
		return r.await(ctx, serial)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (r *reporter) await(ctx context.Context, serial uint64) error {
	for {
		r.hearing.Lock()
		if r.heard == nil {
			r.heard = make(chan struct{})
		}
		stored, failure, heard := r.stored, r.failure, r.heard
		r.hearing.Unlock()
		switch {
		case stored >= serial && failure != "":
			return errors.New(failure)
		case stored >= serial:
			return nil
		}
		select {
		case <-heard:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// confirm takes the supervisor's word that all up to serial is stored, or why not.
func (r *reporter) confirm(serial uint64, failure string) {
	r.hearing.Lock()
	defer r.hearing.Unlock()
	r.stored, r.failure = serial, failure
	if r.heard != nil {
		close(r.heard)
		r.heard = nil
	}
}
