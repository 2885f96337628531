package gateway

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/taktplc/takt/internal/sys/atomicfile"
)

// memory is what one boot tells the next.
type memory struct {
	Version  int    `json:"version"`
	Settings string `json:"settings"` // the last gateway.txt without mistakes, less its password
	Reset    string `json:"reset"`    // its reset number
	Inbox    string `json:"inbox"`    // the digest of the project last seen on the card
	// Refused says that that project had mistakes, and Instead which generation
	// ran for it. The refusal holds until a deploy or rollback brings another.
	Refused bool `json:"refused"`
	Instead int  `json:"instead"`
}

const memoryVersion = 1

// loadMemory takes a file that it cannot read for that of a new card.
func loadMemory(path string) memory {
	var m memory
	data, _ := os.ReadFile(path)
	if json.Unmarshal(data, &m) != nil || m.Version < 1 {
		return memory{Version: memoryVersion}
	}
	return m
}

func (m memory) save(path string) error {
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	if old, _ := os.ReadFile(path); bytes.Equal(old, data) {
		return nil
	}
	return atomicfile.Write(path, data, 0o640)
}

// removeDurably removes a file so that a power cut does not bring it back.
func removeDurably(path string) error {
	if err := os.Remove(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
