//go:build system

package soak

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/taktplc/takt/internal/api"
)

// A hardship lasts until its end is called.
type hardship struct {
	name  string
	begin func(*soak) (end func())
}

// A blow is dealt to a PLC in RUN, and leaves it in whatever state it must.
type blow struct {
	name string
	deal func(*soak)
}

var (
	outages = []hardship{onWires(unplugged), onWires(cut), onWires(deaf), onWires(slow), onWires(flaky), {"the broker is away", (*soak).loseBroker}}
	full    = hardship{"the state disk is full", (*soak).fillDisk}

	operations = []blow{
		{"stop", (*soak).stop},
		{"force in STOP", (*soak).force},
		{"reload a good project", (*soak).reloadGood},
		{"reload a bad project", (*soak).reloadBad},
		{"divide by zero", (*soak).divideByZero},
	}
	deaths = []blow{
		{"kill the services", (*soak).killServices},
		{"kill the core", func(s *soak) { s.loseCore(syscall.SIGKILL) }},
		{"freeze the core", func(s *soak) { s.loseCore(syscall.SIGSTOP) }},
		{"kill the core while it forces", func(s *soak) { s.force(); s.loseCore(syscall.SIGKILL) }},
		{"kill the supervisor", func(s *soak) { s.restart(syscall.SIGKILL, api.Stop) }},
		{"restart", func(s *soak) { s.restart(syscall.SIGTERM, api.Stop) }},
		{"restart in FAULT", func(s *soak) { s.divideByZero(); s.restart(syscall.SIGTERM, api.Fault) }},
	}
)

// onWires strikes all the wires at first, and later some.
func onWires(c condition) hardship {
	return hardship{"wires are " + string(c), func(s *soak) func() {
		var names []string
		for _, st := range s.stations {
			if s.rounds < 5 || s.dice.IntN(2) == 0 {
				st.set(c)
				names = append(names, st.name)
			}
		}
		s.Logf("    %s", strings.Join(names, ", "))
		return func() {
			for _, st := range s.stations {
				st.set(sound)
			}
		}
	}}
}

func (s *soak) fillDisk() (end func()) {
	ballast, err := os.Create(stateDir + "/ballast")
	s.check(err)
	// Whatever takt frees is taken too, as by another program's log.
	done := s.every(1, func() {
		for page := make([]byte, 4096); ; {
			if _, err := ballast.Write(page); err != nil {
				return
			}
		}
	})
	s.await(func() string {
		var disk syscall.Statfs_t
		s.check(syscall.Statfs(stateDir, &disk))
		if disk.Bavail > 0 {
			return "the disk does not fill"
		}
		return ""
	})
	s.diskFull = true
	return func() {
		done()
		s.check(errors.Join(ballast.Close(), os.Remove(ballast.Name())))
		s.diskFull = false
	}
}

func (s *soak) stop() {
	stopped, err := s.plc.Stop(s.patient())
	s.check(err)
	s.leaveRun()
	s.state = api.Stop
	for _, st := range s.stations {
		// SSI has no answer, so takt knows only that the frame has left.
		if st.name != "Substation" && !slices.Contains(stopped.Unreached, st.name) && st.output() != 0 {
			s.Errorf("stop has returned without naming %s, which holds %d", st.name, st.output())
		}
	}
	s.tempt()
}

// tempt asks for what only RUN allows.
func (s *soak) tempt() {
	s.issueTicket()
	for _, st := range s.stations {
		if _, err := s.plc.Set(s.patient(), st.name+".order", fmt.Sprint(s.issue(true))); err == nil {
			s.Errorf("in %s, %s took a command", s.state, st.name)
		}
	}
}

func (s *soak) force() {
	s.stop()
	s.runs++
	s.license(s.runs)
	for _, st := range s.stations {
		s.did(s.plc.Force(s.patient(), st.name+".out", fmt.Sprint(s.runs)))
	}
	s.shown = s.runs
	s.settle()
}

func (s *soak) divideByZero() {
	s.did(s.plc.Set(s.patient(), "divisor", "0"))
	s.await(func() string {
		if status, err := s.plc.Status(s.patient()); err != nil || status.State != api.Fault {
			return fmt.Sprint("no FAULT: ", err)
		}
		return ""
	})
	s.leaveRun()
	s.state = api.Fault
	s.did(s.plc.Set(s.patient(), "divisor", "1"))
	s.tempt()
}

// edit swaps two texts in a file of the project.
func (s *soak) edit(file, a, b string) {
	text, err := os.ReadFile(projectDir + "/" + file)
	s.check(err)
	edited := strings.NewReplacer(a, b, b, a).Replace(string(text))
	if edited == string(text) {
		s.Fatalf("%s has no %q", file, a)
	}
	s.check(os.WriteFile(projectDir+"/"+file, []byte(edited), 0o600))
}

var (
	goodEdits = [][3]string{
		{"takt.yaml", "Timeout: 400ms", "Timeout: 410ms"},
		{"takt.yaml", "interval: 20ms", "interval: 25ms"},
		{"takt.yaml", "AliveInterval: 250ms", "AliveInterval: 240ms"},
		{"takt.yaml", "Baud: 115200", "Baud: 57600"},
		{"programs/plant.st", "100 /", "200 /"},
		{"devices/instrument.devdesc.xml", `cycle="100ms"`, `cycle="110ms"`},
	}
	badEdits = [][3]string{
		{"takt.yaml", "takt/ssi", "takt/iss"},
		{"takt.yaml", "[Plant]}", "[Plant"},
		{"programs/plant.st", "RTU.out", "RTU.tuo"},
		{"devices/instrument.devdesc.xml", "</Device>", "</Devise>"},
	}
)

func (s *soak) reloadGood() {
	for _, i := range s.dice.Perm(len(goodEdits))[:1+s.dice.IntN(len(goodEdits))] {
		s.edit(goodEdits[i][0], goodEdits[i][1], goodEdits[i][2])
	}
	if reloaded, err := s.plc.Reload(s.patient()); err != nil || !reloaded.Changed {
		s.Fatalf("the reload gave %+v, %v", reloaded, err)
	}
}

func (s *soak) reloadBad() {
	e := badEdits[s.dice.IntN(len(badEdits))]
	s.edit(e[0], e[1], e[2])
	defer s.edit(e[0], e[1], e[2])
	_, err := s.plc.Reload(s.patient())
	if refusal, ok := errors.AsType[*api.Error](err); !ok || len(refusal.Problems) == 0 {
		s.Fatalf("with %q the reload gave %v", e[2], err)
	}
	if status, err := s.plc.Status(s.patient()); err != nil || status.Plan != s.status.Plan {
		s.Errorf("a refused reload made plan %q of %q (%v)", status.Plan, s.status.Plan, err)
	}
}

func (s *soak) killServices() {
	s.check(syscall.Kill(s.status.ServicesPid, syscall.SIGKILL))
	s.await(func() string {
		if status, err := s.plc.Status(s.patient()); err != nil || status.ServicesPid == s.status.ServicesPid {
			return fmt.Sprint("no new services answer: ", err)
		}
		return ""
	})
}

func (s *soak) loseCore(signal syscall.Signal) {
	s.check(syscall.Kill(s.status.CorePid, signal))
	s.leaveRun()
	s.awaitCore(api.Fault)
	s.checkRetained(1)
	s.tempt()
}

func (s *soak) restart(signal syscall.Signal, state string) {
	passes, _ := s.retained()
	if s.diskFull {
		passes = 1
	}
	s.end(signal)
	s.launch(state)
	s.checkRetained(passes)
	s.tempt()
}
