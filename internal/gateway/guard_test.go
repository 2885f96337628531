package gateway

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/taktplc/takt/internal/sys/statedir"
)

func TestGuard(t *testing.T) {
	state, bootStatus := t.TempDir(), filepath.Join(t.TempDir(), "bootstatus")
	t.Setenv("RUNTIME_DIRECTORY", t.TempDir())
	for _, step := range []struct{ bootStatus, result, exit, cause string }{
		{"0", "", "", ""},
		{"32", "", "", causeWatchdog},
		{"32", "", "", ""}, // a restart within the same boot
		{"32", "success", "0", ""},
		{"32", "exit-code", "1", ""},
		{"32", "exit-code", "2", causeDied},
		{"32", "watchdog", "ABRT", causeDied},
		{"32", "signal", "KILL", causeDied},
	} {
		check(t, os.WriteFile(bootStatus, []byte(step.bootStatus+"\n"), 0o644))
		t.Setenv("SERVICE_RESULT", step.result)
		t.Setenv("EXIT_STATUS", step.exit)
		check(t, guard(t.Context(), state, bootStatus))
		_, err := changeState(t.Context(), state, func(stored statedir.Record) statedir.Record {
			if stored.Cause != step.cause {
				t.Errorf("%q leaves %+v", step, stored)
			}
			return statedir.Record{State: statedir.Stop}
		})
		check(t, err)
	}
}
