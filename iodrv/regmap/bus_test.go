package regmap

import (
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv/internal/chiptest"
)

// project returns a takt.yaml with those children of an I2C bus, from line 6 on.
func project(children ...string) string {
	return "version: 1\ndevices:\n  - name: Bus\n    device: takt/i2c\n    children:\n      - " + strings.Join(children, "\n      - ") + "\n"
}

func onBench(t *testing.T, yaml string, test func(*script)) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t)
		s.File("takt.yaml", yaml)
		test(s)
	})
}

var twoExpanders = project("{name: A, device: takt/pca9554, params: {Outputs: 1}}", "{name: B, device: takt/pca9554, params: {Address: 16#21}}")

func TestWorkerAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	yaml := project(
		"{name: A, device: takt/pca9554, params: {Outputs: 1}}",
		"{name: Adc, device: takt/ads1115}",
		"{name: Absent, device: takt/ina219}",
		"{name: Mux, device: takt/tca9548, children: [{name: T, device: takt/lm75, params: {Address: 16#49}}]}",
		"{name: AbsentMux, device: takt/tca9548, params: {Address: 16#71}, children: [{name: U, device: takt/lm75, params: {Address: 16#49}}]}",
	) + "  - {name: Spi, device: takt/spi, children: [{name: V, device: takt/mcp3008}, {name: W, device: takt/mcp23s17, params: {1: 1}}]}\n"
	for name, missing := range map[string]error{"with buses": nil, "without": syscall.ENOENT} {
		onBench(t, yaml, func(s *script) {
			s.Quiet, s.Missing = true, missing
			s.play(name, "chip 20\nchip 48 width=2\nmux 70\nchip 70.0/49 width=2\nfail 20\nrun 2s")
			expander := s.chip("20")
			testenv.NoAllocations(t, 1, func() {
				for range 5 {
					expander.Memory[0]++
					expander.Memory[3] = 0xFF // a reset
					s.Run(time.Second)
					expander.Fail++
				}
			})
		})
	}
}

func TestAbsentChipsTakeATenthOfTheWire(t *testing.T) {
	yaml := twoExpanders + "      - {name: C, device: takt/ina219}\n"
	onBench(t, yaml, func(s *script) {
		s.Timeout = 100 * time.Millisecond
		s.play("", "chip 20\nrun 5s")
		s.Waited = 0
		s.Run(time.Minute)
		if s.Waited == 0 || s.Waited > time.Minute/10+2*s.Timeout {
			t.Errorf("they took %v of a minute", s.Waited)
		}
	})
}

func TestAStopTriesAChipInBackOffAheadOfItsNeighbours(t *testing.T) {
	yaml := project("{name: Dead, device: takt/ina219}", "{name: A, device: takt/pca9554, params: {Outputs: 1}}", "{name: B, device: takt/pca9554, params: {Address: 16#21, Outputs: 1}}")
	onBench(t, yaml, func(s *script) {
		s.Timeout = time.Second
		s.play("", "chip 20\nchip 21\nrun 5s\nset A.io0 true B.io0 true\nunplug 20\nrun 10s\nholds 20 01=01\nchip 20")
		s.Waited = 0
		s.play("", "set A.io0 false B.io0 false\nholds 21 01=00\nretry\nholds 20 01=00\ndelivered A true\nretrying A false\nretrying Dead false")
		if s.Waited > 0 {
			t.Errorf("a chip without outputs has kept the bus for %v", s.Waited)
		}

		s.play("", "unplug 20\nrun 10s\nretry\nretrying A true\nrun 3s\nretrying A false\ndelivered A false")
	})
}

