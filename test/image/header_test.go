//go:build image

package image_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const headerProject = `version: 1
tasks: [{name: Main, interval: 100ms}]
devices:
  - name: Fans
    device: takt/pwm
    params: {Chip: 3f20c000.pwm}
    points: [{name: speed, address: 0, direction: output, stopValue: 25}]
`

// TestPiHeader boots the Pi's image while a device talks to the header's port.
func TestPiHeader(t *testing.T) {
	t.Parallel()
	withAdapter := rpi
	withAdapter.args = func(t *testing.T, c card, dir string) []string {
		return append(rpi.args(t, c, dir), "-chardev", "null,id=adapter", "-device", "usb-serial,chardev=adapter,serial=A10K 42/x,always-plugged=on")
	}
	g := newGateway(t, withAdapter)
	checkPiTrees(t, g.card)
	g.settings(t, "one-wire = GPIO22", "pwm = GPIO18, GPIO13", "uart = rts", "spi = off", "i2c-chip = ads1115 16#48")
	g.card.copyIn(t, folder(t, map[string]string{"takt.yaml": headerProject}))

	const strayBytes = "\x03x\r" // the first is Ctrl-C
	g.powerUp(t)
	g.Babble(t, strayBytes)
	g.awaitConsole(t, "the header's functions have changed")
	g.followReboot(t)
	g.Babble(t, strayBytes)
	g.awaitPLC(t, "RUN")
	g.Await(t, "the PWM output", func() bool {
		return g.ssh(t, "grep -x 250000 /sys/class/pwm/*/pwm0/duty_cycle").Run() == nil
	})

	succeed(t, g.ssh(t, "mount -t debugfs debugfs /sys/kernel/debug"))
	const pins = "grep -hE 'pin (4|9|13|14|15|17|18|22|32) ' /sys/kernel/debug/pinctrl/*/pins | sed 's/) .*function/) function/'"
	for command, wants := range map[string][]string{
		"stty -F /dev/ttyS1 parenb cstopb && stty -a -F /dev/ttyS1 && stty -F /dev/ttyS1 -parenb -cstopb": {"\nparenb ", " cstopb "},
		"readlink /dev/ttyS1 && stat -Lc %G /dev/ttyS1":                                                   {"ttyAMA0\ntakt"},
		pins: {
			"(gpio9) function gpio_in", "(gpio13) function alt0", "(gpio14) function alt0", "(gpio15) function alt0",
			"(gpio17) function alt3", "(gpio18) function alt5", "(gpio32) function gpio_in",
		},
		"ls /sys/bus/w1/devices && grep one-wire /sys/kernel/debug/gpio": {"w1_bus_master1", "GPIO22"},
		"cat /sys/bus/i2c/devices/1-0048/name && lsmod":                  {"ads1115", "ti_ads1015"},
		"ls -l /dev/serial/by-id /dev/serial/by-path": {
			"usb-QEMU_QEMU_USB_SERIAL_A10K_42_x-if00-port0 -> ../../ttyUSB0", "platform-3f980000.usb-usb-0:1.",
		},
		"ls /dev/spidev* 2>&1 || true": {"No such file"},
	} {
		output := succeed(t, g.ssh(t, command))
		for _, want := range wants {
			if !strings.Contains(output, want) {
				t.Errorf("%s: want %q in:\n%s", command, want, output)
			}
		}
	}
	if text := g.card.errors(); text != "" {
		t.Errorf("errors.txt says %s", text)
	}
}

// checkPiTrees looks at the trees of the boards that QEMU cannot be, too.
func checkPiTrees(t *testing.T, c card) {
	t.Helper()
	dir := t.TempDir()
	run(t, "mcopy", "-i", c.fat(bootStart), "::*.dtb", dir)
	trees, _ := filepath.Glob(dir + "/*.dtb")
	if !slices.Contains(trees, dir+"/bcm2711-rpi-4-b.dtb") {
		t.Fatalf("the card has the trees %q", trees)
	}
	for _, tree := range trees {
		get := func(args ...string) string {
			return strings.TrimSpace(run(t, "fdtget", append([]string{tree}, args...)...))
		}
		// The card's controller is the one that is on and has no Wi-Fi chip below it.
		card := get("/aliases", "mmc0")
		if get(card, "status") != "okay" || get("-l", card) != "" || get("-t", "i", "/config", "bootdelay") != "-2" {
			t.Errorf("%s: mmc0 is %s, which is %s and has %q below it", filepath.Base(tree), card, get(card, "status"), get("-l", card))
		}
		for _, node := range []string{"i2c@7e804000", "spi@7e204000", "serial@7e201000", "serial@7e215040", "pwm@7e20c000"} {
			get("/soc/"+node, "compatible") // the boot loader's script names them
		}
	}
}
