package supervisor

import (
	"fmt"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/ipc/child"
)

const (
	// coreEndWait exceeds the time that the core gives itself to end. Both count
	// from the last progress of the stop values.
	coreEndWait     = 12 * time.Second
	servicesEndWait = 2 * time.Second
)

// shutDown ends the children. The state stays stored as it was, which is what
// `start: previous` returns to. canBoot is false if a core has failed to start.
func (s *supervisor) shutDown(canBoot bool) error {
	s.systemd.send(daemon.SdNotifyStopping)
	defer s.endServices() // last, so that `status` shows what the core still waits for
	s.endCore()
	switch {
	case s.closed:
	case s.plan != nil && canBoot:
		s.replaceCore() // The stop values are still owed.
		s.endCore()
	case len(s.kept.ledger) == 0:
		return nil
	default:
		if err := s.payLedger(); err != nil {
			return err
		}
	}
	switch {
	case !s.closed:
		return fmt.Errorf("the core %s while takt was ending; outputs may not have their stop values", s.death.words)
	case len(s.owed) > 0:
		return fmt.Errorf("stop values are still owed to %s, whose outputs may be on; switch them off by hand, or run takt again, which keeps trying (`takt write-off` gives up a device that is gone for good)", diag.Names(s.owed))
	}
	return nil
}

// payLedger has a core without a project write the stop values in the ledger. It
// follows a start that came to nothing, since a power cut may have left outputs on.
func (s *supervisor) payLedger() error {
	if err := s.core.startChild(); err != nil {
		return fmt.Errorf("outputs of an earlier run may be on, since no core can be started to write their stop values: %w", err)
	}
	s.plan = nil
	s.core.child.tell(child.Message{Kind: child.Boot, Ledger: s.kept.ledger})
	s.endCore()
	return nil
}

// endCore asks the core to end, and kills it if it neither does nor makes progress.
func (s *supervisor) endCore() {
	core := s.core.child
	if core == nil {
		return
	}
	core.tell(child.Message{Kind: child.End})
	s.systemd.extend(coreEndWait)
	limit := time.AfterFunc(coreEndWait, core.kill)
	defer limit.Stop()
	for m := range core.heard {
		if m.Kind == child.Waiting {
			limit.Reset(coreEndWait)
		}
		if m.Kind != child.Ready {
			_ = s.heardCore(m) // A core that fails to start also ends with a status that says so.
		}
	}
	s.death, s.core.child = core.end, nil
}

func (s *supervisor) endServices() {
	services := s.services.child
	if services == nil {
		return
	}
	services.tell(child.Message{Kind: child.End})
	defer time.AfterFunc(servicesEndWait, services.kill).Stop()
	for range services.heard {
		continue
	}
}
