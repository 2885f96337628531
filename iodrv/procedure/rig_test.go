package procedure

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
	"github.com/taktplc/takt/iodrv/general/line"
	"github.com/taktplc/takt/taskcfg"
)

const (
	ms      = time.Millisecond
	latency = 10 * ms // of every reply
)

// describe returns a description whose Protocol begins on line 2. A variable is
// written as `input a INT cycle="1s"`. It has the parameter Address.
func describe(protocol string, variables ...string) string {
	var params strings.Builder
	for i, v := range variables {
		words := strings.SplitN(v+" ", " ", 4)
		fmt.Fprintf(&params, "\n"+`<Parameter ParameterId="%d" type="std:%s"><Attributes channel=%q/><Name>%s</Name><Custom><t:Variable %s/></Custom></Parameter>`,
			1000+i, words[2], words[0], words[1], words[3])
	}
	return `<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1"><Device>` +
		`<DeviceIdentification><Type>40002</Type><Id>FFFF 0001</Id><Version>1.0.0.0</Version></DeviceIdentification>` +
		`<DeviceInfo><Name>Test</Name><Vendor>Test</Vendor></DeviceInfo>` +
		`<Connector moduleType="40002" interface="takt.Stream" role="child" connectorId="1" hostpath="-1"><DriverInfo>` +
		`<RequiredLib libname="takt.Procedures" vendor="takt" version="*"><FBInstance basename="$(DeviceName)" fbname="Procedures"/></RequiredLib>` +
		"</DriverInfo><Custom>\n" + strings.NewReplacer("</", "</t:", "<", "<t:").Replace(protocol) + `</Custom><HostParameterSet>` +
		`<Parameter ParameterId="1" type="std:INT"><Name>Address</Name><Default>1</Default></Parameter>` +
		params.String() + `</HostParameterSet></Connector></Device></DeviceDescription>`
}

// text wraps procedures in a Protocol of lines.
func text(procedures string) string {
	return `<Protocol terminator="\r\n" timeout="100ms" retries="0">` + procedures + `</Protocol>`
}

// planLine plans a line with the children that are given, or else one Test.
func planLine(port, description string, children ...string) (*plan.Plan, diag.List) {
	if children == nil {
		children = []string{"device: Test"}
	}
	project := fmt.Sprintf("version: 1\ndevices:\n- name: Line\n  device: takt/stream\n  params: {Port: %q}\n  children:\n", port)
	for i, child := range children {
		project += fmt.Sprintf("  - {name: D%d, %s}\n", i, child)
	}
	files := fstest.MapFS{"takt.yaml": {Data: []byte(project)}}
	if description != "" {
		files["devices/d.xml"] = &fstest.MapFile{Data: []byte(description)}
	}
	return taskcfg.LoadFS(files, ".", taskcfg.Options{Libraries: Libraries()})
}

func mustPlan(tb testing.TB, port, description string, children ...string) *plan.Plan {
	tb.Helper()
	p, problems := planLine(port, description, children...)
	if problems.Failed() {
		tb.Fatal(problems)
	}
	return p
}

// loadLine returns the rigs of a line's devices, and last that of the line.
func loadLine(tb testing.TB, p *plan.Plan, s *stream) (rigs []*drivertest.Rig) {
	bus := drivertest.Load(tb, s, &p.Devices[0].Config, nil)
	for i := range p.Devices[1:] {
		rigs = append(rigs, drivertest.Load(tb, new(device), &p.Devices[1+i].Config, bus))
	}
	return append(rigs, bus)
}

func readFile(tb testing.TB, path string) string {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return string(data)
}

// A bench is a line on the virtual clock, with instruments at its other end. It
// stands for its first device too.
type bench struct {
	*drivertest.Rig
	t    *testing.T
	rigs []*drivertest.Rig

	mu      sync.Mutex
	replies map[string]string // by request, without its CR LF; | is a pause of 30 ms
	log     []string
	peer    net.Conn
}

func onBench(t *testing.T, description string, replies map[string]string, test func(*bench), children ...string) {
	p := mustPlan(t, "/dev/null", description, children...)
	synctest.Test(t, func(t *testing.T) {
		b := &bench{t: t, replies: replies}
		t.Cleanup(func() { time.Sleep(time.Minute) }) // for the replies that are under way
		b.rigs = loadLine(t, p, &stream{line: line.New(line.Config{Dial: b.dial})})
		b.Rig = b.rigs[0]
		test(b)
	})
}

func (b *bench) dial(context.Context) (net.Conn, error) {
	near, far := net.Pipe()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.peer = far
	go func() {
		for requests := bufio.NewScanner(far); requests.Scan(); {
			b.mu.Lock()
			b.log = append(b.log, requests.Text())
			reply := b.replies[requests.Text()]
			b.mu.Unlock()
			go emit(far, latency, reply)
		}
	}()
	return near, nil
}

func emit(to net.Conn, delay time.Duration, text string) {
	time.Sleep(delay)
	for piece := range strings.SplitSeq(text, "|") {
		if piece != "" {
			_, _ = to.Write([]byte(piece)) // the test may be over
		}
		time.Sleep(30 * ms)
	}
}

// say makes the instrument send unasked.
func (b *bench) say(text string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	go emit(b.peer, 0, text)
}

func (b *bench) answer(request, reply string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.replies[request] = reply
}

// run cycles every millisecond, and returns the requests since its last call.
func (b *bench) run(d time.Duration, each ...func()) string {
	for end := time.Now().Add(d); ; time.Sleep(ms) {
		synctest.Wait()
		for _, r := range b.rigs {
			r.Cycle()
		}
		for _, f := range each {
			f()
		}
		if !time.Now().Before(end) {
			break
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	log := strings.Join(b.log, "; ")
	b.log = nil
	return log
}

func (b *bench) expect(d time.Duration, want string) {
	b.t.Helper()
	if got := b.run(d); got != want {
		b.t.Errorf("sent %q, want %q", got, want)
	}
}

// send asks for an INT to be written, and does not wait.
func (b *bench) send(name string, n uint64) { b.Send(name, fmt.Sprint(n)) }

func state(r *drivertest.Rig, name string) string {
	v, q := r.Input(name)
	return fmt.Sprint(v, " ", q)
}

func (b *bench) shows(name, want string) {
	b.t.Helper()
	if got := state(b.Rig, name); got != want {
		b.t.Errorf("%s is %s, want %s", name, got, want)
	}
}

func (b *bench) traced() (lines []string) {
	for _, r := range b.Trace() {
		if r.Kind == iodrv.Note {
			lines = append(lines, string(r.Data))
		} else {
			lines = append(lines, "><"[r.Kind:r.Kind+1]+" "+decode(nil, r.Kind, r.Data))
		}
	}
	return lines
}

func outcome(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("the outcome is %v, want %q", err, want)
	}
}
