package ssi

// A link that has left the project may owe stop values to the peer of the link that
// replaces it. That one has the port, or the only connection that the peer accepts,
// so the retired link sends through it.

import (
	"context"
	"errors"
	"sync"

	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/iodrv/general"
)

// current has the links that are not retired, by their Location.
var current sync.Map

// A loan is a retired link's use of its successor's connection, from Start to Stop.
type loan struct {
	from    *station
	stopped rt.Wakeup
}

var errNoLoan = errors.New("the link that has its address now is not connected")

// borrow is Start for a retired link. It returns false if the link has no successor.
func (s *station) borrow() (bool, error) {
	s.loan.Store(nil)
	found, ok := current.Load(s.Config().Location)
	if !ok {
		return false, nil
	}
	successor := found.(*station)
	if !successor.line.IsOpen() {
		return true, errNoLoan
	}
	s.loan.Store(&loan{successor, rt.NewWakeup()})
	return true, nil
}

// wait is Work during a loan: all that arrives is the successor's.
func (l *loan) wait(ctx context.Context) error {
	select {
	case <-l.stopped:
	case <-ctx.Done():
	}
	return nil
}

// send sends a frame on the link's own connection, or on a borrowed one.
func (s *station) send(job *general.Job, frame []byte) error {
	owner := s
	if l := s.loan.Load(); l != nil {
		owner = l.from
	}
	owner.sending.Lock()
	defer owner.sending.Unlock()
	n, err := owner.line.Send(frame, s.link.Timeout)
	if n > 0 {
		job.Sent()
	}
	return err
}
