package logs

// A Book keeps the newest records of a log on the disk, in bounded
// space: the event log and the audit log.
//
// A book is two files of JSON lines. When the newer is full it replaces the
// older. Any goroutine of any process may append and read; the file's lock
// orders those who append.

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

// A Book holds records of one type.
type Book[T any] struct {
	path string
	size int64
}

// NewBook returns the book of that name in a state folder. It keeps at least the
// newest size bytes, and about twice that at most.
func NewBook[T any](dir, name string, size int64) Book[T] {
	return Book[T]{filepath.Join(dir, folder, name+".v1.jsonl"), size} // another format must take another name
}

// Events returns the book that has the log lines of all three processes.
func Events(dir string) Book[api.Event] { return NewBook[api.Event](dir, "events", 512<<10) }

// Append adds a record. With sync it waits until that is on the disk.
func (b Book[T]) Append(record T, sync bool) error {
	line, err := json.Marshal(record)
	if err != nil {
		return err
	}
	f, err := b.lock()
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
func (b Book[T]) lock() (*os.File, error) {
	for {
		f, err := b.open()
		if err != nil {
			return nil, err
		}
		ready, err := b.take(f)
		if ready {
			return f, nil
		}
		f.Close()
		if err != nil && !errors.Is(err, unix.EINTR) {
			return nil, err
		}
	}
}

func (b Book[T]) open() (*os.File, error) {
	const flags = os.O_RDWR | os.O_APPEND | os.O_CREATE | unix.O_NOFOLLOW
	if f, err := os.OpenFile(b.path, flags, 0o640); !errors.Is(err, fs.ErrNotExist) {
		return f, err
	}
	if err := os.Mkdir(filepath.Dir(b.path), 0o750); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return os.OpenFile(b.path, flags, 0o640)
}

// take asks the kernel itself: the core logs here, and os.Stat leaves garbage.
func (b Book[T]) take(f *os.File) (ready bool, _ error) {
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX); err != nil {
		return false, err
	}
	var held, named unix.Stat_t
	if err := unix.Fstat(int(f.Fd()), &held); err != nil {
		return false, err
	}
	if unix.Stat(b.path, &named) != nil || held.Dev != named.Dev || held.Ino != named.Ino {
		return false, nil // it became the older while we waited
	}
	if held.Size >= b.size {
		return false, os.Rename(b.path, b.older())
	}
	return true, nil
}

func (b Book[T]) older() string { return b.path + ".old" }

func endsLine(f *os.File) bool {
	last := []byte{'\n'}
	if size, err := f.Seek(0, io.SeekEnd); err == nil && size > 0 {
		_, _ = f.ReadAt(last, size-1)
	}
	return last[0] == '\n'
}

// Last returns up to n records, newest first. It passes over damaged ones.
func (b Book[T]) Last(n int) ([]T, error) {
	records := []T{}
	var newer []byte
	for _, path := range []string{b.path, b.older()} {
		if len(records) == n {
			break
		}
		data, err := os.ReadFile(path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if len(newer) > 0 && bytes.HasPrefix(data, newer) {
			break // the file that was just read has become the older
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

// HandOver gives the books of a state folder to the folder's owner. Another
// user calls it after appending, or the PLC could not write to what that made.
func HandOver(dir string) error {
	root, err := os.OpenRoot(dir) // which no link leads out of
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
