// Package gateway is what takt's image does between mounting its card and
// switching off. It reads the settings file, takes a changed project from the
// inbox, starts the network, and runs `takt run` as a service manager would: it
// restarts it, feeds the hardware watchdog on its word, and confirms a system on
// trial. targets/image holds the scripts around it, and docs/image.md the manual.
// Under systemd only [Guard] is used.
//
// [Boot] runs as root, and its goroutine owns the PLC's process and the watchdog.
// The clock, the SSH server, the first account and errors.txt have one goroutine each.
package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/access/account"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/gateway/update"
	"github.com/taktplc/takt/internal/logs"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/internal/sys/atomicfile"
	"github.com/taktplc/takt/internal/sys/statedir"
)

// What the image's scripts provide.
const (
	releaseFile = "/etc/takt/release.json"
	inboxDir    = "/inbox"
	privateDir  = "/state/gateway" // root's; the PLC's state folder lies beside it
	devicesDir  = "/dev/takt"
	runDir      = "/run/takt"
	slotFile    = runDir + "/slot"
	headerFile  = runDir + "/header" // what the boot loader has set
	noInboxFile = runDir + "/no-inbox"
	noStateFile = runDir + "/no-state"
	// settledFile stops the timer that reboots a system which never gets this far.
	settledFile = runDir + "/settled"

	bootStatusFile = "/sys/class/watchdog/watchdog0/bootstatus"

	plcUser = 100 // and group; takt in /etc/passwd
)

// What the gateway keeps for itself.
const (
	memoryFile  = privateDir + "/boot.json"
	unfedFile   = privateDir + "/watchdog-unfed" // exists while a reset by the watchdog is near
	updateFile  = privateDir + "/update"         // holds the version of an update until it is confirmed
	hostKeyFile = privateDir + "/ssh-host-key"
)

// Card returns the card that this gateway started from.
func Card() (update.Card, error) {
	card := update.Card{Devices: devicesDir}
	release, err := os.ReadFile(releaseFile)
	if errors.Is(err, fs.ErrNotExist) {
		return card, errors.New("this machine does not run takt's image; update takt with its package manager")
	} else if err != nil {
		return card, err
	}
	running, err := os.ReadFile(slotFile)
	card.Running = string(running)
	return card, errors.Join(err, json.Unmarshal(release, &card.Release))
}

// Install writes a system update, for the next boot to try.
func Install(card update.Card, u update.Update) error {
	if err := card.Install(u); err != nil {
		return err
	}
	return atomicfile.Write(updateFile, []byte(u.Version), 0o640)
}

type gateway struct {
	root     string // "/", but for tests
	card     update.Card
	log      *log.Logger
	settings settings
	problems diag.List // found at boot
	trial    bool
	watchdog watchdog
	reports  chan string // holds at most the newest text for errors.txt
}

// Boot runs the gateway until ctx ends. After an error the caller reboots, which
// also ends the trial of a new system.
func Boot(ctx context.Context, check Check, log *log.Logger) error {
	card, err := Card()
	if err != nil {
		return err
	}
	g := &gateway{root: "/", card: card, log: log, reports: make(chan string, 1)}
	g.watchdog = watchdog{open: openWatchdog, unfedPath: unfedFile}
	g.trial, err = card.OnTrial()
	if err != nil {
		return err
	}
	log.Printf("system %s for %s, in slot %s", card.Release.Version, card.Release.Board, card.Running)
	if g.trial {
		log.Print("the system is on trial")
	} else {
		g.cancelFallback()
	}
	state, err := g.prepare(ctx, check)
	if err != nil {
		return err
	}
	if err := g.setHeader(); err != nil {
		return err
	}
	g.addKernelChips()
	for _, p := range g.problems {
		log.Print(p)
	}
	go g.writeReports()
	g.report(g.problems, state.Cause)
	g.note(chownToPLC(statedir.System))
	if s := g.settings; s.webPassword != "" {
		// Hashing is slow on purpose, and the PLC comes first.
		go g.seedAccount(s.webUser, s.webPassword)
	}
	g.startNetwork(ctx)
	return g.runPLC(ctx)
}

func (g *gateway) seedAccount(name, password string) {
	changed, err := account.Open(statedir.System).Seed(name, password)
	g.note(err)
	if changed {
		entry := api.AuditEntry{Who: "card", Action: "add account", Target: name, Value: string(api.Engineer)}
		logs.RecordStored(statedir.System, slog.Default(), entry)
	}
}

// prepare reads the inbox, and stores the project and the state that the PLC starts with.
func (g *gateway) prepare(ctx context.Context, check Check) (state statedir.Record, err error) {
	if err := errors.Join(os.MkdirAll(g.path(privateDir), 0o700), store.Create(g.path(statedir.System))); err != nil {
		return state, err
	}
	store, err := store.Open(g.path(statedir.System))
	if err != nil {
		return state, err
	}
	defer store.Close()
	if n := store.Current(); g.trial && n > 0 {
		if problems := check(store.Files(n)); problems.Failed() {
			return state, fmt.Errorf("the new system cannot load the project:\n%s", problems)
		}
	}

	in := inboxReader{store: store, check: check, memory: loadMemory(g.path(memoryFile))}
	if exists(g.path(noInboxFile)) {
		in.problems.Errorf(diag.Pos{}, "the card's FAT partition cannot be mounted; the stored project and settings hold")
	} else {
		in.inbox = os.DirFS(g.path(inboxDir))
	}
	if version, err := os.ReadFile(g.path(updateFile)); err == nil && !g.trial && string(version) != g.card.Release.Version {
		in.problems.Errorf(diag.Pos{}, "the system update to %s did not come up, so %s runs again", version, g.card.Release.Version)
	}
	g.settings = in.settings()
	if err := in.project(); err != nil {
		return state, err
	}
	if exists(g.path(noStateFile)) {
		in.fault = causeNoState
	} else if exists(g.path(unfedFile)) || watchdogDidReset(g.path(bootStatusFile)) {
		in.fault = causeWatchdog
	}
	state, err = changeState(ctx, g.path(statedir.System), in.state)
	if err != nil {
		return state, err
	}
	// Only now: after a power cut the next boot must draw the same conclusions.
	if err := errors.Join(in.memory.save(g.path(memoryFile)), removeDurably(g.path(unfedFile))); err != nil {
		in.problems.Errorf(diag.Pos{}, "the state partition cannot be written: %v", err)
	}
	g.problems = in.problems
	return state, nil
}

// confirm ends a trial in favour of the running system.
func (g *gateway) confirm() error {
	if err := errors.Join(g.card.Confirm(), removeDurably(g.path(updateFile))); err != nil {
		return err
	}
	g.trial = false
	g.cancelFallback()
	g.log.Print("the system has passed its trial")
	return nil
}

func (g *gateway) path(name string) string { return filepath.Join(g.root, name) }

func (g *gateway) cancelFallback() { g.note(os.WriteFile(g.path(settledFile), nil, 0o644)) }

// report has errors.txt brought up to date, without waiting for the card.
func (g *gateway) report(problems diag.List, faultCause string) {
	select {
	case <-g.reports:
	default:
	}
	g.reports <- report(problems, faultCause)
}

func (g *gateway) writeReports() {
	for text := range g.reports {
		if !exists(noInboxFile) {
			g.note(writeReport(text))
		}
	}
}

// note logs the failure of something that the PLC can do without.
func (g *gateway) note(err error) {
	if err != nil {
		g.log.Print(err)
	}
}
