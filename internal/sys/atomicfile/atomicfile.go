// Package atomicfile writes a file so that a power cut leaves either the old or the
// new one whole. Any goroutine may call it, but a file has one writer at a time.
//
// [Write] does it in one step. [Stage] and [Commit] are its two halves, for a
// caller who changes several files, or who sets an owner in between.
package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
)

// Write replaces the file at name. The umask applies to mode.
func Write(name string, data []byte, mode fs.FileMode) error {
	root, err := os.OpenRoot(filepath.Dir(name))
	if err != nil {
		return err
	}
	defer root.Close()
	base := filepath.Base(name)
	err = Stage(root, base, data, mode, nil)
	if err == nil {
		err = Commit(root, base)
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return &fs.PathError{Op: failed.Op, Path: name, Err: failed.Err}
	}
	return err
}

// staged is hidden, so that no reader of a folder takes it for one of its files.
func staged(name string) string { return path.Join(path.Dir(name), "."+path.Base(name)+".new") }

// Stage puts the new content on the disk beside the file, which is all that a full
// disk can prevent. If prepare is not nil, it is given the new file while that is
// still empty. A link that somebody has left in its place is not followed.
func Stage(root *os.Root, name string, data []byte, mode fs.FileMode, prepare func(*os.File)) error {
	if err := root.RemoveAll(staged(name)); err != nil {
		return err
	}
	f, err := root.OpenFile(staged(name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if prepare != nil {
		prepare(f)
	}
	_, err = f.Write(data)
	err = errors.Join(err, f.Sync(), f.Close())
	if err != nil {
		Discard(root, name)
	}
	return err
}

// Commit puts what was staged in the file's place.
func Commit(root *os.Root, name string) error {
	if err := root.Rename(staged(name), name); err != nil {
		Discard(root, name)
		return err
	}
	return SyncDir(root, path.Dir(name))
}

// Discard removes what was staged, if there is any.
func Discard(root *os.Root, name string) { _ = root.Remove(staged(name)) }

// SyncDir makes a rename or a removal in that folder outlast a power cut.
func SyncDir(root *os.Root, name string) error {
	dir, err := root.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
