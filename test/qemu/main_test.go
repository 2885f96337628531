//go:build system

package qemu_test

import (
	"strings"
	"testing"

	"github.com/taktplc/takt/test/qemu"
)

const spi = "/soc/bus@2000000/spba-bus@2000000/spi@2008000"

// hardware is all that the tests of this package find on their board.
var hardware = qemu.Hardware{
	Devices: []string{
		"max7310,bus=i2c-bus.1,address=0x27", // has the registers of the SM_8RELAY's expander
		"max7310,bus=i2c-bus.1,address=0x26", // a second card
		"pca9548,bus=i2c-bus.1,address=0x70",
		"tmp105,id=inlet,bus=i2c.2,address=0x48", // behind two channels of that multiplexer
		"tmp105,id=outlet,bus=i2c.5,address=0x48",
		"tmp105,id=cabinet,bus=i2c-bus.1,address=0x49", // for the kernel's own drivers
		"lsm303dlhc_mag,id=compass,bus=i2c-bus.1,address=0x1e",
	},
	Modules:  []string{"spi-imx", "lm75", "st_magn_i2c", "pwm-imx27"},
	Programs: []string{"./test/qemu/testdata/stepclock"},
	DeviceTree: []string{
		"-t s " + spi + " status okay",
		"-d " + spi + " dmas dma-names",
		"-c " + spi + "/chip@0",
		"-t i " + spi + "/chip@0 reg 0",
		"-t i " + spi + "/chip@0 spi-max-frequency 10000000",
		"-t s " + spi + "/chip@0 compatible rohm,dh2228fv", // one of the names that spidev binds to
		"-t s /soc/bus@2000000/gpio@20a4000 gpio-line-names PUMP",
	},
}

var booted *qemu.Board

// board returns the board that the tests share, since a boot takes ten seconds.
func board(t *testing.T) *qemu.Board {
	t.Helper()
	if booted == nil {
		booted = qemu.Boot(t, hardware)
	}
	return booted
}

func TestMain(m *testing.M) {
	m.Run()
	if booted != nil {
		booted.PowerOff()
	}
}

func TestKernelIsRealTime(t *testing.T) {
	if got := board(t).Run(t, "uname -mv"); !strings.Contains(got, "PREEMPT_RT") || !strings.Contains(got, "armv7") {
		t.Errorf("the guest is %q, want a PREEMPT_RT kernel on armv7", got)
	}
}

// The other tests trust the trace, so check it against a program that is not takt.
func TestTraceShowsWritesButNotReads(t *testing.T) {
	b := board(t)
	chip := b.I2C(0x27)
	b.Run(t, "i2cset -y 1 0x27 2 0xa5 && i2cget -y 1 0x27 2 && i2cset -y 1 0x27 2 0xf0")
	if got := strings.Join(chip.Writes(), ", "); got != "02 a5, 02 f0" {
		t.Errorf("the trace shows %q, want 02 a5, 02 f0\n%s", got, b.Trace())
	}
}
