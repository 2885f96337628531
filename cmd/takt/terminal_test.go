package main

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/testenv"
)

func TestDemoObeysKeysAndRestoresTheTerminal(t *testing.T) {
	t.Parallel()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// Opened without blocking, the user's end takes a deadline.
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		testenv.Missing(t, "a pseudo-terminal: %v", err)
	}
	user := os.NewFile(uintptr(fd), "ptmx")
	defer user.Close()
	must(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	must(err)
	tty, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	must(err)
	defer tty.Close()

	demo := exec.Command(testenv.Takt(t, runtime.GOARCH), "demo")
	demo.Env = []string{"TAKT_STATE=" + t.TempDir(), "TMPDIR=" + t.TempDir(), "NO_COLOR=1"}
	demo.Stdin, demo.Stdout, demo.Stderr = tty, tty, tty
	demo.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	must(demo.Start())
	defer func() { _ = demo.Process.Signal(syscall.SIGTERM); _ = demo.Wait() }()

	for _, step := range []struct{ key, shows string }{
		{"", "takt demo   RUN"},
		{"s", "takt demo   STOP"},
		{"p", "on (forced)"},
		{"v", "open (forced)"},
		{"u", "valve    closed  "},
		{"r", "takt demo   RUN"},
		{"q", leaveScreen},
	} {
		_, err := user.WriteString(step.key)
		must(err)
		must(user.SetReadDeadline(time.Now().Add(testenv.Patience)))
		for seen, chunk := "", make([]byte, 4096); !strings.Contains(seen, step.shows); {
			n, err := user.Read(chunk)
			seen = seen[max(len(seen)-len(chunk), 0):] + string(chunk[:n])
			if err != nil {
				t.Fatalf("key %q never showed %q: %v\n%q", step.key, step.shows, err, seen)
			}
		}
	}
	must(demo.Wait())
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	must(err)
	if settings.Lflag&unix.ECHO == 0 {
		t.Error("the terminal is left without echo")
	}
}

const leaveScreen = "\x1b[?1049l"
