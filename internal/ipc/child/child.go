// Package child ties the core and the services to their supervisor. It is all
// that the three know of one another's start: the hidden command, the files
// that a child inherits, the messages on the control socket, and the heartbeat.
//
// All three run the same binary, so nothing here needs a version.
package child

import (
	"encoding/gob"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/access/listener"
	"github.com/taktplc/takt/internal/logs"
	"github.com/taktplc/takt/internal/sys/statedir"
)

// The hidden commands that start the children.
const (
	Core     = "_core"
	Services = "_services"
)

// The descriptors that a child inherits, after standard error.
const (
	fdControl = 3 + iota
	fdPulse
	fdListener // the core's is the bridge, that of the services the API
	fdExtra    // the core's is its lock, that of the services their TCP port
	fdLog      // the core's only: the supervisor's log, if that is a file
)

// Settings is the first thing that a child is told.
type Settings struct {
	Project    string // an absolute path
	Bridge     string // the path of the core's socket
	State      string // the folder that a core without a supervisor stores in; "" stores nothing
	Records    string // the folder for logs, accounts and the certificate
	Network    listener.Options
	GuestToken string // logs an engineer in who has no account; only the demo has one
	Simulate   bool
	CPUs       []int         // for the tasks; none means any
	DeepIdle   bool          // the core leaves the processors their deep idle states
	LogFile    bool          // the core inherits the supervisor's log
	Beat       time.Duration // how often to call [Child.Pulse]
	// First is set for the services that must make the first Plan.
	First bool
}

// Kind says what a Message means, and which of its fields count.
type Kind uint8

// The messages from the supervisor to a child.
const (
	Boot   Kind = iota + 1 // to the core: run Plan, or without one only pay the Ledger; Record, Retained, Lost and Ledger are from before; Died if a core died
	Reload                 // to the core: change to Plan
	Stored                 // to the core: all that came up to this Serial is on the disk, unless Error
	Answer                 // to the services: the Offer was taken, unless Error; Changed
	End                    // to either: end in good order
)

// The messages from a child to the supervisor.
const (
	Ready    Kind = iota + End + 1 // from either: it does its job
	Failed                         // from either: it cannot, for Error or Problems
	State                          // from the core: store Record
	Ledger                         // from the core: store Ledger
	Retained                       // from the core: store Retained
	Logged                         // from the core: write Line to the log
	Waiting                        // from the core: a reload or the end still waits for stop values that make progress
	Ended                          // from the core: it has closed the PLC; the devices in Owed lack their stop values
	Reloaded                       // from the core: done, unless Error
	Offer                          // from the services: the project gives Plan
)

// A Message travels on the control socket.
type Message struct {
	Kind     Kind
	Plan     []byte
	Record   statedir.Record
	Ledger   []byte // what the PLC needs to deliver stop values that an earlier project owes
	Retained []byte // the retained values, as their file
	Lost     string // why there are no retained values, though there were some
	Serial   uint64 // counts what the core has sent to be stored
	Line     logs.Line
	Owed     []string
	Died     bool
	Changed  bool
	Error    string
	Problems diag.List
}

// A Line is one end of a control socket. Any goroutine may send; one receives.
type Line struct {
	conn io.ReadWriteCloser
	in   *gob.Decoder

	sending sync.Mutex
	out     *gob.Encoder
	message Message // is encoded from here, so that sending allocates nothing
}

// NewLine returns the Line that runs over conn.
func NewLine(conn io.ReadWriteCloser) *Line {
	return &Line{conn: conn, in: gob.NewDecoder(conn), out: gob.NewEncoder(conn)}
}

// Greet sends the Settings, ahead of every message.
func (l *Line) Greet(s Settings) { _ = l.out.Encode(s) }

// Send sends a message. It can fail only because the peer is gone, which
// Receive tells.
func (l *Line) Send(m Message) {
	l.sending.Lock()
	defer l.sending.Unlock()
	l.message = m
	_ = l.out.Encode(&l.message)
	l.message = Message{}
}

// Receive waits for a message. It reports false when the peer is gone.
func (l *Line) Receive() (m Message, ok bool) {
	ok = l.in.Decode(&m) == nil
	return m, ok
}

// Close ends the line.
func (l *Line) Close() { l.conn.Close() }

// A Child is what a child process has from its supervisor.
type Child struct {
	*Line
	Settings
	Listener net.Listener
}

// Attach takes up the inherited files. name is what top and ps shall show.
func Attach(name string) (*Child, error) {
	// Whoever read the log may have died with the supervisor, and the stop
	// values are still to be written.
	signal.Ignore(syscall.SIGPIPE, syscall.SIGHUP)
	_ = os.WriteFile("/proc/self/comm", []byte(name), 0) // else it shows as "exe"

	if _, err := unix.GetsockoptInt(fdListener, unix.SOL_SOCKET, unix.SO_ACCEPTCONN); err != nil {
		return nil, fmt.Errorf("%s is started only by `takt run`", name)
	}
	// A process that a driver starts must not hold on to any of them.
	for fd := fdControl; fd <= fdLog; fd++ {
		unix.CloseOnExec(fd)
	}
	if err := unix.SetNonblock(fdControl, true); err != nil {
		return nil, err
	}
	c := &Child{Line: NewLine(os.NewFile(fdControl, "control"))}
	if err := c.in.Decode(&c.Settings); err != nil {
		return nil, fmt.Errorf("%s heard nothing from its supervisor: %w", name, err)
	}
	var err error
	c.Listener, err = inherited(fdListener)
	return c, err
}

// Port takes up the TCP port, which the services have if Network.Listen is set.
func (c *Child) Port() (net.Listener, error) { return inherited(fdExtra) }

// AdoptLog makes the supervisor's log the core's standard error. Until the
// supervisor dies that is a pipe to it, on which no disk can hold the core up.
func (c *Child) AdoptLog() {
	if c.LogFile {
		_ = unix.Dup3(fdLog, unix.Stderr, 0) // It fails only for a descriptor that is not open.
	}
}

func inherited(fd uintptr) (net.Listener, error) {
	listener := os.NewFile(fd, "listener")
	defer listener.Close()
	return net.FileListener(listener)
}

var beat = []byte{0}

// Pulse tells the supervisor that this process is healthy. It neither waits
// nor allocates.
func (c *Child) Pulse() { _, _ = unix.Write(fdPulse, beat) }
