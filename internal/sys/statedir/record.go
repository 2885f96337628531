package statedir

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

const (
	recordFile    = "state.json"
	recordVersion = 1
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

// Load returns the stored state. A file that cannot be understood may have
// held a FAULT, so it counts as one.
func (d *Dir) Load() Record {
	path := filepath.Join(d.Path, recordFile)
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
func (d *Dir) Save(r Record) error {
	data, err := json.Marshal(recordJSON{recordVersion, r})
	if err != nil {
		return err
	}
	path, data := filepath.Join(d.Path, recordFile), append(data, '\n')
	err = Replace(path, data)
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

// Replace writes a file so that a power cut leaves either the old or the new
// one whole. A path has one writer at a time.
func Replace(path string, data []byte) error {
	f, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	err = errors.Join(err, f.Sync(), f.Close())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync() // makes the rename last
}
