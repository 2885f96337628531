package line

import (
	"io"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A stream is what *os.File and net.Conn have in common.
type stream interface {
	io.ReadWriteCloser
	SetReadDeadline(time.Time) error
	SetWriteDeadline(time.Time) error
}

// A port is an open stream. Where it has a descriptor, Go's poller does the
// waiting and the port makes the system calls: the standard library's would
// allocate an error for each timeout, and cannot read without waiting.
type port struct {
	stream
	raw       syscall.RawConn // nil for a pipe in memory
	datagrams bool
	in, out   transfer

	tryRead           func(fd uintptr) bool
	readNow, writeNow func(fd uintptr)
}

// A transfer holds the argument and the results of a system call.
type transfer struct {
	data  []byte
	n     int
	errno syscall.Errno
}

// call need not tell the scheduler, since the descriptor never blocks. That
// spares a wake-up of the runtime's monitor thread for each frame.
func (t *transfer) call(trap, fd uintptr) {
	n, _, errno := unix.RawSyscall(trap, fd, uintptr(unsafe.Pointer(unsafe.SliceData(t.data))), uintptr(len(t.data)))
	t.n, t.errno = max(int(n), 0), errno
}

func (t *transfer) wouldBlock() bool { return t.errno == unix.EAGAIN || t.errno == unix.EINTR }

func newPort(s stream, datagrams bool) *port {
	p := &port{stream: s, datagrams: datagrams}
	if c, ok := s.(syscall.Conn); ok {
		p.raw, _ = c.SyscallConn() // without one, the stream's own methods serve
	}
	p.readNow = func(fd uintptr) { p.in.call(unix.SYS_READ, fd) }
	p.writeNow = func(fd uintptr) { p.out.call(unix.SYS_WRITE, fd) }
	p.tryRead = func(fd uintptr) bool {
		p.readNow(fd)
		return !p.in.wouldBlock()
	}
	return p
}

// receive waits until the read deadline.
func (p *port) receive(b []byte) (int, error) {
	if p.raw == nil {
		return p.Read(b)
	}
	p.in.data = b
	return p.received(p.raw.Read(p.tryRead))
}

// poll times out at once if nothing has arrived.
func (p *port) poll(b []byte) (int, error) {
	if p.raw == nil {
		if err := p.SetReadDeadline(time.Now().Add(time.Microsecond)); err != nil {
			return 0, err
		}
		return p.Read(b)
	}
	p.in.data = b
	return p.received(p.raw.Control(p.readNow))
}

func (p *port) received(err error) (int, error) {
	switch {
	case err != nil:
		return 0, err
	case p.in.wouldBlock():
		return 0, os.ErrDeadlineExceeded
	case p.in.errno != 0:
		return 0, p.in.errno
	case p.in.n == 0 && !p.datagrams:
		return 0, io.EOF
	}
	return p.in.n, nil
}

// send sets a deadline only for a frame that the kernel does not take at once.
func (p *port) send(b []byte, timeout time.Duration) (sent int, err error) {
	if p.raw != nil {
		p.out.data = b
		if err := p.raw.Control(p.writeNow); err != nil {
			return 0, err
		}
		if p.out.errno != 0 && !p.out.wouldBlock() {
			return 0, p.out.errno
		}
		sent = p.out.n
		if sent == len(b) {
			return sent, nil
		}
	}
	if err := p.SetWriteDeadline(time.Now().Add(timeout)); err != nil {
		return sent, err
	}
	n, err := p.Write(b[sent:])
	return sent + n, err
}
