package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"testing/fstest"

	"github.com/taktplc/takt/internal/sys/atomicfile"
)

// Store makes the edits and calls apply. If either fails, the files are as they were.
func (f Folder) Store(apply func() error, edits ...Edit) error {
	if f.State != "" {
		return f.deploy(apply, edits)
	}
	before, err := f.Before(edits...)
	if err != nil {
		return err
	}
	root, err := os.OpenRoot(f.Dir) // an os.Root, so that no symbolic link can lead out of the folder
	if err != nil {
		return err
	}
	defer root.Close()
	defer discard(root, before)
	if err := stage(root, Overlaid(edits...)); err != nil {
		return fmt.Errorf("the project cannot be stored: %w", err)
	}
	err = commit(root, Overlaid(edits...))
	if err == nil {
		err = apply()
	}
	if err != nil {
		undone := stage(root, before)
		if undone == nil {
			undone = commit(root, before)
		}
		return errors.Join(err, undone)
	}
	return nil
}

// stage writes the new files under temporary names. That is the only step that a full disk
// can make fail.
func stage(root *os.Root, files Overlay) error {
	for name, data := range files {
		if data == nil {
			continue
		}
		mode := fs.FileMode(0o664)
		if info, err := root.Lstat(name); err == nil && !info.Mode().IsRegular() {
			return fmt.Errorf("%s is a link; change the file that it leads to", name)
		} else if err == nil {
			mode = info.Mode().Perm()
		}
		if err := root.MkdirAll(path.Dir(name), 0o775); err != nil {
			return err
		}
		if err := atomicfile.Stage(root, name, data, mode, nil); err != nil {
			return err
		}
	}
	return nil
}

func commit(root *os.Root, files Overlay) (err error) {
	for name, data := range files {
		if data != nil {
			err = errors.Join(err, atomicfile.Commit(root, name))
		} else if _, missing := root.Lstat(name); missing == nil {
			err = errors.Join(err, root.RemoveAll(name), atomicfile.SyncDir(root, path.Dir(name)))
		}
	}
	return err
}

func discard(root *os.Root, files Overlay) {
	for name := range files {
		atomicfile.Discard(root, name)
	}
}

func (f Folder) deploy(apply func() error, edits []Edit) error {
	generations, err := Open(f.State)
	if err != nil {
		return err
	}
	defer generations.Close()
	if _, err := f.Before(edits...); err != nil {
		return err
	}
	current, files := generations.Files(generations.Current()), fstest.MapFS{}
	err = fs.WalkDir(current, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name] = new(fstest.MapFile)
			files[name].Data, err = fs.ReadFile(current, name)
		}
		return err
	})
	if err != nil {
		return err
	}
	for _, e := range edits {
		files[e.Path] = (&fstest.MapFile{Data: e.data})
		if e.data == nil {
			delete(files, e.Path)
		}
	}
	next, err := Read(files)
	if err != nil {
		return err
	}
	return generations.Deploy(next, apply)
}
