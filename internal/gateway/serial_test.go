package gateway

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/testenv"
)

// The names are those of udev's 60-serial.rules, for a Raspberry Pi 4's sockets.
func TestLinksOfUSBSerialPorts(t *testing.T) {
	b := newBench(t)
	link := func(target, name string) {
		check(t, os.MkdirAll(filepath.Dir(b.path(name)), 0o755))
		check(t, os.Symlink(target, b.path(name)))
	}
	const pcie = "sys/devices/platform/scb/fd500000.pcie"
	const controller = pcie + "/pci0000:00/0000:00:00.0/0000:01:00.0"
	for folder, bus := range map[string]string{filepath.Dir(pcie): "platform", pcie: "platform", filepath.Dir(controller): "pci", controller: "pci"} {
		link("../bus/"+bus, folder+"/subsystem")
	}
	links := func(action, tty string) string {
		cmd := exec.Command("sh", testenv.Path(t, "targets/image/root/etc/takt/serial-links"))
		cmd.Dir, cmd.Env = b.path("dev"), append(os.Environ(), "ACTION="+action, "MDEV="+tty, "SYSFS="+b.path("sys"))
		if output, err := cmd.CombinedOutput(); err != nil || len(output) > 0 {
			t.Fatalf("%s %s: %v\n%s", action, tty, err, output)
		}
		all, _ := filepath.Glob(b.path("dev/serial/*/*"))
		var own []string
		for _, path := range all {
			if target, _ := os.Readlink(path); target == "../../"+tty {
				own = append(own, filepath.Base(path))
			}
		}
		return strings.Join(own, " ")
	}

	const socket = "platform-fd500000.pcie-pci-0000:01:00.0-usb-0:"
	ch340 := []string{"idVendor", "1a86", "product", "USB Serial"}
	for _, c := range []struct {
		tty, port string
		texts     []string
		want      string
	}{
		{"ttyUSB0", "1.1", []string{"manufacturer", "FTDI", "product", "FT232R USB UART", "serial", "A10K42"}, "usb-FTDI_FT232R_USB_UART_A10K42-if00-port0 " + socket + "1.1:1.0-port0"},
		{"ttyUSB1", "1.2", ch340, "usb-1a86_USB_Serial-if00-port0 " + socket + "1.2:1.0-port0"},
		{"ttyUSB2", "1.3", ch340, socket + "1.3:1.0-port0"},
		{"ttyACM0", "1.4", []string{"manufacturer", "Arduino (www.arduino.cc)", "idProduct", "0043", "serial", "7/5"}, "usb-Arduino__www.arduino.cc__0043_7_5-if00 " + socket + "1.4:1.0"},
	} {
		adapter := controller + "/usb1/1-1/1-" + c.port
		device := adapter + "/1-" + c.port + ":1.0"
		for i := 0; i < len(c.texts); i += 2 {
			b.write(adapter+"/"+c.texts[i], c.texts[i+1]+"\n")
		}
		b.write(device+"/bInterfaceNumber", "00\n")
		if strings.HasPrefix(c.tty, "ttyUSB") {
			device += "/" + c.tty
			b.write(device+"/port_number", "0\n")
		}
		link(b.path(device), "sys/class/tty/"+c.tty+"/device")
		if got := links("add", c.tty); got != c.want {
			t.Errorf("%s has the links\n%s, want\n%s", c.tty, got, c.want)
		}
	}
	if got := links("remove", "ttyUSB0"); got != "" {
		t.Errorf("an adapter that was pulled keeps %s", got)
	}
}
