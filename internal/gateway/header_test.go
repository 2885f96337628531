package gateway

import (
	"errors"
	"os"
	"strings"
	"testing"
)

func TestHeaderSettings(t *testing.T) {
	for text, want := range map[string]string{
		"":                                      "on,on,on,off,off,off",
		"one-wire = ON\nuart = RTS":             "on,on,rts,4,off,off",
		"one-wire = GPIO 10\nspi = off":         "on,off,on,10,off,off",
		"pwm = gpio19, GPIO 12\ni2c = off":      "off,on,on,off,12,19",
		"pwm = GPIO12 GPIO18":                   "gateway.txt:1: pwm cannot be used",
		"pwm = 18":                              "gateway.txt:1: pwm cannot be used",
		"one-wire = GPIO28":                     "gateway.txt:1: one-wire cannot be used",
		"uart = yes":                            "gateway.txt:1: uart cannot be used; write on or off or rts",
		"\none-wire = GPIO3":                    "gateway.txt:2: GPIO3 is taken by i2c = on",
		"uart = rts\none-wire = GPIO17":         "gateway.txt:2: GPIO17 is taken by uart = rts",
		"pwm = GPIO18\none-wire = GPIO18":       "gateway.txt:2: GPIO18 is taken by pwm = GPIO18",
		"i2c-chip = ads1115 48":                 "gateway.txt:1: i2c-chip cannot be used",
		"i2c-chip = ads1115 16#48\nuart = off ": "on,on,off,off,off,off",
	} {
		s, problems := parseSettings(text)
		got := s.header.String()
		if len(problems) > 0 {
			got = problems.String()
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestAChangedHeaderTakesOneReboot(t *testing.T) {
	b := newBench(t)
	b.card.Release.Board = "rpi"
	const usual, oneWire = "on,on,on,off,off,off", "on,on,on,4,off,off"
	for _, c := range []struct {
		settings, booted string
		trial, reboots   bool
		problem          string
	}{
		{"", usual, false, false, ""},
		{"one-wire = on", usual, false, true, ""},
		{"one-wire = on", oneWire, false, false, ""},
		{"one-wire = on", usual, false, false, "the boot loader has not set"}, // and never a loop of reboots
		{"", oneWire, true, false, "at the next start"},
		{"", usual, false, false, ""},
		{"", "", false, false, ""},
		{"one-wire = on", "", false, false, "write the newest image"},
	} {
		b.write(headerFile, c.booted)
		b.settings, b.problems = parseSettings(c.settings)
		b.trial = c.trial
		err := b.setHeader()
		if got := b.problems.String(); errors.Is(err, errHeaderChanged) != c.reboots || !strings.Contains(got, c.problem) || (got == "") != (c.problem == "") {
			t.Errorf("%+v gives %v and %q", c, err, got)
		}
	}
}

func TestChipsAreGivenToTheKernel(t *testing.T) {
	b := newBench(t)
	const file = "/sys/bus/i2c/devices/i2c-1/new_device"
	b.write(file, "")
	b.settings, b.problems = parseSettings("i2c-chip = ADS1115 16#48\ni2c-chip = ds2482 0x18 # on the HAT\ni2c-chip = lm75 0x49 bus 7")
	b.addKernelChips()
	got, _ := os.ReadFile(b.path(file))
	if string(got) != "ads1115 0x48\nds2482 0x18\n" || len(b.problems) != 1 || !strings.Contains(b.problems.String(), "lm75 cannot be added to bus 7") {
		t.Errorf("the kernel is told %q, with %s", got, b.problems)
	}
}
