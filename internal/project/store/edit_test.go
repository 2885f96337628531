package store

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/internal/api"
)

var files = fstest.MapFS{
	"takt.yaml":        {Data: []byte("\xff\xfea\x00\r\x00\n\x00")}, // as Notepad can save it
	"Programs/main.st": {Data: []byte("main")},
	"certs/key.pem":    {Data: []byte("secret")},
}

// inBoth runs a test on a plain folder and on a gateway's generation.
func inBoth(t *testing.T, test func(*testing.T, Folder)) {
	t.Run("folder", func(t *testing.T) {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, files))
		test(t, Folder{Dir: dir})
	})
	t.Run("generation", func(t *testing.T) {
		state := t.TempDir()
		check(t, Create(state))
		generations, err := Open(state)
		check(t, err)
		first, err := Read(files)
		check(t, err)
		check(t, generations.Deploy(first, nothing))
		generations.Close()
		test(t, Folder{Link(state), state})
		if data, _ := os.ReadFile(filepath.Join(state, "generations/1/programs/main.st")); string(data) != "main" {
			t.Errorf("the first generation now has %q", data)
		}
	})
}

func nothing() error { return nil }

func sources(t *testing.T, f Folder) []api.File {
	project, err := f.Sources()
	check(t, err)
	return project.Files
}

func save(f Folder, apply func() error, files ...api.File) error {
	edits, err := f.SourceEdits(files)
	if err != nil {
		return err
	}
	return f.Store(apply, edits...)
}

func TestTheSecondOfTwoEditorsIsRefused(t *testing.T) {
	inBoth(t, func(t *testing.T, f Folder) {
		read := sources(t, f)
		if len(read) != 2 || read[0].Text != "a\n" {
			t.Fatalf("%+v", read)
		}
		first, second, other := read[1], read[1], read[0]
		first.Text, second.Text, other.Text = "first", "second", "other"
		check(t, save(f, nothing, first))
		for _, late := range []api.File{second, {Path: "programs/main.st", Text: "as if new"}} {
			if err := save(f, nothing, other, late); err == nil || !strings.Contains(err.Error(), "someone else") {
				t.Error(err)
			}
		}
		if now := sources(t, f); now[0] != read[0] || now[1].Text != "first" {
			t.Errorf("%+v", now)
		}
		if key, _ := f.read("certs/key.pem"); string(key) != "secret" {
			t.Error("another file was lost")
		}
	})
}

func TestAReloadThatFailsLeavesTheFiles(t *testing.T) {
	inBoth(t, func(t *testing.T, f Folder) {
		before, refusal := sources(t, f), errors.New("no")
		changed, removed := before[0], before[1]
		changed.Text, removed.Remove = "changed", true
		err := save(f, func() error {
			if now := sources(t, f); len(now) != 2 || now[0].Text != "changed" || now[1].Text != "new" {
				t.Errorf("the reload finds %+v", now)
			}
			return refusal
		}, changed, removed, api.File{Path: "programs/lib/new.st", Text: "new"})
		if after := sources(t, f); !errors.Is(err, refusal) || !reflect.DeepEqual(after, before) {
			t.Errorf("%v, %+v", err, after)
		}
	})
}

func TestNothingLeavesItsFolder(t *testing.T) {
	f, outside := Folder{Dir: t.TempDir()}, t.TempDir()
	for _, name := range []string{
		"", "../x.xml", "/x.xml", "a/../../x.xml", "sub/x.xml", `..\x.xml`, "C:x.xml", ".x.xml", "x.sh", "x.xml.sh", "x\n.xml", "x\x00.xml",
		"x\u202e.xml", strings.Repeat("x", 300) + ".xml",
	} {
		if _, err := f.DescriptionEdit(name, []byte("x"), true); err == nil {
			t.Errorf("a description may be named %q", name)
		}
	}
	for _, name := range []string{"", "certs/key.pem", "programs/../../x.st", "programs/../x.st", "/programs/x.st", "programs/x.sh", "programs/.git/x.st", "x.st"} {
		if _, err := f.SourceEdits([]api.File{{Path: name}}); err == nil {
			t.Errorf("%q may be edited", name)
		}
	}
	check(t, os.Symlink(outside, filepath.Join(f.Dir, "devices")))
	e, err := f.DescriptionEdit("x.xml", []byte("x"), true)
	check(t, err)
	err = f.Store(nothing, e)
	if escaped, _ := os.ReadDir(outside); err == nil || len(escaped) > 0 {
		t.Errorf("through a link: %v, %v", err, escaped)
	}
}
