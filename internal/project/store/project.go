package store

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/taktplc/takt/internal/text/textfile"
)

// The limits keep every generation, and one being written, within an image's state partition.
const (
	maxBytes = 40 << 20
	maxFiles = 2000
	maxDepth = 32 // also ends a loop of links
)

// parts are the names at the top of a project folder that belong to the project.
var parts = []string{"takt.yaml", "devices", "programs", "certs"}

// ErrNoProject says that a folder has no takt.yaml.
var ErrNoProject = errors.New("there is no takt.yaml")

var errTooLarge = fmt.Errorf("the project has more than %d MB or %d files; take out the descriptions that it does not use", maxBytes>>20, maxFiles)

// A Project is a copy of a project's files in memory, so that what is checked
// is what gets stored, whatever happens to the folder meanwhile.
type Project struct {
	fs.FS
	Digest  string // of the files' names and contents
	Archive []byte // the form in which it travels, a zip file; see [Receive]
}

// Read copies the project in a folder, without litter and unrelated files.
// FAT ignores letter case, so "Devices" is taken for "devices".
func Read(folder fs.FS) (Project, error) {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return Project{}, err
	}
	var archive bytes.Buffer
	digest := sha256.New()
	p := packer{from: folder, to: zip.NewWriter(&archive), digest: digest}
	for _, part := range parts {
		i := slices.IndexFunc(entries, func(e fs.DirEntry) bool { return e.Name() == part })
		if i < 0 {
			i = slices.IndexFunc(entries, func(e fs.DirEntry) bool { return strings.EqualFold(e.Name(), part) })
		}
		if i >= 0 {
			err = p.add(entries[i].Name(), part)
		} else if part == "takt.yaml" {
			err = ErrNoProject
		}
		if err != nil {
			return Project{}, err
		}
	}
	if err := p.to.Close(); err != nil {
		return Project{}, err
	}
	files, err := zip.NewReader(bytes.NewReader(archive.Bytes()), int64(archive.Len()))
	return Project{files, fmt.Sprintf("%x", digest.Sum(nil)), archive.Bytes()}, err
}

// Receive reads a Project's Archive. One that was cut short or damaged is refused.
func Receive(r io.Reader) (Project, error) {
	const headers = 4 << 20
	archive, err := io.ReadAll(io.LimitReader(r, maxBytes+headers))
	if err != nil {
		return Project{}, err
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return Project{}, fmt.Errorf("the project did not arrive whole (%w); deploy it again", err)
	}
	return Read(files)
}

type packer struct {
	from         fs.FS
	to           *zip.Writer
	digest       io.Writer
	files, bytes int64
}

// add copies a file or folder under another name. It follows links, since
// descriptions are often shared between projects that way.
func (p *packer) add(name, as string) error {
	info, err := fs.Stat(p.from, name)
	switch {
	case err != nil:
		return err
	case strings.Count(name, "/") > maxDepth:
		return fmt.Errorf("%s lies more than %d folders deep; is a link pointing to its own folder?", name, maxDepth)
	case info.Mode().IsRegular():
		return p.addFile(name, as, info.Size())
	case !info.IsDir():
		return fmt.Errorf("%s is neither a file nor a folder; remove it", name)
	}
	entries, err := fs.ReadDir(p.from, name)
	for _, e := range entries {
		if err == nil && !textfile.IsLitter(e.Name()) {
			err = p.add(path.Join(name, e.Name()), path.Join(as, e.Name()))
		}
	}
	return err
}

func (p *packer) addFile(name, as string, size int64) error {
	p.files++
	if size < 0 || size > maxBytes-p.bytes || p.files > maxFiles {
		return errTooLarge
	}
	p.bytes += size
	data, err := fs.ReadFile(p.from, name)
	if err != nil {
		return err
	}
	fmt.Fprintf(p.digest, "%q %x\n", as, sha256.Sum256(data))
	w, err := p.to.CreateHeader(&zip.FileHeader{Name: as, Method: zip.Store})
	if err == nil {
		_, err = w.Write(data)
	}
	return err
}
