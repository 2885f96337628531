// Package listener is what stands between a TCP port and the API before any account
// is looked at: TLS, the limits on connections, and the refusal of requests that
// another site has made a browser send.
//
// The supervisor calls [Listen] and holds the port; the services call [New] and
// serve it. A Gate is safe for concurrent use.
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

// A Gate guards one port.
type Gate struct {
	// Listener hands out connections within the limits, with TLS where it is due.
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

// New guards a listener. If it needs a certificate and has none, it uses the one
// in the state folder dir, or makes it.
func New(l net.Listener, o Options, dir string) (*Gate, error) {
	g := &Gate{Listener: limit(l), names: []string{"localhost"}}
	if host, err := os.Hostname(); err == nil {
		g.names = append(g.names, host, host+".local")
	}
	if host, _, err := net.SplitHostPort(o.Listen); err == nil && host != "" {
		g.names = append(g.names, host)
	}
	for _, name := range o.Hosts {
		g.names = append(g.names, hostOf(name))
	}
	var err error
	switch {
	case o.Cert != "":
		g.Certificate, err = ownCertificate(o.Cert, o.Key)
	case !addressOf(l.Addr()).IsLoopback():
		g.Certificate, err = madeCertificate(dir, g.names)
	default:
		return g, nil
	}
	if err != nil {
		return nil, err
	}
	g.Listener = tls.NewListener(g.Listener, &tls.Config{
		MinVersion:     tls.VersionTLS12,
		NextProtos:     []string{"h2", "http/1.1"}, // with HTTP/1.1 a browser allows all its tabs six streams
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return g.Certificate.current(), nil },
	})
	return g, nil
}

// URL returns an address of the page.
func (g *Gate) URL() string {
	host, port, _ := net.SplitHostPort(g.Addr().String())
	if name, err := os.Hostname(); err == nil && addressOf(g.Addr()).IsUnspecified() {
		host = name
	}
	if g.Certificate == nil {
		return "http://" + net.JoinHostPort(host, port)
	}
	return "https://" + net.JoinHostPort(host, port)
}

// Admit sets the headers that every answer needs, and says why a request must be refused.
func (g *Gate) Admit(w http.ResponseWriter, r *http.Request) error {
	h := w.Header()
	h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'") // the page sets its own
	h.Set("X-Frame-Options", "DENY")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	if err := cmp.Or(g.checkHost(r), checkOrigin(r)); err != nil {
		return &api.Error{Status: http.StatusForbidden, Message: err.Error()}
	}
	return nil
}

// checkHost defeats DNS rebinding, by which a foreign name comes to mean this machine.
func (g *Gate) checkHost(r *http.Request) error {
	host := hostOf(r.Host)
	if slices.ContainsFunc(g.names, func(name string) bool { return strings.EqualFold(name, host) }) {
		return nil
	}
	local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	// Loopback is the near end of a tunnel.
	if ip, err := netip.ParseAddr(host); err == nil && (ip.IsLoopback() || ip.WithZone("") == addressOf(local)) {
		return nil
	}
	if g.Certificate != nil && g.Certificate.current().Leaf.VerifyHostname(host) == nil {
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
