package services

import (
	"context"
	"net/http"
	"os"
	"strings"

	"github.com/taktplc/takt/internal/api"
)

func (s *services) login(w http.ResponseWriter, r *http.Request) error {
	var l api.Login
	if err := readJSON(w, r, maxLogin, &l); err != nil {
		return err
	}
	c := callerOf(r.Context())
	c.entry.Who = l.Name
	known, key, err := s.auth.Login(l, c.entry.From)
	if err != nil {
		return err
	}
	s.endSession(r)
	setSession(w, r, key)
	c.entry.Who, c.role = known.Name, known.Role
	return answer(me)(w, r)
}

func (s *services) logout(w http.ResponseWriter, r *http.Request) error {
	s.endSession(r)
	setSession(w, r, "")
	return reply(w, r, done{})
}

func (s *services) endSession(r *http.Request) {
	if cookie, err := r.Cookie(cookieName(r)); err == nil {
		s.auth.Logout(cookie.Value)
	}
}

func me(r *http.Request) (api.Identity, error) {
	c := callerOf(r.Context())
	host, _ := os.Hostname() // the page can do without it
	return api.Identity{Name: c.entry.Who, Role: c.role, Host: host}, nil
}

func (s *services) changePassword(w http.ResponseWriter, r *http.Request) error {
	var change api.PasswordChange
	if err := readJSON(w, r, maxLogin, &change); err != nil {
		return err
	}
	c := callerOf(r.Context())
	key, err := s.auth.ChangePassword(c.entry.Who, change, c.entry.From)
	if err != nil {
		return err
	}
	setSession(w, r, key)
	return reply(w, r, done{})
}

func (s *services) listAccounts(*http.Request) ([]api.Account, error) { return s.accounts.List() }

func (s *services) addAccount(ctx context.Context, n api.NewAccount) (api.Account, error) {
	setAuditTarget(ctx, n.Name, string(n.Role))
	return s.accounts.Add(n)
}

func (s *services) changeAccount(w http.ResponseWriter, r *http.Request) error {
	name := r.PathValue("name")
	return accept(func(ctx context.Context, change api.AccountChange) (done, error) {
		setAuditTarget(ctx, name, string(change.Role))
		if change.Password != "" {
			setAuditTarget(ctx, name, strings.TrimSpace(string(change.Role)+" new password"))
		}
		if err := refuseOwnAccount(ctx, name); err != nil {
			return done{}, err
		}
		return done{}, s.accounts.Change(name, change)
	})(w, r)
}

func (s *services) removeAccount(r *http.Request) (done, error) {
	name := r.PathValue("name")
	setAuditTarget(r.Context(), name, "")
	if err := refuseOwnAccount(r.Context(), name); err != nil {
		return done{}, err
	}
	return done{}, s.accounts.Remove(name)
}

// refuseOwnAccount keeps engineers from locking themselves out of a gateway that may have no other way in.
func refuseOwnAccount(ctx context.Context, name string) error {
	if c := callerOf(ctx); c.entry.Via != api.ViaSocket && strings.EqualFold(c.entry.Who, name) {
		return &api.Error{Status: http.StatusConflict, Message: "that is your own account; change your password on the page, and ask another engineer for the rest"}
	}
	return nil
}
