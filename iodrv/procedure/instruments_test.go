package procedure

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
)

// listen serves each connection to a loopback port, and returns the Port.
func listen(tb testing.TB, serve func(io.ReadWriter)) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				serve(conn)
			}()
		}
	}()
	return "tcp://" + listener.Addr().String()
}

func plug(tb testing.TB, serve func(io.ReadWriter)) string {
	path := filepath.Join(tb.TempDir(), "tty")
	go serve(testenv.PlugPTY(tb, path))
	return path
}

var ports = map[string]func(testing.TB, func(io.ReadWriter)) string{"tcp": listen, "pty": plug}

// respond answers each request that ends in last, without allocating.
func respond(wire io.ReadWriter, last byte, reply func(request []byte) []byte) {
	for requests := bufio.NewReader(wire); ; {
		request, err := requests.ReadSlice(last)
		if err != nil {
			return
		}
		if _, err := wire.Write(reply(request)); err != nil {
			return
		}
	}
}

// TestInstruments tries each built-in description on its transcript, and then
// runs it against a device that replies as the transcript does.
func TestInstruments(t *testing.T) {
	for _, c := range []struct {
		file, child, terminator string
		set, sends              string
	}{
		{"hp-6632b", "device: takt/hp-6632b", "\n", "display TEST", `DISP:TEXT "TEST"`},
		{"pfeiffer-tc110-123", "device: takt/pfeiffer-tc110, params: {Address: 123}", "\r", "motor TRUE", "1231002306111111024"},
		{"pfeiffer-tc110-42", "device: takt/pfeiffer-tc110, params: {Address: 42}", "", "", ""},
		{"and-balance", "device: takt/and-balance", "\r\n", "tare TRUE", "T"},
	} {
		transcript := readFile(t, "testdata/"+c.file+".txt")
		if problems := Try(&mustPlan(t, "/dev/null", "", c.child).Devices[1].Config, c.file, transcript, io.Discard); len(problems) > 0 {
			t.Error(problems)
		}
		if c.set == "" {
			continue
		}
		replies, values, request := map[string][]byte{}, map[string]string{}, ""
		for _, e := range readTranscript(c.file, transcript, new(diag.List)) {
			switch name, value, _ := strings.Cut(e.text, " "); e.mark {
			case markSent:
				request = e.text + c.terminator
			case markReceived:
				replies[request] = append(replies[request], e.text+c.terminator...)
			case markValue:
				values[name] = value
			}
		}
		for kind, open := range ports {
			t.Run(c.file+"/"+kind, func(t *testing.T) {
				var arrived atomic.Bool
				port := open(t, func(wire io.ReadWriter) {
					respond(wire, c.terminator[len(c.terminator)-1], func(request []byte) []byte {
						arrived.CompareAndSwap(false, string(request) == c.sends+c.terminator)
						return replies[string(request)]
					})
				})
				r := loadLine(t, mustPlan(t, port, "", c.child), new(stream))[0]
				for name, literal := range values {
					want, _ := iec.Parse(r.Config.Channels[r.Channel(name)].Type, literal)
					r.Until(name+" to be "+literal, func() bool {
						v, q := r.Input(name)
						return q == iodrv.Good && v.String() == want.String()
					})
				}
				name, literal, _ := strings.Cut(c.set, " ")
				outcome(t, r.Write(name, literal), "")
				r.Until(c.sends, arrived.Load)
			})
		}
	}
}

func TestAReplyThatIsVeryLateIsLeftOnItsConnection(t *testing.T) {
	var connections atomic.Int32
	port := listen(t, func(wire io.ReadWriter) {
		first, asked := connections.Add(1) == 1, false
		respond(wire, '\n', func([]byte) (reply []byte) {
			switch {
			case !first:
				reply = []byte("1\r\n")
			case asked:
				reply = []byte("99\r\n")
			}
			asked = true
			return reply
		})
	})
	r := loadLine(t, mustPlan(t, port, describe(text(`<Get watch="a"><Out>A?</Out><In>%d</In></Get>`), "input a INT")), new(stream))[0]
	r.Until("a value", func() bool { return r.In.Quality(0) == iodrv.Good })
	if got := state(r, "a"); got != "1 good" {
		t.Errorf("a is %s", got)
	}
}

