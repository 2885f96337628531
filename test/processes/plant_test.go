//go:build system

// Package processes tests takt's three processes from outside: it kills them,
// freezes them, and watches the wires.
package processes

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
)

// A plant is a copy of testdata/plant with a state folder.
type plant struct {
	*testing.T
	*api.Client
	ctx                   context.Context
	project, state, wires string
	logs                  string // a folder
	env                   []string
}

func newPlant(t *testing.T) *plant {
	t.Parallel()
	return plantIn(t)
}

// plantIn is newPlant for a test that already has one.
func plantIn(t *testing.T) *plant {
	testenv.Build(t, "./test/processes/rig", runtime.GOARCH)
	dir := t.TempDir()
	ctx, cancel := context.WithTimeout(t.Context(), 2*testenv.Patience)
	t.Cleanup(cancel)
	p := &plant{
		T: t, ctx: ctx, logs: dir,
		project: filepath.Join(dir, "plant"),
		state:   filepath.Join(dir, strings.Repeat("deep", 30)), // too long for a socket's address
		wires:   filepath.Join(dir, "wires"),
	}
	p.Client = api.Local(p.state)
	p.check(os.CopyFS(p.project, os.DirFS("testdata/plant")))
	return p
}

func (p *plant) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

// did is check for a call whose answer does not matter.
func (p *plant) did(_ any, err error) {
	p.Helper()
	p.check(err)
}

func (p *plant) edit(old, replacement string) {
	p.Helper()
	path := filepath.Join(p.project, "takt.yaml")
	text := read(path)
	if !strings.Contains(text, old) {
		p.Fatalf("takt.yaml has no %q", old)
	}
	p.check(os.WriteFile(path, []byte(strings.Replace(text, old, replacement, 1)), 0o600))
}

func read(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

// A run is one `takt run`.
type run struct {
	*exec.Cmd
	logFile string
	ended   chan struct{}
}

func (r *run) log() string { return read(r.logFile) }

// command allows the core more silence than the default, which a machine that
// is busy with other tests could cause by chance.
func (p *plant) command(flags ...string) *exec.Cmd {
	args := append([]string{"run", p.project, "--state", p.state, "--core-timeout", "5s"}, flags...)
	cmd := exec.Command(testenv.Build(p, "./test/processes/rig", runtime.GOARCH), args...)
	cmd.Env = append(append(os.Environ(), "RIG_WIRES="+p.wires), p.env...)
	return cmd
}

func (p *plant) launch(cmd *exec.Cmd) *run {
	p.Helper()
	log, err := os.CreateTemp(p.logs, "log")
	p.check(err)
	defer log.Close()
	r := &run{cmd, log.Name(), make(chan struct{})}
	if r.Stderr == nil {
		r.Stderr = log
	}
	p.check(r.Start())
	go func() { _ = r.Wait(); close(r.ended) }()
	p.Cleanup(func() {
		_ = r.Process.Signal(syscall.SIGTERM)
		<-r.ended
		if p.Failed() {
			p.Logf("log:\n%s\nwires:\n%s", r.log(), read(p.wires))
		}
	})
	return r
}

// run starts takt, and returns its first status.
func (p *plant) run(flags ...string) (*run, api.Status) {
	p.Helper()
	r := p.launch(p.command(flags...))
	return r, p.await("takt to answer", func(api.Status) bool {
		return true
	})
}

// pumping starts takt and turns both outputs from their stop values.
func (p *plant) pumping(flags ...string) (*run, api.Status) {
	p.Helper()
	r, status := p.run(flags...)
	p.did(p.Set(p.ctx, "pump", "true"))
	p.did(p.Set(p.ctx, "vent", "false"))
	p.awaitWires(status.CorePid, "pump=0 vent=1 pump=1 vent=0")
	return r, status
}

const pumpedAndStopped = "pump=0 vent=1 pump=1 vent=0 pump=0 vent=1"

func (p *plant) exitStatus(r *run) int {
	p.Helper()
	select {
	case <-r.ended:
	case <-p.ctx.Done():
		p.Fatal("takt does not end")
	}
	return r.ProcessState.ExitCode()
}

func (p *plant) terminate(r *run) {
	p.Helper()
	p.check(r.Process.Signal(syscall.SIGTERM))
	if status := p.exitStatus(r); status != 0 {
		p.Fatalf("exit status %d after SIGTERM", status)
	}
}

func (p *plant) await(what string, cond func(api.Status) bool) (status api.Status) {
	p.Helper()
	testenv.Eventually(p, what, func() bool {
		var err error
		status, err = p.Status(p.ctx)
		return err == nil && status.CorePid != 0 && cond(status)
	})
	return status
}

func (p *plant) successor(old api.Status) api.Status {
	p.Helper()
	return p.await("a new core", func(s api.Status) bool { return s.CorePid != old.CorePid })
}

// written returns all that one core has put on the wires.
func (p *plant) written(core int) string {
	var changes []string
	for line := range strings.Lines(read(p.wires)) {
		if change, ok := strings.CutPrefix(line, fmt.Sprint(core, " ")); ok {
			changes = append(changes, strings.TrimSpace(change))
		}
	}
	return strings.Join(changes, " ")
}

func (p *plant) awaitWires(core int, want string) {
	p.Helper()
	testenv.Eventually(p, "the wires to show "+want, func() bool { return p.written(core) == want })
}

func (p *plant) awaitLog(r *run, want string) {
	p.Helper()
	testenv.Eventually(p, "the log to say "+want, func() bool { return strings.Contains(r.log(), want) })
}

func (p *plant) expectState(s api.Status, state, cause string) {
	p.Helper()
	if s.State != state || !strings.Contains(s.Cause, cause) {
		p.Fatalf("got %s (%s), want %s (%s)", s.State, s.Cause, state, cause)
	}
}

func (p *plant) signal(pid int, s syscall.Signal) {
	p.Helper()
	if pid <= 0 {
		p.Fatalf("no process %d", pid)
	}
	p.check(syscall.Kill(pid, s))
}

func procPath(pid int, name string) string { return fmt.Sprintf("/proc/%d/%s", pid, name) }

// gone counts a process that nobody has reaped yet.
func gone(pid int) bool {
	stat := read(procPath(pid, "stat"))
	return stat == "" || strings.Contains(stat, ") Z ")
}

func (p *plant) awaitFrozen(pid int) {
	p.Helper()
	testenv.Eventually(p, "SIGSTOP to act", func() bool {
		return strings.Contains(read(procPath(pid, "stat")), ") T ")
	})
}
