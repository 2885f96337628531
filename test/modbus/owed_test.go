//go:build system

package modbus

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/modbus/peers"
)

const (
	pumpPoint  = `{name: pump, address: "coil:0", direction: output}`
	levelPoint = `{name: level, address: "input:0"}`
)

// A site is a plc whose test ends and restarts it, with a libmodbus station.
type site struct {
	*plc
	station *peers.Server
	process *exec.Cmd
	log     strings.Builder // to be read when the process has ended
}

// newSite returns a site whose pump is on.
func newSite(t *testing.T) *site {
	t.Parallel()
	s := &site{plc: &plc{t, t.TempDir(), t.TempDir()}, station: peers.Libmodbus(t, peers.Options{})}
	s.savePoints(pumpPoint, levelPoint)
	s.boot()
	s.await("S.level", "0")
	s.do("set", "S.pump", "true")
	comesToHold(t, s.station, modbus.Coils, 0, 1)
	return s
}

func (s *site) savePoints(points ...string) {
	params := fmt.Sprintf("Address: %q, Timeout: 5s, Refresh: 0s", s.station.Address)
	s.save(oneStation, "tcp", "", freePoints, params, "points: ["+strings.Join(points, ", ")+"]")
}

// boot starts takt with the project as its working directory.
func (s *site) boot() {
	s.Helper()
	testenv.Takt(s, runtime.GOARCH)
	cmd := s.command(context.Background(), "run", s.project, "--core-timeout", "10s")
	cmd.Dir, cmd.Stderr = s.project, &s.log
	s.check(cmd.Start())
	s.process = cmd
	s.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
		if s.Failed() {
			s.Log(&s.log)
		}
	})
	testenv.Eventually(s, "takt to answer", func() bool {
		status, err := api.Local(s.state).Status(s.Context())
		return err == nil && status.CorePid != 0
	})
}

// cutPower freezes all three processes before it kills them, so that none can react to another's death.
func (s *site) cutPower() {
	status := s.status()
	for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGKILL} {
		for _, pid := range []int{status.CorePid, status.ServicesPid, s.process.Process.Pid} {
			s.check(syscall.Kill(pid, signal))
		}
	}
	_ = s.process.Wait()
}

func (s *site) terminate() (exitStatus int) {
	s.check(s.process.Process.Signal(syscall.SIGTERM))
	_ = s.process.Wait()
	return s.process.ProcessState.ExitCode()
}

func (s *site) takeStationAway() {
	s.station.Down()
	s.await("S.level", "bad")
}

// awaitRemovedOwed waits until these are the tags that are owed although the project no longer has them.
func (s *site) awaitRemovedOwed(want string) {
	s.Helper()
	testenv.Eventually(s, fmt.Sprintf("%q to be owed", want), func() bool {
		var tags []string
		for _, d := range s.status().Owed {
			if d.Removed {
				tags = append(tags, d.Tags...)
			}
		}
		return strings.Join(tags, " ") == want
	})
}

func TestAReloadWhileTheStationIsAwayLeavesADebt(t *testing.T) {
	s := newSite(t)
	contains(t, s.do("status", "--json"), `"owed": []`)
	s.takeStationAway()
	s.savePoints(strings.Replace(pumpPoint, "coil:0", "coil:1", 1), levelPoint)
	contains(t, s.do("reload", "--dry-run"), "get their stop values:\n  S.pump (readdressed)\n")

	output, succeeded := s.try("reload")
	if succeeded {
		t.Error("the reload looks like a success")
	}
	contains(t, output, "MAY STILL BE ON", "S.pump (no longer in the project)", "takt write-off")
	contains(t, s.do("status"), "OWED", "S.pump (no longer in the project)")
	contains(t, s.do("audit"), "still owed: 1")
	contains(t, s.do("reload"), "an earlier change removed are still owed", "Nothing has changed")
	holds(t, s.station, modbus.Coils, 0, 1)

	s.station.Up()
	comesToHold(t, s.station, modbus.Coils, 0, 0)
	s.awaitRemovedOwed("")
}

func TestADebtOutlastsAPowerCutAndAnotherProject(t *testing.T) {
	s := newSite(t)
	s.cutPower()
	s.station.Down()
	s.save("variables: [{name: spare, type: INT}]")
	s.boot()
	s.awaitRemovedOwed("S.pump")
	holds(t, s.station, modbus.Coils, 0, 1)

	s.station.Up()
	comesToHold(t, s.station, modbus.Coils, 0, 0)
	s.awaitRemovedOwed("")
}

func TestAStartThatFailsStillWritesTheStopValues(t *testing.T) {
	s := newSite(t)
	s.cutPower()
	s.station.Down()
	s.save("varibles: []")
	output, _ := s.try("run", s.project)
	contains(t, output, "varibles", "nothing was started", "still owed to S")

	s.station.Up()
	output, succeeded := s.try("run", s.project)
	if succeeded || strings.Contains(output, "still owed") {
		t.Errorf("takt run succeeds: %v, and says:\n%s", succeeded, output)
	}
	holds(t, s.station, modbus.Coils, 0, 0)
}

