// Package account knows who may use the PLC over the network: the accounts and
// tokens in the state folder, the sessions, and who has guessed too often.
//
// The services call it for each request; the command line and the gateway's
// boot change the store while no PLC runs. All of it is safe for concurrent
// use. Its refusals are of the type [*api.Error].
package account

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/sys/atomicfile"
)

const (
	fileName = "accounts.json"
	version  = 1

	maxAccounts              = 1000
	minPassword, maxPassword = 10, 256 // characters
)

// validName leaves the length out: a counted repeat copies its class each time, which for this one takes megabytes.
var validName = regexp.MustCompile(`^[\pL\pN][\pL\pN._@-]*$`)

type contents struct {
	Version  int      `json:"version"`
	Accounts []record `json:"accounts"`
	Seed     string   `json:"seed,omitempty"` // the hash of what Seed was last given
}

type record struct {
	api.Account
	Hash string `json:"hash"`
}

func (c *contents) find(name string) int {
	return slices.IndexFunc(c.Accounts, func(r record) bool { return strings.EqualFold(r.Name, name) })
}

// A Store is the accounts of a state folder. It notices changes by other processes.
type Store struct {
	path string

	mu     sync.Mutex
	cached contents
	from   fs.FileInfo // of the file that cached was read from
}

// Open returns the store of a state folder. It starts empty: there is no default account.
func Open(dir string) *Store { return &Store{path: filepath.Join(dir, fileName)} }

