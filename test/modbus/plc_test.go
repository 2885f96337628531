//go:build system

// Package modbus tests the takt binary against libmodbus, pymodbus and mbpoll,
// through its command line.
package modbus

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/modbus/peers"
)

// A plc is a running takt.
type plc struct {
	testing.TB
	project, state string
}

// run runs a project, given without its version.
func run(tb testing.TB, format string, args ...any) *plc {
	tb.Helper()
	p := &plc{tb, tb.TempDir(), tb.TempDir()}
	p.save(format, args...)
	p.launch()
	return p
}

func (p *plc) save(format string, args ...any) {
	p.check(os.WriteFile(filepath.Join(p.project, "takt.yaml"), fmt.Appendf(nil, "version: 1\n"+format, args...), 0o600))
}

// launch allows the core more silence than the default, which a machine that is
// busy with other tests could cause by chance.
func (p *plc) launch() {
	p.Helper()
	testenv.Takt(p, runtime.GOARCH) // building it takes longer than a command may
	p.do("check", p.project)
	var log strings.Builder
	cmd := p.command(context.Background(), "run", p.project, "--core-timeout", "10s")
	cmd.Stderr = &log
	p.check(cmd.Start())
	p.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		if err := cmd.Wait(); err != nil || p.Failed() {
			p.Errorf("takt run: %v\n%s", err, &log)
		}
	})
	testenv.Eventually(p, "RUN", func() bool {
		status, err := api.Local(p.state).Status(p.Context())
		return err == nil && status.State == "RUN"
	})
}

func (p *plc) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *plc) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, testenv.Takt(p, runtime.GOARCH), args...)
	cmd.Env = append(os.Environ(), "TAKT_STATE="+p.state)
	return cmd
}

// try returns all that a command prints, and whether it succeeded.
func (p *plc) try(args ...string) (string, bool) {
	ctx, cancel := context.WithTimeout(p.Context(), testenv.Patience)
	defer cancel()
	output, err := p.command(ctx, args...).CombinedOutput()
	return string(output), err == nil
}

func (p *plc) do(args ...string) string {
	p.Helper()
	output, ok := p.try(args...)
	if !ok {
		p.Fatalf("takt %s:\n%s", strings.Join(args, " "), output)
	}
	return output
}

func (p *plc) status() (status api.Status) {
	p.Helper()
	p.check(json.Unmarshal([]byte(p.do("status", "--json")), &status))
	return status
}

// await waits for tags, given as pairs of a name and a good value or "bad".
func (p *plc) await(pairs ...string) {
	p.Helper()
	var last []api.Tag
	defer func() {
		if p.Failed() {
			p.Logf("last seen: %+v", last)
		}
	}()
	for pair := range slices.Chunk(pairs, 2) {
		testenv.Eventually(p, pair[0]+" to be "+pair[1], func() bool {
			var err error
			last, err = api.Local(p.state).Tags(p.Context(), pair[0])
			p.check(err)
			return last[0].Quality == "good" && fmt.Sprint(last[0].Value) == pair[1] || last[0].Quality == pair[1]
		})
	}
}

// holds checks a peer's table now.
func holds(tb testing.TB, s *peers.Server, t modbus.Table, start int, want ...uint16) {
	tb.Helper()
	if got := s.Get(t, start, len(want)); !slices.Equal(got, want) {
		tb.Fatalf("%v:%d holds %#x, want %#x", t, start, got, want)
	}
}

func comesToHold(tb testing.TB, s *peers.Server, t modbus.Table, start int, want ...uint16) {
	tb.Helper()
	testenv.Eventually(tb, fmt.Sprintf("%v:%d to hold %#x", t, start, want), func() bool { return slices.Equal(s.Get(t, start, len(want)), want) })
}

func contains(tb testing.TB, text string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			tb.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}
