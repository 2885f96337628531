package doctor

import (
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/internal/sys/rt"
)

// A process is the holder of the rights that are checked.
type process struct {
	name         string // for messages
	uid          string
	groups       []string
	capabilities uint64
	limits       string
}

func (m machine) process(pid int) process {
	p, dir := process{name: "this user"}, "proc/self"
	if pid != 0 {
		p.name, dir = "the running PLC", fmt.Sprint("proc/", pid)
	}
	p.limits = m.read(dir + "/limits")
	for line := range strings.Lines(m.read(dir + "/status")) {
		switch words := strings.Fields(line); {
		case len(words) < 2:
		case words[0] == "Uid:":
			p.uid = words[len(words)-1] // the one for the file system
		case words[0] == "Gid:":
			p.groups = append(p.groups, words[len(words)-1])
		case words[0] == "Groups:":
			p.groups = append(p.groups, words[1:]...)
		case words[0] == "CapEff:":
			p.capabilities, _ = strconv.ParseUint(words[1], 16, 64)
		}
	}
	return p
}

func (p process) can(capability int) bool { return p.capabilities&(1<<capability) != 0 }

// limit returns a soft limit as /proc words it: a number, or "unlimited".
func (p process) limit(name string) string {
	if found := regexp.MustCompile(name + ` +(\w+)`).FindStringSubmatch(p.limits); found != nil {
		return found[1]
	}
	return "0"
}

func (p process) priority() Finding {
	limit := p.limit("Max realtime priority")
	if n, _ := strconv.Atoi(limit); p.can(unix.CAP_SYS_NICE) || limit == "unlimited" || n >= rt.Supervisor {
		return Finding{"priority", OK, p.name + " may use real-time priorities", ""}
	}
	return Finding{"priority", Problem, fmt.Sprintf("%s may use real-time priorities up to %s, and takt needs %d", p.name, limit, rt.Supervisor),
		"run takt through its systemd unit, or add `USER - rtprio 99` to /etc/security/limits.conf and log in again"}
}

func (p process) lockedMemory() Finding {
	limit := p.limit("Max locked memory")
	if p.can(unix.CAP_IPC_LOCK) || limit == "unlimited" {
		return Finding{"locked memory", OK, p.name + " may lock its memory", ""}
	}
	return Finding{"locked memory", Problem, fmt.Sprintf("%s may lock only %s bytes, so a cycle can wait for the disk", p.name, limit),
		"run takt through its systemd unit, or add `USER - memlock unlimited` to /etc/security/limits.conf and log in again"}
}

// mayUse applies the mode bits for reading and writing. It knows no access control list.
func (p process) mayUse(node fs.FileInfo) bool {
	owner, ok := node.Sys().(*syscall.Stat_t)
	mode := node.Mode().Perm()
	switch {
	case !ok || p.can(unix.CAP_DAC_OVERRIDE):
		return true
	case fmt.Sprint(owner.Uid) == p.uid:
		mode >>= 6
	case slices.Contains(p.groups, fmt.Sprint(owner.Gid)):
		mode >>= 3
	}
	return mode&0o6 == 0o6
}

type deviceKind struct {
	name, group string
	patterns    []string
	ifNeeded    string // what makes one appear
}

var deviceKinds = []deviceKind{
	{"GPIO", "gpio", []string{"dev/gpiochip*"}, "load the board's GPIO driver"},
	{"I2C", "i2c", []string{"dev/i2c-*"}, "load i2c-dev and enable the bus in the device tree"},
	{"SPI", "spi", []string{"dev/spidev*"}, "enable spidev in the device tree"},
	{"serial ports", "dialout", []string{"dev/ttyUSB*", "dev/ttyACM*", "dev/ttyAMA*", "dev/ttymxc*", "dev/ttySC*", "dev/ttyS[0-9]*"}, "plug the adapter in"},
}

func (m machine) access(kind deviceKind, who process) Finding {
	var usable, denied []string
	for _, name := range m.glob(kind.patterns...) {
		if node, err := fs.Stat(m, name); err == nil && who.mayUse(node) {
			usable = append(usable, "/"+name)
		} else if !m.isConsole(name) {
			denied = append(denied, "/"+name)
		}
	}
	switch {
	case len(denied) > 0:
		return Finding{kind.name, Problem, who.name + " may not use " + strings.Join(denied, ", "),
			fmt.Sprintf("give them the group %s and mode 660, as takt's package does, and run: adduser USER %[1]s", kind.group)}
	case len(usable) == 0:
		return Finding{kind.name, OK, "none; if the project needs one, " + kind.ifNeeded, ""}
	}
	return Finding{kind.name, OK, strings.Join(usable, ", "), ""}
}

// isConsole reports whether a port is rightly kept from the PLC.
func (m machine) isConsole(name string) bool {
	return slices.Contains(strings.Fields(m.read("sys/class/tty/console/active")), strings.TrimPrefix(name, "dev/"))
}
