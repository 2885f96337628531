package taskcfg

import (
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"testing/fstest"
)

// layers shows several file systems as one, in which the first to have a file counts.
type layers struct {
	stack   []fs.FS
	removed map[string]bool
}

// overlaid returns a project's files with those of [Options.Overlay] laid over them.
func overlaid(files fs.FS, overlay map[string][]byte) fs.FS {
	if len(overlay) == 0 {
		return files
	}
	edited, removed := fstest.MapFS{}, map[string]bool{}
	for name, data := range overlay {
		name = path.Clean(name)
		if data == nil {
			removed[name] = true
		} else {
			edited[name] = &fstest.MapFile{Data: data}
		}
	}
	return layers{[]fs.FS{edited, files}, removed}
}

func firstOf[T any](l layers, op, name string, try func(fs.FS, string) (T, error)) (none T, _ error) {
	for _, layer := range l.stack {
		if found, err := try(layer, name); !errors.Is(err, fs.ErrNotExist) && !l.removed[name] {
			return found, err
		}
	}
	return none, &fs.PathError{Op: op, Path: name, Err: fs.ErrNotExist}
}

func (l layers) Open(name string) (fs.File, error) {
	if l.removed[name] {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return firstOf(l, "open", name, fs.FS.Open)
}

func (l layers) Stat(name string) (fs.FileInfo, error) { return firstOf(l, "stat", name, fs.Stat) }

func (l layers) ReadDir(name string) ([]fs.DirEntry, error) {
	if _, err := l.Stat(name); err != nil {
		return nil, err
	}
	byName := map[string]fs.DirEntry{}
	for _, layer := range slices.Backward(l.stack) {
		entries, err := fs.ReadDir(layer, name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for _, entry := range entries {
			if !l.removed[path.Join(name, entry.Name())] {
				byName[entry.Name()] = entry
			}
		}
	}
	var all []fs.DirEntry
	for _, entry := range slices.Sorted(maps.Keys(byName)) {
		all = append(all, byName[entry])
	}
	return all, nil
}
