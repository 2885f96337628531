package modbus

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
	"github.com/taktplc/takt/iodrv/general/line"
	"github.com/taktplc/takt/taskcfg"
)

const ms = time.Millisecond

type turn = modbustest.Turn

// project plans a bus. Each station is its parameters, and then a line for each
// point; a line with no address is a key of the station. The first station's
// points begin on line 10.
func project(bus, busParams string, stations ...string) (*plan.Plan, diag.List) {
	text := fmt.Sprintf("version: 1\ndevices:\n- name: Bus\n  device: takt/modbus-%s\n  params: {%s}\n  children:\n", bus, busParams)
	for i, station := range stations {
		lines := strings.Split(station, "\n")
		text += fmt.Sprintf("  - {name: S%d, device: takt/modbus-station,\n     params: {%s},\n     points: [\n", i+1, lines[0])
		keys := ""
		for _, l := range lines[1:] {
			if name, rest, _ := strings.Cut(strings.TrimSpace(l), " "); strings.HasSuffix(name, ":") {
				keys += ", " + name + " " + rest
			} else {
				address, more, _ := strings.Cut(rest, " ")
				text += fmt.Sprintf("       {name: %s, address: %q, %s},\n", name, address, more)
			}
		}
		text += "     ]" + keys + "}\n"
	}
	return taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(text)}}, "", taskcfg.Options{Libraries: Libraries()})
}

// A plant is a loaded bus with its stations, of which the first is embedded.
type plant struct {
	*drivertest.Rig
	t        testing.TB
	server   *modbustest.Server
	bus      *drivertest.Rig
	stations []*drivertest.Rig
	told     int
}

func load(t testing.TB, server *modbustest.Server, prepare func(iodrv.Driver), bus, busParams string, stations ...string) *plant {
	t.Helper()
	planned, problems := project(bus, busParams, stations...)
	// Some tests overload their line on purpose.
	if slices.ContainsFunc(problems, func(p diag.Problem) bool { return !strings.Contains(p.Message, "cannot carry its polls") }) {
		t.Fatal(problems)
	}
	p := &plant{t: t, server: server}
	for i := range planned.Devices {
		d := &planned.Devices[i]
		library, _ := Libraries().Find(d.Driver.Name, d.Driver.Vendor, d.Driver.FB)
		rig := drivertest.Load(t, library.New(), &d.Config, p.bus)
		if i > 0 {
			p.stations = append(p.stations, rig)
			continue
		}
		p.bus = rig
		if prepare != nil {
			prepare(rig.Driver)
		}
	}
	p.Rig = p.stations[0]
	return p
}

// overTCP loads one station. Its timeout is one that a busy machine keeps,
// unless the test sets another.
func overTCP(t testing.TB, server *modbustest.Server, station string) *plant {
	t.Helper()
	if !strings.Contains(station, "Timeout:") {
		station = "Timeout: 20s, " + station
	}
	return load(t, server, nil, "tcp", "", fmt.Sprintf("Address: %q, Refresh: 0s, %s", server.Listen(t), station))
}

// A wire joins a serial bus to a server on the virtual clock.
type wire struct {
	*modbustest.Server
	t *testing.T
}

func onWire(t *testing.T, framing modbus.Framing, test func(*testing.T, wire)) {
	synctest.Test(t, func(t *testing.T) { test(t, wire{modbustest.New(t, framing), t}) })
}

func (w wire) load(busParams string, stations ...string) *plant {
	w.t.Helper()
	for i := range stations {
		stations[i] = "Timeout: 100ms, Refresh: 0s, " + stations[i]
	}
	return load(w.t, w.Server, func(d iodrv.Driver) {
		b := d.(*serialBus)
		cfg := *b.line.Config()
		cfg.Dial = func(context.Context) (net.Conn, error) {
			near, far := net.Pipe()
			w.Serve(uart(far))
			return near, nil
		}
		b.line = line.New(cfg)
	}, "serial", "Port: /dev/virtual, "+busParams, stations...)
}

// uart buffers what comes in, as a pipe does not.
func uart(far net.Conn) net.Conn {
	outer, inner := net.Pipe()
	relay := func(from, to net.Conn) {
		chunks := make(chan []byte, 1024)
		go func() {
			defer to.Close()
			for chunk := range chunks {
				_, _ = to.Write(chunk)
			}
		}()
		defer close(chunks)
		for b := make([]byte, 1024); ; {
			n, err := from.Read(b)
			if err != nil {
				return
			}
			chunks <- slices.Clone(b[:n])
		}
	}
	go relay(far, inner)
	go relay(inner, far)
	return outer
}

func (p *plant) state(name string) string {
	v, q := p.Input(name)
	return fmt.Sprint(v, " ", q)
}

// await cycles until the points, given as pairs of name and state, are so.
func (p *plant) await(pairs ...string) {
	p.t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		p.Until(pair[0]+" to be "+pair[1], func() bool { return p.state(pair[0]) == pair[1] })
	}
}

func (p *plant) deliver(pairs ...string) {
	p.t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		p.SetOutput(pair[0], pair[1], 0)
	}
	p.Until("the outputs to be delivered", p.Delivered)
}

// traffic returns the requests since it was last called, as "function:start+count".
func (p *plant) traffic() string {
	var list []string
	seen := p.server.Seen()
	for _, t := range seen[p.told:] {
		span := t.Write
		if span.Count == 0 {
			span = t.Read
		}
		list = append(list, fmt.Sprintf("%d:%d+%d", t.Function, span.Start, span.Count))
	}
	p.told = len(seen)
	return strings.Join(list, " ")
}

func (p *plant) sent(want string) {
	p.t.Helper()
	if got := p.traffic(); got != want {
		p.t.Errorf("sent %q, want %q", got, want)
	}
}

func (p *plant) holds(table modbus.Table, start int, want ...uint16) {
	p.t.Helper()
	for i, w := range want {
		if got := p.server.Get(table, start+i); got != w {
			p.t.Errorf("%v:%d holds %#x, want %#x", table, start+i, got, w)
		}
	}
}

func (p *plant) message() string {
	_, message := p.Status()
	return message
}

func (p *plant) outcome(err error, want string) {
	p.t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		p.t.Errorf("the outcome is %v, want %q", err, want)
	}
}

// first applies a fault to the next request only.
func first(fault func(*turn)) func(*turn) {
	done := false
	return func(t *turn) {
		if !done {
			done = true
			fault(t)
		}
	}
}
