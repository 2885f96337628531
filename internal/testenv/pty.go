package testenv

import (
	"os"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"
)

// PlugPTY makes path a link to a new pseudo-terminal, as udev does for a USB
// adapter, and returns the device's end of the wire. Closing that unplugs it.
func PlugPTY(tb testing.TB, path string) *os.File {
	tb.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		Missing(tb, "pseudo-terminals: %v", err)
	}
	device := os.NewFile(uintptr(fd), "ptmx")
	tb.Cleanup(func() { device.Close() })
	check := func(err error) {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
	}
	check(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	n, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	check(err)
	name := "/dev/pts/" + strconv.Itoa(int(n))
	// While nobody has the port open, reading the device's end would fail.
	port, err := os.OpenFile(name, os.O_RDWR|unix.O_NOCTTY, 0)
	check(err)
	tb.Cleanup(func() { port.Close() })
	check(os.Symlink(name, path+".new"))
	check(os.Rename(path+".new", path))
	return device
}
