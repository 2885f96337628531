package store

// A Folder changes the files of a project for someone on the network. It
// reaches takt.yaml, programs and descriptions, and nothing else; and it never
// overwrites a change that the editor has not seen.
//
// The services call it, one change at a time. Its refusals are of the type [*api.Error].

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/text/textfile"
)

const (
	projectFile    = "takt.yaml"
	programsFolder = "programs"
	devicesFolder  = "devices"

	maxName      = 200 // bytes
	maxEditDepth = 8
)

// A Folder is a project on the disk.
type Folder struct {
	Dir string
	// State is the state folder, if Dir is its link to a generation. A change
	// then makes a new generation.
	State string
}

// An Edit replaces or removes one file.
type Edit struct {
	Path     string // below the folder
	data     []byte // nil removes it
	revision string // that the file must have
}

// anyRevision replaces a file whatever it holds.
const anyRevision = "*"

// Overlay holds the files that edits change, as [taskcfg.Options] takes them.
type Overlay = map[string][]byte

func refusal(status int, format string, args ...any) error {
	return &api.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

// Sources returns takt.yaml and the programs, as UTF-8 with LF line ends.
func (f Folder) Sources() (api.Project, error) {
	files := os.DirFS(f.Dir)
	names := []string{f.spelled(projectFile)}
	_ = fs.WalkDir(files, f.spelled(programsFolder), func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && isSource(name) { // a check reports what cannot be read
			names = append(names, name)
		}
		return nil
	})
	var project api.Project
	for _, name := range names {
		data, err := f.read(name)
		if err != nil {
			return project, err
		}
		project.Files = append(project.Files, api.File{Path: name, Text: textfile.Decode(data), Revision: revision(data)})
	}
	return project, nil
}

// SourceEdits returns the edits of takt.yaml and programs that files ask for.
func (f Folder) SourceEdits(files []api.File) ([]Edit, error) {
	var edits []Edit
	for _, file := range files {
		if !isSource(file.Path) {
			return nil, refusal(http.StatusBadRequest, "%q cannot be edited; there are takt.yaml and programs/NAME.st", file.Path)
		}
		e := Edit{Path: f.spelled(file.Path), revision: file.Revision}
		if slices.ContainsFunc(edits, func(o Edit) bool { return o.Path == e.Path }) {
			return nil, refusal(http.StatusBadRequest, "%s is there twice; send each file once", file.Path)
		}
		if !file.Remove {
			e.data = append([]byte{}, file.Text...)
		}
		edits = append(edits, e)
	}
	return edits, nil
}

// DescriptionEdit returns the edit that puts a file into devices/, or with nil removes it.
func (f Folder) DescriptionEdit(name string, data []byte, replace bool) (Edit, error) {
	ending := strings.ToLower(path.Ext(name))
	if !isPlain(name) || !slices.Contains([]string{".xml", ".package", ".zip"}, ending) || data != nil && strings.Contains(name, "/") {
		return Edit{}, refusal(http.StatusBadRequest, "%q is no name for a description; give a plain one that ends in .xml, .package or .zip", name)
	}
	e := Edit{Path: f.spelled(devicesFolder + "/" + name), data: data}
	stored, err := f.read(e.Path)
	switch {
	case err != nil:
		return e, err
	case data == nil && stored == nil:
		return e, refusal(http.StatusNotFound, "there is no %s", e.Path)
	case data == nil || replace:
		e.revision = anyRevision
	case stored != nil && revision(stored) != revision(data):
		return e, refusal(http.StatusPreconditionFailed, "%s is there already, with other contents; replace it, or rename the new file", e.Path)
	default:
		e.revision = revision(stored)
	}
	return e, nil
}

func isSource(name string) bool {
	folded := strings.ToLower(name)
	return isPlain(name) && (folded == projectFile || strings.HasPrefix(folded, programsFolder+"/") && path.Ext(folded) == ".st")
}

// isPlain reports whether a path stays below its folder, is not hidden, and
// means the same on the laptop to which the project may be copied.
func isPlain(name string) bool {
	odd := func(r rune) bool { return !unicode.IsGraphic(r) || strings.ContainsRune(`\:*?"<>|`, r) }
	return fs.ValidPath(name) && len(name) <= maxName && strings.Count(name, "/") <= maxEditDepth &&
		!textfile.IsLitter(name) && !strings.ContainsFunc(name, odd)
}

// spelled gives the first part of a path the letter case that it has on the disk.
func (f Folder) spelled(name string) string {
	first, rest, _ := strings.Cut(name, "/")
	first = strings.ToLower(first)
	if _, err := os.Stat(path.Join(f.Dir, first)); err != nil {
		entries, _ := os.ReadDir(f.Dir) // whoever opens name reports the error
		if i := slices.IndexFunc(entries, func(e fs.DirEntry) bool { return strings.EqualFold(e.Name(), first) }); i >= 0 {
			first = entries[i].Name()
		}
	}
	return path.Join(first, rest)
}

// read returns nil for a file that is not there.
func (f Folder) read(name string) ([]byte, error) {
	data, err := os.ReadFile(path.Join(f.Dir, name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

func revision(data []byte) string {
	if data == nil {
		return ""
	}
	sum := sha256.Sum256(data)
	return fmt.Sprintf("%x", sum[:8])
}

// Overlaid returns what the edits would store.
func Overlaid(edits ...Edit) Overlay {
	overlay := Overlay{}
	for _, e := range edits {
		overlay[e.Path] = e.data
	}
	return overlay
}

// Before returns the files that the edits would replace. It fails if one is not
// what its editor saw.
func (f Folder) Before(edits ...Edit) (Overlay, error) {
	before := Overlay{}
	for _, e := range edits {
		stored, err := f.read(e.Path)
		if err != nil {
			return nil, err
		} else if e.revision != anyRevision && e.revision != revision(stored) {
			return nil, refusal(http.StatusPreconditionFailed, "someone else has changed %s meanwhile; copy your text, load the file again and repeat your change", e.Path)
		}
		before[e.Path] = stored
	}
	return before, nil
}
