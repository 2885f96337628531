// Package statedir is the state folder: where it is, who holds it, and the
// PLC state that is stored in it. Only the supervisor holds it and writes the state.
package statedir

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// System is the state folder of the systemd unit.
const System = "/var/lib/takt"

// ErrTaken is in the chain of Lock's error when another PLC holds the folder.
var ErrTaken = errors.New("a PLC already runs")

// orphanWait is how long Lock waits for a core that outlived its supervisor, and
// shows no sign of life.
const orphanWait = 15 * time.Second

// Default returns the folder to use when the command line names none:
// TAKT_STATE; else [System], for root and for whoever may write to it; else
// takt in the user's XDG state folder.
func Default() string {
	if dir := os.Getenv("TAKT_STATE"); dir != "" {
		return dir
	}
	if os.Geteuid() == 0 || unix.Access(System, unix.W_OK) == nil || unix.Access(filepath.Join(System, "api.sock"), unix.W_OK) == nil {
		return System
	}
	if base := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(base) {
		return filepath.Join(base, "takt")
	}
	if home, err := os.UserHomeDir(); err == nil {
		return filepath.Join(home, ".local", "state", "takt")
	}
	return System
}

// A Dir is a state folder that this process holds.
type Dir struct {
	Path string
	// Simulated makes Load and Save use a state of the simulation's own.
	Simulated bool
	// Hardware is a second lock, which the core inherits. If the supervisor is
	// killed, it keeps the next one off the devices until the orphaned core has
	// written its stop values and gone.
	Hardware *os.File

	// The folder itself is locked as well, since somebody may take the lock files
	// for stale and delete them. The first release knows only those.
	folder, lock *os.File
}

// Lock takes a state folder, and makes it if need be. The kernel releases it
// when the process ends, so there are no stale locks.
func Lock(ctx context.Context, path string) (*Dir, error) {
	return LockAfter(ctx, path, func(string) bool { return false })
}

// LockAfter is Lock for a caller who can look after the core of an earlier PLC.
// While that holds the folder, it calls tend with the path of the core's lock, and
// waits on for as long as tend reports that the core is at work.
func LockAfter(ctx context.Context, path string, tend func(lock string) (working bool)) (*Dir, error) {
	if err := os.MkdirAll(path, 0o750); err != nil {
		return nil, unusable(err)
	}
	d := &Dir{Path: path}
	var err error
	d.folder, d.lock, err = lockFolder(path)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return nil, fmt.Errorf("%w on %s%s; end it, or give this one its own folder with --state", ErrTaken, path, holder(path))
	} else if err != nil {
		return nil, unusable(err)
	}
	d.Hardware, err = awaitHardware(ctx, path, tend)
	if err != nil {
		d.unlock()
		return nil, err
	}
	// The number is only for a message, so a full disk need not stop the PLC.
	_, _ = d.lock.WriteAt(fmt.Appendf(nil, "%-10d\n", os.Getpid()), 0)
	return d, nil
}

// Close releases the folder.
func (d *Dir) Close() {
	d.Hardware.Close()
	d.unlock()
}

func (d *Dir) unlock() {
	d.lock.Close()
	d.folder.Close()
}

func lockFolder(path string) (folder, lock *os.File, err error) {
	folder, err = os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	// A file system that cannot lock a folder, such as NFS, leaves it to the file.
	err = unix.Flock(int(folder.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if !errors.Is(err, unix.EWOULDBLOCK) {
		lock, err = tryLock(filepath.Join(path, "supervisor.lock"))
	}
	if err != nil {
		folder.Close()
		return nil, nil, err
	}
	return folder, lock, nil
}

func awaitHardware(ctx context.Context, path string, tend func(lock string) bool) (*os.File, error) {
	name, deadline := filepath.Join(path, "core.lock"), time.After(orphanWait)
	for {
		f, err := tryLock(name)
		if err == nil {
			return f, nil
		} else if !errors.Is(err, unix.EWOULDBLOCK) {
			return nil, unusable(err)
		}
		if tend(name) {
			deadline = time.After(orphanWait)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-deadline:
			return nil, fmt.Errorf("%w on %s: the core of an earlier one has not ended; end the process that holds %s", ErrTaken, path, name)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func tryLock(path string) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o640)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		f.Close()
		return nil, &os.PathError{Op: "lock", Path: path, Err: err}
	}
	return f, nil
}

func holder(path string) string {
	text, _ := os.ReadFile(filepath.Join(path, "supervisor.lock"))
	if pid, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil {
		return fmt.Sprintf(" (process %d)", pid)
	}
	return ""
}

func unusable(err error) error {
	return fmt.Errorf("cannot use the state folder: %w; name one that you may write to with --state", err)
}
