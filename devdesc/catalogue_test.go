package devdesc

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/taktplc/takt/diag"
)

func box(name, version string) string {
	return strings.NewReplacer("Box", name, "1.0", version).Replace(description("", ""))
}

func files(pairs ...string) fstest.MapFS {
	fsys := fstest.MapFS{}
	for i := 0; i < len(pairs); i += 2 {
		fsys[pairs[i]] = &fstest.MapFile{Data: []byte(pairs[i+1])}
	}
	return fsys
}

// zipped packs pairs of name and text. A size other than 0 is what each entry claims to hold.
func zipped(t *testing.T, size uint64, pairs ...string) string {
	t.Helper()
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	create := archive.Create
	if size != 0 {
		create = func(name string) (io.Writer, error) {
			return archive.CreateRaw(&zip.FileHeader{Name: name, UncompressedSize64: size, CompressedSize64: uint64(len(pairs[1]))})
		}
	}
	for i := 0; i < len(pairs); i += 2 {
		w, err := create(pairs[i])
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprint(w, pairs[i+1])
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

var asked = diag.Pos{File: "takt.yaml", Line: 7}

func TestFind(t *testing.T) {
	c := NewCatalogue(files("relay.xml", box("Relay", "9"), "i2c.xml", box("takt/i2c", "1"), "valve.xml", box("Valve", "1")), files(
		"a/relay-old.devdesc.xml", box("Relay", "1.9"),
		"a/b/RELAY-NEW.XML", box("Relay", "1.10"),
		"copy.xml", box("Relay", "1.10"),
		"twin1.xml", box("Twin", "1"),
		"twin2.xml", box("Twin", "1")+"<!-- edited -->",
		"mine.xml", box("Valve", "2")+"<",
		"coupler.xml", coupler(t),
		"kit.package", zipped(t, 0, `\Files\pump.devdesc.xml`, box("Pump", "1"), "manifest.xml", "<Package/>"),
	), "devices")
	for _, q := range []struct{ name, version, want string }{
		{"relay", "", "devices/a/b/RELAY-NEW.XML:2"},
		{"Relay", "1.9.0.0", "devices/a/relay-old.devdesc.xml:2"},
		{"Relay", "9", "built-in/relay.xml:2"},
		{"Relay", "2", `takt.yaml:7: there is no version 2 of "Relay"; there is 1.9, 1.10 and 9`},
		{"relay-old", "", "devices/a/relay-old.devdesc.xml:2"},
		{`a\relay-old.devdesc.xml`, "", "devices/a/relay-old.devdesc.xml:2"},
		{"copy.xml", "", "devices/a/b/RELAY-NEW.XML:2"},
		{"takt/i2c", "", "built-in/i2c.xml:2"},
		{"Pump", "", "devices/kit.package/Files/pump.devdesc.xml:2"},
		{"kit.package", "", "devices/kit.package/Files/pump.devdesc.xml:2"},
		{"Inputs", "", "devices/coupler.xml:43"},
		{"Twin", "", `takt.yaml:7: "Twin" can mean Twin (devices/twin1.xml:2) and Twin (devices/twin2.xml:2)`},
		{"twin2", "", "devices/twin2.xml:2"},
		{"Valve", "", `takt.yaml:7: "Valve" needs devices/mine.xml, which has errors`},
		{"Valve", "1", `takt.yaml:7: "Valve" needs devices/mine.xml`},
		{"Relai", "", `takt.yaml:7: unknown device "Relai"; did you mean "Relay"?`},
	} {
		if d, problems := c.Find(q.name, q.version, asked); d != nil {
			equal(t, d.Pos.String(), q.want)
			equal(t, d.BuiltIn, strings.HasPrefix(q.want, "built-in"))
		} else {
			contains(t, problems, q.want)
		}
	}
}

func TestBrokenFileIsAWarningUntilUsed(t *testing.T) {
	c := NewCatalogue(nil, files("x.xml", withParameter("", "BITE", ""), "._x.xml", "\x00", "__MACOSX/x.xml", "", "notes.txt", "<"), "devices")
	equal(t, len(c.Warnings()), 1)
	contains(t, c.Warnings(), `devices/x.xml:3: warning: unknown type "BITE"`)
	_, problems := c.Find("Box", "", asked)
	contains(t, problems, `devices/x.xml:3: unknown type "BITE"`)
	equal(t, c.Warnings(), nil)
}

func TestModulesAndStandIns(t *testing.T) {
	rack := description("", `<Custom><Provides xmlns="urn:takt:io:1"/></Custom><Connector interface="x" role="parent"><Fixed>
		<Module><DeviceIdentification deviceType="40100" deviceId="ffff 7b01" version="*" moduleId="DI"/></Module>
		<Module><DeviceIdentification><Type>1</Type><Id>2</Id></DeviceIdentification></Module></Fixed></Connector>`)
	c := NewCatalogue(nil, files("rack.xml", rack, "coupler.xml", coupler(t)), "devices")
	owner := c.StandIns()[0]
	equal(t, []any{owner.Name, len(c.StandIns())}, []any{"Box", 1})
	refs := owner.Connectors[0].Places[0].Modules
	module, _ := c.Module(owner, refs[0])
	equal(t, module.Name, "Inputs")
	_, problems := c.Module(owner, refs[1])
	contains(t, problems, `devices/rack.xml:5: Box needs the device with Type 1, Id "2"`)
}

func TestFolderOnDisk(t *testing.T) {
	dir := t.TempDir()
	equal(t, NewCatalogue(nil, os.DirFS(filepath.Join(dir, "none")), "devices").Warnings(), nil)
	if err := os.CopyFS(dir, files("a.xml", box("A", "1"), "b.xml.txt", "")); err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink(".", filepath.Join(dir, "loop")); err != nil {
		t.Fatal(err)
	}
	c := NewCatalogue(nil, os.DirFS(dir), "devices")
	equal(t, []int{len(c.Devices()), len(c.Warnings())}, []int{1, 1})
	contains(t, c.Warnings(), "devices/b.xml.txt: warning: this is not read")
}

func TestArchives(t *testing.T) {
	a := box("A", "1")
	for name, c := range map[string]struct {
		data, want string
		devices    int
	}{
		"twice":        {zipped(t, 0, `\x\a.xml`, a, "../a.xml", a, "__MACOSX/._a.xml", "?", "b.XML", box("B", "1")), "", 2},
		"broken entry": {zipped(t, 0, "a.xml", a, `x\b.xml`, "<DeviceDescription>\n<"), "p.zip/x/b.xml:2: ", 1},
		"none":         {zipped(t, 0, "manifest.xml", "<Package/>"), "holds no device description", 0},
		"cut short":    {zipped(t, 0, "a.xml", a)[:90], "cannot be read as a zip archive", 0},
		"large entry":  {zipped(t, 1<<40, "a.xml", a), "p.zip/a.xml: the file is larger than 32 MB", 0},
		"false size":   {zipped(t, 10, "a.xml", a), "p.zip/a.xml: the entry cannot be unpacked", 0},
		"large sum":    {zipped(t, 30<<20, "a.xml", a, "b.xml", a, "c.xml", a, "d.xml", a, "e.xml", a), "more than 128 MB", 0},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			if err := os.CopyFS(dir, files("in/p.zip", c.data)); err != nil {
				t.Fatal(err)
			}
			t.Chdir(filepath.Join(dir, "in"))
			devices, problems := ReadFile("p.zip")
			contains(t, problems, c.want)
			equal(t, []any{len(devices), problems.Failed()}, []any{c.devices, c.want != ""})
			outside, _ := filepath.Glob("../*")
			beside, _ := filepath.Glob("*")
			equal(t, append(outside, beside...), []string{"../in", "p.zip"})
		})
	}
}
