package gateway

import (
	"context"
	"os"
	"path/filepath"

	"github.com/taktplc/takt/internal/sys/statedir"
)

// Guard stores the FAULTs that the PLC cannot know of, for the package's systemd
// unit, as [Boot] does on the image. The unit calls it before each start and
// after each end; systemd.exec(5) describes the variables.
func Guard(ctx context.Context, stateDir string) error {
	return guard(ctx, stateDir, bootStatusFile)
}

func guard(ctx context.Context, stateDir, bootStatus string) error {
	switch result := os.Getenv("SERVICE_RESULT"); {
	case result == "":
		// The hardware tells of its reset until the next boot, which empties this folder.
		noted := filepath.Join(os.Getenv("RUNTIME_DIRECTORY"), "reset-noted")
		if exists(noted) || !watchdogDidReset(bootStatus) {
			return nil
		}
		if err := storeFault(ctx, stateDir, causeWatchdog); err != nil {
			return err
		}
		return os.WriteFile(noted, nil, 0o644)
	case result == "success", result == "timeout":
		return nil
	case result == "exit-code" && os.Getenv("EXIT_STATUS") != "2": // a panic gives 2, and a refused project 1
		return nil
	}
	return storeFault(ctx, stateDir, causeDied)
}

// storeFault keeps the cause of a FAULT that there already is.
func storeFault(ctx context.Context, stateDir, cause string) error {
	_, err := changeState(ctx, stateDir, func(stored statedir.Record) statedir.Record {
		if stored.State == statedir.Fault {
			return stored
		}
		return statedir.Record{State: statedir.Fault, Cause: cause}
	})
	return err
}

// changeState edits the stored state while no PLC runs.
func changeState(ctx context.Context, stateDir string, change func(statedir.Record) statedir.Record) (statedir.Record, error) {
	dir, err := statedir.Lock(ctx, stateDir)
	if err != nil {
		return statedir.Record{}, err
	}
	defer dir.Close()
	stored := dir.Load()
	state := change(stored)
	if state != stored {
		err = dir.Save(state)
	}
	return state, err
}
