//go:build system

// Package mqtt tests the takt binary against mosquitto, protoc and Prometheus's parser.
package mqtt

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/eclipse/paho.golang/paho"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/mqtt/mosquitto"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func contains(tb testing.TB, text string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			tb.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// pipe runs a tool, and returns its standard output.
func pipe(tb testing.TB, input, program string, args ...string) string {
	tb.Helper()
	var said strings.Builder
	cmd := exec.CommandContext(tb.Context(), testenv.Tool(tb, program), args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &said
	output, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s: %v\n%s", cmd, err, &said)
	}
	return string(output)
}

func startBroker(tb testing.TB, settings ...string) *mosquitto.Broker {
	tb.Helper()
	testenv.Tool(tb, "mosquitto")
	b, err := mosquitto.New(tb.TempDir(), settings...)
	check(tb, err)
	tb.Cleanup(b.Stop)
	return b
}

// A gateway is a running takt.
type gateway struct {
	testing.TB
	*api.Client
	project, state string
	end            func()
}

// run runs a project, given without its version.
func run(tb testing.TB, project string, flags ...string) *gateway {
	tb.Helper()
	g := &gateway{TB: tb, project: tb.TempDir(), state: tb.TempDir()}
	g.Client = api.Local(g.state)
	g.save("takt.yaml", "version: 1\n"+project)
	g.start(flags...)
	return g
}

// start starts takt, also again after end.
func (g *gateway) start(flags ...string) {
	tb := g.TB
	tb.Helper()
	var log strings.Builder
	// A machine that is busy with other tests could silence the core by chance.
	cmd := exec.Command(testenv.Takt(tb, runtime.GOARCH), append([]string{"run", g.project, "--state", g.state, "--core-timeout", "10s"}, flags...)...)
	cmd.Stderr = &log
	check(tb, cmd.Start())
	g.end = sync.OnceFunc(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		if err := cmd.Wait(); err != nil || tb.Failed() {
			tb.Errorf("takt run: %v\n%s", err, &log)
		}
	})
	tb.Cleanup(g.end)
	g.await("RUN", func(s api.Status) bool { return s.State == api.Run })
}

func (g *gateway) save(name, text string) {
	check(g, os.WriteFile(filepath.Join(g.project, name), []byte(text), 0o600))
}

func (g *gateway) reload(project string) {
	g.Helper()
	g.save("takt.yaml", "version: 1\n"+project)
	_, err := g.Reload(g.Context())
	check(g, err)
}

func (g *gateway) await(what string, holds func(api.Status) bool) (s api.Status) {
	g.Helper()
	defer func() {
		if g.Failed() {
			g.Logf("last seen: %+v", s.MQTT)
		}
	}()
	testenv.Eventually(g, what, func() bool {
		var err error
		s, err = g.Status(g.Context())
		return err == nil && holds(s)
	})
	return s
}

func (g *gateway) awaitLink() api.Status {
	g.Helper()
	return g.await("the link", func(s api.Status) bool { return s.MQTT.OK })
}

func (g *gateway) awaitTrouble(words string) {
	g.Helper()
	g.await("the link to say "+words, func(s api.Status) bool { return !s.MQTT.OK && strings.Contains(s.MQTT.Message, words) })
}

func (g *gateway) set(tag string, value any) {
	g.Helper()
	_, err := g.Set(g.Context(), tag, fmt.Sprint(value))
	check(g, err)
}

// buffer sets a tag, and waits until the link holds that change too.
func (g *gateway) buffer(tag string, value any) {
	g.Helper()
	held := func(s api.Status) uint64 { return uint64(s.MQTT.Buffered) + s.MQTT.Dropped }
	before := held(g.await("a status", func(api.Status) bool { return true }))
	g.set(tag, value)
	g.await("a change to be buffered", func(s api.Status) bool { return held(s) > before })
}

func (g *gateway) holds(tag, want string) {
	g.Helper()
	tags, err := g.Tags(g.Context(), tag)
	check(g, err)
	if tags[0].Text != want {
		g.Errorf("%s is %s, want %s", tag, tags[0].Text, want)
	}
}

// audited waits for that many entries from MQTT, and returns them a line each.
func (g *gateway) audited(n int) string {
	g.Helper()
	var lines []string
	testenv.Eventually(g, "the audit log", func() bool {
		entries, err := g.Audit(g.Context(), 100)
		check(g, err)
		lines = nil
		for _, e := range slices.Backward(entries) {
			if e.Via == "mqtt" {
				lines = append(lines, fmt.Sprintf("%s %s=%s: %s\n", e.Action, e.Target, e.Value, e.Error))
			}
		}
		return len(lines) >= n
	})
	return strings.Join(lines, "")
}

// A listener is a client that keeps what it hears, by topic.
type listener struct {
	testing.TB
	client *paho.Client

	mu    sync.Mutex
	heard []*paho.Publish
}

func listen(tb testing.TB, b *mosquitto.Broker, filters ...string) *listener {
	tb.Helper()
	l := &listener{TB: tb}
	ctx, cancel := context.WithCancel(context.Background())
	tb.Cleanup(cancel)
	var err error
	l.client, err = b.Subscribe(ctx, func(m *paho.Publish) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.heard = append(l.heard, m)
	}, filters...)
	check(tb, err)
	return l
}

// next takes the oldest message on a topic, or with "" on any.
func (l *listener) next(topic string) (m *paho.Publish) {
	l.Helper()
	testenv.Eventually(l, "a message on "+topic, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		i := slices.IndexFunc(l.heard, func(m *paho.Publish) bool { return topic == "" || m.Topic == topic })
		if i >= 0 {
			m = l.heard[i]
			l.heard = slices.Delete(l.heard, i, i+1)
		}
		return i >= 0
	})
	return m
}

func (l *listener) expect(topic string, parts ...string) {
	l.Helper()
	contains(l, string(l.next(topic).Payload), parts...)
}

func (l *listener) publish(topic, payload string, retain bool) {
	l.Helper()
	_, err := l.client.Publish(l.Context(), &paho.Publish{Topic: topic, Payload: []byte(payload), QoS: 1, Retain: retain})
	check(l, err)
}

// unheard runs what has to happen while no gateway can connect: it holds the
// services still, so that a listener is at a restarted broker before them.
func (g *gateway) unheard(do func()) {
	g.Helper()
	pid := g.await("a status", func(api.Status) bool { return true }).ServicesPid
	check(g, syscall.Kill(pid, syscall.SIGSTOP))
	defer func() { _ = syscall.Kill(pid, syscall.SIGCONT) }()
	do()
}
