package supervisor

import (
	"errors"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/internal/sys/statedir"
)

func TestTheStoreWritesOnlyChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var written []string
		full := false
		s := newStore(statedir.Record{State: "RUN"}, func(r statedir.Record) error {
			time.Sleep(time.Second)
			if full {
				return errors.New("no space left")
			}
			written = append(written, r.State)
			return nil
		}, slog.New(slog.DiscardHandler))
		put := func(state string) {
			stored := make(chan struct{})
			s.put(statedir.Record{State: state}, func() { close(stored) })
			<-stored
		}
		put("RUN")
		put("STOP")
		put("STOP")
		full = true
		put("FAULT")
		full = false
		put("FAULT")

		began := time.Now()
		for _, state := range []string{"STOP", "FAULT", "RUN"} {
			s.put(statedir.Record{State: state}, func() {})
			synctest.Wait()
		}
		if time.Since(began) > 0 {
			t.Error("put waited for the disk")
		}
		s.close()
		if want := []string{"STOP", "FAULT", "STOP", "RUN"}; !slices.Equal(written, want) {
			t.Errorf("wrote %v, want %v", written, want)
		}
	})
}

func TestAStateThatTheDiskRefusedIsStoredLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mended, stored := time.Now().Add(time.Minute), make(chan statedir.Record, 1)
		s := newStore(statedir.Record{}, func(r statedir.Record) error {
			if time.Now().Before(mended) {
				return errors.New("the card does not answer")
			}
			stored <- r
			return nil
		}, slog.New(slog.DiscardHandler))
		defer s.close()
		fault := statedir.Record{State: statedir.Fault, Cause: "a watchdog"}
		s.put(fault, func() {})
		time.Sleep(time.Hour)
		if len(stored) != 1 || <-stored != fault {
			t.Error("the FAULT never reached the disk")
		}
	})
}
