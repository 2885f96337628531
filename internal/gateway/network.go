package gateway

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/beevik/ntp"
	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/sys/atomicfile"
	"github.com/taktplc/takt/internal/sys/rt"
)

// startNetwork starts what the settings ask for, and waits for none of it: the PLC comes first.
func (g *gateway) startNetwork(ctx context.Context) {
	s := g.settings
	g.note(unix.Sethostname([]byte(s.hostname)))
	if s.address == "off" {
		return
	}
	go g.keepRunning(ctx, "/etc/takt/network", append([]string{s.port, s.address, s.router}, s.dns...)...)
	if s.timeServer != "" {
		go g.keepTime(ctx, s.timeServer)
	}
	if len(s.sshKeys) > 0 {
		go g.serveSSH(ctx, s.sshKeys)
	}
}

func (g *gateway) keepRunning(ctx context.Context, program string, args ...string) {
	for ; ctx.Err() == nil; rt.Pause(ctx, 10*time.Second) {
		cmd := exec.Command(program, args...)
		cmd.Stdout, cmd.Stderr = os.Stderr, os.Stderr
		err := cmd.Run()
		if err == nil || ctx.Err() != nil {
			return
		}
		g.log.Printf("%s: %v", program, err)
	}
}

func (g *gateway) serveSSH(ctx context.Context, keys []string) {
	err := os.WriteFile("/run/root/.ssh/authorized_keys", []byte(strings.Join(keys, "\n")+"\n"), 0o600)
	if !exists(hostKeyFile) {
		err = errors.Join(err, makeHostKey(hostKeyFile))
	}
	if err != nil {
		g.log.Print("no SSH server: ", err)
		return
	}
	// In the foreground, with the log on standard error, and no passwords.
	g.keepRunning(ctx, "dropbear", "-F", "-E", "-s", "-r", hostKeyFile)
}

func makeHostKey(path string) error {
	const draft = runDir + "/host-key"
	defer os.Remove(draft)
	if output, err := exec.Command("dropbearkey", "-t", "ed25519", "-f", draft).CombinedOutput(); err != nil {
		return fmt.Errorf("dropbearkey: %w: %s", err, output)
	}
	key, err := os.ReadFile(draft)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, key, 0o600)
}

// keepTime steps the wall clock, which no task, poll or timer goes by.
func (g *gateway) keepTime(ctx context.Context, server string) {
	const often, seldom = 16 * time.Second, 17 * time.Minute // NTP's own shortest and longest polls
	backoff := rt.Backoff{First: 2 * often, Longest: seldom}
	for ctx.Err() == nil {
		pause := seldom
		if err := setClock(server); err == nil {
			backoff.Reset()
		} else {
			pause = backoff.Next()
			if pause == 8*often { // the network has had time to come up
				g.log.Printf("cannot get the time from %s: %v", server, err)
			}
		}
		rt.Pause(ctx, pause)
	}
}

func setClock(server string) error {
	answer, err := ntp.Query(server)
	if err == nil {
		err = answer.Validate()
	}
	if err != nil || answer.ClockOffset.Abs() < 20*time.Millisecond {
		return err
	}
	return rt.SetWallClock(time.Now().Add(answer.ClockOffset))
}
