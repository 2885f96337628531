//go:build system

// Package web tests the web page in Chromium, as a user works it: against a real takt, whose Modbus driver talks to a
// server that the test can watch.
package web

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/internal/testenv"
)

const password = "correct horse battery"

// A plant is a running takt with a Modbus station.
type plant struct {
	*testing.T
	station        *modbustest.Server
	stationAddress string
	project, state string
	address        string // of the page
}

func (p *plant) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

// newPlant runs testdata/plant, or with yaml a project of only that.
func newPlant(t *testing.T, yaml string) *plant {
	dir := t.TempDir()
	p := &plant{T: t, station: modbustest.New(t, modbus.TCP), project: filepath.Join(dir, "pump-station"), state: filepath.Join(dir, "s")}
	p.stationAddress = p.station.Listen(t)
	p.station.Set(modbus.Inputs, 0, 24000, 412, 187, 63, 2950)
	p.station.Set(modbus.Holdings, 0, 1450)
	if yaml == "" {
		p.check(os.CopyFS(p.project, os.DirFS("testdata/plant")))
		yaml = p.read("takt.yaml")
	}
	p.check(os.MkdirAll(p.project, 0o755))
	p.write("takt.yaml", strings.ReplaceAll(yaml, "STATION", p.stationAddress))

	free := p.listen()
	p.address = free.Addr().String()
	p.check(free.Close())
	// A browser on a busy machine can hold up the core for longer than it is usually allowed.
	p.launch("run", p.project, "--listen", p.address, "--core-timeout", "10s")
	testenv.Eventually(t, "takt to answer", func() bool {
		_, err := api.Local(p.state).Status(t.Context())
		return err == nil
	})
	return p
}

// launch starts takt until the test ends, and returns the file that takes its output.
func (p *plant) launch(args ...string) string {
	log, err := os.Create(filepath.Join(p.TempDir(), "log"))
	p.check(err)
	defer log.Close()
	cmd := exec.Command(testenv.Build(p, "../../cmd/takt", runtime.GOARCH), append(args, "--state", p.state)...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	p.check(cmd.Start())
	p.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
		if text, _ := os.ReadFile(log.Name()); p.Failed() {
			p.Logf("takt's log:\n%s", text)
		}
	})
	return log.Name()
}

func (p *plant) listen() net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	p.check(err)
	return listener
}

func (p *plant) read(file string) string {
	p.Helper()
	text, err := os.ReadFile(filepath.Join(p.project, file))
	p.check(err)
	return string(text)
}

func (p *plant) write(file, text string) {
	p.Helper()
	p.check(os.WriteFile(filepath.Join(p.project, file), []byte(text), 0o644))
}

// call makes a request on the gateway itself, behind the page's back.
func (p *plant) call(method, route string, body any) {
	p.Helper()
	text, err := json.Marshal(body)
	p.check(err)
	request, err := http.NewRequestWithContext(p.Context(), method, "http://takt"+api.Prefix+route, bytes.NewReader(text))
	p.check(err)
	local := &http.Transport{DisableKeepAlives: true, DialContext: func(context.Context, string, string) (net.Conn, error) {
		return net.Dial("unix", api.Socket(p.state))
	}}
	response, err := local.RoundTrip(request)
	p.check(err)
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		p.Fatalf("%s %s: %s", method, route, answer)
	}
}

// addAccount adds an account that is named for its role.
func (p *plant) addAccount(role string) {
	p.call("POST", "/accounts", map[string]string{"name": role, "role": role, "password": password})
}

func (p *plant) awaitCoil(coil int, want uint16) {
	p.Helper()
	testenv.Eventually(p, "the station's coil to switch", func() bool { return p.station.Get(modbus.Coils, coil) == want })
}

// A cable carries the page's connections. While it is pulled nothing passes and nothing is closed, as when a phone
// leaves the reach of its network.
type cable struct{ pulled sync.RWMutex }

// useCable puts a cable between the plant and the browsers that are opened from now on.
func (p *plant) useCable() *cable {
	c, listener, gateway := &cable{}, p.listen(), p.address
	p.address = listener.Addr().String()
	p.Cleanup(func() { listener.Close() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", gateway)
			if err != nil {
				near.Close()
				continue
			}
			go c.carry(near, far)
			go c.carry(far, near)
		}
	}()
	return c
}

func (c *cable) carry(to, from net.Conn) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, readErr := from.Read(buffer)
		c.pulled.RLock()
		_, writeErr := to.Write(buffer[:n])
		c.pulled.RUnlock()
		if readErr != nil || writeErr != nil {
			return
		}
	}
}

// pull returns the function that plugs the cable in again.
func (c *cable) pull() func() {
	c.pulled.Lock()
	return sync.OnceFunc(c.pulled.Unlock)
}
