package devdesc

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/text/textfile"
)

// Parse reads one description. With an error among the problems there are no devices.
func Parse(file string, data []byte) ([]*Device, diag.List) {
	c := newSource(file, false, func() ([]byte, error) {
		if len(data) > maxFileSize {
			return nil, textfile.TooLargeError{Limit: maxFileSize}
		}
		return data, nil
	}).contents()
	return c.devices, c.problems
}

// ReadFile reads a description, or all those in an archive or a folder, and returns each distinct device.
func ReadFile(path string) ([]*Device, diag.List) {
	var devices []*Device
	var problems diag.List
	var sources []*source
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		sources = readFile(osFiles{}, path, path, false)
	} else {
		sources = readFolder(os.DirFS(path), path, false)
	}
	if sources == nil {
		problems.Errorf(diag.Pos{File: path}, "this folder has no *.xml, *.package or *.zip; check its name")
	}
	for _, s := range sources {
		c := s.contents()
		devices, problems = append(devices, c.devices...), append(problems, c.problems...)
	}
	return distinct(devices), problems
}

// osFiles opens any path that the user gives, which os.DirFS would not.
type osFiles struct{}

func (osFiles) Open(name string) (fs.File, error)     { return os.Open(name) }
func (osFiles) Stat(name string) (fs.FileInfo, error) { return os.Stat(name) }

// readFolder indexes all descriptions in fsys, which may be nil.
func readFolder(fsys fs.FS, dir string, builtIn bool) []*source {
	f := folder{fsys: fsys, dir: dir, builtIn: builtIn}
	if fsys != nil {
		f.read(".")
	}
	// Copies of a file describe the same devices, under any of their file names.
	originals := map[uint64]*source{}
	for _, s := range f.sources {
		if first := originals[s.digest]; first != nil && s.digest != 0 {
			s.copyOf(first)
		} else {
			originals[s.digest] = s
		}
		s.noteNames()
	}
	return f.sources
}

// A folder reads all descriptions below a directory, which positions call dir.
type folder struct {
	fsys    fs.FS
	dir     string
	builtIn bool
	visited []fs.FileInfo // directories, so that links cannot lead in a circle
	sources []*source
}

func (f *folder) read(name string) {
	file := filepath.Join(f.dir, name)
	stem := strings.TrimSuffix(name, path.Ext(name))
	info, err := fs.Stat(f.fsys, name)
	switch {
	case err == nil && info.IsDir():
		if slices.ContainsFunc(f.visited, func(other fs.FileInfo) bool { return os.SameFile(info, other) }) {
			return
		}
		f.visited = append(f.visited, info)
		entries, err := fs.ReadDir(f.fsys, name)
		if err != nil {
			f.sources = append(f.sources, unreadable(file, err))
		}
		for _, entry := range entries {
			if !textfile.IsLitter(entry.Name()) {
				f.read(path.Join(name, entry.Name()))
			}
		}
	case isDescription(name), isArchive(name):
		f.sources = append(f.sources, readFile(f.fsys, name, file, f.builtIn)...)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		f.sources = append(f.sources, unreadable(file, err))
	case hasExtension(name, ".txt") && isDescription(stem):
		f.sources = append(f.sources, unreadable(file, fmt.Errorf("this is not read, because its name ends in .txt; rename it to end in %s", path.Ext(stem))))
	}
}

// readFile reads the file name of fsys, which positions call file.
func readFile(fsys fs.FS, name, file string, builtIn bool) []*source {
	if isArchive(name) {
		sources, err := readArchive(fsys, name, file, builtIn)
		if err != nil {
			return []*source{unreadable(file, err)}
		}
		return sources
	}
	return []*source{newSource(file, builtIn, func() ([]byte, error) {
		data, err := textfile.BytesFS(fsys, name, maxFileSize)
		if bytes.HasPrefix(data, []byte("PK\x03\x04")) {
			return nil, errors.New("this is a zip archive; rename it to end in .zip")
		}
		return data, err
	})}
}
