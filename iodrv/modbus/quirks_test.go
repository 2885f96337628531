package modbus

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/proto/modbus/modbustest"
)

func garble(change func(wire []byte) []byte) func(*turn) {
	return func(t *turn) { t.Garble = change }
}

func alter(change func(*modbus.Frame)) func(*turn) {
	return func(t *turn) { t.Alter = change }
}

// addTo changes one byte on the wire.
func addTo(index int, n byte) func(*turn) {
	return garble(func(b []byte) []byte {
		b[index] += n
		return b
	})
}

// onReads and onWrites leave the other requests alone.
func onReads(fault func(*turn)) func(*turn) {
	return func(t *turn) {
		if t.Read.Count > 0 {
			fault(t)
		}
	}
}

func onWrites(fault func(*turn)) func(*turn) {
	return func(t *turn) {
		if t.Write.Count > 0 {
			fault(t)
		}
	}
}

// A quirk is a device's mistake, with the field and the parameter that the
// message must name.
type quirk struct {
	fault            func(*turn)
	field, parameter string
}

var (
	anyFraming = map[string]quirk{
		"unit 0":       {alter(func(f *modbus.Frame) { f.Unit = 0 }), "unit", "IgnoreUnit"},
		"a spare byte": {alter(func(f *modbus.Frame) { f.PDU = append(f.PDU, 0x5f) }), "length", "IgnoreLength"},
		"a byte count in registers": {
			onReads(alter(func(f *modbus.Frame) { f.PDU[1] /= 2 })), "byte count", "IgnoreLength",
		},
		"another value echoed":   {onWrites(alter(func(f *modbus.Frame) { f.PDU[4]++ })), "echo", "IgnoreEcho"},
		"another address echoed": {onWrites(alter(func(f *modbus.Frame) { f.PDU[1]++ })), "echo", "IgnoreEcho"},
	}
	tcpOnly = map[string]quirk{
		"a swapped id":           {alter(func(f *modbus.Frame) { f.ID = f.ID>>8 | f.ID<<8 }), "transaction id", "IgnoreTransactionId"},
		"always id 0":            {alter(func(f *modbus.Frame) { f.ID = 0 }), "transaction id", "IgnoreTransactionId"},
		"protocol 1":             {addTo(3, 1), "protocol id", "IgnoreProtocolId"},
		"a length that is long":  {addTo(5, 1), "length", "IgnoreLength"},
		"a length that is short": {addTo(5, 0xff), "length", "IgnoreLength"},
		"a length beyond all":    {addTo(4, 6), "length", "IgnoreLength"},
	}
)

const quirkPoints = "Unit: 3\na holding:0 poll: request\nb holding:9 poll: request\nc holding:1 direction: command"

// named checks that a read or a write fails in words that name the quirk.
func (q quirk) named(p *plant, name string) {
	p.t.Helper()
	err := p.Query("a")
	if err == nil {
		err = p.Write("c", "5")
	}
	text := fmt.Sprint(err) + p.state("comm.lastError")
	if err == nil || !strings.Contains(text, q.field) || !strings.Contains(text, q.parameter+": true") || strings.Contains(text, "no answer") {
		p.t.Errorf("%s: takt says %q", name, text)
	}
}

func tolerated(p *plant) {
	p.t.Helper()
	p.server.Set(modbus.Holdings, 0, 7)
	p.server.Set(modbus.Holdings, 9, 8)
	p.outcome(errors.Join(p.Query("a"), p.Write("c", "5"), p.Query("b")), "")
	p.await("a", "7 good", "b", "8 good")
	p.sent("3:0+1 6:1+1 3:9+1")
}

func TestAQuirkOnTCPIsNamedOrTolerated(t *testing.T) {
	t.Parallel()
	for _, quirks := range []map[string]quirk{anyFraming, tcpOnly} {
		for name, q := range quirks {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				device := func(params string) *plant {
					server := modbustest.New(t, modbus.TCP)
					server.Script(q.fault)
					return overTCP(t, server, "Retries: 0, "+params+quirkPoints)
				}
				timeout := "" // only a wrong id takes one to be found
				if q.field == "transaction id" {
					timeout = "Timeout: 700ms, "
				}
				q.named(device(timeout), "pooled")
				q.named(device(timeout+"Pipeline: true, MaxRequests: 2, "), "pipelined")
				p := device(q.parameter + ": true, ")
				tolerated(p)
				if p.server.Clients() != 1 {
					t.Errorf("%d connections", p.server.Clients())
				}
			})
		}
	}
}

