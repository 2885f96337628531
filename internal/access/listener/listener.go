// Package listener protects the API's TCP port, before any account is looked at. It
// has TLS, the limits on connections, and the refusal of requests that
// another site has made a browser send.
//
// The supervisor calls [Listen] and holds the port; the services call [New] and
// serve it. A Port is safe for concurrent use.
package listener

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/taktplc/takt/internal/api"
)

// Options are the flags of `takt run` that concern the network.
type Options struct {
	Listen    string   // "" for none
	Cert, Key string   // files; "" for a certificate of takt's own making
	Hosts     []string // further names under which the gateway is reached
}

// A Port is the API's TCP port, with its protections.
type Port struct {
	// Listener hands out connections within the limits, with TLS unless it is on loopback and has no certificate.
	net.Listener
	// Certificate is nil if there is no TLS.
	Certificate *Certificate
	names       []string
}

// Listen opens the port. It fails at once for a certificate that cannot be used.
func Listen(o Options) (*net.TCPListener, error) {
	if o.Cert != "" {
		if _, err := ownCertificate(o.Cert, o.Key); err != nil {
			return nil, err
		}
	}
	if strings.Trim(o.Listen, "0123456789") == "" {
		o.Listen = ":" + o.Listen
	}
	l, err := net.Listen("tcp", o.Listen)
	if err != nil {
		return nil, fmt.Errorf("%w; give --listen a free address of this machine, as in :8443 or 127.0.0.1:8080", err)
	}
	return l.(*net.TCPListener), nil
}

// New protects a listener. If it needs a certificate and has none, it uses the one
// in the state folder dir, or makes it.
func New(l net.Listener, o Options, dir string) (*Port, error) {
	p := &Port{Listener: limit(l), names: []string{"localhost"}}
	if host, err := os.Hostname(); err == nil {
		p.names = append(p.names, host, host+".local")
	}
	if host, _, err := net.SplitHostPort(o.Listen); err == nil && host != "" {
		p.names = append(p.names, host)
	}
	for _, name := range o.Hosts {
		p.names = append(p.names, hostOf(name))
	}
	var err error
	switch {
	case o.Cert != "":
		p.Certificate, err = ownCertificate(o.Cert, o.Key)
	case !addressOf(l.Addr()).IsLoopback():
		p.Certificate, err = madeCertificate(dir, p.names)
	default:
		return p, nil
	}
	if err != nil {
		return nil, err
	}
	p.Listener = tls.NewListener(p.Listener, &tls.Config{
		MinVersion:     tls.VersionTLS12,
		NextProtos:     []string{"h2", "http/1.1"}, // with HTTP/1.1 a browser allows all its tabs six streams
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return p.Certificate.current(), nil },
	})
	return p, nil
}

// URL returns an address of the page.
func (p *Port) URL() string {
	host, port, _ := net.SplitHostPort(p.Addr().String())
	if name, err := os.Hostname(); err == nil && addressOf(p.Addr()).IsUnspecified() {
		host = name
	}
	if p.Certificate == nil {
		return "http://" + net.JoinHostPort(host, port)
	}
	return "https://" + net.JoinHostPort(host, port)
}

// Admit sets the headers that every answer needs, and says why a request must be refused.
func (p *Port) Admit(w http.ResponseWriter, r *http.Request) error {
	h := w.Header()
	h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'") // the page sets its own
	h.Set("X-Frame-Options", "DENY")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	if err := cmp.Or(p.checkHost(r), checkOrigin(r)); err != nil {
		return &api.Error{Status: http.StatusForbidden, Message: err.Error()}
	}
	return nil
}

// checkHost defeats DNS rebinding, by which a foreign name comes to mean this machine.
func (p *Port) checkHost(r *http.Request) error {
	host := hostOf(r.Host)
	if slices.ContainsFunc(p.names, func(name string) bool { return strings.EqualFold(name, host) }) {
		return nil
	}
	local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	// A client that comes through an SSH tunnel asks for a loopback address.
	if ip, err := netip.ParseAddr(host); err == nil && (ip.IsLoopback() || ip.WithZone("") == addressOf(local)) {
		return nil
	}
	if p.Certificate != nil && p.Certificate.current().Leaf.VerifyHostname(host) == nil {
		return nil
	}
	return errors.New("this gateway is not known under that name; use its address, or name it with `takt run --host`")
}

// checkOrigin is stricter than [http.CrossOriginProtection], which lets another
// site read: a GET can start a trace, or hold a stream.
func checkOrigin(r *http.Request) error {
	foreign := errors.New("the request comes from another site")
	if origin := r.Header.Get("Origin"); origin != "" {
		u, err := url.Parse(origin)
		if err != nil || !strings.EqualFold(u.Host, r.Host) || r.TLS != nil && u.Scheme != "https" {
			return foreign
		}
	}
	link := r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Dest") == "document" && !strings.HasPrefix(r.URL.Path, "/api/")
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" && site != "same-origin" && site != "none" && !link {
		return foreign
	}
	return nil
}

func hostOf(hostPort string) string {
	return strings.TrimSuffix((&url.URL{Host: hostPort}).Hostname(), ".")
}

func addressOf(a net.Addr) netip.Addr {
	tcp, _ := a.(*net.TCPAddr)
	return tcp.AddrPort().Addr().Unmap().WithZone("")
}
