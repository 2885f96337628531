//go:build image

// Package image_test builds the gateway images, and treats each as a user would:
// it copies files to the card from outside, powers up, deploys over SSH and pulls
// the plug. `make test-image` runs it.
package image_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/qemu"
)

func TestMain(m *testing.M) {
	qemu.Patience = 10 * time.Minute // several guests share the host
	m.Run()
}

// Where things are on a card, in bytes.
const (
	slotSector  = 2 << 20
	trialSector = 0xff803 * 512
	bootStart   = 4 << 20
	inboxStart  = 32 << 20
	stateStart  = 96 << 20
)

var slotStart = map[string]int{"a": 317 << 20, "b": 414 << 20}

// A card is the path of an image file.
type card string

// build makes a board's image around a takt binary, and returns it and its update.
func build(t *testing.T, board, takt, version, cmdline string) (image card, update string) {
	t.Helper()
	dir := t.TempDir()
	if board == rpi.name { // its console is otherwise the screen
		cmdline += " console=ttyAMA0,115200"
	}
	run(t, "env", "CMDLINE=takt_trial=600 "+cmdline, "ZSTD_CLEVEL=3", testenv.Path(t, "targets/image/build"), board, takt, version, dir)
	return card(filepath.Join(dir, "takt-"+board+".img")), filepath.Join(dir, "takt-"+board+".update")
}

func (c card) fat(start int) string { return fmt.Sprintf("%s@@%d", c, start) }

// copyIn copies a folder's contents to the inbox, as a laptop would.
func (c card) copyIn(t *testing.T, dir string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	check(t, err)
	for _, e := range entries {
		run(t, "mcopy", "-s", "-o", "-i", c.fat(inboxStart), filepath.Join(dir, e.Name()), "::")
	}
}

// errors returns the text of errors.txt, or "" without one.
func (c card) errors() string {
	text, _ := exec.Command("mtype", "-i", c.fat(inboxStart), "::errors.txt").Output()
	return string(text)
}

func (c card) read(t *testing.T, start, size int64) []byte {
	t.Helper()
	f, err := os.Open(string(c))
	check(t, err)
	defer f.Close()
	data, err := io.ReadAll(io.NewSectionReader(f, start, size))
	check(t, err)
	return data
}

func (c card) write(t *testing.T, start int64, data []byte) {
	t.Helper()
	f, err := os.OpenFile(string(c), os.O_WRONLY, 0)
	check(t, err)
	defer f.Close()
	_, err = f.WriteAt(data, start)
	check(t, err)
}

// fatDigest changes with any byte of the two FAT partitions.
func (c card) fatDigest(t *testing.T) [32]byte {
	t.Helper()
	return sha256.Sum256(c.read(t, bootStart, stateStart-bootStart))
}

// loadSlot stands in for a boot loader on the board that Debian has none for. It
// does what targets/image/loader/u-boot.cmd does, and returns QEMU's arguments.
func (c card) loadSlot(t *testing.T, dir string) []string {
	t.Helper()
	slot := "a"
	if bytes.Contains(c.read(t, slotSector, 512), []byte("\nslot=b\n")) {
		slot = "b"
	}
	for name := range slotStart {
		if bytes.Contains(c.read(t, trialSector, 512), []byte("\ntrial="+name+"\n")) {
			c.write(t, trialSector, make([]byte, 512))
			slot = name
		}
	}
	dump := func(name string) string {
		path := filepath.Join(dir, name)
		_ = os.Remove(path)
		run(t, "debugfs", "-R", "dump /"+name+" "+path, fmt.Sprintf("%s?offset=%d", c, slotStart[slot]))
		return path
	}
	env, err := os.ReadFile(dump("boot.env"))
	check(t, err)
	bootargs := strings.TrimPrefix(strings.Split(string(env), "\n")[1], "bootargs=")
	// QEMU raises the network's timer interrupt with every frame. Nobody clears it,
	// and its real-time thread then takes most of the processor.
	tree := dump("board.dtb")
	for port, line := range map[string]string{"/soc/bus@2100000/ethernet@2188000": "118", "/soc/bus@2000000/ethernet@20b4000": "120"} {
		run(t, "fdtput", tree, port, "interrupts", "0", line, "4")
		run(t, "fdtput", "-ts", tree, port, "interrupt-names", "int0")
	}
	return []string{"-kernel", dump("kernel"), "-initrd", dump("initrd"), "-dtb", tree, "-append", bootargs + " takt_slot=" + slot}
}

// folder writes files, by their paths, into a new folder.
func folder(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		check(t, os.WriteFile(path, []byte(text), 0o755))
	}
	return dir
}

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), testenv.Tool(t, program), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantIn(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Fatalf("want %q in:\n%s", part, text)
	}
}
