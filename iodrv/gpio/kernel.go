package gpio

import (
	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/sys/devnode"
)

// kernel is the GPIO character device, version 2. Tests have a model of it.
type kernel interface {
	paths() []string
	open(path string) (fd int, info uapi.ChipInfo, err error)
	line(chip, offset int) (uapi.LineInfo, error)
	request(chip int, r *uapi.LineRequest) error
	configure(fd int, c *uapi.LineConfig) error
	get(fd int, v *uapi.LineValues) error
	set(fd int, v uapi.LineValues) error
	close(fd int)
}

type linux struct{}

func (linux) paths() []string { return devnode.GPIO.Paths("/") }

func (l linux) open(path string) (fd int, info uapi.ChipInfo, err error) {
	fd, err = unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return fd, info, err
	}
	info, err = uapi.GetChipInfo(uintptr(fd))
	if err != nil {
		l.close(fd)
	}
	return fd, info, err
}

func (linux) line(chip, offset int) (uapi.LineInfo, error) {
	return uapi.GetLineInfo(uintptr(chip), offset)
}

func (linux) request(chip int, r *uapi.LineRequest) error { return uapi.GetLine(uintptr(chip), r) }
func (linux) configure(fd int, c *uapi.LineConfig) error  { return uapi.SetLineConfig(uintptr(fd), c) }
func (linux) get(fd int, v *uapi.LineValues) error        { return uapi.GetLineValues(uintptr(fd), v) }
func (linux) set(fd int, v uapi.LineValues) error         { return uapi.SetLineValues(uintptr(fd), v) }
func (linux) close(fd int)                                { _ = unix.Close(fd) }
