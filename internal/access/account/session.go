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
	sessionIdle = 12 * time.Hour // longer than an operator's shift
	sessionLife = 30 * 24 * time.Hour
	maxSessions = 64 // of one account; a further one ends the least used
)

var (
	errWrongGuess = refusal(http.StatusUnauthorized, "the name or the password is wrong")
	errNoSession  = refusal(http.StatusUnauthorized, "the session has ended; log in again")
	errNoToken    = refusal(http.StatusUnauthorized, "the token is not known here; make one with `takt token add`")
)

// An Authenticator checks passwords and tokens against a store, and keeps the
// sessions. They live in memory, so a login needs no disk, and their age does not
// depend on the gateway knowing the date.
type Authenticator struct {
	store   *Store
	guest   record // the account of the demo's link; zero if there is none
	guesses throttle

	mu       sync.Mutex
	sessions map[string]*session // by the digest of their key
}

type session struct {
	hash        string // of the account's password when it began
	begun, used time.Time
}

// NewAuthenticator returns an Authenticator for a store. If guestToken is not "", it is that of
// an engineer who is in no store.
func NewAuthenticator(store *Store, guestToken string) *Authenticator {
	auth := &Authenticator{store: store, sessions: map[string]*session{}}
	if guestToken != "" {
		auth.guest = record{api.Account{Name: "demo", Role: api.Engineer, Token: true}, digest(guestToken)}
	}
	return auth
}

// Token returns the account of a token.
func (auth *Authenticator) Token(secret string) (api.Account, error) {
	r, err := auth.byHash(digest(secret), errNoToken)
	return r.Account, err
}

func (auth *Authenticator) byHash(hash string, unknown error) (record, error) {
	if hash == auth.guest.Hash {
		return auth.guest, nil
	}
	r, err := auth.store.lookUp(func(r record) bool { return r.Hash == hash })
	if err == nil && r.Hash == "" {
		err = unknown
	}
	return r, err
}

// Login begins a session for whoever calls from an address, and returns its
// key. After too many wrong guesses it fails with a [TooSoonError].
func (auth *Authenticator) Login(l api.Login, from string) (_ api.Account, key string, err error) {
	var r record
	if l.Token != "" {
		r, err = auth.byHash(digest(l.Token), errNoToken)
	} else {
		r, err = auth.byPassword(l.Name, l.Password, from)
	}
	if err != nil {
		return api.Account{}, "", err
	}
	key = rand.Text()
	auth.mu.Lock()
	defer auth.mu.Unlock()
	auth.makeRoom(r.Hash)
	auth.sessions[digest(key)] = &session{r.Hash, time.Now(), time.Now()}
	return r.Account, key, nil
}

func (auth *Authenticator) byPassword(name, password, from string) (record, error) {
	r, err := auth.store.lookUp(func(r record) bool { return !r.Token && strings.EqualFold(r.Name, name) })
	if err != nil {
		return record{}, err
	}
	// The name goes to upper case first, since some letters have two lower-case forms.
	attempt := attempt{digest(strings.ToLower(strings.ToUpper(name))), from}
	if wait := auth.guesses.begin(attempt); wait > 0 {
		return record{}, TooSoonError(wait)
	}
	if !matches(password, r.Hash) {
		return record{}, errWrongGuess
	}
	auth.guesses.succeed(attempt)
	return r, nil
}

func (auth *Authenticator) makeRoom(hash string) {
	count, oldest := 0, ""
	for id, s := range auth.sessions {
		if s.expired() {
			delete(auth.sessions, id)
		} else if s.hash == hash {
			count++
			if oldest == "" || s.used.Before(auth.sessions[oldest].used) {
				oldest = id
			}
		}
	}
	if count >= maxSessions {
		delete(auth.sessions, oldest)
	}
}

func (s *session) expired() bool {
	return time.Since(s.used) > sessionIdle || time.Since(s.begun) > sessionLife
}

// Session returns the account of a session, as the store now has it.
func (auth *Authenticator) Session(key string) (api.Account, error) {
	auth.mu.Lock()
	s := auth.sessions[digest(key)]
	valid := s != nil && !s.expired()
	if valid {
		s.used = time.Now()
	}
	auth.mu.Unlock()
	if !valid {
		return api.Account{}, errNoSession
	}
	r, err := auth.byHash(s.hash, errNoSession)
	return r.Account, err
}

// Logout ends a session.
func (auth *Authenticator) Logout(key string) {
	auth.mu.Lock()
	defer auth.mu.Unlock()
	delete(auth.sessions, digest(key))
}

// ChangePassword is for the account's owner. It ends every session, and begins one.
func (auth *Authenticator) ChangePassword(name string, c api.PasswordChange, from string) (key string, err error) {
	if err := Check(name, c.New); err != nil {
		return "", err
	}
	if _, err := auth.byPassword(name, c.Old, from); errors.Is(err, errWrongGuess) {
		return "", refusal(http.StatusForbidden, "the old password is wrong")
	} else if err != nil {
		return "", err
	}
	if err := auth.store.Change(name, api.AccountChange{Password: c.New}); err != nil {
		return "", err
	}
	_, key, err = auth.Login(api.Login{Name: name, Password: c.New}, from)
	return key, err
}
