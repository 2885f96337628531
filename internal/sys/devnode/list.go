package devnode

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"
)

// A Node is one chip, bus or port, with the built-in device that uses it.
type Node struct {
	Kind    string            `json:"kind"`
	Path    string            `json:"path"`
	Device  string            `json:"device"`
	Params  map[string]string `json:"params"`
	Detail  string            `json:"detail,omitempty"`
	Problem string            `json:"problem,omitempty"` // why this user cannot use it
}

// List returns the nodes below root. Of those in /dev it opens only the GPIO
// chips, for their labels: opening a serial port would already move its lines.
func List(root string) []Node {
	return slices.Concat(
		gpioChips(root), i2cBuses(root), spiBuses(root), serialPorts(root),
		IIO.folders(root, "takt/iio", "Chip"),
		Hwmon.folders(root, "takt/hwmon", "Chip"),
		PWM.folders(root, "takt/pwm", "Chip"),
		Thermometer.folders(root, "takt/ds18b20", "Id"),
	)
}

func (k *Kind) node(path, device, param, value string) Node {
	return Node{Kind: k.Name, Path: path, Device: device, Params: map[string]string{param: value}}
}

// special is node for a file that takt must be able to read and write.
func (k *Kind) special(path, device, param, value string) Node {
	n := k.node(path, device, param, value)
	if err := unix.Access(path, unix.R_OK|unix.W_OK); err != nil {
		n.Problem = k.Explain(path, err)
	}
	return n
}

func gpioChips(root string) (nodes []Node) {
	for _, path := range GPIO.Paths(root) {
		n := GPIO.special(path, "takt/gpio", "Chip", filepath.Base(path))
		if fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0); err == nil {
			if info, err := uapi.GetChipInfo(uintptr(fd)); err == nil {
				n.Params["Chip"], n.Detail = uapi.BytesToString(info.Label[:]), fmt.Sprint(info.Lines, " lines")
			}
			_ = unix.Close(fd) // nothing was written
		}
		nodes = append(nodes, n)
	}
	return nodes
}

func i2cBuses(root string) (nodes []Node) {
	for _, path := range I2C.Paths(root) {
		name := filepath.Base(path)
		n := I2C.special(path, "takt/i2c", "Bus", strings.TrimPrefix(name, "i2c-"))
		n.Detail = Text(filepath.Join(root, "sys/class/i2c-dev", name), "name")
		nodes = append(nodes, n)
	}
	return nodes
}

func spiBuses(root string) (nodes []Node) {
	for _, path := range SPI.Paths(root) {
		bus, chipSelect, _ := strings.Cut(strings.TrimPrefix(filepath.Base(path), "spidev"), ".")
		n := SPI.special(path, "takt/spi", "Bus", bus)
		n.Detail = "chip select " + chipSelect
		nodes = append(nodes, n)
	}
	return nodes
}

func serialPorts(root string) (nodes []Node) {
	lasting := map[string]string{}
	links, _ := filepath.Glob(filepath.Join(root, "dev/serial/by-id/*"))
	for _, link := range links {
		target, _ := filepath.EvalSymlinks(link)
		lasting[filepath.Base(target)] = link
	}
	consoles := strings.Fields(Text(filepath.Join(root, "sys/class/tty/console"), "active"))
	for _, dir := range Serial.Paths(root) {
		// A virtual terminal has no device, and a port without a UART has type 0.
		if unix.Access(filepath.Join(dir, "device"), unix.F_OK) != nil || Text(dir, "type") == "0" {
			continue
		}
		name := filepath.Base(dir)
		path := filepath.Join(root, "dev", name)
		n := Serial.special(path, "takt/modbus-serial", "Port", path)
		if link := lasting[name]; link != "" {
			n.Params["Port"] = link
		}
		if slices.Contains(consoles, name) {
			n.Detail = "the kernel's console"
		}
		nodes = append(nodes, n)
	}
	return nodes
}

func (k *Kind) folders(root, device, param string) (nodes []Node) {
	dirs := k.Paths(root)
	for i, name := range bestNames(dirs) {
		nodes = append(nodes, k.node(dirs[i], device, param, name))
	}
	return nodes
}
