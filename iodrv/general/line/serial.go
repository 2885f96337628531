package line

import (
	"errors"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

var (
	errTaken   = errors.New("another program or device has it open")
	errNoRS485 = errors.New("its kernel driver has no RS-485 mode")
	errNoModem = errors.New("it has no RTS and DTR lines")

	errNoBaud     = errors.New("it cannot do that Baud")
	errNoFormat   = errors.New("it cannot do those DataBits, Parity, StopBits and Handshake")
	errNoPolarity = errors.New("its RS-485 mode has only the other polarity of RTS")
)

func serialRemedy(err error) string {
	switch {
	case errors.Is(err, errTaken), errors.Is(err, unix.EBUSY):
		return "end that, or choose another Port"
	case errors.Is(err, errNoRS485):
		return "remove the RTS parameter if the adapter switches direction by itself, as USB ones do"
	case errors.Is(err, errNoModem):
		return "remove the RTS and DTR parameters"
	case errors.Is(err, errNoBaud), errors.Is(err, errNoFormat):
		return "change that here and in the device, or use another port"
	case errors.Is(err, errNoPolarity):
		return "swap rs485 and rs485-inverted, if that suits the transceiver"
	case errors.Is(err, unix.EACCES):
		return "add takt's user to the port's group, which is usually dialout"
	case errors.Is(err, unix.ENOTTY):
		return "Port must name a serial port"
	}
	return "check the path, and that the adapter is plugged in"
}

// openSerial keeps the path in the kernel's form in *path, since unix.Open
// would make a copy for each attempt.
func openSerial(cfg *Config, path **byte) (_ stream, err error) {
	if *path == nil {
		*path, err = unix.BytePtrFromString(cfg.Address)
		if err != nil {
			return nil, err
		}
	}
	const flags = unix.O_RDWR | unix.O_NOCTTY | unix.O_NONBLOCK | unix.O_CLOEXEC | unix.O_LARGEFILE
	cwd := unix.AT_FDCWD
	fd, _, errno := unix.Syscall(unix.SYS_OPENAT, uintptr(cwd), uintptr(unsafe.Pointer(*path)), flags)
	if errno != 0 {
		return nil, errno
	}
	if err := configure(int(fd), cfg); err != nil {
		_ = unix.Close(int(fd)) // the first error is the one to tell
		return nil, err
	}
	return os.NewFile(fd, cfg.Address), nil
}

func configure(fd int, cfg *Config) error {
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		return errTaken
	}
	settings := termios(cfg)
	if err := unix.IoctlSetTermios(fd, unix.TCSETS2, &settings); err != nil {
		return err
	}
	if applied, err := unix.IoctlGetTermios(fd, unix.TCGETS2); err == nil && !isPseudo(fd) {
		if err := compare(&settings, applied); err != nil {
			return err
		}
	}
	if !cfg.DTR && clearModemLine(fd, unix.TIOCM_DTR) != nil || cfg.RTS == "off" && clearModemLine(fd, unix.TIOCM_RTS) != nil {
		return errNoModem
	}
	if cfg.RTS == "rs485" || cfg.RTS == "rs485-inverted" {
		if err := enableRS485(fd, cfg); err != nil {
			return err
		}
	}
	return unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCIOFLUSH)
}

// compare is needed because setting a termios succeeds even if the port's driver
// has put something else in its place (termios(3), of tcsetattr).
func compare(asked, applied *unix.Termios) error {
	const format = unix.CSIZE | unix.CSTOPB | unix.PARENB | unix.PARODD | unix.CMSPAR | unix.CRTSCTS
	// A driver may tell the nearest rate of its divider. A twentieth is half a bit
	// at the end of a character.
	switch off := max(asked.Ospeed, applied.Ospeed) - min(asked.Ospeed, applied.Ospeed); {
	case off > asked.Ospeed/20:
		return errNoBaud
	case asked.Cflag&format != applied.Cflag&format:
		return errNoFormat
	}
	return nil
}

// isPseudo reports whether fd is a pseudo-terminal, which has no wire and calls
// every format 8N1.
func isPseudo(fd int) bool {
	var fs unix.Statfs_t
	return unix.Fstatfs(fd, &fs) == nil && fs.Type == unix.DEVPTS_SUPER_MAGIC
}

