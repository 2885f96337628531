package update

import (
	"archive/tar"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

const updateFormat = 1

// An Update is a tar file of manifest.json and then slot.img, a slot's contents.
// `make image` writes one beside each image.
type Update struct {
	Release
	Format int    `json:"format"`
	SHA256 string `json:"sha256"` // of slot.img

	size     int64
	contents io.Reader
}

// ReadUpdate reads the start of an update, and leaves the rest to [Card.Install].
func ReadUpdate(r io.Reader) (Update, error) {
	notOne := errors.New("this is no system update; name the .update file that `make image` wrote")
	archive := tar.NewReader(r)
	u := Update{contents: archive}
	if h, err := archive.Next(); err != nil || h.Name != "manifest.json" || h.Size > 1<<16 || json.NewDecoder(archive).Decode(&u) != nil {
		return u, notOne
	}
	if u.Format != updateFormat {
		return u, fmt.Errorf("the update has format %d, and this takt reads %d; flash the new image instead", u.Format, updateFormat)
	}
	h, err := archive.Next()
	if err != nil || h.Name != "slot.img" {
		return u, notOne
	}
	u.size = h.Size
	return u, nil
}

// Install writes an update to the spare slot, and has the next boot try it.
func (c Card) Install(u Update) error {
	if u.Board != c.Release.Board {
		return fmt.Errorf("the update is for the board %q, and this is %q", u.Board, c.Release.Board)
	}
	spare, err := os.OpenFile(filepath.Join(c.Devices, c.Spare()), os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer spare.Close()
	if unix.Flock(int(spare.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		return errors.New("another update is under way")
	}
	if trial, err := c.OnTrial(); err != nil {
		return err
	} else if trial {
		return errors.New("the running system is still on trial, and the spare slot is its way back; try again in a minute")
	}
	if room, err := spare.Seek(0, io.SeekEnd); err != nil {
		return err
	} else if u.size > room {
		return fmt.Errorf("the update has %d MB, and a slot holds %d; flash the new image instead", u.size>>20, room>>20)
	}

	// An earlier update may be waiting in the slot that is about to be overwritten.
	if err := c.writeSector(trialOffset, "trial=none\n"); err != nil {
		return err
	}
	if err := u.writeTo(spare); err != nil {
		return fmt.Errorf("%w; the running system is untouched", err)
	}
	return c.writeSector(trialOffset, "trial="+c.Spare()+"\n")
}

func (u Update) writeTo(slot *os.File) error {
	_, err := io.CopyBuffer(io.NewOffsetWriter(slot, 0), u.contents, make([]byte, 1<<20))
	if err := errors.Join(err, slot.Sync()); err != nil {
		return fmt.Errorf("cannot copy the update: %w", err)
	}
	// Read what the card holds, not what the kernel remembers of it.
	if err := unix.Fadvise(int(slot.Fd()), 0, 0, unix.FADV_DONTNEED); err != nil {
		return err
	}
	sum := sha256.New()
	if _, err := io.Copy(sum, io.NewSectionReader(slot, 0, u.size)); err != nil {
		return err
	}
	if fmt.Sprintf("%x", sum.Sum(nil)) != u.SHA256 {
		return errors.New("the update's checksum is wrong, so the file or the card is damaged")
	}
	return nil
}
