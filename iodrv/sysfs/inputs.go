package sysfs

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv/attr"
)

// A unit is what a tag has, and how many of the kernel's make one.
type unit struct {
	name string
	per  float64
}

// From the kernel's Documentation/ABI/testing/sysfs-bus-iio and sysfs-class-hwmon.
var (
	iioUnits = map[string]unit{
		"voltage": {"V", 1e3}, "current": {"A", 1e3}, "power": {"W", 1e3}, "resistance": {"Ω", 1},
		"temp": {"°C", 1e3}, "humidityrelative": {"%", 1e3}, "pressure": {"kPa", 1}, "illuminance": {"lx", 1},
	}
	hwmonUnits = map[string]unit{
		"in": {"V", 1e3}, "curr": {"A", 1e3}, "power": {"W", 1e6}, "energy": {"J", 1e6},
		"temp": {"°C", 1e3}, "humidity": {"%", 1e3}, "fan": {"rpm", 1},
	}
)

var (
	channelName = regexp.MustCompile(`^[a-z][a-z0-9_&^+()-]*$`)
	digits      = regexp.MustCompile(`\d+`)
	errFault    = errors.New("the chip reports a fault of this sensor; check it for a broken wire or a short")
)

// An analogue is a channel of an IIO or hwmon chip. Of its files, only value must exist.
type analogue struct {
	address                     string
	per                         float64
	value, offset, scale, fault *file
}

// readAddress takes a channel's name, or that of its file.
func readAddress(r *attr.Reader, prefix, example string, units map[string]unit) (a analogue, unitName string) {
	a.address = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(r.String("address", ""))), prefix)
	a.address = strings.TrimSuffix(strings.TrimSuffix(a.address, "_raw"), "_input")
	if !channelName.MatchString(a.address) {
		r.Errorf("address", "it needs a channel of the chip as its address, such as %s; takt scan lists them", example)
	}
	u := units[quantity(a.address)]
	a.per = cmp.Or(u.per, 1)
	return a, u.name
}

func (a *analogue) read() (float64, error) {
	fault, err1 := a.fault.number(0)
	if fault != 0 {
		return 0, errFault
	}
	value, err2 := a.value.number(0)
	offset, err3 := a.offset.number(0)
	scale, err4 := a.scale.number(1)
	return (value + offset) * scale / a.per, cmp.Or(err1, err2, err3, err4)
}

func (a *analogue) missing(others []string) error {
	return fmt.Errorf("the chip has no channel %q; %s", a.address, diag.Suggest(a.address, others, "it has"))
}

type iio struct{ analogue }

func describeIIO(r *attr.Reader) (signal, string) {
	a, unit := readAddress(r, "in_", "voltage0", iioUnits)
	return &iio{a}, unit
}

func iioAddresses(dir string) []string { return between(dir, "in_", "_input", "_raw") }

func (c *iio) open(f *folder) (err error) {
	own := "in_" + c.address
	c.value, err = f.first(own + "_input")
	if c.value != nil || err != nil {
		return err // the kernel has scaled it
	}
	c.value, err = f.first(own + "_raw")
	if c.value == nil {
		return cmp.Or(err, c.missing(iioAddresses(f.dir)))
	}
	// Channels of one type may share these: voltage0-voltage1 those of
	// voltage-voltage, and accel_x those of accel.
	shared, _, _ := strings.Cut(digits.ReplaceAllString(c.address, ""), "_")
	c.offset, err = f.first(own+"_offset", "in_"+shared+"_offset", "in_offset", "offset")
	if err == nil {
		c.scale, err = f.first(own+"_scale", "in_"+shared+"_scale", "in_scale", "scale")
	}
	return err
}

type hwmon struct{ analogue }

func describeHwmon(r *attr.Reader) (signal, string) {
	a, unit := readAddress(r, "", "temp1", hwmonUnits)
	return &hwmon{a}, unit
}

func hwmonAddresses(dir string) []string { return between(dir, "", "_input") }

func (c *hwmon) open(f *folder) (err error) {
	c.value, err = f.first(c.address + "_input")
	if c.value == nil {
		return cmp.Or(err, c.missing(hwmonAddresses(f.dir)))
	}
	c.fault, err = f.first(c.address + "_fault")
	return err
}
