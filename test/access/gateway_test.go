//go:build system

// Package access tests a running takt through its TCP port, as browsers and scripts meet it.
package access

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
)

const password = "correct horse battery"

const (
	plant = `version: 1
tasks: [{name: Main, interval: 5ms, watchdog: off, programs: [Count]}]
variables: [{name: level, type: INT}]
`
	counter = "PROGRAM Count VAR n : DINT; odd : BOOL; END_VAR n := n + 1; odd := n MOD 2 = 1; END_PROGRAM"
)

// A gateway is one `takt run --listen` on loopback.
type gateway struct {
	*testing.T
	ctx          context.Context
	project, url string
	local        *api.Client
}

func start(t *testing.T, program string, flags ...string) *gateway {
	t.Parallel()
	takt, dir := testenv.Takt(t, runtime.GOARCH), t.TempDir()
	ctx, cancel := context.WithTimeout(t.Context(), 3*testenv.Patience)
	t.Cleanup(cancel)
	state := filepath.Join(dir, "state")
	g := &gateway{T: t, ctx: ctx, project: filepath.Join(dir, "plant"), local: api.Local(state)}
	g.check(os.MkdirAll(filepath.Join(g.project, "programs"), 0o700))
	g.write("takt.yaml", plant)
	g.write("programs/count.st", program)

	log, err := os.Create(filepath.Join(dir, "log"))
	g.check(err)
	defer log.Close()
	cmd := exec.Command(takt, append([]string{"run", g.project, "--simulate", "--state", state, "--core-timeout", "10s", "--listen", "127.0.0.1:0"}, flags...)...)
	cmd.Stderr = log
	g.check(cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
		if t.Failed() {
			t.Log(read(log.Name()))
		}
	})
	testenv.Eventually(t, "the log to tell the port", func() bool {
		g.url = regexp.MustCompile(`https?://127\S+`).FindString(read(log.Name()))
		return g.url != ""
	})
	return g
}

func read(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

func (g *gateway) write(name, text string) {
	g.check(os.WriteFile(filepath.Join(g.project, name), []byte(text), 0o600))
}

func (g *gateway) check(err error) {
	g.Helper()
	if err != nil {
		g.Fatal(err)
	}
}

// A browser has cookies, and sends its headers with each request.
type browser struct {
	*gateway
	client  *http.Client
	headers http.Header
}

func (g *gateway) stranger() *browser {
	jar, err := cookiejar.New(nil)
	g.check(err)
	return &browser{g, &http.Client{Jar: jar, Transport: &http.Transport{ExpectContinueTimeout: testenv.Patience}}, http.Header{}}
}

// as returns a browser that is logged in to a new account, named as its role.
func (g *gateway) as(role api.Role) *browser {
	return g.stranger().become(role)
}

func (b *browser) become(role api.Role) *browser {
	_, err := b.local.AddAccount(b.ctx, api.NewAccount{Name: string(role), Role: role, Password: password})
	b.check(err)
	b.expect(200, "POST /login", api.Login{Name: string(role), Password: password})
	return b
}

// open sends a request such as "GET /status". A string is the body as it is.
func (b *browser) open(request string, body any) *http.Response {
	b.Helper()
	data, err := json.Marshal(body)
	b.check(err)
	if text, raw := body.(string); raw || body == nil {
		data = []byte(text)
	}
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(b.ctx, method, b.url+api.Prefix+path, bytes.NewReader(data))
	b.check(err)
	r.Header, r.Host = b.headers.Clone(), b.headers.Get("Host")
	response, err := b.client.Do(r)
	b.check(err)
	return response
}

// expect returns the body of an answer with that status.
func (b *browser) expect(status int, request string, body any) string {
	b.Helper()
	response := b.open(request, body)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	b.check(err)
	if response.StatusCode != status {
		b.Fatalf("%s: got %s, want %d: %s", request, response.Status, status, text)
	}
	return string(text)
}

func ask[T any](b *browser, request string, body any) (answer T) {
	b.Helper()
	b.check(json.Unmarshal([]byte(b.expect(200, request, body)), &answer))
	return answer
}

// follow returns a function that gives each event of a stream in turn.
func follow[T any](b *browser, path string) func() T {
	b.Helper()
	response := b.open("GET "+path, nil)
	b.Cleanup(func() { response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		b.Fatalf("%s: %s", path, response.Status)
	}
	lines := bufio.NewReader(response.Body)
	return func() (event T) {
		b.Helper()
		for {
			line, err := lines.ReadBytes('\n')
			b.check(err)
			if data, ok := bytes.CutPrefix(line, []byte("data: ")); ok {
				b.check(json.Unmarshal(data, &event))
				return event
			}
		}
	}
}

func (g *gateway) contains(text string, wanted ...string) {
	g.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			g.Errorf("%q is not in %s", want, text)
		}
	}
}
