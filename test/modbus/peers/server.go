package peers

import (
	"cmp"
	"fmt"
	"os/exec"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/testenv"
)

// Options say how a server behaves. With none it serves every address and unit
// on a free TCP port.
type Options struct {
	Port  string // a serial port to serve instead, as unit 1 at 115200 baud, 8N1
	Size  int    // how many addresses each table has
	ASCII bool   // pymodbus only

	// libmodbus only:
	Delay time.Duration // before each reply
	Churn bool          // each read changes the input registers that it gets
	Units []int         // any other gets exception 11, as from a gateway
}

// memory is a file that the test and the server have both mapped. So a test
// judges without speaking Modbus itself, and the tables outlive the process.
type memory struct {
	bits                [2][1 << 16]uint8
	registers           [2][1 << 16]uint16
	requests, writtenAt atomic.Int64
}

// A Server is a running peer.
type Server struct {
	// Address is its host and port on TCP. It stays the same after Down and Up.
	Address string

	tb      testing.TB
	memory  *memory
	where   string // the port's number or path
	command func(where string) []string
	process *exec.Cmd
}

// Libmodbus starts a server on libmodbus, with a thread for each connection.
func Libmodbus(tb testing.TB, o Options) *Server {
	tb.Helper()
	more := []string{fmt.Sprint(o.Delay.Microseconds()), fmt.Sprint(o.Churn)}
	for _, unit := range o.Units {
		more = append(more, strconv.Itoa(unit))
	}
	return newServer(tb, o, libmodbus(tb), "server", more...)
}

// Pymodbus starts a server on pymodbus.
func Pymodbus(tb testing.TB, o Options) *Server {
	tb.Helper()
	framing := "rtu"
	if o.ASCII {
		framing = "ascii"
	}
	return newServer(tb, o, testenv.Python(tb, "pymodbus", "serial_asyncio"), source(tb, "pymodbus_server.py"), framing)
}

func newServer(tb testing.TB, o Options, program, role string, more ...string) *Server {
	tb.Helper()
	tables, path := share[memory](tb)
	s := &Server{tb: tb, memory: tables, where: cmp.Or(o.Port, "0")}
	s.command = func(where string) []string {
		return append([]string{program, role, path, where, strconv.Itoa(cmp.Or(o.Size, 1<<16))}, more...)
	}
	tb.Cleanup(s.Down)
	s.Up()
	if o.Port == "" {
		s.Address = "127.0.0.1:" + s.where
	}
	return s
}

// Down ends the server's process, and with it its connections.
func (s *Server) Down() {
	if s.process != nil {
		end(s.process)
		s.process = nil
	}
}

// Freeze makes the server silent but leaves its connections open, as a pulled
// cable does. What it is sent meanwhile is lost at Up.
func (s *Server) Freeze() {
	s.tb.Helper()
	check(s.tb, s.process.Process.Signal(syscall.SIGSTOP))
	_, err := syscall.Wait4(s.process.Process.Pid, nil, syscall.WUNTRACED, nil)
	check(s.tb, err)
}

// Up starts the server anew, with the tables as they are.
func (s *Server) Up() {
	s.tb.Helper()
	s.Down()
	s.process, s.where = start(s.tb, s.command(s.where)...)
}

// Set sets registers, or bits to 0 or 1.
func (s *Server) Set(t modbus.Table, start int, values ...uint16) {
	for i, v := range values {
		if t.HoldsBits() {
			s.memory.bits[t-modbus.Coils][start+i] = uint8(v)
		} else {
			s.memory.registers[t-modbus.Holdings][start+i] = v
		}
	}
}

// Get returns registers, or bits as 0 or 1.
func (s *Server) Get(t modbus.Table, start, count int) (values []uint16) {
	for at := start; at < start+count; at++ {
		if t.HoldsBits() {
			values = append(values, uint16(s.memory.bits[t-modbus.Coils][at]))
		} else {
			values = append(values, s.memory.registers[t-modbus.Holdings][at])
		}
	}
	return values
}

// Requests returns how many requests a libmodbus server has carried out.
func (s *Server) Requests() int64 { return s.memory.requests.Load() }

// WrittenAt returns CLOCK_MONOTONIC at a libmodbus server's last write.
func (s *Server) WrittenAt() time.Duration { return time.Duration(s.memory.writtenAt.Load()) }

// StartReader starts libmodbus's own client, with a thread for each connection. Each
// reads 125 input registers of its own as fast as it can, one request at a time.
func (s *Server) StartReader(connections int) {
	s.tb.Helper()
	reader, _ := start(s.tb, libmodbus(s.tb), "client", s.where, strconv.Itoa(connections))
	s.tb.Cleanup(func() { end(reader) })
}
