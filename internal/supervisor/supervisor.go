package supervisor

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/sys/statedir"
)

// systemd may send SIGTERM to all three processes at once. A core that ends in
// good order is no fault if ours arrives within this time.
const signalSkew = 200 * time.Millisecond

type supervisor struct {
	log     *slog.Logger
	store   *store
	systemd *notifier
	onReady func()

	core, services slot

	plan     []byte   // nil until the services have made the first
	kept     contents // as the core last told them; the disk may be behind
	lost     string   // why there are no retained values, until the core has sent some
	coreDied bool     // the next core follows one that did not write its stop values
	death    ending   // of the last core
	closed   bool     // it has closed its PLC
	owed     []string // the devices that lacked their stop values then
	running  bool     // both children have been ready
	offer    *offer   // the reload that the core is busy with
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
	if err := errors.Join(s.services.startChild(), s.core.startChild()); err != nil {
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
				s.systemd.send(daemon.SdNotifyWatchdog)
			}
		}
		if err != nil {
			return err
		}
	}
}

// healthy reports whether the watchdog of systemd or of the image may be fed. A core in
// FAULT that answers is healthy.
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
	case child.State, child.Ledger, child.Retained:
		s.keep(m)
	case child.Waiting:
		s.systemd.extend(coreEndWait)
	case child.Ended:
		s.closed, s.owed = true, m.Owed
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
		s.bootCore()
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
	s.systemd.send(daemon.SdNotifyReady)
	if s.onReady != nil {
		s.onReady()
	}
}

// bootCore gives the core all that it needs from memory, so that its stop values
// wait for no disk.
func (s *supervisor) bootCore() {
	s.closed, s.owed = false, nil
	s.core.child.tell(child.Message{
		Kind: child.Boot, Plan: s.plan, Died: s.coreDied,
		Record: s.kept.state, Ledger: s.kept.ledger, Retained: s.kept.retained, Lost: s.lost,
	})
}

// keep takes what the core wants stored, and tells it when that is on the disk.
func (s *supervisor) keep(m child.Message) {
	switch {
	case m.Kind == child.Ledger:
		s.kept.ledger = m.Ledger
	case s.plan == nil:
		// The state and values of a core without a project are not the plant's; see payLedger.
	case m.Kind == child.State:
		s.kept.state = m.Record
		s.systemd.state(m.Record)
	case m.Kind == child.Retained:
		s.kept.retained, s.lost = m.Retained, ""
	}
	core := s.core.child
	s.store.put(s.kept, func(err error) {
		answer := child.Message{Kind: child.Stored, Serial: m.Serial}
		if err != nil {
			answer.Error = err.Error()
		}
		core.tell(answer)
	})
}

// fault keeps the cause of a FAULT that there already is: what went wrong
// first is what the engineer needs to know.
func (s *supervisor) fault(cause string) {
	if s.kept.state.State != statedir.Fault {
		s.kept.state = statedir.Record{State: statedir.Fault, Cause: cause}
		s.store.put(s.kept, func(error) {})
		s.systemd.state(s.kept.state)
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
		s.core.scheduleRestart(signalSkew)
		return nil
	}
	s.fault(cause)
	s.core.scheduleRestart(0)
	if !s.running && s.core.earlyDeaths > promptRestarts {
		return errors.New(cause + ", each time that it was started")
	}
	return nil
}

func (s *supervisor) replaceCore() {
	cause := "the core " + s.death.words
	s.fault(cause)
	if s.replace(&s.core) {
		s.coreDied = true
		s.bootCore()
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
		s.services.scheduleRestart(signalSkew)
		return nil
	}
	s.log.Warn("the services process " + end.words + "; the cycle goes on, and it is replaced")
	s.services.scheduleRestart(0)
	return nil
}

func (s *supervisor) replace(p *slot) bool {
	err := p.startChild()
	if err != nil {
		s.log.Error("cannot start a process; trying again", "error", err)
		p.scheduleRestart(firstPause)
	}
	return err == nil
}