func TestARegisterThatTimesOutTakesATenthOfTheWire(t *testing.T) {
	yaml := project(`{name: B, device: takt/i2c-chip, params: {1: 16#30}, poll: 1s, points: [{name: a, address: "register:0"}, {name: b, address: "register:2"}]}`)
	onBench(t, yaml, func(s *script) {
		s.Transfer = 200 * time.Millisecond
		s.play("", "chip 30 refuses=00 02=07\nrun 1m\nis B.a 0,bad B.b 7")
		if n := s.Device("B").Counter("failures").Load(); n < 10 || time.Duration(n-1)*s.Transfer > time.Minute/10 {
			t.Errorf("it was tried %d times in a minute", n)
		}
	})
}

func TestSlowBusCycleIsCountedAndOutputsGoFirst(t *testing.T) {
	yaml := project(
		`{name: Slow, device: takt/i2c-chip, params: {1: 16#30}, poll: 0ms, points: [{name: a, address: "register:0"}, {name: b, address: "register:2"}, {name: c, address: "register:4"}]}`,
		"{name: Dac, device: takt/mcp4725, refresh: 1h}")
	onBench(t, yaml, func(s *script) {
		s.Transfer = time.Millisecond
		s.play("", "chip 30\nchip 60 pins=00\nrun 1s\ncount Slow overruns 0")
		s.Transfer = 4 * time.Millisecond
		s.play("", "run 1s\nclear\nset Dac.out 3.3\ndelivered Dac false\nrun 8ms\ndelivered Dac true")
		if log := s.Take(); log[0] != "60: 0F FF" {
			t.Errorf("the output waited behind reads: %q", log)
		}
		if n := s.Device("Slow").Counter("overruns").Load(); n < 50 {
			t.Errorf("%d overruns in 100 cycles that each take 12 ms of 10", n)
		}
	})
}

func TestChipComesBackWithoutACycle(t *testing.T) {
	onBench(t, twoExpanders, func(s *script) {
		s.Stopped = true
		s.play("", "run 1s\nset A.io0 true\nchip 20\nrun 500ms\nwrites 20: 01 01 | 20: 02 00 | 20: 03 FE\ndelivered A true")
	})
}

func TestBusThatIsMissingOrPulled(t *testing.T) {
	onBench(t, twoExpanders, func(s *script) {
		s.Missing = syscall.ENOENT
		s.play("", "chip 20 00=80\nrun 1s\nstatus Bus ^/dev/i2c-1 does not exist; .*dtparam=i2c_arm=on\nstatus A i2c-dev$")
		s.Missing = nil
		s.play("", "run 1s\nstatus Bus ^$\nis A.io7 TRUE")
		s.Missing = syscall.EACCES
		s.play("", "run 1s\nstatus Bus ^no permission to open /dev/i2c-1\nis A.io7 TRUE,bad")
	})
}

func TestResetIsMendedWithinASecond(t *testing.T) {
	onBench(t, twoExpanders, func(s *script) {
		s.play("", "chip 20\nchip 21\nrun 10ms\nset A.io0 true")
		chip := s.chip("20")
		for phase := time.Duration(0); phase < time.Second; phase += 7 * chiptest.Interval {
			s.Run(phase)
			chip.Memory[1], chip.Memory[3] = 0xFF, 0xFF
			s.Run(time.Second)
			if chip.Memory[1] != 0x01 || chip.Memory[3] != 0xFE {
				t.Fatalf("after %v: output %02X and direction %02X", phase, chip.Memory[1], chip.Memory[3])
			}
		}
	})
}

// The temperature register holds three alert flags, then -25 °C.
func TestTheManualsExampleWorks(t *testing.T) {
	page, err := os.ReadFile(testenv.Path(t, "docs", "register-maps.md"))
	if err != nil {
		t.Fatal(err)
	}
	description := regexp.MustCompile(`(?s)<\?xml.*</DeviceDescription>`).Find(page)
	onBench(t, project("{name: Room, device: MCP9808}"), func(s *script) {
		s.File("devices/mcp9808.devdesc.xml", string(description))
		s.play("", "chip 18 width=2 05=FE70 06=0054\nrun 300ms\nwrites 18: 01 00 00\nis Room.temperature -25")
	})
}