func TestAQuirkOnASerialLineIsNamedOrTolerated(t *testing.T) {
	for framing, bus := range map[modbus.Framing]string{modbus.RTU: "", modbus.ASCII: "Framing: ascii"} {
		for name, q := range anyFraming {
			onWire(t, framing, func(_ *testing.T, w wire) {
				w.Script(q.fault)
				q.named(w.load(bus, "Retries: 0, "+quirkPoints), name+" "+bus)
			})
			onWire(t, framing, func(_ *testing.T, w wire) {
				w.Script(q.fault)
				tolerated(w.load(bus, "Retries: 0, "+q.parameter+": true, "+quirkPoints))
			})
		}
	}
}

func TestAnExceptionWithAWrongLengthIsTolerated(t *testing.T) {
	server := modbustest.New(t, modbus.TCP)
	server.Script(func(t *turn) {
		if t.Read.Start == 9 {
			t.Exception = modbus.IllegalDataAddress
			addTo(5, 1)(t)
		}
	})
	p := overTCP(t, server, "IgnoreLength: true, "+quirkPoints)
	p.outcome(p.Query("b"), "exception 2")
	p.outcome(p.Query("a"), "")
}

func TestASpareByteThatComesLateIsSkipped(t *testing.T) {
	server, held := modbustest.New(t, modbus.TCP), []byte(nil)
	server.Script(garble(func(b []byte) []byte {
		b[5]++
		b, held = append(held, b...), []byte{0x5f}
		return b
	}))
	tolerated(overTCP(t, server, "Retries: 0, IgnoreLength: true, "+quirkPoints))
}

func TestNoToleranceMakesAValueOfOtherData(t *testing.T) {
	const all = "Retries: 0, IgnoreUnit: true, IgnoreLength: true, IgnoreEcho: true, "
	for want, pdu := range map[string][]byte{
		"4 for each register": {3, 4, 0, 1, 0xE2, 0x40},
		"what was asked for":  {3, 6, 0, 1, 0, 2, 0, 3},
		"function code":       {4, 2, 0, 1},
	} {
		fault := alter(func(f *modbus.Frame) { f.PDU = pdu })
		server := modbustest.New(t, modbus.TCP)
		server.Script(fault)
		p := overTCP(t, server, all+"IgnoreTransactionId: true, IgnoreProtocolId: true, "+quirkPoints)
		p.outcome(p.Query("a"), want)
		onWire(t, modbus.RTU, func(_ *testing.T, w wire) {
			w.Script(fault)
			p := w.load("", all+quirkPoints)
			p.outcome(p.Query("a"), want)
		})
	}
}

func TestRegistersOfFourBytes(t *testing.T) {
	replies := map[string]string{
		"03 1b59 0002":             "03 08 0001e240 42c80000",
		"10 1389 0001 04 fffe7960": "10 1389 0001",
		"03 1389 0001":             "03 04 fffe7960",
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		conn, err := listener.Accept()
		for b := make([]byte, 300); err == nil; {
			var n int
			n, err = conn.Read(b)
			frame, _, _ := modbus.TCP.Cut(b[:n], modbus.Requests)
			pdu := []byte{0x83, 4}
			for request, reply := range replies {
				if strings.ReplaceAll(request, " ", "") == hex.EncodeToString(frame.PDU) {
					pdu, _ = hex.DecodeString(strings.ReplaceAll(reply, " ", ""))
				}
			}
			frame.PDU = pdu
			_, _ = conn.Write(modbus.TCP.Append(nil, frame))
		}
		if conn != nil {
			conn.Close()
		}
	}()
	p := load(t, nil, nil, "tcp", "", fmt.Sprintf("Address: %q, Timeout: 20s, RegisterSize: 4", listener.Addr())+`
		count holding:7001
		flow holding:7002 type: REAL
		limit holding:5001 type: DINT, direction: setting`)
	p.await("count", "123456 good", "flow", "100 good")
	p.outcome(p.Write("limit", "-100000"), "")
}

