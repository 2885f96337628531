package statedir

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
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

func TestAnOrphanedCoreIsWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := t.TempDir()
		first := locked(t, path)
		first.lock.Close()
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
		if i > 0 { // a new file finds no room
			if err := os.Symlink("/dev/full", filepath.Join(d.Path, recordFile+".new")); err != nil {
				t.Fatal(err)
			}
		}
		if err := d.Save(r); err != nil || d.Load() != r {
			t.Errorf("%v came back as %v (%v)", r, d.Load(), err)
		}
	}
}
