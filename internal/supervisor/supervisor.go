package supervisor

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/sys/statedir"
)

const (
	// systemd may send SIGTERM to all three processes at once. A core that ends
	// in good order is no fault if ours arrives within this time.
	signalSkew = 200 * time.Millisecond

	// coreEndWait exceeds the time that the core gives itself to end.
	coreEndWait     = 12 * time.Second
	servicesEndWait = 2 * time.Second
)

type supervisor struct {
	log     *slog.Logger
	store   *store
	onReady func()

	core, services post

	plan    []byte          // nil until the services have made the first
	state   statedir.Record // as the core last told it
	death   ending          // of the last core
	running bool            // both children have been ready
	offer   *offer          // the reload that the core is busy with
}

// An offer is a Plan from the services, who wait for the answer.
type offer struct {
	plan []byte
	from *process
}

// supervise runs until ctx ends, or the first start fails.
func (s *supervisor) supervise(ctx context.Context) error {
	// The core starts up while the services read the project.
	s.services.settings.First = true
	if err := errors.Join(s.services.fill(), s.core.fill()); err != nil {
		return fmt.Errorf("cannot start takt's processes: %w", err)
	}
	s.services.settings.First = false

	feeding := feedingTimes()
	for {
		var err error
		select {
		case <-ctx.Done():
			return nil
		case m, alive := <-s.core.child.messages():
			if alive {
				err = s.heardCore(m)
			} else {
				err = s.lostCore()
			}
		case m, alive := <-s.services.child.messages():
			if alive {
				err = s.heardServices(m)
			} else {
				err = s.lostServices()
			}
		case <-s.core.due:
			s.replaceCore()
		case <-s.services.due:
			s.replace(&s.services)
		case <-feeding:
			if s.healthy() {
				notify(daemon.SdNotifyWatchdog)
			}
		}
		if err != nil {
			return err
		}
	}
}

// healthy is what a watchdog is fed on. A core in FAULT that answers is healthy.
func (s *supervisor) healthy() bool {
	return s.core.ready() && s.core.child.beating(s.core.timeout)
}

func (s *supervisor) heardCore(m child.Message) error {
	switch core := s.core.child; m.Kind {
	case child.Ready:
		core.ready = true
		s.announce()
	case child.Failed:
		if !s.running {
			return errors.New(m.Error)
		}
		s.log.Error("the core cannot start", "error", m.Error)
	case child.State:
		s.enter(m.Record, func() { core.tell(child.Message{Kind: child.Stored, Serial: m.Serial}) })
	case child.Reloaded:
		s.settleOffer(m.Error)
	}
	return nil
}

func (s *supervisor) heardServices(m child.Message) error {
	switch services := s.services.child; {
	case m.Kind == child.Ready:
		services.ready = true
		s.announce()
	case m.Kind == child.Failed:
		return &ProjectError{m.Problems}
	case s.plan == nil:
		s.plan = m.Plan
		s.core.child.tell(child.Message{Kind: child.Boot, Plan: s.plan, Record: s.state})
		services.tell(child.Message{Kind: child.Answer, Changed: true})
	case s.offer != nil:
		services.tell(child.Message{Kind: child.Answer, Error: "an earlier reload is still under way; try again"})
	case bytes.Equal(m.Plan, s.plan):
		services.tell(child.Message{Kind: child.Answer})
	case s.core.child == nil:
		services.tell(child.Message{Kind: child.Answer, Error: "the core is being replaced; try again"})
	default:
		s.offer = &offer{m.Plan, services}
		s.core.child.tell(child.Message{Kind: child.Reload, Plan: m.Plan})
	}
	return nil
}

// settleOffer is the point at which a reload happens or not: from here on, a
// core's successor gets the one Plan or the other.
func (s *supervisor) settleOffer(refusal string) {
	if s.offer == nil {
		return
	}
	if refusal == "" {
		s.plan = s.offer.plan
	}
	s.offer.from.tell(child.Message{Kind: child.Answer, Changed: refusal == "", Error: refusal})
	s.offer = nil
}

func (s *supervisor) announce() {
	if s.running || !s.core.ready() || !s.services.ready() {
		return
	}
	s.running = true
	notify(daemon.SdNotifyReady)
	if s.onReady != nil {
		s.onReady()
	}
}

// enter notes a state, and calls stored once it would outlast a power cut.
func (s *supervisor) enter(r statedir.Record, stored func()) {
	s.state = r
	s.store.put(r, stored)
	notifyState(r)
}

// fault keeps the cause of a FAULT that there already is: what went wrong
// first is what the engineer needs to know.
func (s *supervisor) fault(cause string) {
	if s.state.State != statedir.Fault {
		s.enter(statedir.Record{State: statedir.Fault, Cause: cause}, func() {})
	}
}

func (s *supervisor) lostCore() error {
	s.death = s.core.child.end
	cause := "the core " + s.death.words
	s.settleOffer(cause + " during the reload; the project is as it was before")
	if s.plan == nil {
		s.core.child = nil
		return errors.New(cause + " before it had a project to run")
	}
	if s.death.clean {
		s.core.vacate(signalSkew)
		return nil
	}
	s.fault(cause)
	s.core.vacate(0)
	if !s.running && s.core.earlyDeaths > promptRestarts {
		return errors.New(cause + ", each time that it was started")
	}
	return nil
}

func (s *supervisor) replaceCore() {
	cause := "the core " + s.death.words
	s.fault(cause)
	if s.replace(&s.core) {
		s.core.child.tell(child.Message{Kind: child.Boot, Plan: s.plan, Record: s.state, Died: true})
	}
	s.log.Error(cause + "; its successor starts in FAULT")
}

func (s *supervisor) lostServices() error {
	end := s.services.child.end
	if s.plan == nil {
		s.services.child = nil
		return fmt.Errorf("the process that read the project %s", end.words)
	}
	if end.clean {
		s.services.vacate(signalSkew)
		return nil
	}
	s.log.Warn("the services process " + end.words + "; the cycle goes on, and it is replaced")
	s.services.vacate(0)
	return nil
}

func (s *supervisor) replace(p *post) bool {
	err := p.fill()
	if err != nil {
		s.log.Error("cannot start a process; trying again", "error", err)
		p.vacate(firstPause)
	}
	return err == nil
}

// shutDown ends the children. The state stays stored as it was, which is what
// `start: previous` returns to.
func (s *supervisor) shutDown() error {
	notify(daemon.SdNotifyStopping)
	if s.services.child != nil {
		defer dismiss(s.services.child, servicesEndWait, func(child.Message) {})
	}
	s.dismissCore()
	if s.death.clean || !s.running {
		return nil
	}
	s.replaceCore() // the stop values are still owed
	s.dismissCore()
	if !s.death.clean {
		return fmt.Errorf("the core %s while takt was ending; outputs may not have their stop values", s.death.words)
	}
	return nil
}

func (s *supervisor) dismissCore() {
	if s.core.child == nil {
		return
	}
	s.death = dismiss(s.core.child, coreEndWait, func(m child.Message) {
		if m.Kind == child.State {
			_ = s.heardCore(m) // only a failed start is an error
		}
	})
	s.core.child = nil
}

// dismiss asks a child to end, and kills it if it takes too long.
func dismiss(c *process, patience time.Duration, heard func(child.Message)) ending {
	c.tell(child.Message{Kind: child.End})
	defer time.AfterFunc(patience, func() { c.signal(syscall.SIGKILL) }).Stop()
	for m := range c.heard {
		heard(m)
	}
	return c.end
}
