// Package devnode finds what the kernel offers for IO, in /dev and /sys, and
// says what to do when something is missing or forbidden. Drivers call it while
// they load, and the command line for `takt scan`. It keeps no state.
package devnode

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/taktplc/takt/diag"
)

// A Kind is a family of nodes.
type Kind struct {
	Name     string
	Enable   string // what makes one appear
	patterns []string
}

// The kinds.
var (
	GPIO   = &Kind{"GPIO chip", "load the board's GPIO driver", []string{"/dev/gpiochip*"}}
	I2C    = &Kind{"I2C bus", "enable the bus (on a Raspberry Pi, dtparam=i2c_arm=on in config.txt, or on takt's image i2c = on in gateway.txt) and load the module i2c-dev", []string{"/dev/i2c-*"}}
	SPI    = &Kind{"SPI bus", "enable the bus (on a Raspberry Pi, dtparam=spi=on in config.txt, or on takt's image spi = on in gateway.txt) and load the module spidev", []string{"/dev/spidev*"}}
	Serial = &Kind{"serial port", "plug the adapter in, or enable the port (on a Raspberry Pi, enable_uart=1 in config.txt, or on takt's image uart = on in gateway.txt)", []string{"/sys/class/tty/*"}}
	IIO    = &Kind{"IIO device", "enable the chip in the device tree and load its module, or on takt's image add it as an i2c-chip in gateway.txt", []string{"/sys/bus/iio/devices/iio:device*"}}
	Hwmon  = &Kind{"hwmon device", "enable the chip in the device tree and load its module, or on takt's image add it as an i2c-chip in gateway.txt", []string{"/sys/class/hwmon/hwmon*"}}
	PWM    = &Kind{"PWM chip", "enable it in the device tree (on a Raspberry Pi, dtoverlay=pwm-2chan in config.txt, or on takt's image pwm = GPIO18 in gateway.txt)", []string{"/sys/class/pwm/pwmchip*"}}
	// The family codes are those that the kernel's w1_therm serves.
	Thermometer = &Kind{
		"1-Wire thermometer", "check the wiring and the pull-up, and enable the bus (on a Raspberry Pi, dtoverlay=w1-gpio in config.txt, or on takt's image one-wire = on in gateway.txt)",
		[]string{"/sys/bus/w1/devices/10-*", "/sys/bus/w1/devices/[24]2-*", "/sys/bus/w1/devices/28-*", "/sys/bus/w1/devices/3b-*"},
	}
)

// Paths lists the nodes below root, which is "/" but in tests, by their numbers.
func (k *Kind) Paths(root string) (paths []string) {
	for _, pattern := range k.patterns {
		paths = appendMatches(paths, strings.TrimSuffix(root, "/")+pattern)
	}
	slices.SortFunc(paths, func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	return paths
}

// appendMatches is filepath.Glob for a pattern in the last element, without the
// string that Glob makes of every name in /dev. The core looks for a missing
// chip every two seconds, and does not collect its garbage.
func appendMatches(paths []string, pattern string) []string {
	dir, base := filepath.Split(pattern)
	fd, err := unix.Open(dir, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return paths
	}
	defer unix.Close(fd)
	var buffer [4096]byte
	for {
		n, err := unix.Getdents(fd, buffer[:])
		if err != nil || n == 0 {
			return paths
		}
		const length, name = 16, 19 // offsets in struct linux_dirent64; see getdents(2)
		for entry := buffer[:n]; len(entry) > 0; entry = entry[binary.NativeEndian.Uint16(entry[length:]):] {
			found := entry[name : name+bytes.IndexByte(entry[name:], 0)]
			if matches, _ := filepath.Match(base, string(found)); matches { // it fails only for a bad pattern
				paths = append(paths, dir+string(found))
			}
		}
	}
}

// Find returns the one folder in /sys that goes by a name.
func (k *Kind) Find(root, name string) (string, error) {
	all := k.Paths(root)
	matches := slices.DeleteFunc(slices.Clone(all), func(dir string) bool { return !goesBy(dir, name) })
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1:
		return "", fmt.Errorf("more than one %s is called %q; write one of %s", k.Name, name, diag.Names(bestNames(matches)))
	case len(all) > 0:
		return "", fmt.Errorf("there is no %s %q, only %s; correct the name, or %s", k.Name, name, diag.Names(bestNames(all)), k.Enable)
	}
	return "", fmt.Errorf("there is no %s; %s", k.Name, k.Enable)
}

// names returns what a folder in /sys goes by, the most lasting first: the
// chip's name, its place such as 1-0048, and the number that it got at boot.
func names(dir string) []string {
	if strings.Contains(dir, "/w1/") {
		return []string{filepath.Base(dir)}
	}
	target, _ := filepath.EvalSymlinks(dir) // if it has just gone, no name matters
	place := filepath.Dir(target)
	if class := filepath.Base(place); class == "hwmon" || class == "pwm" {
		place = filepath.Dir(place)
	}
	return slices.DeleteFunc([]string{Text(dir, "name"), filepath.Base(place), filepath.Base(dir)}, func(s string) bool { return s == "" })
}

func goesBy(dir, name string) bool {
	return dir == name || slices.ContainsFunc(names(dir), func(n string) bool { return strings.EqualFold(n, name) })
}

// bestNames returns for each folder the first name that no other has.
func bestNames(dirs []string) []string {
	users := map[string]int{}
	for _, dir := range dirs {
		for _, name := range slices.Compact(names(dir)) {
			users[name]++
		}
	}
	best := slices.Clone(dirs)
	for i, dir := range dirs {
		own := names(dir)
		if j := slices.IndexFunc(own, func(name string) bool { return users[name] == 1 }); j >= 0 {
			best[i] = own[j]
		}
	}
	return best
}

// Text returns an attribute in /sys, or "" if it cannot be read.
func Text(dir, attribute string) string {
	text, _ := os.ReadFile(filepath.Join(dir, attribute))
	return strings.TrimSpace(string(text))
}

// Has reports whether path is named like a node of this kind, whether or not it exists.
func (k *Kind) Has(path string) bool {
	return slices.ContainsFunc(k.patterns, func(pattern string) bool {
		matches, _ := filepath.Match(pattern, path) // the patterns are well-formed
		return matches
	})
}

// Explain says why a node cannot be used, and what to do.
func (k *Kind) Explain(path string, err error) string {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return path + " does not exist; " + k.Enable
	case !errors.Is(err, fs.ErrPermission):
		return fmt.Sprintf("%s: %v; check its settings and the kernel's log", path, err)
	}
	if group := groupOf(path); group != "" {
		return fmt.Sprintf("no permission to open %s; add takt's user to the group %s", path, group)
	}
	return fmt.Sprintf("no permission to open %s; give it to a group of takt's user with a udev rule", path)
}

// groupOf returns the group that may use a node, or "" if only root may.
func groupOf(path string) string {
	var stat syscall.Stat_t
	if syscall.Stat(path, &stat) != nil || stat.Gid == 0 || stat.Mode&0o020 == 0 {
		return ""
	}
	id := strconv.FormatUint(uint64(stat.Gid), 10)
	if group, err := user.LookupGroupId(id); err == nil {
		return group.Name
	}
	return id
}
