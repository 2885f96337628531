package statedir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/internal/sys/atomicfile"
)

func locked(t *testing.T, path string) *Dir {
	t.Helper()
	d, err := Lock(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Close)
	return d
}

func TestASecondHolderIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "state")
	first := locked(t, path)
	_, err := Lock(t.Context(), path)
	if !errors.Is(err, ErrTaken) || !strings.Contains(err.Error(), fmt.Sprintf("(process %d)", os.Getpid())) {
		t.Fatalf("got %v", err)
	}
	first.Close()
	locked(t, path)
}

func TestDeletingTheLockFilesLetsNoSecondHolderIn(t *testing.T) {
	path := t.TempDir()
	locked(t, path)
	for _, name := range []string{"supervisor.lock", "core.lock"} {
		if err := os.Remove(filepath.Join(path, name)); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := Lock(t.Context(), path); !errors.Is(err, ErrTaken) {
		t.Fatalf("got %v", err)
	}
}

func TestAnOrphanedCoreIsWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := t.TempDir()
		first := locked(t, path)
		first.unlock()
		if _, err := Lock(t.Context(), path); !errors.Is(err, ErrTaken) {
			t.Fatalf("with a core that never ends: %v", err)
		}
		began := time.Now()
		time.AfterFunc(time.Second, first.Close)
		locked(t, path)
		if time.Since(began) < time.Second {
			t.Error("got the folder while the core held it")
		}
	})
}

func TestTheRecordComesBack(t *testing.T) {
	d := locked(t, t.TempDir())
	if got := d.Load(); got != (Record{}) {
		t.Errorf("a new folder holds %v", got)
	}
	want := Record{Fault, "the watchdog of Fast tripped"}
	if err := d.Save(want); err != nil {
		t.Fatal(err)
	}
	if got := d.Load(); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestARecordThatMakesNoSenseIsAFault(t *testing.T) {
	d := locked(t, t.TempDir())
	for content, cause := range map[string]string{
		``:                            "damaged",
		`{"version":1,"sta`:           "damaged",
		`{"state":"RUN"}`:             "damaged",
		`{"version":1,"state":"GO"}`:  "damaged",
		`{"version":2,"state":"RUN"}`: "newer takt",
	} {
		if err := os.WriteFile(filepath.Join(d.Path, recordFile), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := d.Load(); got.State != Fault || !strings.Contains(got.Cause, cause) {
			t.Errorf("%q gives %v, want FAULT, %s", content, got, cause)
		}
	}
}

func TestTheStateIsStoredOnAFullDisk(t *testing.T) {
	d := locked(t, t.TempDir())
	for i, r := range []Record{{State: Run}, {Fault, "a cause that makes the file longer"}, {State: Stop}} {
		write := atomicfile.Write
		if i > 0 { // A new file finds no room.
			write = func(string, []byte, fs.FileMode) error { return syscall.ENOSPC }
		}
		if err := d.save(r, write); err != nil || d.Load() != r {
			t.Errorf("%v came back as %v (%v)", r, d.Load(), err)
		}
	}
}

func TestASimulationHasAStateOfItsOwn(t *testing.T) {
	plant := locked(t, t.TempDir())
	simulation := &Dir{Path: plant.Path, Simulated: true}
	fault := Record{Fault, "a watchdog"}
	if err := plant.Save(fault); err != nil || simulation.Load() != (Record{}) {
		t.Errorf("the simulation finds %v (%v)", simulation.Load(), err)
	}
	if err := simulation.Save(Record{State: Run}); err != nil || plant.Load() != fault || simulation.Load().State != Run {
		t.Errorf("the plant has %v, the simulation %v (%v)", plant.Load(), simulation.Load(), err)
	}
}
