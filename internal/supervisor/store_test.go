package supervisor

import (
	"errors"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/internal/sys/statedir"
)

func TestTheStoreWritesTheNewestAndHoldsNobodyUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var written []string
		s := newStore(func(c contents) error {
			time.Sleep(time.Second)
			written = append(written, c.state.State)
			return nil
		}, slog.New(slog.DiscardHandler))
		began := time.Now()
		for _, state := range []string{"STOP", "FAULT", "RUN"} {
			s.put(contents{state: statedir.Record{State: state}}, func(error) {})
			synctest.Wait()
		}
		if time.Since(began) > 0 {
			t.Error("put waited for the disk")
		}
		s.close()
		if want := []string{"STOP", "RUN"}; !slices.Equal(written, want) {
			t.Errorf("wrote %v, want %v", written, want)
		}
	})
}

func TestAStateThatTheDiskRefusedIsStoredLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		mended, stored := time.Now().Add(time.Minute), make(chan statedir.Record, 1)
		s := newStore(func(c contents) error {
			if time.Now().Before(mended) {
				return errors.New("the card does not answer")
			}
			stored <- c.state
			return nil
		}, slog.New(slog.NewTextHandler(&log, nil)))
		defer s.close()
		fault := statedir.Record{State: statedir.Fault, Cause: "a watchdog"}
		s.put(contents{state: fault}, func(err error) {
			if err == nil {
				t.Error("the failure is not told")
			}
		})
		time.Sleep(time.Hour)
		if len(stored) != 1 || <-stored != fault {
			t.Error("the FAULT never reached the disk")
		}
		synctest.Wait()
		if strings.Count(log.String(), "does not answer") != 1 {
			t.Errorf("the log has\n%s", &log)
		}
	})
}

func TestOnlyARealRunTouchesThePlantsFiles(t *testing.T) {
	state := t.TempDir()
	run := func(o Options, c contents) (found contents) {
		dir, err := statedir.Lock(t.Context(), state)
		if err != nil {
			t.Fatal(err)
		}
		defer dir.Close()
		o.Records, dir.Simulated = state, o.Simulate
		d := openDisk(dir, o, slog.New(slog.DiscardHandler))
		defer d.close()
		found = d.stored
		if err := d.save(c); err != nil {
			t.Fatal(err)
		}
		return found
	}
	plant := contents{statedir.Record{State: statedir.Fault, Cause: "a watchdog"}, []byte(`{"version":1}`), []byte("takt retained values 1\nUDINT 2a Pump.starts\nchecksum 5aea5ae5\n")}
	other := contents{statedir.Record{State: statedir.Run}, []byte("other"), []byte("other")}
	run(Options{}, plant)
	for _, o := range []Options{{Simulate: true}, {Ephemeral: true}} {
		if found := run(o, other); !reflect.DeepEqual(found, contents{}) {
			t.Errorf("%+v finds %+v", o, found)
		}
	}
	if found := run(Options{}, plant); !reflect.DeepEqual(found, plant) {
		t.Errorf("the plant finds %+v", found)
	}
}
