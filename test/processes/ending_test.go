//go:build system

package processes

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
)

// addDevice adds one after the board.
func (p *plant) addDevice(device string) {
	const last = "      vent: {tag: vent, stopValue: true}\n"
	p.edit(last, last+"  - "+device+"\n")
}

const slowBoard = "{name: Slow, device: Rig board, params: {Offset: -1}}"

// awaitSlowBoard returns when its driver has begun to load, which ends with finish.
func (p *plant) awaitSlowBoard() (finish func()) {
	p.Helper()
	finish = func() { p.check(os.WriteFile(p.wires+".load", nil, 0o600)) }
	p.Cleanup(finish)
	testenv.Eventually(p, "the slow board to load", func() bool { return strings.Contains(read(p.wires), "loading") })
	return finish
}

func TestSIGTERMPassesAReload(t *testing.T) {
	p := newPlant(t)
	r, status := p.pumping()
	p.addDevice(slowBoard)
	go func() { _, _ = p.Reload(p.ctx) }() // Its outcome is of no interest.
	finish := p.awaitSlowBoard()
	p.signal(r.Process.Pid, syscall.SIGTERM)
	p.awaitWires(status.CorePid, pumpedAndStopped)
	finish()
	if got := p.exitStatus(r); got != 0 {
		t.Errorf("exit status %d", got)
	}
}

func TestSIGTERMPassesABoot(t *testing.T) {
	p := newPlant(t)
	p.addDevice(slowBoard)
	r := p.launch(p.command())
	finish := p.awaitSlowBoard()
	p.signal(r.Process.Pid, syscall.SIGTERM)
	p.awaitLog(r, "STOP")
	testenv.Eventually(t, "the stop values", func() bool { return strings.Contains(read(p.wires), "vent=1") })
	finish()
	if got, stored := p.exitStatus(r), read(filepath.Join(p.state, "state.json")); got != 0 || stored != "" {
		t.Errorf("exit status %d, and the stored state %q", got, stored)
	}
}

// A station is a Modbus device with one coil. While it is away it hangs up.
type station struct {
	net.Listener
	on, away atomic.Bool
}

func (p *plant) newStation() *station {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	p.check(err)
	p.Cleanup(func() { l.Close() })
	s := &station{Listener: l}
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			go s.serve(conn)
		}
	}()
	return s
}

// serve knows only Write Single Coil, whose reply repeats the request.
func (s *station) serve(conn net.Conn) {
	defer conn.Close()
	const writeCoil = 5
	for request := make([]byte, 12); ; {
		if _, err := io.ReadFull(conn, request); err != nil || s.away.Load() || request[7] != writeCoil {
			return
		}
		s.on.Store(request[10] == 0xFF)
		_, _ = conn.Write(request) // The next read tells of a failure.
	}
}

func TestADebtFailsTheEndAndOutlastsTheProject(t *testing.T) {
	p := newPlant(t)
	s := p.newStation()
	device := fmt.Sprintf(`{name: Bus, device: takt/modbus-tcp, children: [{name: Fan, device: takt/modbus-station, params: {Address: %q, Writes: single}, `+
		`points: [{name: run, address: "coil:0", type: BOOL, direction: output, stopValue: false}]}]}`, s.Addr())
	p.addDevice(device)
	endOwing := func(r *run) {
		t.Helper()
		p.signal(r.Process.Pid, syscall.SIGTERM)
		if status := p.exitStatus(r); status != 1 || !strings.Contains(r.log(), "still owed to Fan") {
			t.Fatalf("exit status %d, want 1 and the station's name", status)
		}
	}
	r, _ := p.run()
	p.did(p.Set(p.ctx, "Fan.run", "true"))
	testenv.Eventually(t, "the fan to run", s.on.Load)
	s.away.Store(true)
	endOwing(r)

	// Neither a simulation nor a core's death may lose the debt.
	p.edit("  - "+device+"\n", "")
	r, _ = p.run("--simulate")
	p.terminate(r)
	r, status := p.run()
	p.signal(status.CorePid, syscall.SIGKILL)
	p.successor(status)
	endOwing(r)

	r, _ = p.run()
	s.away.Store(false)
	testenv.Eventually(t, "the fan to stop", func() bool { return !s.on.Load() })
	p.terminate(r)
}

