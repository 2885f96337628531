package logs

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/api"
)

const folder = "log" // in the state folder

// A RollingFile keeps the newest records of a log on the disk, in bounded space.
//
// It is two files of JSON lines. When the newer is full it replaces the older. Any
// goroutine of any process may append and read; the file's lock orders those who append.
type RollingFile[T any] struct {
	path string
	size int64
}

// NewRollingFile returns the file of that name in a state folder. It keeps at least the
// newest size bytes, and about twice that at most.
func NewRollingFile[T any](dir, name string, size int64) RollingFile[T] {
	return RollingFile[T]{filepath.Join(dir, folder, name+".v1.jsonl"), size} // the file's name is the version of its format
}

// Events returns the file that has the log lines of all three processes.
func Events(dir string) RollingFile[api.Event] {
	return NewRollingFile[api.Event](dir, "events", 512<<10)
}

// Append adds a record. With sync it waits until that is on the disk.
func (r RollingFile[T]) Append(record T, sync bool) error {
	line, err := json.Marshal(record)
	if err != nil {
		return err
	}
	f, err := r.lock()
	if err != nil {
		return err
	}
	defer f.Close()
	if !endsLine(f) { // a power cut tore the last record, which must not take this one with it
		line = append([]byte{'\n'}, line...)
	}
	if _, err := f.Write(append(line, '\n')); err != nil || !sync {
		return err
	}
	return f.Sync()
}

// lock opens the newer file, with room in it.
func (r RollingFile[T]) lock() (*os.File, error) {
	for {
		f, err := r.open()
		if err != nil {
			return nil, err
		}
		ready, err := r.tryLock(f)
		if ready {
			return f, nil
		}
		f.Close()
		if err != nil && !errors.Is(err, unix.EINTR) {
			return nil, err
		}
	}
}

func (r RollingFile[T]) open() (*os.File, error) {
	const flags = os.O_RDWR | os.O_APPEND | os.O_CREATE | unix.O_NOFOLLOW
	if f, err := os.OpenFile(r.path, flags, 0o640); !errors.Is(err, fs.ErrNotExist) {
		return f, err
	}
	if err := os.Mkdir(filepath.Dir(r.path), 0o750); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return os.OpenFile(r.path, flags, 0o640)
}

// tryLock locks f, and reports whether it is still the newer file and has room. It
// calls the kernel directly, since the core logs here and os.Stat allocates.
func (r RollingFile[T]) tryLock(f *os.File) (ready bool, _ error) {
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX); err != nil {
		return false, err
	}
	var held, named unix.Stat_t
	if err := unix.Fstat(int(f.Fd()), &held); err != nil {
		return false, err
	}
	if unix.Stat(r.path, &named) != nil || held.Dev != named.Dev || held.Ino != named.Ino {
		return false, nil // the file was rotated while this process waited for the lock
	}
	if held.Size >= r.size {
		return false, os.Rename(r.path, r.older())
	}
	return true, nil
}

func (r RollingFile[T]) older() string { return r.path + ".old" }

func endsLine(f *os.File) bool {
	last := []byte{'\n'}
	if size, err := f.Seek(0, io.SeekEnd); err == nil && size > 0 {
		_, _ = f.ReadAt(last, size-1)
	}
	return last[0] == '\n'
}

// Last returns up to n records, newest first. It passes over damaged ones.
func (r RollingFile[T]) Last(n int) ([]T, error) {
	records := []T{}
	var newer []byte
	for _, path := range []string{r.path, r.older()} {
		if len(records) == n {
			break
		}
		data, err := os.ReadFile(path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if len(newer) > 0 && bytes.HasPrefix(data, newer) {
			break // the file that was just read has been rotated, and must not be read twice
		}
		for newer = data; len(data) > 0 && len(records) < n; {
			start := bytes.LastIndexByte(data, '\n')
			var record T
			if json.Unmarshal(data[start+1:], &record) == nil {
				records = append(records, record)
			}
			data = data[:max(start, 0)]
		}
	}
	return records, nil
}

// HandOver gives the logs of a state folder to the folder's owner. Any other
// user must call it after appending, or the PLC could not write to the new files.
func HandOver(dir string) error {
	root, err := os.OpenRoot(dir) // so that no symbolic link leads out of the folder
	if err != nil {
		return err
	}
	defer root.Close()
	var owner unix.Stat_t
	if err := unix.Stat(dir, &owner); err != nil || int(owner.Uid) == os.Geteuid() {
		return err
	}
	return fs.WalkDir(root.FS(), folder, func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		if now := info.Sys().(*syscall.Stat_t); int(now.Uid) != os.Geteuid() || !info.IsDir() && now.Nlink > 1 {
			return nil
		} else if root.Lchown(name, int(owner.Uid), int(owner.Gid)) == nil {
			return nil
		}
		// We are a member of the group, through which the owner must write.
		return errors.Join(root.Lchown(name, -1, int(owner.Gid)), root.Chmod(name, info.Mode()|0o020))
	})
}
