package gateway

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/internal/sys/rt"
	"github.com/taktplc/takt/internal/sys/statedir"
	"github.com/taktplc/takt/internal/text/pattern"
)

const (
	notifySocket = runDir + "/notify"

	// trialSigns is how many signs of health, one a second, end a system's trial.
	trialSigns = 10
)

var logTime = pattern.Lazy(`[\d/-]{10}[ T][\d:]{8}\S* `)

// runPLC keeps a PLC running whenever there is a project.
func (g *gateway) runPLC(ctx context.Context) error {
	notices, err := listenForNotices()
	if err != nil {
		return err
	}
	project := store.Link(statedir.System)
	if !exists(project) {
		g.log.Print("there is no project, so no output is touched; put one on the card, or deploy one")
		if g.trial {
			if err := g.confirm(); err != nil {
				return err
			}
		}
	}
	for ; ctx.Err() == nil; rt.Pause(ctx, time.Second) {
		if !exists(project) {
			continue
		}
		g.note(chownToPLC(statedir.System))
		ended := make(chan error, 1)
		go func() { ended <- run(ctx, g.plcCommand(project)) }()
		if err := g.watch(ctx, notices, ended); err != nil {
			return err
		}
	}
	return nil
}

// run returns why a program has ended, in its own last words. It sends SIGTERM when
// ctx ends. exec.CommandContext would kill it after WaitDelay, perhaps amid its stop values.
func run(ctx context.Context, cmd *exec.Cmd) error {
	var last lastLine
	cmd.Stderr = io.MultiWriter(&last, os.Stderr)
	cmd.WaitDelay = time.Minute // for a core that has outlived its supervisor
	if err := cmd.Start(); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = cmd.Process.Signal(syscall.SIGTERM) })() // it may have ended
	return fmt.Errorf("%w: %s", cmp.Or(cmd.Wait(), errors.New("exit status 0")), last)
}

type lastLine []byte

func (l *lastLine) Write(p []byte) (int, error) {
	if text := bytes.TrimSpace(p); len(text) > 0 {
		*l = append((*l)[:0], text[bytes.LastIndexByte(text, '\n')+1:]...)
	}
	return len(p), nil
}

func (g *gateway) plcCommand(project string) *exec.Cmd {
	args := []string{"run", project, "--core-timeout=" + g.settings.coreTimeout.String()}
	if g.settings.cpus != "" {
		args = append(args, "--cpus="+strings.ReplaceAll(g.settings.cpus, " ", ""))
	}
	if strings.EqualFold(g.settings.deepIdle, "on") {
		args = append(args, "--deep-idle")
	}
	if g.settings.webPort != "" {
		args = append(args, "--listen=:"+g.settings.webPort)
	}
	cmd := exec.Command("/bin/takt", args...)
	// The supervisor gives a sign of health four times in each WATCHDOG_USEC.
	cmd.Env = []string{"TAKT_STATE=" + statedir.System, "NOTIFY_SOCKET=" + notifySocket, "WATCHDOG_USEC=4000000"}
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Credential:  &syscall.Credential{Uid: plcUser, Gid: plcUser},
		AmbientCaps: []uintptr{unix.CAP_SYS_NICE, unix.CAP_IPC_LOCK, unix.CAP_NET_BIND_SERVICE},
	}
	return cmd
}

// watch follows one run of the PLC to its end.
func (g *gateway) watch(ctx context.Context, notices <-chan string, ended <-chan error) error {
	ready, signsOfHealth := false, 0
	for {
		select {
		case why := <-ended:
			return g.lostPLC(ctx, ready, why)
		case <-g.watchdog.expiring():
			g.log.Print("the PLC gives no sign of health, so the watchdog is not fed")
			g.note(g.watchdog.warn())
		case notice := <-notices:
			switch key, value, _ := strings.Cut(notice, "="); key {
			case "READY":
				ready = true
				if !strings.EqualFold(g.settings.watchdog, "off") {
					g.note(g.watchdog.arm(g.settings.coreTimeout))
				}
			case "STOPPING", "EXTEND_TIMEOUT_USEC": // The second comes each second while stop values make progress.
				g.note(g.watchdog.feed())
			case "STATUS":
				g.log.Print("the PLC is in ", value)
				_, cause, _ := strings.Cut(value, statedir.Fault+": ")
				g.report(g.problems, cause)
			case "WATCHDOG":
				g.note(g.watchdog.feed())
				signsOfHealth++
				if g.trial && signsOfHealth >= trialSigns {
					g.note(g.confirm())
				}
			}
		}
	}
}

// lostPLC prepares the next start, unless it returns an error.
func (g *gateway) lostPLC(ctx context.Context, wasReady bool, why error) error {
	switch {
	case ctx.Err() != nil:
		return nil
	case g.trial:
		return fmt.Errorf("the PLC ended during the system's trial: %w", why)
	case wasReady:
		g.log.Printf("the PLC ended (%v), and is started again in FAULT", why)
		return storeFault(ctx, g.path(statedir.System), causeDied)
	}
	// Without the time of the log line, which would have the card written at each attempt.
	problems := slices.Clone(g.problems)
	problems.Errorf(diag.Pos{}, "the PLC cannot start: %s", logTime().ReplaceAllString(why.Error(), ""))
	g.log.Print(problems[len(problems)-1])
	g.report(problems, "")
	return nil
}

// listenForNotices delivers what the supervisor would tell systemd; see sd_notify(3).
func listenForNotices() (<-chan string, error) {
	conn, err := net.ListenPacket("unixgram", notifySocket)
	if err != nil {
		return nil, err
	}
	notices := make(chan string)
	go func() {
		for buffer := make([]byte, 4096); ; {
			n, _, err := conn.ReadFrom(buffer)
			if err != nil {
				return
			}
			notices <- string(buffer[:n])
		}
	}()
	return notices, os.Chown(notifySocket, plcUser, plcUser)
}

// chownToPLC gives the PLC's user what root has made in its state folder.
func chownToPLC(dir string) error {
	return filepath.WalkDir(dir+"/", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err != nil || info.Sys().(*syscall.Stat_t).Uid == plcUser {
			return err
		}
		return os.Lchown(path, plcUser, plcUser)
	})
}
