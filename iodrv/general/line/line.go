// Package line carries a protocol's bytes over a serial port, TCP or UDP, so
// that any serial protocol also runs through a device server.
//
// One goroutine at a time opens a [Line] and receives from it, and one at a
// time sends; unless the line echoes, they need not be the same. Any goroutine
// may call Close and Interrupt. Neither traffic, nor a timeout, nor a failed
// attempt to open a port or a numeric address allocates.
package line

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

// The errors that leave a line open. After any other it is closed.
var (
	ErrTimeout = errors.New("no answer in time; check the device's power, wiring and address")
	ErrFull    = errors.New("the device sends without end; check the baud rate and how its frames end")
	ErrEcho    = errors.New("what was sent did not come back unchanged; check the wiring, or turn Echo off")
)

// ErrClosed says that the line is not open, or that its other end closed it.
var ErrClosed = errors.New("the connection was closed")

// A Line is a byte stream with a buffer for what has been received.
type Line struct {
	cfg    Config
	dialer dialer
	path   *byte // of a serial port, as the kernel wants it
	port   atomic.Pointer[port]

	buffer     []byte
	start, end int

	epoch  time.Time
	busy   atomic.Int64 // until when, after epoch, the wire carried a character
	opened atomic.Int64 // when, after epoch

	misses int // requests that have gone unanswered since the last byte came

	mu                     sync.Mutex
	listening, interrupted bool
	cause, failure         error // the last ones, so that a repeated failure reuses its words
}

// New returns a line that is not yet open.
func New(cfg Config) *Line {
	return &Line{cfg: cfg, buffer: make([]byte, cmp.Or(cfg.Buffer, 4096)), epoch: time.Now()}
}

// Config returns the line's configuration, for reading.
func (l *Line) Config() *Config { return &l.cfg }

// IsOpen reports whether the line was open when it was last used.
func (l *Line) IsOpen() bool { return l.port.Load() != nil }

// Open opens the line and waits for Config.ConnectDelay, unless it is open.
// timeout limits the wait for a TCP peer.
func (l *Line) Open(ctx context.Context, timeout time.Duration) error {
	if l.IsOpen() {
		return nil
	}
	s, err := l.open(ctx, timeout)
	if err != nil {
		return l.explain(err)
	}
	l.start, l.end, l.misses = 0, 0, 0
	l.opened.Store(int64(time.Since(l.epoch)))
	l.busy.Store(l.opened.Load()) // a frame may be under way
	l.port.Store(newPort(s, l.cfg.Network == "udp"))
	if rt.Sleep(ctx, l.cfg.ConnectDelay) != nil { // whoever ended ctx may have called Close too early
		l.Close()
		return ctx.Err()
	}
	return nil
}

func (l *Line) open(ctx context.Context, timeout time.Duration) (stream, error) {
	switch {
	case l.cfg.Dial != nil:
		return l.cfg.Dial(ctx)
	case l.cfg.Network != "":
		return l.dialer.dial(ctx, &l.cfg, timeout)
	}
	return openSerial(&l.cfg, &l.path)
}

func (l *Line) explain(err error) error {
	if l.cfg.Dial != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if !errors.Is(err, l.cause) {
		l.cause = err
		if l.cfg.Network != "" {
			l.failure = fmt.Errorf("no connection to %s: %w; check the address, the cable and the device", l.cfg.Address, err)
		} else {
			l.failure = fmt.Errorf("cannot use %s: %w; %s", l.cfg.Address, err, serialRemedy(err))
		}
	}
	return l.failure
}

// Close closes the line, and ends any call that waits on it. It can be opened again.
func (l *Line) Close() {
	if p := l.port.Swap(nil); p != nil {
		l.release(p)
	}
}

func (l *Line) release(p *port) {
	switch {
	case p.raw == nil:
	case l.cfg.Network == "" && l.cfg.Dial == nil:
		_ = p.raw.Control(discardOutput) // a port that is gone has nothing to discard
	default:
		_ = p.raw.Control(endInOrder)
	}
	_ = p.Close() // nothing is left to lose
}

// fail closes the port, unless err is a timeout, and returns err in our terms.
func (l *Line) fail(p *port, err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return ErrTimeout
	}
	if !l.port.CompareAndSwap(p, nil) {
		return ErrClosed
	}
	l.release(p)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe) || errors.Is(err, net.ErrClosed) {
		return ErrClosed
	}
	return l.explain(err)
}

// Buffered returns what has been received and not consumed. The caller may
// change it. It is valid until the next call that receives.
func (l *Line) Buffered() []byte { return l.buffer[l.start:l.end] }

