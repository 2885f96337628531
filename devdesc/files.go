package devdesc

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/text/textfile"
)

// ReadFile reads a description, or all those in an archive or a folder, and returns each distinct device.
func ReadFile(path string) ([]*Device, diag.List) {
	var devices []*Device
	var problems diag.List
	var sources []*source
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		sources = readFile(osFiles{}, path, path, false)
	} else if sources = readFolder(os.DirFS(path), path, false); sources == nil {
		problems.Errorf(diag.Pos{File: path}, "this folder has no *.xml, *.package or *.zip; check its name")
	}
	for _, s := range sources {
		devices, problems = append(devices, s.devices...), append(problems, s.problems...)
	}
	return distinct(devices), problems
}

// osFiles opens any path that the user gives, which os.DirFS would not.
type osFiles struct{}

func (osFiles) Open(name string) (fs.File, error)     { return os.Open(name) }
func (osFiles) Stat(name string) (fs.FileInfo, error) { return os.Stat(name) }

func hasExtension(name string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(path.Ext(name)))
}

func isArchive(name string) bool { return hasExtension(name, ".package", ".zip") }

func unreadable(file string, err error) *source {
	return &source{file: file, problems: diag.List{{Pos: diag.Pos{File: file}, Message: textfile.Explain(err)}}}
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
	case hasExtension(name, ".xml"), isArchive(name):
		f.sources = append(f.sources, readFile(f.fsys, name, file, f.builtIn)...)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		f.sources = append(f.sources, unreadable(file, err))
	case hasExtension(name, ".txt") && hasExtension(name[:len(name)-len(".txt")], ".xml"):
		f.sources = append(f.sources, unreadable(file, errors.New("this is not read, because its name ends in .txt; rename it to end in .xml")))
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
	text, err := textfile.ReadFS(fsys, name, maxFileSize)
	if err == nil && strings.HasPrefix(text, "PK\x03\x04") {
		err = errors.New("this is a zip archive; rename it to end in .zip")
	}
	if err != nil {
		return []*source{unreadable(file, err)}
	}
	return []*source{parse(file, text, builtIn)}
}

// readArchive unpacks into memory only, so an entry's name is no more than a label.
func readArchive(fsys fs.FS, name, file string, builtIn bool) ([]*source, error) {
	info, err := fs.Stat(fsys, name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("this is no ordinary file; give the name of an archive")
	}
	f, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	entries, err := xmlEntries(f, info.Size())
	if err != nil {
		return nil, err
	}
	var sources []*source
	seen := map[[sha256.Size]byte]bool{}
	for _, entry := range entries {
		label := file + path.Clean("/"+strings.ReplaceAll(entry.Name, `\`, "/"))
		var s *source
		if text, err := unpack(entry); err != nil {
			s = unreadable(label, err)
		} else if s = parse(label, text, builtIn); s.foreign || seen[s.digest] {
			continue
		}
		s.archive, seen[s.digest] = file, true
		sources = append(sources, s)
	}
	if sources == nil {
		return nil, errors.New("the archive holds no device description; if there is another archive in it, unpack that one")
	}
	return sources, nil
}

// xmlEntries lists the XML files of an archive. Their sizes can be trusted:
// package zip refuses to unpack more than an entry declares.
func xmlEntries(f fs.File, size int64) (entries []*zip.File, err error) {
	at, ok := f.(io.ReaderAt)
	if !ok {
		data, err := io.ReadAll(io.LimitReader(f, maxUnpacked))
		if err != nil {
			return nil, err
		}
		at = bytes.NewReader(data)
	}
	archive, err := zip.NewReader(at, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("this cannot be read as a zip archive (%w); copy or download it again", err)
	}
	var total uint64
	for _, entry := range archive.File {
		if !hasExtension(entry.Name, ".xml") || textfile.IsLitter(entry.Name) {
			continue
		}
		entries = append(entries, entry)
		if entry.UncompressedSize64 <= maxFileSize {
			total += entry.UncompressedSize64
		}
	}
	if len(entries) > maxEntries {
		return nil, fmt.Errorf("the archive holds more than %d XML files; take out the descriptions that you need", maxEntries)
	}
	if total > maxUnpacked {
		return nil, fmt.Errorf("the archive's XML files unpack to more than %d MB, the most that takt reads; take out the descriptions that you need", maxUnpacked>>20)
	}
	return entries, nil
}

func unpack(entry *zip.File) (text string, err error) {
	const encrypted = 1 // APPNOTE.TXT 4.4.4, bit 0
	switch {
	case entry.UncompressedSize64 > maxFileSize:
		return "", textfile.TooLargeError{Limit: maxFileSize}
	case entry.Flags&encrypted != 0:
		return "", errors.New("the entry is encrypted; unpack it with its password, and use the file itself")
	}
	r, err := entry.Open()
	if err == nil {
		defer r.Close()
		text, err = textfile.Read(r, maxFileSize)
	}
	if err != nil {
		return "", fmt.Errorf("the entry cannot be unpacked (%w); copy the archive again, or unpack it with another tool", err)
	}
	return text, nil
}
