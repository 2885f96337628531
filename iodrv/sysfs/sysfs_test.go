package sysfs

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/iodrv/drivertest"
	"github.com/taktplc/takt/taskcfg"
)

// A chip is a folder of plain files that stands for one in /sys.
type chip struct {
	*testing.T
	root, dir string
}

// onChip runs a test on a virtual clock. files are pairs of name and content.
func onChip(t *testing.T, dir string, files []string, test func(chip)) {
	synctest.Test(t, func(t *testing.T) {
		c := chip{t, t.TempDir(), dir}
		c.put(files...)
		test(c)
	})
}

func (c chip) put(files ...string) {
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(c.root, c.dir, files[i])
		_ = os.MkdirAll(filepath.Dir(path), 0o755)
		if err := os.WriteFile(path, []byte(files[i+1]+"\n"), 0o644); err != nil {
			c.Fatal(err)
		}
	}
}

// get returns the first line, since a write does not shorten a plain file.
func (c chip) get(name string) string {
	text, _ := os.ReadFile(filepath.Join(c.root, c.dir, name))
	line, _, _ := strings.Cut(string(text), "\n")
	return line
}

func check(root, keys string) (iodrv.Driver, *iodrv.Config, diag.List) {
	files := fstest.MapFS{"takt.yaml": {Data: []byte("{version: 1, devices: [{name: Chip, " + keys + "}]}")}}
	p, problems := taskcfg.LoadFS(files, ".", taskcfg.Options{Libraries: libraries(root)})
	if p == nil {
		return nil, nil, problems
	}
	library, _ := libraries(root).Find("takt.Sysfs", "takt", p.Devices[0].Driver.FB)
	return library.New(), &p.Devices[0].Config, problems
}

func (c chip) load(keys string) *drivertest.Rig {
	driver, cfg, problems := check(c.root, keys)
	if cfg == nil {
		c.Fatal(problems)
	}
	r := drivertest.Load(c, driver, cfg, nil)
	pass(r, 0)
	return r
}

func pass(r *drivertest.Rig, d time.Duration) {
	r.Cycle()
	time.Sleep(d)
	synctest.Wait()
	r.Cycle()
}

// expect compares all inputs, each as "value unit" and with a ! if it is not good.
func (c chip) expect(r *drivertest.Rig, want string) {
	c.Helper()
	var got []string
	for i, ch := range r.Config.Channels {
		got = append(got, strings.TrimSpace(fmt.Sprintf("%.6g %s", r.In.Value(i).Float(), ch.Unit)))
		if r.In.Quality(i) != iodrv.Good {
			got[i] += "!"
		}
	}
	if strings.Join(got, ", ") != want || r.OK() == strings.Contains(want, "!") {
		_, message := r.Status()
		c.Errorf("got %q and the message %q, want %s", got, message, want)
	}
}

func TestIIO(t *testing.T) {
	onChip(t, "sys/bus/iio/devices/iio:device3", []string{
		"name", "ads1015", "in_voltage0_raw", "1000", "in_voltage0_scale", "2", "in_voltage1_raw", "-100", "in_voltage_scale", "0.125000",
		"in_voltage0-voltage1_raw", "10", "in_voltage-voltage_scale", "3", "in_temp_raw", "300", "in_temp_offset", "-100", "in_temp_scale", "62.5",
		"in_pressure_input", "101.325", "in_pressure_raw", "7",
	}, func(c chip) {
		r := c.load(`device: takt/iio, params: {Chip: ads1015}, poll: 1m, points: [
			{name: own, address: voltage0, poll: 100ms}, {name: shared, address: in_voltage1_raw}, {name: between, address: voltage0-voltage1},
			{name: offset, address: temp}, {name: processed, address: pressure}, {name: level, address: voltage0, type: INT, curve: [[1, 0], [5, 100]]},
			{name: high, address: voltage0, type: BOOL, threshold: 1.5}]`)
		c.expect(r, "2 V, -0.0125 V, 0.03 V, 12.5 °C, 101.325 kPa, 25, 1")

		c.put("in_voltage0_raw", "250")
		pass(r, 100*time.Millisecond)
		c.expect(r, "0.5 V, -0.0125 V, 0.03 V, 12.5 °C, 101.325 kPa, 25, 1")
		if err := r.Query("level"); err == nil {
			c.Error("a query below the curve is no error")
		}
		c.expect(r, "0.5 V, -0.0125 V, 0.03 V, 12.5 °C, 101.325 kPa, 25!, 1")
	})
}

func TestHwmon(t *testing.T) {
	onChip(t, "sys/class/hwmon/hwmon1", []string{
		"name", "ina", "temp2_input", "-5250", "temp2_fault", "0", "in0_input", "12100", "power1_input", "2500000", "fan1_input", "900",
	}, func(c chip) {
		r := c.load(`device: takt/hwmon, params: {Chip: ina}, points: [
			{name: t, address: temp2}, {name: u, address: in0}, {name: p, address: power1}, {name: n, address: fan1}]`)
		c.expect(r, "-5.25 °C, 12.1 V, 2.5 W, 900 rpm")
		c.put("temp2_input", "0", "temp2_fault", "1", "in0_input", "")
		pass(r, time.Second)
		c.expect(r, "-5.25 °C!, 12.1 V!, 2.5 W, 900 rpm")
		c.put("temp2_input", "-5250", "temp2_fault", "0", "in0_input", "11900")
		pass(r, time.Second)
		c.expect(r, "-5.25 °C, 11.9 V, 2.5 W, 900 rpm")
	})
}

