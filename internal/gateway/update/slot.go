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
	"fmt"
	"os"
	"path/filepath"
)

// A sector is GRUB's environment block, which U-Boot can import as text.
const (
	sectorSize   = 512
	slotOffset   = 2 << 20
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
	disk, err := os.Open(filepath.Join(c.Devices, "disk"))
	if err != nil {
		return false, err
	}
	defer disk.Close()
	sector := make([]byte, sectorSize)
	if _, err := disk.ReadAt(sector, slotOffset); err != nil {
		return false, err
	}
	return bytes.HasPrefix(sector, []byte(sectorHeader+"slot=b\n")) != (c.Running == "b"), nil
}

// Confirm makes the running system the one that every boot starts.
func (c Card) Confirm() error { return c.tell(slotOffset, "slot", c.Running) }

func (c Card) tell(offset int64, name, value string) error {
	disk, err := os.OpenFile(filepath.Join(c.Devices, "disk"), os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	sector := bytes.Repeat([]byte("#"), sectorSize)
	copy(sector, fmt.Sprintf("%s%s=%s\n", sectorHeader, name, value))
	_, err = disk.WriteAt(sector, offset)
	return errors.Join(err, disk.Sync(), disk.Close())
}