const busyRequest = "STAT?\r\n"

// busyResponder changes its values with each reply, and calls back with its count.
func busyResponder(tb testing.TB, each func(n int64)) string {
	replies := [][]byte{[]byte("-42,1200.125,LOCKED,north\r\n"), []byte("-43,1200.250,UNLOCKED,south\r\n")}
	var count atomic.Int64
	return listen(tb, func(wire io.ReadWriter) {
		respond(wire, '\n', func(request []byte) []byte {
			if string(request) != busyRequest {
				return nil
			}
			n := count.Add(1)
			each(n)
			return replies[n%2]
		})
	})
}

func loadBusy(tb testing.TB, port string) *drivertest.Rig {
	return loadLine(tb, mustPlan(tb, port, describe(`<Protocol terminator="\r\n" timeout="10s"><Error>ERR %*d</Error>
		<Put><Out>SET %(out)8.3f%0&lt;modbus></Out></Put>
		<Get><Out>STAT?</Out><In>%(level)d,%(frequency)f,%(locked){UNLOCKED|LOCKED},%(site)s</In></Get></Protocol>`,
		`input level INT cycle="idle"`, "input frequency LREAL", "input locked BOOL", "input site STRING", `output out INT direction="output"`)), new(stream))[0]
}

func TestAnExchangeDoesNotAllocate(t *testing.T) {
	testenv.SkipUnderRace(t)
	var count atomic.Int64
	r := loadBusy(t, busyResponder(t, count.Store))
	r.Trace()
	out := r.Channel("out")
	exchange := func(n int64) {
		for n += count.Load(); count.Load() < n; time.Sleep(ms) {
			r.Out.SetBits(out, r.Out.Bits(out)^1)
			r.Cycle()
		}
	}
	exchange(200)
	testenv.NoAllocations(t, 100, func() { exchange(1) })
}

func TestAMismatchDoesNotAllocate(t *testing.T) {
	testenv.SkipUnderRace(t)
	f, _ := formatOf("%f,%0<xor>", false, iec.Int(0))
	frame, note := []byte("1.5,XX"), []byte(nil)
	testenv.NoAllocations(t, 10, func() { note = f.appendMismatch(note[:0], frame, f.match(frame)) })
}

// BenchmarkExchange reads a device again and again, under a cycle of 10 ms.
func BenchmarkExchange(b *testing.B) {
	begun, done := make(chan struct{}), make(chan struct{})
	r := loadBusy(b, busyResponder(b, func(n int64) {
		switch n {
		case 1:
			begun <- struct{}{}
		case int64(b.N) + 1:
			close(done)
		}
	}))
	cycle := time.NewTicker(10 * ms)
	defer cycle.Stop()
	<-begun
	b.ResetTimer()
	for {
		select {
		case <-cycle.C:
			r.Cycle()
		case <-done:
			b.StopTimer()
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "exchanges/s")
			return
		}
	}
}

// BenchmarkBareLoop writes the same request and reads up to the terminator.
func BenchmarkBareLoop(b *testing.B) {
	conn, err := net.Dial("tcp", strings.TrimPrefix(busyResponder(b, func(int64) {}), "tcp://"))
	if err != nil {
		b.Fatal(err)
	}
	defer conn.Close()
	request, reply := []byte(busyRequest), make([]byte, maxFrame)
	for b.Loop() {
		_, err := conn.Write(request)
		for n := 0; err == nil && !bytes.HasSuffix(reply[:n], []byte("\n")); {
			n, err = conn.Read(reply)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "exchanges/s")
}
