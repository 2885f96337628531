package update

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const slotSize = 4096

func newCard(t testing.TB) Card {
	c := Card{Devices: t.TempDir(), Running: "a", Release: Release{"rpi", "1"}}
	for name, size := range map[string]int64{"disk": 512 << 20, "a": slotSize, "b": slotSize} {
		check(t, os.WriteFile(filepath.Join(c.Devices, name), []byte("old"), 0o600))
		check(t, os.Truncate(filepath.Join(c.Devices, name), size))
	}
	check(t, c.Confirm())
	return c
}

// summary returns what the loader would read in its two sectors, and the start of each slot.
func summary(t *testing.T, c Card) string {
	t.Helper()
	read := func(name string, from, size int64) string {
		device, err := os.Open(filepath.Join(c.Devices, name))
		check(t, err)
		defer device.Close()
		data, err := io.ReadAll(io.NewSectionReader(device, from, size))
		check(t, err)
		return strings.Trim(strings.TrimPrefix(string(data), "# GRUB Environment Block\n"), "#\n\x00")
	}
	return fmt.Sprintf("%s %s a:%s b:%s", read("disk", 0x1000*512, 512), read("disk", 0xff803*512, 512), read("a", 0, 3), read("b", 0, 3))
}

func update(t testing.TB, board, contents string) []byte {
	t.Helper()
	var file bytes.Buffer
	archive := tar.NewWriter(&file)
	manifest := fmt.Sprintf(`{"format": 1, "board": %q, "version": "2", "sha256": "%x"}`, board, sha256.Sum256([]byte(contents)))
	for _, entry := range [][2]string{{"manifest.json", manifest}, {"slot.img", contents}} {
		check(t, archive.WriteHeader(&tar.Header{Name: entry[0], Size: int64(len(entry[1]))}))
		_, err := archive.Write([]byte(entry[1]))
		check(t, err)
	}
	check(t, archive.Close())
	return file.Bytes()
}

func install(c Card, file []byte) error {
	u, err := ReadUpdate(bytes.NewReader(file))
	if err != nil {
		return err
	}
	return c.Install(u)
}

func TestUpdatesAlternate(t *testing.T) {
	c := newCard(t)
	want := func(onTrial bool, card string) {
		t.Helper()
		got, err := c.OnTrial()
		check(t, err)
		if got != onTrial || summary(t, c) != card {
			t.Fatalf("on trial: %v, with %q; want %v, with %q", got, summary(t, c), onTrial, card)
		}
	}
	check(t, install(c, update(t, "rpi", "2nd")))
	want(false, "slot=a trial=b a:old b:2nd")

	c.Running = "b"
	if err := install(c, update(t, "rpi", "3rd")); err == nil {
		t.Error("a system on trial may overwrite its way back")
	}
	want(true, "slot=a trial=b a:old b:2nd")

	check(t, c.Confirm())
	check(t, install(c, update(t, "rpi", "3rd")))
	want(false, "slot=b trial=a a:3rd b:2nd")
}

// Each bad update meets a good one that waits for its trial.
func TestBadUpdates(t *testing.T) {
	const waiting = "slot=a trial=b a:old b:2nd"
	good := update(t, "rpi", "3rd system")
	for _, bad := range []struct {
		file        []byte
		error, card string
	}{
		{nil, "no system update", waiting},
		{[]byte(strings.Repeat("an image", 500)), "no system update", waiting},
		{bytes.Replace(good, []byte(`"format": 1`), []byte(`"format": 2`), 1), "format 2", waiting},
		{update(t, "imx6ul", "3rd"), `for the board "imx6ul"`, waiting},
		{update(t, "rpi", strings.Repeat("x", slotSize+1)), "a slot holds", waiting},
		{good[:3*512+len("3rd")], "cannot copy", "slot=a trial=none a:old b:3rd"},
		{bytes.Replace(good, []byte("3rd"), []byte("bad"), 1), "checksum", "slot=a trial=none a:old b:bad"},
	} {
		c := newCard(t)
		check(t, install(c, update(t, "rpi", "2nd")))
		if err := install(c, bad.file); err == nil || !strings.Contains(err.Error(), bad.error) || summary(t, c) != bad.card {
			t.Errorf("got %v, with %q; want %q, with %q", err, summary(t, c), bad.error, bad.card)
		}
	}
}

func TestADamagedSectorMeansSlotA(t *testing.T) {
	c := newCard(t)
	check(t, os.WriteFile(filepath.Join(c.Devices, "disk"), bytes.Repeat([]byte{0xff}, 3<<20), 0o600))
	for _, c.Running = range []string{"a", "b"} {
		if got, err := c.OnTrial(); err != nil || got != (c.Running == "b") {
			t.Errorf("slot %s is on trial: %v, %v", c.Running, got, err)
		}
	}
}
