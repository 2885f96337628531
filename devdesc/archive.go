package devdesc

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/taktplc/takt/internal/text/textfile"
)

func isArchive(name string) bool { return hasExtension(name, ".package", ".zip") }

// readArchive unpacks into memory only, so an entry's name is no more than a label.
func readArchive(fsys fs.FS, name, file string, builtIn bool) ([]*source, error) {
	info, err := fs.Stat(fsys, name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("this is no ordinary file; give the name of an archive")
	}
	at, err := randomAccess(fsys, name)
	if err != nil {
		return nil, err
	}
	entries, err := descriptionEntries(at, info.Size())
	if err != nil {
		return nil, err
	}
	var sources []*source
	seen := map[uint64]bool{}
	for _, entry := range entries {
		label := file + path.Clean("/"+strings.ReplaceAll(entry.Name, `\`, "/"))
		s := newSource(label, builtIn, func() ([]byte, error) { return unpack(entry) })
		if s.index == nil && s.contents().foreign || s.digest != 0 && seen[s.digest] {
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

// randomAccess returns a reader of a file that needs no closing, since an entry may be unpacked at any later time.
func randomAccess(fsys fs.FS, name string) (io.ReaderAt, error) {
	f, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if _, ok := f.(io.ReaderAt); ok {
		return reopened{fsys, name}, nil
	}
	data, err := io.ReadAll(io.LimitReader(f, maxUnpacked))
	return bytes.NewReader(data), err
}

// reopened is a file that is opened for each read.
type reopened struct {
	fsys fs.FS
	name string
}

func (r reopened) ReadAt(p []byte, offset int64) (int, error) {
	f, err := r.fsys.Open(r.name)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	at, ok := f.(io.ReaderAt)
	if !ok {
		return 0, errors.New("the archive has been replaced")
	}
	return at.ReadAt(p, offset)
}

// descriptionEntries lists the files of an archive that may be descriptions. Their
// sizes can be trusted: package zip refuses to unpack more than an entry declares.
func descriptionEntries(at io.ReaderAt, size int64) (entries []*zip.File, err error) {
	archive, err := zip.NewReader(at, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("this cannot be read as a zip archive (%w); copy or download it again", err)
	}
	var total uint64
	for _, entry := range archive.File {
		if !isDescription(entry.Name) || textfile.IsLitter(entry.Name) {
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

func unpack(entry *zip.File) (data []byte, err error) {
	const encrypted = 1 // APPNOTE.TXT 4.4.4, bit 0
	switch {
	case entry.UncompressedSize64 > maxFileSize:
		return nil, textfile.TooLargeError{Limit: maxFileSize}
	case entry.Flags&encrypted != 0:
		return nil, errors.New("the entry is encrypted; unpack it with its password, and use the file itself")
	}
	r, err := entry.Open()
	if err == nil {
		defer r.Close()
		data, err = textfile.Bytes(r, int64(entry.UncompressedSize64), maxFileSize)
	}
	if err != nil {
		return nil, fmt.Errorf("the entry cannot be unpacked (%w); copy the archive again, or unpack it with another tool", err)
	}
	return data, nil
}
