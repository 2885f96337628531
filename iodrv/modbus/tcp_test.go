package modbus

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

func bothTransports(t *testing.T, test func(t *testing.T, server *modbustest.Server, params string)) {
	for name, params := range map[string]string{"pooled": "", "pipelined": "Pipeline: true, MaxRequests: 2, "} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, modbustest.New(t, modbus.TCP), params)
		})
	}
}

func TestAWrongReplyOnTCPIsNoValue(t *testing.T) {
	t.Parallel()
	faults := map[string]func(*turn){
		"another id": func(t *turn) { t.Alter = func(f *modbus.Frame) { f.ID += 1000 } },
		"hanging up": func(t *turn) { t.Hangup = true },
	}
	maps.Copy(faults, wrongReplies)
	bothTransports(t, func(t *testing.T, _ *modbustest.Server, params string) {
		plants := map[string]*plant{}
		for name, fault := range faults {
			server := modbustest.New(t, modbus.TCP)
			server.Set(modbus.Holdings, 0, 7)
			server.Script(fault)
			plants[name] = overTCP(t, server, params+"Timeout: 100ms, Retries: 0\na holding:0")
		}
		for name, p := range plants {
			p.Until("a verdict", func() bool { return p.state("a") != "0 initial" })
			if got := p.state("a"); got != "0 bad" {
				t.Errorf("%s: the point is %s", name, got)
			}
			p.server.Script(nil)
		}
		for _, p := range plants {
			p.await("a", "7 good")
		}
	})
}

func TestALateReplyOnTCPIsKnownByItsID(t *testing.T) {
	t.Parallel()
	bothTransports(t, func(t *testing.T, server *modbustest.Server, params string) {
		var late []byte
		server.Script(first(func(t *turn) {
			t.Garble = func(b []byte) []byte {
				server.Set(modbus.Holdings, 0, 2)
				server.Script(func(t *turn) { t.Garble = func(b []byte) []byte { return append(late, b...) } })
				late = b
				return nil
			}
		}))
		p := overTCP(t, server, params+"Timeout: 200ms, Retries: 10\na holding:0 poll: once")
		p.Until("a value", func() bool { return strings.HasSuffix(p.state("a"), "good") })
		if p.state("a") != "2 good" {
			t.Errorf("the point is %s", p.state("a"))
		}
	})
}

func TestAWriteSurvivesAConnectionClosedWhileIdle(t *testing.T) {
	t.Parallel()
	bothTransports(t, func(t *testing.T, server *modbustest.Server, params string) {
		p := overTCP(t, server, params+"Retries: 0\na holding:0 poll: request\nc holding:1 direction: command")
		p.outcome(p.Query("a"), "")
		server.Hangup()
		p.outcome(p.Write("c", "4"), "")
		server.Hangup()
		p.outcome(p.Query("a"), "")
		p.sent("3:0+1 6:1+1 3:0+1")

		server.Script(first(func(t *turn) { t.Hangup = true }))
		p.outcome(p.Write("c", "5"), "outcome unknown")
		p.await("comm.connected", "TRUE good")
		p.sent("6:1+1")
	})
}

func TestSimultaneousRequests(t *testing.T) {
	t.Parallel()
	bothTransports(t, func(t *testing.T, server *modbustest.Server, params string) {
		server.Set(modbus.Inputs, 0, 10, 11, 12, 13, 14)
		// The first request is answered at once, and the other four in reverse.
		holds := []chan struct{}{nil, make(chan struct{}), make(chan struct{}), make(chan struct{}), make(chan struct{})}
		server.Script(func(t *turn) { t.Hold = holds[t.Read.Start] })
		p := overTCP(t, server, strings.Replace(params, "MaxRequests: 2, ", "", 1)+"MaxRequests: 4, MaxBlock: 1\na input:0 type: \"ARRAY[0..4] OF INT\", poll: once")
		p.Until("all requests", func() bool { return len(server.Seen()) == 5 })
		for i := 4; i > 0; i-- {
			close(holds[i])
			p.await(fmt.Sprintf("a[%d]", i), fmt.Sprintf("%d good", 10+i))
		}
		if want := map[bool]int{true: 4, false: 1}[params == ""]; server.Clients() != want {
			t.Errorf("%d connections, want %d", server.Clients(), want)
		}
	})
}

func TestASilentStationHoldsUpNoOther(t *testing.T) {
	silent, live := modbustest.New(t, modbus.TCP), modbustest.New(t, modbus.TCP)
	silent.Script(func(t *turn) { t.Ignore = true })
	const station = "Timeout: 60s, Address: %q\na holding:0 poll: 1ms"
	p := load(t, live, nil, "tcp", "", fmt.Sprintf(station, silent.Listen(t)), fmt.Sprintf(station, live.Listen(t)))
	p.Until("the request that gets no answer", func() bool { return len(silent.Seen()) == 1 })
	polls := len(live.Seen())
	p.Until("the other station's polls", func() bool { return len(live.Seen()) > polls+20 })
}