func TestWithoutIDsALateReplyIsLeftOnItsConnection(t *testing.T) {
	t.Parallel()
	server, late := modbustest.New(t, modbus.TCP), make(chan struct{})
	defer close(late)
	server.Script(first(func(t *turn) { t.Hold = late }))
	p := overTCP(t, server, "Timeout: 200ms, Retries: 10, IgnoreTransactionId: true, "+quirkPoints)
	p.outcome(p.Query("a"), "")
	if server.Clients() < 2 {
		t.Error("the next request was sent where the late reply could pass for its own")
	}
}

func TestANeighboursLateReplyIsNotTakenForAnyUnit(t *testing.T) {
	onWire(t, modbus.RTU, func(_ *testing.T, w wire) {
		w.Script(alter(func(f *modbus.Frame) { f.Unit = 4 }))
		p := w.load("", "Retries: 0, IgnoreUnit: true, "+quirkPoints, "Unit: 4\nx holding:0 poll: request")
		p.outcome(p.Query("a"), "unit of another station")
	})
}

func TestASerialLineSaysWhatCameInstead(t *testing.T) {
	for want, fault := range map[string]func(*turn){
		"wrong checksum": addTo(4, 1),
		"set Echo: true": func(t *turn) { t.Echo, t.Ignore = true, true },
		"no answer":      func(t *turn) { t.Ignore = true },
		"check Baud":     garble(func([]byte) []byte { return []byte{0xfe, 0x80, 0xf8} }),
	} {
		onWire(t, modbus.RTU, func(_ *testing.T, w wire) {
			w.Script(fault)
			p := w.load("", "Retries: 0, "+quirkPoints)
			p.outcome(p.Query("a"), want)
		})
	}
}

func TestAnotherProtocolIsNotCalledSilence(t *testing.T) {
	bothTransports(t, func(t *testing.T, server *modbustest.Server, params string) {
		server.Script(garble(func([]byte) []byte { return []byte("HTTP/1.1 400 Bad Request\r\n\r\n") }))
		p := overTCP(t, server, params+"Retries: 0, "+quirkPoints)
		p.outcome(p.Query("a"), "not in Modbus TCP")
	})
}

func TestASerialUnitMayBe255(t *testing.T) {
	onWire(t, modbus.RTU, func(_ *testing.T, w wire) {
		w.Set(modbus.Holdings, 0, 7)
		w.Script(func(t *turn) { t.Ignore = t.Unit != 255 })
		w.load("", "Unit: 255\na holding:0").await("a", "7 good")
	})
}

func TestConnectDelayPrecedesEachConnectionsFirstRequest(t *testing.T) {
	t.Parallel()
	const delay = 150 * ms
	bothTransports(t, func(t *testing.T, server *modbustest.Server, params string) {
		began := time.Now()
		p := overTCP(t, server, params+"ConnectDelay: 150ms, "+quirkPoints)
		for i := range 2 {
			p.outcome(p.Query("a"), "")
			if waited := server.Seen()[i].At.Sub(began); waited < delay {
				t.Errorf("request %d came after %v", i, waited)
			}
			server.Hangup()
			began = time.Now()
		}
	})
	for bus, station := range map[string]string{"ConnectDelay: 150ms": "", "": "ConnectDelay: 150ms, "} {
		onWire(t, modbus.RTU, func(t *testing.T, w wire) {
			began := time.Now()
			p := w.load(bus, station+quirkPoints)
			p.outcome(p.Query("a"), "")
			if waited := w.Seen()[0].At.Sub(began); waited < delay || waited > 2*delay {
				t.Errorf("%s%s: the request came after %v", bus, station, waited)
			}
		})
	}
}

func TestSilenceOnTCPHoldsForAllStationsOfAnAddress(t *testing.T) {
	t.Parallel()
	server := modbustest.New(t, modbus.TCP)
	station := fmt.Sprintf("Timeout: 20s, Address: %q, %%s\na holding:0 poll: 1ms\nb holding:9 poll: 1ms", server.Listen(t))
	p := load(t, server, nil, "tcp", "", fmt.Sprintf(station, "Silence: 20ms"), fmt.Sprintf(station, "Unit: 2"))
	p.Until("requests of both", func() bool {
		return len(server.Seen()) > 8 && slices.ContainsFunc(server.Seen(), func(t turn) bool { return t.Unit == 2 })
	})
	seen := server.Seen()
	for i := range seen[1:] {
		if gap := seen[i+1].At.Sub(seen[i].At); gap < 20*ms {
			t.Errorf("request %d followed after %v", i+1, gap)
		}
	}
	if server.Clients() != 1 {
		t.Errorf("%d connections", server.Clients())
	}
}

