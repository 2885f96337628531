package api

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	// defaultPort is that of a remote gateway whose address names none.
	defaultPort = "8443"

	dialTime = 10 * time.Second
)

// Fingerprint returns the SHA-256 of a certificate, as browsers and openssl show it.
func Fingerprint(cert *x509.Certificate) string {
	return strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(cert.Raw)), " ", ":")
}

// Remote returns a client of the gateway at HOST, HOST:PORT or a URL. It trusts
// the certificate with that fingerprint, or with "" those that this machine does.
func Remote(address, token, fingerprint string) (*Client, error) {
	bare := !strings.Contains(address, "://")
	if bare {
		address = "https://" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || u.User != nil || u.Scheme != "https" && u.Scheme != "http" {
		return nil, errors.New("a gateway's address is HOST, HOST:PORT or https://HOST:PORT")
	}
	port := u.Port()
	if port == "" && bare {
		port = defaultPort
	} else if port == "" {
		port = map[string]string{"http": "80", "https": "443"}[u.Scheme]
	}
	hostPort := net.JoinHostPort(u.Hostname(), port)
	plain := &net.Dialer{Timeout: dialTime}
	dial := (&tls.Dialer{NetDialer: plain, Config: trusting(fingerprint)}).DialContext
	if u.Scheme == "http" {
		if u.Hostname() != "localhost" && !net.ParseIP(u.Hostname()).IsLoopback() {
			return nil, errors.New("over http the token would cross the network readable; use https")
		}
		dial = plain.DialContext
	}
	c := clientOver(func(ctx context.Context) (net.Conn, error) {
		conn, err := dial(ctx, "tcp", hostPort)
		if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
			return nil, fmt.Errorf("the certificate of %s is not trusted (%w)\nif the gateway's log shows the same fingerprint, add --fingerprint %s",
				hostPort, untrusted.Err, Fingerprint(untrusted.UnverifiedCertificates[0]))
		} else if err != nil {
			return nil, fmt.Errorf("cannot reach the gateway at %s: %s", hostPort, err.Error()) // not wrapped: a timeout would be reported as "outcome unknown", but nothing was sent
		}
		return conn, nil
	})
	c.base, c.token = "http://"+hostPort, strings.TrimSpace(token) // the dialer has done the TLS
	return c, nil
}

func trusting(fingerprint string) *tls.Config {
	if fingerprint == "" {
		return &tls.Config{}
	}
	digits := strings.NewReplacer(":", "", " ", "").Replace
	return &tls.Config{
		InsecureSkipVerify: true, // the fingerprint is checked instead of a certificate authority
		VerifyConnection: func(s tls.ConnectionState) error {
			if got := Fingerprint(s.PeerCertificates[0]); !strings.EqualFold(digits(got), digits(fingerprint)) {
				return fmt.Errorf("its certificate has another fingerprint, %s; it is another machine, or was set up afresh", got)
			}
			return nil
		},
	}
}

// Accounts lists the accounts and tokens.
func (c *Client) Accounts(ctx context.Context) ([]Account, error) {
	return call[[]Account](ctx, c, http.MethodGet, "/accounts", nil)
}

// AddAccount makes an account or a token.
func (c *Client) AddAccount(ctx context.Context, n NewAccount) (Account, error) {
	return call[Account](ctx, c, http.MethodPost, "/accounts", n)
}

// ChangeAccount gives an account another role or password.
func (c *Client) ChangeAccount(ctx context.Context, name string, change AccountChange) error {
	_, err := call[struct{}](ctx, c, http.MethodPatch, "/accounts/"+url.PathEscape(name), change)
	return err
}

// RemoveAccount takes an account or a token away.
func (c *Client) RemoveAccount(ctx context.Context, name string) error {
	_, err := call[struct{}](ctx, c, http.MethodDelete, "/accounts/"+url.PathEscape(name), nil)
	return err
}

// Audit returns the newest entries of the audit log, the very newest first.
func (c *Client) Audit(ctx context.Context, limit int) ([]AuditEntry, error) {
	return call[[]AuditEntry](ctx, c, http.MethodGet, "/audit?limit="+strconv.Itoa(limit), nil)
}

// Events returns the newest lines of the log, the very newest first.
func (c *Client) Events(ctx context.Context, limit int) ([]Event, error) {
	return call[[]Event](ctx, c, http.MethodGet, "/events?limit="+strconv.Itoa(limit), nil)
}
