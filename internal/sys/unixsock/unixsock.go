// Package unixsock makes and dials Unix sockets at paths of any length.
//
// A socket's address holds 108 bytes (unix(7)), and a state folder may lie
// deeper than that. A longer path is reached through a descriptor of its folder.
package unixsock

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// maxPath leaves room for the final zero.
const maxPath = len(unix.RawSockaddrUnix{}.Path) - 1

// Listen returns a listening socket as a file, ready to be handed to a child.
// It replaces what is at path, so the caller must own the folder.
func Listen(path string, mode fs.FileMode) (*os.File, error) {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	err = withAddress(path, func(address string) error {
		return unix.Bind(fd, &unix.SockaddrUnix{Name: address})
	})
	if err == nil {
		err = unix.Chmod(path, uint32(mode.Perm())) // before anyone can connect
	}
	if err == nil {
		err = unix.Listen(fd, unix.SOMAXCONN)
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, &fs.PathError{Op: "listen on", Path: path, Err: err}
	}
	return os.NewFile(uintptr(fd), path), nil
}

// Dial connects to the socket at path.
func Dial(ctx context.Context, path string) (conn net.Conn, err error) {
	err = withAddress(path, func(address string) error {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", address)
		return err
	})
	return conn, err
}

func withAddress(path string, use func(address string) error) error {
	// A leading @ would name an abstract socket, which has no permissions.
	if len(path) <= maxPath && path[0] != '@' {
		return use(path)
	}
	dir, err := unix.Open(filepath.Dir(path), unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(dir)
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", dir, filepath.Base(path)))
}
