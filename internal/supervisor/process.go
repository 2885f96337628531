package supervisor

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/logs"
	"github.com/taktplc/takt/internal/sys/rt"
)

// A process is the core or the services, from its start until it has ended.
type process struct {
	handle  *os.Process
	started time.Time
	// heard delivers what the child says, and is closed when it has ended.
	heard chan child.Message
	// end says how, once heard is closed.
	end ending

	outbox   chan child.Message
	lastBeat atomic.Int64 // as a duration since started
	silent   atomic.Bool  // it was killed for its silence
	killed   rt.Wakeup    // is sent with SIGKILL

	ready bool // belongs to the supervisor's loop
}

// An ending is how a child ended.
type ending struct {
	clean bool   // it chose to, with status 0
	words string // completes "the core ..."
}

// A command says how to start a child.
type command struct {
	name     string
	files    []*os.File // the listener first
	settings child.Settings
	output   io.Writer     // its standard output and error
	log      *logs.Log     // for the lines that it sends
	timeout  time.Duration // of its heartbeat
	priority int           // of the thread that watches it; 0 for an ordinary one
}

// outboxLen exceeds what can be outstanding towards a child that still reads.
const outboxLen = 64

// exitWait is how long a child that was killed may take to go. A thread that waits
// for a disk or a bus in the kernel can keep it there for ever. None of its code
// runs any more, so its successor need not wait.
const exitWait = 250 * time.Millisecond

func (r command) start() (*process, error) {
	control, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, os.NewSyscallError("socketpair", err)
	}
	line := child.NewLine(os.NewFile(uintptr(control[0]), "control"))
	theirControl := os.NewFile(uintptr(control[1]), "control")
	defer theirControl.Close()

	var pulse [2]int
	if err := unix.Pipe2(pulse[:], unix.O_CLOEXEC|unix.O_NONBLOCK); err != nil {
		line.Close()
		return nil, os.NewSyscallError("pipe2", err)
	}
	theirPulse := os.NewFile(uintptr(pulse[1]), "pulse")
	defer theirPulse.Close()

	cmd := &exec.Cmd{
		// Unlike its path, this is still our binary after a package upgrade.
		Path:       "/proc/self/exe",
		Args:       []string{os.Args[0], r.name},
		Env:        append(os.Environ(), notSystemd...),
		Stdout:     r.output,
		Stderr:     r.output,
		ExtraFiles: append([]*os.File{theirControl, theirPulse}, r.files...),
		// Ctrl-C must reach the supervisor alone, which ends the others in order.
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
		WaitDelay:   100 * time.Millisecond,
	}
	if err := cmd.Start(); err != nil {
		line.Close()
		_ = unix.Close(pulse[0])
		return nil, err
	}
	c := &process{
		handle:  cmd.Process,
		started: time.Now(),
		heard:   make(chan child.Message),
		outbox:  make(chan child.Message, outboxLen),
		killed:  rt.NewWakeup(),
	}
	gone := make(chan struct{})
	go c.watch(pulse[0], r.timeout, r.priority)
	go c.speak(line, r.settings, gone)
	go func() {
		c.listen(line, r.log, cmd, r.timeout)
		close(gone)
		close(c.heard)
	}()
	return c, nil
}

// listen passes on what the child says, and returns when it has ended.
func (c *process) listen(line *child.Line, log *logs.Log, cmd *exec.Cmd, timeout time.Duration) {
	exited, stuck, done := make(chan error, 1), make(chan struct{}), make(chan struct{})
	defer close(done)
	defer line.Close()
	go func() { exited <- cmd.Wait() }()
	go func() {
		select {
		case <-c.killed:
			time.Sleep(exitWait)
			close(stuck)
			line.Close()
		case <-done:
		}
	}()
	for m, ok := line.Receive(); ok; m, ok = line.Receive() {
		if m.Kind == child.Logged {
			log.Relay(m.Line)
		} else {
			c.heard <- m
		}
	}
	select {
	case err := <-exited:
		c.end = describe(err)
	case <-stuck:
		c.end = ending{words: "was killed, and is stuck in the kernel"}
	}
	if c.silent.Load() && !c.end.clean {
		c.end.words = fmt.Sprintf("was silent for %v and was killed", timeout)
	}
}

func (c *process) speak(line *child.Line, settings child.Settings, gone <-chan struct{}) {
	line.Greet(settings)
	for {
		select {
		case m := <-c.outbox:
			line.Send(m)
		case <-gone:
			return
		}
	}
}

// tell queues a message and never waits. A child that has stopped reading is killed.
func (c *process) tell(m child.Message) {
	select {
	case c.outbox <- m:
	default:
		c.kill()
	}
}

func (c *process) kill() {
	_ = c.handle.Kill() // It fails only if the child has ended, which the closing of heard reports.
	c.killed.Send()
}

// messages is heard, or for no child a channel that never delivers.
func (c *process) messages() <-chan child.Message {
	if c == nil {
		return nil
	}
	return c.heard
}

func describe(waited error) ending {
	exit, failed := errors.AsType[*exec.ExitError](waited)
	if !failed {
		return ending{true, "was told to end"}
	}
	status, _ := exit.Sys().(syscall.WaitStatus)
	if status.Signaled() {
		return ending{words: "was killed by " + unix.SignalName(status.Signal())}
	}
	return ending{words: fmt.Sprintf("ended with status %d", status.ExitStatus())}
}
