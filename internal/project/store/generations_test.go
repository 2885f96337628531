package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one with %q", err, part)
	}
}

// files returns a folder in which each file holds the text.
func projectFiles(text string, names ...string) fstest.MapFS {
	folder := fstest.MapFS{}
	for _, name := range names {
		folder[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return folder
}

func read(t *testing.T, folder fs.FS) Project {
	t.Helper()
	p, err := Read(folder)
	check(t, err)
	return p
}

func TestReadTakesOnlyTheProject(t *testing.T) {
	clean := []string{"certs/ca.pem", "devices/vendor/Relays.XML", "programs/pump.st", "takt.yaml"}
	p := read(t, projectFiles("x", "TAKT.YAML", "Devices/vendor/Relays.XML", "programs/pump.st", "certs/ca.pem",
		"._takt.yaml", "Devices/._x.xml", "Devices/.DS_Store", "Devices/__MACOSX/x.xml", ".Trashes/1",
		"System Volume Information/IndexerVolumeGuid", "gateway.txt", "errors.txt"))
	var got []string
	check(t, fs.WalkDir(p, ".", func(name string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			got = append(got, name)
		}
		return err
	}))
	if !slices.Equal(got, clean) {
		t.Errorf("the project has %q, want %q", got, clean)
	}
	if p.Digest != read(t, projectFiles("x", clean...)).Digest {
		t.Error("litter or letter case changes the digest")
	}
	for _, other := range []fs.FS{projectFiles("y", clean...), projectFiles("x", clean[1:]...), projectFiles("x", append(clean[1:], "certs/other.pem")...)} {
		if p.Digest == read(t, other).Digest {
			t.Errorf("%v has the same digest", other)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	if _, err := Read(projectFiles("x", "devices/a.xml")); !errors.Is(err, ErrNoProject) {
		t.Errorf("without takt.yaml: %v", err)
	}
	many := projectFiles("", "takt.yaml")
	for i := range maxFiles {
		many[fmt.Sprintf("devices/%d/%d.xml", i/50, i)] = &fstest.MapFile{}
	}
	_, err := Read(many)
	wantError(t, err, "2000 files")

	dir := t.TempDir()
	check(t, os.CopyFS(dir, projectFiles("x", "takt.yaml", "devices/large.zip")))
	check(t, os.Truncate(dir+"/devices/large.zip", 1<<30))
	_, err = Read(os.DirFS(dir))
	wantError(t, err, "more than 40 MB")

	check(t, os.Symlink(".", dir+"/devices/again"))
	_, err = Read(os.DirFS(dir))
	wantError(t, err, "link")
}

func TestReceive(t *testing.T) {
	sent := read(t, projectFiles("the text of a file", "takt.yaml", "programs/pump.st"))
	got, err := Receive(bytes.NewReader(sent.Archive))
	if err != nil || got.Digest != sent.Digest {
		t.Errorf("the whole archive gives %q, %v", got.Digest, err)
	}
	for n := range sent.Archive {
		if _, err := Receive(bytes.NewReader(sent.Archive[:n])); err == nil {
			t.Fatalf("the first %d of %d bytes pass for a project", n, len(sent.Archive))
		}
	}
	_, err = Receive(bytes.NewReader(bytes.Replace(sent.Archive, []byte("text"), []byte("test"), 1)))
	wantError(t, err, "checksum")
}

type testStore struct {
	*Store
	t   *testing.T
	dir string
}

func newStore(t *testing.T) testStore {
	dir := t.TempDir()
	check(t, Create(dir))
	s, err := Open(dir)
	check(t, err)
	t.Cleanup(s.Close)
	return testStore{s, t, dir}
}

func accept() error { return nil }

func (s testStore) deploy(texts ...string) {
	s.t.Helper()
	for _, text := range texts {
		check(s.t, s.Deploy(read(s.t, projectFiles(text, "takt.yaml", "devices/"+text)), accept))
	}
}

// want checks what the PLC would run, and then what each rollback would bring.
func (s testStore) want(texts ...string) {
	s.t.Helper()
	running, _ := os.ReadFile(filepath.Join(Link(s.dir), "takt.yaml"))
	got := []string{string(running)}
	for n := s.Before(s.Current()); n > 0; n = s.Before(n) {
		text, err := fs.ReadFile(s.Files(n), "takt.yaml")
		check(s.t, err)
		got = append(got, string(text))
	}
	if !slices.Equal(got, texts) {
		s.t.Errorf("the generations are %q, want %q", got, texts)
	}
}

func TestHistory(t *testing.T) {
	s := newStore(t)
	s.deploy("a", "b", "b")
	s.want("b", "a")
	s.deploy("c", "d")
	s.want("d", "c", "b")

	check(t, s.Switch(s.Before(s.Current()), accept))
	s.want("c", "b")
	s.deploy("e")
	s.want("e", "c", "b") // not d, which was rolled back

	for range 2 {
		check(t, s.Switch(0, accept))
		s.want("")
	}
}

func TestRefusedDeployChangesNothing(t *testing.T) {
	s := newStore(t)
	refuse := func(history ...string) {
		t.Helper()
		wantError(t, s.Deploy(read(t, projectFiles("bad", "takt.yaml")), func() error {
			s.want(append([]string{"bad"}, history...)...)
			return errors.New("the PLC says no")
		}), "the PLC says no")
	}
	refuse()
	s.want("")
	s.deploy("a", "b", "c")
	refuse("c", "b", "a")
	s.want("c", "b", "a")
}

func TestDeployAfterAPowerCut(t *testing.T) {
	s := newStore(t)
	s.deploy("a")
	check(t, os.CopyFS(s.dir, projectFiles("half", "generations/.new/devices/half", "generations/.old/half", "generations/2/devices/half")))
	check(t, os.Symlink("generations/2", s.dir+"/project.new"))
	s.want("a")
	s.deploy("b")
	s.want("b", "a")
	if got := read(t, os.DirFS(Link(s.dir))); got.Digest != read(t, projectFiles("b", "takt.yaml", "devices/b")).Digest {
		t.Error("the new generation holds remains of the one that was cut short")
	}
}

func TestTheGroupMayReplaceAGeneration(t *testing.T) {
	s := newStore(t)
	s.deploy("a")
	info, err := os.Stat(Link(s.dir) + "/devices")
	check(t, err)
	if want := fs.ModeDir | fs.ModeSetgid | 0o775; info.Mode() != want {
		t.Errorf("a folder has the mode %v, want %v", info.Mode(), want)
	}
}

func TestOpenRefuses(t *testing.T) {
	_, err := Open(newStore(t).dir)
	wantError(t, err, "another deploy")
	_, err = Open(t.TempDir())
	wantError(t, err, "this is no gateway")
}
