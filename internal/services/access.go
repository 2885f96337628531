package services

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/logs"
)

// A caller is who is behind a request, and what the audit log will say of it.
// It belongs to the request's goroutine.
type caller struct {
	role  api.Role
	entry api.AuditEntry
	audit *logs.Audit
	// recheck fails once the caller may no longer do what was asked.
	recheck func() error
}

type (
	callerKey struct{}
	peerKey   struct{}
)

func callerOf(ctx context.Context) *caller { return ctx.Value(callerKey{}).(*caller) }

// setAuditTarget tells the audit log what a request is about.
func setAuditTarget(ctx context.Context, target, value string) {
	c := callerOf(ctx)
	c.entry.Target, c.entry.Value = target, value
}

func (c *caller) record(outcome error) {
	if errors.Is(outcome, context.Canceled) {
		outcome = errors.New("the client left before the answer, so the outcome is unknown")
	}
	if c.entry.Action != "" {
		c.audit.Record(c.entry, outcome)
	}
}

// guard runs a route's handler if the caller's role allows it, and records each
// action that is refused. Function reply records those that are done.
func (s *services) guard(route route, identify func(*http.Request) (*caller, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c, err := identify(r)
		if err != nil && route.role != api.Anyone {
			refuse(w, err)
			return
		}
		c.audit, c.entry.Action = s.audit, route.action
		c.recheck = func() error {
			now, err := identify(r)
			return cmp.Or(err, now.may(route.role))
		}
		err = c.may(route.role)
		if err == nil {
			err = route.handler(w, r.WithContext(context.WithValue(r.Context(), callerKey{}, c)))
		}
		if err != nil {
			c.record(err)
			refuse(w, err)
		}
	}
}

func (c *caller) may(needed api.Role) error {
	if c.role.Includes(needed) {
		return nil
	}
	return &api.Error{Status: http.StatusForbidden, Message: fmt.Sprintf("this needs the role %s, and %s has the role %s", needed, c.entry.Who, c.role)}
}

// onSocket identifies a caller on the Unix socket, whose mode is the only check.
func onSocket(r *http.Request) (*caller, error) {
	who, _ := r.Context().Value(peerKey{}).(string)
	return &caller{role: api.Engineer, entry: api.AuditEntry{Who: who, Via: api.ViaSocket}}, nil
}

// withPeer adds the name of the user at the other end of a Unix socket.
func withPeer(ctx context.Context, conn net.Conn) context.Context {
	who := "unknown"
	if raw, err := conn.(*net.UnixConn).SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			if peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
				who = logs.UserName(int(peer.Uid))
			}
		})
	}
	return context.WithValue(ctx, peerKey{}, who)
}

// onNetwork identifies a caller by a token or a session. With an error the caller is anyone.
func (s *services) onNetwork(r *http.Request) (*caller, error) {
	from, _, _ := net.SplitHostPort(r.RemoteAddr)
	c := &caller{role: api.Anyone, entry: api.AuditEntry{Via: api.ViaSession, From: from}}
	var known api.Account
	var err error = &api.Error{Status: http.StatusUnauthorized, Message: "log in, or send a token: the command line takes one from TAKT_TOKEN"}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		c.entry.Via = api.ViaToken
		known, err = s.auth.Token(strings.TrimSpace(token))
	} else if cookie, missing := r.Cookie(cookieName(r)); missing == nil {
		known, err = s.auth.Session(cookie.Value)
	}
	if err == nil {
		c.entry.Who, c.role = known.Name, known.Role
	}
	return c, err
}

// cookieName has the port, which browsers ignore for cookies: gateways at the
// ends of several tunnels would log each other out.
func cookieName(r *http.Request) string { return "takt-" + (&url.URL{Host: r.Host}).Port() }

// setSession gives the browser a session's key, or with "" takes it away.
func setSession(w http.ResponseWriter, r *http.Request, key string) {
	cookie := &http.Cookie{Name: cookieName(r), Value: key, Path: "/", HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteStrictMode}
	if key == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(w, cookie)
}