// Consume drops the first n buffered bytes.
func (l *Line) Consume(n int) { l.start += n }

// Fill waits until more bytes are buffered. With a zero deadline it waits for ever.
func (l *Line) Fill(deadline time.Time) error {
	p := l.port.Load()
	if p == nil {
		return ErrClosed
	}
	if err := p.SetReadDeadline(deadline); err != nil {
		return l.fail(p, err)
	}
	return l.receive(p, p.receive)
}

func (l *Line) receive(p *port, read func([]byte) (int, error)) error {
	if l.start > 0 {
		l.start, l.end = 0, copy(l.buffer, l.Buffered())
	}
	if l.end == len(l.buffer) {
		return ErrFull
	}
	n, err := read(l.buffer[l.end:])
	if err != nil {
		return l.fail(p, err)
	}
	l.end, l.misses = l.end+n, 0
	if l.cfg.Silence > 0 {
		l.busy.Store(int64(time.Since(l.epoch)))
	}
	return nil
}

// Poll buffers what has arrived, without waiting. Call it before a request: it
// finds stale bytes, and a connection that the device has closed meanwhile.
func (l *Line) Poll() error {
	for p := l.port.Load(); p != nil; {
		if err := l.receive(p, p.poll); errors.Is(err, ErrTimeout) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ErrClosed
}

// Drain drops all that has arrived, and what follows until the wire has been
// quiet for the configured Silence. It gives up with ErrFull after limit.
func (l *Line) Drain(limit time.Duration) error {
	for deadline := time.Now().Add(limit); ; {
		l.start, l.end = 0, 0
		err := l.Poll()
		if err == nil && l.end == 0 {
			if l.cfg.Silence == 0 {
				return nil
			}
			err = l.Fill(l.quiet())
			if errors.Is(err, ErrTimeout) {
				return nil
			}
		}
		if err != nil && !errors.Is(err, ErrFull) {
			return err
		}
		if time.Now().After(deadline) {
			return ErrFull
		}
	}
}

func (l *Line) quiet() time.Time { return l.epoch.Add(time.Duration(l.busy.Load()) + l.cfg.Silence) }

// Send sends a frame, after the configured Silence. It returns how many bytes
// left; on a serial port they take Config.Duration to reach the device. If the
// frame cannot leave in time, the line is closed.
func (l *Line) Send(frame []byte, timeout time.Duration) (int, error) {
	p := l.port.Load()
	if p == nil {
		return 0, ErrClosed
	}
	if l.cfg.Silence > 0 {
		time.Sleep(time.Until(l.quiet()))
	}
	n, err := p.send(frame, timeout)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = errStuck
	}
	if err != nil {
		return n, l.fail(p, err)
	}
	if l.cfg.Silence > 0 {
		l.busy.Store(int64(time.Since(l.epoch) + l.cfg.Duration(n)))
	}
	if l.cfg.Echo {
		err = l.dropEcho(frame, time.Now().Add(l.cfg.Duration(n)+timeout))
	}
	return n, err
}

var errStuck = errors.New("the device takes no more data")

func (l *Line) dropEcho(frame []byte, deadline time.Time) error {
	earlier := len(l.Buffered())
	for len(l.Buffered()) < earlier+len(frame) {
		if err := l.Fill(deadline); errors.Is(err, ErrTimeout) {
			return ErrEcho
		} else if err != nil {
			return err
		}
	}
	rest := l.Buffered()[earlier:]
	if !bytes.HasPrefix(rest, frame) {
		return ErrEcho
	}
	copy(rest, rest[len(frame):])
	l.end -= len(frame)
	return nil
}

// Listen is Fill for the time between requests: Interrupt makes it return
// ErrTimeout.
func (l *Line) Listen(deadline time.Time) error {
	p := l.port.Load()
	if p == nil {
		return ErrClosed
	}
	l.mu.Lock()
	l.listening = true
	if l.interrupted {
		deadline = l.epoch
	}
	err := p.SetReadDeadline(deadline)
	l.mu.Unlock()
	if err != nil {
		err = l.fail(p, err)
	} else {
		err = l.receive(p, p.receive)
	}
	l.mu.Lock()
	l.listening, l.interrupted = false, false
	l.mu.Unlock()
	return err
}

// Interrupt ends the Listen that is under way, or else the next one.
func (l *Line) Interrupt() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.interrupted = true
	if p := l.port.Load(); p != nil && l.listening {
		_ = p.SetReadDeadline(l.epoch) // it fails on a closed port, which ends Listen too
	}
}
