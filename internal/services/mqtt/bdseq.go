package mqtt

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
)

const (
	bdSeqFile    = "bdseq.json"
	bdSeqVersion = 1
)

// A bdSeqCounter numbers the CONNECT packets of an edge node, across restarts too
// (tck-id-topics-nbirth-bdseq-increment). A host tells by that number whether a
// death is that of the present birth. It belongs to the goroutine that connects.
//
// To spare an SD card, it stores only the numbers of connections that the broker
// has accepted, since no host sees the others. It overwrites one block in place and
// does not sync, so the kernel folds a run of reconnections into one write. A power
// cut just after connecting therefore uses a number twice.
type bdSeqCounter struct {
	path   string
	log    *slog.Logger
	loaded bool
	next   uint8
}

type storedBdSeq struct {
	Version int   `json:"version"`
	Next    uint8 `json:"next"`
}

// take returns the number for a CONNECT packet. It follows 255 with 0.
func (c *bdSeqCounter) take() uint8 {
	if !c.loaded {
		c.loaded = true
		if err := c.load(); err != nil {
			c.log.Warn("Sparkplug's bdSeq starts again at 0", "file", c.path, "error", err)
		}
	}
	c.next++
	return c.next - 1
}

func (c *bdSeqCounter) load() error {
	data, err := os.ReadFile(c.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	var stored storedBdSeq
	if json.Unmarshal(data, &stored) != nil || stored.Version != bdSeqVersion {
		return errors.New("the file is damaged, or from a newer takt")
	}
	c.next = stored.Next
	return nil
}

// keep stores the count. A disk that is full or read-only does not stop the link.
func (c *bdSeqCounter) keep() {
	if err := c.store(); err != nil {
		c.log.Warn("Sparkplug's bdSeq cannot be stored, so a restart may repeat a number", "error", err)
	}
}

func (c *bdSeqCounter) store() error {
	if err := os.MkdirAll(filepath.Dir(c.path), 0o750); err != nil {
		return err
	}
	f, err := os.OpenFile(c.path, os.O_WRONLY|os.O_CREATE, 0o640)
	if err != nil {
		return err
	}
	// The length never changes, so the file needs no new block.
	size, err := fmt.Fprintf(f, "{\"version\": %d, \"next\": %3d}\n", bdSeqVersion, c.next)
	if err == nil {
		err = f.Truncate(int64(size)) // in case a damaged file was longer
	}
	return errors.Join(err, f.Close())
}