func TestAThresholdKeepsItsStateThroughAReload(t *testing.T) {
	onChip(t, "sys/class/hwmon/hwmon1", []string{"temp1_input", "61000"}, func(c chip) {
		const keys = "device: takt/hwmon, params: {Chip: hwmon1}, points: [{name: hot, address: temp1, type: BOOL, threshold: 60, hysteresis: 5}]"
		old := c.load(keys)
		c.put("temp1_input", "57000")
		handed := old.Driver.(iodrv.Replaceable).HandOver()
		old.Close()
		driver, cfg, _ := check(c.root, keys)
		driver.(iodrv.Replaceable).TakeOver(handed)
		r := drivertest.Load(c, driver, cfg, nil)
		pass(r, 0)
		c.expect(r, "1")
	})
}

func TestPollsDoNotAllocate(t *testing.T) {
	testenv.SkipUnderRace(t)
	onChip(t, "sys/class/hwmon/hwmon1", []string{"temp1_input", "20000", "temp2_input", ""}, func(c chip) {
		r := c.load("device: takt/hwmon, params: {Chip: hwmon1}, points: [{name: good, address: temp1}, {name: bad, address: temp2}]")
		testenv.NoAllocations(c, 20, func() { pass(r, time.Second) })
	})
}

func TestThermometer(t *testing.T) {
	answer := func(bytes, verdict string, millidegrees int) string {
		return fmt.Sprintf("%s : crc=%s %s\n%[1]s t=%[4]d", bytes, bytes[24:], verdict, millidegrees)
	}
	at := func(millidegrees int) string { return answer("50 05 4b 46 7f ff 0c 10 1c", "YES", millidegrees) }
	onChip(t, "sys/bus/w1/devices/28-0000075e1c2a", []string{"w1_slave", at(85000)}, func(c chip) {
		r := c.load("device: takt/ds18b20, params: {Id: 28-0000075E1C2A}")
		c.expect(r, "0 °C!")
		for _, step := range []struct{ answer, want string }{
			{at(85000), "0 °C!"}, {at(-10125), "-10.125 °C"}, {at(85000), "-10.125 °C!"},
			{at(84500), "84.5 °C"}, {at(85000), "85 °C"}, {at(85000), "85 °C"},
			{"", "85 °C!"}, {at(85000), "85 °C!"}, {at(0), "0 °C"}, {at(127937), "0 °C!"},
			{answer("ff ff ff ff ff ff ff ff ff", "NO", -62), "0 °C!"}, {at(20000), "20 °C"},
			{answer("00 00 00 00 00 00 00 00 00", "YES", 0), "20 °C!"},
		} {
			c.put("w1_slave", step.answer)
			pass(r, time.Second)
			c.expect(r, step.want)
		}
	})
}

func TestPWM(t *testing.T) {
	onChip(t, "sys/class/pwm/pwmchip4", []string{
		"npwm", "2", "pwm1/period", "0", "pwm1/duty_cycle", "7", "pwm1/polarity", "normal", "pwm1/enable", "0",
	}, func(c chip) {
		r := c.load("device: takt/pwm, params: {Chip: pwmchip4}, points: [{name: fan, address: 1, direction: output, frequency: 50, activeLow: true}]")
		if got := fmt.Sprintln(c.get("pwm1/period"), c.get("pwm1/duty_cycle"), c.get("pwm1/polarity"), c.get("pwm1/enable")); got != "20000000 0 inversed 1\n" {
			c.Errorf("it starts as %s", got)
		}
		for _, step := range []struct {
			percent float32
			want    string
		}{{7.5, "1500000"}, {-1, "0"}, {140, "20000000"}, {float32(math.NaN()), "0"}} {
			r.Out.SetBits(0, uint64(math.Float32bits(step.percent)))
			pass(r, 0)
			if c.get("pwm1/duty_cycle") != step.want || !r.Delivered() {
				c.Errorf("%v %% gives %s ns, want %s; delivered: %v", step.percent, c.get("pwm1/duty_cycle"), step.want, r.Delivered())
			}
		}
	})
}

