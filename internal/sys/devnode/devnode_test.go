package devnode

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/testenv"
)

// machine makes files from "path", "path=content" and "path>link target".
func machine(t *testing.T, entries ...string) string {
	root := t.TempDir()
	for _, entry := range entries {
		path, content, _ := strings.Cut(entry, "=")
		path, target, isLink := strings.Cut(filepath.Join(root, path), ">")
		err := os.MkdirAll(filepath.Dir(path), 0o755)
		if isLink && err == nil {
			err = os.Symlink(filepath.Join(root, target), path)
		} else if err == nil {
			err = os.WriteFile(path, []byte(content+"\n"), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return root
}

var twins = []string{
	"sys/devices/1-0048/hwmon/hwmon0/name=lm75", "sys/class/hwmon/hwmon0>sys/devices/1-0048/hwmon/hwmon0",
	"sys/devices/1-0049/hwmon/hwmon1/name=lm75", "sys/class/hwmon/hwmon1>sys/devices/1-0049/hwmon/hwmon1",
}

func TestList(t *testing.T) {
	root := machine(t, append([]string{
		"dev/i2c-10", "dev/i2c-2", "dev/spidev0.1", "dev/ttyUSB0", "dev/serial/by-id/usb-FTDI>dev/ttyUSB0",
		"sys/class/tty/ttyUSB0/device", "sys/class/tty/tty1/dev", "sys/class/tty/ttyS3/device", "sys/class/tty/ttyS3/type=0",
		"sys/bus/w1/devices/28-01/name=28-01", "sys/bus/w1/devices/w1_bus_master1/name",
	}, twins...)...)
	var got strings.Builder
	for _, n := range List(root) {
		fmt.Fprintln(&got, n.Device, n.Params, n.Problem)
	}
	want := "takt/i2c map[Bus:2] takt/i2c map[Bus:10] takt/spi map[Bus:0] takt/modbus-serial map[Port:" + root + "/dev/serial/by-id/usb-FTDI] " +
		"takt/hwmon map[Chip:1-0048] takt/hwmon map[Chip:1-0049] takt/ds18b20 map[Id:28-01]"
	if strings.Join(strings.Fields(got.String()), " ") != want {
		t.Errorf("got\n%swant %s", &got, want)
	}
}

func TestFindNeverGuesses(t *testing.T) {
	root := machine(t, twins...)
	if dir, err := Hwmon.Find(root, "1-0049"); filepath.Base(dir) != "hwmon1" {
		t.Errorf("1-0049 is %q, %v", dir, err)
	}
	if _, err := Hwmon.Find(root, "lm75"); err == nil || !strings.Contains(err.Error(), "write one of 1-0048") {
		t.Errorf("a name that two chips have gives %v", err)
	}
}

func TestOtherNodesCostNoMemory(t *testing.T) {
	testenv.SkipUnderRace(t)
	entries := []string{"dev/gpiochip0"}
	for i := range 300 {
		entries = append(entries, fmt.Sprint("dev/tty", i))
	}
	root := machine(t, entries...)
	var paths []string
	if n := testing.AllocsPerRun(5, func() { paths = GPIO.Paths(root) }); n > 10 || len(paths) != 1 {
		t.Errorf("%v allocations to find %q", n, paths)
	}
}
