package account

import (
	"crypto/rand"
	"errors"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/taktplc/takt/internal/api"
)

const (
	sessionIdle = 12 * time.Hour // outlasts a shift
	sessionLife = 30 * 24 * time.Hour
	maxSessions = 64 // of one account; a further one ends the least used
)

var (
	errWrongGuess = refusal(http.StatusUnauthorized, "the name or the password is wrong")
	errNoSession  = refusal(http.StatusUnauthorized, "the session has ended; log in again")
	errNoToken    = refusal(http.StatusUnauthorized, "the token is not known here; make one with `takt token add`")
)

// A Door lets the accounts of a store in. Sessions live in its memory, so a
// login needs no disk, and their age needs no calendar.
type Door struct {
	store   *Store
	guest   record // whom the demo's link logs in; zero if there is none
	guesses guesses

	mu       sync.Mutex
	sessions map[string]*session // by the digest of their key
}

type session struct {
	hash        string // of the account's password when it began
	begun, used time.Time
}

// NewDoor returns the door to a store. If guestToken is not "", it is that of
// an engineer who is in no store.
func NewDoor(store *Store, guestToken string) *Door {
	d := &Door{store: store, sessions: map[string]*session{}}
	if guestToken != "" {
		d.guest = record{api.Account{Name: "demo", Role: api.Engineer, Token: true}, digest(guestToken)}
	}
	return d
}

// Token returns the account of a token.
func (d *Door) Token(secret string) (api.Account, error) {
	r, err := d.byHash(digest(secret), errNoToken)
	return r.Account, err
}

func (d *Door) byHash(hash string, unknown error) (record, error) {
	if hash == d.guest.Hash {
		return d.guest, nil
	}
	r, err := d.store.lookUp(func(r record) bool { return r.Hash == hash })
	if err == nil && r.Hash == "" {
		err = unknown
	}
	return r, err
}

// Login begins a session for whoever calls from an address, and returns its
// key. After too many wrong guesses it fails with a [TooSoon].
func (d *Door) Login(l api.Login, from string) (_ api.Account, key string, err error) {
	var r record
	if l.Token != "" {
		r, err = d.byHash(digest(l.Token), errNoToken)
	} else {
		r, err = d.byPassword(l.Name, l.Password, from)
	}
	if err != nil {
		return api.Account{}, "", err
	}
	key = rand.Text()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.makeRoom(r.Hash)
	d.sessions[digest(key)] = &session{r.Hash, time.Now(), time.Now()}
	return r.Account, key, nil
}

func (d *Door) byPassword(name, password, from string) (record, error) {
	r, err := d.store.lookUp(func(r record) bool { return !r.Token && strings.EqualFold(r.Name, name) })
	if err != nil {
		return record{}, err
	}
	// Upper case first, since some letters have two lower ones.
	attempt := attempt{digest(strings.ToLower(strings.ToUpper(name))), from}
	if wait := d.guesses.begin(attempt); wait > 0 {
		return record{}, TooSoon(wait)
	}
	if !matches(password, r.Hash) {
		return record{}, errWrongGuess
	}
	d.guesses.succeed(attempt)
	return r, nil
}

func (d *Door) makeRoom(hash string) {
	count, oldest := 0, ""
	for id, s := range d.sessions {
		if s.expired() {
			delete(d.sessions, id)
		} else if s.hash == hash {
			count++
			if oldest == "" || s.used.Before(d.sessions[oldest].used) {
				oldest = id
			}
		}
	}
	if count >= maxSessions {
		delete(d.sessions, oldest)
	}
}

func (s *session) expired() bool {
	return time.Since(s.used) > sessionIdle || time.Since(s.begun) > sessionLife
}

// Session returns the account of a session, as the store now has it.
func (d *Door) Session(key string) (api.Account, error) {
	d.mu.Lock()
	s := d.sessions[digest(key)]
	valid := s != nil && !s.expired()
	if valid {
		s.used = time.Now()
	}
	d.mu.Unlock()
	if !valid {
		return api.Account{}, errNoSession
	}
	r, err := d.byHash(s.hash, errNoSession)
	return r.Account, err
}

// Logout ends a session.
func (d *Door) Logout(key string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.sessions, digest(key))
}

// ChangePassword is for the account's owner. It ends every session, and begins one.
func (d *Door) ChangePassword(name string, c api.PasswordChange, from string) (key string, err error) {
	if err := Check(name, c.New); err != nil {
		return "", err
	}
	if _, err := d.byPassword(name, c.Old, from); errors.Is(err, errWrongGuess) {
		return "", refusal(http.StatusForbidden, "the old password is wrong")
	} else if err != nil {
		return "", err
	}
	if err := d.store.Change(name, api.AccountChange{Password: c.New}); err != nil {
		return "", err
	}
	_, key, err = d.Login(api.Login{Name: name, Password: c.New}, from)
	return key, err
}
