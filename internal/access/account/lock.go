package account

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// lockAccounts waits until nobody else changes the accounts in dir. The lock is a
// file of its own, since a running PLC holds the lock of the folder.
func lockAccounts(dir string) (*os.File, error) {
	path := filepath.Join(dir, "accounts.lock")
	f, err := os.OpenFile(path, os.O_RDONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err == nil {
		// The PLC's user must be able to open what root has made, whatever the umask.
		// A file system that refuses this has no modes.
		_ = f.Chmod(0o644)
	} else if errors.Is(err, fs.ErrExist) {
		f, err = os.OpenFile(path, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	}
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}
