// Package update updates a gateway's system. Its card has two slots, a and b, each
// a partition with a kernel and all else that runs. Two sectors, far apart,
// tell the boot loader which to start:
//
//	slot=a    the one that is known to work
//	trial=b   one to start once: the loader clears this before it does
//
// So a new system that does not confirm itself is forgotten at the next boot. A
// damaged sector counts as "slot=a" or as no trial, and the first is written only
// while both slots work. The loaders' side is in targets/image. The gateway's boot
// and `takt update` call this package; a lock admits one update at a time.
package update

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// A sector is GRUB's environment block, which U-Boot can import as text.
const (
	sectorSize   = 512
	slotOffset   = 2 << 20
	headerOffset = slotOffset + sectorSize
	trialOffset  = 511<<20 + 3*sectorSize // the one file of the last partition
	sectorHeader = "# GRUB Environment Block\n"
)

// A Card is the disk that the gateway started from.
type Card struct {
	Devices string // a folder with the devices "disk", "a" and "b"
	Running string // the slot that was started
	Release Release
}

// A Release names a system.
type Release struct {
	Board   string `json:"board"`
	Version string `json:"version"`
}

// Spare returns the slot that is not running.
func (c Card) Spare() string {
	if c.Running == "a" {
		return "b"
	}
	return "a"
}

// OnTrial reports whether the next boot would leave the running system.
func (c Card) OnTrial() (bool, error) {
	lines, err := c.readSector(slotOffset)
	return err == nil && strings.HasPrefix(lines, "slot=b\n") != (c.Running == "b"), err
}

// Confirm makes the running system the one that every boot starts.
func (c Card) Confirm() error { return c.writeSector(slotOffset, "slot="+c.Running+"\n") }

// SetHeader stores the lines that tell a Raspberry Pi's boot loader what the pins
// of its header do, and reports whether that is a change.
func (c Card) SetHeader(lines string) (changed bool, err error) {
	stored, err := c.readSector(headerOffset)
	if err != nil || stored == lines {
		return false, err
	}
	return true, c.writeSector(headerOffset, lines)
}

// readSector returns a sector's lines. A damaged or blank one has none.
func (c Card) readSector(offset int64) (string, error) {
	disk, err := os.Open(filepath.Join(c.Devices, "disk"))
	if err != nil {
		return "", err
	}
	defer disk.Close()
	sector := make([]byte, sectorSize)
	if _, err := disk.ReadAt(sector, offset); err != nil {
		return "", err
	}
	if lines, valid := strings.CutPrefix(string(sector), sectorHeader); valid {
		return strings.TrimRight(lines, "#"), nil
	}
	return "", nil
}

func (c Card) writeSector(offset int64, lines string) error {
	disk, err := os.OpenFile(filepath.Join(c.Devices, "disk"), os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	sector := bytes.Repeat([]byte("#"), sectorSize)
	copy(sector, sectorHeader+lines)
	_, err = disk.WriteAt(sector, offset)
	return errors.Join(err, disk.Sync(), disk.Close())
}