func refusal(status int, format string, args ...any) error {
	return &api.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

// Check says what is wrong with a name or a password.
func Check(name, password string) error {
	if err := checkName(name); err != nil {
		return err
	}
	if n := utf8.RuneCountInString(password); n < minPassword || n > maxPassword {
		return refusal(http.StatusBadRequest, "a password needs %d to %d characters; a few words make a good one", minPassword, maxPassword)
	}
	return nil
}

func checkName(name string) error {
	if utf8.RuneCountInString(name) > 64 || !validName.MatchString(name) {
		return refusal(http.StatusBadRequest, "a name has up to 64 letters, digits and . _ @ -, and starts with a letter or digit")
	}
	return nil
}

func checkRole(role api.Role) error {
	if !role.Includes(api.Viewer) {
		return refusal(http.StatusBadRequest, "there is no role %q; there are viewer, operator and engineer", role)
	}
	return nil
}

// List returns the accounts and tokens.
func (s *Store) List() ([]api.Account, error) {
	c, err := s.current()
	list := make([]api.Account, len(c.Accounts))
	for i, r := range c.Accounts {
		list[i] = r.Account
	}
	return list, err
}

// Add makes an account or a token. A token's secret is not kept: only the result has it.
func (s *Store) Add(n api.NewAccount) (api.Account, error) {
	if err := checkRole(n.Role); err != nil {
		return api.Account{}, err
	}
	r := record{Account: api.Account{Name: n.Name, Role: n.Role, Token: n.Token, Created: now()}}
	made := r.Account
	var err error
	switch {
	case !n.Token:
		r.Hash, err = hashPassword(n.Password), Check(n.Name, n.Password)
	case n.Password != "":
		err = refusal(http.StatusBadRequest, "a token has no password; leave one of them out")
	default:
		made.Secret = "takt_" + rand.Text()
		r.Hash, err = digest(made.Secret), checkName(n.Name)
	}
	if err != nil {
		return api.Account{}, err
	}
	return made, s.update(func(c *contents) error {
		if c.find(n.Name) >= 0 {
			return refusal(http.StatusConflict, "there is already an account or token named %s; choose another name", n.Name)
		} else if len(c.Accounts) >= maxAccounts {
			return refusal(http.StatusConflict, "there are already %d accounts and tokens; remove some", maxAccounts)
		}
		c.Accounts = append(c.Accounts, r)
		return nil
	})
}

func now() time.Time { return time.Now().UTC().Truncate(time.Second) }

// Change gives an account another role or password. A new password ends its sessions.
func (s *Store) Change(name string, change api.AccountChange) error {
	if change == (api.AccountChange{}) {
		return refusal(http.StatusBadRequest, "give a role or a password")
	}
	return s.withAccount(name, func(c *contents, i int) error {
		r := &c.Accounts[i]
		if change.Password != "" {
			if r.Token {
				return refusal(http.StatusBadRequest, "%s is a token, which has no password; remove it and make another", r.Name)
			} else if err := Check(r.Name, change.Password); err != nil {
				return err
			}
			r.Hash = hashPassword(change.Password)
		}
		if change.Role != "" {
			r.Role = change.Role
		}
		return checkRole(r.Role)
	})
}

// Remove takes an account or a token away.
func (s *Store) Remove(name string) error {
	return s.withAccount(name, func(c *contents, i int) error {
		c.Accounts = slices.Delete(c.Accounts, i, i+1)
		return nil
	})
}

// Seed makes or resets an engineer's account, unless the last call had the same
// name and password. So settings that are read at each boot give the first
// account, and mend a lost password, but undo no later change.
func (s *Store) Seed(name, password string) (changed bool, _ error) {
	if err := Check(name, password); err != nil {
		return false, err
	}
	both := name + "\n" + password
	if c, err := s.current(); err != nil || matches(both, c.Seed) {
		return false, err
	}
	err := s.update(func(c *contents) error {
		if i := c.find(name); i >= 0 {
			c.Accounts = slices.Delete(c.Accounts, i, i+1)
		}
		c.Accounts = append(c.Accounts, record{api.Account{Name: name, Role: api.Engineer, Created: now()}, hashPassword(password)})
		c.Seed = hashPassword(both)
		return nil
	})
	return err == nil, err
}

func (s *Store) withAccount(name string, change func(c *contents, i int) error) error {
	return s.update(func(c *contents) error {
		i := c.find(name)
		if i < 0 {
			return refusal(http.StatusNotFound, "there is no account or token %q; see `takt account list`", name)
		}
		return change(c, i)
	})
}

// lookUp returns the first record that passes a test, or the zero one.
func (s *Store) lookUp(wanted func(record) bool) (record, error) {
	c, err := s.current()
	if i := slices.IndexFunc(c.Accounts, wanted); i >= 0 {
		return c.Accounts[i], err
	}
	return record{}, err
}

// current returns what the file holds, for reading only.
func (s *Store) current() (contents, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	info, _ := os.Stat(s.path) // if it fails, read says why
	if os.SameFile(info, s.from) && info.ModTime().Equal(s.from.ModTime()) && info.Size() == s.from.Size() {
		return s.cached, nil
	}
	c, err := s.read()
	if err == nil {
		s.cached, s.from = c, info
	}
	return c, err
}

// read fails for a file that it cannot understand: nobody is let in by it, and
// nothing is written over it.
func (s *Store) read() (c contents, _ error) {
	data, err := os.ReadFile(s.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return contents{Version: version}, nil
	case err != nil:
		return contents{}, fmt.Errorf("the accounts cannot be read: %w", err)
	case json.Unmarshal(data, &c) == nil && c.Version == version:
		return c, nil
	case c.Version > version:
		return contents{}, fmt.Errorf("%s was written by a newer takt; use that, or remove the file and add the accounts again", s.path)
	}
	return contents{}, fmt.Errorf("%s is damaged; remove it and add the accounts again", s.path)
}

// update changes the file in one step, under the accounts' lock.
func (s *Store) update(change func(*contents) error) error {
	if err := os.MkdirAll(filepath.Dir(s.path), 0o750); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(s.path))
	if err != nil {
		return err
	}
	defer dir.Close()
	lock, err := lockAccounts(dir.Name())
	if err != nil {
		return fmt.Errorf("the accounts cannot be stored: %w", err)
	}
	defer lock.Close()
	c, err := s.read()
	if err != nil {
		return err
	}
	if err := change(&c); err != nil {
		return err
	}
	if err := s.write(dir, c); err != nil {
		return fmt.Errorf("the accounts cannot be stored: %w", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.from = nil // the new file may have the old one's inode and time, so current must read it
	return nil
}

// write may run as root in a folder that is the PLC's user's. So it follows no
// link, and hands the file to the folder's owner.
func (s *Store) write(dir *os.File, c contents) error {
	info, err := dir.Stat()
	if err != nil {
		return err
	}
	data, err := json.MarshalIndent(c, "", "  ")
	if err != nil {
		return err
	}
	root, err := os.OpenRoot(dir.Name())
	if err != nil {
		return err
	}
	defer root.Close()
	err = atomicfile.Stage(root, fileName, append(data, '\n'), 0o600, func(f *os.File) {
		if owner := info.Sys().(*syscall.Stat_t); f.Chown(int(owner.Uid), int(owner.Gid)) != nil {
			// We are a member of the group, through which the owner must read it.
			_ = errors.Join(f.Chown(-1, int(owner.Gid)), f.Chmod(0o640))
		}
	})
	if err != nil {
		return err
	}
	return atomicfile.Commit(root, fileName)
}