func TestAWrongAddressLeavesTheOtherOutputsWorking(t *testing.T) {
	onChip(t, "sys/class/pwm/pwmchip0", []string{
		"npwm", "1", "pwm0/period", "1000000", "pwm0/duty_cycle", "800000", "pwm0/polarity", "normal", "pwm0/enable", "1",
	}, func(c chip) {
		r := c.load(`device: takt/pwm, params: {Chip: pwmchip0}, points: [
			{name: late, address: 1, direction: output}, {name: fan, address: 0, direction: output}]`)
		d := r.Driver.(*driver)
		if c.get("pwm0/duty_cycle") != "0" || !d.Pending(0) || d.Pending(1) || r.Delivered() {
			c.Errorf("the fan has %s ns; pending are late: %v, fan: %v", c.get("pwm0/duty_cycle"), d.Pending(0), d.Pending(1))
		}
		c.put("npwm", "2", "pwm1/period", "0", "pwm1/duty_cycle", "7", "pwm1/polarity", "normal", "pwm1/enable", "0")
		d.RetryNow()
		synctest.Wait()
		if c.get("pwm1/duty_cycle") != "0" || d.Retrying() || !r.Delivered() {
			c.Errorf("after a stop's attempt, late has %s ns; retrying: %v", c.get("pwm1/duty_cycle"), d.Retrying())
		}
	})
}

func TestARetiredControllerLeavesExcludedOutputsAlone(t *testing.T) {
	onChip(t, "sys/class/pwm/pwmchip0", []string{
		"npwm", "2", "pwm0/period", "1000000", "pwm0/duty_cycle", "800000", "pwm0/polarity", "normal", "pwm0/enable", "1",
		"pwm1/period", "1000000", "pwm1/duty_cycle", "500000", "pwm1/polarity", "normal", "pwm1/enable", "1",
	}, func(c chip) {
		driver, cfg, _ := check(c.root, `device: takt/pwm, params: {Chip: pwmchip0}, points: [
			{name: fan, address: 0, direction: output}, {name: heater, address: 1, direction: output}]`)
		r := drivertest.Load(c, driver, cfg, nil, func(r *drivertest.Rig) { r.SetOutput("fan", "0", iodrv.Excluded) })
		pass(r, 0)
		if got := c.get("pwm0/duty_cycle") + " " + c.get("pwm1/duty_cycle"); got != "800000 0" || !r.Delivered() {
			c.Errorf("the duties are %s, want 800000 0; delivered: %v", got, r.Delivered())
		}
	})
}

func TestPWMScalesAServo(t *testing.T) {
	onChip(t, "sys/class/pwm/pwmchip0", []string{
		"npwm", "1", "pwm0/period", "20000000", "pwm0/duty_cycle", "7", "pwm0/polarity", "normal", "pwm0/enable", "1",
	}, func(c chip) {
		r := c.load(`device: takt/pwm, params: {Chip: pwmchip0}, points: [
			{name: angle, address: 0, direction: output, type: INT, frequency: 50, curve: [[5, 0], [10, 180]]}]`)
		for angle, want := range map[string]string{"0": "1000000", "90": "1500000", "200": "2000000"} {
			r.SetOutput("angle", angle, 0)
			pass(r, 0)
			if c.get("pwm0/duty_cycle") != want {
				c.Errorf("%s° gives %s ns, want %s", angle, c.get("pwm0/duty_cycle"), want)
			}
		}
		testenv.NoAllocations(c, 20, func() { r.Out.SetBits(0, r.Out.Bits(0)^1); pass(r, 0) })
	})
}

func TestMistakes(t *testing.T) {
	root := t.TempDir()
	chip{t, root, "sys/class"}.put("hwmon/hwmon0/name", "lm75", "hwmon/hwmon0/temp1_input", "0", "pwm/pwmchip0/npwm", "2")
	const hwmon, pwm = "device: takt/hwmon, params: {Chip: lm75}, ", "device: takt/pwm, params: {Chip: pwmchip0}, "
	for _, c := range []struct{ keys, want string }{
		{"device: takt/ds18b20", "set the parameter Id to what takt scan shows"},
		{"device: takt/ds18b20, params: {Id: 28-1}", "dtoverlay=w1-gpio"},
		{"device: takt/hwmon, params: {Chip: lm57}", `there is no hwmon device "lm57", only lm75`},
		{hwmon + "points: [{name: a, address: temp2}]", `a: the chip has no channel "temp2"`},
		{hwmon + "points: [{name: a, address: ../temp1}]", "such as temp1"},
		{hwmon + "points: [{name: a, address: temp1, order: CDAB}]", `has no key "order"`},
		{hwmon + "poll: 0s", "write at least 1ms"},
		{pwm + "points: [{name: a, address: 0, direction: output, type: BOOL}]", "cannot be of type BOOL"},
		{hwmon + "points: [{name: a, address: temp1, type: STRING}]", "cannot be of type STRING"},
		{pwm + "points: [{name: a, address: 0}]", "write direction: output"},
		{pwm + "points: [{name: a, address: 0, direction: output, frequency: 0}]", "frequency cannot be 0"},
		{pwm + "points: [{name: a, address: 2, direction: output}]", "it has 0 to 1"},
		{pwm + "points: [{name: a, address: 1, direction: output}, {name: b, address: 1, direction: output}]", "has the address of a"},
	} {
		driver, cfg, problems := check(root, c.keys)
		got := problems.String()
		if cfg != nil {
			_ = driver.UpdateConfiguration(cfg)
			got = fmt.Sprint(driver.UpdateMapping(iodrv.NewImage(cfg.Channels)))
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("{%s} gives %q, want %s", c.keys, got, c.want)
		}
	}
}
