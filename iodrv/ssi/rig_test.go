package ssi_test

import (
	"encoding/hex"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	buscycle "github.com/taktplc/takt/busCycle"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
	"github.com/taktplc/takt/iodrv/ssi"
	"github.com/taktplc/takt/taskcfg"
)

// project plans one link. Its params are on line 5, and its points from line 7 on.
func project(params string, points ...string) (*plan.Plan, diag.List) {
	text := "version: 1\ndevices:\n  - name: Sub\n    device: takt/ssi\n    params: {" + params + "}\n    points:\n"
	for _, p := range points {
		text += "      - {" + p + "}\n"
	}
	return taskcfg.LoadFS(fstest.MapFS{"takt.yaml": {Data: []byte(text)}}, ".", taskcfg.Options{Libraries: iodrv.Registry{ssi.Library()}})
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func listen(tb testing.TB) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(tb, err)
	tb.Cleanup(func() { l.Close() })
	return l
}

// run starts a whole PLC whose link connects to l.
func run(tb testing.TB, log slog.Handler, l net.Listener, points ...string) (*buscycle.PLC, *plan.Plan) {
	p, problems := project(fmt.Sprintf("Connect: %q", l.Addr()), points...)
	if p == nil {
		tb.Fatal(problems)
	}
	plc, err := buscycle.New(p, buscycle.Options{Libraries: iodrv.Registry{ssi.Library()}, State: buscycle.Run, Log: slog.New(log)})
	check(tb, err)
	return plc, p
}

// A rig is a loaded driver, and the test as its peer.
type rig struct {
	*drivertest.Rig
	t        *testing.T
	listener net.Listener
	peer     net.Conn
}

func load(t *testing.T, params string, points ...string) *rig {
	t.Helper()
	p, problems := project(params, points...)
	if p == nil {
		t.Fatal(problems)
	}
	return &rig{Rig: drivertest.Load(t, ssi.Library().New(), &p.Devices[0].Config, nil), t: t}
}

func connect(t *testing.T, params string, points ...string) *rig {
	t.Helper()
	l := listen(t)
	r := load(t, fmt.Sprintf("Connect: %q, %s", l.Addr(), params), points...)
	r.listener = l
	r.accept()
	return r
}

func (r *rig) accept() {
	check(r.t, r.listener.(*net.TCPListener).SetDeadline(time.Now().Add(testenv.Patience)))
	r.use(r.listener.Accept())
}

func (r *rig) use(conn net.Conn, err error) {
	check(r.t, err)
	check(r.t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	r.t.Cleanup(func() { conn.Close() })
	r.peer = conn
}

// from puts a length, the id and the address 255.3.4.1.0 before the rest of a frame.
func from(rest string) string {
	rest = strings.ReplaceAll(rest, " ", "")
	return fmt.Sprintf("%02x0021ff03040100%s", 6+len(rest)/2, rest)
}

// frame is from with both status words 0, and the type equal to the DF.
func frame(df int, data string) string {
	return from(fmt.Sprintf("0000 0000 %02x %02[1]x %s", df, data))
}

func unhex(tb testing.TB, frames ...string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(strings.Join(frames, ""), " ", ""))
	check(tb, err)
	return b
}

func (r *rig) send(frames ...string) {
	_, err := r.peer.Write(unhex(r.t, frames...))
	check(r.t, err)
}

// next runs a cycle, and returns the next frame that the driver sends.
func (r *rig) next() string {
	r.t.Helper()
	r.Cycle()
	var b [1024]byte
	_, err := io.ReadFull(r.peer, b[:2])
	check(r.t, err)
	end := 2 + int(b[0]) + int(b[1])<<8
	_, err = io.ReadFull(r.peer, b[2:end])
	check(r.t, err)
	return hex.EncodeToString(b[:end])
}

func (r *rig) expect(want string) {
	r.t.Helper()
	if got := r.next(); got != want {
		r.t.Fatalf("the driver sent %s, want %s", got, want)
	}
}

// await waits until the inputs are as given: "name=value", with ! after a bad one.
func (r *rig) await(want string) {
	r.t.Helper()
	r.Until(want, func() bool {
		for word := range strings.FieldsSeq(want) {
			name, _, _ := strings.Cut(word, "=")
			v, quality := r.Input(name)
			if name+"="+v.String()+[]string{"?", "", "!"}[quality] != word {
				return false
			}
		}
		return true
	})
}

func (r *rig) count(name string) uint64 { return r.Connector.Counter(name).Load() }
