package store

// A Store keeps a gateway's project, and the ones before it, in the
// state folder:
//
//	generations/7/   takt.yaml, devices/, ...
//	generations/8/
//	project -> generations/8
//
// The PLC runs the link. A generation is on the disk whole before it gets its
// number, and the link is replaced in one step, so a power cut leaves the old
// project or the new one. The gateway's boot and the commands deploy and
// rollback call this package; a lock lets one in at a time.

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"
)

const (
	folder  = "generations" // the folder's name is the version of its layout
	link    = "project"
	staging = folder + "/.new"
	trash   = folder + "/.old"

	kept = 3 // the current generation and two before it
)

// Link returns the folder that the PLC runs.
func Link(stateDir string) string { return filepath.Join(stateDir, link) }

// Create prepares a state folder for generations, unless it is prepared.
func Create(stateDir string) error { return os.MkdirAll(filepath.Join(stateDir, folder), 0o775) }

// A Store is the generations of a state folder, locked.
type Store struct {
	root *os.Root // root may deploy into a folder that the PLC's user can put links in
	dir  *os.File // holds the lock
}

// Open locks the generations of a state folder until [Store.Close].
func Open(stateDir string) (*Store, error) {
	root, err := os.OpenRoot(stateDir)
	if err != nil {
		return nil, unusable(stateDir, err)
	}
	dir, err := root.Open(folder)
	if err != nil {
		root.Close()
		return nil, unusable(stateDir, err)
	}
	s := &Store{root, dir}
	if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		s.Close()
		return nil, fmt.Errorf("another deploy or rollback is under way (%w); try again", err)
	}
	return s, nil
}

func unusable(stateDir string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s has no %s folder, so this is no gateway; install takt's package or image, or log in as root or a member of the group takt", stateDir, folder)
	}
	return fmt.Errorf("%w; log in as root or a member of the group takt", err)
}

// Close releases the lock.
func (s *Store) Close() {
	s.dir.Close()
	s.root.Close()
}

// Current returns the number of the generation that the PLC runs, or 0.
func (s *Store) Current() int {
	target, _ := s.root.Readlink(link)
	n, _ := strconv.Atoi(path.Base(target))
	return n
}

// Before returns the number of the generation before n, or 0.
func (s *Store) Before(n int) int {
	for _, older := range slices.Backward(s.numbers()) {
		if older < n {
			return older
		}
	}
	return 0
}

// Files returns the files of a generation.
func (s *Store) Files(n int) fs.FS { return os.DirFS(filepath.Join(s.root.Name(), name(n))) }

// Deploy makes a project the current generation and calls apply, which hands it
// to the PLC. If apply fails, the earlier generation is current again. A project
// equal to the current one makes no new generation.
func (s *Store) Deploy(p Project, apply func() error) error {
	current := s.Current()
	if old, err := Read(s.Files(current)); err == nil && old.Digest == p.Digest {
		return apply()
	}
	if err := s.write(p, current+1); err != nil {
		_ = s.root.RemoveAll(staging) // if this fails, the next deploy cleans up
		return fmt.Errorf("cannot store the project: %w", err)
	}
	if err := s.Switch(current+1, apply); err != nil {
		return err
	}
	numbers := s.numbers()
	for _, n := range numbers[:max(0, len(numbers)-kept)] {
		_ = s.discard(n) // the deploy is done, and the next one tries again
	}
	return nil
}

// Switch makes generation n the current one, as [Store.Deploy] does. With 0, none is.
func (s *Store) Switch(n int, apply func() error) error {
	was := s.Current()
	if err := s.point(n); err != nil {
		return err
	}
	if err := apply(); err != nil {
		return errors.Join(err, s.point(was))
	}
	return nil
}

func (s *Store) point(n int) error {
	if n == 0 {
		return errors.Join(s.root.RemoveAll(link), s.flush("."))
	}
	const next = link + ".new"
	if err := errors.Join(s.root.RemoveAll(next), s.root.Symlink(name(n), next)); err != nil {
		return err
	}
	return errors.Join(s.root.Rename(next, link), s.flush("."))
}

// write stores generation n. Those from n on were refused or rolled back, and
// no later rollback should return to them.
func (s *Store) write(p Project, n int) error {
	for _, abandoned := range s.numbers() {
		if abandoned >= n {
			if err := s.discard(abandoned); err != nil {
				return err
			}
		}
	}
	if err := s.root.RemoveAll(staging); err != nil {
		return err
	}
	// The group may write whatever the umask, so that each member can replace
	// another's generation. The state folder keeps strangers out.
	var written []string
	err := fs.WalkDir(p, ".", func(file string, entry fs.DirEntry, err error) error {
		to := path.Join(staging, file)
		written = append(written, to)
		if err != nil {
			return err
		} else if entry.IsDir() {
			return errors.Join(s.root.Mkdir(to, 0o775), s.root.Chmod(to, 0o775|fs.ModeSetgid))
		}
		data, err := fs.ReadFile(p, file)
		if err != nil {
			return err
		}
		return errors.Join(s.root.WriteFile(to, data, 0o664), s.root.Chmod(to, 0o664))
	})
	if err := errors.Join(err, s.flush(written...)); err != nil {
		return err
	}
	return errors.Join(s.root.Rename(staging, name(n)), s.flush(folder))
}

// discard renames a generation before it deletes the files, so that a power cut leaves no
// half-deleted folder with a generation's number.
func (s *Store) discard(n int) error {
	if err := errors.Join(s.root.RemoveAll(trash), s.root.Rename(name(n), trash), s.flush(folder)); err != nil {
		return err
	}
	return s.root.RemoveAll(trash)
}

// flush waits until the files or folders are on the disk.
func (s *Store) flush(names ...string) error {
	for _, name := range names {
		f, err := s.root.Open(name)
		if err != nil {
			return err
		}
		if err := errors.Join(f.Sync(), f.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) numbers() (numbers []int) {
	entries, _ := fs.ReadDir(s.root.FS(), folder) // Open has opened it
	for _, e := range entries {
		if n, err := strconv.Atoi(e.Name()); err == nil && n > 0 {
			numbers = append(numbers, n)
		}
	}
	slices.Sort(numbers)
	return numbers
}

func name(n int) string { return path.Join(folder, strconv.Itoa(n)) }
