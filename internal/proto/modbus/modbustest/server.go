// Package modbustest is a Modbus server for tests, which misbehaves on purpose:
// late, short, with another unit or id, with noise, or not at all. Any goroutine
// may use a Server.
package modbustest

import (
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
)

// A Server holds the four tables. All units share them.
type Server struct {
	framing modbus.Framing
	running sync.WaitGroup
	clients atomic.Int32

	mu     sync.Mutex
	tables [4][1 << 16]uint16
	script func(*Turn)
	seen   []Turn
	open   []io.Closer
}

// A Turn is one request. The server's script may change how it is answered.
type Turn struct {
	Unit byte
	modbus.Request
	At time.Time

	Exception modbus.Exception // is the answer, and nothing is done
	Ignore    bool             // nothing is done or answered
	Hangup    bool             // it is done, but the connection is closed instead of an answer
	Delay     time.Duration    // before the answer; on TCP, later ones may pass it
	Hold      <-chan struct{}  // like Delay, until it is closed
	Echo      bool             // the request comes back first
	Piecemeal time.Duration    // between the bytes of the answer
	Alter     func(*modbus.Frame)
	Garble    func(wire []byte) []byte
}

// New returns a server that ends with the test.
func New(tb testing.TB, framing modbus.Framing) *Server {
	s := &Server{framing: framing}
	tb.Cleanup(s.running.Wait)
	tb.Cleanup(s.Hangup)
	return s
}

// Listen serves a port on the loopback interface, and returns its address.
func (s *Server) Listen(tb testing.TB) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	var accepting sync.WaitGroup
	tb.Cleanup(func() {
		l.Close()
		accepting.Wait()
	})
	accepting.Go(func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			s.Serve(conn)
		}
	})
	return l.Addr().String()
}

// Serve answers on a stream in the background, and closes it in the end.
func (s *Server) Serve(stream io.ReadWriteCloser) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open = append(s.open, stream)
	s.clients.Add(1)
	s.running.Go(func() { s.serve(stream) })
}

// Clients returns how many streams the server has been given.
func (s *Server) Clients() int { return int(s.clients.Load()) }

// Hangup closes every stream.
func (s *Server) Hangup() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, stream := range s.open {
		stream.Close()
	}
	s.open = nil
}

// Script sets what is asked about each request from now on, or with nil makes
// the server behave. Calls of it do not overlap, and must not call the server.
func (s *Server) Script(script func(*Turn)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.script = script
}

// Seen returns the requests so far, in the order of their arrival.
func (s *Server) Seen() []Turn {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.seen)
}

// Set sets registers, or bits to 0 or 1.
func (s *Server) Set(t modbus.Table, start int, values ...uint16) {
	s.mu.Lock()
	defer s.mu.Unlock()
	copy(s.tables[t][start:], values)
}

// Get returns a register, or a bit as 0 or 1.
func (s *Server) Get(t modbus.Table, address int) uint16 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tables[t][address]
}

func (s *Server) serve(stream io.ReadWriteCloser) {
	defer stream.Close()
	var received []byte
	for chunk := make([]byte, 1024); ; {
		frame, n, err := s.framing.Cut(slices.Clone(received), modbus.Requests)
		if errors.Is(err, modbus.ErrShort) {
			n, err = stream.Read(chunk)
			if err != nil {
				return
			}
			received = append(received, chunk[:n]...)
			continue
		}
		if err == nil {
			s.answer(stream, frame, received[:n])
		}
		received = received[n:]
	}
}

func (s *Server) answer(stream io.WriteCloser, frame modbus.Frame, request []byte) {
	turn, pdu := s.execute(frame)
	if turn.Echo {
		_, _ = stream.Write(request) // a client that has gone is noticed on reading
	}
	if turn.Hangup {
		stream.Close()
	}
	if turn.Ignore || turn.Hangup || frame.Unit == modbus.Broadcast && s.framing != modbus.TCP {
		return
	}
	frame.PDU = pdu
	if turn.Alter != nil {
		turn.Alter(&frame)
	}
	wire := s.framing.Append(nil, frame)
	if turn.Garble != nil {
		wire = turn.Garble(wire)
	}
	if s.framing == modbus.TCP && (turn.Delay > 0 || turn.Hold != nil) {
		s.running.Go(func() { turn.reply(stream, wire) })
	} else {
		turn.reply(stream, wire)
	}
}

func (t *Turn) reply(w io.Writer, wire []byte) {
	time.Sleep(t.Delay)
	if t.Hold != nil {
		<-t.Hold
	}
	size := max(len(wire), 1)
	if t.Piecemeal > 0 {
		size = 1
	}
	for piece := range slices.Chunk(wire, size) {
		_, _ = w.Write(piece) // a client that has gone is noticed on reading
		time.Sleep(t.Piecemeal)
	}
}

func (s *Server) execute(frame modbus.Frame) (turn *Turn, pdu []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	turn = &Turn{Unit: frame.Unit, At: time.Now()}
	turn.Request, turn.Exception = modbus.ParseRequest(frame.PDU)
	if s.script != nil {
		s.script(turn)
	}
	s.seen = append(s.seen, *turn)
	if turn.Exception != 0 || turn.Ignore {
		return turn, turn.AppendException(nil, turn.Exception)
	}
	t := turn.Function.Table()
	word := func(i int) uint16 { return uint16(turn.Data[2*i])<<8 | uint16(turn.Data[2*i+1]) }
	for i := range turn.Write.Count {
		switch cell := &s.tables[t][turn.Write.Start+i]; {
		case t.HoldsBits():
			*cell = uint16(turn.Data[i/8] >> (i % 8) & 1)
		case turn.Function == modbus.MaskWriteRegister:
			*cell = *cell&word(0) | word(1)&^word(0)
		default:
			*cell = word(i)
		}
	}
	data := make([]byte, t.Bytes(turn.Read.Count))
	for i, cell := range s.tables[t][turn.Read.Start:][:turn.Read.Count] {
		if t.HoldsBits() {
			modbus.SetBit(data, i, cell != 0)
		} else {
			data[2*i], data[2*i+1] = byte(cell>>8), byte(cell)
		}
	}
	return turn, turn.AppendReply(nil, data)
}
