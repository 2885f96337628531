package gateway

import (
	"context"
	"errors"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/gateway/update"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/internal/sys/statedir"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A bench is a gateway in a folder. Its projects are one word, and one that contains refuses has a mistake.
type bench struct {
	*gateway
	t       *testing.T
	refuses string
	fed     time.Time
}

func newBench(t *testing.T) *bench {
	b := &bench{t: t, refuses: "bad", gateway: &gateway{root: t.TempDir(), log: log.New(t.Output(), "", 0), reports: make(chan string, 1)}}
	b.card = update.Card{Devices: b.path(devicesDir), Running: "a", Release: update.Release{Version: "1.0"}}
	b.watchdog = watchdog{unfedPath: b.path(unfedFile), open: func(seconds int) (func() error, time.Duration, error) {
		return func() error { b.fed = time.Now(); return nil }, time.Duration(seconds) * time.Second, nil
	}}
	b.write(slotFile, "a")
	b.write(devicesDir+"/disk", "")
	check(t, os.Truncate(b.path(devicesDir+"/disk"), 4<<20))
	b.put("README.txt", "")
	return b
}

func (b *bench) write(name, text string) {
	check(b.t, os.MkdirAll(filepath.Dir(b.path(name)), 0o755))
	check(b.t, os.WriteFile(b.path(name), []byte(text), 0o644))
}

func (b *bench) put(name, text string) { b.write(inboxDir+"/"+name, text) }

func (b *bench) check(project fs.FS) (problems diag.List) {
	if text, err := fs.ReadFile(project, "takt.yaml"); err != nil || strings.Contains(string(text), b.refuses) {
		problems.Errorf(diag.Pos{File: "takt.yaml", Line: 1}, "a mistake")
	}
	return problems
}

// boot checks the project that the PLC would start with, the cause of its FAULT, and a part of errors.txt.
func (b *bench) boot(project, cause, reported string) {
	b.t.Helper()
	state, err := b.prepare(b.t.Context(), b.check)
	check(b.t, err)
	if got, _ := os.ReadFile(store.Link(b.path(statedir.System)) + "/takt.yaml"); string(got) != project {
		b.t.Errorf("the project is %q, want %q", got, project)
	}
	if state.Cause != cause || (state.State == statedir.Fault) != (cause != "") {
		b.t.Errorf("the state is %+v, want the cause %q", state, cause)
	}
	if got := report(b.problems, state.Cause); !strings.Contains(got, reported) || reported == "" && got != "" {
		b.t.Errorf("errors.txt is %q, want %q", got, reported)
	}
}

func (b *bench) deploy(project string) {
	b.write("/laptop/takt.yaml", project)
	p, err := store.Read(os.DirFS(b.path("/laptop")))
	check(b.t, err)
	store, err := store.Open(b.path(statedir.System))
	check(b.t, err)
	defer store.Close()
	check(b.t, store.Deploy(p, func() error { return nil }))
}

func TestFirstBoots(t *testing.T) {
	b := newBench(t)
	b.boot("", "", "")
	b.put("takt.yaml.txt", "one")
	b.boot("", "", "rename it to takt.yaml")
	b.put("takt.yaml", "bad")
	b.boot("", "", "takt.yaml:1: a mistake\r\n")
	b.boot("", "", "takt.yaml:1: a mistake\r\n")
	b.put("takt.yaml", "one")
	b.boot("one", "", "")
}

func TestTheInboxCountsOnlyWhenItChanges(t *testing.T) {
	b := newBench(t)
	b.put("takt.yaml", "one")
	b.boot("one", "", "")
	b.deploy("two")
	b.put("devices/._x.xml", "litter")
	b.put(reportFile, "old")
	b.put(settingsFile, "hostname = other")
	b.boot("two", "", "")
	b.put("devices/x.xml", "")
	b.boot("one", "", "")
	check(t, os.RemoveAll(b.path(inboxDir+"/takt.yaml")))
	b.boot("one", "", "")
}

func TestABrokenProjectIsAFaultUntilItIsMended(t *testing.T) {
	b := newBench(t)
	b.put("takt.yaml", "one")
	b.boot("one", "", "")
	b.put("takt.yaml", "bad")
	b.boot("one", causeRefused, "takt.yaml:1")
	b.put(settingsFile, "reset = 1")
	b.boot("one", causeRefused, "takt.yaml:1")
	b.put("takt.yaml", "one")
	b.boot("one", "", "")

	b.put("takt.yaml", "bad")
	b.boot("one", causeRefused, "takt.yaml:1")
	b.deploy("two")
	b.boot("two", "", "")
}

func TestADamagedGenerationGivesWayToAnEarlierOne(t *testing.T) {
	b := newBench(t)
	b.boot("", "", "")
	b.deploy("one")
	b.deploy("two")
	b.refuses = "two"
	b.boot("one", causeDamaged, "generation 2")
	b.refuses = "o"
	b.boot("", causeDamaged, "generation 1")
}

func TestOtherFaultsNeedAReset(t *testing.T) {
	for file, cause := range map[string]string{unfedFile: causeWatchdog, bootStatusFile: causeWatchdog, noStateFile: causeNoState} {
		b := newBench(t)
		b.put("takt.yaml", "one")
		b.put(settingsFile, "reset = 0")
		b.write(file, "32\n") // WDIOF_CARDRESET
		b.boot("one", cause, "raise the number")
		if file != unfedFile {
			check(t, os.Remove(b.path(file)))
		}
		b.put("takt.yaml", "bad")
		b.boot("one", cause, "takt.yaml:1")
		b.put("takt.yaml", "two")
		b.boot("two", cause, cause)
		b.put(settingsFile, "reset = 1")
		b.boot("two", "", "")

		b.write(unfedFile, "")
		b.boot("two", causeWatchdog, causeWatchdog)
		b.boot("two", causeWatchdog, causeWatchdog) // the same number acknowledges no second one
	}
}

func TestTheLastGoodSettingsHold(t *testing.T) {
	b := newBench(t)
	b.put("takt.yaml", "one")
	b.put(settingsFile, "hostname = well")
	b.boot("one", "", "")
	b.put(settingsFile, "hostname = tank\naddress = 192.0.2.7")
	b.boot("one", "", "gateway.txt:2")
	first := b.settings.hostname
	b.write(noInboxFile, "")
	b.boot("one", "", "cannot be mounted")
	if first != "well" || b.settings.hostname != "well" {
		t.Errorf("the host name was %q and then %q, want well", first, b.settings.hostname)
	}
}

func TestASystemThatCannotLoadTheProjectFailsItsTrial(t *testing.T) {
	b := newBench(t)
	b.put("takt.yaml", "one")
	b.boot("one", "", "")
	b.write(updateFile, "2.0")
	b.trial, b.refuses = true, "one"
	if _, err := b.prepare(t.Context(), b.check); err == nil {
		t.Error("the trial goes on")
	}
	b.trial, b.refuses = false, "bad"
	b.boot("one", "", "the system update to 2.0 did not come up, so 1.0 runs again")
}

// plc stands in for the supervisor. Each notice takes a second; end returns what watch does.
func (b *bench) plc(ctx context.Context) (notify func(times int, notice string), end func(why string) error) {
	notices, ended, result := make(chan string), make(chan error), make(chan error)
	go func() { result <- b.watch(ctx, notices, ended) }()
	notify = func(times int, notice string) {
		for range times {
			time.Sleep(time.Second)
			notices <- notice
		}
		synctest.Wait()
	}
	return notify, func(why string) error {
		ended <- errors.New(why)
		return <-result
	}
}

func TestTheWatchdogIsFedOnlyOnSignsOfHealth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.boot("", "", "")
		want := func(unfed time.Duration, warned bool) {
			t.Helper()
			if time.Since(b.fed) != unfed || exists(b.path(unfedFile)) != warned {
				t.Errorf("unfed for %v, want %v; the next boot is warned: %v", time.Since(b.fed), unfed, !warned)
			}
		}
		ctx, shutDown := context.WithCancel(t.Context())
		notify, end := b.plc(ctx)
		notify(1, "READY=1")
		notify(60, "WATCHDOG=1")
		want(0, false)
		notify(9, "STATUS=RUN")
		want(9*time.Second, false)
		notify(2, "STATUS=RUN")
		want(11*time.Second, true)
		notify(1, "WATCHDOG=1")
		want(0, false)

		shutDown()
		notify(120, "EXTEND_TIMEOUT_USEC=10000000") // stop values on a slow line
		want(0, false)
		check(t, end("exit status 0"))
		b.boot("", "", "")
	})
}

