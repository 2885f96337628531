package gateway

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/text/pattern"
)

// errHeaderChanged ends a boot, since only the boot loader can change the device tree.
var errHeaderChanged = errors.New("the header's functions have changed, so the gateway starts once more")

// A header says what the pins of a Raspberry Pi's header do, in the words of the
// boot loader's script, targets/image/loader/rpi-header.cmd.
type header struct {
	i2c, spi string // on or off
	uart     string // on, off or rts
	oneWire  string // a GPIO's number, or off
	pwm      [2]string
}

var defaultHeader = header{i2c: "on", spi: "on", uart: "on", oneWire: "off", pwm: [2]string{"off", "off"}}

// String is the form that the boot loader gives the kernel's command line.
func (h header) String() string {
	return strings.Join([]string{h.i2c, h.spi, h.uart, h.oneWire, h.pwm[0], h.pwm[1]}, ",")
}

func (h header) variables() string {
	return fmt.Sprintf("i2c=%s\nspi=%s\nuart=%s\nw1=%s\npwm0=%s\npwm1=%s\n", h.i2c, h.spi, h.uart, h.oneWire, h.pwm[0], h.pwm[1])
}

func oneOf(into *string, words ...string) func(string) error {
	return func(value string) error {
		*into = strings.ToLower(value)
		if !slices.Contains(words, *into) {
			return errors.New("write " + strings.Join(words, " or "))
		}
		return nil
	}
}

var gpioName = pattern.Lazy(`^gpio ?([2-9]|1\d|2[0-7])$`)

func (h *header) setOneWire(value string) error {
	value = strings.ToLower(value)
	switch pin := gpioName().FindStringSubmatch(value); {
	case value == "on":
		h.oneWire = "4"
	case pin != nil:
		h.oneWire = pin[1]
	case value != "off":
		return errors.New("write off, on for GPIO4, or a pin from GPIO2 to GPIO27")
	}
	return nil
}

func (h *header) setPWM(value string) error {
	if strings.EqualFold(value, "off") {
		return nil
	}
	outputOf := map[string]int{"12": 0, "18": 0, "13": 1, "19": 1}
	value = strings.NewReplacer(",", " ", ";", " ", "gpio ", "gpio").Replace(strings.ToLower(value))
	for word := range strings.FieldsSeq(value) {
		pin, named := strings.CutPrefix(word, "gpio")
		output, known := outputOf[pin]
		if !named || !known || h.pwm[output] != "off" {
			return errors.New("write off, or GPIO12 or GPIO18 for output 0 and GPIO13 or GPIO19 for output 1, as in GPIO18, GPIO19")
		}
		h.pwm[output] = pin
	}
	return nil
}

// checkPins refuses a pin for 1-Wire that another function has. Those of the
// others are fixed, and never the same.
func (h header) checkPins(at diag.Pos, problems *diag.List) {
	taken := map[string][]string{
		"i2c = on": {"2", "3"}, "spi = on": {"7", "8", "9", "10", "11"}, "uart = on": {"14", "15"}, "uart = rts": {"14", "15", "17"},
		"pwm = GPIO" + h.oneWire: h.pwm[:],
	}
	for _, line := range []string{"i2c = " + h.i2c, "spi = " + h.spi, "uart = " + h.uart, "pwm = GPIO" + h.oneWire} {
		if h.oneWire != "off" && slices.Contains(taken[line], h.oneWire) {
			problems.Errorf(at, "GPIO%s is taken by %s; switch that off, or give one-wire another pin", h.oneWire, line)
		}
	}
}

// setHeader stores the header's functions for the boot loader. It returns
// errHeaderChanged if they take a reboot.
func (g *gateway) setHeader() error {
	at, want := diag.Pos{File: settingsFile}, g.settings.header
	booted, _ := os.ReadFile(g.path(headerFile)) // it is empty unless the boot loader can set the header
	if len(booted) == 0 {
		switch {
		case want == defaultHeader:
		case g.card.Release.Board == "rpi":
			g.problems.Errorf(at, "this card's boot loader cannot switch the header's functions; write the newest image to the card")
		default:
			g.problems.Errorf(at, "i2c, spi, uart, one-wire and pwm are for a Raspberry Pi, and have no effect here; remove them")
		}
		return nil
	}
	variables := want.variables()
	if want == defaultHeader {
		variables = "" // as on a new card
	}
	changed, err := g.card.SetHeader(variables)
	switch {
	case err != nil:
		g.problems.Errorf(at, "the header's functions cannot be stored (%v); check the card", err)
	case string(booted) == want.String():
	case !changed:
		g.problems.Errorf(at, "the boot loader has not set the header's functions; check the card")
	case g.trial: // a reboot now would count as its failure
		g.problems.Warnf(at, "the header's functions change at the next start")
	default:
		return errHeaderChanged
	}
	return nil
}

// A kernelChip is a chip on I2C that is given to its kernel driver.
type kernelChip struct {
	driver       string
	address, bus int
}

var kernelChipForm = pattern.Lazy(`^([a-z][a-z0-9_-]{0,18}) (?:0x|16#)([0-7]?[0-9a-f])(?: bus (\d{1,3}))?$`)

func (s *settings) addKernelChip(value string) error {
	words := kernelChipForm().FindStringSubmatch(strings.ToLower(value))
	if words == nil {
		return errors.New("give the kernel's name for the chip and its address, as in ads1115 16#48, and then bus 2 unless it is bus 1")
	}
	address, _ := strconv.ParseInt(words[2], 16, 0) // the pattern has checked both
	chip := kernelChip{driver: words[1], address: int(address), bus: 1}
	if words[3] != "" {
		chip.bus, _ = strconv.Atoi(words[3])
	}
	s.kernelChips = append(s.kernelChips, chip)
	return nil
}

// addKernelChips does what a device tree would. The kernel then asks for each driver.
func (g *gateway) addKernelChips() {
	for _, c := range g.settings.kernelChips {
		file, err := os.OpenFile(g.path(fmt.Sprintf("/sys/bus/i2c/devices/i2c-%d/new_device", c.bus)), os.O_WRONLY|os.O_APPEND, 0)
		if err == nil {
			_, err = fmt.Fprintf(file, "%s %#x\n", c.driver, c.address)
			err = errors.Join(err, file.Close())
		}
		if err != nil {
			g.problems.Errorf(diag.Pos{File: settingsFile}, "the i2c-chip %s cannot be added to bus %d (%v); check that the bus is on, and that no other chip has its address", c.driver, c.bus, err)
		}
	}
}
