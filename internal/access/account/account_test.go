package account

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/internal/api"
)

const password = "Straße und Bär"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

// withAnna returns an authenticator, and its store as another process has it.
func withAnna(t *testing.T) (*Authenticator, *Store) {
	dir := t.TempDir()
	_, err := Open(dir).Add(api.NewAccount{Name: "anna", Role: api.Operator, Password: password})
	check(t, err)
	return NewAuthenticator(Open(dir), ""), Open(dir)
}

func login(d *Authenticator, name, password string) (string, error) {
	_, key, err := d.Login(api.Login{Name: name, Password: password}, "192.0.2.1")
	return key, err
}

func TestThereIsNoDefaultAccount(t *testing.T) {
	d := NewAuthenticator(Open(t.TempDir()), "")
	for _, l := range []api.Login{{}, {Name: "admin", Password: "admin"}, {Name: "demo"}, {Token: "demo"}} {
		if _, _, err := d.Login(l, ""); err == nil {
			t.Errorf("%+v got in", l)
		}
	}
	_, err := d.Token("")
	refused(t, err, "not known")
	_, err = d.Session("")
	refused(t, err, "log in")
}

func TestANameHasUpTo64Characters(t *testing.T) {
	check(t, checkName(strings.Repeat("ä", 64)))
	refused(t, checkName(strings.Repeat("a", 65)), "up to 64")
}

// The hash is from the reference implementation: argon2 0123456789abcdef -id -t 2 -k 19456.
func TestAHashIsArgon2id(t *testing.T) {
	const hash = "$argon2id$v=19$m=19456,t=2,p=1$MDEyMzQ1Njc4OWFiY2RlZg$rk2Mi3E4dgRMg0fHaYaptWVZRKqs//6b6k3/nntqGJk"
	if !matches("correct horse", hash) || matches("correct horsf", hash) {
		t.Error("the reference's hash is not understood")
	}
}

func TestASessionFollowsItsAccount(t *testing.T) {
	d, store := withAnna(t)
	key, err := login(d, "ANNA", "Straße und Ba\u0308r")
	check(t, err)
	check(t, store.Change("anna", api.AccountChange{Role: api.Viewer}))
	if who, err := d.Session(key); err != nil || who.Role != api.Viewer || who.Name != "anna" {
		t.Errorf("%+v, %v", who, err)
	}
	_, err = d.ChangePassword("anna", api.PasswordChange{Old: "a wrong guess", New: "another one now"}, "")
	refused(t, err, "old password")
	second, err := d.ChangePassword("anna", api.PasswordChange{Old: password, New: "another one now"}, "")
	check(t, err)
	_, err = d.Session(key)
	refused(t, err, "has ended")
	_, err = d.Session(second)
	check(t, err)
	check(t, store.Remove("anna"))
	_, err = d.Session(second)
	refused(t, err, "has ended")
}

func TestSessionsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := NewAuthenticator(Open(t.TempDir()), "guest")
		begin := func() string {
			_, key, err := d.Login(api.Login{Token: "guest"}, "")
			check(t, err)
			return key
		}
		lives := func(key string) bool { _, err := d.Session(key); return err == nil }
		idle, used, left := begin(), begin(), begin()
		d.Logout(left)
		time.Sleep(11 * time.Hour)
		lives(used)
		time.Sleep(2 * time.Hour)
		if lives(idle) || !lives(used) || lives(left) {
			t.Errorf("idle %t, used %t, logged out %t", lives(idle), lives(used), lives(left))
		}
		for range 1000 {
			begin()
		}
		if len(d.sessions) > maxSessions {
			t.Errorf("%d sessions", len(d.sessions))
		}
	})
}

func TestTheFileHasNoSecret(t *testing.T) {
	d, store := withAnna(t)
	token, err := store.Add(api.NewAccount{Name: "scada", Role: api.Viewer, Token: true})
	check(t, err)
	if who, err := d.Token(token.Secret); err != nil || who.Name != "scada" || who.Secret != "" {
		t.Errorf("%+v, %v", who, err)
	}
	data, err := os.ReadFile(store.path)
	check(t, err)
	info, _ := os.Stat(store.path)
	if text := string(data); strings.Contains(text, token.Secret) || strings.Contains(text, password) || info.Mode() != 0o600 {
		t.Errorf("%v\n%s", info.Mode(), data)
	}
	_, err = d.Token(digest(token.Secret))
	refused(t, err, "not known")
}

func TestAFileThatIsNotUnderstoodIsLeftAlone(t *testing.T) {
	for text, want := range map[string]string{`{"version": 2}`: "newer takt", `{"version": 1, "acc`: "damaged", "": "damaged"} {
		store := Open(t.TempDir())
		check(t, os.WriteFile(store.path, []byte(text), 0o600))
		_, err := store.Add(api.NewAccount{Name: "scada", Role: api.Viewer, Token: true})
		refused(t, err, want)
		if data, _ := os.ReadFile(store.path); string(data) != text {
			t.Errorf("%q became %q", text, data)
		}
	}
}

func TestSeedActsOnceForEachPassword(t *testing.T) {
	store := Open(t.TempDir())
	seed := func(password string, want bool) {
		t.Helper()
		if changed, err := store.Seed("anna", password); changed != want || err != nil {
			t.Fatalf("seeding %q: changed is %t, with %v", password, changed, err)
		}
	}
	seed(password, true)
	check(t, store.Change("anna", api.AccountChange{Password: "changed later"}))
	seed(password, false)
	_, err := login(NewAuthenticator(store, ""), "anna", "changed later")
	check(t, err)
	seed("since it was lost", true)
	_, err = login(NewAuthenticator(store, ""), "anna", "since it was lost")
	check(t, err)
}

func TestEvenTheRightPasswordWaitsAfterFiveWrongOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, _ := withAnna(t)
		for range 5 {
			_, err := login(d, "anna", "a wrong guess")
			refused(t, err, "is wrong")
		}
		if _, err := login(d, "Anna", password); !errors.Is(err, TooSoonError(time.Second)) {
			t.Error(err)
		}
		time.Sleep(time.Second)
		_, err := login(d, "anna", password)
		check(t, err)
	})
}

func TestAnHourAllowsFewGuesses(t *testing.T) {
	for name, try := range map[string]func(int) attempt{
		"many addresses": func(i int) attempt { return attempt{"anna", fmt.Sprint(i)} },
		"many names":     func(i int) attempt { return attempt{fmt.Sprint(i), "stranger"} },
	} {
		synctest.Test(t, func(t *testing.T) {
			var g throttle
			panel, guessed := attempt{"anna", "panel"}, 0
			for i := range 3600 {
				if g.begin(panel) > 0 {
					t.Fatalf("%s: the usual panel is locked out", name)
				}
				g.succeed(panel)
				if g.begin(try(i)) == 0 {
					guessed++
				}
				time.Sleep(time.Second)
			}
			if guessed < 60 || guessed > 70 {
				t.Errorf("%s: %d guesses", name, guessed)
			}
		})
	}
}

func TestAPasswordFromTheFirstReleaseStillLogsIn(t *testing.T) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "accounts.json"), []byte(`{"version": 1, "accounts": [{"name": "engineer", "role": "engineer",
		"hash": "$argon2id$v=19$m=19456,t=2,p=1$BQoQ/3D9v4wF73NiFi4gZg$pxFcNk3YCE77pQfWzV9X3I4ubSjgrif4Ft/UYaNTclI"}]}`), 0o600))
	_, err := login(NewAuthenticator(Open(dir), ""), "engineer", "correct horse battery")
	check(t, err)
}