func TestAStartThatFailsLeavesTheStateAndTheRetainedValues(t *testing.T) {
	s := newSite(t)
	const project = "plc: {start: previous}\nvariables: [{name: hours, type: INT, retain: true}]"
	s.save(project)
	s.do("reload")
	s.do("set", "hours", "7")
	s.terminate()
	s.save("varibles: []")
	s.try("run", s.project)
	s.save(project)
	s.boot()
	s.await("hours", "7")
	contains(t, s.do("status", "--json"), `"state": "RUN"`)
}

func TestAPortThatIsTakenDoesNotKeepTheStopValuesBack(t *testing.T) {
	s := newSite(t)
	s.cutPower()
	if output, succeeded := s.try("run", s.project, "--listen", s.station.Address); succeeded {
		t.Errorf("takt has listened on the station's port:\n%s", output)
	}
	holds(t, s.station, modbus.Coils, 0, 0)
}

func TestAWriteOffOutlastsAPowerCut(t *testing.T) {
	s := newSite(t)
	s.takeStationAway()
	s.save("variables: [{name: spare, type: INT}]")
	s.try("reload")
	s.do("write-off", "S")
	s.cutPower()
	s.boot()
	contains(t, s.do("status", "--json"), `"owed": []`)
}

func TestAWriteOffOutlastsARestart(t *testing.T) {
	s := newSite(t)
	s.takeStationAway()
	s.save("variables: [{name: spare, type: INT}]")
	s.try("reload")
	s.awaitRemovedOwed("S.pump")
	if output, succeeded := s.try("write-off", "Other"); succeeded {
		t.Errorf("a device that is owed nothing was written off: %s", output)
	}
	contains(t, s.do("write-off", "S"), "S.pump")
	contains(t, s.do("audit"), "write off", "S.pump")
	if status := s.terminate(); status != 0 {
		t.Errorf("takt ends with status %d", status)
	}
	s.boot()
	contains(t, s.do("status", "--json"), `"owed": []`)
}

func TestSIGTERMTriesAStationThatIsInBackOff(t *testing.T) {
	s := newSite(t)
	s.takeStationAway()
	s.station.Up()
	if status := s.terminate(); status != 0 {
		t.Errorf("takt ends with status %d", status)
	}
	holds(t, s.station, modbus.Coils, 0, 0)
}

func TestSIGTERMFailsWhileAStationIsAway(t *testing.T) {
	s := newSite(t)
	s.takeStationAway()
	if status := s.terminate(); status != 1 {
		t.Errorf("takt ends with status %d", status)
	}
	contains(t, s.log.String(), "still owed to S", "takt write-off")
}

func TestADescriptionIsReloadedWithoutAWrite(t *testing.T) {
	s := newSite(t)
	written := s.station.WrittenAt()
	s.savePoints(pumpPoint, strings.Replace(levelPoint, "}", ", description: The well}", 1))
	contains(t, s.do("reload"), "changed input S.level (description)\nNothing is disturbed or lost.\n")
	s.station.Set(modbus.Inputs, 0, 7)
	s.await("S.level", "7")
	if s.station.WrittenAt() != written {
		t.Error("the station was written to")
	}
	holds(t, s.station, modbus.Coils, 0, 1)
}

// testdata/ledger-1.json is never written again. It has a serial station, unit 1, with
// a pump on coil 0, a vent on coil 1 that stops TRUE, and a speed in holding register
// 2 that stops at 40. Its port is /proc/self/cwd/line, which a test can point anywhere.
func TestALedgerOfVersion1IsPaid(t *testing.T) {
	t.Parallel()
	near, far := peers.Cable(t)
	s := &site{plc: &plc{t, t.TempDir(), t.TempDir()}, station: peers.Libmodbus(t, peers.Options{Port: far})}
	s.station.Set(modbus.Coils, 0, 1, 0)
	s.station.Set(modbus.Holdings, 2, 900)
	stored, err := os.ReadFile("testdata/ledger-1.json")
	s.check(err)
	s.check(os.WriteFile(filepath.Join(s.state, "ledger.json"), stored, 0o600))
	s.save("variables: [{name: spare, type: INT}]")
	s.boot()
	s.awaitRemovedOwed("pump S.vent S.speed")

	s.check(os.Symlink(near, filepath.Join(s.project, "line")))
	comesToHold(t, s.station, modbus.Coils, 0, 0, 1)
	comesToHold(t, s.station, modbus.Holdings, 2, 40)
	s.awaitRemovedOwed("")
}

func TestAStationThatTakesWritesInSilenceIsOwedItsStopValue(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s := &site{plc: &plc{t, t.TempDir(), t.TempDir()}}
	s.check(err)
	defer listener.Close()
	var switchedOn atomic.Bool
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			heard, _ := io.ReadAll(conn) // until takt hangs up
			conn.Close()
			if bytes.Contains(heard, []byte{5, 0, 0, 0xFF, 0}) { // Write Single Coil: coil 0 on
				switchedOn.Store(true)
			}
		}
	}()
	save := func(point string) {
		s.save(oneStation, "tcp", "", freePoints, fmt.Sprintf("Address: %q, Timeout: 100ms", listener.Addr()), "points: ["+point+"]")
	}
	save(pumpPoint)
	s.boot()
	s.do("set", "S.pump", "true")
	testenv.Eventually(t, "the write", switchedOn.Load)
	listener.Close()

	save(levelPoint)
	if output, succeeded := s.try("reload"); succeeded {
		t.Errorf("the reload looks like a success:\n%s", output)
	}
	s.awaitRemovedOwed("S.pump")
}
