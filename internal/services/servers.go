package services

import (
	"context"
	"log"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/taktplc/takt/internal/access/listener"
	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/services/web"
)

// endWait lets answers that are on their way reach their clients.
const endWait = 200 * time.Millisecond

// serve runs a server until ctx ends, or it fails.
func (s *services) serve(ctx context.Context, server *http.Server, l net.Listener) {
	server.BaseContext = func(net.Listener) context.Context { return ctx }
	server.IdleTimeout = 2 * clientWait
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(l) }()
	select {
	case err := <-failed:
		s.log.Error("the API has failed", "error", err)
		return
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), endWait)
	defer cancel()
	_ = server.Shutdown(grace) // what is left ends with the process
}

func (s *services) socketServer() *http.Server {
	return &http.Server{
		Handler:           s.mux(onSocket),
		ConnContext:       withPeer,
		ReadHeaderTimeout: clientWait,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
}

func (s *services) networkServer(port *listener.Port) *http.Server {
	routes, page := s.mux(s.onNetwork), web.Handler()
	return &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.ContentLength != 0 { // the server waits for a body even if no handler wants it
				_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(clientWait))
			}
			if err := port.Admit(w, r); err != nil {
				refuse(w, err)
			} else if strings.HasPrefix(r.URL.Path, "/api/") || r.URL.Path == metricsPath {
				routes.ServeHTTP(w, r)
			} else {
				_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(clientWait))
				page.ServeHTTP(w, r) // the same on every gateway, and its own login form
			}
		}),
		ReadHeaderTimeout: 10 * time.Second,
		MaxHeaderBytes:    64 << 10,
		HTTP2:             &http.HTTP2Config{MaxConcurrentStreams: 32, WriteByteTimeout: clientWait, MaxReceiveBufferPerConnection: 256 << 10},
		ErrorLog:          log.New(errorFilter{s.log}, "", 0),
	}
}

// An errorFilter logs only the server's own failures. Each browser causes a TLS
// error before it trusts the certificate, and anyone could fill the event log with those.
type errorFilter struct{ log *slog.Logger }

func (f errorFilter) Write(line []byte) (int, error) {
	if text := string(line); strings.Contains(text, "panic") || strings.Contains(text, "Accept error") {
		f.log.Warn(strings.TrimSpace(text))
	}
	return len(line), nil
}

// openPort protects the TCP port, and logs how to reach it.
func (s *services) openPort(child *child.Child) (*listener.Port, error) {
	l, err := child.Port()
	if err != nil {
		return nil, err
	}
	port, err := listener.New(l, child.Network, child.Records)
	if err != nil {
		l.Close()
	}
	if err != nil || child.GuestToken != "" { // the demo prints its own link
		return port, err
	}
	if port.Certificate == nil {
		s.log.Info("serving the page and the API", "url", port.URL())
	} else {
		s.log.Info("serving the page and the API", "url", port.URL(), "fingerprint", port.Certificate.Fingerprint())
		if err := port.Certificate.Unstored; err != nil {
			s.log.Warn("the certificate cannot be stored, so the next start makes another", "error", err)
		}
	}
	if accounts, err := s.accounts.List(); err != nil {
		s.log.Error("nobody can log in", "error", err)
	} else if len(accounts) == 0 {
		s.log.Warn("nobody can log in yet; add an account with `takt account add NAME --role engineer`")
	}
	return port, nil
}
