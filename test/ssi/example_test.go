//go:build system

// Package ssi_test runs the example project against the simulated substation and
// a Modbus server, with the built binary on both ends of the SSI link.
package ssi_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/internal/testenv"
)

type plant struct {
	*testing.T
	binary, dir string
}

func (p plant) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p plant) command(args ...string) *exec.Cmd {
	cmd := exec.Command(p.binary, args...)
	cmd.Dir, cmd.Env = p.dir, append(os.Environ(), "TAKT_STATE="+filepath.Join(p.dir, "state"))
	return cmd
}

func (p plant) takt(args ...string) {
	p.Helper()
	if text, err := p.command(args...).CombinedOutput(); err != nil {
		p.Fatalf("takt %v: %v\n%s", args, err, text)
	}
}

// await repeats a command until its output matches.
func (p plant) await(pattern string, args ...string) {
	p.Helper()
	testenv.Eventually(p, pattern, func() bool {
		text, _ := p.command(args...).CombinedOutput() // it fails until the PLC is up
		return regexp.MustCompile(pattern).Match(text)
	})
}

// A process runs in the background, with its output in a file.
type process struct {
	plant
	log  string
	seen int // of the log
	end  func()
}

func (p plant) start(args ...string) *process {
	log, err := os.CreateTemp(p.dir, "*.log")
	p.check(err)
	defer log.Close()
	cmd := p.command(args...)
	cmd.Stdout, cmd.Stderr = log, log
	p.check(cmd.Start())
	started := &process{plant: p, log: log.Name()}
	started.end = sync.OnceFunc(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // if it has ended, Wait says how
		if err := cmd.Wait(); err != nil || p.Failed() {
			p.Errorf("takt %v ended with %v:\n%s", args, err, started.output())
		}
	})
	p.Cleanup(started.end)
	return started
}

func (p *process) output() string {
	text, err := os.ReadFile(p.log)
	p.check(err)
	return string(text)
}

// says waits for a match after the last one.
func (p *process) says(pattern string) {
	p.Helper()
	testenv.Eventually(p, pattern, func() bool {
		found := regexp.MustCompile("(?m)" + pattern).FindStringIndex(p.output()[p.seen:])
		if found != nil {
			p.seen += found[1]
		}
		return found != nil
	})
}

// example copies the example, with other ports.
func example(t *testing.T, modbusAddress string) plant {
	p := plant{t, testenv.Takt(t, runtime.GOARCH), t.TempDir()}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	p.check(err)
	defer free.Close()
	p.check(os.CopyFS(p.dir, os.DirFS(testenv.Path(t, "examples", "substation"))))
	ports := strings.NewReplacer("127.0.0.1:2073", free.Addr().String(), "127.0.0.1:1502", modbusAddress)
	for _, name := range []string{"takt.yaml", "substation.yaml"} {
		text, err := os.ReadFile(filepath.Join(p.dir, name))
		p.check(err)
		p.check(os.WriteFile(filepath.Join(p.dir, name), []byte(ports.Replace(string(text))), 0o644))
	}
	return p
}

func TestTheExample(t *testing.T) {
	meter := modbustest.New(t, modbus.TCP)
	meter.Set(modbus.Inputs, 12, 0x44bb, 0x8000) // 1500.0
	p := example(t, meter.Listen(t))
	horn := func(want uint16) {
		t.Helper()
		testenv.Eventually(t, "the horn", func() bool { return meter.Get(modbus.Coils, 0) == want })
	}
	const (
		valid   = `< 5\.255\.1\.1\.1\.0 DF 104 at [\d:.]+: 0=1500$`
		invalid = `< 5\.255\.1\.1\.1\.0 DF 104 at [\d:.]+ status 16#0000 16#0001: 0=\d+ \(invalid\)$`
	)

	substation := p.start("ssi", "simulate", "substation.yaml")
	substation.says("listening")
	defer p.start("run", ".").end() // while the substation is there to take its stop values
	p.await(`breaker +on +good`, "get", "Substation.breaker")
	substation.says(valid)

	trace := p.start("trace", "Substation")
	trace.says(`< 15 00 21 FF 03 04 01 00 .* 5\.255\.3\.4\.1\.0 DF 104 at [\d:.]+: 0=(50|49\.98|50\.02)$`)
	p.takt("set", "Substation.open", "true")
	trace.says(`> .* command 0 for 100ms$`)
	trace.end()
	p.await(`breaker +off +good`, "get", "Substation.breaker")
	horn(1)

	meter.Script(func(turn *modbustest.Turn) { turn.Ignore = turn.Unit == 1 })
	substation.says(invalid)
	meter.Script(nil)
	substation.says(valid)

	p.takt("stop")
	horn(0)
	substation.says(invalid)
	substation.says(`< 13\.255\.1\.0\.0\.0 DF 13: command 0`) // alive, in STOP too
	p.takt("start")
	substation.says(valid)
	horn(1)

	p.takt("set", "Substation.close", "true")
	substation.says(`command 1 for 500ms$`)
	substation.end()
	p.await(`frequency .* bad`, "get", "Substation.frequency")
	horn(0)
	first := substation.output()

	substation = p.start("ssi", "simulate", "substation.yaml")
	substation.says(valid)
	p.await(`breaker +on +good`, "get", "Substation.breaker")
	all := first + substation.output()
	if n := strings.Count(all, "< 13.255.3.4.3.0"); n != 2 || regexp.MustCompile(`(?m)< 5\.255\.1\.1\.1\.0 .*: 0=0$`).MatchString(all) {
		t.Errorf("want two commands, and no valid 0 as the power:\n%s", all)
	}
}