// clearModemLine lowers a line; opening the port has raised both.
func clearModemLine(fd, line int) error { return unix.IoctlSetPointerInt(fd, unix.TIOCMBIC, line) }

// termios returns raw mode. A character with a parity error is read as 0.
func termios(cfg *Config) unix.Termios {
	t := unix.Termios{
		Iflag:  unix.IGNBRK,
		Cflag:  unix.CREAD | unix.CLOCAL | unix.HUPCL | [...]uint32{5: unix.CS5, 6: unix.CS6, 7: unix.CS7, 8: unix.CS8}[cfg.DataBits],
		Ispeed: uint32(cfg.Baud),
		Ospeed: uint32(cfg.Baud),
	}
	t.Cc[unix.VMIN] = 1
	// Any rate can be given as BOTHER, but stty shows only those with a code.
	if code, ok := baudCodes[cfg.Baud]; ok {
		t.Cflag |= code
	} else {
		t.Cflag |= unix.BOTHER
	}
	if cfg.StopBits == 2 {
		t.Cflag |= unix.CSTOPB
	}
	if flags, ok := parityFlags[cfg.Parity]; ok {
		t.Cflag |= unix.PARENB | flags
		t.Iflag |= unix.INPCK
	}
	switch cfg.Handshake {
	case "rtscts":
		t.Cflag |= unix.CRTSCTS
	case "xonxoff":
		t.Iflag |= unix.IXON | unix.IXOFF
		t.Cc[unix.VSTART], t.Cc[unix.VSTOP] = 0x11, 0x13
	}
	return t
}

var (
	baudCodes = map[int]uint32{
		300: unix.B300, 600: unix.B600, 1200: unix.B1200, 2400: unix.B2400, 4800: unix.B4800, 9600: unix.B9600,
		19200: unix.B19200, 38400: unix.B38400, 57600: unix.B57600, 115200: unix.B115200, 230400: unix.B230400,
	}
	parityFlags = map[string]uint32{"even": 0, "odd": unix.PARODD, "mark": unix.CMSPAR | unix.PARODD, "space": unix.CMSPAR}
)

// rs485 is struct serial_rs485 of linux/serial.h.
type rs485 struct {
	flags                   uint32
	delayBefore, delayAfter uint32
	_                       [5]uint32
}

// Its flags.
const (
	rs485Enabled      = 1 << 0
	rs485RTSOnSend    = 1 << 1
	rs485RTSAfterSend = 1 << 2
	rs485Mode422      = 1 << 9 // with it the kernel never switches direction
)

// enableRS485 keeps the delays and the termination that the device tree has set.
func enableRS485(fd int, cfg *Config) error {
	var mode rs485
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.TIOCGRS485, uintptr(unsafe.Pointer(&mode))); errno != 0 {
		return errNoRS485
	}
	asked := rs485Flags(mode.flags, cfg.RTS == "rs485-inverted")
	mode.flags = asked
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.TIOCSRS485, uintptr(unsafe.Pointer(&mode))); errno != 0 {
		return errNoRS485
	}
	return compareRS485(asked, mode.flags)
}

// compareRS485 looks at the kernel's answer, which is what it has applied. For a
// polarity that the driver lacks, that is the other one (uart_sanitize_serial_rs485).
func compareRS485(asked, applied uint32) error {
	switch {
	case applied&rs485Enabled == 0:
		return errNoRS485
	case applied&^asked&(rs485RTSOnSend|rs485RTSAfterSend) != 0:
		return errNoPolarity
	}
	return nil
}

func rs485Flags(flags uint32, inverted bool) uint32 {
	flags &^= rs485Mode422
	if inverted {
		return flags&^rs485RTSOnSend | rs485Enabled | rs485RTSAfterSend
	}
	return flags&^rs485RTSAfterSend | rs485Enabled | rs485RTSOnSend
}

// discardOutput keeps close from waiting, for up to 30 s, for a handshake that
// does not come.
func discardOutput(fd uintptr) {
	if t, err := unix.IoctlGetTermios(int(fd), unix.TCGETS); err == nil && (t.Cflag&unix.CRTSCTS != 0 || t.Iflag&unix.IXON != 0) {
		_ = unix.IoctlSetInt(int(fd), unix.TCFLSH, unix.TCOFLUSH) // at worst close waits
	}
}