func TestAReadBegunBeforeAWriteDoesNotUndoIt(t *testing.T) {
	t.Parallel()
	bothTransports(t, func(t *testing.T, server *modbustest.Server, params string) {
		p := overTCP(t, server, cmp.Or(params, "MaxRequests: 2, ")+" ReadWrite: true\na holding:0 direction: setting, poll: 1ms")
		p.await("a", "0 good")
		old, newer, reads := make(chan struct{}), make(chan struct{}), new(atomic.Int32)
		defer close(newer)
		server.Script(func(t *turn) {
			if t.Function == modbus.ReadHoldings {
				t.Hold = map[bool]chan struct{}{true: old, false: newer}[reads.Add(1) == 1]
			}
		})
		p.Until("a read of the old value", func() bool { return reads.Load() == 1 })
		p.outcome(p.Write("a", "7"), "")
		close(old)
		p.Until("the next read", func() bool { return reads.Load() == 2 })
		p.Cycle()
		if p.state("a") != "7 good" {
			t.Errorf("the point is %s", p.state("a"))
		}
	})
}

func TestStationsBehindAGatewayShareAConnection(t *testing.T) {
	server := modbustest.New(t, modbus.TCP)
	station := fmt.Sprintf("Timeout: 20s, Address: %q, Unit: %%d\na holding:0", server.Listen(t))
	p := load(t, server, nil, "tcp", "MaxRequests: 1, ScanTimeout: 20s", fmt.Sprintf(station, 1), fmt.Sprintf(station, 2))
	for _, p.Rig = range p.stations {
		p.await("a", "0 good")
	}
	if server.Clients() != 1 {
		t.Errorf("%d connections", server.Clients())
	}
	if found, err := p.bus.Driver.(iodrv.Scanner).Scan(t.Context()); err != nil || len(found) != 1 || !strings.Contains(found[0].Note, "every unit") {
		t.Errorf("found %v, %v", found, err)
	}
}

func TestUnloadingDoesNotWaitForATimeout(t *testing.T) {
	t.Parallel()
	bothTransports(t, func(t *testing.T, server *modbustest.Server, params string) {
		server.Script(func(t *turn) { t.Ignore = true })
		p := overTCP(t, server, params+"Timeout: 60s\na holding:0")
		p.Until("the request", func() bool { return len(server.Seen()) == 1 })
		start := time.Now()
		p.Close()
		if time.Since(start) > testenv.Patience {
			t.Error("it waited")
		}
	})
}

// respond serves a connection without allocating. Every register changes with
// every reply.
func respond(conn net.Conn, replies *atomic.Int64) {
	defer conn.Close()
	in, data, pdu, out := make([]byte, 0, 4096), make([]byte, 250), make([]byte, 0, 256), make([]byte, 0, 300)
	for {
		frame, n, err := modbus.TCP.Cut(in, modbus.Requests)
		if err != nil {
			n, err = conn.Read(in[len(in):cap(in)])
			if err != nil {
				return
			}
			in = in[:len(in)+n]
			continue
		}
		for i := range data {
			data[i]++
		}
		r, _ := modbus.ParseRequest(frame.PDU)
		frame.PDU = r.AppendReply(pdu, data[:2*r.Read.Count])
		_, _ = conn.Write(modbus.TCP.Append(out, frame))
		in = in[:copy(in, in[n:])]
		replies.Add(1)
	}
}

func busyPlant(tb testing.TB, station string) (*plant, *atomic.Int64) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { listener.Close() })
	replies := new(atomic.Int64)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go respond(conn, replies)
		}
	}()
	return load(tb, nil, nil, "tcp", "", fmt.Sprintf("Timeout: 20s, Address: %q, %s", listener.Addr(), station)), replies
}

func TestNoRequestAllocates(t *testing.T) {
	testenv.SkipUnderRace(t)
	for _, params := range []string{"", "Pipeline: true, MaxRequests: 3"} {
		p, replies := busyPlant(t, params+`
			a holding:0 type: "ARRAY[1..125] OF INT", poll: idle
			b input:0 type: REAL, raw: INT, scale: 0.1, poll: 1ms
			x holding:200 type: INT, direction: output`)
		x := p.Channel("x")
		testenv.NoAllocations(t, 4, func() {
			for end := replies.Load() + 500; replies.Load() < end; time.Sleep(100 * time.Microsecond) {
				p.Out.SetBits(x, p.Out.Bits(x)^1)
				p.Cycle()
			}
		})
		p.Close()
	}
}

func BenchmarkRead125Registers(b *testing.B) {
	_, replies := busyPlant(b, "\na holding:0 type: \"ARRAY[1..125] OF INT\", poll: idle")
	b.ReportAllocs()
	b.ResetTimer()
	for end := replies.Load() + int64(b.N); replies.Load() < end; {
		time.Sleep(ms)
	}
}

func TestADirectDeviceMayAnswerAsAnyUnit(t *testing.T) {
	bothTransports(t, func(t *testing.T, server *modbustest.Server, params string) {
		server.Set(modbus.Holdings, 0, 7)
		server.Script(wrongReplies["another unit"])
		overTCP(t, server, params+"Unit: 255\na holding:0").await("a", "7 good")
	})
}
