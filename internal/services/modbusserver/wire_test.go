package modbusserver

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/iodrv"
)

// A slowPLC has one tag, at every kind of address, and takes its time.
type slowPLC struct {
	delay time.Duration
	sets  int
}

func (p *slowPLC) Read(context.Context, []string) (map[string]Reading, error) {
	time.Sleep(p.delay)
	return map[string]Reading{"x": {iec.Bool(true), true}}, nil
}

func (p *slowPLC) Set(context.Context, string, string, iec.Value) error {
	p.sets++
	return nil
}

func newServer(plc PLC, writable bool) *server {
	x := &plan.Tag{Name: "x", Type: iec.BOOL.Type(), Writable: writable}
	c := &config{settings: settings{Unit: 1, MaxConnections: 1}}
	for _, address := range []string{"coil:0", "coil:3000", "discrete:0", "input:0", "input:300", "holding:0", "holding:1.14"} {
		c.Points = append(c.Points, entry{tags: []*plan.Tag{x, x, x}, Keys: &iodrv.Node{Attrs: []iodrv.Attr{{Name: "address", Value: address}}}})
	}
	c.Points[5].tags = []*plan.Tag{x}
	c.tables = newTables(c.Points, new(diag.List))
	s := &server{plc: plc, log: slog.New(slog.DiscardHandler)}
	s.config.Store(c)
	return s
}

func TestAStaleClientGivesWayToANewOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &tcpWire{server: newServer(nil, false), clients: map[*client]bool{}}
		a, b := net.Pipe()
		old, newer := &client{Conn: a}, &client{Conn: b}
		w.admit(old)
		time.Sleep(staleAfter)
		w.hear(old)
		if w.admit(newer) {
			t.Error("it displaced a client that is active")
		}
		time.Sleep(staleAfter)
		if !w.admit(newer) || w.hear(old) {
			t.Error("the stale client has kept its place")
		}
	})
}

func TestASerialReplyKeepsItsSilenceAndIsNeverLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const silence = 4 * time.Millisecond
		plc := new(slowPLC)
		master, port := net.Pipe()
		s := newServer(plc, false)
		c := s.config.Load()
		c.Line.Silence, c.Line.Dial = silence, func(context.Context) (net.Conn, error) { return port, nil }
		w := newSerialWire(s)
		_ = w.open(t.Context())
		go func() { _ = w.serve(t.Context()) }()
		reply := func(wait time.Duration) int {
			_ = master.SetReadDeadline(time.Now().Add(wait))
			n, _ := master.Read(make([]byte, 100))
			return n
		}
		request := modbus.RTU.Append(nil, modbus.Frame{Unit: 1, PDU: []byte{1, 0, 0, 0, 1}})
		for piece := range slices.Chunk(request, 3) {
			time.Sleep(usualPause - time.Millisecond)
			_, _ = master.Write(piece)
		}
		if reply(silence-time.Microsecond) != 0 || reply(time.Millisecond) != 6 {
			t.Error("the reply did not follow the request after the silence")
		}
		synctest.Wait()
		plc.delay = time.Second
		_, _ = master.Write(request)
		_, _ = master.Write(modbus.RTU.Append(nil, modbus.Frame{Unit: 2, PDU: []byte{1, 0, 0, 0, 1}}))
		if reply(time.Minute) != 0 {
			t.Error("it talked into the master's next exchange")
		}
		if n := s.dropped.Load(); n != 1 {
			t.Errorf("%d requests count as dropped", n)
		}
	})
}

// FuzzAnswer holds that a client can read every reply, and never sets a tag
// that is not writable.
func FuzzAnswer(f *testing.F) {
	for _, seed := range []string{
		"\x01\x00\x00\x07\xd0", "\x04\x00\x01\x00\x7d", "\x05\x00\x01\xff\x00", "\x0f\x00\x00\x00\x03\x01\x05",
		"\x10\x00\x00\x00\x02\x04\x00\x01\x40\x00", "\x16\x00\x01\x7f\xff\x80\x00", "\x17\x00\x00\x00\x03\x00\x00\x00\x01\x02\x00\x01",
	} {
		f.Add([]byte(seed))
	}
	guarded := new(slowPLC)
	servers := []*server{newServer(guarded, false), newServer(new(slowPLC), true)}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		if len(pdu) == 0 {
			return
		}
		r, _ := modbus.ParseRequest(pdu)
		for _, s := range servers {
			reply := s.answer(t.Context(), "", pdu)
			if _, err := r.ParseReply(reply); errors.Is(err, modbus.ErrMismatch) || len(reply) > modbus.MaxPDU || guarded.sets > 0 {
				t.Fatalf("% X was answered with % X, after %d writes", pdu, reply, guarded.sets)
			}
		}
	})
}

// FuzzNext holds that a silence clears whatever came, and that a request is only
// ever bytes that stood on the wire with their checksum.
func FuzzNext(f *testing.F) {
	f.Add([]byte("\x05\x03\xf0\x00\x01\x03\x00\x00\x00\x01\x84\x0a"))
	f.Add([]byte("\x01\x11\xc0\x2c"))
	f.Fuzz(func(t *testing.T, wire []byte) {
		for silent := false; len(wire) > 0; {
			request, n := next(modbus.RTU, wire, 1, silent)
			if n == 0 && silent || request.PDU != nil && (request.Unit > 1 || !bytes.Equal(modbus.RTU.Append(nil, request), wire[:n])) {
				t.Fatalf("% X gave %v and took %d bytes", wire, request, n)
			}
			wire, silent = wire[n:], silent || n == 0
		}
	})
}
