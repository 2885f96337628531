package retain

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/taktplc/takt/internal/sys/atomicfile"
)

// Files is the two files of retained values in a state folder. One is whole on the
// disk before the other is touched. It belongs to one goroutine.
type Files struct {
	copies [2]copyFile // the first is the one that is loaded, if it is whole
	stored []byte      // what both hold, unless one is stale
}

type copyFile struct {
	path  string
	file  *os.File // nil until it is first written
	whole bool
	stale bool // it does not hold Files.stored
}

// Open returns the stored values for [NewTracker], or nil if there are none. A
// simulation has files of its own, so that it cannot change the plant's counts.
// The Files are usable even after an error, which says that there were values, and
// that they are lost.
func Open(dir string, simulated bool, log *slog.Logger) (*Files, []byte, error) {
	name := filepath.Join(dir, "retained")
	if simulated {
		name += "-simulated"
	}
	f := &Files{copies: [2]copyFile{{path: name}, {path: name + ".copy"}}}
	var problems []string
	for i := range f.copies {
		c := &f.copies[i]
		data, err := os.ReadFile(c.path)
		if err == nil {
			_, data, err = decode(data)
		}
		c.whole = err == nil
		if c.whole && f.stored == nil {
			f.stored = data
		}
		c.stale = !c.whole || !bytes.Equal(data, f.stored)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			problems = append(problems, c.keepUnusable(err))
		}
	}
	switch what := strings.Join(problems, ", and "); {
	case what != "" && f.stored == nil:
		return f, nil, fmt.Errorf("the retained values are lost, and have their initial values: %s; check them before you reset", what)
	case what != "":
		log.Warn("the retained values come from their last good copy: " + what)
	}
	return f, f.stored, nil
}

// keepUnusable copies a file that cannot be used for whoever wants to look into it, and says what is wrong.
func (c *copyFile) keepUnusable(err error) string {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Sprintf("%s cannot be read (%v)", c.path, failed.Err)
	}
	if data, err := os.ReadFile(c.path); err == nil {
		_ = os.WriteFile(c.path+".unusable", data, 0o640) // it is only evidence
	}
	return c.path + " " + err.Error()
}

// Write returns when both files hold text, which the caller must not change
// afterwards. It leaves a file alone that holds it already.
func (f *Files) Write(text []byte) error {
	first, second := &f.copies[0], &f.copies[1]
	if !bytes.Equal(text, f.stored) {
		f.stored, first.stale, second.stale = text, true, true
	}
	if first.whole && !second.whole { // Never risk the only whole one.
		first, second = second, first
	}
	for _, c := range [...]*copyFile{first, second} {
		if !c.stale {
			continue
		}
		if err := c.write(text); err != nil {
			return err
		}
	}
	return nil
}

// Close closes the files.
func (f *Files) Close() {
	for _, c := range f.copies {
		if c.file != nil {
			c.file.Close()
		}
	}
}

// write makes the file by a rename, so that one which exists has once been whole.
// Later it writes in place, which costs an SD card least and needs no free space.
func (c *copyFile) write(text []byte) (err error) {
	if c.file == nil {
		c.file, err = os.OpenFile(c.path, os.O_WRONLY, 0)
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = atomicfile.Write(c.path, text, 0o640)
	} else if err == nil {
		_, err = c.file.WriteAt(text, 0)
		if err == nil {
			err = cmp.Or(c.file.Truncate(int64(len(text))), c.file.Sync())
		}
	}
	c.whole, c.stale = err == nil, err != nil
	return err
}
