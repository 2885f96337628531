// Package qemu runs takt on a real ARM kernel in an emulator, for tests that
// judge it from outside: by the bytes on a bus or the bits in a register.
//
// A [Machine] is one QEMU process; a [Board] is a machine that has booted
// Debian's PREEMPT_RT kernel and takes shell commands. Either may outlive the
// test that started it, so each method takes the test that it should fail. They
// serve one test at a time. Emulation says nothing about timing.
package qemu

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/testenv"
)

// OwnTime is the -icount that makes a guest's clock count instructions while it works:
// 500 million a second. By a busy host's clock its tasks would leave it no time for more.
const OwnTime = "shift=1"

// Patience is how long a guest may take over anything, booting included.
var Patience = 3 * time.Minute

// A Machine is a running QEMU.
type Machine struct {
	dir     string
	process *os.Process
	exited  chan struct{}
	qmp     net.Conn
	replies *json.Decoder
}

// Start runs QEMU for a processor ("arm", "aarch64") until [Machine.PowerOff].
// The machine has no display and no device that args do not give it. Among them,
// "-serial chardev:console" picks the port that [Machine.Console] shows, and
// "-serial chardev:shell" the one for a [Board]'s commands.
func Start(tb testing.TB, processor string, args ...string) *Machine {
	tb.Helper()
	program := testenv.Tool(tb, "qemu-system-"+processor)
	dir, err := os.MkdirTemp("", "takt-qemu-")
	check(tb, err)
	m := &Machine{dir: dir, exited: make(chan struct{})}
	stderr, err := os.Create(m.path("stderr"))
	check(tb, err)
	defer stderr.Close()

	cmd := exec.Command(program, append([]string{
		"-nodefaults", "-display", "none", "-S",
		"-qmp", "unix:" + m.path("qmp") + ",server=on,wait=off",
		"-chardev", "file,id=console,path=" + m.path("console"),
		"-chardev", "socket,id=shell,server=on,wait=off,path=" + m.path("shell"),
		"-D", m.path("trace"), "-trace", "i2c_event", "-trace", "i2c_send", "-trace", "i2c_recv",
	}, args...)...)
	cmd.Stderr = stderr
	// A test that panics or times out must not leave an emulator behind.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(tb, cmd.Start())
	m.process = cmd.Process
	go func() {
		_ = cmd.Wait() // it is ended by a signal
		close(m.exited)
	}()

	m.qmp = m.dial(tb, "qmp")
	m.replies = json.NewDecoder(m.qmp)
	m.QMP(tb, "qmp_capabilities", nil)
	m.QMP(tb, "cont", nil)
	return m
}

// PowerOff pulls the plug: the guest gets no warning, and what it has not yet
// handed to its disk is lost.
func (m *Machine) PowerOff() {
	_ = m.process.Kill() // it may have ended
	<-m.exited
	_ = m.qmp.Close()
	_ = os.RemoveAll(m.dir)
}

// Running reports whether QEMU is still there. With -no-reboot, a reset ends it.
func (m *Machine) Running() bool {
	select {
	case <-m.exited:
		return false
	default:
		return true
	}
}

// Console returns all that the guest has written to its console.
func (m *Machine) Console() string { return m.read("console") }

// Await waits until cond holds. If the guest ends first or takes longer than
// [Patience], it fails the test with the end of the console.
func (m *Machine) Await(tb testing.TB, what string, cond func() bool) {
	tb.Helper()
	limit := time.After(Patience)
	for !cond() {
		select {
		case <-m.exited:
			if !cond() {
				tb.Fatalf("QEMU ended before %s\n%s", what, m.lastWords())
			}
		case <-limit:
			tb.Fatalf("gave up waiting for %s\n%s", what, m.lastWords())
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// QMP executes a command of QEMU's machine protocol and returns its result.
func (m *Machine) QMP(tb testing.TB, command string, arguments map[string]any) json.RawMessage {
	tb.Helper()
	request := map[string]any{"execute": command}
	if arguments != nil {
		request["arguments"] = arguments
	}
	check(tb, m.qmp.SetDeadline(time.Now().Add(Patience)))
	check(tb, json.NewEncoder(m.qmp).Encode(request))
	for {
		// The greeting and events have neither field.
		var reply struct {
			Return json.RawMessage
			Error  *struct{ Desc string }
		}
		if err := m.replies.Decode(&reply); err != nil {
			tb.Fatalf("QMP %s: %v\n%s", command, err, m.lastWords())
		}
		if reply.Error != nil {
			tb.Fatalf("QMP %s: %s", command, reply.Error.Desc)
		}
		if reply.Return != nil {
			return reply.Return
		}
	}
}

// Babble keeps sending bytes to the port of "-serial chardev:shell", as a device
// on a bus might, until the machine is off.
func (m *Machine) Babble(tb testing.TB, bytes string) {
	tb.Helper()
	port := m.dial(tb, "shell")
	go func() { _, _ = io.Copy(io.Discard, port) }()
	go func() {
		defer port.Close()
		for ; m.Running(); time.Sleep(10 * time.Millisecond) {
			_, _ = port.Write([]byte(bytes)) // it fails once QEMU has ended
		}
	}()
}

// SetProperty changes a property of the device with that id, such as a sensor's temperature.
func (m *Machine) SetProperty(tb testing.TB, id, property string, value any) {
	tb.Helper()
	m.QMP(tb, "qom-set", map[string]any{"path": "/machine/peripheral/" + id, "property": property, "value": value})
}

// Peek reads the 32 bits at a physical address, such as a GPIO controller's register.
func (m *Machine) Peek(tb testing.TB, address uint64) uint32 {
	tb.Helper()
	var line string
	reply := m.QMP(tb, "human-monitor-command", map[string]any{"command-line": fmt.Sprintf("xp /1wx %#x", address)})
	check(tb, json.Unmarshal(reply, &line))
	_, word, _ := strings.Cut(line, ":")
	value, err := strconv.ParseUint(strings.TrimSpace(word), 0, 32)
	check(tb, err)
	return uint32(value)
}

func (m *Machine) dial(tb testing.TB, socket string) (conn net.Conn) {
	tb.Helper()
	m.Await(tb, "the "+socket+" socket opened", func() bool {
		var err error
		conn, err = net.Dial("unix", m.path(socket))
		return err == nil
	})
	return conn
}

func (m *Machine) lastWords() string {
	console := m.Console()
	return m.read("stderr") + console[max(0, len(console)-6000):]
}

func (m *Machine) path(name string) string { return filepath.Join(m.dir, name) }

func (m *Machine) read(name string) string {
	text, _ := os.ReadFile(m.path(name)) // missing until QEMU has made it
	return string(text)
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
