package line

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A dialer connects to a numeric address by itself, because package net leaves
// garbage with each attempt and a device may be away for months. Only a host
// name goes through net.
type dialer struct {
	parsed bool
	peer   unix.Sockaddr // nil for a host name
	family int
}

const (
	keepAlive = 5 * time.Second
	giveUp    = 15 * time.Second
)

func (d *dialer) dial(ctx context.Context, cfg *Config, timeout time.Duration) (stream, error) {
	if !d.parsed {
		d.parse(cfg.Address)
	}
	if d.peer == nil {
		return dialName(ctx, cfg, timeout)
	}
	kind := unix.SOCK_STREAM
	if cfg.Network == "udp" {
		kind = unix.SOCK_DGRAM
	}
	fd, err := unix.Socket(d.family, kind|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	err = unix.Connect(fd, d.peer)
	if errors.Is(err, unix.EINPROGRESS) {
		err = awaitConnection(ctx, fd, time.Now().Add(timeout))
	}
	if err == nil && kind == unix.SOCK_STREAM {
		err = tune(fd)
	}
	if err != nil {
		_ = unix.Close(fd) // the first error is the one to tell
		return nil, err
	}
	return os.NewFile(uintptr(fd), cfg.Address), nil
}

// tune makes a connection send at once, and give up on a vanished peer whether
// it is idle or retransmitting. Unless endInOrder says otherwise, the connection
// ends with a reset, also when the core is killed. Else the kernel would go on
// trying, and a mended cable could bring "on" after the next connection's "off".
func tune(fd int) error {
	return errors.Join(
		unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}),
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_KEEPALIVE, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_KEEPIDLE, int(keepAlive/time.Second)),
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_KEEPINTVL, int(keepAlive/time.Second)),
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(giveUp/time.Millisecond)))
}

// endInOrder lets a connection deliver its last frame, unless that is stuck.
func endInOrder(fd uintptr) {
	const underWay = 20 // ms
	// The function in unix would allocate its answer.
	var info unix.TCPInfo
	size := uint32(unix.SizeofTCPInfo)
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.IPPROTO_TCP, unix.TCP_INFO, uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 || info.Retransmits > 0 || info.Notsent_bytes > 0 || info.Unacked > 0 && info.Last_data_sent > underWay {
		return
	}
	_ = unix.SetsockoptLinger(int(fd), unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{}) // a reset ends it too
}

// tuneSocket is tune as package net calls it.
func tuneSocket(_, _ string, c syscall.RawConn) error {
	var refused error
	err := c.Control(func(fd uintptr) { refused = tune(int(fd)) })
	return errors.Join(err, refused)
}

func (d *dialer) parse(address string) {
	d.parsed = true
	switch a, err := netip.ParseAddrPort(address); {
	case err != nil || a.Addr().Zone() != "":
	case a.Addr().Is4():
		d.family, d.peer = unix.AF_INET, &unix.SockaddrInet4{Port: int(a.Port()), Addr: a.Addr().As4()}
	default:
		d.family, d.peer = unix.AF_INET6, &unix.SockaddrInet6{Port: int(a.Port()), Addr: a.Addr().As16()}
	}
}

func awaitConnection(ctx context.Context, fd int, deadline time.Time) error {
	for ctx.Err() == nil {
		left := time.Until(deadline)
		wait := unix.NsecToTimespec(int64(max(0, min(left, cancelCheck))))
		n, err := unix.Ppoll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, &wait, nil)
		switch {
		case err != nil && !errors.Is(err, unix.EINTR):
			return err
		case n > 0:
			errno, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR)
			if err == nil && errno != 0 {
				return syscall.Errno(errno)
			}
			return err
		case left <= 0:
			return unix.ETIMEDOUT
		}
	}
	return ctx.Err()
}

var errUnknownHost = errors.New("the name does not resolve")

// dialName strips the errors of what differs between attempts, such as ports.
func dialName(ctx context.Context, cfg *Config, timeout time.Duration) (stream, error) {
	const lookup = 2 * time.Second
	dialer := net.Dialer{Timeout: timeout + lookup, KeepAlive: -1}
	if cfg.Network == "tcp" {
		dialer.Control = tuneSocket
	}
	conn, err := dialer.DialContext(ctx, cfg.Network, cfg.Address)
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return nil, errUnknownHost
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return nil, errno
	}
	if os.IsTimeout(err) {
		return nil, unix.ETIMEDOUT
	}
	return conn, err
}

// cancelCheck is how often an attempt to connect looks whether its context has ended.
const cancelCheck = 50 * time.Millisecond
