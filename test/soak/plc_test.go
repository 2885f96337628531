//go:build system

package soak

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
)

// launch starts takt, which is to come up in a state.
func (s *soak) launch(state string) {
	// The default timeout would be missed by chance on a machine that is busy with other tests.
	s.takt = exec.Command(os.Getenv(binaryVariable), "run", projectDir, "--state", stateDir, "--core-timeout", "3s")
	s.takt.Stderr, s.takt.SysProcAttr = s.Output(), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	s.check(s.takt.Start())
	s.awaitCore(state)
}

// end returns when all three processes have gone.
func (s *soak) end(signal syscall.Signal) {
	s.check(s.takt.Process.Signal(signal))
	s.leaveRun()
	// The output of the missing GPIO chip never takes its stop value.
	if err := s.takt.Wait(); signal == syscall.SIGTERM && s.takt.ProcessState.ExitCode() != 1 {
		s.Errorf("after SIGTERM: %v, want exit status 1", err)
	}
	s.takt = nil
}

func (s *soak) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *soak) did(_ any, err error) {
	s.Helper()
	s.check(err)
}

// patient is the context for a request that must be answered.
func (s *soak) patient() context.Context {
	ctx, cancel := context.WithTimeout(s.Context(), testenv.Patience)
	s.Cleanup(cancel)
	return ctx
}

// await waits for something that returns what it still lacks, or "".
func (s *soak) await(lacking func() string) {
	s.Helper()
	for deadline := s.now.Load() + uint32(testenv.Patience/tick); ; s.pause(1) {
		what := lacking()
		if what == "" {
			return
		}
		if s.now.Load() > deadline {
			status, err := s.plc.Status(s.patient())
			s.Fatalf("gave up: %s\nthe status is %s %+v (%v)", what, status.State, status.Devices, err)
		}
	}
}

// awaitCore waits for a new core, which must have come up in a state.
func (s *soak) awaitCore(state string) {
	s.Helper()
	s.await(func() string {
		status, err := s.plc.Status(s.patient())
		if err != nil || status.CorePid == 0 || status.CorePid == s.status.CorePid {
			return fmt.Sprint("no new core answers: ", err)
		}
		s.status = status
		return ""
	})
	s.state = s.status.State
	if s.state != state {
		s.Errorf("the new core is in %s (%s), want %s", s.state, s.status.Cause, state)
	}
}

func number(tag api.Tag) uint32 {
	text, _ := tag.Value.(json.Number)
	n, _ := strconv.ParseUint(string(text), 10, 32)
	return uint32(n)
}

// issueTicket gives the program a ticket that the observer does not allow yet.
func (s *soak) issueTicket() {
	s.did(s.plc.Set(s.patient(), "ticket", fmt.Sprint(s.runs+1)))
}

func (s *soak) enterRun() {
	if s.state == api.Fault {
		s.did(s.plc.Reset(s.patient()))
	}
	s.issueTicket()
	s.runs++
	s.license(s.runs)
	s.did(s.plc.Start(s.patient()))
	s.state, s.shown = api.Run, s.runs
}

// leaveRun follows whatever has ended RUN, or the forces.
func (s *soak) leaveRun() {
	s.revoke()
	s.shown = 0
}

// settle waits until every station on a sound wire is read, and holds what the
// state asks for.
func (s *soak) settle() {
	s.Helper()
	s.await(func() string {
		tags, err := s.plc.Tags(s.patient(), "*.clock")
		if err != nil {
			return err.Error()
		}
		good := map[string]bool{}
		for _, tag := range tags {
			good[strings.TrimSuffix(tag.Tag, ".clock")] = tag.Quality == api.Good
		}
		for _, st := range s.stations {
			follows := s.state == api.Run && good["Substation"]
			switch now, _ := st.state(); {
			case now == slow || now == flaky:
			case good[st.name] != (now == sound):
				return fmt.Sprintf("on a wire that is %s, %s is good: %v", now, st.name, good[st.name])
			case now != sound:
			case st.output() != s.shown:
				return fmt.Sprintf("in %s, %s holds %d, want %d", s.state, st.name, st.output(), s.shown)
			case st.follower != nil && (st.follower() != 0) != follows:
				return fmt.Sprintf("in %s, the rule gave %s %d; its source is good: %v", s.state, st.name, st.follower(), good["Substation"])
			}
		}
		if !good["Sensor"] {
			return "the sensor is not read"
		}
		return ""
	})
	status, err := s.plc.Status(s.patient())
	s.check(err)
	if status.State != s.state || status.CorePid != s.status.CorePid {
		s.Fatalf("core %d is in %s (%s), want core %d in %s", status.CorePid, status.State, status.Cause, s.status.CorePid, s.state)
	}
	s.status = status
}

// checkRetained judges what a new core has restored.
func (s *soak) checkRetained(atLeast uint32) {
	s.Helper()
	if passes, twin := s.retained(); passes != twin || passes < atLeast {
		s.Errorf("the retained counters came back as %d and %d, want them equal and at least %d", passes, twin, atLeast)
	}
}

func (s *soak) retained() (passes, twin uint32) {
	tags, err := s.plc.Tags(s.patient(), "Plant.passes", "Plant.twin")
	s.check(err)
	return number(tags[0]), number(tags[1])
}
