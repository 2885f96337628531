package listener

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
)

var lan = &net.TCPAddr{IP: net.IPv4(192, 0, 2, 7), Port: 8443}

// posing is a loopback listener that says it is on the plant's network.
type posing struct{ net.Listener }

func (posing) Addr() net.Addr { return lan }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func loopback(t *testing.T) net.Listener {
	l, err := Listen(Options{Listen: "127.0.0.1:0"})
	check(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func TestForgedRequestsAreRefused(t *testing.T) {
	g, err := New(loopback(t), Options{Hosts: []string{"pump.plant.example"}}, t.TempDir())
	check(t, err)
	for _, c := range []struct {
		request, headers string
		admitted         bool
	}{
		{"POST http://192.0.2.7:8443/api/v1/stop", "", true},
		{"POST http://PUMP.plant.example./api/v1/stop", "", true},
		{"POST http://localhost:9000/api/v1/stop", "Origin=http://localhost:9000 Sec-Fetch-Site=same-origin", true},
		{"GET http://[::1]:9000/", "Sec-Fetch-Site=cross-site Sec-Fetch-Dest=document", true},

		{"GET http://rebound.example:8443/", "Origin=http://rebound.example:8443 Sec-Fetch-Site=same-origin", false},
		{"GET http://localhost.example/", "", false},
		{"GET http://192.0.2.8/", "", false},
		{"POST http://localhost:9000/api/v1/stop", "Origin=http://other.example", false},
		{"POST http://localhost:9000/api/v1/stop", "Origin=http://localhost:9001", false},
		{"POST http://localhost:9000/api/v1/stop", "Origin=null", false},
		{"POST https://localhost:9000/api/v1/stop", "Origin=http://localhost:9000", false},
		{"GET http://localhost/api/v1/changes", "Sec-Fetch-Site=same-site", false},
		{"GET http://localhost/api/v1/audit", "Sec-Fetch-Site=cross-site Sec-Fetch-Dest=document", false},
		{"GET http://localhost/", "Sec-Fetch-Site=cross-site Sec-Fetch-Dest=iframe", false},
	} {
		method, url, _ := strings.Cut(c.request, " ")
		r := httptest.NewRequestWithContext(context.WithValue(t.Context(), http.LocalAddrContextKey, lan), method, url, nil)
		for header := range strings.FieldsSeq(c.headers) {
			name, value, _ := strings.Cut(header, "=")
			r.Header.Set(name, value)
		}
		if err := g.Admit(httptest.NewRecorder(), r); (err == nil) != c.admitted {
			t.Errorf("%s with %s: %v", c.request, c.headers, err)
		}
	}
}

func TestOffLoopbackAMadeCertificateLastsAndCanBePinned(t *testing.T) {
	dir, l := t.TempDir(), loopback(t)
	first, err := New(posing{l}, Options{}, dir)
	check(t, err)
	g, err := New(posing{l}, Options{}, dir)
	check(t, err)
	if info, err := os.Stat(filepath.Join(dir, "tls", "gateway.pem")); err != nil || info.Mode() != 0o600 {
		t.Errorf("the key's file: %v, %v", info, err)
	}
	server := &http.Server{ErrorLog: log.New(io.Discard, "", 0), Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"cause": %q}`, r.Header.Get("Authorization"))
	})}
	go func() { _ = server.Serve(g) }()
	defer server.Close()

	pin := first.Certificate.Fingerprint()
	for fingerprint, want := range map[string]string{
		pin: "Bearer secret", strings.ToLower(strings.ReplaceAll(pin, ":", "")): "Bearer secret",
		"": "add --fingerprint " + pin, pin[:20]: "another fingerprint",
	} {
		client, err := api.Remote(l.Addr().String(), "secret", fingerprint)
		check(t, err)
		if status, err := client.Status(t.Context()); !strings.Contains(fmt.Sprint(status.Cause, err), want) {
			t.Errorf("with %q: %q, %v; want %q", fingerprint, status.Cause, err, want)
		}
	}
}

func TestARenewedCertificateIsTakenUp(t *testing.T) {
	file := filepath.Join(t.TempDir(), "own.pem")
	issue := func(name string) {
		both, err := selfSigned([]string{name})
		check(t, err)
		check(t, os.WriteFile(file, append([]byte("\ufeff"), both...), 0o600))
	}
	issue("old.example")
	g, err := New(loopback(t), Options{Cert: file}, "")
	check(t, err)
	knows := func(name string) bool {
		g.Certificate.loaded = time.Time{}
		return g.checkHost(httptest.NewRequest(http.MethodGet, "https://"+name, nil)) == nil
	}
	check(t, os.WriteFile(file, []byte("half written"), 0o600))
	if !knows("old.example") || knows("new.example") {
		t.Error("the old certificate does not serve")
	}
	issue("new.example")
	if !knows("new.example") {
		t.Error("the new certificate does not serve")
	}
}

func TestOneMachineCannotTakeEveryConnection(t *testing.T) {
	l := limit(loopback(t))
	accepted := make(chan net.Conn, maxConnections)
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			accepted <- conn
		}
	}()
	dial := func(from byte) net.Conn {
		conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, from)}}).Dial("tcp", l.Addr().String())
		check(t, err)
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	for range maxPerAddress {
		dial(1)
	}
	excess := dial(1)
	check(t, excess.SetReadDeadline(time.Now().Add(testenv.Patience)))
	if _, err := excess.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Fatalf("one too many: %v", err)
	}
	(<-accepted).Close()
	dial(1)
	dial(2)
	testenv.Eventually(t, "both to be let in", func() bool { return len(accepted) == maxPerAddress+1 })
}