func TestTheNextRunReplacesAFrozenOrphan(t *testing.T) {
	p := newPlant(t)
	r, before := p.pumping()
	p.signal(before.CorePid, syscall.SIGSTOP)
	p.awaitFrozen(before.CorePid)
	p.signal(r.Process.Pid, syscall.SIGKILL)
	t.Cleanup(func() {
		if !gone(before.CorePid) {
			p.signal(before.CorePid, syscall.SIGKILL)
		}
	})
	p.exitStatus(r)

	// The core of another PLC, frozen too, is none of this one's business.
	other := plantIn(t)
	_, bystander := other.run("--core-timeout", "1m")
	p.signal(bystander.CorePid, syscall.SIGSTOP)
	defer p.signal(bystander.CorePid, syscall.SIGCONT)

	p.launch(p.command("--core-timeout", "1500ms"))
	after := p.successor(before)
	p.expectState(after, api.Fault, "earlier run")
	p.awaitWires(after.CorePid, "pump=0 vent=1")
	if !gone(before.CorePid) || gone(bystander.CorePid) {
		t.Error("the wrong core was killed")
	}
}

// freezable puts the state folder and the log on a disk of their own, and returns a
// function that freezes it until the test ends.
func (p *plant) freezable() (freeze func()) {
	dir := p.TempDir()
	image, disk := filepath.Join(dir, "image"), filepath.Join(dir, "disk")
	fsfreeze := testenv.Tool(p, "fsfreeze")
	p.check(os.Mkdir(disk, 0o700))
	p.did(exec.Command(testenv.Tool(p, "mkfs.ext4"), "-q", image, "16M").Output())
	if out, err := exec.Command("mount", "-o", "loop", image, disk).CombinedOutput(); err != nil {
		testenv.Missing(p, "the right to mount a loop device (%s)", out)
	}
	p.Cleanup(func() { p.check(syscall.Unmount(disk, syscall.MNT_DETACH)) })
	p.state, p.logs = filepath.Join(disk, "state"), disk
	p.Client = api.Local(p.state)
	return func() {
		// The shell thaws the disk when its input ends, even if the test is killed.
		shell := exec.Command("sh", "-c", `"$0" -f "$1" && echo && read -r _; "$0" -u "$1"`, fsfreeze, disk)
		shell.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
		input, err := shell.StdinPipe()
		p.check(err)
		frozen, err := shell.StdoutPipe()
		p.check(err)
		p.check(shell.Start())
		p.Cleanup(func() { input.Close(); p.check(shell.Wait()) })
		p.did(frozen.Read(make([]byte, 1)))
	}
}

func TestAFrozenDiskHoldsNoStopUp(t *testing.T) {
	for name, signal := range map[string]syscall.Signal{"killed": syscall.SIGKILL, "frozen": syscall.SIGSTOP, "crashed": syscall.SIGABRT} {
		t.Run(name, func(t *testing.T) {
			p := newPlant(t)
			freeze := p.freezable()
			p.edit(total, "{name: x, type: INT, retain: true}")
			r, before := p.pumping("--core-timeout", "1500ms")
			freeze()

			// By the answer to the start, a state, values, an audit entry and log lines all wait for the disk.
			p.did(p.Set(p.ctx, "x", "42"))
			p.did(p.Stop(p.ctx))
			p.awaitWires(before.CorePid, pumpedAndStopped)
			p.did(p.Start(p.ctx))

			p.signal(before.CorePid, signal)
			after := p.successor(before)
			p.awaitWires(after.CorePid, "pump=0 vent=1")
			p.expectValue("x", "42")
			testenv.Eventually(t, "the old core to go", func() bool { return read(procPath(before.CorePid, "stat")) == "" })

			p.signal(r.Process.Pid, syscall.SIGTERM)
			testenv.Eventually(t, "the successor to end", func() bool { return gone(after.CorePid) })
		})
	}
}

func TestTheProcessorsAreKeptAwakeForRealTimeTasks(t *testing.T) {
	const device = "/dev/cpu_dma_latency"
	p := newPlant(t)
	holds := func(s api.Status) bool {
		files, _ := filepath.Glob(procPath(s.CorePid, "fd/*"))
		for _, file := range files {
			if target, _ := os.Readlink(file); target == device {
				return true
			}
		}
		return false
	}
	r, status := p.run()
	if !status.RealTime || syscall.Access(device, 2) != nil {
		testenv.Missing(t, "the rights to real-time priorities and to %s", device)
	}
	if !holds(status) {
		t.Error("it is not held")
	}
	p.edit("interval: 10ms", "interval: 10ms, priority: 16")
	p.did(p.Reload(p.ctx))
	if holds(status) {
		t.Error("it is held without a real-time task")
	}
	p.terminate(r)
	p.edit(", priority: 16", "")
	if _, status := p.run("--deep-idle"); holds(status) {
		t.Error("it is held in spite of --deep-idle")
	}
}
