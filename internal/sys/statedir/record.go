package statedir

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/taktplc/takt/internal/sys/atomicfile"
)

const (
	recordFile          = "state.json"
	simulatedRecordFile = "state-simulated.json"
	ledgerFile          = "ledger.json"
	recordVersion       = 1
)

// The states that a Record can hold.
const (
	Run   = "RUN"
	Stop  = "STOP"
	Fault = "FAULT"
)

// A Record is the PLC's state as it outlasts a restart. The zero Record stands
// for a PLC that has never run.
type Record struct {
	State string `json:"state"`
	Cause string `json:"cause,omitempty"` // of a FAULT
}

type recordJSON struct {
	Version int `json:"version"`
	Record
}

func (d *Dir) recordPath() string {
	if d.Simulated {
		return filepath.Join(d.Path, simulatedRecordFile)
	}
	return filepath.Join(d.Path, recordFile)
}

// Load returns the stored state. A file that cannot be understood may have
// held a FAULT, so it counts as one.
func (d *Dir) Load() Record {
	path := d.recordPath()
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Record{}
	}
	var stored recordJSON
	switch {
	case err != nil:
		return Record{Fault, fmt.Sprintf("the stored state cannot be read: %v", err)}
	case json.Unmarshal(data, &stored) != nil:
	case stored.Version > recordVersion:
		return Record{Fault, fmt.Sprintf("the stored state in %s was written by a newer takt", path)}
	case stored.Version == recordVersion && (stored.State == Run || stored.State == Stop || stored.State == Fault):
		return stored.Record
	}
	return Record{Fault, fmt.Sprintf("the stored state in %s is damaged", path)}
}

// Save stores the state.
func (d *Dir) Save(r Record) error { return d.save(r, atomicfile.Write) }

func (d *Dir) save(r Record, write func(string, []byte, fs.FileMode) error) error {
	data, err := json.Marshal(recordJSON{recordVersion, r})
	if err != nil {
		return err
	}
	path, data := d.recordPath(), append(data, '\n')
	err = write(path, data, 0o640)
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		if overwrite(path, data) == nil {
			return nil
		}
	}
	return err
}

// overwrite uses the block that a file already has, so that a FAULT is stored on
// a full disk too. A power cut may tear the file, and that reads as a FAULT.
func overwrite(path string, data []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err == nil {
		err = errors.Join(f.Truncate(int64(len(data))), f.Sync())
	}
	return errors.Join(err, f.Close())
}

// LoadLedger returns what SaveLedger stored, or nil. Only package buscycle knows
// the format.
func (d *Dir) LoadLedger() ([]byte, error) {
	data, err := os.ReadFile(filepath.Join(d.Path, ledgerFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

// SaveLedger stores what a later PLC needs in order to deliver the stop values
// that this one's project may owe.
func (d *Dir) SaveLedger(data []byte) error {
	return atomicfile.Write(filepath.Join(d.Path, ledgerFile), data, 0o640)
}
