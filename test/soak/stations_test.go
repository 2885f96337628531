//go:build system

package soak

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/proto/modbus"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/test/modbus/peers"
)

// A station is a peer at the end of a wire, named as in the project.
type station struct {
	*wire
	name     string
	setClock func(now uint32)
	output   func() uint32 // what the peer holds
	follower func() uint32 // nil unless a rule copies the substation's clock to it
}

// connect starts the peers, in the order of their registers in takt's Modbus server.
func (s *soak) connect() {
	lib, py := peers.Libmodbus(s, peers.Options{}), peers.Pymodbus(s, peers.Options{})
	near, far := peers.Cable(s)
	rtu := peers.Libmodbus(s, peers.Options{Port: far})
	s.stations = []*station{
		modbusStation("Libmodbus", lib, s.overTCP("Libmodbus", modbusTCP, 1501, lib.Address)),
		modbusStation("Pymodbus", py, s.overTCP("Pymodbus", modbusTCP, 1502, py.Address)),
		modbusStation("RTU", rtu, s.overSerial("RTU", near)),
		s.ownStation("Substation", ssiFrames, 1503, playSubstation),
		s.ownStation("Instrument", textLines, 1504, playInstrument),
	}
	s.stations[1].follower = nil
}

func (s *soak) newWire(name string, d dialect) *wire {
	w := &wire{
		dialect: d, tap: func() *tap { return &tap{observer: s.observer, station: name} },
		condition: unplugged, changed: make(chan struct{}), open: map[io.Closer]bool{},
	}
	s.Cleanup(func() { w.set(unplugged) })
	return w
}

// listen may have to wait: a client that is being started holds a copy of the
// port's last listener until its exec.
func (s *soak) listen(port int) (l net.Listener) {
	s.await(func() string {
		var err error
		l, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		if err != nil {
			return err.Error()
		}
		return ""
	})
	return l
}

func (s *soak) overTCP(name string, d dialect, port int, peer string) *wire {
	w := s.newWire(name, d)
	w.plug = func() {
		l := s.listen(port)
		w.hold(l)
		go w.forward(l, peer)
	}
	return w
}

func (s *soak) overSerial(name, peer string) *wire {
	w := s.newWire(name, modbusRTU)
	w.serial = true
	w.plug = func() {
		far, err := os.OpenFile(peer, os.O_RDWR|unix.O_NOCTTY, 0)
		s.check(err)
		near := adapter{testenv.PlugPTY(s, serialPort), new(sync.Once)}
		w.hold(near)
		go func() {
			defer far.Close()
			w.carry(near, far)
		}()
	}
	return w
}

// An adapter takes its name away when it goes, as udev does: its pseudo-terminal's
// number may be another program's next.
type adapter struct {
	*os.File
	gone *sync.Once
}

func (a adapter) Close() error {
	a.gone.Do(func() { _ = os.Remove(serialPort) })
	return a.File.Close()
}

func modbusStation(name string, peer *peers.Server, w *wire) *station {
	holding := func(at int) func() uint32 {
		return func() uint32 {
			words := peer.Get(modbus.Holdings, at, 2)
			return uint32(words[0])<<16 | uint32(words[1])
		}
	}
	return &station{
		wire: w, name: name, output: holding(outputRegister), follower: holding(followerRegister),
		setClock: func(now uint32) { peer.Set(modbus.Inputs, 0, uint16(now>>16), uint16(now)) },
	}
}

// An ownPeer stands in where nobody else's program is to be had.
type ownPeer struct{ clock, output atomic.Uint32 }

func (s *soak) ownStation(name string, d dialect, port int, play func(*ownPeer, net.Conn)) *station {
	peer, l := new(ownPeer), s.listen(0)
	s.Cleanup(func() { l.Close() })
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			go func() {
				defer conn.Close()
				play(peer, conn)
			}()
		}
	}()
	return &station{wire: s.overTCP(name, d, port, l.Addr().String()), name: name, setClock: peer.clock.Store, output: peer.output.Load}
}

func playSubstation(p *ownPeer, conn net.Conn) {
	go func() {
		for ; ; time.Sleep(tick) {
			if _, err := conn.Write(ssiClock(p.clock.Load())); err != nil {
				return
			}
		}
	}()
	for frames := ssiFrames.scan(conn); frames.Scan(); {
		if meaning, value := ssiFrames.read(frames.Bytes()); meaning == setsOutput {
			p.output.Store(value)
		}
	}
}

func playInstrument(p *ownPeer, conn net.Conn) {
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		switch meaning, value := textLines.read(lines.Bytes()); meaning {
		case setsOutput:
			p.output.Store(value)
			fmt.Fprintln(conn, "OK")
		case givesCommand:
			fmt.Fprintln(conn, "DONE")
		default:
			fmt.Fprintln(conn, p.clock.Load())
		}
	}
}

// fitSensor puts a folder in the place of the kernel's, with a hwmon chip whose
// fan shows the clock.
func (s *soak) fitSensor() (setClock func(now uint32)) {
	const chip = "/sys/class/hwmon/hwmon0/"
	s.mount("/sys/class", "1m")
	s.check(os.MkdirAll(chip, 0o755))
	s.check(os.WriteFile(chip+"name", []byte("soak\n"), 0o644))
	fan, err := os.Create(chip + "fan1_input")
	s.check(err)
	s.Cleanup(func() { fan.Close() })
	return func(now uint32) {
		_, _ = fan.WriteAt(fmt.Appendln(nil, now), 0) // a failure shows as a stale value
	}
}