func TestTheEndOfThePLC(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		b.boot("", "", "")
		notify, end := b.plc(t.Context())
		notify(1, "STATUS=FAULT: Main overran")
		if got := <-b.reports; !strings.HasPrefix(got, "The PLC is in FAULT: Main overran.\r\n") {
			t.Errorf("errors.txt is %q", got)
		}
		check(t, end("exit status 1: 2026-01-02 03:04:05.678 no processor 9"))
		if got := <-b.reports; got != "the PLC cannot start: exit status 1: no processor 9\r\n" {
			t.Errorf("errors.txt is %q", got)
		}
		b.boot("", "", "")

		notify, end = b.plc(t.Context())
		notify(1, "READY=1")
		check(t, end("signal: killed"))
		b.boot("", causeDied, causeDied)
	})
}

func TestATrialTakesTenSignsOfHealth(t *testing.T) {
	for signsOfHealth, passes := range map[int]bool{9: false, 10: true} {
		synctest.Test(t, func(t *testing.T) {
			b := newBench(t)
			b.card.Running, b.trial = "b", true
			b.write(updateFile, "1.0")
			b.boot("", "", "")
			notify, end := b.plc(t.Context())
			notify(1, "READY=1")
			notify(signsOfHealth, "WATCHDOG=1")
			reboots := end("signal: killed") != nil
			onTrial, err := b.card.OnTrial()
			check(t, err)
			if reboots == passes || onTrial == passes || exists(b.path(updateFile)) == passes || exists(b.path(settledFile)) != passes {
				t.Errorf("after %d signs: reboots %v, on trial %v", signsOfHealth, reboots, onTrial)
			}
		})
	}
}