func TestAStationsSilenceOnASerialLineIsItsOwn(t *testing.T) {
	for params, waits := range map[string]func(before, unit byte) bool{
		"Silence: 100ms":     func(_, unit byte) bool { return unit == 2 },
		"UnitSilence: 100ms": func(before, unit byte) bool { return unit == 2 && before != 2 },
	} {
		onWire(t, modbus.RTU, func(t *testing.T, w wire) {
			const points = "\na holding:0 poll: idle\nb holding:9 poll: idle"
			p := w.load("Baud: 115200", points, "Unit: 2, "+params+points)
			p.Until("some rounds", func() bool { return len(w.Seen()) > 20 })
			seen := w.Seen()
			for i, request := range seen[1:] {
				if gap := request.At.Sub(seen[i].At); gap >= 100*ms != waits(seen[i].Unit, request.Unit) {
					t.Errorf("%s: unit %d followed %d after %v", params, request.Unit, seen[i].Unit, gap)
				}
			}
		})
	}
}

// A relay stands between takt and a server, as a device server does.
type relay struct {
	address      string
	opened, open atomic.Int32
}

// newRelay swallows all that comes on its first hung connections.
func newRelay(t *testing.T, server *modbustest.Server, hung int32) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	r, behind := &relay{address: listener.Addr().String()}, server.Listen(t)
	pass := func(conn net.Conn, hangs bool) {
		defer r.open.Add(-1)
		defer conn.Close()
		to := io.Discard
		if far, err := net.Dial("tcp", behind); err == nil && !hangs {
			defer far.Close()
			go func() { _, _ = io.Copy(conn, far) }()
			to = far
		}
		_, _ = io.Copy(to, conn)
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			r.open.Add(1)
			go pass(conn, r.opened.Add(1) <= hung)
		}
	}()
	return r
}

// everyLinkOverTCP loads a station behind a relay, by each transport.
func everyLinkOverTCP(t *testing.T, hung int32, station string, test func(*testing.T, *plant, *relay)) {
	for name, params := range map[string]string{"pooled": "", "pipelined": "Pipeline: true, MaxRequests: 2, ", "RTU": ""} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if name == "RTU" {
				server := modbustest.New(t, modbus.RTU)
				r := newRelay(t, server, hung)
				test(t, load(t, server, nil, "serial", fmt.Sprintf("Port: %q", "tcp://"+r.address), station), r)
				return
			}
			server := modbustest.New(t, modbus.TCP)
			r := newRelay(t, server, hung)
			test(t, load(t, server, nil, "tcp", "", fmt.Sprintf("Address: %q, %s%s", r.address, params, station)), r)
		})
	}
}

func TestIdleCloseFreesTheDeviceBetweenRequests(t *testing.T) {
	t.Parallel()
	everyLinkOverTCP(t, 0, "Timeout: 20s, Retries: 0, IdleClose: 20ms, "+quirkPoints, func(t *testing.T, p *plant, r *relay) {
		for range 2 {
			p.outcome(errors.Join(p.Query("a"), p.Write("c", "1")), "")
			p.Until("the connection to close", func() bool { return r.open.Load() == 0 })
		}
		if got := p.state("a") + " " + p.state("comm.connected"); got != "0 good TRUE good" {
			t.Errorf("the point and the station are %s", got)
		}
	})
}

func TestAHungSessionIsMadeAnew(t *testing.T) {
	t.Parallel()
	everyLinkOverTCP(t, 1, "Timeout: 100ms\na holding:0", func(_ *testing.T, p *plant, _ *relay) {
		p.await("a", "0 good")
	})
}

func TestARetiredStationSharesItsSuccessorsConnection(t *testing.T) {
	server, hold := modbustest.New(t, modbus.TCP), make(chan struct{})
	server.Script(first(func(t *turn) { t.Hold = hold }))
	p := overTCP(t, server, "\na holding:0")
	p.Until("the successor's request", func() bool { return len(server.Seen()) == 1 })
	_, retired := new(tcpBus).join(&settings{address: p.Driver.(*station).address, retired: true, pipeline: true})
	defer retired.close()
	time.AfterFunc(20*ms, func() { close(hold) })
	if !probe(t.Context(), retired, p.Driver.(*station).Connector(), 1, 20*time.Second) || server.Clients() != 1 {
		t.Errorf("%d connections", server.Clients())
	}
}
